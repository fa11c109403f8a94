//! A job's limits of position, depth and distance, and the verdict on each.

use crate::cam::measure::{MeasuredLength, PlaceMeasurer};
use crate::geometry::Point;
use crate::records::verdicts::{DrawingLimit, Judgement, LimitKind, LimitVerdict, Verdict};
use crate::shop::job::{Distance, Job, Tolerance};

/// What the probe has read of a finished feature, besides its size.
#[derive(Clone, Copy, Default)]
pub struct Placing {
    pub center: Option<Point>,
    pub depth_error: Option<f64>,
}

/// One limit of a job, other than a size.
#[derive(Clone, Copy)]
pub enum JobLimit<'a> {
    /// The true position of the feature with this index, and the diameter of its zone.
    Position(usize, f64),
    Depth(usize, Tolerance),
    Distance(&'a Distance),
}

impl JobLimit<'_> {
    /// Every limit that bears on the feature at `index`.
    pub fn all_on(job: &Job, index: usize) -> Vec<JobLimit<'_>> {
        let own = &job.features[index].limits;
        let own = [
            own.position.map(|zone| JobLimit::Position(index, zone)),
            own.depth.map(|tolerance| JobLimit::Depth(index, tolerance)),
        ];
        let distances = job.distances.iter().filter(|distance| distance.between.contains(&index));
        own.into_iter().flatten().chain(distances.map(JobLimit::Distance)).collect()
    }

    /// The index of the feature that the limit is listed with in a report.
    pub fn listed_with(self) -> usize {
        match self {
            JobLimit::Position(index, _) | JobLimit::Depth(index, _) => index,
            JobLimit::Distance(distance) => distance.between[0],
        }
    }

    fn nominal_and_tolerance(self, job: &Job) -> (f64, Tolerance) {
        match self {
            JobLimit::Position(_, zone) => (0.0, Tolerance { lower: 0.0, upper: zone }),
            JobLimit::Depth(index, tolerance) => (job.features[index].depth.0, tolerance),
            JobLimit::Distance(distance) => (distance.nominal, distance.tolerance),
        }
    }

    pub fn to_logged(self, job: &Job) -> DrawingLimit {
        let feature = &job.features[self.listed_with()];
        let (kind, what, balloon) = match self {
            JobLimit::Position(..) => {
                (LimitKind::Position, "position".into(), &feature.limits.position_balloon)
            }
            JobLimit::Depth(..) => {
                let word = if feature.is_boss() { "height" } else { "depth" };
                (LimitKind::Depth, word.into(), &feature.limits.depth_balloon)
            }
            JobLimit::Distance(Distance { between, axis, balloon, .. }) => {
                let along = axis.map_or("", |axis| [" along X", " along Y"][axis]);
                (LimitKind::Distance, format!("to {}{along}", job.features[between[1]].name), balloon)
            }
        };
        let (nominal, tolerance) = self.nominal_and_tolerance(job);
        let [nominal, lower, upper] =
            [nominal, tolerance.lower, tolerance.upper].map(|mm| job.units.for_log(mm));
        DrawingLimit {
            kind,
            name: format!("{} {what}", feature.name),
            nominal,
            lower,
            upper,
            balloon: balloon.clone(),
        }
    }

    /// Judges the limit by `placings`, which has one for each of the job's features. None if it was not measured.
    pub fn judge(self, job: &Job, measurer: &PlaceMeasurer, placings: &[Placing]) -> Option<LimitVerdict> {
        let (nominal, tolerance) = self.nominal_and_tolerance(job);
        let MeasuredLength { value, uncertainty } = match self {
            JobLimit::Position(index, _) => {
                measurer.true_position(placings[index].center?, job.features[index].outline.center)
            }
            JobLimit::Depth(index, _) => measurer.depth(nominal + placings[index].depth_error?),
            JobLimit::Distance(distance) => {
                let [from, to] = distance.between.map(|index| placings[index].center);
                measurer.distance([from?, to?], |step| distance.length_of(step))
            }
        };
        let over = value - nominal - tolerance.upper;
        // A true position has no lower limit to be near.
        let under =
            if let JobLimit::Position(..) = self { f64::MIN } else { nominal + tolerance.lower - value };
        let verdict = match self {
            _ if over.max(under) <= 1e-9 => Verdict::Good,
            JobLimit::Depth(..) if over > 0.0 => Verdict::TooDeep,
            JobLimit::Depth(..) => Verdict::TooShallow,
            JobLimit::Position(..) | JobLimit::Distance(_) => Verdict::OutOfPosition,
        };
        let finding = Judgement { verdict, proven: over.max(under).abs() >= uncertainty };
        let [measured, uncertainty] = [value, uncertainty].map(|mm| job.units.for_log(mm));
        Some(LimitVerdict { limit: self.to_logged(job), measured, uncertainty, finding })
    }
}
