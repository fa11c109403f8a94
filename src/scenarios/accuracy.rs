//! The sizes that whole runs leave, and what is reported of them.

use super::*;
use crate::geometry::{Outline, Point};
use crate::records::event::{Pass, Verdict};
use crate::records::report::{self, Report};
use crate::run::RingGauge;
use crate::task::{Batch, Request};
use crate::units::Height;

fn passes(ran: &Ran) -> Vec<Pass> {
    ran.events
        .iter()
        .filter_map(|event| if let Event::Compensated { pass, .. } = event { Some(*pass) } else { None })
        .collect()
}

#[test]
fn a_large_correction_brings_a_second_semi_finish_and_a_small_one_does_not() {
    let machine = "extends = 'emulator'; emulator.bend = 0.2; emulator.cutter_error";
    let large = make(&format!("{machine} = -0.45"), BORE).completed();
    let small = make(&format!("{machine} = -0.02"), BORE).completed();
    assert_eq!(
        (passes(&large), passes(&small)),
        (vec![Pass::SecondSemiFinish, Pass::Finish], vec![Pass::Finish])
    );
    assert!(large.error("bore", 22.0).abs() < 0.004);
    let paper = make(&format!("{machine} = -0.45"), &format!("{BORE}; process = 'paper'")).completed();
    assert!((-0.021..-0.013).contains(&paper.error("bore", 22.0)), "{}", paper.error("bore", 22.0));
}

#[test]
fn an_under_size_hole_is_offered_a_corrective_pass() {
    let hole = job_text(&format!("{BORE}; process = 'paper'; verify = true"));
    let connection = Connection {
        auto_answer: false,
        ..connect("extends = 'emulator'; emulator.bend = 0.2; emulator.cutter_error = -0.45")
    };
    let answering = |answer: &str| {
        let task = Task::for_job(plan(&connection, &hole), &connection, None, ResumeOffer::Never).unwrap();
        follow(task, &connection, |prompt| {
            Some(if prompt.kind == PromptKind::CorrectivePass { answer.into() } else { String::new() })
        })
    };
    let taken = answering("").completed();
    let declined = answering("n");
    assert!(passes(&taken).contains(&Pass::Corrective) && taken.error("bore", 22.0).abs() <= 0.01);
    assert!(declined.end().0 == RunOutcome::Failed && declined.end().2.contains("bore is under size"));
}

#[test]
fn a_fit_is_aimed_at_its_middle() {
    let ran = make(MODES[0], &BORE.replace("0.01", "'H7'")).completed();
    assert!(ran.error("bore", 22.0105).abs() < 0.004);
}

#[test]
fn a_chip_under_the_stylus_is_cleaned_out_and_never_averaged() {
    for mode in [MODES[0], MODES[1], MODES[3], MODES[8]] {
        let ran = make(&format!("{mode}; emulator.fault = 'chip'"), BORE).completed();
        assert_eq!(ran.rejections(), 1);
        assert!(ran.prompts(PromptKind::CleanChips) == 3 && ran.error("bore", 22.0).abs() < 0.004, "{mode}");
    }
}

#[test]
fn more_points_and_a_second_depth_give_roundness_and_taper() {
    for mode in [MODES[0], MODES[1], MODES[6], MODES[10]] {
        let hole = BORE.replace("depth = 8", "depth = 16.858")
            + "; extra_points = 8; second_depth = true; probe_top = true";
        let ran = make(&format!("{mode}; emulator.taper = 0.0002"), &hole).completed();
        let measured = ran.measured(MeasuredStage::Final)[0];
        assert!(
            (measured.taper.unwrap() - 0.004).abs() < 0.002 && measured.roundness.unwrap() < 0.004,
            "{mode}: {measured:?}"
        );
        assert!(measured.top_error.unwrap().abs() < 0.003);
    }
}

#[test]
fn the_centre_is_reported_and_corrected_on_request() {
    for mode in [MODES[0], MODES[1], MODES[10]] {
        for (correct, left) in [(false, [0.03, -0.02]), (true, [0.0, 0.0])] {
            let ran = make(
                &format!("{mode}; emulator.center_error = [0.03, -0.02]"),
                &format!("{BORE}; correct_center = {correct}"),
            )
            .completed();
            let [x, y] = ran.measured(MeasuredStage::Final)[0].center_error.unwrap();
            assert!((x - left[0]).hypot(y - left[1]) < 0.003, "{mode}: {x} {y}");
        }
    }
}

#[test]
fn ten_holes_cost_the_stops_and_tool_changes_of_one() {
    let holes: Vec<_> = (0..10)
        .map(|index| BORE.replace("bore", &format!("h{index}")).replace("[30,", &format!("[{},", 30 * index)))
        .collect();
    for mode in [MODES[0], MODES[3], MODES[10]] {
        let cost = |ran: &Ran| (ran.prompts(PromptKind::CleanChips), ran.sent().matches("M6").count());
        let ten = make(mode, &holes.join("; ")).completed();
        assert_eq!(cost(&ten), cost(&make(mode, BORE)), "{mode}");
        assert!((0..10).all(|index| ten.error(&format!("h{index}"), 22.0).abs() < 0.005));
    }
}

#[test]
fn an_air_blast_needs_no_operator() {
    for mode in [MODES[0], MODES[10]] {
        let ran = make(&format!("{mode}; templates.air_blast = \"M83\\nG4 P2000\\nM84\""), BORE).completed();
        assert!(
            ran.prompts(PromptKind::CleanChips) == 0
                && !ran.sent().contains("M0 ")
                && ran.sent().matches("M83").count() == 2
        );
    }
}

#[test]
fn an_early_check_saves_the_part_from_an_oversize_cutter() {
    for mode in [MODES[0], MODES[1], MODES[5]] {
        let ran =
            make(&format!("{mode}; emulator.cutter_error = 0.7"), &format!("{BORE}; early_check = true"))
                .completed();
        assert!(
            ran.measured(MeasuredStage::Rough).len() == 1 && ran.error("bore", 22.0).abs() < 0.005,
            "{mode}"
        );
    }
}

#[test]
fn a_bore_in_the_floor_of_a_counterbore_is_probed_below_that_floor() {
    let hole = BORE.replace("depth = 8", "depth = 16")
        + "; probe_top = true; counterbore = { diameter = 40, depth = 8, tool = 1 }";
    let ran = make(MODES[0], &hole).completed();
    assert!(ran.error("bore", 22.0).abs() < 0.004);
    assert!(ran.events.iter().any(|event| matches!(event, Event::Touch { z, .. } if *z == -14.35)));
}

#[test]
fn a_rectangle_is_corrected_in_length_and_width() {
    let pocket = "[[rectangle]]; name = 'seat'; center = [50, 20]; length = 40; width = 24; corner_radius = 7; depth = 6; size_tolerance = 0.01; tool = 1";
    for mode in [MODES[0], MODES[1], MODES[3], MODES[5], MODES[10], MODES[12]] {
        let [length, width] = make(mode, pocket).completed().true_size("seat").unwrap();
        assert!((length - 40.0).abs() < 0.005 && (width - 24.0).abs() < 0.005, "{mode}: {length} {width}");
    }
    let connection = Connection { auto_answer: false, ..connect(MODES[5]) };
    let task = Task::for_job(
        plan(&connection, &job_text(&format!("{pocket}; verify = false"))),
        &connection,
        None,
        ResumeOffer::Never,
    );
    let mut sizes = ["39.472", "39.472", "23.432", "23.432"].into_iter();
    let ran = follow(task.unwrap(), &connection, |prompt| {
        Some(if prompt.kind == PromptKind::Measurement { sizes.next()?.into() } else { String::new() })
    });
    assert!(
        ran.events
            .iter()
            .any(|event| matches!(event, Event::Compensated { correction: 0.01, correction_y: 0.03, .. }))
    );
}

fn with_logs(machine: &str) -> (Connection, tempfile::TempDir, Request) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("job.toml");
    std::fs::write(
        &path,
        job_text(&BORE.replace("bore", "=<b>ore")).replace("units", "name = 'plate'\nunits"),
    )
    .unwrap();
    (
        Connection { logs: Some(folder.path().join("logs")), ..connect(machine) },
        folder,
        Request::Job(Batch { offer: ResumeOffer::Never, ..Batch::single(path) }),
    )
}

fn carry_out(request: &Request, connection: &Connection) -> Ran {
    follow(request.prepare(connection).unwrap(), connection, |_| None)
}

#[test]
fn a_calibration_finds_the_stylus_and_later_runs_use_it() {
    for mode in [MODES[0], MODES[1], MODES[3]] {
        let truth = "emulator.stylus_error = -0.03; emulator.stylus_offset = [0.02, -0.01]; emulator.probe_delay_ms = 4";
        let (mut connection, _folder, job) =
            with_logs(&format!("{mode}; {truth}; probe.turned_to_mark = true"));
        assert!(carry_out(&job, &connection).error("=<b>ore", 22.0) < -0.03);
        let ring = RingGauge {
            bore: Outline::circle(Point::new(5.0, 5.0), 12.5),
            z: Height(-6.0),
            ..RingGauge::DEFAULT
        };
        let calibration = carry_out(&Request::Calibrate(ring), &connection).completed();
        // The delay is worth 3.3 µm a touch at 50 mm/min.
        let found = |event: &Event| matches!(event, Event::Calibrated(found) if (found.stylus_diameter - 3.9633).abs() < 0.001);
        assert!(calibration.events.iter().any(found), "{mode}");
        let ran = carry_out(&job, &connection).completed();
        assert!(
            ran.error("=<b>ore", 22.0).abs() < 0.004
                && ran.measured(MeasuredStage::Final)[0].center_error.unwrap()[0].abs() < 0.002
        );
        connection.machine.probe.calibration_days = 0;
        assert!(job.prepare(&connection).unwrap().preview.warnings.concat().contains("days old"));
        connection.machine.probe.stylus.0 = 3.0;
        assert!(job.prepare(&connection).unwrap().preview.warnings.concat().contains("is not used"));
    }
}

#[test]
fn a_report_shows_each_part_the_wear_and_no_mix_of_emulated_and_real() {
    let (mut connection, _folder, job) = with_logs("extends = 'emulator'; emulator.wear = 0.006");
    for parts_before in 0..5 {
        connection.parts_already_made = parts_before;
        carry_out(&job, &connection).completed();
    }
    let store = connection.store().unwrap();
    let logs = connection.logs.unwrap();
    let report = Report::read(&store, &Default::default());
    assert_eq!(report.parts.iter().map(|part| part.serial.as_str()).collect::<String>(), "12345");
    assert!(report.parts.iter().all(|part| part.features[0].verdict() == Some(Verdict::Good)));
    let table = report::render_table(&report);
    let page = report::html(&report);
    let rows = String::from_utf8(report::render_csv(&report).unwrap()).unwrap();
    assert!(
        table.contains("EMULATED") && table.contains("Cpk") && table.contains("wear: it has lost 0.02"),
        "{table}"
    );
    assert!(
        page.contains("=&lt;b&gt;ore")
            && !page.contains("<b>")
            && rows.contains(",true,completed,mm,'=<b>ore,22.0000,21.9900,22.0100,")
    );
    let first = &crate::records::log::list_log_paths(&logs)[0];
    let real = std::fs::read_to_string(first).unwrap().replace("\"emulated\":true", "\"emulated\":false");
    std::fs::write(logs.join("real.jsonl"), &real[..real.len() - 20]).unwrap();
    let report = Report::read(&store, &Default::default());
    assert_eq!(
        (report.parts.len(), report.parts[0].outcome, &report.notes[..]),
        (1, None, &["5 emulated runs are left out".to_owned()][..])
    );
    assert_eq!(
        report.parts[0].features[0].verdict(),
        Some(Verdict::Good),
        "a torn last line loses nothing before it"
    );
}
