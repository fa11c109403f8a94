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

/// What a gauge has to say.
#[derive(Clone, Debug, PartialEq)]
pub enum GaugeMessage {
    Reading(GaugeFigure),
    /// The operator has cancelled the last reading at the gauge.
    Cancel,
    /// A warning to show.
    Fault(String),
}

/// Parses one line. It gives None for a line that says nothing about a reading.
pub fn parse_line(make: GaugeMake, line: &str) -> Option<GaugeMessage> {
    // A line without its sign may have lost its first digits too.
    let signed = |text: &str| if text.starts_with(['+', '-', ' ']) { GaugeFigure::parse(text) } else { None };
    let figure = match (make, line.as_bytes()) {
        (GaugeMake::UWave, [b'S', b'T', .., b'9', b'9']) => return Some(GaugeMessage::Cancel),
        // U-WAVE's codes are for a low battery, a gauge that is silent, readings that were lost, and a lost link.
        (GaugeMake::UWave, [b'S', b'T', .., b'0', b'0' | b'1' | b'3' | b'4'])
        | (GaugeMake::Mitutoyo, [b'9', ..])
        | (GaugeMake::Sylvac, [b'E', b'R', b'R', ..]) => {
            return Some(GaugeMessage::Fault(format!(
                "the gauge reports a fault, {line}: check its battery and its cable"
            )));
        }
        (GaugeMake::Sylvac, [b'S', b'Y', ..]) | (GaugeMake::UWave, [b'S', b'T', ..] | [b'T', b'I', ..]) => {
            return None;
        }
        (GaugeMake::Mitutoyo, [b'0', b'0'..=b'9', b'A', ..]) => line.get(3..).and_then(signed),
        // A Sylvac that has limits set says how the reading compares with them.
        (GaugeMake::Sylvac, _) => signed(line.trim_end_matches(['<', '=', '>', ' '])),
        (GaugeMake::UWave, [b'D', b'T', .., unit @ (b'M' | b'I' | b'0')]) => {
            let units = (*unit != b'0').then_some(if *unit == b'M' { Units::Mm } else { Units::Inch });
            line.get(7..line.len() - 1).and_then(signed).map(|figure| GaugeFigure { units, ..figure })
        }
        _ => None,
    };
    let unread = format!(
        "the gauge sent `{line}`, which is not a reading: check `gauge` and `gauge_baud` under [probe]"
    );
    Some(figure.map_or(GaugeMessage::Fault(unread), GaugeMessage::Reading))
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
            (Sylvac, "+021.435=", 21.435, 3, None),
            (UWave, "DT10000+0000012.3400", 12.34, 3, None),
            (Sylvac, "-0.00120", -0.0012, 5, None),
            (UWave, "DT10000+00000021.43M", 21.43, 2, Some(Units::Mm)),
            (UWave, "DT10007-00000.00125I", -0.00125, 5, Some(Units::Inch)),
        ] {
            assert_eq!(
                parse_line(make, line),
                Some(GaugeMessage::Reading(GaugeFigure { value, decimals, units })),
                "{line}"
            );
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
            (UWave, "ST1000100009233801"),
        ] {
            assert!(matches!(parse_line(make, line), Some(GaugeMessage::Fault(_))), "{line}");
        }
        assert_eq!(parse_line(UWave, "ST1000100009233899"), Some(GaugeMessage::Cancel));
        assert_eq!(parse_line(Sylvac, "SY233.1"), None);
    }
}
