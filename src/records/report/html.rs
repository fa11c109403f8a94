//! The report as one page that needs no other file, no script and no network.

use super::assumptions::TAKEN_FOR_GRANTED;
use super::table::{HEADINGS, closing_sentences, display_row_cells, part_heading, verdict_sentences};
use super::{FeatureResult, PolarPlot, Report, ReportedPart};
use crate::geometry::{Point, min_max};
use crate::text::printable;
use maud::{DOCTYPE, Markup, PreEscaped, html};

pub const STYLE_SHEET: &str = "body{font:14px/1.4 system-ui,sans-serif;color:#111;max-width:62rem;margin:2rem auto;padding:0 1rem}
h1{font-size:1.5rem}h2{border-bottom:2px solid #111;margin-top:2rem}h3{font-size:1rem;margin:1rem 0 .3rem}
table{border-collapse:collapse;width:100%;font-size:.85rem;font-variant-numeric:tabular-nums}
th,td{border-bottom:1px solid #bbb;padding:.2rem .35rem;text-align:right}th:first-child,td:first-child{text-align:left;overflow-wrap:anywhere;min-width:7em}
.bad{color:#b00020;font-weight:700}.emulated{border:3px solid #b45309;padding:.5rem}section{break-inside:avoid}p{margin:.2rem 0}
.unproven{color:#92400e;font-weight:700}figure{display:inline-block;vertical-align:top;width:17rem;margin:.5rem 1rem .5rem 0;break-inside:avoid}
figcaption{font-size:.85rem;overflow-wrap:anywhere}svg{width:100%;max-width:45rem}svg text{font-size:11px}@media print{body{margin:0;font-size:11px}table{font-size:9px}}";

const BLUE: &str = "#1d4ed8";
const RED: &str = "#b00020";

pub fn html(report: &Report) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            meta charset="utf-8";
            title { (report.title()) }
            style { (PreEscaped(STYLE_SHEET)) }
            h1 .emulated[report.emulated] { (report.title()) }
            @for note in &report.notes { p { "Note: " (printable(note)) "." } }
            h2 { "Size across parts" }
            @for series in report.size_series() {
                @let first = &series.sizes[0];
                @let units = first.part.units;
                section {
                    h3 { (printable(&first.name)) " (job " (printable(&first.part.job)) "), in " (units.name()) }
                    p { (series.describe()) }
                    (trend_chart(&series.measured_sizes(), first.limits, units.decimals(), RED))
                }
            }
            h2 { "Tool corrections" }
            @for tool in report.tool_histories() {
                @let values = Vec::from_iter(tool.corrections_mm.iter().map(|mm| tool.units.of_mm(*mm)));
                section {
                    h3 { (printable(&tool.label)) }
                    p { (tool.describe()) }
                    @if let Some(warning) = tool.wear_warning() { p .bad { "Warning of " (warning) "." } }
                    (trend_chart(&values, min_max(values.iter().copied()), tool.units.decimals(), "#999"))
                }
            }
            h2 { "Parts" }
            p {
                "In each plot of a wall, the dashed circles are its limits, the dots are the touches, and the line is "
                "the form that fits them. A wall that is not finished is drawn as if it were at its size."
            }
            @for part in &report.parts { (part_section(part)) }
            h2 { "What a proof takes for granted" }
            p { (TAKEN_FOR_GRANTED) }
        }
    };
    page.into_string() + "\n"
}

fn part_section(part: &ReportedPart) -> Markup {
    html! {
        section {
            h3 { (printable(&part_heading(part))) @if part.emulated { " (emulated)" } }
            table {
                tr { @for name in HEADINGS { th { (name.replace("center_", "centre ")) } } }
                @for size in part.dimensions() {
                    @let result = size.result();
                    tr .bad[matches!(result, FeatureResult::Bad(_))] .unproven[result == FeatureResult::TooNearLimit] {
                        @for cell in display_row_cells(&size) { td { (printable(&cell)) } }
                    }
                }
            }
            @for feature in &part.features {
                @for verdict in verdict_sentences(feature, part.units) {
                    p .unproven[feature.unproven().is_some()] { (printable(&verdict)) }
                }
            }
            @for sentence in closing_sentences(part) { p { (printable(&sentence)) } }
            @for feature in &part.features {
                @for plot in PolarPlot::for_feature(feature, part.units) { (wall_figure(&feature.spec.name, &plot)) }
            }
        }
    }
}

/// Draws `values` in order as an SVG line chart, with labelled horizontal lines at `lower` and `upper`.
fn trend_chart(values: &[f64], (lower, upper): (f64, f64), decimals: usize, level_colour: &str) -> Markup {
    let (low, high) = min_max(values.iter().copied().chain([lower, upper]));
    let y = |value: f64| 115.0 - 100.0 * (value - low) / (high - low).max(1e-9);
    let x = |index: usize| 80.0 + 620.0 * (index as f64 + 0.5) / values.len() as f64;
    let at = |index: usize| Point::new(x(index), y(values[index]));
    html! {
        svg viewBox="0 0 720 140" role="img" {
            @for level in [lower, upper] {
                path d={ "M70 " (pixels(y(level))) "H710" } stroke=(level_colour) stroke-dasharray="5 4" {}
                text x="64" y=(pixels(y(level) + 4.0)) text-anchor="end" { (format!("{level:.decimals$}")) }
            }
            polyline points=(svg_point_list((0..values.len()).map(at))) fill="none" stroke=(BLUE) {}
            @for (index, value) in values.iter().enumerate() { (svg_dot(at(index), (lower..=upper).contains(value))) }
            text x="390" y="136" text-anchor="middle" { "parts, in the order made" }
        }
    }
}

fn wall_figure(name: &str, plot: &PolarPlot) -> Markup {
    let at = |point: &Point| Point::new(125.0 + 115.0 * point.x, 125.0 - 115.0 * point.y);
    html! {
        figure {
            svg viewBox="0 0 250 250" role="img" {
                path d="M5 125H245M125 5V245" stroke="#ddd" {}
                text x="248" y="121" text-anchor="end" { "+X" }
                text x="129" y="11" { "+Y" }
                @for radius in plot.limit_radii {
                    circle cx="125" cy="125" r=(pixels(115.0 * radius)) fill="none" stroke=(RED) stroke-dasharray="5 4" {}
                }
                polygon points=(svg_point_list(plot.fitted_wall.iter().map(at))) fill="none" stroke=(BLUE) {}
                @for touch in &plot.touches { (svg_dot(at(touch), plot.is_within_limits(*touch))) }
            }
            figcaption { strong { (printable(name)) ", " (plot.title) } br; (plot.caption_halves.join(" ")) }
        }
    }
}

fn svg_dot(at: Point, is_within_limits: bool) -> Markup {
    html! { circle cx=(pixels(at.x)) cy=(pixels(at.y)) r="3" fill=(if is_within_limits { BLUE } else { RED }) {} }
}

fn svg_point_list(points: impl Iterator<Item = Point>) -> String {
    points.map(|point| format!("{:.1},{:.1} ", point.x, point.y)).collect()
}

fn pixels(value: f64) -> String {
    format!("{value:.1}")
}
