//! What a ring gauge has shown of the probe and of the machine's axes.

use crate::geometry::Point;
use std::f64::consts::TAU;

/// How many evenly spaced directions the ring gauge is probed in, starting at +X.
pub const RING_DIRECTIONS: usize = 24;

/// The result of calibrating the probe in a ring gauge.
#[derive(Clone, Debug)]
pub struct ProbeCalibration {
    pub time: chrono::DateTime<chrono::FixedOffset>,
    /// The probe's errors by direction. None for calibrations by release f91b307, which found only one size.
    pub directional_errors: Option<DirectionalErrors>,
    /// How many seconds late the control latches a touch, if that was measured.
    pub latch_delay_seconds: Option<f64>,
    pub trust: CalibrationTrust,
    pub ring: CalibrationRing,
    /// How far the ball may be from the offset that is in force, in mm. None if its offset has not been measured.
    pub run_out: Option<f64>,
    /// The scale of the axes, if a second ring or a gauged part has shown it.
    pub scale: Option<AxisScale>,
    /// The calibration is the one that the built-in emulator comes with.
    pub is_built_in: bool,
}

impl ProbeCalibration {
    /// The time by which the records know the calibration. The built-in one is in no record.
    pub fn recorded_time(&self) -> Option<chrono::DateTime<chrono::FixedOffset>> {
        (!self.is_built_in).then_some(self.time)
    }
}

/// How far a calibration can be relied on, from the least to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum CalibrationTrust {
    /// The calibration was made at another feed, or a later calibration has failed.
    Invalidated,
    /// The calibration may be of another machine that is set up just like this one.
    MaybeOtherMachine,
    /// The calibration is older than the machine file allows.
    Expired,
    Full,
}

/// How a probe's effective radius varies with the direction of a touch, as a ring gauge showed.
#[derive(Clone, Debug)]
pub struct DirectionalErrors {
    /// What is added to the stylus's radius for a touch in each direction.
    pub corrections: [f64; RING_DIRECTIONS],
    /// The backlash in X and Y at the ring gauge's position. `corrections` already includes it.
    pub backlash: Point,
    /// The standard deviation of one touch, in mm.
    pub repeatability: f64,
    /// The standard deviation, in mm, of what the screws and the motors' steps add to a touch. It repeats at any one
    /// spot, and differs from spot to spot.
    pub ripple: f64,
}

impl DirectionalErrors {
    /// The direction of the correction with this index.
    pub fn direction(index: usize) -> Point {
        Point::from_angle(TAU * index as f64 / RING_DIRECTIONS as f64)
    }

    pub fn radius_correction_toward(&self, direction: Point) -> f64 {
        let index = direction.angle().rem_euclid(TAU) / TAU * RING_DIRECTIONS as f64;
        let [before, after] = [0, 1].map(|step| self.corrections[(index as usize + step) % RING_DIRECTIONS]);
        before + (after - before) * index.fract()
    }

    /// Averages the corrections of opposite directions. That cancels the probe's three-lobed error, so the result is
    /// valid at any spindle angle.
    pub fn with_opposites_averaged(self) -> DirectionalErrors {
        let opposite = |index: usize| self.corrections[(index + RING_DIRECTIONS / 2) % RING_DIRECTIONS];
        let corrections = std::array::from_fn(|index| (self.corrections[index] + opposite(index)) / 2.0);
        DirectionalErrors { corrections, ..self }
    }
}

/// The ring gauge that a calibration was made in. Lengths are in mm.
#[derive(Clone, Copy, Debug)]
pub struct CalibrationRing {
    /// The ring's diameter. None for a calibration by a release that did not log it.
    pub diameter: Option<f64>,
    /// The uncertainty that the ring's certificate gives for that diameter, if the shop has given it.
    pub certificate: Option<f64>,
    /// The ring's largest diameter less its smallest, as the probe read them. It is 0 unless that is beyond doubt.
    pub oval: f64,
}

/// How much further than commanded the axes move, as a fraction of the distance.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct AxisScale {
    pub mean: f64,
    /// What is added to `mean` along X, and at 45°. Unequal axes give the first, and axes out of square the second.
    pub oval: Point,
    /// How far the true scale may be from this one, in any direction.
    pub uncertainty: f64,
}

impl AxisScale {
    /// How much further than commanded the axes move in `direction`.
    pub fn along(&self, direction: Point) -> f64 {
        self.mean + self.oval.dot(direction.rotated(direction))
    }

    /// Where the table really is when the control shows `position`.
    pub fn true_position(&self, position: Point) -> Point {
        position * (1.0 + self.mean) + self.oval.rotated(Point::new(position.x, -position.y))
    }

    /// The largest scale error in any direction.
    pub fn largest(&self) -> f64 {
        self.mean.abs() + self.oval.length()
    }
}
