//! What a proof takes for granted, as a report says it.

use super::part::ReportedPart;

/// What every proof rests on, whatever the part.
pub const TAKEN_FOR_GRANTED: &str = "\"Proven\" means inside the limits by more than the uncertainty, which covers 19 cases \
    in 20. A proof takes for granted that the ring or the gauge is true, that the part is clean and does not spring \
    when it is unclamped, and that the wall is smooth between the touches. The probe rides the axes that made the \
    cut, so it cannot see their errors. A position counts from work zero, and not from the drawing's datums. Only \
    the dimensions that are listed with a result were judged.";

/// What the proofs on this part rest on. None if no wall of it was probed.
pub fn assumptions_for(part: &ReportedPart) -> Option<String> {
    let mut walls = part.features.iter().filter_map(|feature| feature.finished.as_ref());
    walls.find(|wall| wall.center_error.is_some())?;
    let axes = part.axes?.describe(part.units);
    let heat = match part.temperature {
        Some(celsius) => format!("the part was at {celsius:.1} °C"),
        None => "the part was near 20 °C".into(),
    };
    let probe =
        part.calibrated.map(|time| format!(" The probe was calibrated on {}.", time.format("%Y-%m-%d")));
    Some(format!("It is taken for granted that {axes}, and that {heat}.{}", probe.unwrap_or_default()))
}
