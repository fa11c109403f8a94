//! The script that makes one part, from its first program or cut to its last.

use super::engine::{Channel, Script};
use super::external_program::ExternalProgram;
use super::inspect::measure_and_judge;
use super::machining::{CutsAlreadyMade, Machining, write_first_cuts};
use super::metrology::compensation::ProbedFeature;
use super::metrology::initial_probing::{probe_existing_walls, replan_as_found};
use super::metrology::learning::LearnedOffsets;
use super::metrology::on_control;
use super::metrology::verdict::PartVerdicts;
use super::resume::Resume;
use super::sequencer::{RunFrom, Sequencer};
use super::setup_sheet;
use crate::cam::plan::Plan;
use crate::control::Readback;
use crate::records::event::{Event, FoundWall, LearnedFinish, PromptKind};
use crate::records::halt::{Halt, RunOutcome};
use crate::shop::job::ProgramOrder;
use std::sync::Arc;

/// Everything that is needed to make one part.
#[derive(Clone)]
pub struct PartJob {
    pub plan: Arc<Plan>,
    /// The job's external programs, in the order that they run.
    pub external_programs: Vec<ExternalProgram>,
    pub learned: Option<LearnedOffsets>,
    pub resume: Option<Resume>,
}

/// Which computer decides the cuts that follow a measurement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecidedBy {
    /// One program in the control's memory makes the whole part.
    Control,
    /// The PC decides the cuts. It must do so whenever a cut depends on more than a measured size.
    Pc,
}

impl From<Arc<Plan>> for PartJob {
    fn from(plan: Arc<Plan>) -> PartJob {
        PartJob { plan, external_programs: Vec::new(), learned: None, resume: None }
    }
}

impl PartJob {
    pub fn cuts_decided_by(&self) -> DecidedBy {
        let is_one_program = self.plan.machine.probe.readback == Readback::OnControl
            && self.plan.probed().next().is_some()
            && !self.plan.needs_pc_to_decide()
            && self.external_programs.is_empty()
            && self.learned.is_none()
            && self.resume.is_none();
        if is_one_program { DecidedBy::Control } else { DecidedBy::Pc }
    }

    /// The external programs that have not run yet, and whose order (before or after the job's cuts) is `when`.
    fn programs_due(&self, when: ProgramOrder) -> impl Iterator<Item = &ExternalProgram> {
        let done = self.resume.as_ref().map_or(0, |resume| resume.programs_done);
        self.external_programs.iter().skip(done).filter(move |program| program.run_order == when)
    }

    /// The existing walls as an earlier run probed them, if it did.
    fn walls_probed_by_earlier_run(&self) -> &[FoundWall] {
        self.resume.as_ref().map_or(&[], |resume| &resume.probed_existing_walls)
    }

    fn must_probe_existing_walls(&self) -> bool {
        !self.plan.initial_probings.is_empty() && self.walls_probed_by_earlier_run().is_empty()
    }

    fn learned_offsets(&self) -> &[LearnedFinish] {
        let logged = self.resume.as_ref().map_or(&[][..], |resume| &resume.learned_offsets);
        self.learned.as_ref().map_or(logged, |learned| &learned.features)
    }
}

/// The script that makes one part. `run` is the id that tells this run's printed records from any other's.
pub fn job_script(work: PartJob, run: u32) -> Script {
    Script::new(async move |channel| {
        let mut sequencer = sequencer_for(&work.plan, &work.external_programs, channel, run);
        let plan = work.plan.clone();
        let mut verdicts = PartVerdicts::new(&plan.job, &plan.machine);
        let result = make_part(&mut sequencer, work, &mut verdicts).await;
        verdicts.conclude(&sequencer.channel);
        let result = result.map_err(|halt| match halt.outcome {
            RunOutcome::Failed if sequencer.has_begun_any_stage() => halt.with_advice(
                "nccell has cut nothing from a doubtful measurement. Put it right, then run the job again.",
            ),
            _ => halt,
        });
        sequencer.end_run(result).await?;
        verdicts.fail_if_out_of_tolerance()
    })
}

pub fn sequencer_for(plan: &Plan, programs: &[ExternalProgram], channel: Channel, run: u32) -> Sequencer {
    let sheet = setup_sheet::entries_for_job(plan, programs);
    let Plan { job, machine, .. } = plan;
    let mut sequencer = Sequencer::new(channel, machine, job.heights(), job.units, run, &job.name, sheet);
    sequencer.names = job.names_and_locations().map(|(name, _)| name.into()).collect();
    sequencer.zero_needs =
        programs.iter().fold(sequencer.zero_needs, |all, program| all.merged_with(program.work_zero_needs));
    sequencer
}

async fn make_part(
    sequencer: &mut Sequencer,
    mut work: PartJob,
    verdicts: &mut PartVerdicts<'_>,
) -> Result<(), Halt> {
    if begin_part(sequencer, &mut work).await? == DecidedBy::Control {
        return run_self_correcting_program(sequencer, &work.plan, verdicts).await;
    }
    for program in work.programs_due(ProgramOrder::Before) {
        sequencer.run_external_program(program).await?;
    }
    let plan = plan_for_existing_walls(sequencer, &work).await?;
    let mut machining = Machining::new(sequencer, &plan, verdicts);
    if !work.learned_offsets().is_empty() {
        machining.use_learned_offsets(work.learned_offsets())?;
    }
    if let Some(resume) = &work.resume {
        resume.restore_feature_stages(&mut machining).await?;
    }
    let is_inspection_due = !plan.inspected.is_empty() && machining.cuts_made != CutsAlreadyMade::All;
    cut_to_size(machining).await?;
    if is_inspection_due {
        let walls = plan.inspected.iter().map(|(milling, touch_plan)| (milling, touch_plan));
        let finished = ProbedFeature::of_finished_part(walls, &plan.job, &plan.machine);
        sequencer.is_part_clean = false;
        measure_and_judge(sequencer, &finished, verdicts).await?;
    }
    let is_within_limits = verdicts.conclude(&sequencer.channel).is_empty();
    for program in work.programs_due(ProgramOrder::AfterFeatures) {
        if is_within_limits {
            sequencer.run_external_program(program).await?;
        } else {
            let name = &program.name;
            let text = format!("{name} is not run, so that the part can still be put right where it is");
            sequencer.channel.log(Event::Warning { text });
        }
    }
    Ok(())
}

/// Kramer's method: rough and semi-finish, measure, correct, finish. The loop repeats to measure the finished size.
async fn cut_to_size(mut machining: Machining<'_, '_>) -> Result<(), Halt> {
    machining.rough_and_semi_finish().await?;
    while !machining.features.is_empty() {
        // Learned offsets or an earlier run's log may have given the correction already.
        if !machining.has_finish_due() {
            let measurements = machining.measure_features().await?;
            machining.judge_or_correct_features(&measurements).await?;
        }
        machining.make_corrected_cuts().await?;
    }
    machining.make_last_cuts().await
}

/// Loads one self-correcting program for the whole part into the control's memory, and monitors what it prints.
async fn run_self_correcting_program(
    sequencer: &mut Sequencer,
    plan: &Plan,
    verdicts: &mut PartVerdicts<'_>,
) -> Result<(), Halt> {
    let features = ProbedFeature::all_in_plan(plan);
    write_first_cuts(sequencer, &plan.first_cuts, &features);
    let groups = on_control::write_self_correcting_program(sequencer, &features, &plan.last_cuts)?;
    sequencer.store_and_run_program().await?;
    // This second copy of the cuts is not sent. It only feeds the screen's listing of what the machine is doing.
    write_first_cuts(sequencer, &plan.first_cuts, &features);
    on_control::monitor_program(sequencer, groups, &plan.last_cuts, verdicts).await
}

/// Probes the walls that exist before the job cuts, if there are any, and plans the cuts for them as they are.
async fn plan_for_existing_walls(sequencer: &mut Sequencer, work: &PartJob) -> Result<Arc<Plan>, Halt> {
    let mut walls = work.walls_probed_by_earlier_run().to_vec();
    if work.must_probe_existing_walls() {
        walls = probe_existing_walls(sequencer, &work.plan).await?;
    }
    let plan = if walls.is_empty() { work.plan.clone() } else { replan_as_found(&work.plan, &walls)?.into() };
    sequencer.end_gauging_stop();
    Ok(plan)
}

/// Asks the operator whether to resume and whether to use learned offsets, and then opens the first program.
async fn begin_part(sequencer: &mut Sequencer, work: &mut PartJob) -> Result<DecidedBy, Halt> {
    let starts_from_stock = work.plan.initial_probings.is_empty()
        || work.external_programs.iter().any(|program| program.run_order == ProgramOrder::Before);
    let offset = work.plan.machine.control.work_offset_code();
    let mut probes_first =
        work.must_probe_existing_walls() && work.programs_due(ProgramOrder::Before).next().is_none();
    let preparation = if let Some(resume) = &work.resume {
        resume.ask_whether_to_resume(sequencer, &work.external_programs).await?;
        probes_first |= resume.starts_by_measuring();
        format!("Reset the control, raise the tool clear of the part, and check that {offset} is as it was.")
    } else {
        sequencer.is_part_clean = !starts_from_stock;
        let is_typed = work.plan.machine.probe.readback == Readback::Typed;
        let what = match (starts_from_stock, is_typed) {
            (true, _) => "stock",
            (false, true) => "part, clean it, indicate each old bore in at its place in the job",
            (false, false) => "part, clean it",
        };
        format!(
            "Clamp the {what}, and set {offset} with {}.",
            sequencer.heights.describe_setting(sequencer.units)
        )
    };
    let question = "Is every cutter as the last part left it, neither changed nor set again? If not, say no.";
    if work.learned.is_some() && !sequencer.channel.ask_yes_no(PromptKind::SameCutters, question).await? {
        work.learned = None;
    }
    let decided_by = work.cuts_decided_by();
    let source = match decided_by {
        DecidedBy::Control => RunFrom::Memory,
        DecidedBy::Pc if probes_first => sequencer.probing_runs_from(),
        DecidedBy::Pc => RunFrom::Drip,
    };
    sequencer.confirm_and_start(source, &preparation).await?;
    if work.learned.take_if(|learned| !(learned.is_last_part_recent)()).is_some() {
        let text = "the machine has stood too long since the last part, so this one gets the whole process";
        sequencer.channel.log(Event::Warning { text: text.into() });
    }
    if let Some(resume) = &work.resume {
        resume.log_start(&sequencer.channel);
    }
    Ok(decided_by)
}
