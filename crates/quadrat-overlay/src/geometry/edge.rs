//! The record that passes from stage to stage.

use bytemuck::{Pod, Zeroable};

use crate::Layer;

/// Map coordinates.
pub type Xy = [f64; 2];

/// A straight piece of a ring or a line. In a ring, its direction means nothing until rings are assembled.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Edge {
    pub from: Xy,
    pub to: Xy,
    /// The edge's number while noding, its [`Owner`] before and after, its `Pair` at the end.
    pub tag: u64,
}

/// One polygon of one feature, or one edge of its lines. Owners sort by layer, then by feature.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Owner(pub u64);

impl Owner {
    pub const MOST_FEATURES: u64 = (1 << 31) - 1;
    /// The most polygons, or edges of lines, in a feature.
    pub const MOST_PARTS: usize = 1 << 30;
    const LINE: u64 = 1 << 31;
    /// Marks a fragment of a line that runs against its segment on the grid.
    pub const BACKWARD: u64 = 1;

    pub fn new(layer: Layer, feature: u32, polygon: u32) -> Self {
        Self((layer as u64) << 63 | u64::from(feature) << 32 | u64::from(polygon))
    }

    /// Edges are numbered along the feature's lines.
    pub fn of_line(layer: Layer, feature: u32, edge: u32) -> Self {
        Self(Self::new(layer, feature, edge << 1).0 | Self::LINE)
    }

    #[inline]
    pub fn is_line(self) -> bool {
        self.0 & Self::LINE != 0
    }

    /// 0 for A and 1 for B.
    pub fn layer(self) -> usize {
        (self.0 >> 63) as usize
    }

    pub fn feature(self) -> u32 {
        (self.0 >> 32 & Self::MOST_FEATURES) as u32
    }
}

/// The least box that holds some points.
#[derive(Clone, Copy)]
pub struct Bounds {
    pub low: Xy,
    pub high: Xy,
}

impl Bounds {
    pub const EMPTY: Self = Self { low: [f64::INFINITY; 2], high: [f64::NEG_INFINITY; 2] };

    pub fn of(points: &[Xy]) -> Self {
        points.iter().fold(Self::EMPTY, |bounds, &point| bounds.join(Self { low: point, high: point }))
    }

    pub fn of_edges(edges: &[Edge]) -> Self {
        edges.iter().fold(Self::EMPTY, |bounds, edge| bounds.join(Self::of_two(edge.from, edge.to)))
    }

    #[inline]
    pub fn of_two(a: Xy, b: Xy) -> Self {
        Self { low: a, high: a }.join(Self { low: b, high: b })
    }

    /// Coordinates are never NaN, so plain comparisons do, and are faster than `f64::min`.
    #[inline]
    pub fn join(self, other: Self) -> Self {
        let low = [0, 1].map(|axis| if self.low[axis] < other.low[axis] { self.low[axis] } else { other.low[axis] });
        let high =
            [0, 1].map(|axis| if self.high[axis] > other.high[axis] { self.high[axis] } else { other.high[axis] });
        Self { low, high }
    }

    #[inline]
    pub fn meets(self, other: Self) -> bool {
        let along = |axis: usize| (self.low[axis] <= other.high[axis]) & (other.low[axis] <= self.high[axis]);
        along(0) & along(1)
    }

    #[inline]
    pub fn holds(self, at: Xy) -> bool {
        self.meets(Self { low: at, high: at })
    }

    /// From the least x and y and the greatest.
    pub fn of_sides([west, south, east, north]: [f64; 4]) -> Self {
        Self::of_two([west, south], [east, north])
    }

    pub fn sides(self) -> [f64; 4] {
        [self.low[0], self.low[1], self.high[0], self.high[1]]
    }

    pub fn is_empty(self) -> bool {
        !(self.low[0] <= self.high[0] && self.low[1] <= self.high[1])
    }

    pub fn area(self) -> f64 {
        (self.high[0] - self.low[0]) * (self.high[1] - self.low[1])
    }

    /// The least and the greatest coordinate along an axis.
    pub fn along(self, axis: usize) -> [f64; 2] {
        [self.low[axis], self.high[axis]]
    }

    /// What two boxes both hold.
    pub fn shared(self, other: Self) -> Self {
        let low = [0, 1].map(|axis| self.low[axis].max(other.low[axis]));
        Self { low, high: [0, 1].map(|axis| self.high[axis].min(other.high[axis])) }
    }

    pub fn grown(self, margin: f64) -> Self {
        Self { low: self.low.map(|low| low - margin), high: self.high.map(|high| high + margin) }
    }

    /// The largest magnitude of any coordinate; 0 when empty.
    pub fn magnitude(self) -> f64 {
        self.reach(0).max(self.reach(1))
    }

    /// The largest magnitude of a coordinate along an axis; 0 when empty.
    pub fn reach(self, axis: usize) -> f64 {
        self.high[axis].max(-self.low[axis]).max(0.0)
    }
}

/// Twice the area of a triangle, whose sign is exact: positive if `c` is left of the line from `a` to `b`.
#[inline]
pub fn doubled_area(a: Xy, b: Xy, c: Xy) -> f64 {
    let coordinate = |[x, y]: Xy| robust::Coord { x, y };
    robust::orient2d(coordinate(a), coordinate(b), coordinate(c))
}

/// Exactly: positive if `c` is left of the line from `a` to `b`, negative if right, 0 if on it.
#[inline]
pub fn turn(a: Xy, b: Xy, c: Xy) -> i32 {
    let determinant = doubled_area(a, b, c);
    i32::from(determinant > 0.0) - i32::from(determinant < 0.0)
}
