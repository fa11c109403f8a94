//! Replays the log of an on-control run, so that the PC decides from the very touches that the macros had.

use super::finish::form_from_terms;
use crate::cam::measure::Measurement;
use crate::cam::plan::Plan;
use crate::geometry::{Outline, Point, Point3};
use crate::records::event::{Event, Pass};
use crate::run::metrology::compensation::{CutDecision, ProbedFeature};
use crate::run::metrology::reading;
use crate::run::metrology::target::WallReadings;

/// A feature's next pass and its path. None if it gets no more cuts.
pub type NextCut = Option<(Pass, Outline)>;

impl Plan {
    /// For each measurement of this plan's one feature, in a log in mm: what the control decided, and what the PC
    /// decides when each of `size_errors` is added to the sizes that were measured.
    pub fn replay_decisions(&self, events: &[Event], size_errors: &[f64]) -> Vec<(NextCut, Vec<NextCut>)> {
        let mut probed = ProbedFeature::all_in_plan(self).remove(0);
        let mut touched = WallReadings::default();
        let mut measured = Measurement::default();
        let mut decisions = Vec::new();
        for event in events {
            let on_control = match *event {
                Event::Touch { x, y, z, .. } => {
                    touched.walls.push(Point3::new(x, y, z));
                    continue;
                }
                Event::Measured(_) | Event::Rejected(_) => {
                    measured =
                        reading::measurement_from_touches(&probed, &std::mem::take(&mut touched), 1).unwrap();
                    continue;
                }
                Event::Compensated { pass, path_radius, path_half: [x, y], center_shift, .. } => {
                    let center =
                        probed.plan.milling.wall.center + Point::new(center_shift[0], center_shift[1]);
                    Some((pass, Outline { center, half_size: Point::new(x, y), corner_radius: path_radius }))
                }
                Event::Judged(_) => None,
                _ => continue,
            };
            let by_the_pc = size_errors.iter().map(|error| next_cut(probed.clone(), &measured, *error));
            decisions.push((on_control, by_the_pc.collect()));
            if let (Some((pass, path)), Event::Compensated { form, .. }) = (on_control, event) {
                let form =
                    form.map(|form| form_from_terms([form.backlash[0], form.backlash[1], form.oval[1]]));
                probed.adopt_cut_chosen_by_control(&measured, pass, path, form);
            }
        }
        decisions
    }
}

fn next_cut(mut probed: ProbedFeature, measured: &Measurement, size_error: f64) -> NextCut {
    let [size, least, most] =
        [measured.size, measured.min_size, measured.max_size].map(|size| size + Point::equal_xy(size_error));
    match probed.decide_next_cut(&Measurement { size, min_size: least, max_size: most, ..measured.clone() }) {
        Ok(CutDecision::Cut | CutDecision::OfferExtraPass) => Some((probed.pass, probed.path)),
        Ok(CutDecision::Done(_)) | Err(_) => None,
    }
}
