use quadrat_core::Value;
use quadrat_overlay::{LayerReport, first_ids, list_id};
use serde::Serialize;

use super::measure::Method;
use crate::points::times::VAGUE_DATES;

/// An overlap of less than this share of the sum may be nothing but the rounding of the two numbers that it parts.
const LEAST_OVERLAP: f64 = 1e-12;

/// What some features cover.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Totals {
    /// With overlaps counted once.
    pub measure: f64,
    /// The plain sum of the features' own measures.
    pub sum: f64,
    /// What the sum counts more than once.
    pub overlap: f64,
}

impl Totals {
    pub(super) fn new(union: f64, sum: f64) -> Self {
        let overlap = if sum - union < LEAST_OVERLAP * sum { 0.0 } else { sum - union };
        Self { measure: union.min(sum), sum, overlap }
    }
}

/// The features that have one value.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Group {
    /// That value.
    pub group: Value,
    /// Their number, with any that were left out.
    pub features: u64,
    /// What they cover.
    #[serde(flatten)]
    pub totals: Totals,
}

/// The features that add nothing for one reason.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct LeftOut {
    /// Their number.
    pub count: u64,
    /// The host's ids of the first thousand.
    pub ids: Vec<i64>,
    /// What is wrong with the first.
    #[serde(skip)]
    flaw: String,
}

impl LeftOut {
    pub(super) fn note(&mut self, id: i64, flaw: impl FnOnce() -> String) {
        if self.count == 0 {
            self.flaw = flaw();
        }
        self.count += 1;
        list_id(&mut self.ids, id);
    }
}

/// What a coverage found.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Report {
    /// What all features cover, whatever their groups.
    #[serde(flatten)]
    pub totals: Totals,
    /// What every measure is in.
    pub unit: String,
    /// Two for the geometry, and one for each range.
    pub dimensions: usize,
    /// How the boxes were measured; none if the overlay engine measured polygons.
    pub method: Option<Method>,
    /// In the order of their values.
    pub groups: Vec<Group>,
    /// How many pairs were given, if they were asked for.
    pub pairs: Option<u64>,
    /// What became of the geometries.
    pub a: LayerReport,
    /// The features that lack an end of a range.
    pub missing: LeftOut,
    /// Those with a low end above its high end.
    pub reversed: LeftOut,
    /// Those with no extent along some axis.
    pub flat: LeftOut,
    /// What the user should know.
    pub warnings: Vec<String>,
}

impl Report {
    pub(super) fn warn_of_ranges(&mut self, layer: &str, has_dates: bool) {
        let kinds = [
            (&self.missing, "with a missing range, and left out", if has_dates { VAGUE_DATES } else { "" }),
            (&self.reversed, "with a reversed range, and left out", ""),
            (&self.flat, "flat, and so of no measure", ""),
        ];
        for (LeftOut { count, ids, flaw }, what, note) in kinds.into_iter().filter(|(kind, ..)| kind.count > 0) {
            let all = self.a.features;
            let ids = first_ids(ids);
            self.warnings
                .push(format!("{layer}: {count} of {all} features {what} (ids {ids}; the first has {flaw}){note}"));
        }
    }
}
