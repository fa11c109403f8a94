//! The limits that a drawing puts on a feature, and the verdicts on them, as events carry them. Lengths are in the
//! job's units.

use crate::cam::feature::{Side, SizeKind};
use crate::units::Units;
use serde::{Deserialize, Serialize};

/// A feature's nominal size and its limits, as a log has them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct FeatureSpec {
    pub name: String,
    pub round: bool,
    #[serde(default, skip_serializing_if = "Side::is_inside")]
    pub side: Side,
    pub size: [f64; 2],
    pub lower: f64,
    pub upper: f64,
    pub tool: u32,
    pub probed: bool,
    /// The job gives limits for the size, though they are too wide for it to be probed.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub toleranced: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub balloon: Option<String>,
    /// The feature's limits other than size. A distance is listed with the first of its two features.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub limits: Vec<DrawingLimit>,
}

impl FeatureSpec {
    pub fn has_stated_limits(&self) -> bool {
        self.probed || self.toleranced
    }

    pub fn size_kind(&self) -> SizeKind {
        if self.round { SizeKind::Diameter } else { SizeKind::LengthAndWidth }
    }
}

/// What a limit other than size is on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum LimitKind {
    Position,
    Depth,
    Distance,
}

/// A limit on a feature's true position, its depth, or its distance from another. `lower` and `upper` count from
/// `nominal`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DrawingLimit {
    pub kind: LimitKind,
    /// What the limit is called in a report, such as "bore position" or "A to B".
    pub name: String,
    pub nominal: f64,
    pub lower: f64,
    pub upper: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub balloon: Option<String>,
}

/// What was measured against one `DrawingLimit`, and the verdict.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LimitVerdict {
    #[serde(flatten)]
    pub limit: DrawingLimit,
    pub measured: f64,
    pub uncertainty: f64,
    #[serde(flatten)]
    pub finding: Judgement,
}

/// A verdict, and whether it would be the same for every value within the measurement's uncertainty.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Judgement {
    pub verdict: Verdict,
    pub proven: bool,
}

/// The verdict on a feature that has had its last cut, and whether that verdict is proven.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FeatureVerdict {
    pub feature: String,
    /// The verdict on the size or, if that is good, on the first of the other limits that is not met.
    pub verdict: Verdict,
    /// The uncertainty of the size. Release f91b307 logged none, so its verdicts are not proven.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub uncertainty: Option<f64>,
    /// Whether `verdict` is proven. A good one is proven only if every limit on the feature is measured and proven.
    #[serde(default)]
    pub proven: bool,
    /// Why the verdict is not proven, and what to do.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub advice: String,
    /// The finding on the size alone, if the feature has other limits too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub size: Option<Judgement>,
    /// Each of those other limits that was measured.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub limits: Vec<LimitVerdict>,
}

/// Whether a feature is within its limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Good,
    UnderSize,
    OverSize,
    /// The true position is outside its zone, or a distance to another feature is outside its limits.
    OutOfPosition,
    TooShallow,
    TooDeep,
}

impl Verdict {
    /// The verdict on a feature from which too much metal was removed: an oversize hole or an undersize boss.
    pub fn for_too_much_removed(side: Side) -> Verdict {
        if side.is_inside() { Verdict::OverSize } else { Verdict::UnderSize }
    }

    /// The verdict on a feature that still has too much metal: an undersize hole or an oversize boss.
    pub fn for_metal_left(side: Side) -> Verdict {
        if side.is_inside() { Verdict::UnderSize } else { Verdict::OverSize }
    }

    pub fn name(self) -> &'static str {
        match self {
            Verdict::Good => "good",
            Verdict::UnderSize => "under size",
            Verdict::OverSize => "over size",
            Verdict::OutOfPosition => "out of position",
            Verdict::TooShallow => "too shallow",
            Verdict::TooDeep => "too deep",
        }
    }
}

impl Judgement {
    /// The finding in words, for a measurement with this `uncertainty`.
    fn describe(self, uncertainty: f64, units: Units) -> String {
        let (verdict, amount) = (self.verdict.name(), units.length(units.to_mm(uncertainty)));
        if self.proven {
            return format!("{verdict}, and proven so with an uncertainty of {amount}");
        }
        format!("{verdict} as measured, but NOT PROVEN with an uncertainty of {amount}")
    }
}

impl DrawingLimit {
    /// The limits as a drawing writes them.
    pub fn requirement(&self, units: Units) -> String {
        if self.kind == LimitKind::Position {
            return format!("within Ø{}", units.number(units.to_mm(self.upper)));
        }
        units.format_limits(self.nominal + self.lower, self.nominal + self.upper)
    }
}

impl LimitVerdict {
    pub fn describe(&self, units: Units) -> String {
        let (measured, drawing) = (units.length(units.to_mm(self.measured)), self.limit.requirement(units));
        let finding = self.finding.describe(self.uncertainty, units);
        format!("{} is {measured}, and the drawing says {drawing}: {finding}", self.limit.name)
    }
}

impl FeatureVerdict {
    pub fn size_finding(&self) -> Judgement {
        self.size.unwrap_or(Judgement { verdict: self.verdict, proven: self.proven })
    }

    /// The verdict on the size, in words.
    pub fn describe_size(&self, units: Units) -> String {
        let subject =
            if self.size.is_some() { format!("the size of {}", self.feature) } else { self.feature.clone() };
        let size = self.size_finding();
        let Some(uncertainty) = self.uncertainty else {
            return format!(
                "{subject} is {}, but NOT PROVEN, since its log gives no uncertainty",
                size.verdict.name()
            );
        };
        let text = format!("{subject} is {}", size.describe(uncertainty, units));
        if size.proven || self.advice.is_empty() { text } else { format!("{text}, since {}", self.advice) }
    }
}
