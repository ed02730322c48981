use serde::Serialize;

use crate::{Invalid, Layer};

/// The invalid features that a report lists; the rest are only counted.
const MOST_LISTED: usize = 1000;
const MOST_IN_A_WARNING: usize = 10;

/// What became of one input.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct LayerReport {
    /// The features pushed.
    pub features: u64,
    /// Those with no polygon in them.
    pub without_polygons: u64,
    /// Those that were repaired or skipped.
    pub invalid: u64,
    /// The host's ids of the first thousand of them.
    pub invalid_ids: Vec<i64>,
    #[serde(skip)]
    first_flaw: String,
    #[serde(skip)]
    pub(crate) with_points_or_lines: u64,
    #[serde(skip)]
    pub(crate) with_z_or_m: u64,
}

impl LayerReport {
    pub(crate) fn note_invalid(&mut self, id: i64, flaw: String) {
        if self.invalid == 0 {
            self.first_flaw = flaw;
        }
        self.invalid += 1;
        if self.invalid_ids.len() < MOST_LISTED {
            self.invalid_ids.push(id);
        }
    }

    pub(crate) fn warnings(&self, layer: Layer, policy: Invalid) -> Vec<String> {
        let ids: Vec<_> = self.invalid_ids.iter().take(MOST_IN_A_WARNING).map(i64::to_string).collect();
        let more = if self.invalid > ids.len() as u64 { ", ..." } else { "" };
        let verb = if policy == Invalid::Skip { "skipped" } else { "repaired" };
        let invalid = format!("invalid, and {verb} (ids {}{more}; the first has {})", ids.join(", "), self.first_flaw);
        let counts = [
            (self.invalid, &*invalid),
            (self.without_polygons, "without a polygon, and left out"),
            (self.with_points_or_lines, "with points or lines, which are ignored"),
            (self.with_z_or_m, "with Z or M values, which are dropped"),
        ];
        let line = |(count, what)| format!("{layer}: {count} of {} features {what}", self.features);
        let empty = (self.features == 0).then(|| format!("{layer} has no features"));
        counts.into_iter().filter(|&(count, _)| count > 0).map(line).chain(empty).collect()
    }
}

/// What a run found.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Report {
    /// The first input.
    pub a: LayerReport,
    /// The second input.
    pub b: LayerReport,
    /// The pieces or rows given.
    pub count: u64,
    /// Their total area.
    pub area: f64,
    /// The area of the polygons that were dropped as too small.
    pub dropped_area: f64,
    /// What the user should know.
    pub warnings: Vec<String>,
}
