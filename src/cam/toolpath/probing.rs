//! Probing moves, and the heights at which a wall is touched.

use super::cut::ABOVE_STOCK;
use super::touch_angles::TouchAngles;
use crate::geometry::{Outline, Point, Point3};
use crate::shop::machine::Probe;
use crate::units::{Diameter, Height, INCH};
use std::f64::consts::TAU;

/// How far above the floor the probe's tip stays, as in Kramer's paper.
pub const FLOOR_CLEARANCE: f64 = 0.02 * INCH;
/// How far below a wall's top the probe touches, as in Kramer's paper.
const TOUCH_DEPTH_BELOW_TOP: f64 = 0.25 * INCH;
/// How far a top face may be from its listed height, in mm. With more, the probe might hit the feature's floor.
const MAX_TOP_FACE_ERROR_MM: f64 = 0.4;
/// How much level face the probe's ball needs all round it, in mm.
pub const FLAT_AROUND_BALL_MM: f64 = 0.9;
/// The probe travels between touches this many mm from a bore's finished wall, to clear leftover stock and any error.
const BORE_WALL_STAND_OFF_MM: f64 = 1.75;
/// The smallest radius of path that the probe follows round a bore. In a smaller bore it touches from the centre.
const MIN_PROBE_CIRCLE_RADIUS: f64 = 0.75;

/// The X or the Y that a wall touch starts from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StartCoordinate {
    Fixed(f64),
    /// The coordinate is midway between two earlier wall touches of this measurement, which are given by index.
    Between(usize, usize),
}

/// One probing move. Each gives one reading: where the probe stopped.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Touch {
    /// The probe moves down onto a face, which is expected within `window` mm of `at.z`.
    Top { at: Point3, window: f64 },
    /// The probe goes down to `to`, and should touch nothing. It starts inside the feature unless `from_above` is set.
    Descend { to: Point3, from_above: bool },
    /// The probe moves toward a wall by at most `reach` mm, touches it, and comes back.
    Wall { from: [StartCoordinate; 2], z: Height, direction: Point, reach: f64, approach: Approach },
}

/// How the probe gets to the start of a wall touch.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Approach {
    /// The previous touch has left the probe at the start.
    AlreadyThere,
    Rapid,
    /// The probe gets there by a move that stops at any contact, and returns to that move's end after the touch.
    Guarded,
}

/// One touch of a bore in each direction of `angles`. The probe starts at the centre, and goes round near the wall.
pub fn bore_touches(
    angles: TouchAngles,
    wall: &Outline,
    z: Height,
    probe: &Probe,
) -> impl Iterator<Item = Touch> + use<> {
    let center = wall.center - probe.offset;
    let room = wall.corner_radius - probe.stylus.radius();
    let circle = room - BORE_WALL_STAND_OFF_MM;
    let (circle, approach) = if circle >= MIN_PROBE_CIRCLE_RADIUS {
        (circle, Approach::Guarded)
    } else {
        (0.0, Approach::AlreadyThere)
    };
    let reach = room - circle + probe.overtravel;
    angles.directions().map(move |direction| {
        let start = center + direction * circle;
        Touch::Wall { from: [start.x, start.y].map(StartCoordinate::Fixed), z, direction, reach, approach }
    })
}

/// The touches of a boss, one for each of `sides`. The ball comes down `stand_off` mm outside the wall, and may move up
/// to `overtravel` mm past the wall's expected position.
pub fn boss_touches(
    wall: &Outline,
    sides: impl IntoIterator<Item = Point>,
    z: Height,
    [stand_off, overtravel]: [f64; 2],
    probe: &Probe,
) -> Vec<Touch> {
    let radius = wall.corner_radius + probe.stylus.radius() + stand_off;
    let start = |outward: Point| wall.center - probe.offset + outward * radius;
    let touch = |outward| Touch::descend_then_touch_wall(start(outward), z, -outward, stand_off + overtravel);
    sides.into_iter().flat_map(touch).collect()
}

impl Touch {
    /// A touch down onto a feature's floor, or the face beside it.
    pub fn on_top_face(at: Point3) -> Touch {
        Touch::Top { at, window: MAX_TOP_FACE_ERROR_MM }
    }

    /// A touch of a wall, by a probe that is already at `start`.
    pub fn on_wall(start: Point, z: Height, direction: Point, reach: f64) -> Touch {
        let from = [start.x, start.y].map(StartCoordinate::Fixed);
        Touch::Wall { from, z, direction, reach, approach: Approach::AlreadyThere }
    }

    /// A descent at `start`, and then a touch of a wall from there.
    pub fn descend_then_touch_wall(start: Point, z: Height, direction: Point, reach: f64) -> [Touch; 2] {
        [
            Touch::Descend { to: start.at_height(z), from_above: true },
            Touch::on_wall(start, z, direction, reach),
        ]
    }

    /// The probing move's start, and its end if it touches nothing. `walls` are the points of earlier wall touches. A
    /// downward move may really start from another height than the one returned.
    pub fn start_and_end(&self, walls: &[Point3]) -> (Point3, Point3) {
        match *self {
            Touch::Top { at, window } => {
                let above = ABOVE_STOCK.max(at.height() + window + 1.0);
                (at.xy().at_height(above), at.xy().at_z(at.z - (window + MAX_TOP_FACE_ERROR_MM)))
            }
            Touch::Descend { to, .. } => (to.xy().at_height(ABOVE_STOCK), to),
            Touch::Wall { from, z, direction, reach, .. } => {
                let value = |axis: usize| match from[axis] {
                    StartCoordinate::Fixed(value) => value,
                    StartCoordinate::Between(a, b) => (walls[a][axis] + walls[b][axis]) / 2.0,
                };
                let start = Point::new(value(0), value(1));
                (start.at_height(z), (start + direction * reach).at_height(z))
            }
        }
    }
}

/// The two lines along which a wall is measured. They are the X and Y centre lines unless the wall has a gap.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum MeasuringLines {
    /// The measuring lines run along X and Y, through the feature's centre.
    #[default]
    Middle,
    /// The lines cross at a round wall's centre, at these angles from +X. Each is in radians, and less than π.
    Rotated([f64; 2]),
    /// The lines run between flat walls, off centre. The line along Y is shifted by this X, and the other by this Y.
    ShiftedOffCenter(Point),
}

impl MeasuringLines {
    /// For each measuring line, the offset from the feature's centre to the line's middle, and the line's direction.
    pub fn offsets_and_directions(self) -> [(Point, Point); 2] {
        let [x, y] = [Point::new(1.0, 0.0), Point::new(0.0, 1.0)];
        match self {
            Self::Middle => [(Point::default(), x), (Point::default(), y)],
            Self::Rotated(angles) => angles.map(|angle| (Point::default(), Point::from_angle(angle))),
            Self::ShiftedOffCenter(aside) => [(y * aside.y, x), (x * aside.x, y)],
        }
    }

    pub fn headings(self) -> [Point; 2] {
        self.offsets_and_directions().map(|(_, heading)| heading)
    }

    /// For each of the two measuring lines, the vector that moves a point 1 mm along it and 0 mm along the other.
    pub fn dual_basis_vectors(self) -> [Point; 2] {
        let [first, second] = self.headings();
        [-second.left(), first.left()].map(|step| step * (1.0 / first.cross(second)))
    }
}

/// The heights and the positions at which a feature is probed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TouchPlan {
    /// Z of the probe's tip for the touches.
    pub z: Height,
    /// A second height that is probed at every measurement.
    pub taper_z: Option<Height>,
    /// The heights near the mouth and the foot at which the finished wall is probed too, furthest from `z` first.
    pub end_heights: [Option<Height>; 2],
    /// The plan is for the finished wall, so `end_heights` are probed.
    pub is_of_finished_wall: bool,
    /// The height at which the wall begins, under any chamfer or other feature.
    pub mouth: Height,
    pub top_touch: Option<Point3>,
    /// A spot on the part's top and one on the feature's floor, which give its depth.
    pub depth_touches: Option<[Point3; 2]>,
    /// The directions in which a bore is touched. If None, the six touches of Kramer's method are made along `lines`.
    pub angles: Option<TouchAngles>,
    pub lines: MeasuringLines,
    /// How many touches are spaced round the wall in addition to the basic six. The most is 32.
    pub extra_touch_count: u32,
    /// One bit for each extra touch, which is set if the touch would land in a gap in the wall and is left out.
    pub skipped_touch_mask: u32,
}

/// The Z of the probe's tip for touching a wall that runs from `top` down to `bottom`. A large ball is put wholly below
/// the top if there is room.
pub fn touch_height(top: Height, bottom: Height, ball: Diameter) -> Height {
    (top - TOUCH_DEPTH_BELOW_TOP.max(ball.0)).max(bottom + FLOOR_CLEARANCE)
}

/// A second probing height for measuring taper, as far from the `first` as can be. None if the wall is too short.
pub fn taper_check_height(top: Height, first: Height, bottom: Height, ball: Diameter) -> Option<Height> {
    let deep = bottom + FLOOR_CLEARANCE;
    let shallow = top - ball.radius() - 1.0;
    let second = if first - deep >= shallow - first { deep } else { shallow };
    ((second - first).abs() >= 1.0).then_some(second)
}

impl TouchPlan {
    /// A plan with only the six touches of Kramer's method for finding a bore's centre and size, all at height `z`.
    pub fn at_height(z: Height) -> TouchPlan {
        TouchPlan { z, ..TouchPlan::default() }
    }

    pub fn for_finished_wall(self) -> TouchPlan {
        TouchPlan { is_of_finished_wall: true, ..self }
    }

    /// The heights that are probed after `z`, in order.
    pub fn other_heights(self) -> impl Iterator<Item = Height> {
        let ends = self.end_heights.into_iter().flatten();
        let is_due = move |end: &Height| {
            self.is_of_finished_wall && self.taper_z.is_none_or(|z| (z - *end).abs() > 1e-6)
        };
        self.taper_z.into_iter().chain(ends.filter(is_due))
    }

    /// The touches down onto level faces, which come before those of the wall.
    pub fn face_touches(self) -> impl Iterator<Item = Touch> {
        self.top_touch.into_iter().chain(self.depth_touches.into_iter().flatten()).map(Touch::on_top_face)
    }

    /// The number and the direction of each extra touch that is made.
    pub fn extra_touches(self) -> impl Iterator<Item = (u32, Point)> {
        let direction = move |point| {
            Point::from_angle(TAU * (f64::from(point) / f64::from(self.extra_touch_count) + 0.125))
        };
        let made = (0..self.extra_touch_count).filter(move |point| self.skipped_touch_mask >> point & 1 == 0);
        made.map(move |point| (point, direction(point)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_depth_is_the_papers_unless_the_ball_is_larger() {
        for (top, bottom, ball, tip) in
            [(0.0, -12.7, 4.0, -6.35), (-5.0, -9.0, 4.0, -8.492), (0.0, -20.0, 8.0, -8.0)]
        {
            assert!((touch_height(Height(top), Height(bottom), Diameter(ball)) - Height(tip)).abs() < 1e-9);
        }
    }
}
