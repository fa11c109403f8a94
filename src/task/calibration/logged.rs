//! One calibration on record, and whether it is of this machine and this probe.

use crate::geometry::Point;
use crate::records::event::{Calibrated, Event, LoggedScale, RunLocation, RunStart, Timestamp};
use crate::records::log::Log;
use crate::shop::input::Document;
use crate::shop::machine::{
    AxisScale, CalibrationRing, CalibrationTrust, DirectionalErrors, Emulation, Machine, ProbeCalibration,
};
use crate::task::Connection;
use crate::task::machine_identity::{self, FileMatch, is_same_port, logged_machine_file};
use crate::units::{Diameter, Feed, Units};

/// Two lengths from machine files that are this close, in mm, differ only by the rounding of their units.
const UNIT_ROUNDING_MM: f64 = 1e-5;
/// If the probe's length changes by more than this many mm, the stylus is taken to have been replaced.
const MAX_PROBE_LENGTH_CHANGE_MM: f64 = 1.0;

/// The ripple of a sound mill's screws in mm, which is assumed for a calibration by a release that did not measure it.
const USUAL_RIPPLE_MM: f64 = 0.0005;

/// One calibration run, as its log records it.
pub struct LoggedCalibration {
    pub run_start: RunStart,
    pub time: Timestamp,
    /// What the calibration measured. None if it failed.
    pub result: Option<CalibrationResult>,
    pub emulated: bool,
    /// The machine as its files described it at the time. None if those files no longer parse.
    machine: Option<Machine>,
}

/// What a calibration measured of the probe.
pub struct CalibrationResult {
    stylus: Diameter,
    stylus_offset: Point,
    pub feed: Feed,
    directional_errors: Option<DirectionalErrors>,
    latch_delay_seconds: Option<f64>,
    /// The probe was at its fixed angle during the calibration.
    was_oriented: bool,
    ring: CalibrationRing,
    scale: Option<AxisScale>,
}

impl CalibrationResult {
    pub fn from_event(logged: &Calibrated, units: Units) -> CalibrationResult {
        let mm = |value| units.to_mm(value);
        let directions = logged.by_direction.as_ref();
        CalibrationResult {
            stylus: Diameter(mm(logged.stylus_diameter)),
            stylus_offset: Point::from_record(logged.stylus_offset, units),
            feed: Feed(mm(logged.feed)),
            directional_errors: directions.map(|ring| DirectionalErrors {
                corrections: ring.corrections.map(mm),
                backlash: Point::from_record(ring.backlash, units),
                repeatability: mm(ring.repeatability),
                ripple: ring.ripple.map_or(USUAL_RIPPLE_MM, mm),
            }),
            latch_delay_seconds: logged.delay_ms.map(|ms| ms / 1000.0),
            was_oriented: directions.is_some_and(|ring| ring.oriented),
            ring: CalibrationRing {
                diameter: logged.ring.map(mm),
                certificate: logged.certificate.map(mm),
                oval: logged.oval.map_or(0.0, mm),
            },
            scale: logged.scale.map(LoggedScale::to_scale),
        }
    }

    pub fn apply_to(&self, machine: &mut Machine, time: Timestamp, trust: CalibrationTrust) {
        let mut by_direction = self.directional_errors.clone();
        // A ring that was not centred with an indicator leaves the machine file's offset in the log.
        let shift = self.stylus_offset.distance(machine.probe.offset);
        let mut run_out = (shift > UNIT_ROUNDING_MM).then_some(shift);
        if self.was_oriented && machine.orients_probe() {
            machine.probe.offset = self.stylus_offset;
            run_out = run_out.and(Some(0.0));
        } else if by_direction.is_none() && machine.orients_probe() {
            // Release f91b307 logged no angle. Its offset stays in force, and may be wrong by twice itself.
            machine.probe.offset = self.stylus_offset;
            run_out = run_out.map(|shift| 2.0 * shift);
        } else {
            // The run-out turns with the probe, so correcting for it at another angle could double it.
            by_direction = by_direction.map(DirectionalErrors::with_opposites_averaged);
        }
        machine.probe.stylus = self.stylus;
        machine.probe.calibrated = Some(ProbeCalibration {
            time,
            directional_errors: by_direction,
            latch_delay_seconds: self.latch_delay_seconds,
            trust,
            ring: self.ring,
            run_out,
            scale: self.scale,
            is_built_in: false,
        });
    }
}

/// The evidence that a calibration was made on this machine.
pub struct SameMachineEvidence {
    pub file_match: FileMatch,
    /// The differences in file or port that suggest another machine, each as a phrase for a warning.
    pub differences: Vec<String>,
    /// The calibration could be that of a second machine, set up by copying this one's files.
    pub may_be_other_machine: bool,
}

impl LoggedCalibration {
    pub fn from_log(log: Log) -> LoggedCalibration {
        let result = log.events.iter().find_map(|stamped| match &stamped.event {
            Event::Calibrated(logged) => Some((stamped.time, logged)),
            _ => None,
        });
        let documents = log.start.files.iter().map(|file| Document::new(&file.name, &file.text));
        LoggedCalibration {
            time: result.map_or(log.start_time, |(time, _)| time),
            result: result.map(|(_, logged)| CalibrationResult::from_event(logged, log.start.units)),
            emulated: log.is_emulated,
            machine: Machine::from_logged_files(documents).ok(),
            run_start: log.start,
        }
    }

    pub fn date(&self) -> String {
        self.time.format("%Y-%m-%d").to_string()
    }

    /// The evidence that this calibration is of this machine and probe, or else the reason that it is not.
    pub fn check_same_machine(
        &self,
        connection: &Connection,
        here: &RunLocation,
    ) -> Result<SameMachineEvidence, String> {
        let now = &connection.machine;
        if self.emulated && !connection.is_emulated() {
            return Err("it was made on the emulator".into());
        }
        let file = machine_identity::describe_logged_machine_file(&self.run_start, here);
        let file_match = machine_identity::match_file(&self.run_start, here)
            .ok_or_else(|| format!("it was made with another machine file, {file}"))?;
        let name = &self.run_start.machine;
        let has_moved = file_match == FileMatch::Moved;
        if *name != now.name
            && (has_moved || !machine_identity::are_machines_named_after_files(&self.run_start, now))
        {
            let gone = if has_moved { ", which is no longer there" } else { "" };
            let advice = "if that is this machine, give it that `name`";
            return Err(format!("it was made under the name \"{name}\" with {file}{gone} ({advice})"));
        }
        let then = self.machine.as_ref().ok_or("the machine file in its log cannot be read")?;
        let [old_control, control] = [then, now].map(|machine| machine.control.family.display_name());
        if old_control != control {
            return Err(format!("it was made on another control, {old_control}"));
        }
        if then.probe.tool != now.probe.tool {
            return Err(format!("it is of another probe, T{}", then.probe.tool));
        }
        let is_edited = logged_machine_file(&self.run_start).map(|file| &file.text)
            != now.source_files.last().map(|file| &file.text);
        let file_difference = match file_match {
            FileMatch::Moved => Some(format!("with {file}, which is no longer there")),
            FileMatch::Copied => Some(format!("with {file}")),
            FileMatch::Same if self.run_start.place.is_none() && here.file.is_some() && is_edited => {
                Some(format!("with a file named {file} that differs from this one"))
            }
            FileMatch::Same if machine_identity::is_machine_path_cwd_relative(&self.run_start, here) => {
                Some(format!("with a file named {file}, in a folder that its log does not give"))
            }
            FileMatch::Same => None,
        };
        let port_difference = self.port_change_warning(connection, file_match)?;
        let differences = file_difference.into_iter().chain(port_difference).collect();
        let is_of_another_pc = self.run_start.place.as_ref().is_some_and(|origin| origin.host != here.host);
        let is_of_another_port = !self.emulated
            && connection.port_name().is_some_and(|port| !is_same_port(port, &self.run_start.port));
        let may_be_other_machine = is_of_another_pc || file_match == FileMatch::Copied && is_of_another_port;
        Ok(SameMachineEvidence { file_match, differences, may_be_other_machine })
    }

    /// Returns a phrase for a warning if the calibration was made on another port, or an error if that rules it out. A
    /// calibration stays valid on a new port only if the machine file named the old port and now names the new one.
    fn port_change_warning(
        &self,
        connection: &Connection,
        file: FileMatch,
    ) -> Result<Option<String>, String> {
        let old = &self.run_start.port;
        let port = connection.port_name();
        if self.emulated || port.is_some_and(|port| is_same_port(port, old)) {
            return Ok(None);
        }
        let was_in_file = self.machine.as_ref().is_some_and(|then| then.link.port.as_ref() == Some(old));
        let files_name_ports = was_in_file && connection.machine.link.port.as_deref() == port;
        if port.is_none() || files_name_ports && self.run_start.place.is_some() && file != FileMatch::Moved {
            return Ok(Some(format!("on the port {old}")));
        }
        Err(format!("it was made on another port, {old}"))
    }

    /// Returns the name of a probe setting that has changed since the calibration, which makes it invalid.
    pub fn changed_probe_setting(&self, now: &Machine) -> Option<&'static str> {
        let then = self.machine.as_ref()?;
        // A length of 0 is what a machine file says when nobody has measured it.
        let lengths = [then, now].map(|machine| machine.probe.length.filter(|length| *length != 0.0));
        // On the emulator, a change to these `[emulator]` settings is the same as fitting another probe.
        let [old, new] = [then, now].map(|Machine { emulation: actual, .. }| {
            let Emulation { stylus_error, stylus_offset: Point { x, y }, probe_delay, run_out, .. } = *actual;
            [stylus_error, x, y, probe_delay, run_out, actual.pre_travel, actual.pre_travel_lobing]
        });
        if (then.probe.stylus.0 - now.probe.stylus.0).abs() > UNIT_ROUNDING_MM {
            Some("stylus_diameter")
        } else if then.probe.offset.distance(now.probe.offset) > UNIT_ROUNDING_MM {
            Some("stylus_offset")
        } else if matches!(lengths, [Some(old), Some(new)] if (old - new).abs() > MAX_PROBE_LENGTH_CHANGE_MM)
        {
            Some("the probe's length")
        } else if self.emulated && old.iter().zip(new).any(|(old, new)| (old - new).abs() > UNIT_ROUNDING_MM)
        {
            Some("the probe under [emulator]")
        } else {
            None
        }
    }
}
