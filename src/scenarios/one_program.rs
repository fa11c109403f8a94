//! Programs that stay in the control's memory: the one that does everything, and the one that only probes.

use super::*;
use crate::geometry::Outline;
use crate::records::event::Pass;
use crate::task::LoadedJob;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::RngSeed;

const BY_THE_PC: &str = MODES[0];
const ON_CONTROL: [&str; 3] = [MODES[10], MODES[11], MODES[12]];
const SEAT: &str = "[[rectangle]]; name = 'bore'; center = [50, 20]; length = 22; width = 18; corner_radius = 7; depth = 6; \
    size_tolerance = 0.0076; tool = 1";

fn close_bore() -> String {
    BORE.replace("0.01", "0.0076")
}

impl Ran {
    fn passes(&self) -> Vec<(Pass, [f64; 2])> {
        let pass = |event: &Event| match event {
            Event::Compensated { pass, path_half, .. } => Some((*pass, *path_half)),
            _ => None,
        };
        self.events.iter().filter_map(pass).collect()
    }

    fn programs(&self) -> usize {
        self.sent().matches("(NCCELL ").count()
    }
}

/// Each case has a pass that a plain run lacks, and the control must cut the same paths as the PC.
#[test]
fn a_control_makes_every_pass_that_the_pc_would_from_one_program() {
    let cases = [
        ("cutter_error = -0.6; emulator.bend = 0.3", close_bore(), Pass::SecondSemiFinish),
        ("cutter_error = -0.6; emulator.bend = 0.3", SEAT.into(), Pass::SecondSemiFinish),
        ("cutter_error = 0.7", close_bore() + "; early_check = true", Pass::SemiFinish),
        ("cutter_error = 0.7", format!("{SEAT}; early_check = true; second_depth = true"), Pass::SemiFinish),
        (
            "cutter_error = -0.4; emulator.center_error = [0.09, -0.06]",
            close_bore() + "; correct_center = true",
            Pass::SecondSemiFinish,
        ),
        (
            "cutter_error = -0.45; emulator.bend = 0.2",
            close_bore() + "; process = 'paper'; verify = true",
            Pass::Corrective,
        ),
    ];
    for (truth, job, pass) in cases {
        let run =
            |mode| make(&format!("{mode}; emulator.probe_noise = 0; emulator.{truth}"), &job).completed();
        let by_the_pc = run(BY_THE_PC);
        assert!(
            by_the_pc.passes().iter().any(|(made, _)| *made == pass),
            "{truth}: {:?}",
            by_the_pc.passes()
        );
        for mode in ON_CONTROL {
            let ran = run(mode);
            let [ours, theirs] = [&ran, &by_the_pc].map(Ran::passes);
            type Decided = (Pass, [f64; 2]);
            let is_alike = |(a, b): (&Decided, &Decided)| {
                a.0 == b.0 && (0..2).all(|axis| (a.1[axis] - b.1[axis]).abs() < 0.0021)
            };
            assert!(
                ours.len() == theirs.len() && ours.iter().zip(&theirs).all(is_alike),
                "{mode}, {truth}: {ours:?} {theirs:?}"
            );
            assert!(ran.error("bore", 22.0).abs() <= 0.0076 && ran.programs() == 1, "{mode}, {truth}");
            let presses = ran.prompts(PromptKind::CycleStart) + ran.prompts(PromptKind::ModeChange);
            assert_eq!(
                (presses, ran.prompts(PromptKind::CleanChips)),
                (1, ours.len() + 1),
                "{mode}, {truth}"
            );
        }
    }
}

prop_compose! {
    /// The `[emulator]` keys of a mill with a noisy probe and worn axes. It shrinks toward a perfect mill.
    fn worn_mill()(
        seed in 0..1000_u32,
        cutter_error_um in -600..400_i32,
        bend_percent in 0..25_u32,
        noise_um in 0.0..1.0_f64,
        backlash_um in [0..25_u32, 0..25_u32],
        servo_mismatch_ms in 0.0..0.7_f64,
        run_out_um in 0..5_u32,
        center_error_um in [-60..60_i32, -60..60_i32],
    ) -> String {
        let mm = |um: f64| um / 1000.0;
        [
            format!("seed = {seed}"),
            format!("cutter_error = {:?}", mm(cutter_error_um.into())),
            format!("bend = {:?}", f64::from(bend_percent) / 100.0),
            format!("probe_noise = {:.5}", mm(noise_um)),
            format!("backlash = {:?}", backlash_um.map(|um| mm(um.into()))),
            format!("servo_mismatch_ms = {servo_mismatch_ms:.2}"),
            format!("run_out = {:?}", mm(run_out_um.into())),
            format!("center_error = {:?}", center_error_um.map(|um| mm(um.into()))),
        ]
        .map(|key| format!("; emulator.{key}"))
        .concat()
    }
}

/// The macros fit a wall by fixed sums and the PC by least squares, so their paths may differ by this many mm.
const MAX_PATH_DIFFERENCE: f64 = 0.003;
/// A size that is within this many mm of a threshold may be decided either way.
const BORDERLINE: f64 = 0.004;

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 16,
        max_shrink_iters: 60,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_macros_decide_what_the_pc_does_from_the_same_touches_on_noisy_and_worn_mills(
        mode in select(&ON_CONTROL[..]),
        units in select(&["mm", "inch"][..]),
        mill in worn_mill(),
        feature in select(vec![BORE.to_owned(), H7.into(), SEAT.replace("0.0076", "0.02")]),
        options in subsequence(&["; early_check = true", "; correct_center = true", "; second_depth = true"][..], 0..=3),
    ) {
        let connection = connect(&format!("{mode}; control.units = '{units}'{mill}"));
        let plan = calibrated_plan(&connection, &job_text(&(feature + &options.concat())));
        let ran = make_plan(&connection, plan.clone());
        let decisions = plan.replay_decisions(&ran.events, &[0.0, -BORDERLINE, BORDERLINE]);
        prop_assert!(!decisions.is_empty(), "{}", ran.end().2);
        let pass_of = |cut: &Option<(Pass, Outline)>| cut.map(|(pass, _)| pass);
        for (on_control, by_the_pc) in decisions {
            let same_pass = by_the_pc.iter().find(|cut| pass_of(cut) == pass_of(&on_control));
            prop_assert!(same_pass.is_some(), "{on_control:?} is none of {by_the_pc:?}");
            if let (Some((_, ours)), Some(Some((_, theirs)))) = (on_control, same_pass) {
                let difference = (ours.half_size - theirs.half_size).map(f64::abs).max_xy();
                let shift = ours.center.distance(theirs.center);
                prop_assert!(difference.max(shift) < MAX_PATH_DIFFERENCE, "{ours:?} is not {theirs:?}");
            }
        }
    }
}

#[test]
fn a_control_in_inches_gives_a_second_semi_finish_too() {
    let ran =
        make(&format!("{}; control.units = 'inch'; emulator.cutter_error = -0.6", MODES[10]), &close_bore());
    assert!(
        ran.passes()[0].0 == Pass::SecondSemiFinish && ran.completed().error("bore", 22.0).abs() <= 0.0076
    );
}

#[test]
fn a_stored_program_measures_again_after_a_chip_with_no_second_load() {
    for (mode, programs) in ON_CONTROL.map(|mode| (mode, 1)).into_iter().chain([(MODES[3], 3)]) {
        let ran = make(&format!("{mode}; emulator.fault = 'chip'"), BORE).completed();
        assert_eq!(
            (ran.rejections(), ran.prompts(PromptKind::CleanChips), ran.programs()),
            (1, 3, programs),
            "{mode}"
        );
        assert!(ran.error("bore", 22.0).abs() < 0.004, "{mode}");
    }
}

#[test]
fn features_that_need_different_passes_share_their_rounds() {
    let other = |name, x, keys| close_bore().replace("bore", name).replace("[30,", x) + keys;
    let job = [
        other("early", "[70,", "; early_check = true"),
        other("unverified", "[110,", "; verify = false"),
        close_bore(),
    ]
    .join("; ")
        + "; "
        + &other("small", "[150,", "").replace("tool = 1", "tool = 2");
    for mode in [MODES[3], MODES[10], MODES[12]] {
        let ran =
            make(&format!("{mode}; emulator.cutter = [{{ diameter = 5, error = -0.6 }}]"), &job).completed();
        assert!(
            ["early", "unverified", "bore", "small"].iter().all(|name| ran.error(name, 22.0).abs() < 0.0076),
            "{mode}"
        );
        assert_eq!(
            (ran.prompts(PromptKind::CleanChips), ran.measured(MeasuredStage::Final).len()),
            (3, 3),
            "{mode}"
        );
        assert_eq!(ran.sent().matches("RUN FROM MEMORY").count(), 1, "{mode}");
    }
}

#[test]
fn a_bore_that_is_left_out_of_limits_raises_an_alarm_and_fails_the_run() {
    let deep = BORE.replace("depth = 8", "depth = 16") + "; second_depth = true";
    for mode in ON_CONTROL.into_iter().chain([BY_THE_PC]) {
        let ran = make(&format!("{mode}; emulator.taper = 0.0015"), &deep);
        assert!(
            ran.end().2.contains("Out of tolerance: bore is") && ran.passes().len() == 1,
            "{mode}: {}",
            ran.end().2
        );
    }
}

#[test]
fn a_tool_change_that_overwrites_the_programs_variables_stops_it_before_it_cuts() {
    let ran = make(&format!("{}; templates.tool_change = \"#11=2820.\\nT{{tool}} M6\"", MODES[10]), BORE);
    assert!(
        ran.end().2.contains("VARIABLES HAVE CHANGED") && ran.error("bore", 22.0) < -0.4,
        "{}",
        ran.end().2
    );
}

#[test]
fn the_preview_gives_the_trips_and_the_memory_that_the_run_then_takes() {
    for (mode, trips) in [
        (MODES[0], "3 trips: 3 Cycle Starts"),
        (MODES[3], "5 trips: 1 load into memory and 4 Cycle Starts"),
        (MODES[10], "4 trips: 1 load into memory and 3 Cycle Starts"),
        (
            "probe.readback = 'on-control'; templates.air_blast = 'M83'",
            "2 trips: 1 load into memory and 1 Cycle Start,",
        ),
    ] {
        let connection = connect(mode);
        let plan = plan(&connection, &job_text(BORE));
        let preview = LoadedJob::from(plan.clone()).preview().unwrap();
        let text = preview.fact_lines().join("\n");
        let ran = make_plan(&connection, plan).completed();
        let stored = ran.sent().split("%\n").find(|program| program.contains("FROM MEMORY")).map(str::len);
        assert!(text.contains(trips), "{text}");
        assert!(
            stored.map_or(!text.contains("m of tape"), |bytes| text.contains(&format!("{bytes} bytes of"))),
            "{text}"
        );
        let seconds = preview.summary.seconds + stored.unwrap_or(0) as f64 * 11.0 / 9600.0;
        assert!((seconds / ran.end().1 - 1.0).abs() < 0.25, "{mode}: {seconds} {}", ran.end().1);
    }
}

#[test]
fn no_block_is_beyond_an_old_fanuc() {
    let far = close_bore().replace("[30, 40]", "[335.355339, 40.123456]");
    let job = format!(
        "{far}; early_check = true; correct_center = true; {}; second_depth = true",
        SEAT.replace("bore", "seat")
    );
    for units in ["mm", "inch"] {
        let sent =
            make_calibrated(&format!("{}; control.units = '{units}'", MODES[10]), &job).completed().sent();
        for block in sent.lines().map(|block| block.split('(').next().unwrap()) {
            let depths = block.chars().scan(0, |depth, c| {
                *depth += i32::from(c == '[') - i32::from(c == ']');
                Some(*depth)
            });
            let digits = block
                .split(|c: char| !c.is_ascii_digit() && c != '.')
                .map(|number| number.replace('.', "").len());
            assert!(depths.max() <= Some(5) && digits.max() <= Some(8) && block.len() < 128, "{block}");
            assert!(!["THEN", "AND", "OR", "--", "+-"].iter().any(|word| block.contains(word)), "{block}");
        }
    }
}

#[test]
fn a_chip_in_a_rectangle_is_noticed_whenever_it_could_cost_the_tolerance() {
    for (tolerance, mode) in [0.025, 0.05, 0.075].into_iter().zip([BY_THE_PC, ON_CONTROL[0], BY_THE_PC]) {
        let job = format!(
            "[[rectangle]]; name = 'bore'; center = [50, 20]; length = 22; width = 18; corner_radius = 7; depth = 6; \
             size_tolerance = {tolerance}; tool = 1"
        );
        let ran = make(&format!("{mode}; emulator.fault = 'chip'"), &job).completed();
        assert!(ran.error("bore", 22.0).abs() < 0.01, "{tolerance}: {}", ran.error("bore", 22.0));
    }
}

#[test]
fn a_shaped_finish_with_no_form_to_cancel_leaves_no_marks() {
    let ran = make(&format!("{}; emulator.bend = 0.3", ON_CONTROL[0]), &close_bore()).completed();
    let most = |event: &Event| if let Event::Emulated { most, .. } = event { *most } else { None };
    assert!(ran.events.iter().find_map(most).unwrap() < 22.0076);
}
