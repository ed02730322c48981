//! The measure of a union of upright boxes.
//!
//! | Method | Files |
//! |---|---|
//! | sweeping, after van Leeuwen and Wood | `sweep`, with `segment_tree` in the plane and `rectangle_tree` in space |
//! | dividing, after Chan | `divide`, `slabs` |
//!
//! Neither depends on the threads for the order of its sums, and both are exact on whole numbers below 2^53.

mod divide;
mod rectangle_tree;
mod segment_tree;
mod slabs;
mod sweep;
mod watch;

use quadrat_core::Result;
use serde::{Deserialize, Serialize};

pub use sweep::stops;
pub use watch::Watch;

/// Each one multiplies the worst case by the root of the number of boxes.
pub const MOST_DIMENSIONS: usize = 8;

/// The low and the high end of a box along one axis.
pub type Span = [f64; 2];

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

/// Some boxes out of many, none of them flat.
#[derive(Clone, Copy)]
pub struct Boxes<'a> {
    /// For each axis, the span of each box.
    pub axes: &'a [Vec<Span>],
    /// The numbers of those that are meant.
    pub members: &'a [u32],
}

impl<'a> Boxes<'a> {
    /// Those of the members, in order.
    pub fn spans(self, axis: usize) -> impl Iterator<Item = Span> + 'a {
        self.members.iter().map(move |&member| self.axes[axis][member as usize])
    }

    /// With overlaps counted for each box.
    pub fn sum(self) -> f64 {
        let own = |&member: &u32| volume(self.axes.iter().map(|spans| spans[member as usize]));
        self.members.iter().map(own).fold(Total::default(), Total::plus).value()
    }

    /// With overlaps counted once. This is `share` of the job's progress.
    pub fn union(self, method: Method, share: f64, watch: &Watch<'_>) -> Result<f64> {
        match method {
            Method::Sweep => sweep::union(self, share, watch),
            Method::Divide => divide::union(self, share, watch),
        }
    }
}

#[inline]
pub fn volume(spans: impl IntoIterator<Item = Span>) -> f64 {
    spans.into_iter().map(|[low, high]| high - low).product()
}

/// The part that two spans share, which is reversed or flat if there is none.
#[inline]
pub fn meet(one: Span, other: Span) -> Span {
    [if one[0] > other[0] { one[0] } else { other[0] }, if one[1] < other[1] { one[1] } else { other[1] }]
}

/// A sum that carries what each addition rounds off, so that its error does not grow with its terms.
#[derive(Clone, Copy, Default)]
struct Total {
    sum: f64,
    lost: f64,
}

impl Total {
    #[inline]
    fn plus(self, term: f64) -> Self {
        let sum = self.sum + term;
        let taken = sum - self.sum;
        Self { sum, lost: self.lost + ((self.sum - (sum - taken)) + (term - taken)) }
    }

    fn value(self) -> f64 {
        self.sum + self.lost
    }
}
