//! The results of a tool on layers, a batch at a time.

use quadrat_core::Value;
use quadrat_overlay::{Merged, Piece};

/// In place of the number of a feature that a result lacks.
pub const NO_FEATURE: i64 = -1;

/// Results, as columns. A column that a tool lacks stays empty.
#[derive(Debug, Default)]
pub struct Batch {
    /// Each result's feature of A, counted from 0 in the order pushed, or [`NO_FEATURE`].
    pub a: Vec<i64>,
    /// Its feature of B, likewise.
    pub b: Vec<i64>,
    /// Its area, or its length if A is lines.
    pub area: Vec<f64>,
    /// A class pair's percentage of the whole class of A.
    pub percent: Vec<f64>,
    /// Where in `wkb` each geometry ends and the next starts.
    pub wkb_ends: Vec<usize>,
    /// The geometries, one after another.
    pub wkb: Vec<u8>,
    /// Each result's values, for the job's [fields](super::LayerWork::fields).
    pub records: Vec<Vec<Value>>,
}

impl Batch {
    /// The number of results.
    pub fn count(&self) -> usize {
        self.a.len().max(self.records.len())
    }

    /// Each result's features of A and B.
    pub fn features(&self) -> impl Iterator<Item = [Option<u32>; 2]> {
        self.a.iter().zip(&self.b).map(|(&a, &b)| [a, b].map(|number| number.try_into().ok()))
    }

    /// Each result's WKB.
    pub fn geometries(&self) -> impl Iterator<Item = &[u8]> {
        [0].iter().chain(&self.wkb_ends).zip(&self.wkb_ends).map(|(&start, &end)| &self.wkb[start..end])
    }

    pub(crate) fn push_features(&mut self, a: Option<u32>, b: Option<u32>) {
        self.a.push(a.map_or(NO_FEATURE, i64::from));
        self.b.push(b.map_or(NO_FEATURE, i64::from));
    }

    /// Adds polygons that stand for a feature of A.
    pub(crate) fn push_polygons(&mut self, feature: u32, polygons: &Merged) {
        self.push_features(Some(feature), None);
        self.area.push(polygons.area);
        self.wkb.extend(&polygons.wkb);
        self.wkb_ends.push(self.wkb.len());
    }

    pub(crate) fn push_piece(&mut self, piece: Piece) {
        self.push_features(piece.a, piece.b);
        self.area.push(piece.area);
        self.wkb.extend(piece.wkb);
        self.wkb_ends.push(self.wkb.len());
    }
}
