//! Every plan is checked against the stock before any of it is written or sent.

use super::{Method, Plan};
use crate::cam::feature::{Laps, Milling, Side};
use crate::cam::stock::{Hollow, Remnant, check_rapids};
use crate::cam::toolpath::{Cut, Stage};
use crate::geometry::{Outline, Point};
use crate::shop::input::{Origin, Problem};
use crate::units::Units;

const PLACES_NAMED: usize = 4;

/// A place as a message gives it.
pub fn place(at: Point, units: Units) -> String {
    let [x, y] = [at.x, at.y].map(|mm| units.number((mm * 100.0).round() / 100.0));
    format!("X{x} Y{y}")
}

/// The first of `places`, which are in order from the worst, and how many more there are. None if there are none.
pub fn first_few<T>(places: &[T], describe: impl Fn(&T) -> String) -> Option<String> {
    let mut named: Vec<_> = places.iter().take(PLACES_NAMED).map(describe).collect();
    if places.len() > named.len() {
        named.push(format!("and less at {} more places", places.len() - named.len()));
    }
    (!named.is_empty()).then(|| named.join(", "))
}

pub fn prove(plan: &mut Plan) -> Result<(), Problem> {
    let job = &plan.job;
    let units = plan.job.units;
    let place = |at| place(at, units);
    let origins: Vec<&Origin> = job.named().map(|(_, origin)| origin).collect();
    let failure = |feature: usize, what: &str, at| {
        let problem = origins[feature]
            .problem(format!("the path that nccell made fails its own check: {what} at {}", place(at)));
        problem.help("nothing was written or sent; try another stepover, strategy or tool")
    };
    check_rapids(plan.cuts()).map_err(|(cut, unsound)| failure(cut.feature, unsound.what, unsound.at))?;
    let mut by_feature: Vec<Vec<&Cut>> = vec![Vec::new(); origins.len()];
    plan.cuts().for_each(|cut| by_feature[cut.feature].push(cut));
    for (index, method) in plan.methods.iter().enumerate() {
        let (Method::Milled(milling) | Method::Probed(milling, _)) = method else { continue };
        // A probed feature's finish is checked as it would be for a perfect cutter.
        let finish = milling.laps(Stage::Finish, Laps::plain(milling.path(0.0), 1));
        let region = milling.kind.cleared(milling);
        let cuts: Vec<_> = by_feature[index]
            .iter()
            .copied()
            .chain(matches!(method, Method::Probed(..)).then_some(&finish))
            .collect();
        Hollow { region: &region, floor: milling.bottom, clear: already_clear(milling) }
            .check(&cuts)
            .map_err(|unsound| failure(index, unsound.what, unsound.at))?;
    }
    let mut warnings = Vec::new();
    let mut all = Vec::new();
    for (index, pocket) in (job.features.len()..).zip(&job.pockets) {
        let hollow = Hollow { region: &pocket.region, floor: pocket.depth.height(), clear: None };
        let mut remnants =
            hollow.check(&by_feature[index]).map_err(|unsound| failure(index, unsound.what, unsound.at))?;
        remnants.sort_by(|a, b| b.thickness.total_cmp(&a.thickness));
        let describe = |remnant: &Remnant| {
            format!(
                "{} at {}",
                units.length((remnant.thickness * 100.0).round() / 100.0),
                place(remnant.thickest)
            )
        };
        if let Some(places) = first_few(&remnants, describe) {
            let remedy =
                if pocket.rest_tool.is_none() { "; a smaller `rest_tool` can take more" } else { "" };
            warnings.push(format!(
                "{}: stock is left where the tool does not fit: {places}{remedy}",
                pocket.name
            ));
        }
        all.extend(remnants);
    }
    plan.warnings.extend(warnings);
    plan.remnants = all;
    Ok(())
}

/// The ground beside an existing wall, as a circle and the width to each side of it.
fn already_clear(milling: &Milling) -> Option<(Outline, f64)> {
    let wall = milling.existing.filter(|existing| existing.depth.is_none())?.wall;
    let width = match milling.kind.side() {
        Side::Inside => wall.corner / 2.0 + 0.1,
        Side::Outside => milling.kind.ground(milling).corner,
    };
    Some((milling.kind.side().with_stock(&wall, width), width))
}
