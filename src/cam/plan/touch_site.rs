//! Chooses where the probe touches a wall, clear of the other features that cut into it.

use super::neighbours::{MIN_TOUCH_TO_GAP, StockOpening, stock_when_measured, touch_points};
use super::touch_heights::{MIN_BALL_EQUATOR_DEPTH_MM, TouchableHeights};
use crate::cam::feature::{Milling, SizeKind};
use crate::cam::toolpath::probing::{
    FLOOR_CLEARANCE, MeasuringLines, TouchPlan, taper_check_height, touch_height,
};
use crate::cam::toolpath::touch_angles::TouchAngles;
use crate::geometry::Point;
use crate::shop::job::Feature;
use crate::units::{Diameter, Height};

/// On its way down, the stylus must clear the wall by the probe's back-off distance plus this many mm.
pub const STYLUS_ROOM: f64 = 0.25;
/// How far inside the measured wall another cut must stay to be sure of missing that wall, in mm.
pub const OTHER_CUT_CLEARANCE_MM: f64 = 0.1;
/// How many angles in each right angle are tried for the lines across a round wall.
const TRIAL_ANGLES: u32 = 36;
/// How many shifts to each side are tried for the lines across a rectangle.
const SHIFTS_PER_SIDE: i32 = 10;
/// The fewest touches from which a bore with a gap in its wall gets a fitted form.
const MIN_TOUCHES_FOR_FORM_FIT: usize = 12;
const MIN_DIAMETERS_FOR_FORM_FIT: usize = 4;
/// How far from the middle of a side a rectangle is touched, in mm, to miss the mark that the cutter's entry leaves.
const TOUCH_OFFSET_FROM_ENTRY_MARK: f64 = 2.0;

/// Why a wall cannot be measured.
pub enum Unreachable<'a> {
    StylusTooLarge,
    TooDeep { top: Height, reach: f64 },
    TooShallowForSecondDepth,
    CutAway { by: &'a str },
}

/// A wall that is to be measured, with the size and the limits of the probe that will touch it.
pub struct WallToTouch<'a> {
    pub feature: &'a Feature,
    pub milling: &'a Milling,
    pub ball: Diameter,
    pub probe_reach: Option<f64>,
    pub back_off: f64,
    /// Whether the touches may be off the X and Y centre lines. False for a boss, and with a vendor's probing cycle.
    pub may_touch_off_center_lines: bool,
    /// The directions in which the wall is touched if it is round and unbroken.
    pub angles: Option<TouchAngles>,
    /// Whether other directions may be used when some of `angles` would land in a gap in the wall.
    pub may_change_angles: bool,
}

impl WallToTouch<'_> {
    /// Plans where to touch the wall. The touches go below all the `others` that cut into the wall if the ball has room
    /// there. Otherwise they go beside the openings that are too deep to get under.
    pub fn touch_plan<'o>(&self, others: &[StockOpening<'o>]) -> Result<TouchPlan, Unreachable<'o>> {
        let (own_top, options) = (self.milling.top, self.feature.probing);
        let (wall, stock) = (&self.milling.wall, stock_when_measured(self.feature) + OTHER_CUT_CLEARANCE_MM);
        let breaks = |other: &&StockOpening| other.floor.height() < own_top && other.cuts_into(wall, stock);
        let mut across: Vec<_> = others.iter().filter(breaks).collect();
        across.sort_by(|a, b| b.floor.0.total_cmp(&a.floor.0));
        // A through hole's wall ends at the stock's underside, above where the cutter went.
        let floor = self.feature.depth.height();
        let bottom = self.probe_reach.map_or(floor, |reach| floor.max(Height(-reach)));
        let has_room = |top: Height, bottom| {
            top - touch_height(top, bottom, self.ball) >= self.ball.radius() + MIN_BALL_EQUATOR_DEPTH_MM
        };
        let mut why = None;
        let tops = across.iter().map(|other| other.floor.height()).chain([own_top]);
        for (deeper, top) in tops.enumerate().filter(|(_, top)| has_room(*top, floor)) {
            let gaps = &across[..deeper];
            // A higher touch would meet the same gaps in the wall and more, so the search stops here.
            let Some(lines) = self.choose_measuring_lines(gaps) else { break };
            let wall = TouchableHeights { feature: self.feature, top, bottom, ball: self.ball };
            let usual = touch_height(top, bottom, self.ball);
            let z = wall.on_plain_wall(usual).unwrap_or(usual);
            let second_z = if options.probe_at_second_depth {
                let second = taper_check_height(top, z, bottom, self.ball);
                second.and_then(|second| wall.on_plain_wall(second)).filter(|second| *second != z)
            } else {
                None
            };
            match self.probe_reach {
                Some(reach) if !has_room(top, bottom) => why = Some(Unreachable::TooDeep { top, reach }),
                _ if options.probe_at_second_depth && second_z.is_none() => {
                    why = Some(Unreachable::TooShallowForSecondDepth)
                }
                _ => {
                    // A stylus of unknown reach goes no deeper than the job's other touches take it.
                    let deepest = second_z.map_or(z, |second| second.min(z)) - FLOOR_CLEARANCE;
                    let bottom = if self.probe_reach.is_some() { bottom } else { deepest };
                    let heights = TouchPlan {
                        taper_z: second_z,
                        end_heights: TouchableHeights { bottom, ..wall }.ends(z),
                        mouth: wall.mouth(),
                        ..TouchPlan::at_height(z)
                    };
                    if let Some(fan) = self.angles_avoiding_gaps(gaps) {
                        return Ok(TouchPlan { angles: Some(fan), ..heights });
                    }
                    let all = TouchPlan { lines, extra_touch_count: options.extra_touches, ..heights };
                    return Ok(TouchPlan {
                        skipped_touch_mask: self.mask_of_extra_points_in_gaps(gaps, all),
                        ..all
                    });
                }
            }
        }
        let middle = touch_points(wall, MeasuringLines::Middle);
        let in_the_way = across.iter().find(|other| self.gap_margin(&middle, &[other]) < MIN_TOUCH_TO_GAP);
        Err(why.unwrap_or(match in_the_way {
            Some(other) if has_room(own_top, floor) => Unreachable::CutAway { by: other.name },
            _ => Unreachable::StylusTooLarge,
        }))
    }

    /// The distance from `points` to the nearest gap in the wall, less the stock that is on the wall when measured.
    fn gap_margin(&self, points: &[Point], gaps: &[&StockOpening]) -> f64 {
        let distances = gaps.iter().flat_map(|gap| points.iter().map(|point| -gap.distance_inside(*point)));
        distances.fold(f64::MAX, f64::min) - stock_when_measured(self.feature)
    }

    fn distance_to_gap_toward(&self, way: Point, gaps: &[&StockOpening]) -> f64 {
        self.gap_margin(&[self.milling.wall.center + way * self.milling.wall.corner_radius], gaps)
    }

    /// Whether `points` are all more than `least` mm from every gap. It stops at the first gap that is too near.
    fn is_clear_of(&self, points: &[Point], gaps: &[&StockOpening], least: f64) -> bool {
        gaps.iter().all(|gap| self.gap_margin(points, &[gap]) > least)
    }

    /// The touch angles without those that would land in a gap in the wall. None if too few are left to show a form.
    fn angles_avoiding_gaps(&self, gaps: &[&StockOpening]) -> Option<TouchAngles> {
        let is_clear = |way: Point| self.distance_to_gap_toward(way, gaps) >= self.ample_gap_margin();
        let extra = self.feature.probing.extra_touches;
        let with_extra = |fan: TouchAngles| fan.with_extra_angles(extra).filtered(is_clear);
        let fan = self.angles?;
        if fan.filtered(is_clear) == fan {
            return Some(with_extra(fan));
        }
        let other = with_extra(TouchAngles::TWENTY);
        let is_enough = other.count() >= MIN_TOUCHES_FOR_FORM_FIT
            && other.diameters().count() >= MIN_DIAMETERS_FOR_FORM_FIT;
        (self.may_change_angles && is_enough).then_some(other)
    }

    /// The distance from a touch to a gap in the wall at which the whole ball is clear of the gap.
    fn ample_gap_margin(&self) -> f64 {
        self.ball.radius().max(MIN_TOUCH_TO_GAP)
    }

    /// The most central measuring lines that keep the ball clear of every gap, or else the lines furthest from one.
    fn choose_measuring_lines(&self, gaps: &[&StockOpening]) -> Option<MeasuringLines> {
        let ample = self.ample_gap_margin();
        let mut best = None;
        let mut widest = MIN_TOUCH_TO_GAP - 1e-9;
        let aside = self.max_line_shift().y.min(TOUCH_OFFSET_FROM_ENTRY_MARK);
        let mut usual = vec![MeasuringLines::Middle];
        if aside > 0.0 && !self.feature.probing.is_exact_kramer {
            usual.insert(0, MeasuringLines::ShiftedOffCenter(Point::new(0.0, aside)));
        }
        for lines in
            usual.into_iter().chain(std::iter::once_with(|| self.alternative_measuring_lines(gaps)).flatten())
        {
            let points = touch_points(&self.milling.wall, lines);
            if self.is_clear_of(&points, gaps, widest) {
                (best, widest) = (Some(lines), self.gap_margin(&points, gaps));
            }
            if widest >= ample {
                break;
            }
        }
        best
    }

    /// How far a measuring line can shift off centre and still end on a flat, with the ball clear of the side wall.
    fn max_line_shift(&self) -> Point {
        let wall = self.milling.wall;
        let beside = stock_when_measured(self.feature) + self.ball.radius() + self.back_off + STYLUS_ROOM;
        wall.corner_offset()
            .zip(wall.half_size, |core, half| (core - MIN_TOUCH_TO_GAP).min(half - beside).max(0.0))
    }

    fn alternative_measuring_lines(&self, gaps: &[&StockOpening]) -> Vec<MeasuringLines> {
        match self.milling.kind.sizes() {
            _ if !self.may_touch_off_center_lines => Vec::new(),
            SizeKind::Diameter => {
                let angle = |turn| std::f64::consts::FRAC_PI_2 * f64::from(turn) / f64::from(TRIAL_ANGLES);
                let stands = |turn: &u32| {
                    let ends = touch_points(&self.milling.wall, MeasuringLines::Rotated([angle(*turn); 2]));
                    self.is_clear_of(&ends, gaps, MIN_TOUCH_TO_GAP - 1e-9)
                };
                let clear_turns = Vec::from_iter((0..2 * TRIAL_ANGLES).filter(stands));
                // Two lines less than 45° apart would tell little about the centre or the roundness.
                let mut turns = Vec::new();
                for &first in &clear_turns {
                    let apart = first + TRIAL_ANGLES / 2..=first + TRIAL_ANGLES * 3 / 2;
                    let seconds = clear_turns.iter().filter(|second| apart.contains(second));
                    turns.extend(seconds.map(|second| [first, *second]));
                }
                let off_square = |[first, second]: [u32; 2]| (second - first).abs_diff(TRIAL_ANGLES);
                turns.sort_by_key(|pair| (off_square(*pair), pair[0].abs_diff(TRIAL_ANGLES / 2)));
                turns.into_iter().map(|turns| MeasuringLines::Rotated(turns.map(angle))).collect()
            }
            SizeKind::LengthAndWidth => {
                let most = self.max_line_shift();
                let shifts = || -SHIFTS_PER_SIDE..=SHIFTS_PER_SIDE;
                let mut steps = Vec::from_iter(shifts().flat_map(|x| shifts().map(move |y| (x, y))));
                steps.sort_by_key(|(x, y)| x.abs() + y.abs());
                let aside = |(x, y)| {
                    Point::new(most.x * f64::from(x), most.y * f64::from(y))
                        * (1.0 / f64::from(SHIFTS_PER_SIDE))
                };
                steps.into_iter().map(|step| MeasuringLines::ShiftedOffCenter(aside(step))).collect()
            }
        }
    }

    fn mask_of_extra_points_in_gaps(&self, gaps: &[&StockOpening], touch_plan: TouchPlan) -> u32 {
        let lands_in_gap =
            |(_, way): &(u32, Point)| self.distance_to_gap_toward(*way, gaps) < MIN_TOUCH_TO_GAP;
        touch_plan.extra_touches().filter(lands_in_gap).map(|(point, _)| 1 << point).sum()
    }
}
