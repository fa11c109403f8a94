//! The real binary in a pty, from first key to last screen.
#![cfg(test)]
#![cfg(unix)]

mod support;

use support::Shop;

fn shop() -> Shop {
    let shop = Shop::new();
    shop.write("fast.toml", "extends = 'emulator'\nemulator.speed = 300");
    shop.write("slow.toml", "extends = 'emulator'\nemulator.speed = 0.1");
    shop
}

#[test]
fn the_example_is_picked_cut_probed_corrected_and_logged() {
    let shop = shop();
    let mut console = shop.console(&["--machine", "fast.toml"]);
    console.shows("> example").press("\r").shows("READY").shows("T1, 10 mm end-mill").shows("X 12 to 68");
    assert!(shop.logs().is_empty(), "nothing starts before the operator says go");
    console
        .hold_down("\r")
        .shows("clean chips and coolant out of bore")
        .press("?")
        .shows("EMERGENCY STOP")
        .press("x");
    assert!(!shop.logs()[0].contains("\"measured\""));
    for (rows, columns) in [(3, 9), (1, 1), (50, 160), (24, 80)] {
        console.press("\t").resize(rows, columns);
    }
    console.press("\t").shows("WAITING FOR YOU").press("\r").shows("21.44").shows("+0.02").shows("6.02");
    console.shows("Enter: the emulated Cycle Start").press("\r").shows("DONE").shows("good").press("q");
    assert_eq!(console.ends(), 0);
    assert!(shop.logs()[0].contains("\"outcome\":\"completed\""));
}

#[test]
fn a_safe_stop_shows_its_cause_and_recovery_and_exits_1() {
    let shop = shop();
    shop.write("faulty.toml", "extends = 'fast.toml'\nemulator.fault = 'probe-miss'");
    let mut console = shop.console(&["run", "example", "--machine", "faulty.toml", "--yes"]);
    console
        .shows("READY")
        .press("\r")
        .shows("FAILED")
        .shows("touched nothing")
        .shows("trips by hand")
        .press("q");
    assert_eq!(console.ends(), 1);
}

#[test]
fn hold_stop_and_a_signal_each_do_what_they_say() {
    let shop = shop();
    let mut console = shop.console(&["run", "example", "--machine", "slow.toml"]);
    console
        .shows("READY")
        .press("\r")
        .shows("RUNNING")
        .press(" ")
        .shows("runs on through its buffer")
        .press(" ")
        .shows("RUNNING");
    console
        .press("s")
        .shows("STOPPED")
        .press("\r")
        .shows("> example")
        .press("\r")
        .shows("READY")
        .press("\r")
        .shows("RUNNING");
    shop.signal("TERM", console.child.process_id().unwrap());
    assert_eq!(console.ends(), 1);
    assert!(shop.logs().iter().all(|log| log.contains("\"outcome\":\"stopped\"")) && shop.logs().len() == 2);
}

#[test]
fn a_size_is_typed_with_a_comma() {
    let shop = shop();
    shop.write("typed.toml", "extends = 'fast.toml'\nprobe.readback = 'typed'");
    let mut console = shop.console(&["run", "example", "--machine", "typed.toml"]);
    console
        .shows("READY")
        .press("\r")
        .shows("Size: _")
        .press("21,439\x7f")
        .shows("Size: 21,43_")
        .press("\r")
        .shows("heavier than planned")
        .press("21.4")
        .press("3")
        .press("\r")
        .shows("+0.0310");
}

#[test]
fn a_program_is_restarted_at_a_tool_change_after_its_lead_in_is_shown() {
    let shop = shop();
    shop.write(
        "p.nc",
        "G21\nT1 M6\nG0 X1. Y1.\nG43 H1 Z9.\nG91 G28 Z0\nG90\nT2 M6 (\x1b[2JDRILL)\nG0 X2. Y2.\nM30\n",
    );
    let mut console = shop.console(&["send", "p.nc", "--machine", "fast.toml"]);
    console
        .shows("READY")
        .press("l")
        .shows("Restart at line")
        .press("\x1b[B")
        .shows(">       7  tool change to T2 \\u{1b}[2JDRILL")
        .press("\r");
    console.shows("line 7: T2 M6 (\\u{1b}[2JDRILL)").press("l").shows("Restart at line");
    console.press("t1\r").shows("line 2: T1 M6").press("l").shows("Restart at line").press("2j drill\r");
    console.shows("at line 7, after these blocks").shows("G91 G28 Z0.").press("\r").shows("DONE").press("q");
    assert_eq!(console.ends(), 0);
}

#[test]
fn one_console_runs_two_machines_each_with_its_queue() {
    let shop = shop();
    let mut console = shop.console(&["--machine", "slow.toml", "--machine", "fast.toml"]);
    console.shows("> example").press("\r").shows("READY").press("\r").shows("RUNNING").press("a").press("\r");
    console
        .press("a")
        .press("\t")
        .press("\x1b[B")
        .press("\t")
        .press("\r")
        .shows("fast ·")
        .press("\r")
        .shows("WAITING FOR YOU")
        .press("o")
        .shows("ALL MACHINES");
    let screen = console.screen();
    let row = |screen: &str, name| screen.lines().find(|line| line.contains(name)).unwrap().to_owned();
    assert!(
        row(&screen, "slow").contains("RUNNING")
            && row(&screen, "slow").trim_end_matches([' ', '│']).ends_with(" 1"),
        "{screen}"
    );
    assert!(row(&screen, "fast").contains("WAITING FOR YOU"));
    console.press("q").shows("Stop it and quit?").press("y");
    assert_eq!(console.ends(), 1);
}

#[test]
fn a_killed_run_is_offered_again_and_needs_its_own_key() {
    let shop = shop();
    let mut console = shop.console(&["run", "example", "--machine", "fast.toml"]);
    console.shows("READY").press("\r").shows("WAITING FOR YOU").press("\r").shows("+0.02");
    shop.signal("KILL", console.child.process_id().unwrap());
    console.child.wait().unwrap();
    let mut console = shop.console(&["run", "example", "--machine", "fast.toml", "--yes"]);
    console
        .shows("interrupted")
        .press("\r")
        .press("")
        .shows("Y go on with this part")
        .press("y")
        .shows("DONE")
        .shows("good");
    assert!(shop.logs()[1].contains("\"recalled\":true") && !shop.logs()[1].contains("ROUGH"));
}

#[test]
fn a_grbl_machine_is_jogged_zeroed_and_sent_a_typed_command() {
    let shop = shop();
    let mut console = shop.console(&["--machine", "grbl", "--emulate"]);
    console
        .shows("> example")
        .press("j")
        .shows("READY")
        .press("\r")
        .shows("X    300.000")
        .press("x")
        .shows("X      0.000")
        .shows("Idle");
    console
        .press_each("]]")
        .shows("Step 1 mm")
        .press("\x1b[D")
        .shows("X     -1.000")
        .shows("Idle")
        .press(":")
        .shows("Command: _")
        .press("g81 s5")
        .press("\r")
        .shows("`G81 S5` with error 20");
    console.press("s").shows("DONE").press("q");
    assert_eq!(console.ends(), 0);
}

#[test]
fn a_grbls_port_stays_open_from_set_up_to_cut_and_a_tool_is_jogged_and_touched_off() {
    let shop = Shop::new();
    shop.write("m.toml", "extends = 'grbl'\nemulator.speed = 100\ncontrol.touch_off = true");
    shop.write("p.nc", "G21 G90 G0 Z5\nT2 M6\nG0 Z3\nM30");
    let (_emulator, ports) = shop.emulate(&["--machine", "m.toml"], 1);
    let machine = ["--machine", "m.toml", "--port", &ports[0]];
    let mut console = shop.console(&machine);
    console.shows("> example").press("j").shows("READY").press("\r").shows("Idle");
    console.press_each("]]]").shows("Step 10 mm").press("s").shows("DONE").press("\r").shows("PICK A JOB");
    assert!(shop.nccell(&[&["send", "p.nc"][..], &machine].concat(), "\n").exits(2).err.contains("busy"));
    console.press("\x1b[B").shows("> p.nc").press("\r").shows("READY").press("\r").shows("load T2");
    console.press("\r").shows("has not been touched off").shows("Z     30.000");
    console.press("\x1b[6~").shows("Z     20.000").press("t").shows("It is 20 mm longer");
    console.press("\r").shows("DONE").press("q");
    assert_eq!(console.ends(), 0);
    assert!(shop.logs().concat().contains("G43.1 Z20"));
}

#[test]
fn a_terminal_that_hangs_up_stops_the_run_and_ends_the_console() {
    let shop = shop();
    let mut console = shop.console(&["run", "example", "--machine", "slow.toml"]);
    console.shows("READY").press("\r").shows("RUNNING");
    assert_eq!(console.hang_up(), 1);
    assert!(shop.logs()[0].contains("\"outcome\":\"stopped\""));
}

#[test]
fn a_worn_mill_is_calibrated_and_its_wall_is_shown_before_and_after() {
    let shop = shop();
    shop.write("old.toml", "extends = 'worn'\nemulator.speed = 10000");
    let mut console = shop.console(&["--machine", "old.toml", "--yes"]);
    console
        .shows("> example")
        .press("c")
        .shows("READY")
        .press("\r")
        .shows("- the backlash that the probe can see");
    console.shows("DONE").press("\r").shows("> example").press("\r").shows("calibrated 2").press("\r");
    console
        .shows("[──●──] good")
        .resize(50, 160)
        .shows("Wall of bore")
        .shows("before the finish")
        .shows("finished")
        .press("q");
    assert_eq!(console.ends(), 0);
    shop.nccell(&["report", "--html", "r.html"], "").exits(0);
    assert_eq!(shop.read("r.html").matches("<figure>").count(), 2);
}

#[test]
fn a_bore_that_is_out_of_round_is_shown_and_its_verdict_is_not_proven() {
    let shop = shop();
    shop.write("chip.toml", "extends = 'fast.toml'\nemulator.fault = 'stuck-chip'");
    let mut console = shop.console(&["run", "example", "--machine", "chip.toml"]);
    console
        .shows("READY")
        .press("\r")
        .shows("clean chips and coolant")
        .press("\r")
        .shows("as if a chip")
        .press("\r");
    console.shows("F: finish   G: gauge").shows("Wall of bore").press("\r").shows("FAILED").press("q");
    assert_eq!(console.ends(), 1);
    let mut console = shop.console(&["run", "example", "--machine", "fast.toml", "--yes", "--new-part"]);
    console
        .shows("cannot be proven")
        .press("\r")
        .shows("DONE, NOT PROVEN")
        .shows("nccell calibrate")
        .press("q");
    assert_eq!(console.ends(), 0);
    assert!(shop.nccell(&["report"], "").exits(0).out.contains("good, not proven"));
}

#[test]
fn the_preview_shows_the_calibration_in_force() {
    let shop = shop();
    shop.console(&["run", "example"]).shows("probe      T20, calibrated as it comes");
    shop.nccell(&["calibrate", "--yes"], "").exits(0);
    shop.console(&["run", "example"]).shows("probe      T20, calibrated 2").shows("on emulator: stylus 3.99");
}

#[test]
fn no_panel_dialog_or_other_screen_hides_that_the_machine_runs_on() {
    let shop = shop();
    let mut console = shop.console(&["run", "example", "--machine", "fast.toml"]);
    console.shows("READY").press("\r").shows("clean chips and coolant out of bore");
    console.press(" ").shows("Sending is held").shows("Enter: the emulated Cycle Start");
    console.press("?").shows("EMERGENCY STOP").shows("fast: Sending is held").press("x");
    console.press_each("\t\ts").shows("STOPPED").shows("The machine runs on through what it was sent");
    for panel in ["Holes", "Log", "Path"] {
        console.press("\t").shows(panel);
        assert!(console.screen().contains("The machine runs on through"), "{}", console.screen());
    }
    let warning = "fast: The run has ended early, but the machine runs on";
    console.press("o").shows("ALL MACHINES").shows(warning).press("a").shows("PICK A JOB").shows(warning);
    console.press("\r").shows("STOPPED").shows("The machine runs on through").press("\r").shows("READY");
}

#[test]
fn after_a_hold_the_display_waits_at_the_stop_where_the_machine_does() {
    let shop = shop();
    shop.write("brisk.toml", "extends = 'emulator'\nemulator.speed = 40");
    let mut console = shop.console(&["run", "example", "--machine", "brisk.toml"]);
    console.shows("READY").press("\r").shows("drill √").type_now(" ").shows("Sending is held");
    console
        .press(" ")
        .shows("Enter: the emulated Cycle Start")
        .press_each("\t\t")
        .shows("now  M0 (CLEAN CHIPS");
}

#[test]
fn two_machines_that_previewed_one_serial_do_not_both_get_it() {
    let shop = shop();
    let mut console = shop.console(&["run", "example", "--machine", "slow.toml"]);
    console.shows("part       1");
    shop.nccell(&["run", "example", "--yes"], "").exits(0);
    console.press("\r").shows("RUNNING").press("\t").shows("WARNING    this is part 2, not 1");
}

#[test]
fn work_that_follows_a_tape_is_not_shown_without_a_warning_that_the_machine_runs_on() {
    let shop = shop();
    let mut wire = support::Wire::new();
    shop.write("p.nc", "G21\nG0 X0 Y0\nG1 X100. F10.\nM0\nM30");
    let mut console = shop.console(&["send", "p.nc", "--machine", "fanuc", "--port", &wire.port]);
    console.shows("READY").press("\r").shows("WAITING FOR THE CONTROL");
    wire.say(b"\x11");
    console.shows("DONE SENDING").shows("may still be running").shows("press Cycle Start");
    console.press("\r").shows("> example").press("\r").shows("Clamp the stock").shows("Keep clear");
}

#[test]
fn a_stopped_part_is_gone_on_with_and_a_stopped_program_offers_its_line() {
    let shop = shop();
    let mut console = shop.console(&["run", "example", "--machine", "fast.toml"]);
    console.shows("READY").press("\r").shows("WAITING FOR YOU").press("\r").shows("+0.02").press("s");
    console.shows("R resume part").press("r").shows("Y go on with this part");
    let mut console = shop.console(&["send", &support::example("housing.nc"), "--machine", "slow.toml"]);
    console.shows("READY").press("\r").shows("sent 15").press("s").shows("--from-line");
    let screen = console.screen().replace('│', " ");
    let line = screen.split("--from-line").nth(1).unwrap().split(',').next().unwrap().trim();
    console.press("l").shows(&format!("Restart at line: {line}_")).press("N4410").shows("line: N4410_");
    console.press("x\r").shows("line: N4410X_").shows("give a line of the file");
    console.press("\x7f\r").shows("no block is numbered N4410");
}
