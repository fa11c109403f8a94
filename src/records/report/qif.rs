//! The report of one job as a QIF 3.0 Results document (ISO 23952), which a customer's quality software reads.

use super::part::{FeatureResult, PartDimension, ReportedPart};
use super::{PartSummary, Report};
use crate::records::verdicts::{Judgement, LimitKind, Verdict};
use crate::text::printable;
use crate::units::{Units, decimal_text};
use maud::{Markup, PreEscaped, html};

/// The ids of the elements that every document has one of. The other ids count on from the last of these.
const STANDARD_ID: usize = 1;
const FRAME_ID: usize = 2;
const PART_ID: usize = 3;
const COMPONENT_ID: usize = 4;
const PATH_ID: usize = 5;
const FRAME_DESCRIPTION: &str =
    "Positions count from the machine's work zero, along its axes. No datum was probed.";
/// A combined uncertainty is one standard deviation, and nccell's uncertainty is this many times that.
const COVERAGE_FACTOR: f64 = 2.0;

/// One of the job's dimensions. Its definition has `id`, and its nominal and its item have the two after that.
struct Characteristic<'a> {
    id: usize,
    dimension: PartDimension<'a>,
}

/// One part. Its results have `id`, its actual component the next, and its measurements those after that.
struct InspectedPart<'a> {
    id: usize,
    part: &'a ReportedPart,
    /// Each dimension, with the id of its characteristic's item.
    measurements: Vec<(usize, PartDimension<'a>)>,
}

/// The document for the parts of `report`, which must be of one job. None if they have no dimension with limits.
pub fn qif(report: &Report) -> Option<String> {
    let (characteristics, parts, last_id) = number_elements(report);
    let first = characteristics.first()?.dimension.part;
    let units = first.units;
    let identity = uuid::Builder::from_random_bytes(fastrand::u128(..).to_le_bytes()).into_uuid();
    let count = characteristics.len();
    let document = html! {
        (PreEscaped("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"))
        QIFDocument xmlns="http://qifstandards.org/xsd/qif3" versionQIF="3.0.0" idMax=(last_id) {
            QPId { (identity) }
            Header {
                Application { Name { "nccell " (env!("CARGO_PKG_VERSION")) } }
                Description { (report.title()) }
            }
            StandardsDefinitions n="1" {
                Standard id=(STANDARD_ID) { Organization { StandardsOrganizationEnum { "ISO" } } Designator { "14253-1" } }
            }
            FileUnits { PrimaryUnits { LinearUnit {
                SIUnitName { "meter" }
                UnitName { (units.toml_name()) }
                UnitConversion { Factor { (decimal_text(units.to_mm(0.001), 4)) } }
            } } }
            DatumReferenceFrames n="1" { DatumReferenceFrame id=(FRAME_ID) { Name { "Work zero" } Description { (FRAME_DESCRIPTION) } } }
            (product(first))
            Characteristics {
                FormalStandardId { (STANDARD_ID) }
                CharacteristicDefinitions n=(count) { @for each in &characteristics { (definition(each, units)) } }
                CharacteristicNominals n=(count) { @for each in &characteristics { (nominal(each, units)) } }
                CharacteristicItems n=(count) { @for each in &characteristics { (item(each)) } }
            }
            Results {
                MeasurementResultsSet n=(parts.len()) { @for part in &parts { (results(part, units)) } }
                ActualComponentSets n="1" {
                    ActualComponentSet n=(parts.len()) { @for part in &parts { (actual_component(part)) } }
                }
            }
        }
    };
    Some(document.into_string() + "\n")
}

/// Gives ids to the parts, and to the dimensions, of which those that are alike on several parts share theirs.
fn number_elements(report: &Report) -> (Vec<Characteristic<'_>>, Vec<InspectedPart<'_>>, usize) {
    let (mut characteristics, mut parts) = (Vec::<Characteristic>::new(), Vec::new());
    let mut next_id = PATH_ID + 1;
    for part in &report.latest {
        let mut measurements = Vec::new();
        for dimension in part.dimensions().into_iter().filter(PartDimension::has_stated_limits) {
            let is_alike = |Characteristic { dimension: known, .. }: &&Characteristic| {
                (&known.name, known.kind, known.limits, known.balloon, known.part.units)
                    == (&dimension.name, dimension.kind, dimension.limits, dimension.balloon, part.units)
            };
            let id = characteristics.iter().find(is_alike).map_or(next_id, |known| known.id);
            if id == next_id {
                characteristics.push(Characteristic { id, dimension: dimension.clone() });
                next_id += 3;
            }
            measurements.push((id + 2, dimension));
        }
        let ids_taken = 2 + measurements.len();
        parts.push(InspectedPart { id: next_id, part, measurements });
        next_id += ids_taken;
    }
    (characteristics, parts, next_id - 1)
}

fn product(part: &ReportedPart) -> Markup {
    html! {
        Product {
            PartSet n="1" {
                Part id=(PART_ID) label=(printable(&part.job)) {
                    @if let Some(number) = &part.drawing.part_number { ModelNumber { (printable(number)) } }
                    @if let Some(revision) = &part.drawing.revision { Version { (printable(revision)) } }
                }
            }
            ComponentSet n="1" { Component id=(COMPONENT_ID) { Part { Id { (PART_ID) } } } }
            AsmPaths n="1" { AsmPath id=(PATH_ID) { ComponentIds n="1" { Id { (COMPONENT_ID) } } } }
        }
    }
}

/// An element whose name is the dimension's kind and then `role`, such as DiameterCharacteristicItem.
fn element(dimension: &PartDimension, role: &str, id: usize, content: Markup) -> Markup {
    let spec = &dimension.feature.spec;
    let kind = match dimension.kind {
        None if spec.round => "Diameter",
        None if dimension.axis == Some(0) => "Length",
        None => "Width",
        Some(LimitKind::Position) => "Position",
        Some(LimitKind::Depth) if spec.side.is_inside() => "Depth",
        Some(LimitKind::Depth) => "Height",
        Some(LimitKind::Distance) => "DistanceBetween",
    };
    PreEscaped(format!(
        "\n<{kind}Characteristic{role} id=\"{id}\">{}</{kind}Characteristic{role}>",
        content.0
    ))
}

/// A length of the dimension's part, in the document's `units`.
fn length(dimension: &PartDimension, value: f64, units: Units) -> String {
    decimal_text(units.of_mm(dimension.part.units.to_mm(value)), 6)
}

fn definition(Characteristic { id, dimension }: &Characteristic, units: Units) -> Markup {
    let [lower, upper] = <[f64; 2]>::from(dimension.limits).map(|limit| length(dimension, limit, units));
    let content = html! {
        @if dimension.kind == Some(LimitKind::Position) {
            ToleranceValue { (upper) }
            DatumReferenceFrameId { (FRAME_ID) }
            MaterialCondition { "REGARDLESS" }
            ZoneShape { DiametricalZone {} }
        } @else {
            Tolerance { MaxValue { (upper) } MinValue { (lower) } DefinedAsLimit { "true" } }
        }
    };
    element(dimension, "Definition", *id, content)
}

fn nominal(Characteristic { id, dimension }: &Characteristic, units: Units) -> Markup {
    let content = html! {
        CharacteristicDefinitionId { (id) }
        @if dimension.kind != Some(LimitKind::Position) { TargetValue { (length(dimension, dimension.nominal, units)) } }
        @if dimension.kind == Some(LimitKind::Distance) { AnalysisVector { "0 0 1" } AnalysisMode { "TWODIMENSIONAL" } }
    };
    element(dimension, "Nominal", id + 1, content)
}

fn item(Characteristic { id, dimension }: &Characteristic) -> Markup {
    let content = html! {
        Name { (printable(&dimension.name)) }
        @if let Some(balloon) = dimension.balloon { CharacteristicDesignator { Designator { (printable(balloon)) } } }
        CharacteristicNominalId { (id + 1) }
    };
    element(dimension, "Item", id + 2, content)
}

fn results(InspectedPart { id, part, measurements }: &InspectedPart, units: Units) -> Markup {
    html! {
        "\n"
        MeasurementResults id=(id) {
            InspectionTraceability {
                InspectionStart { (part.start_time.to_utc().to_rfc3339()) }
                @if let Some(operator) = &part.details.operator { InspectionOperator { Name { (printable(operator)) } } }
                @if let Some(gauge) = &part.details.gauge { Attributes n="1" { AttributeStr name="Gauge" value=(printable(gauge)) {} } }
            }
            @if !measurements.is_empty() {
                MeasuredCharacteristics { CharacteristicMeasurements n=(measurements.len()) {
                    @for (index, (item_id, dimension)) in measurements.iter().enumerate() {
                        (element(dimension, "Measurement", id + 2 + index, measurement(dimension, *item_id, units)))
                    }
                } }
            }
            InspectionStatus { (part_status(part)) }
            ActualComponentIds n="1" { Id { (id + 1) } }
        }
    }
}

fn measurement(dimension: &PartDimension, item_id: usize, units: Units) -> Markup {
    let status = match dimension.finding {
        Some(Judgement { proven: false, .. }) => "INDETERMINATE",
        Some(Judgement { verdict: Verdict::Good, .. }) => "PASS",
        Some(_) => "FAIL",
        None => "NOT_ANALYZED",
    };
    let length = |value| length(dimension, value, units);
    let uncertainty = dimension.uncertainty.map(|expanded| length(expanded / COVERAGE_FACTOR));
    html! {
        Status { CharacteristicStatusEnum { (status) } }
        CharacteristicItemId { (item_id) }
        @if let Some(value) = dimension.measured { Value combinedUncertainty=[&uncertainty] meanError=[uncertainty.as_ref().and(Some(0))] { (length(value)) } }
        @if let Some((least, most)) = dimension.range() { MaxValue { (length(most)) } MinValue { (length(least)) } }
    }
}

fn actual_component(InspectedPart { id, part, .. }: &InspectedPart) -> Markup {
    html! {
        "\n"
        ActualComponent id=(id + 1) {
            SerialNumber { (printable(&part.serial)) }
            Status { (part_status(part)) }
            @if let Some(lot) = &part.details.lot { Traceability { LotNumber { (printable(lot)) } } }
            AsmPathId { (PATH_ID) }
        }
    }
}

fn part_status(part: &ReportedPart) -> Markup {
    let summary = PartSummary::new(&part.features, part.units);
    let status = match summary.result() {
        FeatureResult::Good => "PASS",
        FeatureResult::Bad(_) => "FAIL",
        FeatureResult::NotMeasured if summary.measured_of_stated().0 == 0 => "NOT_MEASURED",
        FeatureResult::NotMeasured | FeatureResult::TooNearLimit => "UNKNOWN",
    };
    html! { InspectionStatusEnum { (status) } }
}
