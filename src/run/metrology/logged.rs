//! Turning a probed feature's measurements and cuts into log events, and back again. A log holds sizes at 20 °C.

use super::compensation::ProbedFeature;
use super::reading::{touched_depths, with_uncertainty};
use crate::cam::feature::SizeKind;
use crate::cam::measure::Measurement;
use crate::geometry::{Outline, Point};
use crate::records::event::{Event, LoggedForm, LoggedMeasurement, MeasuredStage, Pass};

/// How many laps each pass had in release f91b307. Its logs are recognised by having no `uncertainty` field.
const LAPS_PER_PASS_IN_OLDEST_LOGS: u32 = 2;

/// A measurement of the current cut, as the log holds it.
pub fn to_logged_measurement(probed: &ProbedFeature, measured: &Measurement) -> LoggedMeasurement {
    let (plan, units) = (&probed.plan, probed.plan.units);
    let record = |mm| units.for_log(mm);
    let at_20_c = |size: Point| size * (1.0 / plan.temperature.expansion_factor());
    let diameter = |size| (plan.size_kind() == SizeKind::Diameter).then(|| record(at_20_c(size).x));
    let wall_point = |(direction, size): &(Point, f64)| {
        let degrees = (10.0 * direction.angle().to_degrees()).round().rem_euclid(3600.0) / 10.0;
        Some([degrees + 0.0, diameter(Point::equal_xy(*size))?])
    };
    let unfinished = probed.must_measure_before() && probed.is_left_unfinished(measured);
    LoggedMeasurement {
        feature: plan.name().into(),
        stage: match probed.pass {
            Pass::Rough => MeasuredStage::Rough,
            Pass::Finish | Pass::Corrective if !unfinished => MeasuredStage::Final,
            _ => MeasuredStage::SemiFinish,
        },
        diameter: record(plan.size_kind().averaged_if_diameter(at_20_c(measured.size)).x),
        size: at_20_c(measured.size).to_logged_xy(units),
        center_error: measured.center.map(|center| (center - plan.milling.wall.center).to_logged_xy(units)),
        roundness: measured.roundness.map(record),
        taper: measured.taper.map(record),
        top_error: measured.top_face_z_error.map(record),
        depth_error: measured.depth_error.map(record),
        touched: (probed.is_final_pass() && measured.center.is_some())
            .then(|| touched_depths(probed).map(record)),
        least: diameter(measured.min_size),
        most: diameter(measured.max_size),
        uncertainty: Some(record(measured.uncertainty)),
        form: measured.form.map(|form| LoggedForm::from_form(form, units)),
        wall: measured.touch_sizes.iter().filter_map(wall_point).collect(),
        recalled: false,
        unfinished,
    }
}

/// Reads back an earlier run's measurement of the current cut.
pub fn measurement_from_log(probed: &mut ProbedFeature, logged: &LoggedMeasurement) -> Measurement {
    // The next cut must have as many laps as the cut that was measured.
    if logged.uncertainty.is_none() {
        probed.laps = LAPS_PER_PASS_IN_OLDEST_LOGS;
    }
    let (plan, units) = (&probed.plan, probed.plan.units);
    let mm = |value| units.to_mm(value);
    let at_part_temperature = |pair| Point::from_record(pair, units) * plan.temperature.expansion_factor();
    let size = at_part_temperature(logged.size);
    let half_taper = Point::equal_xy(mm(logged.taper.unwrap_or(0.0)).abs() / 2.0);
    let measured = Measurement {
        size,
        min_size: logged.least.map_or(size - half_taper, |least| at_part_temperature([least; 2])),
        max_size: logged.most.map_or(size + half_taper, |most| at_part_temperature([most; 2])),
        uncertainty: mm(logged.uncertainty.unwrap_or(0.0)),
        center: logged.center_error.map(|error| plan.milling.wall.center + Point::from_record(error, units)),
        roundness: logged.roundness.map(mm),
        form: logged.form.map(|form| form.to_mm(units)),
        taper: logged.taper.map(mm),
        top_face_z_error: logged.top_error.map(mm),
        depth_error: logged.depth_error.map(mm),
        ..Measurement::default()
    };
    // The log's own uncertainty already has the probe's noise in it.
    with_uncertainty(probed, measured, u32::MAX)
}

/// The `compensated` event of the current cut.
pub fn compensated_event(probed: &ProbedFeature) -> Event {
    let (plan, path, units) = (&probed.plan, probed.path, probed.plan.units);
    let correction = path.half_size - probed.expected.half_size + plan.nominal_path_to_wall();
    Event::Compensated {
        feature: plan.name().into(),
        correction: units.for_log(correction.x),
        correction_y: units.for_log(correction.y),
        path_radius: units.for_log(path.corner_radius),
        path_half: path.half_size.to_logged_xy(units),
        center_shift: (path.center - plan.milling.wall.center).to_logged_xy(units),
        pass: probed.pass,
        form: probed.cancelled.map(|form| LoggedForm::from_form(form, units)),
    }
}

/// Sets the current cut from an earlier run's `compensated` event, since that run may have decided differently.
pub fn restore_cut_from_log(probed: &mut ProbedFeature, logged: &Event) {
    let Event::Compensated { path_radius, path_half, center_shift, pass, form, .. } = *logged else { return };
    let units = probed.plan.units;
    let center = probed.plan.milling.wall.center + Point::from_record(center_shift, units);
    probed.pass = pass;
    let half_size = Point::from_record(path_half, units);
    probed.path = Outline { center, half_size, corner_radius: units.to_mm(path_radius) };
    probed.set_cancelled_form(form.map(|form| form.to_mm(units)));
}
