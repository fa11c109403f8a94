//! Seeded runs with something wrong in each: a fault, a noisy or slow wire, or a kill and then a recovery.

use super::shop::{Shop, after};
use super::*;
use std::collections::BTreeMap;

const WORKERS: usize = 4;
const FAULTS: [&str; 11] = [
    "probe-miss",
    "obstruction",
    "chip",
    "stuck-chip",
    "alarm",
    "hang-up",
    "reset",
    "stale-record",
    "torn-record",
    "corrupt-record",
    "silence",
];

#[test]
fn a_killed_run_goes_on_with_its_measurement_and_corrects_once() {
    for mode in [MODES[0], MODES[1], MODES[3], MODES[5], MODES[8]] {
        let shop = Shop::new(mode, BORE);
        let first = shop.run();
        shop.kill(after("\"measured\""));
        let second = shop.run().completed();
        let correction = |ran: &Ran| {
            ran.events
                .iter()
                .filter(|event| matches!(event, Event::Compensated { .. }))
                .cloned()
                .collect::<Vec<_>>()
        };
        assert_eq!(
            (second.prompts(PromptKind::Resume), correction(&second)),
            (1, correction(&first)),
            "{mode}"
        );
        assert!(!second.sent().contains("ROUGH") && second.error("bore", 22.0).abs() < 0.004, "{mode}");
        assert_eq!(shop.run().prompts(PromptKind::Resume), 0);
        assert_eq!(
            crate::records::report::Report::read(&shop.connection.store().unwrap(), &Default::default())
                .parts
                .len(),
            2,
            "a part is listed once"
        );
    }
}

#[test]
fn a_wall_is_gauged_after_a_kill_on_xmodem_though_the_program_before_that_is_one_packet() {
    for late in [0, 40, 3000] {
        let shop = Shop::new(&format!("{}; emulator.late_ms = {late}", MODES[9]), BORE);
        shop.run();
        shop.kill(after("\"compensated\""));
        assert!(shop.run().completed().error("bore", 22.0).abs() < 0.01, "{late}");
    }
}

#[test]
fn a_finish_that_may_have_been_cut_is_not_cut_over_size() {
    let shop = Shop::new(
        "extends = 'emulator'; emulator.bend = 0.25",
        &format!("{BORE}; verify = false").replace("0.01", "0.006"),
    );
    shop.run();
    shop.kill(|lines| lines.len() - 2);
    assert!(shop.run().completed().error("bore", 22.0).abs() <= 0.006);
}

#[test]
fn cuts_that_are_known_to_be_done_are_not_made_again() {
    let holes: Vec<_> = (0..14)
        .map(|index| {
            format!("[[hole]]; name = 'h{index}'; center = [{}, 40]; diameter = 22; depth = 15", 25 * index)
        })
        .collect();
    let shop = Shop::new(MODES[0], &holes.join("; "));
    let first = shop.run();
    shop.kill(after("\"feature\":\"h12\""));
    let second = shop.run().completed();
    assert!(!second.sent().contains("ROUGH H1)") && second.sent().contains("ROUGH H11)"));
    // A hole that is cut twice springs a little nearer to its size.
    assert!(
        (0..14)
            .map(|index| format!("h{index}"))
            .all(|name| (first.error(&name, 22.0) - 1e-6..0.0).contains(&second.error(&name, 22.0)))
    );
}

#[test]
fn a_changed_job_is_noticed_and_not_resumed() {
    let shop = Shop::new(MODES[0], BORE);
    shop.run();
    shop.kill(after("\"measured\""));
    std::fs::write(shop.path("job.toml"), job_text(BORE).replace("diameter = 10", "diameter = 9.9")).unwrap();
    assert!(shop.prepare().preview.warnings.concat().contains("have changed"));
    assert!(shop.run().completed().sent().contains("ROUGH"));
}

/// One run with something going wrong. Returns what was wrong, and how the run ended.
fn troubled_run(seed: u64) -> (&'static str, &'static str) {
    let mut random = fastrand::Rng::with_seed(seed);
    let mode = MODES[seed as usize % MODES.len()];
    let machine = format!(
        "{mode}; emulator.seed = {seed}; emulator.cutter_error = {:.3}; emulator.late_ms = {}",
        0.5 * random.f64() - 0.4,
        [0, 40, 3000][random.usize(..3)]
    );
    let (kind, ran) = match random.u8(..10) {
        0..=3 => (
            "fault",
            make(
                &format!(
                    "{machine}; emulator.fault = '{}'; emulator.fault_block = {}",
                    FAULTS[random.usize(..FAULTS.len())],
                    random.u32(1..300)
                ),
                BORE,
            ),
        ),
        4..=7 => (
            "noise",
            make(
                &format!("{machine}; emulator.line_noise = {:.7}", 10f64.powf(-2.0 - 3.0 * random.f64())),
                BORE,
            ),
        ),
        _ => {
            let shop = Shop::new(&machine, BORE);
            let runs = random.u8(2..4);
            let mut ran = shop.run();
            for _ in 1..runs {
                shop.kill(|lines| random.usize(1..lines.len()));
                ran = shop.run();
            }
            ("kill", ran)
        }
    };
    let (outcome, _, why) = ran.end();
    let error = ran.true_size("bore").map_or(-22.0, |[size, _]| size - 22.0);
    // Probe noise can hide a micrometre or two at a limit.
    assert!(error <= 0.012, "seed {seed}, {kind}, {mode}: {error} over size: {why}");
    assert!(
        if outcome == RunOutcome::Completed { error >= -0.012 } else { why.len() > 30 },
        "seed {seed}, {kind}, {mode}: {error}: {why}"
    );
    assert!(kind != "kill" || outcome == RunOutcome::Completed, "seed {seed}, {mode}: {why}");
    (kind, outcome.name())
}

fn campaign(runs: u64) {
    // Runs spend much of their time waiting for the disk.
    let share = |first: u64| move || (first..runs).step_by(WORKERS).map(troubled_run).collect::<Vec<_>>();
    let workers: Vec<_> = (0..WORKERS as u64).map(|first| std::thread::spawn(share(first))).collect();
    let mut tally = BTreeMap::new();
    for end in workers.into_iter().flat_map(|worker| worker.join().unwrap()) {
        *tally.entry(end).or_insert(0) += 1;
    }
    println!("{tally:?}");
    assert!(
        [("fault", "failed"), ("noise", "failed"), ("noise", "completed"), ("kill", "completed")]
            .iter()
            .all(|key| tally.contains_key(key))
    );
}

#[test]
fn a_second_kill_before_the_measurement_is_logged_again_does_not_lose_it() {
    assert_eq!(troubled_run(5221), ("kill", "completed"));
}

#[test]
fn three_hundred_runs() {
    campaign(300);
}

#[test]
#[ignore = "takes minutes"]
fn ten_thousand_runs() {
    campaign(10_000);
}
