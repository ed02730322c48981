//! A triangle with heights, and exact tests on its plan.

use std::cmp::Ordering;

use bytemuck::{Pod, Zeroable};

use crate::geometry::edge::{Bounds, Xy, doubled_area, turn};

/// Map coordinates and a height.
pub type Xyz = [f64; 3];

/// The range in which spade's predicates, which multiply four numbers, are exact.
const SIZES: std::ops::RangeInclusive<f64> = 1e-40..=1e50;

#[inline]
pub fn plan([x, y, _]: Xyz) -> Xy {
    [x, y]
}

/// A number as the engine takes it: with no -0, so that equal ones have equal bits. The error is a clause.
#[inline]
pub fn number(value: f64) -> Result<f64, String> {
    match value.abs() {
        size if SIZES.contains(&size) => Ok(value),
        size if size < *SIZES.start() => Ok(0.0),
        _ => Err(format!("has the coordinate or height {value:e}, but they must be numbers up to {:e}", SIZES.end())),
    }
}

/// A position for a message, with every digit.
pub fn place([x, y]: Xy) -> String {
    format!("({x}, {y})")
}

/// Its corners run anticlockwise from the least, so equal triangles compare equal.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Pod, Zeroable)]
#[repr(transparent)]
pub struct Triangle(pub [Xyz; 3]);

impl Triangle {
    /// None if the corners are on one line.
    #[inline]
    pub fn new([a, b, c]: [Xyz; 3]) -> Option<Self> {
        Self::anticlockwise([a, b, c]).or_else(|| Self::anticlockwise([a, c, b]))
    }

    /// None unless the corners turn left.
    #[inline]
    pub fn anticlockwise([a, b, c]: [Xyz; 3]) -> Option<Self> {
        let corners = match (a < b, a < c, b < c) {
            (true, true, _) => [a, b, c],
            (_, _, true) => [b, c, a],
            _ => [c, a, b],
        };
        (turn(plan(a), plan(b), plan(c)) > 0).then_some(Self(corners))
    }

    /// Coordinates are never NaN.
    #[inline]
    pub fn order(&self, other: &Self) -> Ordering {
        self.partial_cmp(other).unwrap_or(Ordering::Equal)
    }

    /// The corners from each in turn.
    #[inline]
    pub fn rotations(&self) -> [[Xyz; 3]; 3] {
        let [a, b, c] = self.0;
        [[a, b, c], [b, c, a], [c, a, b]]
    }

    #[inline]
    pub fn edges(&self) -> [[Xy; 2]; 3] {
        self.rotations().map(|[from, to, _]| [plan(from), plan(to)])
    }

    #[inline]
    pub fn bounds(&self) -> Bounds {
        let [a, b, c] = self.0.map(plan);
        Bounds::of_two(a, b).join(Bounds { low: c, high: c })
    }

    #[inline]
    pub fn centre(&self) -> Xy {
        [0, 1].map(|axis| (self.0[0][axis] + self.0[1][axis] + self.0[2][axis]) / 3.0)
    }

    /// Whether the triangle touches a box, and not only on its north or east side.
    #[inline]
    pub fn meets(&self, Bounds { low, high }: Bounds) -> bool {
        let own = self.bounds();
        if (own.high[0] < low[0]) | (own.high[1] < low[1]) | (own.low[0] >= high[0]) | (own.low[1] >= high[1]) {
            return false;
        }
        let spans = |axis: usize| (low[axis] <= own.low[axis]) & (own.high[axis] <= high[axis]);
        let reaches = |&[from, to]: &[Xy; 2]| {
            let leftmost =
                [if to[1] < from[1] { high[0] } else { low[0] }, if to[0] > from[0] { high[1] } else { low[1] }];
            turn(from, to, leftmost) >= 0
        };
        spans(0) || spans(1) || self.edges().iter().all(reaches)
    }

    /// Whether two triangles share area.
    #[inline]
    pub fn overlaps(&self, other: &Self) -> bool {
        let is_apart = |one: &Self, other: &Self| {
            let is_outside = |[from, to]: [Xy; 2], at: Xy| at == from || at == to || turn(from, to, at) <= 0;
            one.edges().into_iter().any(|edge| other.0.iter().all(|&corner| is_outside(edge, plan(corner))))
        };
        !is_apart(self, other) && !is_apart(other, self)
    }

    /// The height at a point inside or on the border. At a corner it is that corner's, bit for bit.
    #[inline]
    pub fn height(&self, at: Xy) -> Option<f64> {
        let weights = self.rotations().map(|[_, from, to]| doubled_area(plan(from), plan(to), at));
        weights.iter().all(|&weight| weight >= 0.0).then(|| {
            let whole = weights[0] + weights[1] + weights[2];
            let [low, high] = self.span();
            (0..3).map(|corner| weights[corner] / whole * self.0[corner][2]).sum::<f64>().clamp(low, high)
        })
    }

    /// The least and the greatest height.
    #[inline]
    pub fn span(&self) -> [f64; 2] {
        let [a, b, c] = self.0.map(|corner| corner[2]);
        [a.min(b).min(c), a.max(b).max(c)]
    }
}

/// The nine numbers of an exported triangle as a little-endian ISO Polygon Z.
pub fn polygon_wkb(corners: &[f64; 9]) -> Vec<u8> {
    let ring = corners.iter().chain(&corners[..3]).flat_map(|value| value.to_le_bytes());
    [1].into_iter().chain([1003u32, 1, 4].into_iter().flat_map(u32::to_le_bytes)).chain(ring).collect()
}
