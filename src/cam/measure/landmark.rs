//! The touches that locate a part by a corner, bore, boss, web or top face, and the position that they give.

use crate::cam::feature::Side;
use crate::cam::toolpath::probing::{Approach, StartCoordinate, Touch, boss_touches};
use crate::geometry::{Outline, Point, Point3};
use crate::shop::machine::Probe;
use crate::units::{Height, Units};

/// The clearance, in mm, that the probe's ball keeps from a wall or a corner, on top of the search range.
const BALL_CLEARANCE_MM: f64 = 1.0;
/// How far the part is assumed to extend beyond the touches, in mm.
const ASSUMED_PART_EXTENT_MM: f64 = 30.0;
const X: Point = Point::new(1.0, 0.0);
const Y: Point = Point::new(0.0, 1.0);

/// A feature of a part by which the probe can locate the part.
/// A `Corner` is an outside one: `inward` has the signs of X and Y toward the part, and each face is touched along
/// `span`, beyond the corner's `radius` if that is given. A `Web` is two parallel outside faces,
/// `width` apart along the axis `across`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Landmark {
    Corner { inward: Point, span: f64, radius: Option<f64> },
    Bore { diameter: f64 },
    Boss { diameter: f64 },
    Web { width: f64, across: Point },
    Top,
}

/// A request to locate a part: which landmark to probe, and roughly where that is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LandmarkSearch {
    pub landmark: Landmark,
    /// The work coordinates that the landmark is to have. A top face is touched here.
    pub at: Point,
    /// The height of the probe's tip while it touches a wall.
    pub z: Height,
    /// How far the landmark may be from `at` before it is probed, in mm.
    pub search_range: f64,
}

/// Where the probe found a landmark.
#[derive(Clone, Copy, Debug, Default)]
pub struct Location {
    /// The landmark's measured position minus its nominal one, along X, Y and Z. None for an axis that was not probed.
    pub shift: [Option<f64>; 3],
    pub size: Option<f64>,
    /// How far a corner's face along X, and its face along Y, are rotated counter-clockwise, in radians.
    pub face_angles: Option<[f64; 2]>,
    /// How far a corner's face falls away from its own line at the touch nearest the corner, in mm.
    pub fall_at_corner: f64,
}

impl Landmark {
    pub fn name(self) -> &'static str {
        match self {
            Landmark::Corner { .. } => "corner",
            Landmark::Bore { .. } => "bore",
            Landmark::Boss { .. } => "boss",
            Landmark::Web { .. } => "web",
            Landmark::Top => "top",
        }
    }

    /// The landmark's name with its corner or its axis, such as "front-left corner".
    pub fn full_name(self) -> String {
        match self {
            Landmark::Corner { inward, .. } => {
                let edge = if inward.y > 0.0 { "front" } else { "back" };
                format!("{edge}-{} corner", if inward.x > 0.0 { "left" } else { "right" })
            }
            Landmark::Web { across: X, .. } => "web's middle along X".into(),
            Landmark::Web { .. } => "web's middle along Y".into(),
            other => other.name().into(),
        }
    }

    pub fn side(self) -> Side {
        if matches!(self, Landmark::Bore { .. }) { Side::Inside } else { Side::Outside }
    }

    pub fn size(self) -> Option<f64> {
        match self {
            Landmark::Bore { diameter } | Landmark::Boss { diameter } => Some(diameter),
            Landmark::Web { width, .. } => Some(width),
            Landmark::Corner { .. } | Landmark::Top => None,
        }
    }
}

impl LandmarkSearch {
    /// Says what is sought, and where. `top` is the text of the Z that the part's top is to have.
    pub fn describe(&self, top: &str, units: Units) -> String {
        let [x, y, search, depth] =
            [self.at.x, self.at.y, self.search_range, self.z.depth().0].map(|mm| units.length(mm));
        let size =
            self.landmark.size().map_or(String::new(), |size| format!(", {} across", units.length(size)));
        if self.landmark == Landmark::Top {
            return format!("the top at X {x}, Y {y}, within {search} of {top}");
        }
        let name = self.landmark.full_name();
        format!("the {name}{size}, within {search} of X {x}, Y {y}, by touches {depth} below {top}")
    }

    /// The wall that is touched, as it would lie if the work offset were right.
    pub fn outline(&self) -> Outline {
        let block = |center, half_size| Outline { center, half_size, corner_radius: 0.0 };
        match self.landmark {
            Landmark::Corner { inward, span, .. } => {
                let half = (self.corner_to_first_touch_mm(0.0) + span + ASSUMED_PART_EXTENT_MM) / 2.0;
                block(self.at + inward * half, Point::equal_xy(half))
            }
            Landmark::Bore { diameter } | Landmark::Boss { diameter } => {
                Outline::circle(self.at, diameter / 2.0)
            }
            Landmark::Web { width, across } => {
                block(self.at, across * (width / 2.0) + across.left().map(f64::abs) * ASSUMED_PART_EXTENT_MM)
            }
            Landmark::Top => block(self.at, Point::equal_xy(ASSUMED_PART_EXTENT_MM)),
        }
    }

    /// How far from the corner each face is first touched, by a ball of this radius.
    pub fn corner_to_first_touch_mm(&self, radius: f64) -> f64 {
        let rounding = if let Landmark::Corner { radius: given, .. } = self.landmark { given } else { None };
        self.search_range + (radius + BALL_CLEARANCE_MM).max(rounding.unwrap_or(0.0))
    }

    pub fn touches(&self, probe: &Probe) -> Vec<Touch> {
        let LandmarkSearch { at, z, search_range: search, .. } = *self;
        let radius = probe.stylus.radius();
        let leeway = [search + BALL_CLEARANCE_MM; 2];
        match self.landmark {
            Landmark::Top => vec![Touch::Top { at: (at - probe.offset).at_z(0.0), window: search }],
            Landmark::Boss { .. } => boss_touches(&self.outline(), [X, -X, Y, -Y], z, leeway, probe),
            Landmark::Web { width, across } => {
                boss_touches(&Outline::circle(at, width / 2.0), [across, -across], z, leeway, probe)
            }
            Landmark::Corner { inward, span, .. } => {
                let [x, y] = [X * inward.x, Y * inward.y];
                let touch = |(way, along, further): (Point, Point, f64)| {
                    let start = at - probe.offset - way * (radius + search + BALL_CLEARANCE_MM)
                        + along * (self.corner_to_first_touch_mm(radius) + further);
                    Touch::descend_then_touch_wall(start, z, way, 2.0 * (search + BALL_CLEARANCE_MM))
                };
                let along_face = |(way, along)| [0.0, span / 2.0, span].map(|further| (way, along, further));
                [(y, x), (x, y)].into_iter().flat_map(along_face).flat_map(touch).collect()
            }
            // Each pair of touches starts midway between the previous pair, so that the last pairs meet the wall
            // squarely.
            Landmark::Bore { diameter } => {
                let start = at - probe.offset;
                let reach = diameter / 2.0 - radius + search + BALL_CLEARANCE_MM;
                let [x, y] = [start.x, start.y].map(StartCoordinate::Fixed);
                let middle = [StartCoordinate::Between(0, 1), StartCoordinate::Between(2, 3)];
                let mut touches = vec![Touch::Descend { to: start.at_height(z), from_above: true }];
                for (from, way) in [([x, y], X), ([middle[0], y], Y), (middle, X)] {
                    let touch =
                        |direction| Touch::Wall { from, z, direction, reach, approach: Approach::Rapid };
                    touches.extend([touch(way), touch(-way)]);
                }
                touches
            }
        }
    }

    /// Where the landmark is, from the readings of `touches`. None if there are too few readings.
    pub fn locate(&self, walls: &[Point3], top_error: Option<f64>, probe: &Probe) -> Option<Location> {
        let direction =
            |touch| if let Touch::Wall { direction, .. } = touch { Some(direction) } else { None };
        let ways = self.touches(probe).into_iter().filter_map(direction);
        let center = |(touch, way): (&Point3, Point)| probe.ball_center(touch.xy(), way) - self.at;
        let balls = Vec::from_iter(walls.iter().zip(ways).map(center));
        let ball = self.landmark.side().sign() * probe.stylus.0;
        let level = |shift: Point| [Some(shift.x), Some(shift.y), None];
        Some(match (self.landmark, &balls[..]) {
            (Landmark::Top, _) => Location { shift: [None, None, Some(top_error?)], ..Location::default() },
            (Landmark::Web { across, .. }, &[a, b]) => {
                let middle = (a + b).dot(across) / 2.0;
                let shift = [across.x, across.y, 0.0].map(|share| (share != 0.0).then_some(middle));
                Location { shift, size: Some(a.distance(b) + ball), ..Location::default() }
            }
            (Landmark::Boss { .. }, &[a, b, c, d]) | (Landmark::Bore { .. }, &[_, _, c, d, a, b]) => {
                let center = Point::new(a.x + b.x, c.y + d.y) * 0.5;
                let size = [a, b, c, d].iter().map(|ball| ball.distance(center)).sum::<f64>() / 2.0 + ball;
                Location { shift: level(center), size: Some(size), ..Location::default() }
            }
            (Landmark::Corner { inward, .. }, &[a, x_middle, b, c, y_middle, d]) => {
                let fall_at_corner = (a + b - x_middle * 2.0)
                    .dot(Y * inward.y)
                    .max((c + d - y_middle * 2.0).dot(X * inward.x));
                let [along_x, along_y] = [(b - a).unit() * inward.x, (d - c).unit() * inward.y];
                let radius = probe.stylus.radius();
                let [on_x, on_y] =
                    [a + along_x.left() * (inward.y * radius), c - along_y.left() * (inward.x * radius)];
                let corner = on_x + along_x * ((on_y - on_x).cross(along_y) / along_x.cross(along_y));
                let face_angles = Some([X.angle_to(along_x), Y.angle_to(along_y)]);
                Location { shift: level(corner), size: None, face_angles, fall_at_corner }
            }
            _ => return None,
        })
    }
}
