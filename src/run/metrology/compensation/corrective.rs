//! The corrective passes that follow a finish, for a cutter that may bend, rub or seat differently.

use super::{CutDecision, FinishInterruption, MAX_CORRECTIVE_PASSES, ProbedFeature, WallFindings};
use crate::cam::measure::Measurement;
use crate::control::Readback;
use crate::geometry::Point;
use crate::records::event::{Pass, Verdict};
use std::ops::RangeInclusive;

/// A corrective pass that takes less than this share of the metal that it should has only rubbed.
const MAX_SHARE_TAKEN_BY_RUBBING: f64 = 0.3;
/// A change in a cutter's radius that is within these limits, in mm, is taken to come from how it seats.
const SEATING_CHANGE_MM: RangeInclusive<f64> = 0.002..=0.007;

impl ProbedFeature {
    /// Sets up a corrective pass, if one can bring the finished wall within its limits.
    pub(super) fn decide_after_finish(&mut self, measured: &Measurement, half: Point) -> CutDecision {
        let (verdict, tolerance) = (self.plan.verdict(measured), 2.0 * self.plan.half_tolerance());
        let has_rubbed = self.learn_from_finish(half);
        // An interrupted lap leaves a step, which the next pass removes. It must not be fitted as a form error.
        let has_step = self.is_left_unfinished(measured);
        let has_metal_left = verdict == Verdict::for_metal_left(self.plan.side());
        let size_range = self.size_range_after_next_cut(measured);
        let can_be_mended = if has_step {
            measured.taper.is_none_or(|taper| taper.abs() <= tolerance)
        } else if has_metal_left {
            size_range <= tolerance
        } else {
            self.may_have_metal_left(measured) && size_range + 2.0 * measured.uncertainty <= tolerance
        };
        if !can_be_mended || self.found.corrective_pass_count == MAX_CORRECTIVE_PASSES {
            return CutDecision::Done(verdict);
        }
        let mut next = self.clone();
        if !has_step {
            next.update_cancelled_form(measured);
        }
        next.found.corrective_pass_count += 1;
        next.set_corrective_pass(size_range, has_rubbed);
        let deeper =
            self.plan.side().stock_removed_between(self.path.half_size, next.path.half_size).max_xy();
        if (has_rubbed || verdict == Verdict::Good) && deeper < self.plan.resolution / 2.0 {
            return CutDecision::Done(verdict);
        }
        *self = next;
        CutDecision::OfferExtraPass
    }

    /// Whether the control's macros may be making this wall's decisions. They keep too little to allow for a cutter
    /// that rubs or reseats, and know no uncertainty.
    fn may_be_decided_by_control(&self) -> bool {
        self.plan.machine.probe.readback == Readback::OnControl
    }

    /// Whether a first finish that the probe finds good is so near having too much metal that it may truly have.
    fn may_have_metal_left(&self, measured: &Measurement) -> bool {
        let inside_limit = -self.plan.excess(measured, Verdict::for_metal_left(self.plan.side()));
        let is_probed = measured.center.is_some() && !self.may_be_decided_by_control();
        is_probed && self.pass == Pass::Finish && (0.0..measured.uncertainty).contains(&inside_limit)
    }

    /// Notes where a finish or a corrective pass has left the wall. Returns whether the pass only rubbed, in which case
    /// it shows nothing of the cutter.
    fn learn_from_finish(&mut self, half: Point) -> bool {
        let (side, earlier_edge) = (self.plan.side(), self.found.path_to_wall);
        let Some((before, earlier_edge)) = self.found.half_size.zip(earlier_edge) else {
            self.learn_path_to_wall(half);
            return false;
        };
        let is_plain =
            !self.may_be_decided_by_control() && self.found.interruption == FinishInterruption::None;
        let should_reach = side.stock_removed_between(before, self.path.half_size) + earlier_edge;
        let taken = side.stock_removed_between(before, half).max_xy();
        if is_plain
            && self.pass == Pass::Corrective
            && taken < MAX_SHARE_TAKEN_BY_RUBBING * should_reach.max_xy()
        {
            return true;
        }
        self.learn_path_to_wall(half);
        let loss = (earlier_edge - side.stock_removed_between(self.path.half_size, half)).max_xy();
        self.found.seating_loss = if is_plain && SEATING_CHANGE_MM.contains(&loss) { loss } else { 0.0 };
        false
    }

    /// Sets a corrective pass that cannot spoil the wall, even if the cutter does not bend and seats at its largest.
    /// After a pass that `has_rubbed`, it goes as deep as that allows, so that the cutter bites.
    fn set_corrective_pass(&mut self, size_range: f64, has_rubbed: bool) {
        let WallFindings { max_edge, seating_loss, path_to_wall, .. } = self.found;
        let room_to_limit =
            ((self.plan.half_tolerance() - size_range / 2.0) / 2.0).max(self.plan.max_overcut());
        let mut least_edge = max_edge + seating_loss - room_to_limit;
        if has_rubbed {
            self.found.path_to_wall = Some(Point::equal_xy(least_edge));
        } else {
            least_edge = least_edge.max(max_edge - self.plan.max_overcut());
        }
        self.set_next_cut_with_min_setback(Pass::Corrective, 0.0, self.path.center, least_edge);
        self.found.path_to_wall = path_to_wall;
    }
}
