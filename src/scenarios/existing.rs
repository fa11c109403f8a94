//! Holes that are there before the job starts.

use super::shop::{Shop, after};
use super::*;

const OFF_CENTER: &str = "emulator.existing_offset = [0.12, -0.09]";
const FOUND_AT: Point = Point::new(30.12, 39.91);
const DRAWN_AT: Point = Point::new(30.0, 40.0);

fn repair(keys: &str) -> String {
    format!("{H7}; existing_diameter = 29.6; {keys}")
}

#[test]
fn a_hole_that_is_off_centre_is_brought_to_h7_about_its_own_centre() {
    for mode in MODES {
        let shop = Shop::new(&format!("{mode}; {OFF_CENTER}"), &repair("follow_center = true"));
        if is_typed(mode) {
            assert!(shop.refusal().contains("a gauge gives no centre"), "{mode}: {}", shop.refusal());
            continue;
        }
        let ran = shop.calibrated().run().completed();
        let off = ran.true_center("bore").distance(FOUND_AT);
        assert!(ran.holds_h7() && off < 0.005, "{mode}: {off}, {:?}", ran.true_range("bore", 30.0));
        assert!(!ran.sent().contains("ROUGH"), "{mode}");
    }
}

#[test]
fn it_is_brought_to_the_drawings_centre_unless_the_job_says_otherwise() {
    for mode in MODES.iter().filter(|mode| !is_typed(mode)) {
        let ran = Shop::new(&format!("{mode}; {OFF_CENTER}"), &repair("")).run().completed();
        let off = ran.true_center("bore").distance(DRAWN_AT);
        assert!(ran.holds_h7() && off < 0.005, "{mode}: {off}, {:?}", ran.true_range("bore", 30.0));
    }
}

#[test]
fn a_hole_that_cannot_clean_up_is_not_cut_and_its_lack_is_told() {
    for (truth, keys, lack) in [
        ("emulator.existing_offset = [0.3, 0]", "", "0.09"),
        ("emulator.existing_error = 0.6", "follow_center = true", "0.09"),
    ] {
        let ran = make_calibrated(&format!("{}; {truth}", MODES[0]), &repair(keys));
        let (outcome, _, text) = ran.end();
        assert!(outcome == RunOutcome::Failed && text.contains(lack) && !ran.turned(), "{text}");
    }
}

#[test]
fn the_cutting_follows_the_stock_that_is_found() {
    // The whole run's time is no measure of that, since a larger hole takes longer to probe.
    let arcs = |there: f64, error: f64| {
        let ran = make(
            &format!("{}; emulator.existing_error = {error}", MODES[0]),
            &format!("{H7}; existing_diameter = {there}"),
        )
        .completed();
        assert!(ran.holds_h7(), "{there} {error}");
        ran.sent().split_whitespace().filter(|word| *word == "G3").count()
    };
    assert!(arcs(29.6, 0.0) < arcs(24.0, 0.0) && arcs(24.0, 0.0) < arcs(16.0, 0.0));
    assert!(arcs(29.0, 0.6) < arcs(29.0, -1.5));
}

#[test]
fn a_killed_repair_keeps_the_centre_that_was_found() {
    let shop = |mode: &str| Shop::new(&format!("{mode}; {OFF_CENTER}"), &repair("follow_center = true"));
    let once = shop(MODES[0]);
    once.run();
    once.kill(after("\"measured\""));
    assert_eq!(once.run().completed().prompts(PromptKind::Resume), 1);
    for (seed, mode) in (0..24).zip(MODES.iter().filter(|mode| !is_typed(mode)).cycle()) {
        let ran = shop(mode).killed_and_resumed(seed, 2).completed();
        assert!(ran.holds_h7() && ran.true_center("bore").distance(FOUND_AT) < 0.015, "{seed} {mode}");
    }
}

#[test]
fn no_fault_spoils_a_repair_or_passes_a_bad_one() {
    for fault in
        ["probe-miss", "obstruction", "chip", "stuck-chip", "stale-record", "torn-record", "corrupt-record"]
    {
        for (mode, size) in [(MODES[0], 0.08), (MODES[1], 0.03), (MODES[3], 0.3)] {
            let machine =
                format!("{mode}; {OFF_CENTER}; emulator.fault = '{fault}'; emulator.chip_size = {size}");
            let ran = make(&machine, &repair("follow_center = true"));
            let off = ran.true_center("bore").distance(FOUND_AT);
            let is_safe = ran.true_range("bore", 30.0).1 <= *H7_LIMITS.end();
            let is_good = ran.holds_h7() && off < 0.015;
            assert!(
                is_safe && (is_good || ran.end().0 != RunOutcome::Completed),
                "{machine}: {off} {}",
                ran.end().2
            );
        }
    }
}
