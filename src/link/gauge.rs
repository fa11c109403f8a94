//! The lines that a digital hand gauge sends, by its make.

use crate::shop::machine::GaugeMake;
use crate::units::Units;

/// The number that a gauge shows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GaugeFigure {
    pub value: f64,
    pub decimals: usize,
    /// None if the line does not say, and nor does the machine file.
    pub units: Option<Units>,
}

impl GaugeFigure {
    /// Parses digits with a decimal point or comma among them, after an optional sign.
    pub fn parse(text: &str) -> Option<GaugeFigure> {
        let text = text.trim();
        let (whole, fraction) =
            text.strip_prefix(['+', '-']).unwrap_or(text).trim_start().split_once(['.', ','])?;
        if fraction.is_empty() || !whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let size: f64 = format!("{whole}.{fraction}").parse().ok()?;
        let value = if text.starts_with('-') { -size } else { size };
        Some(GaugeFigure { value, decimals: fraction.len(), units: None })
    }
}

/// Parses one line. It gives None for a line that is neither a reading nor a fault, and an error as a warning to show.
pub fn parse_line(make: GaugeMake, line: &str) -> Result<Option<GaugeFigure>, String> {
    // A line without its sign may have lost its first digits too.
    let signed = |text: &str| if text.starts_with(['+', '-', ' ']) { GaugeFigure::parse(text) } else { None };
    let figure = match (make, line.as_bytes()) {
        (GaugeMake::Sylvac, [b'S', b'Y', ..]) | (GaugeMake::UWave, [b'S', b'T', ..] | [b'T', b'I', ..]) => {
            return Ok(None);
        }
        (GaugeMake::Mitutoyo, [b'9', ..]) | (GaugeMake::Sylvac, [b'E', b'R', b'R', ..]) => {
            return Err(format!("the gauge reports a fault, {line}: see that it is on and plugged in"));
        }
        (GaugeMake::Mitutoyo, [b'0', b'0'..=b'9', b'A', ..]) => line.get(3..).and_then(signed),
        (GaugeMake::Sylvac, _) => signed(line),
        (GaugeMake::UWave, [b'D', b'T', .., unit @ (b'M' | b'I')]) => {
            let units = Some(if *unit == b'M' { Units::Mm } else { Units::Inch });
            line.get(7..line.len() - 1).and_then(signed).map(|figure| GaugeFigure { units, ..figure })
        }
        _ => None,
    };
    figure
        .map(Some)
        .ok_or(format!("the gauge sent `{line}`, which is not a reading: check `gauge` under [probe]"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use GaugeMake::{Mitutoyo, Sylvac, UWave};

    #[test]
    fn each_make_s_reading_gives_its_number_and_any_unit() {
        for (make, line, value, decimals, units) in [
            (Mitutoyo, "01A+0000.123", 0.123, 3, None),
            (Mitutoyo, "03A-00.00045", -0.00045, 5, None),
            (Sylvac, "+021.435", 21.435, 3, None),
            (Sylvac, " 021.435", 21.435, 3, None),
            (Sylvac, "-0.00120", -0.0012, 5, None),
            (UWave, "DT10000+00000021.43M", 21.43, 2, Some(Units::Mm)),
            (UWave, "DT10007-00000.00125I", -0.00125, 5, Some(Units::Inch)),
        ] {
            assert_eq!(parse_line(make, line), Ok(Some(GaugeFigure { value, decimals, units })), "{line}");
        }
    }

    #[test]
    fn a_fault_or_half_a_line_is_no_reading() {
        for (make, line) in [
            (Mitutoyo, "911"),
            (Mitutoyo, "0000.123"),
            (Mitutoyo, "01A+00"),
            (Mitutoyo, "01A+0001.201A+0021.430"),
            (Sylvac, "ERR3"),
            (Sylvac, "1.435"),
            (UWave, "DT10000+00000021.43"),
            (UWave, "DTM"),
        ] {
            assert!(parse_line(make, line).is_err(), "{line}");
        }
        assert_eq!(parse_line(UWave, "ST100009999999999 99"), Ok(None));
        assert_eq!(parse_line(Sylvac, "SY233.1"), Ok(None));
    }
}
