//! A wall that is out at its mouth or its foot, and cutters that rub or seat differently.

use super::*;

const SOUND: &str = "extends = 'emulator'; limits.accuracy = 0.01";

fn h7(diameter: u32, depth: u32) -> String {
    H7.replace("diameter = 30", &format!("diameter = {diameter}"))
        .replace("depth = 8", &format!("depth = {depth}"))
}

#[test]
fn an_old_hole_that_flares_past_the_size_is_found_before_any_cut() {
    let old = format!("{}; existing_diameter = 29.6", h7(30, 18));
    for flare_depth in [2, 4, 18] {
        let flare = format!("emulator.existing_flare = 0.55; emulator.existing_flare_depth = {flare_depth}");
        let ran = make_calibrated(&format!("{SOUND}; probe.reach = 40; {flare}"), &old);
        let (outcome, _, cause) = ran.end();
        assert!(outcome == RunOutcome::Failed && cause.contains("clean up") && !ran.turned(), "{cause}");
    }
    let mild = format!(
        "{SOUND}; probe.reach = 40; emulator.existing_flare = 0.1; emulator.existing_flare_depth = 4"
    );
    let ran = make_calibrated(&mild, &old).completed();
    assert!(ran.holds_h7() && ran.is_proven_good("bore") && !ran.warnings().contains("bell mouth"));
    let short = format!(
        "{SOUND}; probe.reach = 40; emulator.existing_flare = 0.6; emulator.existing_flare_depth = 1.5"
    );
    assert!(make_calibrated(&short, &old).warnings().contains("bell mouth"));
}

#[test]
fn a_foot_that_a_worn_tip_leaves_small_is_never_proven_good() {
    let worn = "emulator.tip_wear = 0.02; emulator.tip_wear_length = 8";
    let unreached = make_calibrated(&format!("{SOUND}; {worn}"), &h7(22, 19));
    assert!(unreached.true_range("bore", 22.0).0 < 0.0 && !unreached.is_proven_good("bore"));
    assert!(unreached.judged("bore").advice.contains("`reach`"));
    let reached = make_calibrated(&format!("{SOUND}; probe.reach = 40; {worn}"), &h7(22, 19));
    let (least, most) = reached.true_range("bore", 22.0);
    assert!(!reached.is_proven_good("bore") || least >= 0.0 && most <= 0.021);
    let [highest, lowest] = reached.measured(MeasuredStage::Final)[0].touched.unwrap();
    assert!(highest < 2.0 && lowest > 15.0, "{highest} {lowest}");
}

#[test]
fn no_verdict_is_proven_against_the_truth_however_the_cutter_bends() {
    for (seed, taper) in [0.0004, 0.0008, 0.0012, 0.002, 0.004].into_iter().enumerate() {
        for reach in ["", "; probe.reach = 40"] {
            let machine = format!("{SOUND}; emulator.seed = {seed}; emulator.taper = {taper}{reach}");
            let ran = make_calibrated(&machine, &h7(22, 19));
            let ((least, most), judged) = (ran.true_range("bore", 22.0), ran.judged("bore"));
            let is_true = match judged.verdict {
                Verdict::OverSize => most > 0.021,
                Verdict::UnderSize => least < 0.0,
                _ => least >= 0.0 && most <= 0.021,
            };
            assert!(is_true || !judged.proven, "{machine}: {least} {most} {judged:?}");
        }
    }
}

#[test]
fn a_cutter_that_rubs_and_seats_differently_still_holds_a_small_fit() {
    for seed in 0..12 {
        let machine =
            format!("{SOUND}; emulator.seed = {seed}; emulator.rub = 0.008; emulator.seating = 0.005");
        let (least, most) =
            make_calibrated(&machine, &h7(12, 8).replace("tool = 1", "tool = 2")).true_range("bore", 12.0);
        assert!(least >= 0.0 && most <= 0.018, "{seed}: {least} {most}");
    }
}

#[test]
fn a_spot_is_touched_again_only_when_the_verdict_is_near_a_limit() {
    let machine = format!("{SOUND}; probe.reach = 40; emulator.probe_noise = 0.001");
    let touches = |tolerance: f64| {
        let job = format!("temperature = 20\n{}", job_text(&H7.replace("'H7'", &tolerance.to_string())));
        let connection = connect(&machine);
        make_plan(&connection, calibrated_plan(&connection, &job)).sent().matches("G31").count()
    };
    let [hopeless, close, roomy] = [0.0025, 0.0055, 0.01].map(touches);
    assert!(close > roomy + 20 && close > hopeless + 20, "{hopeless} {close} {roomy}");
}

#[test]
fn the_built_in_emulator_comes_with_what_calibrating_it_would_find() {
    let found = calibrate(&Connection { machine: Machine::load("emulator").unwrap(), ..connect(MODES[0]) });
    let built_in: Calibrated = serde_json::from_str(crate::task::EMULATOR_CALIBRATION).unwrap();
    assert!((built_in.stylus_diameter - found.stylus_diameter).abs() < 0.0005);
    let [built_in, found] = [built_in, found].map(|calibrated| calibrated.by_direction.unwrap());
    assert!(built_in.corrections.iter().zip(*found.corrections).all(|(a, b)| (a - b).abs() < 0.001));
}
