//! The emulated figures in docs/accuracy.md.

use super::shop::Shop;
use super::*;
use crate::records::event::Verdict;
use crate::shop::job::Tolerance;
use crate::units::format_duration;
use rayon::prelude::*;

/// The mean seconds that release f91b307 took over the thousand bores of the sound mill.
const RELEASED_CYCLE: f64 = 354.0;
/// How far outside its limits a bore that is called good may truly be.
const ALLOWANCE: f64 = 0.002;

#[test]
fn the_papers_three_holes_come_within_a_mil_on_both_protocols() {
    let jobs = [
        (include_str!("../../tests/cases/jobs/kramer-table1-1.toml"), 0.752, 5.0),
        (include_str!("../../tests/cases/jobs/kramer-table1-2.toml"), 0.8741, 6.0),
        (include_str!("../../tests/cases/jobs/kramer-table1-3.toml"), 1.3, 16.0),
    ];
    let tape = connect("extends = 'vmc75'");
    let mut grbl = connect("extends = 'grbl'");
    grbl.machine.emulation =
        crate::shop::machine::Emulation { buffer: 128, ..tape.machine.emulation.clone() };
    println!("| hole, in | plain, tape | probed, tape | plain, Grbl | probed, Grbl |\n|---|---|---|---|---|");
    for (job, size, papers) in jobs {
        let mils = |connection, job: &str| 1000.0 * make_job(connection, job).completed().error("bore", size);
        let plain = job.replace("\"high\"", "\"medium\"");
        let errors = [mils(&tape, &plain), mils(&tape, job), mils(&grbl, &plain), mils(&grbl, job)];
        println!("| {size} | {} |", errors.map(|error| format!("{error:+.2}")).join(" | "));
        assert!(
            errors.chunks(2).all(|pair| (pair[0] + papers).abs() < 0.6 && pair[1].abs() < 1.0),
            "{errors:?}"
        );
    }
}

/// One bore of a study, and the mill that makes it.
struct Case {
    machine: String,
    center: [f64; 2],
    diameter: f64,
    tolerance: &'static str,
}

fn sound(seed: u64) -> Case {
    let mut random = fastrand::Rng::with_seed(seed);
    let diameter = (8000.0 + 72_000.0 * random.f64()).round() / 1000.0;
    Case { machine: mill(seed, &mut random), center: [30.0, 40.0], diameter, tolerance: "0.0076" }
}

fn mill(seed: u64, random: &mut fastrand::Rng) -> String {
    let error = 0.7 * random.f64() - 0.5;
    let bend = 0.2 * random.f64();
    format!(
        "extends = 'emulator'; [emulator]; seed = {seed}; cutter_error = {error:.5}; bend = {bend:.5}; \
         probe_noise = 0.001; entry_marks = true"
    )
}

fn worn(seed: u64) -> Case {
    let mut random = fastrand::Rng::with_seed(seed);
    let mill = mill(seed, &mut random);
    let mut between = |least: f64, most: f64| (1e4 * (least + (most - least) * random.f64())).round() / 1e4;
    let [x, y, servo] = [between(0.0, 0.03), between(0.0, 0.03), between(-1.0, 1.0)];
    let machine = format!(
        "{mill}; backlash = [{x}, {y}]; backlash_variation = 0.2; servo_mismatch_ms = {servo}; pre_travel = 0.008; \
         pre_travel_lobing = 0.003; run_out = 0.005"
    );
    let center = [between(0.0, 350.0), between(0.0, 50.0)];
    Case { machine, center, diameter: between(10.0, 80.0), tolerance: "'H7'" }
}

/// The method by which a study's bores are made.
#[derive(Clone, Copy, PartialEq)]
enum Process {
    Plain,
    Paper,
    Uncalibrated,
    Nccell,
}

/// How one bore of a study came out.
#[derive(Clone)]
struct Made {
    /// How far the bore's worst diameter truly is outside its limits. Negative within them.
    outside: f64,
    seconds: f64,
    is_called_good: bool,
    is_proven_good: bool,
}

/// The job that makes a case's bore by `process`, and the bore's limits.
fn job_of(case: &Case, process: Process) -> (String, Tolerance) {
    let &Case { center, diameter, tolerance, .. } = case;
    let connection = connect(&case.machine);
    let tools = [3, 16]
        .map(|size| format!("[[tool]]; number = {size}; kind = 'end-mill'; diameter = {size}; "))
        .concat();
    let job = |diameter: f64, keys: &str| {
        job_text(&format!(
            "{tools}[[hole]]; name = 'bore'; center = {center:?}; diameter = {diameter}; depth = 8; {keys}"
        ))
    };
    let keys = format!("diameter_tolerance = {tolerance}");
    let read = Job::read(Document::new("job.toml", job(diameter, &keys)), &connection.machine);
    let limits = read.unwrap().features[0].tolerance;
    let job = match process {
        Process::Plain => job(diameter + limits.middle(), ""),
        Process::Paper => job(diameter, &format!("{keys}; process = 'paper'; verify = true")),
        Process::Uncalibrated | Process::Nccell => job(diameter, &keys),
    };
    (format!("temperature = 20\n{job}"), limits)
}

fn make_bore(case: Case, process: Process) -> Made {
    let connection = connect(&case.machine);
    let (job, limits) = job_of(&case, process);
    let planner = if matches!(process, Process::Paper | Process::Nccell) { calibrated_plan } else { plan };
    outcome(&make_plan(&connection, planner(&connection, &job)), case.diameter, limits)
}

fn outcome(ran: &Ran, diameter: f64, limits: Tolerance) -> Made {
    let (least, most) = ran.true_range("bore", diameter);
    let good = ran.events.iter().find_map(|event| match event {
        Event::Judged(FeatureVerdict { verdict: Verdict::Good, proven, .. }) => Some(*proven),
        _ => None,
    });
    Made {
        outside: (limits.lower - least).max(most - limits.upper),
        seconds: ran.end().1,
        is_called_good: good.is_some(),
        is_proven_good: good == Some(true),
    }
}

/// One row of a table in docs/accuracy.md. Its first two figures are percentages.
#[derive(Debug)]
struct Row {
    within: f64,
    proven: f64,
    falsely_proven: usize,
    seconds: f64,
}

fn study<const ROWS: usize>(bores: u64, case: fn(u64) -> Case, processes: [Process; ROWS]) -> [Row; ROWS] {
    println!(
        "| process | within limits all round | worst, µm outside | called good, but outside | proven good | \
         proven good, but outside | mean cycle |\n|---|---|---|---|---|---|---|"
    );
    processes.map(|process| {
        let made: Vec<_> = (0..bores).into_par_iter().map(|seed| make_bore(case(seed), process)).collect();
        let count = |is: fn(&Made) -> bool| made.iter().filter(|made| is(made)).count();
        let share = |is| 100.0 * count(is) as f64 / bores as f64;
        let row = Row {
            within: share(|made| made.outside <= 0.0),
            proven: share(|made| made.is_proven_good),
            falsely_proven: count(|made| made.is_proven_good && made.outside > ALLOWANCE),
            seconds: made.iter().map(|made| made.seconds).sum::<f64>() / bores as f64,
        };
        let name = match process {
            Process::Plain => "plain",
            Process::Paper => "the paper's",
            Process::Uncalibrated => "nccell's, not calibrated",
            Process::Nccell => "nccell's",
        };
        println!(
            "| {name} | {:.1} % | {:.1} | {} | {:.1} % | {} | {} |",
            row.within,
            1000.0 * made.iter().map(|made| made.outside).fold(0.0, f64::max),
            count(|made| made.is_called_good && made.outside > ALLOWANCE),
            row.proven,
            row.falsely_proven,
            format_duration(row.seconds)
        );
        row
    })
}

fn on_worn_mills(bores: u64) {
    let rows = study(bores, worn, [Process::Plain, Process::Paper, Process::Uncalibrated, Process::Nccell]);
    let [plain, paper, _, own] = &rows;
    assert!(plain.within < paper.within && paper.within < own.within && own.within >= 99.0, "{rows:?}");
    assert!(own.proven >= 60.0 && rows.iter().all(|row| row.falsely_proven == 0), "{rows:?}");
}

fn on_sound_mills(bores: u64) -> [Row; 2] {
    let rows = study(bores, sound, [Process::Uncalibrated, Process::Nccell]);
    assert!(rows.iter().all(|row| row.within >= 99.7 && row.falsely_proven == 0), "{rows:?}");
    rows
}

/// Batches of twenty that learn, each with a cutter that loses up to 3 µm a part.
fn in_batches(batches: u64, name: &str, case: fn(u64) -> Case) {
    let batch = |seed| {
        let case = case(seed);
        let (job, limits) = job_of(&case, Process::Nccell);
        let wear = 0.003 * fastrand::Rng::with_seed(!seed).f64();
        let machine = format!("{}; wear = {wear:.5}", case.machine);
        let mut shop = Shop::new(&machine, "").with("job.toml", &format!("learn = true\n{job}")).calibrated();
        let parts = Vec::from_iter((0..20).map(|part| {
            shop.connection.parts_already_made = part;
            let ran = shop.run();
            (outcome(&ran, case.diameter, limits), ran.learned())
        }));
        (parts, make_bore(case, Process::Plain).seconds)
    };
    let (parts, plain): (Vec<_>, Vec<_>) = (0..batches).into_par_iter().map(batch).unzip();
    let parts = parts.concat();
    let count = |is: fn(&(Made, bool)) -> bool| parts.iter().filter(|part| is(part)).count();
    let unreported = count(|(made, _)| made.is_proven_good && made.outside > 0.0);
    let worst = parts.iter().map(|(made, _)| made.outside).fold(0.0, f64::max);
    let [mean, plain] = [parts.iter().map(|(made, _)| made.seconds).sum::<f64>() / 20.0, plain.iter().sum()]
        .map(|sum| sum / batches as f64);
    println!(
        "| {name} | {} | {} | {} | {:.1} | {unreported} | {} | {} | {:.2} |",
        parts.len(),
        count(|(_, learned)| *learned),
        count(|(made, _)| made.outside > 0.0),
        1000.0 * worst,
        format_duration(plain),
        format_duration(mean),
        mean / plain
    );
    assert!(unreported == 0 && worst <= ALLOWANCE && 4 * count(|(_, learned)| *learned) > 3 * parts.len());
}

#[test]
#[ignore = "takes minutes"]
fn fifty_batches_on_sound_mills() {
    in_batches(50, "sound, ±7.6 µm", sound);
}

#[test]
#[ignore = "takes minutes"]
fn fifty_batches_on_worn_mills() {
    in_batches(50, "worn, H7", worn);
}

#[test]
fn thirty_bores_on_worn_mills() {
    on_worn_mills(30);
}

#[test]
fn thirty_bores_on_sound_mills() {
    on_sound_mills(30);
}

#[test]
#[ignore = "takes minutes"]
fn a_thousand_bores_on_worn_mills() {
    on_worn_mills(1000);
}

#[test]
#[ignore = "takes minutes"]
fn a_thousand_bores_on_sound_mills() {
    let [uncalibrated, calibrated] = on_sound_mills(1000);
    assert!(uncalibrated.seconds <= 1.15 * RELEASED_CYCLE);
    // So close a tolerance is near a limit, so a calibrated probe repeats its touches. That time must buy proofs.
    assert!(calibrated.seconds <= 1.35 * RELEASED_CYCLE && calibrated.proven >= 55.0);
}
