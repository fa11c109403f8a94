//! Picking the parts of a report, and the papers that a customer gets.

use super::Shop;

const PLATE: &str = "units = 'mm'\nmaterial = '6061'\ntemperature = 20\npart_number = 'P<1>'\nrevision = 'C'\n\
    [[tool]]\nnumber = 1\nkind = 'end-mill'\ndiameter = 10\n\
    [[hole]]\nname = 'A'\ncenter = [0, 0]\ndiameter = '22H7'\ndepth = 6\nballoon = 11\nposition_tolerance = 0.1\n\
    [[hole]]\nname = 'B'\ncenter = [40, 0]\ndiameter = '25 ±0.2'\ndepth = 3\n";

/// Parts 1 and 2 of one customer's plate, in lots 7 and 8, and one part of another customer's.
fn shop_with_parts() -> Shop {
    let shop = Shop::new();
    for customer in ["acme", "zenith"] {
        shop.write(&format!("{customer}.toml"), format!("customer = '{customer}'\n{PLATE}"));
    }
    for (job, lot) in [("acme.toml", "7"), ("acme.toml", "8"), ("zenith.toml", "9")] {
        shop.nccell(&["run", job, "--yes", "--lot", lot, "--operator", "=shift 2"], "").exits(0);
    }
    shop
}

#[test]
fn a_report_is_of_the_parts_that_are_picked_and_of_one_customer() {
    let shop = shop_with_parts();
    shop.nccell(&["measure", "acme.toml", "--serial", "1", "--yes"], "").exits(0);
    let today = chrono::Local::now().date_naive();
    let [yesterday, tomorrow] = [today.pred_opt(), today.succ_opt()].map(|day| day.unwrap().to_string());
    for (flags, lots) in [
        (&["--lot", "7"][..], "77"),
        (&["--job", "acme", "--serial", "2"], "8"),
        (&["--customer", "zenith"], "9"),
        (&["--all-customers", "--since", &yesterday, "--until", &tomorrow], "7897"),
    ] {
        shop.nccell(&[&["report", "--csv", "out.csv"], flags].concat(), "").exits(0);
        let table = shop.read("out.csv");
        let sizes = table.lines().map(|row| Vec::from_iter(row.split(','))).filter(|cells| cells[7] == "A");
        assert_eq!(String::from_iter(sizes.map(|cells| cells[28])), lots, "{flags:?}");
        assert!(table.contains(",'=shift 2,") && table.contains(",A position,"));
    }
    for flags in
        [&[][..], &["--since", &tomorrow], &["--until", "31-01-27"], &["--all-customers", "--qif", "q"]]
    {
        shop.nccell(&[&["report", "--html", "mixed.html"], flags].concat(), "").exits(2);
        assert!(!shop.path("mixed.html").exists());
    }
}

#[test]
fn a_first_article_and_a_qif_document_say_no_more_than_was_measured() {
    let shop = shop_with_parts();
    shop.nccell(&["report", "--job", "acme", "--first-article", "first.html", "--qif", "all.qif"], "")
        .exits(0);
    let page = shop.read("first.html");
    for text in ["P&lt;1&gt;", "Lot</small>7<", "<td>11</td><td>A</td>", "not measured", "Not complete: 2 of"]
    {
        assert!(page.contains(text), "{text}");
    }
    let document = shop.read("all.qif");
    let counts =
        ["Enum>PASS<", "Enum>NOT_ANALYZED<", "Enum>UNKNOWN<", "<DiameterCharacteristicItem ", "P&lt;1&gt;"];
    assert_eq!(counts.map(|text| document.matches(text).count()), [4, 2, 4, 2, 1]);
}

#[test]
fn no_later_measurement_or_filter_hides_a_failure() {
    let shop = Shop::new();
    shop.write("plate.toml", PLATE);
    shop.write("off.toml", "extends = 'emulator'\nunits = 'mm'\nemulator.center_error = [0.15, 0]");
    shop.write("large.toml", "extends = 'emulator'\nunits = 'mm'\nemulator.existing_error = 0.05");
    shop.write("hand.toml", "extends = 'emulator'\nprobe.readback = 'typed'");
    let parts_that_fail = |lot: &str| {
        shop.nccell(&["report", "--lot", lot, "--qif", "lot.qif"], "").exits(0);
        shop.read("lot.qif").matches("<Status><InspectionStatusEnum>FAIL").count()
    };
    let nccell = |command: &str| shop.nccell(&Vec::from_iter(command.split(' ')), "\nq\n");
    nccell("run plate.toml --yes --lot A --serial 1 --machine off.toml").exits(1);
    nccell("run plate.toml --yes --lot B --serial 1").exits(0);
    nccell("run plate.toml --yes --lot B --serial 2").exits(0);
    // A gauge shows no position, and a measurement that is given up shows nothing.
    nccell("measure plate.toml --yes --lot A --serial 1 --machine hand.toml").exits(0);
    nccell("measure plate.toml --lot A --serial 1 --machine hand.toml").exits(1);
    assert_eq!(["A", "B"].map(parts_that_fail), [1, 0]);
    nccell("measure plate.toml --yes --lot returned --serial 2 --machine large.toml").exits(1);
    assert_eq!(["B", "returned"].map(parts_that_fail), [1, 1]);
}

#[cfg(unix)]
#[test]
fn the_console_asks_only_for_the_details_that_the_shop_keeps() {
    let shop = Shop::new();
    shop.write("mill.toml", "extends = 'emulator'\nemulator.speed = 10000\npaperwork.lot = true");
    let mut console = shop.console(&["run", "example", "--machine", "mill.toml", "--yes"]);
    assert!(!console.shows("For the paperwork").screen().contains("operator"));
    console.press("WO-5").press("\r").shows("READY").press("\r").shows("DONE").press("q");
    assert_eq!(console.ends(), 0);
    assert!(shop.logs()[0].contains("\"lot\":\"WO-5\""));
}

#[test]
fn a_ring_s_certificate_is_taken_in_either_unit_and_not_as_microns() {
    let shop = Shop::new();
    shop.write("inch.toml", "extends = 'emulator'\nunits = 'inch'");
    for (machine, given, code) in [("worn", "0.0006", 0), ("inch.toml", "0.00004", 0), ("worn", "0.6", 2)] {
        shop.nccell(&["calibrate", "--yes", "--machine", machine, "--certificate", given], "").exits(code);
    }
}

#[test]
fn the_first_run_has_no_warning_and_is_proven() {
    let ran = Shop::new().nccell(&["run", "example", "--yes", "--json"], "").exits(0);
    assert!(ran.events("warning").is_empty() && ran.events("judged")[0]["proven"] == true);
}
