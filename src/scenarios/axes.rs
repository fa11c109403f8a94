//! The errors of the machine's own axes, and the run-out of a probe that is not oriented.

use super::shop::Shop;
use super::*;
use crate::geometry::Outline;
use crate::task::record_gauged_scale;

const BORE_47: &str = "[[hole]]; name = 'bore'; center = [30, 40]; diameter = 47; depth = 8; diameter_tolerance = 'H7'; tool = 1";
const LONG_STEPS: &str = "emulator.x_scale_ppm = 1000; emulator.y_scale_ppm = 1000";

fn shop(machine: &str) -> Shop {
    Shop::new(machine, "").with("job.toml", &format!("temperature = 20\n{}", job_text(BORE_47)))
}

fn holds_47_h7(ran: &Ran) -> bool {
    let (least, most) = ran.true_range("bore", 47.0);
    least >= 0.0 && most <= 0.025
}

fn second_ring(diameter: f64) -> RingGauge {
    RingGauge {
        bore: Outline::circle(Point::default(), diameter / 2.0),
        is_second: true,
        ..RingGauge::DEFAULT
    }
}

#[test]
fn a_hobby_mill_proves_no_close_fit_far_from_its_ring_until_its_accuracy_is_known() {
    let ran = shop(&format!("extends = 'grbl'; {LONG_STEPS}")).calibrated().run();
    assert!(!holds_47_h7(&ran) && !ran.is_proven_good("bore"));
    assert!(ran.judged("bore").advice.contains("`accuracy`"));
    assert!(shop("extends = 'grbl'; limits.accuracy = 0.01").calibrated().run().is_proven_good("bore"));
}

#[test]
fn a_ring_that_reads_oval_is_warned_of_and_outweighs_the_accuracy_that_is_claimed() {
    let shop = shop("extends = 'emulator'; limits.accuracy = 0.005; emulator.x_scale_ppm = 2000");
    assert!(calibrate_in(RingGauge::DEFAULT, &shop.connection).warnings().contains("oval"));
    let ran = shop.run();
    assert!(!holds_47_h7(&ran) && !ran.is_proven_good("bore"));
    assert_eq!(calibrate_in(RingGauge::DEFAULT, &connect("extends = 'worn'")).warnings(), "");
}

#[test]
fn a_second_ring_corrects_for_scale_and_squareness() {
    for errors in [LONG_STEPS, "emulator.x_scale_ppm = 2000", "emulator.out_of_square_ppm = 1000"] {
        let shop = shop(&format!("extends = 'grbl'; {errors}"));
        assert!(Request::Calibrate(second_ring(75.0)).prepare(&shop.connection).is_err());
        let shop = shop.calibrated();
        assert!(Request::Calibrate(second_ring(30.0)).prepare(&shop.connection).is_err());
        calibrate_in(second_ring(75.0), &shop.connection).completed();
        let ran = shop.run().completed();
        assert!(holds_47_h7(&ran) && ran.is_proven_good("bore"), "{errors}: {:?}", ran.judged("bore"));
    }
}

#[test]
fn a_first_part_that_is_gauged_by_hand_corrects_the_next() {
    let shop = shop(&format!("extends = 'grbl'; {LONG_STEPS}")).calibrated();
    assert!(record_gauged_scale(&shop.connection, 47.03, None).is_err());
    let gauged = shop.run().true_size("bore").unwrap()[0];
    assert!(record_gauged_scale(&shop.connection, gauged + 0.3, None).is_err());
    record_gauged_scale(&shop.connection, gauged, None).unwrap();
    let second = shop.run().completed();
    assert!(holds_47_h7(&second) && second.is_proven_good("bore"), "{:?}", second.judged("bore"));
    assert!(record_gauged_scale(&shop.connection, 46.98, None).is_err());
    // Gauging a part that was corrected already must not undo the correction.
    record_gauged_scale(&shop.connection, second.true_size("bore").unwrap()[0], Some("bore")).unwrap();
    assert!(holds_47_h7(&shop.run()));
}

#[test]
fn a_certificate_for_the_ring_lessens_the_uncertainty() {
    let uncertainty = |certificate| {
        let shop = shop("extends = 'emulator'; limits.accuracy = 0.002");
        calibrate_in(RingGauge { certificate, ..RingGauge::DEFAULT }, &shop.connection);
        shop.run().judged("bore").uncertainty.unwrap()
    };
    let ladder = [Some(0.0003), None, Some(0.004)].map(uncertainty);
    assert!(ladder.is_sorted_by(|a, b| a + 0.0001 < *b), "{ladder:?}");
}

#[test]
fn uneven_screws_and_coarse_steps_are_not_taken_for_a_chip_nor_proven_away() {
    for errors in ["screw_error = 0.002", "screw_error = 0.006", "motor_step = 0.0125"] {
        for seed in 0..8 {
            let machine = format!("extends = 'emulator'; emulator.seed = {seed}; emulator.{errors}");
            let bore = H7.replace("[30, 40]", &format!("[{}, 40]", 30.0 + 0.63 * f64::from(seed)));
            let ran = make_calibrated(&machine, &bore);
            assert!(ran.rejections() == 0 && !ran.end().2.contains("chip"), "{machine}: {}", ran.end().2);
            assert!(ran.holds_h7() || !ran.is_proven_good("bore"), "{machine}");
        }
    }
}

#[test]
fn a_probe_that_is_not_oriented_keeps_no_offset() {
    let offset = |machine: &str| {
        let connection = connect(&format!("extends = 'grbl'; emulator.run_out = 0.025{machine}"));
        calibrated_plan(&connection, &job_text(H7)).machine.probe.offset.length()
    };
    assert_eq!(offset(""), 0.0);
    assert!((offset("; probe.turned_to_mark = true") - 0.025).abs() < 0.002);
}
