//! The probe's calibration in force: the last one on record for this machine and this probe.

mod gauged_scale;
mod logged;
mod ring_task;

use super::Connection;
use super::machine_identity::{FileMatch, current_run_location, describe_logged_machine_file, match_file};
use crate::records::event::{Timestamp, now};
use crate::records::gauged_scale::GaugedScaleRecord;
use crate::records::same_machine::SameMachineRecord;
use crate::records::serials::Serials;
use crate::shop::input::{FileLine, Problem};
use crate::shop::machine::{CalibrationTrust, Machine};
use crate::units::Units;
pub use gauged_scale::record_gauged_scale;
pub use logged::CalibrationResult;
use logged::LoggedCalibration;

/// The machine that comes calibrated, so that a first run can be proven, and the `calibrated` event that it comes with.
const CALIBRATED_EMULATOR: &str = "emulator";
pub const EMULATOR_CALIBRATION: &str = include_str!("../../../machines/emulator.calibration.json");
const RECALIBRATE: &str = "run `nccell calibrate`";

pub fn calibrated_machine(connection: &Connection) -> (Machine, Vec<String>) {
    let mut machine = connection.machine.clone();
    let mut warnings = Vec::new();
    let switches = machine.control.family.probe_switches();
    let is_switched = machine.probe.switch.is_some() || !machine.control.templates.probe_start.is_empty();
    if !connection.is_emulated() && !switches.is_empty() && !is_switched {
        let names: String = switches.iter().map(|switch| format!("\"{}\", ", switch.name)).collect();
        let advice = format!("set `wireless` under [probe] to {names}or \"none\" if it needs nothing");
        warnings.push(format!("nothing switches the probe on: {advice}"));
    }
    let records = recorded_calibrations(connection, &mut warnings);
    match choose_calibration(&records, connection, &mut warnings) {
        Some((record, found, trust)) => {
            let trust = trust.min(trust_from_age_and_feed(record, &machine, &mut warnings));
            found.apply_to(&mut machine, record.time, trust);
            apply_gauged_scale(&mut machine, connection, &mut warnings);
        }
        None if !connection.is_user_machine() && machine.name == CALIBRATED_EMULATOR => {
            apply_built_in_calibration(&mut machine);
        }
        None if connection.is_emulated() || !machine.control.templates.vendor_bore_cycle.is_empty() => {}
        None => {
            let source = if machine.probe.stylus_assumed { "a placeholder" } else { "the machine file's" };
            let size = machine.units.length(machine.probe.stylus.0);
            warnings
                .push(format!("the probe is not calibrated, so its size is {source}, {size}: {RECALIBRATE}"));
        }
    }
    (machine, warnings)
}

fn apply_built_in_calibration(machine: &mut Machine) {
    let Ok(logged) = serde_json::from_str(EMULATOR_CALIBRATION) else { return };
    CalibrationResult::from_event(&logged, Units::Mm).apply_to(machine, now(), CalibrationTrust::Full);
    if let Some(calibration) = &mut machine.probe.calibrated {
        calibration.is_built_in = true;
    }
}

/// Puts in force the scale that a gauged part has shown since the calibration, if there is one.
fn apply_gauged_scale(machine: &mut Machine, connection: &Connection, warnings: &mut Vec<String>) {
    let (Some(calibration), Some(store)) = (&mut machine.probe.calibrated, connection.store()) else {
        return;
    };
    match GaugedScaleRecord::read(&store, calibration.time) {
        Ok(Some(scale)) => calibration.scale = Some(scale.to_scale()),
        Ok(None) => {}
        Err(warning) => warnings.push(warning),
    }
}

/// Returns the calibrations that may belong to this machine, oldest first. It first copies into the record store any
/// calibrations and part serial numbers that are only in the logs.
fn recorded_calibrations(connection: &Connection, warnings: &mut Vec<String>) -> Vec<LoggedCalibration> {
    let Some(store) = connection.store() else { return Vec::new() };
    warnings.extend(store.archive_calibrations().err());
    warnings.extend(Serials::copy_logged_serials_to_ledger(&store).err());
    let (mut logs, unreadable) = store.calibrations();
    warnings.extend(unreadable);
    let here = current_run_location(connection);
    logs.retain(|log| {
        let has_this_name = log.start.machine == connection.machine.name;
        let has_this_file = || here.file.is_some() && match_file(&log.start, &here).is_some();
        (has_this_name || has_this_file()) && (log.is_emulated || !connection.is_emulated())
    });
    logs.into_iter().map(LoggedCalibration::from_log).collect()
}

/// Picks the recorded calibration to use, and lowers its trust if it may be another machine's or a later one failed.
fn choose_calibration<'a>(
    records: &'a [LoggedCalibration],
    connection: &Connection,
    warnings: &mut Vec<String>,
) -> Option<(&'a LoggedCalibration, &'a CalibrationResult, CalibrationTrust)> {
    let here = current_run_location(connection);
    let unused = |record: &LoggedCalibration, why: &str| {
        format!("the calibration of {} is not used, since {why}: {RECALIBRATE}", record.date())
    };
    let match_of =
        |record: &'a LoggedCalibration| Some((record, record.check_same_machine(connection, &here).ok()?));
    let matches = Vec::from_iter(records.iter().filter_map(match_of));
    let results = || matches.iter().enumerate().filter(|(_, (record, _))| record.result.is_some());
    let Some((index, (record, evidence))) = results().max_by_key(|(_, (_, evidence))| evidence.file_match)
    else {
        let found = records.iter().filter(|record| record.result.is_some());
        let last = found.max_by_key(|record| record.run_start.machine == connection.machine.name)?;
        warnings.extend(last.check_same_machine(connection, &here).err().map(|why| unused(last, &why)));
        return None;
    };
    let file = |record: &LoggedCalibration| describe_logged_machine_file(&record.run_start, &here);
    if evidence.file_match == FileMatch::Moved && results().any(|(_, (other, _))| file(other) != file(record))
    {
        let why = "several machine files of this name have moved, and it may be another's";
        warnings.push(unused(record, why));
        return None;
    }
    let date = record.date();
    if let Some(key) = record.changed_probe_setting(&connection.machine) {
        warnings.push(format!(
            "{key} has changed since the calibration of {date}, which is not used: {RECALIBRATE}"
        ));
        return None;
    }
    let is_confirmed =
        connection.store().is_some_and(|store| same_machine_record(record.time, connection).is_saved(&store));
    let mut trust = CalibrationTrust::Full;
    if !evidence.differences.is_empty() && !is_confirmed {
        let made = format!("the calibration of {date} was made {}", evidence.differences.join(", "));
        let mut warning = format!("{made}: if that was another machine, {RECALIBRATE}");
        if evidence.may_be_other_machine {
            trust = CalibrationTrust::MaybeOtherMachine;
            warning += ". If it was this one, say so with `nccell calibrate --same-machine`. Until then no size is proven";
        }
        warnings.push(warning);
    }
    if let Some((later, _)) = matches[index + 1..].last() {
        if later.result.is_some() {
            let why = format!("it was made with {}, and this file has its own", file(later));
            warnings.push(unused(later, &why));
        } else {
            trust = CalibrationTrust::Invalidated;
            let cause = format!("the last calibration, of {}, failed", later.date());
            warnings
                .push(format!("{cause}, so the one before it is used: check the probe and {RECALIBRATE}"));
        }
    }
    Some((*record, record.result.as_ref()?, trust))
}

fn same_machine_record(calibrated: Timestamp, connection: &Connection) -> SameMachineRecord {
    SameMachineRecord::new(calibrated, &current_run_location(connection), connection.port_name())
}

/// Records that the operator confirms the current calibration was made on this machine. Returns its time.
pub fn confirm_same_machine(connection: &Connection) -> Result<Timestamp, Problem> {
    connection.address()?;
    let Some((time, store)) = current_calibration_time(connection).zip(connection.store()) else {
        let problem = Problem::new(format!("no calibration is in force for {}", connection.machine.name));
        return Err(problem.help(format!("{RECALIBRATE} without --same-machine")));
    };
    let folder = FileLine::file(store.folder.display());
    let saved = same_machine_record(time, connection).save(&store);
    saved.map(|_| time).map_err(|error| folder.problem(format!("cannot be written: {error}")))
}

/// Rates a calibration by its age and its probing feed. Adds a warning for each reason to calibrate again.
fn trust_from_age_and_feed(
    record: &LoggedCalibration,
    machine: &Machine,
    warnings: &mut Vec<String>,
) -> CalibrationTrust {
    let subject = format!("the probe's calibration of {}", record.date());
    let age = now() - record.time;
    let mut trust = CalibrationTrust::Expired;
    if age.num_hours() < 0 {
        let cause = "is ahead of this PC's clock, so its age is not known";
        warnings.push(format!("{subject} {cause}: set the clock, or {RECALIBRATE}"));
    } else if age.num_days() >= machine.probe.calibration_days.into() {
        warnings.push(format!("{subject} is {} days old: {RECALIBRATE}", age.num_days()));
    } else {
        trust = CalibrationTrust::Full;
    }
    if let Some(found) = &record.result
        && (found.feed.0 - machine.probe.feed.0).abs() > 1e-3
    {
        let feed = machine.units.feed(found.feed);
        warnings.push(format!("the probe was calibrated at {feed}, not at this feed: {RECALIBRATE}"));
        trust = CalibrationTrust::Invalidated;
    }
    trust
}

/// Returns the date and time of the calibration that this machine would use now.
pub fn current_calibration_time(connection: &Connection) -> Option<Timestamp> {
    calibrated_machine(connection).0.probe.calibrated?.recorded_time()
}
