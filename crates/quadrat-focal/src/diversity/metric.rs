//! Diversity metrics, and the integer sums that they are computed from.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::entropy::{self, ENTROPY};

/// A measure of the classes in a window. The definitions are FRAGSTATS'; `p` is a class's share of
/// the cells that have a class, and `m` the number of classes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Metric {
    /// `-Σ p ln p`.
    Shannon,
    /// `1 - Σ p²`.
    Simpson,
    /// `-ln Σ p²`.
    ModifiedSimpson,
    /// Shannon's index over `ln m`; 0 for one class.
    ShannonEvenness,
    /// Simpson's index over `1 - 1/m`; 0 for one class.
    SimpsonEvenness,
    /// `m`.
    Richness,
    /// `m` as a percentage of all classes.
    RelativeRichness,
    /// `m` per 100 hectares.
    RichnessDensity,
    /// The commonest class, and of several the lowest.
    Majority,
    /// Its `p`.
    MajorityShare,
    /// The summed `p` of the chosen classes.
    Share,
    /// The metres of side between unlike neighbours for each hectare. With chosen classes, between those and the others.
    EdgeDensity,
    /// The like neighbours of each class as a percentage of the most that it could have, weighted by `p`.
    Aggregation,
    /// How far the pairs of neighbours are from an even mix of all pairs of classes, from 0 to 100.
    Contagion,
    /// The `p` of each class, as a band of its own.
    Shares,
}

quadrat_core::parse_by_name!(Metric);

impl fmt::Display for Metric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// Sums over the classes of a window. Whole numbers add up alike in any order, and never drift.
#[derive(Clone, Copy, Default)]
pub struct Sums {
    /// The cells with a class.
    pub cells: u32,
    pub classes: u32,
    /// The [`entropy`] term of all cells, less those of each class's.
    pub entropy: u64,
    /// Of the square of each class's cells.
    pub squares: u64,
    /// The id and the cells of the commonest class.
    pub majority: (u32, u32),
    pub chosen: u32,
}

/// The sums that cost time and that some metric needs.
#[derive(Clone, Copy, Default)]
pub struct Needs {
    pub entropy: bool,
    pub squares: bool,
    pub majority: bool,
    /// Whether any metric needs more than the cells and the entropy.
    pub more_than_entropy: bool,
    /// Whether classes are told apart by more than being chosen.
    pub classes: bool,
}

impl Needs {
    pub fn of(metrics: &[Metric]) -> Self {
        let any = |wanted: &[Metric]| wanted.iter().any(|metric| metrics.contains(metric));
        Self {
            entropy: any(&[Metric::Shannon, Metric::ShannonEvenness]),
            squares: any(&[Metric::Simpson, Metric::ModifiedSimpson, Metric::SimpsonEvenness]),
            majority: any(&[Metric::Majority, Metric::MajorityShare]),
            more_than_entropy: metrics != [Metric::Shannon],
            classes: metrics.iter().any(|&metric| metric != Metric::Share && !metric.is_only_of_windows()),
        }
    }
}

/// What metrics need to know besides a window's sums.
pub struct Setting<'a> {
    /// The code of each id.
    pub codes: &'a [f64],
    pub all_classes: f64,
    /// For each window, the area of its cells with a class, in square metres.
    pub areas: &'a [f64],
    /// The same for the metres of its edges.
    pub edges: &'a [f64],
}

impl Metric {
    /// The metrics of both windows and zones, as users spell them. QGIS models store positions in this list, so add at the end only.
    pub const NAMES: [&'static str; 11] = [
        "shannon",
        "simpson",
        "modified-simpson",
        "shannon-evenness",
        "simpson-evenness",
        "richness",
        "relative-richness",
        "richness-density",
        "majority",
        "majority-share",
        "share",
    ];

    /// Those that only windows have, which follow in a dialog. Add at the end only.
    pub const OF_WINDOWS: [&'static str; 4] = ["edge-density", "aggregation", "contagion", "shares"];

    /// Whether it is one of [`Self::OF_WINDOWS`].
    pub fn is_only_of_windows(self) -> bool {
        matches!(self, Self::EdgeDensity | Self::Aggregation | Self::Contagion | Self::Shares)
    }

    /// What a dialog calls the metric.
    pub fn label(self) -> &'static str {
        match self {
            Self::Shannon => "Shannon's diversity",
            Self::Simpson => "Simpson's diversity",
            Self::ModifiedSimpson => "Modified Simpson's diversity",
            Self::ShannonEvenness => "Shannon's evenness",
            Self::SimpsonEvenness => "Simpson's evenness",
            Self::Richness => "Richness",
            Self::RelativeRichness => "Relative richness (%)",
            Self::RichnessDensity => "Richness per 100 hectares",
            Self::Majority => "Majority class",
            Self::MajorityShare => "Share of the majority class",
            Self::Share => "Share of chosen classes",
            Self::EdgeDensity => "Edge density (m/ha)",
            Self::Aggregation => "Aggregation index (%)",
            Self::Contagion => "Contagion (%)",
            Self::Shares => "Share of each class",
        }
    }

    /// The metric of each window, if it follows from these. That of an empty window means nothing.
    pub(crate) fn evaluate(self, windows: &[Sums], setting: &Setting<'_>, values: &mut [f64]) {
        fn each(windows: &[Sums], values: &mut [f64], formula: impl Fn(&Sums) -> f64) {
            values.iter_mut().zip(windows).for_each(|(value, sums)| *value = formula(sums));
        }
        let table = &*ENTROPY;
        let logarithm = |count: u32| table.of(count) as f64 / (entropy::SCALE * f64::from(count));
        let shannon = |sums: &Sums| sums.entropy as f64 / (entropy::SCALE * f64::from(sums.cells));
        // The pairs of cells that differ in class.
        let mixed = |sums: &Sums| (u64::from(sums.cells).pow(2) - sums.squares) as f64;
        let simpson = |sums: &Sums| mixed(sums) / f64::from(sums.cells).powi(2);
        let share = |part: u32, sums: &Sums| f64::from(part) / f64::from(sums.cells);
        let evenness =
            |sums: &Sums, index: f64, most: f64| if sums.classes > 1 { (index / most).min(1.0) } else { 0.0 };
        match self {
            Self::Shannon => each(windows, values, shannon),
            Self::Simpson => each(windows, values, simpson),
            Self::ModifiedSimpson => each(windows, values, |sums| (mixed(sums) / sums.squares as f64).ln_1p()),
            Self::ShannonEvenness => {
                each(windows, values, |sums| evenness(sums, shannon(sums), logarithm(sums.classes)))
            }
            Self::SimpsonEvenness => {
                each(windows, values, |sums| evenness(sums, simpson(sums), 1.0 - 1.0 / f64::from(sums.classes)))
            }
            Self::Richness => each(windows, values, |sums| sums.classes.into()),
            Self::RelativeRichness => {
                each(windows, values, |sums| 100.0 * f64::from(sums.classes) / setting.all_classes)
            }
            Self::RichnessDensity => {
                each(windows, values, |sums| 1e6 * f64::from(sums.classes));
                values.iter_mut().zip(setting.areas).for_each(|(value, area)| *value /= area);
            }
            Self::Majority => each(windows, values, |sums| setting.codes[sums.majority.0 as usize]),
            Self::MajorityShare => each(windows, values, |sums| share(sums.majority.1, sums)),
            Self::Share => each(windows, values, |sums| share(sums.chosen, sums)),
            Self::EdgeDensity => {
                let windows = setting.edges.iter().zip(setting.areas);
                values.iter_mut().zip(windows).for_each(|(value, (edges, area))| *value = 1e4 * edges / area);
            }
            Self::Aggregation | Self::Contagion | Self::Shares => {}
        }
    }
}
