//! What is proven and what is not, and the operator's choices for a bore that reads out of round.

use super::*;
use crate::records::event::Verdict;
use crate::run::AnswerKind;

const BACKLASH: &str = "emulator.backlash = [0.016, 0.004]";

#[test]
fn with_no_calibration_a_close_fit_is_not_proven_and_that_is_said_before_the_cut() {
    for mode in [MODES[0], MODES[1], MODES[10]] {
        let machine = format!("{mode}; probe.stylus_diameter = 4; emulator.pre_travel = 0.008");
        let ran = make(&machine, H7).completed();
        let judged = ran.judged("bore");
        assert!(!ran.holds_h7() && judged.verdict == Verdict::Good && !judged.proven, "{mode}");
        assert!(judged.advice.contains("nccell calibrate") && judged.uncertainty.unwrap() > 0.016);
        let before = ran.events.iter().take_while(|event| !matches!(event, Event::Sent { .. }));
        let warns =
            |event: &Event| matches!(event, Event::Warning { text } if text.contains("cannot be proven"));
        assert_eq!(before.filter(|event| warns(event)).count(), 1, "{mode}");
        assert!(make(&machine, &H7.replace("'H7'", "0.1")).judged("bore").proven, "{mode}");
        let calibrated = make_calibrated(&machine, H7).completed();
        assert!(
            calibrated.holds_h7() && calibrated.judged("bore").proven && !calibrated.events.iter().any(warns)
        );
    }
}

#[test]
fn a_measurement_that_cannot_show_the_form_proves_no_close_fit() {
    let vendor = "templates.probe_call = \"G65 P9810 Z{z} F{feed}\\nG65 P9814 D{diameter}\"";
    let machine = "extends = 'haas'; emulator.backlash = [0.014, 0.014]";
    let by_cycle = make(&format!("{machine}; {vendor}"), H7);
    let by_paper = make_calibrated(machine, &format!("{H7}; process = 'paper'; verify = true"));
    for ran in [by_cycle, by_paper] {
        assert!(
            !ran.holds_h7() && !ran.judged("bore").proven && ran.judged("bore").advice.contains("two lines")
        );
    }
}

#[test]
fn a_calibration_of_one_size_leaves_more_uncertainty_and_an_aged_or_lost_one_more_still() {
    let connection = connect("extends = 'emulator'");
    let full = calibrate(&connection);
    let one_size = Calibrated { by_direction: None, ..full.clone() };
    let uncertainty = |(logged, trust): (&Calibrated, CalibrationTrust)| {
        let mut believed = connection.clone();
        CalibrationResult::from_event(logged, Units::Mm).apply_to(
            &mut believed.machine,
            crate::records::event::now(),
            trust,
        );
        let ran = make_plan(&connection, plan(&believed, &job_text(H7))).completed();
        assert!(ran.holds_h7());
        ran.judged("bore").uncertainty.unwrap()
    };
    let ladder = [
        (&full, CalibrationTrust::Full),
        (&one_size, CalibrationTrust::Full),
        (&one_size, CalibrationTrust::Expired),
        (&full, CalibrationTrust::Invalidated),
    ];
    let ladder = ladder.map(uncertainty);
    assert!(ladder.is_sorted_by(|a, b| a + 0.001 < *b), "{ladder:?}");
}

#[test]
fn a_warm_part_is_cut_and_judged_for_its_size_at_20_degrees() {
    let bore = H7.replace("diameter = 30", "diameter = 80");
    for mode in [MODES[0], MODES[2], MODES[10]] {
        let connection = connect(&format!("{mode}; emulator.temperature = 30"));
        let planner = if mode.contains("typed") { plan } else { calibrated_plan };
        let run = |key| {
            make_plan(&connection, planner(&connection, &format!("{key}\n{}", job_text(&bore)))).completed()
        };
        let [stated, unstated] = ["temperature = 30", ""].map(run);
        let measured = stated.measured(MeasuredStage::Final)[0].diameter;
        assert!(
            stated.error("bore", 80.015).abs() < 0.003 && stated.error("bore", measured).abs() < 0.002,
            "{mode}"
        );
        // 80 mm of aluminium at 10 degrees over is 18.4 µm large.
        assert!((unstated.error("bore", 80.015) + 0.0184).abs() < 0.003, "{mode}");
    }
}

#[test]
fn a_tapered_bore_is_not_proven_good_by_its_size_at_one_height() {
    let machine = "extends = 'emulator'; emulator.probe_noise = 0.001";
    for seed in 0..6 {
        for (depth, taper) in [(8, 0.002), (19, 0.0006)] {
            let bore = H7.replace("depth = 8", &format!("depth = {depth}"));
            let ran = make_calibrated(
                &format!("{machine}; emulator.seed = {seed}; emulator.taper = {taper}"),
                &bore,
            );
            let judged = ran.judged("bore");
            assert!(!ran.holds_h7());
            assert!(judged.verdict != Verdict::Good || !judged.proven, "{seed}, {depth}: {judged:?}");
        }
    }
    let deep = H7.replace("depth = 8", "depth = 19");
    assert!(make_calibrated(machine, &deep).judged("bore").advice.contains("`reach`"));
    assert!(make_calibrated(&format!("{machine}; probe.reach = 40"), &deep).judged("bore").proven);
}

#[test]
fn no_kind_of_wall_is_proven_good_while_it_tapers_out_of_its_limits() {
    let rectangle = "[[rectangle]]; name = 'bore'; center = [50, 20]; length = 40; width = 30; corner_radius = 7; \
        depth = 19; size_tolerance = 0.015; tool = 1";
    let deep = H7.replace("depth = 8", "depth = 19");
    let taper = |mode: &str, taper: f64| format!("{mode}; emulator.taper = {taper}");
    let runs = [
        make(
            &taper("extends = 'emulator'; probe.stylus_diameter = 4; probe.reach = 50", 0.006),
            &deep.replace("'H7'", "0.1"),
        ),
        make_calibrated(
            &taper("extends = 'emulator'; probe.stylus_diameter = 6", 0.003),
            &H7.replace("depth = 8", "depth = 4.5"),
        ),
        make_calibrated(&taper(MODES[0], 0.003), &H7.replace("depth = 8", "depth = 4")),
        make_calibrated(&taper(MODES[0], 0.001), rectangle),
        make_calibrated(&taper(MODES[0], 0.001), &deep.replace("H7", "H8")),
        make(&taper(MODES[5], 0.001), &deep.replace("H7", "H8")),
    ];
    let is_proven_good = |event: &Event| {
        matches!(event, Event::Judged(FeatureVerdict { verdict: Verdict::Good, proven: true, .. }))
    };
    assert_eq!(runs.each_ref().map(|ran| ran.events.iter().any(is_proven_good)), [false; 6]);
    assert!(runs[3..5].iter().all(|ran| ran.judged("bore").advice.contains("`reach`")));
}

#[test]
fn a_gauge_proves_a_bore_only_if_its_least_and_most_are_typed() {
    let connection = Connection { auto_answer: false, ..connect(MODES[5]) };
    for (typed, verdict, proven) in [
        ("30.010", Verdict::Good, false),
        ("30.009/30.012", Verdict::Good, true),
        ("30.001/30.012", Verdict::Good, false),
        ("30.006/30.036", Verdict::OverSize, true),
    ] {
        let task =
            Task::for_job(plan(&connection, &job_text(H7)), &connection, None, ResumeOffer::Never).unwrap();
        let mut sizes = ["29.45", "29.45", typed].into_iter();
        let ran = follow(task, &connection, |prompt| {
            Some(if prompt.kind == PromptKind::Measurement { sizes.next()?.into() } else { String::new() })
        });
        assert_eq!((ran.judged("bore").verdict, ran.judged("bore").proven), (verdict, proven), "{typed}");
    }
}

/// A run whose operator gives this answer whenever a bore is out of round, and types what the emulated gauge reads.
fn answering(machine: &str, features: &str, answer: &str) -> Ran {
    let connection = Connection { auto_answer: false, ..connect(machine) };
    let task =
        Task::for_job(plan(&connection, &job_text(features)), &connection, None, ResumeOffer::Never).unwrap();
    follow(task, &connection, |prompt| match prompt.answer {
        AnswerKind::OutOfRoundChoice(_) => Some(answer.into()),
        AnswerKind::Size(_) => Some(prompt.text.rsplit_once("reads ")?.1.trim_end_matches('.').into()),
        _ => Some(String::new()),
    })
}

#[test]
fn a_bore_that_reads_out_of_round_again_can_be_finished_gauged_or_left() {
    for mode in [MODES[0], MODES[1], MODES[3], MODES[8]] {
        let machine = format!("{mode}; emulator.fault = 'stuck-chip'");
        for stop in ["", "y", "stop"] {
            let left = answering(&machine, H7, stop);
            assert!(left.end().0 == RunOutcome::Failed && left.end().2.contains("Out of round"), "{mode}");
            assert!(left.rejections() == 2 && !left.sent().contains("(FINISH"), "{mode}");
        }
        let gauged = answering(&machine, H7, "g").completed();
        assert!(gauged.holds_h7() && gauged.judged("bore").proven, "{mode}");
        let finished = answering(&machine, H7, "f");
        assert!(finished.holds_h7() && !finished.judged("bore").proven, "{mode}");
    }
}

#[test]
fn a_gauge_that_shows_too_much_form_is_asked_about_unless_the_probe_has_seen_that_form() {
    let typed = format!("{}; {BACKLASH}", MODES[5]);
    let left = answering(&typed, H7, "");
    assert!(left.end().2.contains("only a gauge has shown") && !left.sent().contains("(FINISH"));
    assert!(answering(&typed, H7, "f").end().2.contains("is out of round by 0.03"));
    let gauged =
        answering(&format!("{}; {BACKLASH}; emulator.fault = 'stuck-chip'", MODES[0]), H7, "g").completed();
    assert!(gauged.was_shaped() && gauged.holds_h7());
}

#[test]
fn a_chip_is_told_from_backlash_and_never_cut_into_the_bore() {
    for chip in [0.02, 0.04, 0.08, 0.3] {
        for mode in [MODES[0], MODES[1]] {
            let machine = format!("{mode}; {BACKLASH}; emulator.chip_size = {chip}; emulator.fault = 'chip'");
            let connection = connect(&machine);
            let clean = calibrated_plan(&connect(&format!("{mode}; {BACKLASH}")), &job_text(H7));
            let ran = make_plan(&connection, clean).completed();
            assert!(ran.rejections() == 1 && ran.was_shaped() && ran.holds_h7(), "{machine}");
        }
    }
}

#[test]
fn a_form_too_large_to_be_wear_is_cancelled_only_if_the_operator_says() {
    let machine = "extends = 'emulator'; emulator.backlash = [0.12, 0.08]";
    let bore = H7.replace("'H7'", "0.1");
    assert_eq!(answering(machine, &bore, "").end().0, RunOutcome::Failed);
    let (least, most) = answering(machine, &bore, "f").true_range("bore", 30.0);
    assert!(most - least < 0.03, "{least} {most}");
}
