//! The measure of a union of axis-aligned boxes.
//!
//! | Method | Files |
//! |---|---|
//! | sweeping, after van Leeuwen and Wood | `sweep`, with `segment_tree` in the plane and `rectangle_tree` in space |
//! | dividing, after Chan | `divide`, `slabs` |
//!
//! Neither depends on the threads for the order of its sums, and both are exact on whole numbers below 2^53.

pub mod boxes;
mod divide;
mod rectangle_tree;
mod section;
mod segment_tree;
mod slabs;
mod sweep;
mod watch;

use boxes::Boxes;
use quadrat_core::Result;
use serde::{Deserialize, Serialize};

pub use section::stops;
pub use watch::Watch;

/// How boxes are measured. The results differ only by rounding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    /// Sorting for intervals, and beyond those a sweep over a segment tree or a quadtree.
    Sweep,
    /// Cutting space in two, until what is left in a cell is simple.
    Divide,
}

quadrat_core::parse_by_name!(Method);

impl Method {
    pub(crate) fn fastest(dimensions: usize) -> Self {
        if dimensions == 1 { Self::Sweep } else { Self::Divide }
    }
}

impl Boxes<'_> {
    /// With overlaps counted once. This is `share` of the job's progress.
    pub fn union(self, method: Method, share: f64, watch: &Watch<'_>) -> Result<f64> {
        match method {
            Method::Sweep => sweep::union(self, share, watch),
            Method::Divide => divide::union(self, share, watch),
        }
    }
}
