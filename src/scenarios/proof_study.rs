//! The emulated figures on proof in docs/accuracy.md: how often a proof is wrong, and how often a good bore gets one.

use super::*;
use rayon::prelude::*;

/// One bore of a study: its mill, the keys of its job, and its limits in mm.
struct Trial {
    machine: String,
    bore: String,
    limits: [f64; 2],
}

/// What was said of one bore, and what is true of it.
#[derive(Default)]
struct Said {
    is_within: bool,
    is_judged: bool,
    is_proven_good: bool,
    /// It was proven to be out of its limits on a side where it is not.
    is_falsely_condemned: bool,
    /// No true diameter is further outside the measured ones than the stated uncertainty.
    is_covered: bool,
    uncertainty: f64,
}

fn between(random: &mut fastrand::Rng, least: f64, most: f64) -> f64 {
    (1e4 * (least + (most - least) * random.f64())).round() / 1e4
}

fn h7_limits(diameter: f64) -> [f64; 2] {
    let widths = [(10.0, 0.015), (18.0, 0.018), (30.0, 0.021), (50.0, 0.025), (80.0, 0.030)];
    [diameter, diameter + widths.into_iter().find(|(largest, _)| diameter <= *largest).unwrap().1]
}

fn bore(random: &mut fastrand::Rng, [lower, upper]: [f64; 2], depth: f64) -> String {
    let center = [between(random, 0.0, 350.0), between(random, 0.0, 50.0)];
    format!(
        "[[hole]]; name = 'bore'; center = {center:?}; diameter = '{lower:.4}/{upper:.4}'; depth = {depth}"
    )
}

/// A mill with backlash to 4 µm, scale within 30 ppm, squareness within 60 µrad and screws to 1.5 µm.
fn sound_trial(seed: u64, noise: f64, limits: Option<[f64; 2]>) -> Trial {
    let random = &mut fastrand::Rng::with_seed(seed);
    let [x, y, screws] = [0.004, 0.004, 0.0015].map(|most| between(random, 0.0, most));
    let [x_scale, y_scale, square] = [30.0, 30.0, 60.0].map(|most| between(random, -most, most));
    let [error, bend] = [between(random, -0.1, 0.02), between(random, 0.0, 0.2)];
    let machine = format!(
        "extends = 'emulator'; limits.accuracy = 0.006; probe.reach = 40; [emulator]; seed = {seed}; \
         cutter_error = {error}; bend = {bend}; probe_noise = {noise}; entry_marks = true; backlash = [{x}, {y}]; \
         screw_error = {screws}; x_scale_ppm = {x_scale}; y_scale_ppm = {y_scale}; out_of_square_ppm = {square}; \
         pre_travel = 0.008; pre_travel_lobing = 0.003; run_out = 0.005"
    );
    let limits = limits.unwrap_or(h7_limits(between(random, 8.0, 50.0).round()));
    Trial { machine, bore: bore(random, limits, 12.0), limits }
}

/// A mill with each fault in about one case of three, and a machine file that claims no more than is true of it.
fn faulty_trial(seed: u64) -> Trial {
    let random = &mut fastrand::Rng::with_seed(seed);
    let mut sometimes =
        |least: f64, most: f64| if random.u8(..3) == 0 { between(random, least, most) } else { 0.0 };
    let (scale, x_alone, square) =
        (sometimes(-1000.0, 1000.0), sometimes(-2000.0, 2000.0), sometimes(-200.0, 200.0));
    let faults = [
        ("screw_error", 0.006),
        ("motor_step", 0.0125),
        ("tip_wear", 0.02),
        ("taper", 0.001),
        ("rub", 0.01),
        ("seating", 0.005),
        ("run_out", 0.025),
        ("existing_flare", 0.6),
    ];
    let faults = String::from_iter(faults.map(|(key, most)| format!("; {key} = {}", sometimes(0.0, most))));
    let backlash = [sometimes(0.0, 0.02), sometimes(0.0, 0.02)];
    // Axes that are out of scale are a hobby mill's, whose file gives no `accuracy`.
    let is_to_scale = scale == 0.0 && x_alone == 0.0;
    let control = if is_to_scale && random.bool() { "emulator" } else { "grbl" };
    let accuracy = if is_to_scale { "limits.accuracy = 0.01; " } else { "" };
    let reach = if random.u8(..3) == 0 { "" } else { "probe.reach = 40; " };
    let [noise, bend, flare_depth] =
        [between(random, 0.0003, 0.001), between(random, 0.0, 0.2), between(random, 3.0, 18.0)];
    let (diameter, depth) = (between(random, 10.0, 80.0).round(), between(random, 6.0, 19.0));
    let worn_length = (depth - 2.0).min(8.0);
    let machine = format!(
        "extends = '{control}'; {accuracy}{reach}[emulator]; seed = {seed}; cutter_error = -0.05; bend = {bend}; \
         probe_noise = {noise}; entry_marks = true; backlash = {backlash:?}; backlash_variation = 0.2; \
         x_scale_ppm = {}; y_scale_ppm = {scale}; out_of_square_ppm = {square}; pre_travel = 0.008; \
         pre_travel_lobing = 0.003; tip_wear_length = {worn_length}; existing_flare_depth = {flare_depth}{faults}",
        scale + x_alone
    );
    let old_hole = if diameter > 15.0 && random.u8(..4) == 0 {
        format!("; existing_diameter = {}", diameter - 0.4)
    } else {
        String::new()
    };
    let limits = h7_limits(diameter);
    Trial { machine, bore: bore(random, limits, depth) + &old_hole, limits }
}

fn try_bore(Trial { machine, bore, limits: [lower, upper] }: Trial) -> Said {
    let connection = connect(&machine);
    let tool =
        |size| format!("[[tool]]; number = {size}; kind = 'end-mill'; diameter = {size}; length = 0; ");
    let tools = [3, 16].map(tool).concat();
    let job = format!("temperature = 20\n{}", job_text(&format!("{tools}{bore}")));
    let ran = make_plan(&connection, calibrated_plan(&connection, &job));
    if !ran.events.iter().any(|event| matches!(event, Event::Judged(_))) {
        return Said::default();
    }
    let ((least, most), judged) = (ran.true_range("bore", 0.0), ran.judged("bore"));
    let (measured, uncertainty) =
        (ran.measured(MeasuredStage::Final).pop().unwrap(), judged.uncertainty.unwrap());
    let said = Said {
        is_within: least >= lower && most <= upper,
        is_judged: true,
        is_proven_good: ran.is_proven_good("bore"),
        is_falsely_condemned: judged.proven
            && (judged.verdict == Verdict::UnderSize && least >= lower
                || judged.verdict == Verdict::OverSize && most <= upper),
        is_covered: least >= measured.least.unwrap() - uncertainty
            && most <= measured.most.unwrap() + uncertainty,
        uncertainty,
    };
    if said.is_proven_good && !said.is_within || said.is_falsely_condemned {
        println!("{machine}\n{bore}\nis truly {least} to {most}: {measured:?} {judged:?}");
    }
    said
}

/// Prints a row of the table, and returns the percentage of bores proven good and the count of wrong proofs.
fn study(name: &str, bores: u64, trial: impl Fn(u64) -> Trial + Sync) -> (f64, usize) {
    // A run plans on the global pool, which must therefore not be the one that waits for the runs.
    let pool = rayon::ThreadPoolBuilder::new().build().unwrap();
    let all: Vec<_> = pool.install(|| (0..bores).into_par_iter().map(|seed| try_bore(trial(seed))).collect());
    let count = |is: fn(&Said) -> bool| all.iter().filter(|said| is(said)).count();
    let (judged, proven) = (count(|said| said.is_judged), count(|said| said.is_proven_good));
    let wrong = count(|said| said.is_proven_good && !said.is_within || said.is_falsely_condemned);
    let covered = 100.0 * count(|said| said.is_covered) as f64 / judged as f64;
    let mut uncertainties =
        Vec::from_iter(all.iter().filter(|said| said.is_judged).map(|said| said.uncertainty));
    uncertainties.sort_by(f64::total_cmp);
    println!(
        "| {name} | {bores} | {judged} | {} | {proven} | {wrong} | {:.1} | {covered:.1} % |",
        count(|said| said.is_within),
        1000.0 * uncertainties[judged / 2]
    );
    assert!(covered >= 95.0, "{name}");
    (100.0 * proven as f64 / bores as f64, wrong)
}

fn on_sound_mills(bores: u64) {
    let shares = [
        study("sound, H7, 0.5 µm", bores, |seed| sound_trial(seed, 0.0005, None)),
        study("sound, H7, 1 µm", bores, |seed| sound_trial(seed, 0.001, None)),
        study("sound, 1.1250/1.1255 in, 0.5 µm", bores, |seed| {
            sound_trial(seed, 0.0005, Some([28.575, 28.5877]))
        }),
    ];
    // On these mills a bore's own form takes about half of 0.0005 in, so few so close can be proven.
    let [quiet, noisy, close] = shares;
    assert!(quiet.0 >= 85.0 && noisy.0 >= 70.0 && close.0 >= 15.0, "{shares:?}");
    // An uncertainty that covers 19 cases in 20 lets a bore at its very limit through now and then.
    assert!(quiet.1 + noisy.1 == 0 && 300 * close.1 as u64 <= bores, "{shares:?}");
}

fn on_faulty_mills(bores: u64) {
    let (proven, wrong) = study("every fault, H7", bores, faulty_trial);
    assert!(proven > 0.0 && wrong == 0);
}

#[test]
fn twenty_proofs_of_each_kind_on_sound_mills() {
    on_sound_mills(20);
}

#[test]
fn forty_proofs_on_faulty_mills() {
    on_faulty_mills(40);
}

#[test]
#[ignore = "takes minutes"]
fn three_hundred_proofs_of_each_kind_on_sound_mills() {
    on_sound_mills(300);
}

#[test]
#[ignore = "takes minutes"]
fn a_thousand_proofs_on_faulty_mills() {
    on_faulty_mills(1000);
}
