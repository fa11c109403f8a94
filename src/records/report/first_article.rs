//! The first-article report: one part against every dimension of its job, on a page to print and sign.

use super::assumptions::{TAKEN_FOR_GRANTED, assumptions_for};
use super::html::STYLE_SHEET;
use super::part::{FeatureResult, PartDimension, ReportedPart};
use super::{PartSummary, Report};
use crate::records::verdicts::LimitKind;
use crate::text::printable;
use maud::{DOCTYPE, Markup, PreEscaped, html};

const FORM_STYLE: &str = "@page{margin:14mm}table{margin:.8rem 0}th,td{border:1px solid #555;text-align:left;padding:.35rem .45rem}
td{overflow-wrap:anywhere}.figure{white-space:nowrap}tr{break-inside:avoid}.labels td{width:25%;height:2.4rem;vertical-align:top}
small{display:block;color:#555}p{margin:.4rem 0}@media print{body{font-size:11px;padding:0 2px}table{font-size:11px}}";
const HEADINGS: [&str; 7] =
    ["Balloon", "Characteristic", "Requirement", "Measured", "Uncertainty", "Measured with", "Result"];

/// The page for the report's first part that has a verdict, as it was last measured. None if no part has one.
pub fn first_article(report: &Report) -> Option<String> {
    let part = report.latest.iter().find(|part| part.has_verdict())?;
    let title = if part.emulated {
        "First article inspection: EMULATED part, not real measurements"
    } else {
        "First article inspection"
    };
    let summary = PartSummary::new(&part.features, part.units);
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            meta charset="utf-8";
            title { (title) }
            style { (PreEscaped(STYLE_SHEET)) (PreEscaped(FORM_STYLE)) }
            h1 .emulated[part.emulated] { (title) }
            (labelled_boxes(&heading_labels(part)))
            table {
                thead { tr { @for name in HEADINGS { th { (name) } } } }
                @for dimension in part.dimensions() { (dimension_row(&dimension)) }
            }
            p { strong { (conclusion(&summary)) } }
            @for sentence in summary.reservations().into_iter().chain(assumptions_for(part)) { p { (printable(&sentence)) } }
            p { (TAKEN_FOR_GRANTED) }
            (labelled_boxes(&["Inspected by", "Date", "Approved by", "Date"].map(|label| (label, String::new()))))
        }
    };
    Some(page.into_string() + "\n")
}

/// The boxes at the head of the page. One for which the shop gave nothing is left empty, to be filled in by hand.
fn heading_labels(part: &ReportedPart) -> [(&'static str, String); 12] {
    let given = |label: &Option<String>| label.clone().unwrap_or_default();
    [
        ("Part number", given(&part.drawing.part_number)),
        ("Revision", given(&part.drawing.revision)),
        ("Job", part.job.clone()),
        ("Customer", given(&part.drawing.customer)),
        ("Serial", part.serial.clone()),
        ("Lot", given(&part.details.lot)),
        ("Measured on", part.start_time.format("%Y-%m-%d %H:%M").to_string()),
        ("Units", part.units.name().into()),
        ("Machine", part.machine.clone()),
        ("Operator", given(&part.details.operator)),
        ("Gauge", given(&part.details.gauge)),
        ("Temperature", part.temperature.map_or(String::new(), |celsius| format!("{celsius:.1} °C"))),
    ]
}

fn labelled_boxes(boxes: &[(&str, String)]) -> Markup {
    html! {
        table .labels {
            @for row in boxes.chunks(4) { tr { @for (label, value) in row { td { small { (label) } (printable(value)) } } } }
        }
    }
}

fn dimension_row(dimension: &PartDimension) -> Markup {
    let (units, (lower, upper), result) = (dimension.part.units, dimension.limits, dimension.result());
    let figure = |value| units.format_cell(Some(value));
    let sign = if dimension.kind.is_none() && dimension.feature.spec.round { "Ø" } else { "" };
    let requirement = match dimension.kind {
        Some(LimitKind::Position) => format!("within Ø{}", figure(upper)),
        _ if !dimension.has_stated_limits() => format!("{sign}{}", figure(dimension.nominal)),
        _ => format!("{sign}{}", units.format_limits(lower, upper)),
    };
    let measured = match dimension.range() {
        Some((least, most)) if least < most => format!("{} to {}", figure(least), figure(most)),
        _ => units.format_cell(dimension.measured),
    };
    let method = match &dimension.feature.finished {
        _ if dimension.measured.is_none() => "",
        Some(wall) if wall.center_error.is_none() && dimension.kind.is_none() => "hand gauge",
        _ => "probe",
    };
    html! {
        tr .bad[matches!(result, FeatureResult::Bad(_))] .unproven[result == FeatureResult::TooNearLimit] {
            td { (printable(dimension.balloon.unwrap_or_default())) }
            td { (printable(&dimension.name)) }
            td .figure { (requirement) }
            td .figure { (measured) }
            td .figure { (units.format_cell(dimension.uncertainty)) }
            td { (method) @if let Some(depths) = dimension.wall().and_then(|wall| wall.describe_touched_depths(units)) { small { (depths) } } }
            td { (dimension.result_text()) }
        }
    }
}

fn conclusion(summary: &PartSummary) -> String {
    let (measured, stated) = summary.measured_of_stated();
    match summary.result() {
        FeatureResult::Good => "Every limit that the job states is met, and proven so.".into(),
        FeatureResult::NotMeasured => {
            format!("Not complete: {measured} of the job's {stated} limits were measured, and are met.")
        }
        FeatureResult::TooNearLimit => {
            "Not proven: a result is nearer to its limit than its uncertainty.".into()
        }
        FeatureResult::Bad(_) => "The part does not conform.".into(),
    }
}
