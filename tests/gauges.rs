//! Hand gauges that send their readings: on a port of their own, and as a keyboard.
#![cfg(test)]
#![cfg(unix)]

mod support;

use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Write};
use support::{NCCELL, Shop, Wire, finish};

const JOB: &str = "units = 'mm'\nmaterial = '6061'\n[[tool]]\nnumber = 1\nkind = 'end-mill'\ndiameter = 10\n\
    [[hole]]\nname = 'bore'\ncenter = [0, 0]\ndiameter = '22H7'\ndepth = 6\nmaster = 22\n";

fn shop(probe_keys: &str) -> Shop {
    let shop = Shop::new();
    shop.write("job.toml", JOB);
    let machine = "extends = 'emulator'\nemulator.speed = 10000\n[probe]\nreadback = 'typed'\n";
    shop.write("mill.toml", format!("{machine}{probe_keys}"));
    shop
}

/// Measures the bore with a gauge that sends `lines`, takes the last reading back, and returns the measurement.
fn measured_with(make: &str, lines: [&str; 4]) -> Value {
    let mut gauge = Wire::new();
    let shop = shop(&format!("gauge = '{make}'\ngauge_port = '{}'", gauge.port));
    let arguments = ["measure", "job.toml", "--machine", "mill.toml", "--json"];
    let mut child = shop.command(NCCELL, &arguments).spawn().unwrap();
    let (mut keys, printed) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.as_mut().unwrap()));
    let (mut counts, mut measured) = (Vec::new(), Value::Null);
    for line in printed.lines() {
        let event: Value = serde_json::from_str(&line.unwrap()).unwrap();
        match event["event"].as_str().unwrap() {
            "prompt" if event["needs_answer"] == false => {}
            "prompt" if event["kind"] != "measurement" => writeln!(keys).unwrap(),
            "prompt" if counts.is_empty() => gauge.say((lines.join("\r") + "\r").as_bytes()),
            "gauged" => {
                counts.push(event["readings"].as_array().unwrap().len());
                match counts[..] {
                    [1, 2, 3] => writeln!(keys, "b").unwrap(),
                    [1, 2, 3, 2] => writeln!(keys).unwrap(),
                    _ => {}
                }
            }
            "measured" => measured = json!([event["least"], event["most"]]),
            _ => {}
        }
    }
    finish(child).exits(0);
    measured
}

#[test]
fn each_press_adds_a_reading_and_enter_takes_the_least_and_the_most() {
    for (make, lines) in [
        ("mitutoyo", ["01A+0022.012", "911", "01A+0022.008", "01A+0022.090"]),
        ("sylvac", ["+000.012", "ERR1", " 000.008", "-000.090"]),
        (
            "u-wave",
            ["DT10000+0000022.012M", "ST1000100009233802", "DT10000+0000000.008M", "DT10000+00000.86970I"],
        ),
    ] {
        assert_eq!(measured_with(make, lines), json!([22.008, 22.012]), "{make}");
    }
}

#[test]
fn a_gauge_that_is_not_plugged_in_leaves_the_sizes_to_be_typed() {
    let shop = shop("gauge = 'sylvac'\ngauge_port = 'unplugged'");
    let ran = shop.nccell(&["run", "job.toml", "--machine", "mill.toml", "--yes"], "").exits(0);
    assert!(ran.out.contains("the gauge is not read"));
}

#[test]
fn a_keyboard_gauge_adds_readings_and_only_the_operator_s_enter_goes_on() {
    let shop = shop("");
    let mut console = shop.console(&["measure", "job.toml", "--machine", "mill.toml"]);
    console.shows("READY").press("\r").shows("Size: _");
    console.press("+0.012\r").shows("1 reading").press("-0.090\t").shows("2 readings");
    console.rest().press("b").shows("taken back").press("22.008\r").shows("from 22.0080 to 22.0120");
    assert!(!shop.logs()[0].contains("\"measured\""));
    console.rest().press("\r").shows("the emulated Cycle Start").press("\r").shows("Proven good").press("q");
    assert_eq!(console.ends(), 0);
}
