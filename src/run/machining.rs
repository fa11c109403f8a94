//! The steps that bring a part's probed features to size. All the features go through each step together, so ten of
//! them cost the stops and tool changes of one. `job.rs` calls the steps in order.

use super::metrology::compensation::{CutDecision, ProbedFeature};
use super::metrology::initial_probing::probe_after_trial_cuts;
use super::metrology::learning::apply_learned_offsets;
use super::metrology::stored::ProbingProgram;
use super::metrology::trial::{at_trial_cut, set_semi_finish_from_trial_cut};
use super::metrology::verdict::{PartVerdicts, offer_extra_pass};
use super::metrology::{logged, measuring};
use super::sequencer::{RunFrom, Sequencer};
use crate::cam::measure::Measurement;
use crate::cam::plan::{Plan, SharedCutterWall};
use crate::cam::toolpath::{Cut, Stage};
use crate::records::event::{Event, FoundWall, LearnedFinish, Pass};
use crate::records::halt::Halt;
use std::collections::HashMap;
use std::mem::{replace, take};

/// How far the machining of one probed feature has progressed.
pub enum FeatureStage {
    /// The roughing and the semi-finish are due.
    Uncut,
    /// A trial cut has been made and probed, and the semi-finish is due.
    TrialCutProbed(FoundWall),
    /// The finish is set from learned offsets, and this roughing cut is due in place of the usual cuts.
    Learned(Cut),
    ToMeasure,
    /// The correction is logged, and the corrected cut is due.
    ToFinish,
}

/// What an interrupted run's log shows of a feature's next cut, with that cut's `compensated` event if it has one.
pub enum LoggedCut {
    NotSent,
    MaybeSent(Option<Event>),
    /// The cut was made, and then measured.
    Measured(Option<Event>),
}

impl LoggedCut {
    fn event(&self) -> Option<&Event> {
        match self {
            LoggedCut::NotSent => None,
            LoggedCut::MaybeSent(event) | LoggedCut::Measured(event) => event.as_ref(),
        }
    }
}

/// A probed feature that is not yet at its final size.
pub struct FeatureInProgress {
    pub probed: ProbedFeature,
    pub stage: FeatureStage,
    pub next_cut: LoggedCut,
}

/// Which of the job's cuts, not counting external programs, were already made by an earlier run.
#[derive(Clone, Copy, PartialEq)]
pub enum CutsAlreadyMade {
    /// This many of `Plan::first_cuts` have been made. It is 0 for a fresh part.
    FirstCutCount(usize),
    UpToFirstMeasurement,
    /// All cuts were made, and an external program that follows them has begun, so no cut may be repeated.
    All,
}

/// The state of one part while nccell makes the job's cuts on it, as distinct from running external programs.
pub struct Machining<'a, 'job> {
    pub sequencer: &'a mut Sequencer,
    /// A feature leaves this list once it needs no more cutting or measuring.
    pub features: Vec<FeatureInProgress>,
    pub cuts_made: CutsAlreadyMade,
    /// The part was interrupted more than once, so a logged finish may have left a step in its wall.
    pub may_have_ledges: bool,
    plan: &'a Plan,
    stored_probing: ProbingProgram,
    verdicts: &'a mut PartVerdicts<'job>,
    /// How far from its path each cutter that has been measured leaves a wall, in mm, by its tool number.
    edges: HashMap<u32, f64>,
    /// The walls that are not probed, and have yet to get the finish that is corrected for their cutter.
    walls_to_correct: Vec<&'a SharedCutterWall>,
}

impl<'a, 'job> Machining<'a, 'job> {
    /// A fresh part, with every feature uncut.
    pub fn new(sequencer: &'a mut Sequencer, plan: &'a Plan, verdicts: &'a mut PartVerdicts<'job>) -> Self {
        let uncut =
            |probed| FeatureInProgress { probed, stage: FeatureStage::Uncut, next_cut: LoggedCut::NotSent };
        let features = ProbedFeature::all_in_plan(plan).into_iter().map(uncut).collect();
        Machining {
            sequencer,
            features,
            cuts_made: CutsAlreadyMade::FirstCutCount(0),
            may_have_ledges: false,
            plan,
            stored_probing: ProbingProgram::default(),
            verdicts,
            edges: HashMap::new(),
            walls_to_correct: plan.shared_cutter_walls.iter().collect(),
        }
    }

    /// `cuts`, without the finishes that wait until their cutter has been measured.
    fn cuts_due(&self, cuts: &[Cut]) -> Vec<Cut> {
        cuts.iter().filter(|cut| !self.plan.is_replaced(cut)).cloned().collect()
    }

    /// Sets every finish from the offsets `learned` on earlier parts, in place of a first measurement.
    pub fn use_learned_offsets(&mut self, learned: &[LearnedFinish]) -> Result<(), Halt> {
        for offsets in learned {
            self.sequencer.channel.log(Event::Learned(offsets.clone()));
        }
        for FeatureInProgress { probed, stage, .. } in &mut self.features {
            let name = probed.plan.name();
            let Some(offsets) = learned.iter().find(|offsets| offsets.feature == name) else {
                return Err(Halt::failed(format!("Nothing has been learned of {name}."), ""));
            };
            *stage = FeatureStage::Learned(apply_learned_offsets(probed, offsets));
        }
        Ok(())
    }

    pub fn uses_learned_offsets(&self) -> bool {
        self.features.iter().any(|feature| matches!(feature.stage, FeatureStage::Learned(_)))
    }

    pub fn has_finish_due(&self) -> bool {
        self.features.iter().any(|feature| matches!(feature.stage, FeatureStage::ToFinish))
    }

    /// Makes every cut that comes before the first measurement.
    pub async fn rough_and_semi_finish(&mut self) -> Result<(), Halt> {
        let CutsAlreadyMade::FirstCutCount(made) = self.cuts_made else { return Ok(()) };
        if self.uses_learned_offsets() {
            return self.rough_for_learned_finish(made).await;
        }
        if self.features.iter().all(|feature| matches!(feature.stage, FeatureStage::Uncut)) {
            self.make_first_and_trial_cuts(made).await?;
        }
        for FeatureInProgress { probed, stage, .. } in &mut self.features {
            if let FeatureStage::TrialCutProbed(wall) = replace(stage, FeatureStage::ToMeasure) {
                set_semi_finish_from_trial_cut(probed, &wall)?;
                self.sequencer.drip_feed_cuts(&[probed.cut()]).await?;
            }
        }
        Ok(())
    }

    /// Makes the first cuts. A wall that needs a trial cut gets one instead of its semi-finish, and is then probed.
    async fn make_first_and_trial_cuts(&mut self, made: usize) -> Result<(), Halt> {
        let (mut plain, mut trials) = (Vec::new(), Vec::new());
        for FeatureInProgress { probed, .. } in &self.features {
            match at_trial_cut(probed) {
                Some(trial) => trials.push(trial),
                None => plain.push(probed.clone()),
            }
        }
        self.sequencer.open_program(RunFrom::Drip).await?;
        let cuts = self.cuts_due(&self.plan.first_cuts[made..]);
        write_first_cuts(self.sequencer, &cuts, &plain);
        if trials.is_empty() {
            return Ok(());
        }
        for trial in &trials {
            self.sequencer.write_cut(&Cut { stage: Stage::Rough, ..trial.cut() });
        }
        let walls = probe_after_trial_cuts(self.sequencer, self.plan, &trials).await?;
        for FeatureInProgress { probed, stage, .. } in &mut self.features {
            if let Some(wall) = walls.iter().find(|wall| wall.feature == probed.plan.name()) {
                *stage = FeatureStage::TrialCutProbed(wall.clone());
            }
        }
        Ok(())
    }

    async fn rough_for_learned_finish(&mut self, made: usize) -> Result<(), Halt> {
        for cuts in self.cuts_due(&self.plan.first_cuts[made..]).chunk_by(|a, b| a.feature == b.feature) {
            let roughing = self.features.iter().find_map(|feature| match &feature.stage {
                FeatureStage::Learned(roughing) if roughing.feature == cuts[0].feature => Some(roughing),
                _ => None,
            });
            self.sequencer.drip_feed_cuts(roughing.map_or(cuts, std::slice::from_ref)).await?;
        }
        self.log_learned_finishes();
        Ok(())
    }

    pub fn log_learned_finishes(&mut self) {
        self.sort_for_cutting();
        for feature in take(&mut self.features) {
            self.log_correction(feature);
        }
    }

    /// Has the chips cleared, and measures every feature.
    pub async fn measure_features(&mut self) -> Result<Vec<Measurement>, Halt> {
        let features = Vec::from_iter(self.features.iter().map(|feature| &feature.probed));
        measuring::measure_features(self.sequencer, &mut self.stored_probing, &features).await
    }

    /// Takes one measurement of each feature, and either judges the feature or computes and logs its next cut.
    pub async fn judge_or_correct_features(&mut self, measurements: &[Measurement]) -> Result<(), Halt> {
        // Every measurement is checked before any cut, so that one bad hole stops the cutting of all.
        let mut decided = Vec::new();
        for (feature, measured) in self.features.iter().zip(measurements) {
            let mut corrected = feature.probed.clone();
            decided.push((corrected.decide_next_cut(measured)?, corrected));
        }
        let held = self.features_that_must_wait(&decided);
        let mut waiting = Vec::new();
        let features = take(&mut self.features).into_iter().zip(decided).zip(measurements);
        for ((feature, (decision, probed)), measured) in features {
            if held.contains(&probed.plan.milling.feature) {
                waiting.push(FeatureInProgress { next_cut: LoggedCut::NotSent, ..feature });
                continue;
            }
            let must_ask = decision == CutDecision::OfferExtraPass && feature.next_cut.event().is_none();
            let is_declined =
                must_ask && !offer_extra_pass(&self.sequencer.channel, &probed.plan, measured).await?;
            if is_declined || matches!(decision, CutDecision::Done(_)) {
                self.verdicts.judge(&self.sequencer.channel, &probed, measured);
            } else {
                self.log_correction(FeatureInProgress { probed, ..feature });
            }
        }
        self.sort_for_cutting();
        self.features.extend(waiting);
        self.sequencer.end_gauging_stop();
        Ok(())
    }

    /// The indexes of the features that must wait, because their next cut would graze another, unfinished wall.
    fn features_that_must_wait(&self, decided: &[(CutDecision, ProbedFeature)]) -> Vec<usize> {
        let mut due = Vec::from_iter(decided.iter().zip(&self.features));
        due.retain(|((decision, _), _)| *decision == CutDecision::Cut);
        due.sort_by(|((_, a), _), ((_, b), _)| a.plan.feature.depth.0.total_cmp(&b.plan.feature.depth.0));
        let (mut held, mut unfinished) = (Vec::new(), Vec::new());
        for ((_, probed), feature) in due {
            let waits_for = &probed.plan.prerequisites;
            let waits = match &feature.next_cut {
                // Two logged measurements with no cut between show that this cut was held back for another wall.
                LoggedCut::Measured(cut) => !waits_for.is_empty() && cut.is_none(),
                _ => waits_for.iter().any(|other| unfinished.contains(other)),
            };
            if waits {
                held.push(probed.plan.milling.feature);
            }
            if waits || !probed.is_final_pass() {
                unfinished.push(probed.plan.milling.feature);
            }
        }
        held
    }

    /// Logs a feature's next cut, reusing the earlier run's event if there is one, and queues it for its next stage.
    fn log_correction(&mut self, FeatureInProgress { mut probed, next_cut, .. }: FeatureInProgress) {
        if let Some(event) = next_cut.event() {
            logged::restore_cut_from_log(&mut probed, event);
        }
        let event = next_cut.event().cloned().unwrap_or_else(|| logged::compensated_event(&probed));
        self.sequencer.channel.log(event);
        self.edges.extend(probed.measured_edge().map(|edge| (probed.plan.milling.tool.number, edge)));
        let was_measured = matches!(next_cut, LoggedCut::Measured(_));
        let is_made = was_measured || self.cuts_made == CutsAlreadyMade::All;
        if is_made && self.may_have_ledges {
            probed.allow_for_ledge();
        } else if !is_made && matches!(next_cut, LoggedCut::MaybeSent(_)) {
            probed.note_cut_may_be_made_already();
        }
        let is_due = !is_made && !probed.must_measure_before();
        if is_due || was_measured || is_measured_after_cut(&probed) {
            let stage = if is_due { FeatureStage::ToFinish } else { FeatureStage::ToMeasure };
            self.features.push(FeatureInProgress { probed, stage, next_cut: LoggedCut::NotSent });
        }
    }

    fn sort_for_cutting(&mut self) {
        self.features.sort_by(|a, b| a.probed.plan.cut_order(&b.probed.plan));
    }

    /// Makes the corrected cuts that are due: finishes, and also any further semi-finish or corrective pass.
    pub async fn make_corrected_cuts(&mut self) -> Result<(), Halt> {
        for mut feature in take(&mut self.features) {
            if let FeatureStage::ToFinish = replace(&mut feature.stage, FeatureStage::ToMeasure) {
                self.sequencer.drip_feed_cuts(&[feature.probed.cut()]).await?;
                if feature.probed.is_final_pass() {
                    let tool = feature.probed.plan.milling.tool;
                    self.finish_shared_cutter_walls(|wall| wall.milling.tool == tool && !wall.is_cut_last)
                        .await?;
                }
                if !is_measured_after_cut(&feature.probed) {
                    continue;
                }
            }
            self.features.push(feature);
        }
        Ok(())
    }

    /// Makes the cuts that must wait until every probed feature is at its size.
    pub async fn make_last_cuts(&mut self) -> Result<(), Halt> {
        if self.cuts_made != CutsAlreadyMade::All {
            let cuts = self.cuts_due(&self.plan.last_cuts);
            self.sequencer.drip_feed_cuts(&cuts).await?;
            self.finish_shared_cutter_walls(|_| true).await?;
        }
        Ok(())
    }

    /// Finishes the walls that are not probed and are `due`, each with the correction that its cutter has needed.
    async fn finish_shared_cutter_walls(
        &mut self,
        due: impl Fn(&SharedCutterWall) -> bool,
    ) -> Result<(), Halt> {
        for wall in Vec::from_iter(self.walls_to_correct.extract_if(.., |wall| due(wall))) {
            let (milling, mut setback) = (&wall.milling, 0.0);
            if let Some(edge) = self.edges.get(&milling.tool.number) {
                setback = wall.setback(*edge);
                let feature = self.plan.job.features[milling.feature].name.clone();
                let correction = self.sequencer.units.for_log(-milling.kind.side().sign() * setback);
                self.sequencer.channel.log(Event::ToolCorrected {
                    feature,
                    tool: milling.tool.number,
                    correction,
                });
            }
            self.sequencer.drip_feed_cuts(&[wall.finish_cut(setback)]).await?;
        }
        Ok(())
    }
}

fn is_measured_after_cut(probed: &ProbedFeature) -> bool {
    !probed.is_final_pass() || probed.must_verify()
}

/// Writes `cuts`, with the semi-finish of each of `features` straight after its roughing, while that tool is loaded.
pub fn write_first_cuts(sequencer: &mut Sequencer, cuts: &[Cut], features: &[ProbedFeature]) {
    for cuts in cuts.chunk_by(|a, b| a.feature == b.feature) {
        let probed = features.iter().find(|probed| probed.plan.milling.feature == cuts[0].feature);
        let semi_finish = probed.filter(|probed| probed.pass == Pass::SemiFinish).map(ProbedFeature::cut);
        for cut in cuts.iter().chain(&semi_finish) {
            sequencer.write_cut(cut);
        }
    }
}
