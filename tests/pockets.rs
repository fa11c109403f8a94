//! Adaptive pockets through the binary: the wire, the comparison, the drawing, and whole runs.
#![cfg(test)]

mod support;

use support::Shop;

const JOB: &str = "\
units = 'mm'
material = 'aluminium'
stock = { min = [-10, -10], max = [70, 70], thickness = 20 }
tool = [{ number = 1, kind = 'end-mill', diameter = 10, flute_length = 22, length = 0, rpm = 6000, feed = 900 }]
";
const POCKET: &str = "\
[[pocket]]
name = 'recess'
outline = [[0, 0], [40, 0], [40, 11], [25, 11], [25, 30], [0, 30]]
depth = 10
strategy = 'adaptive'
";

fn shop() -> Shop {
    let shop = Shop::new();
    shop.write("job.toml", format!("{JOB}{POCKET}"));
    shop
}

#[test]
fn small_blocks_are_slowed_until_the_wire_keeps_up_and_check_says_if_it_cannot() {
    let shop = shop();
    let check = |baud: u32| {
        shop.write("m.toml", format!("extends = 'fanuc'\nlink.baud = {baud}"));
        let arguments = ["check", "job.toml", "--machine", "m.toml", "--json"];
        let seconds = shop.nccell(&arguments, "").exits(0).events("checked")[0]["seconds"].as_f64().unwrap();
        (shop.nccell(&arguments[..4], "").exits(0).out, seconds)
    };
    let (usual, seconds) = check(9600);
    assert!(usual.contains("keeps up at 9600 baud") && usual.contains("10 mm deep, at"), "{usual}");
    assert!(check(38400).1 < seconds - 3.0);
    assert!(check(300).0.contains("at 300 baud the control waits for blocks"));
}

#[test]
fn the_comparison_gives_each_strategy_what_check_gives_it_and_names_the_best() {
    let shop = shop();
    let check = |more: &[&str]| {
        let arguments = [&["check", "job.toml", "--machine", "linuxcnc", "--json"], more].concat();
        shop.nccell(&arguments, "").exits(0).events("checked").remove(0)
    };
    let checked = check(&["--compare"]);
    let trials = checked["comparisons"][0]["trials"].as_array().unwrap();
    let marked = |mark: &str| trials.iter().filter(|trial| trial[mark] == true).collect::<Vec<_>>();
    assert_eq!((trials.len(), marked("chosen").len(), marked("best").len()), (9, 1, 1));
    assert_eq!(
        (&marked("chosen")[0]["strategy"], &marked("chosen")[0]["bytes"]),
        (&"adaptive".into(), &checked["bytes"])
    );
    assert!(trials.iter().all(|trial| trial["seconds"].as_f64() >= marked("best")[0]["seconds"].as_f64()));
    shop.write("job.toml", format!("{JOB}{}", POCKET.replace("'adaptive'", "'contour'\nfeeds = 'constant'")));
    let contour = check(&[]);
    assert_eq!((&trials[0]["seconds"], &trials[0]["peak_load"]), (&contour["seconds"], &1.0.into()));
    assert!(contour.get("comparisons").is_none());
    assert!(shop.nccell(&["check", "example", "--compare"], "").exits(2).err.contains("no pocket"));
}

#[test]
fn the_drawing_colours_the_path_by_load() {
    let shop = shop();
    shop.nccell(&["check", "job.toml", "--svg", "path.svg"], "").exits(0);
    let drawing = shop.read("path.svg");
    let is_used = |colour: &str| !drawing.contains(&format!("d='' fill='none' stroke='{colour}'"));
    assert!(drawing.contains("as a share of its limit") && is_used("#d97706") && !is_used("#dc2626"));
}

#[test]
fn a_fanuc_in_inches_and_grbl_take_every_block() {
    let shop = shop();
    shop.write("job.toml", format!("{JOB}{}", POCKET.replace("depth = 10", "depth = 1")));
    for machine in ["extends = 'fanuc'\ncontrol.units = 'inch'", "extends = 'grbl'"] {
        shop.write("m.toml", machine);
        let ran =
            shop.nccell(&["run", "job.toml", "--machine", "m.toml", "--emulate", "--yes", "--json"], "");
        assert_eq!(ran.exits(0).events("ended")[0]["outcome"], "completed");
    }
}

#[test]
fn a_large_bore_that_was_begun_with_rings_keeps_its_path_check() {
    let shop = Shop::new();
    let bore = "[[hole]]\nname = 'bore'\ncenter = [40, 40]\ndiameter = 52\ndepth = 15\ndiameter_tolerance = 0.01\ntool = 1";
    shop.write("job.toml", format!("{JOB}{bore}"));
    let ran = shop.nccell(&["run", "job.toml", "--emulate", "--yes", "--json"], "").exits(0);
    // What a release that roughed every bore in rings logged for this job.
    assert_eq!(ran.events("started")[0]["path_check"], 1_644_646_569);
    assert!((ran.events("emulated")[0]["diameter"].as_f64().unwrap() - 52.0).abs() < 0.004);
}

#[cfg(unix)]
#[test]
fn the_preview_shows_the_load_and_compares_the_strategies() {
    let shop = shop();
    let mut console = shop.console(&["run", "job.toml", "--emulate"]);
    console.shows("READY").shows("load: none").shows("C compare").press("c");
    console.shows("peak load").shows("this job").press("x").shows("Enter go").press("q");
    assert!(shop.logs().is_empty());
}
