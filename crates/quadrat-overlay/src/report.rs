use serde::{Serialize, Serializer};
use serde_json::json;

use crate::Invalid;

/// The invalid features that a report lists; the rest are only counted.
const MOST_LISTED: usize = 1000;
const MOST_IN_A_WARNING: usize = 10;

/// What became of one input.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LayerReport {
    /// Whether the layer is lines, and not polygons.
    pub is_lines: bool,
    /// The features pushed.
    pub features: u64,
    /// Those with nothing of the layer's kind in them.
    pub empty: u64,
    /// Those that were repaired or skipped.
    pub invalid: u64,
    /// The host's ids of the first thousand of them.
    pub invalid_ids: Vec<i64>,
    pub(crate) first_flaw: String,
    /// Those with parts of another kind.
    pub(crate) mixed: u64,
    /// Those with more than x and y.
    pub with_z_or_m: u64,
    /// Those of which repair leaves no area, and the ids of the first thousand.
    pub(crate) vanished: u64,
    pub(crate) vanished_ids: Vec<i64>,
    /// Those with a ring given twice, which an index of an earlier release has as no ring.
    pub(crate) outdated_ids: Vec<i64>,
    /// Whether the empty features are results too.
    pub(crate) keeps_empty: bool,
    /// Whether the host writes the layer again as it is, with fields added.
    pub(crate) is_copied: bool,
    /// Whether the host left out the features that are far from the other layer.
    pub(crate) is_partial: bool,
}

impl Serialize for LayerReport {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { features, empty, invalid, invalid_ids, .. } = self;
        let mut counts = match self.is_lines {
            true => json!({"features": features, "without_lines": empty}),
            false => {
                let mut counts = json!({
                    "features": features, "without_polygons": empty, "invalid": invalid, "invalid_ids": invalid_ids
                });
                if self.vanished > 0 {
                    counts["vanished_ids"] = json!(self.vanished_ids);
                }
                counts
            }
        };
        if self.is_partial {
            counts["partial"] = true.into();
        }
        counts.serialize(serializer)
    }
}

impl LayerReport {
    pub(crate) fn note_invalid(&mut self, id: i64, flaw: String) {
        if self.invalid == 0 {
            self.first_flaw = flaw;
        }
        self.invalid += 1;
        list_id(&mut self.invalid_ids, id);
    }

    pub(crate) fn note_vanished(&mut self, id: i64) {
        self.vanished += 1;
        list_id(&mut self.vanished_ids, id);
    }

    /// What the user should know of the layer, whose invalid features were treated by `policy`.
    pub fn warnings(&self, layer: &str, policy: Invalid) -> Vec<String> {
        let verb = policy.participle();
        let ids = first_ids(&self.invalid_ids);
        let invalid = format!("invalid, and {verb} (ids {ids}; the first has {})", self.first_flaw);
        let unused = if self.is_copied { "so overlapping nothing" } else { "left out" };
        let vanished = format!("without any area once repaired, and {unused} (ids {})", first_ids(&self.vanished_ids));
        let (kind, mixed) = match self.is_lines {
            true => ("line", "with points or polygons, which are ignored"),
            false => ("polygon", "with points or lines, which are ignored"),
        };
        let fate = if self.keeps_empty { "written without geometry" } else { unused };
        let empty = format!("without a {kind}, and {fate}");
        let counts = [
            (self.invalid, &*invalid),
            (self.vanished, &vanished),
            (self.empty, &empty),
            (self.mixed, mixed),
            (if self.is_copied { 0 } else { self.with_z_or_m }, "with Z or M values, which are dropped"),
        ];
        let outdated = (!self.outdated_ids.is_empty()).then(|| {
            format!(
                "{layer}: its index is from an earlier release, which dropped rings that are given twice (ids {}); \
                 build the index again",
                first_ids(&self.outdated_ids)
            )
        });
        match self.is_partial {
            true if self.features == 0 => Vec::new(),
            true => lines(&format!("{layer}, near the other layer"), self.features, &counts),
            false => lines(layer, self.features, &counts).into_iter().chain(outdated).collect(),
        }
    }
}

/// Adds an id to a report's list, unless that is full.
pub fn list_id(ids: &mut Vec<i64>, id: i64) {
    ids.extend((ids.len() < MOST_LISTED).then_some(id));
}

/// The start of such a list, for a warning.
pub fn first_ids(ids: &[i64]) -> String {
    let first = ids.iter().take(MOST_IN_A_WARNING).map(i64::to_string);
    first.chain((ids.len() > MOST_IN_A_WARNING).then(|| "...".into())).collect::<Vec<_>>().join(", ")
}

/// A warning for each count above zero.
fn lines(layer: &str, features: u64, counts: &[(u64, &str)]) -> Vec<String> {
    let line = |(count, what): &_| format!("{layer}: {count} of {features} features {what}");
    let empty = (features == 0).then(|| format!("{layer} has no features"));
    counts.iter().filter(|&&(count, _)| count > 0).map(line).chain(empty).collect()
}

/// What became of the points to locate.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct PointReport {
    /// Those that a polygon holds.
    pub located: u64,
    /// Those with no geometry.
    pub without_position: u64,
    /// The positions that are well inside more than one feature.
    pub in_overlaps: u64,
}

impl PointReport {
    pub(crate) fn warnings(&self, points: u64, layer: &str) -> Vec<String> {
        let counts = [
            (self.without_position, "without a position, and so in no polygon"),
            (self.in_overlaps, "where polygons overlap, and given the first of them"),
        ];
        let mut warnings = lines(layer, points, &counts);
        if self.located == 0 && points > self.without_position {
            warnings.push("no point is in a polygon; if that is a surprise, check that each layer has its true CRS, and that x and y are not swapped".into());
        }
        warnings
    }
}

/// What became of the polygons that were smaller than the area of slivers.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SliverReport {
    /// How many there were.
    pub count: u64,
    /// Those that joined a neighbour.
    pub joined: u64,
    /// Their area.
    pub joined_area: f64,
}

/// What a run found.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Report {
    /// The first input.
    pub a: LayerReport,
    /// The second input.
    pub b: LayerReport,
    /// The pieces, rows or points given.
    pub count: u64,
    /// Their total area; their length if A is lines.
    pub area: f64,
    /// The area of the polygons that were dropped as too small.
    pub dropped_area: f64,
    /// Present when points were located.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub points: Option<PointReport>,
    /// Present when slivers were to join their neighbours.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slivers: Option<SliverReport>,
    /// For a join, the features of A that a feature of B overlaps.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub joined: Option<u64>,
    /// What the user should know.
    pub warnings: Vec<String>,
    /// The keys that mean nothing for this kind of job.
    #[serde(skip)]
    pub(crate) unused: &'static [&'static str],
}

impl Report {
    /// The report as hosts show it.
    pub fn document(&self) -> serde_json::Value {
        let mut document = json!(self);
        if let Some(keys) = document.as_object_mut() {
            keys.retain(|key, _| !self.unused.contains(&&**key));
            if self.a.is_lines {
                keys.remove("dropped_area");
                let length = keys.remove("area");
                keys.extend(length.map(|length| ("length".into(), length)));
            }
        }
        document
    }
}
