//! Finding the scale of the axes from the last part that was probed, once it has been gauged by hand.

use super::calibrated_machine;
use crate::cam::measure::axes::{MAX_SCALE_ERROR, MIN_SCALE_BASE_MM, travel_beyond_ring};
use crate::records::event::{LoggedScale, Timestamp};
use crate::records::gauged_scale::GaugedScaleRecord;
use crate::records::log::{self, Log};
use crate::records::report::FeatureReport;
use crate::records::store::RecordStore;
use crate::shop::input::{FileLine, Problem};
use crate::shop::machine::AxisScale;
use crate::task::Connection;
use crate::text::short_list;
use crate::units::Units;

/// The uncertainty of the difference between a good hand measurement and the probe's, in mm.
const COMPARISON_UNCERTAINTY_MM: f64 = 0.003;
/// What the part's temperature adds to that, as a share of its size. It is aluminium's growth over 2.5 °C.
const TEMPERATURE_UNCERTAINTY: f64 = 60e-6;

/// A ring can be this oval, in mm, and not stand out from the probe's own errors.
const MAX_UNNOTICED_OVAL_MM: f64 = 0.009;

/// A round wall of the last part, and its diameter in mm as the probe measured it.
struct ProbedDiameter {
    feature: FeatureReport,
    mm: f64,
}

/// Records the scale that makes the probe agree with a hand measurement of `gauged_mm`. Returns a sentence about it.
pub fn record_gauged_scale(
    connection: &Connection,
    gauged_mm: f64,
    name: Option<&str>,
) -> Result<String, Problem> {
    connection.address()?;
    let (machine, _) = calibrated_machine(connection);
    let (probe, units) = (&machine.probe, machine.units);
    let with_ring = probe
        .calibrated
        .as_ref()
        .and_then(|known| Some((known.recorded_time()?, known.ring, known.ring.diameter?)));
    let Some(((calibrated, ring, ring_diameter), store)) = with_ring.zip(connection.store()) else {
        return Err(Problem::new("the scale is measured from a calibration's ring, and none is on record")
            .help("run `nccell calibrate`, make or measure a part, and gauge that"));
    };
    let log = last_part_probed_under(&store, calibrated).ok_or_else(|| {
        Problem::new("no part has been probed since the calibration")
            .help("make or measure one, and gauge that")
    })?;
    let probed = pick_wall(probed_diameters(&log), gauged_mm, name, units)?;
    let (name, side) = (&probed.feature.spec.name, probed.feature.spec.side);
    let travel = travel_beyond_ring(probe, side, probed.mm);
    if travel.abs() < MIN_SCALE_BASE_MM {
        return Err(Problem::new(format!("{name} is too near the ring's size to show the axes' scale"))
            .help(format!(
                "gauge a bore that differs from the ring by {} or more",
                units.length(MIN_SCALE_BASE_MM)
            )));
    }
    let used = log.start.axes.map(LoggedScale::to_scale).unwrap_or_default();
    let mean = used.mean + side.sign() * (gauged_mm - probed.mm) / travel;
    let [gauged, measured] = [gauged_mm, probed.mm].map(|mm| units.length(mm));
    if mean.abs() > MAX_SCALE_ERROR {
        return Err(Problem::new(format!(
            "{name} was probed at {measured}, and no axis is out by enough to make it {gauged}"
        ))
        .help("check the gauge and the figure"));
    }
    // One size cannot tell X from Y. The ring's oval limits how far they differ, unless a second ring has settled it.
    let by_oval = |oval: f64| oval / (ring_diameter - probe.stylus.0) / 2.0;
    let unnoticed = by_oval(MAX_UNNOTICED_OVAL_MM).min(machine.accuracy());
    let unequal = if used.oval.length() > 0.0 { used.uncertainty } else { by_oval(ring.oval).max(unnoticed) };
    let of_comparison = COMPARISON_UNCERTAINTY_MM.hypot(TEMPERATURE_UNCERTAINTY * probed.mm) / travel.abs();
    let scale = LoggedScale::from_scale(AxisScale {
        mean,
        oval: used.oval,
        uncertainty: of_comparison.hypot(unequal),
    });
    let known = probe.calibrated.as_ref().and_then(|calibration| calibration.scale);
    if known.is_some_and(|known| (known.mean - mean).abs() > known.uncertainty + of_comparison) {
        return Err(Problem::new(format!("{name} was probed at {measured}, and {gauged} contradicts the scale that is in force"))
            .help("check the figure; if the scale in force is the wrong one, calibrate again and gauge another part"));
    }
    GaugedScaleRecord::save(&store, calibrated, scale).map_err(|error| {
        FileLine::file(store.folder.display()).problem(format!("cannot be written: {error}"))
    })?;
    let serial = log.start.serial.unwrap_or_default();
    Ok(format!(
        "{name} of part {serial} was probed at {measured} and gauged at {gauged}, so {}. That holds until the next \
         calibration. A wrong digit here would put every later size out, so gauge the next part too.",
        scale.describe(units)
    ))
}

fn last_part_probed_under(store: &RecordStore, calibrated: Timestamp) -> Option<Log> {
    let newest_first = store.run_logs().into_iter().rev();
    let of_parts = newest_first
        .filter(|(_, header)| header.as_ref().is_some_and(|header| header.task.works_on_a_part()));
    let mut logs = of_parts
        .filter_map(|(path, _)| log::open(&path, |start| start.calibrated == Some(calibrated)).ok()?);
    logs.find(|log| !probed_diameters(log).is_empty())
}

fn probed_diameters(log: &Log) -> Vec<ProbedDiameter> {
    let probed = |feature: FeatureReport| {
        let wall =
            feature.finished.as_ref().filter(|wall| feature.spec.round && wall.center_error.is_some())?;
        Some(ProbedDiameter { mm: log.start.units.to_mm(wall.diameter), feature })
    };
    FeatureReport::all_in(log).into_iter().filter_map(probed).collect()
}

/// The wall called `name` or, with no name, the only one that is about the gauged size.
fn pick_wall(
    mut walls: Vec<ProbedDiameter>,
    gauged_mm: f64,
    name: Option<&str>,
    units: Units,
) -> Result<ProbedDiameter, Problem> {
    let names = short_list(walls.iter().map(|wall| wall.feature.spec.name.as_str()));
    match name {
        Some(name) => walls.retain(|wall| wall.feature.spec.name == name),
        None => walls.retain(|wall| (wall.mm - gauged_mm).abs() < 2.0 * MAX_SCALE_ERROR * wall.mm),
    }
    let [wall] = <[_; 1]>::try_from(walls).map_err(|_| {
        Problem::new(format!("it is not clear which wall of the last part is {}", units.length(gauged_mm)))
            .help(format!("check the size, or name one with --feature: {names}"))
    })?;
    Ok(wall)
}
