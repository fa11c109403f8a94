//! Going on with a wall whose finish an interrupted run may have cut, in whole or in part.

use super::{FinishInterruption, ProbedFeature};
use crate::cam::feature::FINISH_STOCK;
use crate::cam::measure::Measurement;
use crate::records::event::{Pass, Verdict};
use crate::records::halt::Halt;

/// The largest share of a lap's depth that is taken to be lost to deflection when an interrupted finish is repeated.
const MAX_RECUT_DEFLECTION_SHARE: f64 = 0.4;
/// If a wall's thinnest stock is still this fraction of what it was, an interrupted finish did not reach the wall.
const MIN_STOCK_SHARE_OF_UNCUT_WALL: f64 = 0.85;

impl ProbedFeature {
    /// Allows for an interrupted run having made the current cut already, in whole or in part.
    pub fn note_cut_may_be_made_already(&mut self) {
        (self.found.must_measure_after_finish, self.found.pass_may_have_run_twice) = (true, true);
        if self.is_final_pass() {
            self.found.interruption = FinishInterruption::MayBeCutButNotMeasured;
        }
    }

    /// Allows for the step that an earlier interruption may have left in a finished wall.
    pub fn allow_for_ledge(&mut self) {
        if self.is_final_pass() {
            self.found.interruption = FinishInterruption::WallMayHaveStep;
        }
    }

    /// Whether the finish may have been cut already, so that the wall is measured before the finish is sent.
    pub fn must_measure_before(&self) -> bool {
        self.found.interruption == FinishInterruption::MayBeCutButNotMeasured
    }

    /// Whether an interrupted finish has left metal on the wall, which therefore need not be round.
    pub fn is_left_unfinished(&self, measured: &Measurement) -> bool {
        self.found.interruption != FinishInterruption::None
            && self.plan.excess(measured, Verdict::for_metal_left(self.plan.side())) > 1e-9
    }

    /// Sets up an interrupted finish again. Where some laps were made the cutter meets less metal, bends less and
    /// cuts further, so the path is set back more for a wall that shows any sign of them.
    pub(super) fn restart_finish(&mut self, measured: &Measurement) -> Result<(), Halt> {
        let [one, other] = [measured.min_size, measured.max_size].map(|size| self.plan.stock_at(size * 0.5));
        let thinnest = one.min_xy().min(other.min_xy()) - measured.outlier;
        let thickest = one.max_xy().max(other.max_xy());
        let before = self.stock_before_cut();
        if self.plan.stock_at(measured.size * 0.5).max_xy() > before.max_xy() + FINISH_STOCK {
            let cause = format!("{} has more metal than it had before the interruption.", self.plan.name());
            return Err(Halt::failed(cause, "Check that this is the same part, and that it has not moved."));
        }
        let is_untouched = thinnest > MIN_STOCK_SHARE_OF_UNCUT_WALL * before.min_xy();
        self.found.interruption =
            if is_untouched { FinishInterruption::None } else { FinishInterruption::WallMayHaveStep };
        // A corrective pass is set for a cutter that does not bend, and so is safe to make twice.
        let (Pass::Finish, Some(edge)) = (self.pass, self.found.path_to_wall) else { return Ok(()) };
        if !is_untouched {
            let depth =
                ((self.found.max_edge - edge.max_xy()) / Self::max_spring(self.laps)).max(before.max_xy());
            // The measured cut may have been deeper than recorded, so the usual allowance for overcutting is taken
            // back.
            let by_depth =
                depth * MAX_RECUT_DEFLECTION_SHARE.powi(self.laps as i32) + self.plan.max_overcut();
            // Each lap leaves a fixed fraction of the stock uncut, so the metal left bounds the deflection. The bound
            // is doubled because all that metal may be on one side.
            let by_stock = 2.0 * thickest * MAX_RECUT_DEFLECTION_SHARE / (1.0 - MAX_RECUT_DEFLECTION_SHARE);
            self.found.max_edge = edge.max_xy() + by_depth.min(by_stock);
            self.found.half_size = Some(self.plan.milling.wall_with(thickest).half_size);
            // Doubling the laps removes what deflection would leave, so the wall is even and shows the cutter's true
            // size.
            self.laps *= 2;
        }
        self.set_next_cut_for_no_deflection(Pass::Finish, 0.0, self.path.center);
        Ok(())
    }
}
