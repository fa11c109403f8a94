//! Sizes that are typed: a wrong digit, a reading that is taken back, a master, and an old hole with no probe.

use super::*;
use crate::run::AnswerKind;

/// Makes `job` with a gauge alone. `typed` answers the first questions, and the emulated gauge the rest.
fn gauging(job: &str, typed: &[&str]) -> Ran {
    gauging_on(MODES[5], job, typed)
}

fn gauging_on(machine: &str, job: &str, typed: &[&str]) -> Ran {
    let connection = Connection { auto_answer: false, ..connect(machine) };
    let task = Task::for_job(plan(&connection, job), &connection, None, ResumeOffer::Never).unwrap();
    let mut typed = typed.iter();
    follow(task, &connection, |prompt| match prompt.answer {
        AnswerKind::Size(_) => {
            let shown = prompt.text.rsplit_once("reads ")?.1.trim_end_matches('.');
            Some(typed.next().copied().unwrap_or(shown).into())
        }
        _ => Some(String::new()),
    })
}

#[test]
fn no_one_wrong_digit_scraps_a_bore() {
    let job = job_text(H7);
    for cutter_error in [-0.05, 0.05] {
        let machine = format!("{}; emulator.cutter_error = {cutter_error}", MODES[5]);
        let right = gauging_on(&machine, &job, &[]).measured(MeasuredStage::SemiFinish)[0].diameter;
        for (place, digit) in [1, 3, 4].into_iter().flat_map(|place| (0..10).map(move |digit| (place, digit)))
        {
            let mut wrong = format!("{right:.3}");
            wrong.replace_range(place..=place, &digit.to_string());
            assert!(gauging_on(&machine, &job, &[&wrong]).completed().holds_h7(), "{wrong} for {right}");
        }
    }
}

#[test]
fn a_reading_can_be_taken_back_until_the_last_is_given() {
    let two =
        job_text(&format!("{H7}; {}", BORE.replace("'bore'", "'other'").replace("[30, 40]", "[90, 40]")));
    let planned = gauging(&two, &[]);
    let first = format!("{:.3}", planned.measured(MeasuredStage::SemiFinish)[0].diameter - 0.05);
    let ran = gauging(&two, &[&first, &first, "back"]).completed();
    assert!(
        ran.holds_h7()
            && ran.prompts(PromptKind::Measurement) == planned.prompts(PromptKind::Measurement) + 3
    );
}

#[test]
fn a_difference_from_a_master_is_the_same_as_the_size() {
    let size = gauging(&job_text(H7), &[]).measured(MeasuredStage::SemiFinish)[0].diameter;
    let difference = format!("{:+.4}", size - 30.0);
    let ran = gauging(&job_text(&format!("{H7}; master = 30")), &[&difference, &difference]).completed();
    assert!(ran.holds_h7() && (ran.measured(MeasuredStage::SemiFinish)[0].diameter - size).abs() < 1e-4);
}

#[test]
fn an_old_hole_that_is_indicated_in_is_repaired_with_no_probe() {
    let ran = gauging(&job_text(&format!("{H7}; existing_diameter = 28")), &[]).completed();
    assert!(ran.holds_h7() && !ran.sent().contains("G31"));
}
