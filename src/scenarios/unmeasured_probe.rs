//! A probe whose length nobody has given, on a control with no tool table.

use super::*;
use crate::run::RingGauge;
use crate::units::{Height, Units};

/// The rapids between each loading of the probe and its descent into the hole.
fn rapids_on_the_way_in(ran: &Ran) -> Vec<String> {
    let sent = ran.sent();
    let after_loading = sent.split("\nT20\n").skip(1);
    let way_in =
        after_loading.flat_map(|blocks| blocks.lines().take_while(|block| !block.starts_with("G38.3 Z-")));
    way_in.filter(|block| block.starts_with("G0")).map(Into::into).collect()
}

#[test]
fn it_makes_no_rapid_on_its_way_in_unless_a_shops_file_gives_its_length() {
    let unstated = make("extends = 'grbl'", BORE).completed();
    assert!(unstated.sent().contains("\nT20\n") && rapids_on_the_way_in(&unstated).is_empty());
    assert!(unstated.error("bore", 22.0).abs() < 0.004);
    let stated = make("extends = 'grbl'; probe.length = 0", BORE).completed();
    assert!(rapids_on_the_way_in(&stated).contains(&"G0 Z10.".into()));
    let asks = |ran: &Ran| {
        ran.events
            .iter()
            .any(|event| matches!(event, Event::Warning { text } if text.contains("`length` under [probe]")))
    };
    assert!(asks(&unstated) && !asks(&stated));
}

#[test]
fn nor_in_a_calibration() {
    let connection = connect("extends = 'grbl'");
    let ring = RingGauge { z: Height(-6.0), ..RingGauge::DEFAULT };
    let ran =
        follow(Task::calibrate(ring, Units::Mm, &connection).unwrap(), &connection, |_| None).completed();
    assert!(rapids_on_the_way_in(&ran).is_empty());
}

#[test]
fn a_long_one_stops_at_its_first_touch_and_goes_no_lower() {
    for (longer, keys) in [(25, ""), (25, "; probe_top = true"), (60, "")] {
        let machine = format!("extends = 'grbl'; emulator.probe_length_error = {longer}");
        let ran = make(&machine, &format!("{BORE}{keys}"));
        let (outcome, _, cause) = ran.end();
        assert!(
            outcome == RunOutcome::Failed && cause.contains("length") && !cause.contains("crash"),
            "{cause}"
        );
        let sent = ran.sent();
        let rapids = sent.split("\nT20\n").nth(1).unwrap().lines().filter(|block| block.starts_with("G0"));
        assert!(rapids.into_iter().all(|block| block == "G0 Z30." && longer < 30), "{sent}");
    }
}
