//! The errors of the machine's own axes, which the probe cannot see because it rides on them.
//!
//! A ring gauge cancels their scale at its own diameter only. A second ring, or a part that has been gauged by hand,
//! shows the scale, which is then corrected.

use crate::cam::feature::{FormError, Side};
use crate::geometry::Point;
use crate::shop::machine::{AxisScale, DirectionalErrors, Machine, Probe, RING_DIRECTIONS};

/// An error that may be anywhere within a limit has an uncertainty of this many times that limit.
const LIMIT_TO_UNCERTAINTY: f64 = 1.15;
/// The ring's diameter in mm that is assumed for the uncertainty, where a calibration has not logged it.
const USUAL_RING_DIAMETER: f64 = 25.0;
/// The least difference between two standards' sizes that shows a scale, in mm.
pub const MIN_SCALE_BASE_MM: f64 = 10.0;
/// No mill's axes are out by more than this fraction, so a larger figure comes from a wrong size.
pub const MAX_SCALE_ERROR: f64 = 0.005;

/// The scale error that alone would make the calibration's ring read as oval as it did.
pub fn scale_shown_by_oval(probe: &Probe) -> f64 {
    let Some(ring) = probe.calibrated.as_ref().map(|calibration| calibration.ring) else { return 0.0 };
    ring.diameter.map_or(0.0, |diameter| ring.oval / (diameter - probe.stylus.0))
}

/// The scale that measurements are corrected for. One that has been measured is used if that tells more than the
/// machine's `accuracy` does, or shows `accuracy` to be wrong.
pub fn scale_in_force(machine: &Machine) -> AxisScale {
    let assumed = LIMIT_TO_UNCERTAINTY * (machine.accuracy() + scale_shown_by_oval(&machine.probe));
    match machine.probe.calibrated.as_ref().and_then(|calibration| calibration.scale) {
        Some(shown) if shown.uncertainty < assumed || shown.largest() > shown.uncertainty + assumed => shown,
        _ => AxisScale { uncertainty: assumed, ..AxisScale::default() },
    }
}

/// How much further the axes travel to measure a wall of this `size` than they did in the ring, in mm. Round a boss
/// the ball meets each side from the other way, so the ring's travel adds to it and does not cancel.
pub fn travel_beyond_ring(probe: &Probe, side: Side, size: f64) -> f64 {
    match probe.calibrated.as_ref().and_then(|calibration| calibration.ring.diameter) {
        Some(ring) => side.sign() * size - ring,
        None if side.is_inside() => size.max(USUAL_RING_DIAMETER),
        None => -size - USUAL_RING_DIAMETER,
    }
}

/// The probe, with the scale of the axes taken into its corrections for a wall of this `size` along X and Y.
pub fn probe_corrected_for_scale(machine: &Machine, side: Side, size: Point) -> Probe {
    let (scale, mut probe) = (scale_in_force(machine), machine.probe.clone());
    if let Some(errors) = probe.calibrated.as_mut().and_then(|known| known.directional_errors.as_mut()) {
        for (index, correction) in errors.corrections.iter_mut().enumerate() {
            let way = DirectionalErrors::direction(index);
            let across = (size.x * way.x).hypot(size.y * way.y);
            *correction += scale.along(way) * travel_beyond_ring(&machine.probe, side, across) / 2.0;
        }
    }
    probe
}

/// The scale that two rings show, which differ in diameter by `base` mm. `first` and `second` give the stylus's
/// effective radius in each, toward any direction, and `uncertainty` is that of the difference in diameter.
pub fn scale_between_rings(
    first: impl Fn(Point) -> f64,
    second: impl Fn(Point) -> f64,
    base: f64,
    uncertainty: f64,
) -> AxisScale {
    let mut scale = AxisScale { uncertainty: uncertainty / base.abs(), ..AxisScale::default() };
    for way in (0..RING_DIRECTIONS).map(DirectionalErrors::direction) {
        let share = 2.0 * (second(way) - first(way)) / base / RING_DIRECTIONS as f64;
        scale.mean += share;
        scale.oval = scale.oval + FormError::oval_terms(way) * (2.0 * share);
    }
    scale
}
