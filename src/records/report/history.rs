//! Following one part through the runs that made it and measured it again.

use super::part::{FeatureReport, ReportedPart};
use crate::records::event::RunDetails;
use std::collections::HashSet;

/// Adds the record of one run to `records`, which are in the order of their runs, and links it to its part.
pub fn add_record(records: &mut Vec<ReportedPart>, mut record: ReportedPart, is_resumed: bool) {
    let is_namesake = |old: &ReportedPart| {
        (&old.job, &old.serial, old.emulated) == (&record.job, &record.serial, record.emulated)
    };
    let earlier = if record.is_inspection_only {
        // Two lots may each have a part with this serial.
        let is_in_same_lot =
            |old: &ReportedPart| record.details.lot.is_some() && old.details.lot == record.details.lot;
        records
            .iter()
            .rposition(|old| is_namesake(old) && is_in_same_lot(old))
            .or(records.iter().rposition(is_namesake))
    } else if is_resumed {
        records.iter().rposition(|old| is_namesake(old) && !old.is_inspection_only)
    } else {
        None
    };
    if let Some(index) = earlier {
        record.part_id = records[index].part_id;
        record.details.lot = record.details.lot.or(records[index].details.lot.clone());
        // A resumed run's log repeats all that the interrupted run found, so it replaces that run.
        if is_resumed {
            let RunDetails { operator, gauge, .. } = records.remove(index).details;
            record.details.operator = record.details.operator.or(operator);
            record.details.gauge = record.details.gauge.or(gauge);
        }
    }
    records.push(record);
}

/// Keeps all the records of each part that has a wanted one, so that no filter can hide a later measurement.
pub fn keep_wanted_parts(records: &mut Vec<ReportedPart>, is_wanted: impl Fn(&ReportedPart) -> bool) {
    let wanted: HashSet<_> =
        records.iter().filter(|record| is_wanted(record)).map(|record| record.part_id).collect();
    records.retain(|record| wanted.contains(&record.part_id));
}

/// Each part of `records` once, with the last result that each of its limits has had.
pub fn latest_results(records: &[ReportedPart]) -> Vec<ReportedPart> {
    let mut parts: Vec<ReportedPart> = Vec::new();
    for record in records {
        let earlier = if record.is_inspection_only {
            parts.iter_mut().rfind(|part| part.part_id == record.part_id)
        } else {
            None
        };
        match earlier {
            None => parts.push(record.clone()),
            Some(part) if record.has_verdict() => {
                let earlier = std::mem::replace(part, record.clone());
                part.details.lot = earlier.details.lot.or(record.details.lot.clone());
                for feature in &mut part.features {
                    if let Some(old) = earlier.features.iter().find(|old| old.spec.name == feature.spec.name)
                    {
                        keep_results_not_measured_again(feature, old);
                    }
                }
            }
            Some(_) => {}
        }
    }
    parts
}

/// Gives `feature` the results of `old` for the limits that were not measured again, and that have not changed since.
fn keep_results_not_measured_again(feature: &mut FeatureReport, old: &FeatureReport) {
    let size_limits = |FeatureReport { spec, .. }: &FeatureReport| (spec.size, spec.lower, spec.upper);
    if size_limits(feature) != size_limits(old) {
        return;
    }
    match (&mut feature.judgement, &old.judgement) {
        (Some(judged), Some(before)) => judged.limits.extend(before.limits.iter().cloned()),
        (None, _) => *feature = FeatureReport { spec: feature.spec.clone(), ..old.clone() },
        (Some(_), None) => {}
    }
}
