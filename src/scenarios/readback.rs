//! Whole runs in each read-back mode.

use super::*;
use crate::run::AnswerKind;

const RENISHAW: &str = "templates.probe_start = 'G65 P9832'; templates.probe_end = 'G65 P9833'; \
    templates.probe_call = \"G65 P9810 Z{z} F{feed}\\nG65 P9814 D{diameter}\"";

#[test]
fn every_mode_corrects_a_cutter_that_is_off_size() {
    for mode in MODES {
        let ran = make(&format!("{mode}; emulator.cutter_error = -0.08"), BORE);
        assert_eq!(ran.end().0, RunOutcome::Completed, "{mode}: {}", ran.end().2);
        let semi = ran.measured(MeasuredStage::SemiFinish)[0].diameter;
        assert!((semi - (22.0 - 0.508 - 0.08)).abs() < 0.012, "{mode}: {semi}");
        assert!(ran.error("bore", 22.0).abs() < 0.004, "{mode}: {}", ran.error("bore", 22.0));
        assert!(
            (ran.measured(MeasuredStage::Final)[0].diameter - 22.0 - ran.error("bore", 22.0)).abs() < 0.002,
            "{mode}"
        );
    }
}

#[test]
fn no_finish_block_leaves_before_its_measurement_is_logged() {
    for mode in MODES.iter().filter(|mode| !mode.contains("on-control") && !mode.contains("linuxcnc")) {
        let ran = make(mode, BORE).completed();
        let accepted =
            ran.events.iter().position(|event| matches!(event, Event::Compensated { .. })).unwrap();
        assert!(
            !sent_in(&ran.events[..accepted]).contains("(FINISH") && ran.sent().contains("(FINISH"),
            "{mode}"
        );
    }
}

#[test]
fn a_vendors_cycle_can_do_the_probing() {
    for mode in
        ["extends = 'emulator'", "extends = 'haas'", "extends = 'fanuc'; probe.readback = 'on-control'"]
    {
        let ran = make(&format!("{mode}; {RENISHAW}"), BORE).completed();
        assert!(ran.error("bore", 22.0).abs() < 0.004 && !ran.sent().contains("G31"), "{mode}");
    }
}

#[test]
fn units_of_job_control_and_reports_may_all_differ() {
    for mode in [
        "extends = 'emulator'; control.units = 'inch'",
        "extends = 'grbl'; emulator.report_inches = true",
        "extends = 'vmc75'; probe.readback = 'on-control'; emulator.probe_noise = 0",
    ] {
        assert!(make(mode, BORE).completed().error("bore", 22.0).abs() < 0.008, "{mode}");
    }
}

#[test]
fn a_tape_control_can_have_its_tools_changed_by_hand() {
    let ran = make("extends = 'emulator'; control.manual_tool_change = true", BORE).completed();
    assert_eq!((ran.prompts(PromptKind::ToolChange), ran.prompts(PromptKind::CleanChips)), (4, 2));
}

#[test]
fn a_typed_size_is_asked_again_when_it_is_far_off_and_the_stream_has_no_macros() {
    let connection = Connection { auto_answer: false, ..connect("probe.readback = 'typed'") };
    let task = Task::for_job(
        plan(&connection, &job_text(&format!("{BORE}; verify = false"))),
        &connection,
        None,
        ResumeOffer::Never,
    )
    .unwrap();
    let mut answers = ["12.43", "what", "21,43", "21.43"].into_iter();
    let mut asked = Vec::new();
    let ran = follow(task, &connection, |prompt| match prompt.answer {
        AnswerKind::Size(_) => {
            asked.push(prompt.text.clone());
            answers.next().map(Into::into)
        }
        _ => Some(String::new()),
    });
    assert!(asked[1].contains("far from") && asked[2].contains("not a size"), "{asked:?}");
    assert_eq!(ran.measured(MeasuredStage::SemiFinish)[0].diameter, 21.43);
    assert!(
        ran.events
            .iter()
            .any(|event| matches!(event, Event::Compensated { correction, .. } if *correction == 0.031))
    );
    assert!(!ran.completed().sent().contains(['#', '[']));
}

#[test]
fn the_doctors_print_tests_tell_the_modes_apart_and_move_nothing() {
    use crate::control::Readback::{OnControl, SamePort, Segmented};
    for (prints, mode, outcome) in [
        (true, SamePort, RunOutcome::Completed),
        (false, SamePort, RunOutcome::Failed),
        (false, Segmented, RunOutcome::Completed),
        (false, OnControl, RunOutcome::Completed),
    ] {
        let connection = connect(&format!("emulator.prints_while_dripping = {prints}"));
        let ran = follow(
            crate::task::doctor::readback_test_task(&connection.machine, mode, Arc::default()),
            &connection,
            |_| None,
        );
        assert_eq!(ran.end().0, outcome, "{mode:?}: {}", ran.end().2);
        let mut block = crate::gcode::Block::default();
        for line in ran.sent().lines() {
            block.parse(line).unwrap();
            assert!(!block.words.iter().any(|word| b"XYZST".contains(&word.letter)), "{line}");
        }
    }
}
