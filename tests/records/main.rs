//! What one run leaves for the next: calibrations, interrupted parts and serials.
#![cfg(test)]

mod calibrations;
mod copies;
mod folders;
mod jobs;
mod order;
#[cfg(target_os = "linux")]
mod output;
mod paperwork;
mod serials;
#[path = "../support/mod.rs"]
mod support;

use serde_json::Value;
use std::path::{Path, PathBuf};
use support::{Finished, Shop};

fn released(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/release/format-1").join(name)
}

/// A folder with `bore.toml`, a Ø22 ±0.01 bore, and with these machine files.
fn shop(machines: &[(&str, &str)]) -> Shop {
    let shop = Shop::new();
    std::fs::copy(released("bore.toml"), shop.path("bore.toml")).unwrap();
    for (name, text) in machines {
        write_machine(&shop, name, text);
    }
    shop
}

/// `text` is in millimetres, with `; ` for each line end.
fn write_machine(shop: &Shop, name: &str, text: &str) {
    std::fs::create_dir_all(shop.path(name).parent().unwrap()).unwrap();
    shop.write(name, format!("units = 'mm'\n{}", text.replace("; ", "\n")));
}

fn answering(shop: &Shop, command: &str, answers: &str) -> Finished {
    shop.nccell(&command.split(' ').chain(["--json"]).collect::<Vec<_>>(), answers)
}

/// An emulated run that answers itself.
fn emulated(shop: &Shop, command: &str) -> Finished {
    answering(shop, &format!("{command} --emulate --yes"), "").exits(0)
}

fn warnings(ran: &Finished) -> String {
    ran.events("warning").iter().map(|warning| format!("{}\n", warning["text"].as_str().unwrap())).collect()
}

fn serial(ran: &Finished) -> String {
    ran.events("started")[0]["serial"].as_str().unwrap().into()
}

fn report(shop: &Shop, options: &str) -> String {
    shop.nccell(&Vec::from_iter(["report"].into_iter().chain(options.split_whitespace())), "").exits(0).out
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for path in files_in(from) {
        let copy = to.join(path.file_name().unwrap());
        if path.is_dir() {
            copy_folder(&path, &copy);
        } else {
            std::fs::copy(&path, copy).unwrap();
        }
    }
}

/// Rewrites the log of the run that printed `ran`, and returns its path.
fn edit_log(shop: &Shop, ran: &Finished, edit: impl FnOnce(&mut Vec<Value>)) -> PathBuf {
    let path = files_in(&shop.path("logs")).into_iter().find(|path| shop.read(path) == ran.out).unwrap();
    let mut events = ran.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    edit(&mut events);
    std::fs::write(&path, events.iter().map(|event| format!("{event}\n")).collect::<String>()).unwrap();
    path
}

fn forget_all_but_the_logs(shop: &Shop) {
    std::fs::remove_dir_all(shop.path("records-of-logs")).unwrap();
}

/// Makes a log say that its run was of a real machine on this port.
fn make_real(events: &mut [Value], port: &str) {
    events[0]["emulated"] = false.into();
    events[0]["port"] = port.into();
}

fn set_times(events: &mut [Value], time: &str) {
    for event in events {
        event["time"] = time.into();
    }
}
