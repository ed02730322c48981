//! The integer grid of a job, and exact predicates on it.
//!
//! A *pixel* is the half-open square `[x - s/2, x + s/2) × [y - s/2, y + s/2)` around a multiple of its
//! side `s`. That side is one grid step, unless the user asks for snapping: the input is then still
//! read on a fine grid, so that edges are bent by where they really pass.

use std::hint::select_unpredictable;

use quadrat_core::{Resources, Result};

use super::edge::{Bounds, Edge, Xy};

/// No coordinate is further from zero than 2 to this power, in grid steps. A crossing point multiplies
/// three differences of coordinates, which must fit in 127 bits.
pub const REACH_BITS: u32 = 39;

/// A grid point. Points sort by x, then by y.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Point {
    pub x: i64,
    pub y: i64,
}

impl Point {
    /// Whether the point is in the box between a first and a last corner.
    #[inline]
    pub fn is_within(self, (low, high): (Self, Self)) -> bool {
        (low.x <= self.x) & (self.x <= high.x) & (low.y <= self.y) & (self.y <= high.y)
    }
}

/// The corners of a box with a margin on each side.
#[inline]
pub fn grown((low, high): (Point, Point), margin: i64) -> (Point, Point) {
    (Point { x: low.x - margin, y: low.y - margin }, Point { x: high.x + margin, y: high.y + margin })
}

/// The first and the last corner of the box around some points. Without any, the first is beyond the last.
pub fn box_around(points: impl Iterator<Item = Point>) -> (Point, Point) {
    const FAR: i64 = 4 << REACH_BITS;
    let nothing = (Point { x: FAR, y: FAR }, Point { x: -FAR, y: -FAR });
    points.fold(nothing, |(low, high), Point { x, y }| {
        (Point { x: low.x.min(x), y: low.y.min(y) }, Point { x: high.x.max(x), y: high.y.max(y) })
    })
}

#[derive(Clone, Copy)]
pub struct Grid {
    /// The side of a pixel in map units, and in grid steps, of which it has a power of two.
    size: f64,
    pub side: i64,
    pixels_per_unit: f64,
    /// Whether the user asked for these pixels. If not, vertices keep their place within their pixel.
    pub snaps: bool,
}

impl Grid {
    /// The finest power of two that holds these coordinates. Stored indexes depend on this rule.
    pub fn finest(bounds: Bounds) -> Self {
        let largest = bounds.magnitude().max(1e-100);
        let size = f64::from_bits(((largest.to_bits() >> 52) + 1) << 52) / (1u64 << REACH_BITS) as f64;
        Self { size, side: 1, pixels_per_unit: 1.0 / size, snaps: false }
    }

    /// The user's pixels.
    pub fn snapping(bounds: Bounds, size: f64, resources: &Resources) -> Result<Self> {
        let finest = Self::finest(bounds).size;
        if size < finest {
            return Err(resources.refuse(
                "grid_size",
                &format!("at least {:.1e} for coordinates as large as these", finest * 1.1),
                format!("{size:?}"),
            ));
        }
        // The reciprocal of 0.00001 is not quite 100000.
        let pixels_per_unit = Some((1.0 / size).round()).filter(|whole| 1.0 / whole == size).unwrap_or(1.0 / size);
        Ok(Self { size, side: 1 << ((size / finest) as u64).ilog2().min(30), pixels_per_unit, snaps: true })
    }

    /// One grid step in map units.
    pub fn step(&self) -> f64 {
        self.size / self.side as f64
    }

    /// A leaf also holds the edges within this many steps of it: those that pass through a pixel
    /// centred at its border, or come near a vertex there.
    pub fn margin(&self) -> i64 {
        self.side / 2 + 2
    }

    /// In map units: what is further apart than this cannot meet by snap rounding.
    pub fn leeway(&self) -> f64 {
        4.0 * self.size
    }

    /// The grid point nearest to a position. A larger coordinate never gets a smaller point.
    #[inline]
    pub fn point(&self, [x, y]: Xy) -> Point {
        let steps_per_unit = self.pixels_per_unit * self.side as f64;
        Point { x: floor(x * steps_per_unit + 0.5), y: floor(y * steps_per_unit + 0.5) }
    }

    /// The centre of the pixel that holds a grid point.
    #[inline]
    pub fn snap(&self, point: Point) -> Point {
        Point { x: (point.x + self.side / 2) & -self.side, y: (point.y + self.side / 2) & -self.side }
    }

    /// The centre of the pixel that holds a position.
    #[inline]
    pub fn pixel(&self, at: Xy) -> Point {
        self.snap(self.point(at))
    }

    /// The position of a pixel's centre.
    pub fn centre(&self, pixel: Point) -> Xy {
        // 3 / 10 is the double nearest to 0.3, and 3 * 0.1 is not.
        let place = |count: f64| if self.size < 1.0 { count / self.pixels_per_unit } else { count * self.size };
        [pixel.x, pixel.y].map(|steps| place((steps / self.side) as f64))
    }

    /// An edge between grid points, and the edge itself turned to run the same way.
    #[inline]
    pub fn segment(&self, edge: &Edge) -> (Segment, Edge) {
        let p = self.point(edge.from);
        let q = self.point(edge.to);
        // Which way an edge runs is a toss-up, so a branch would be mispredicted half of the time.
        let is_forward = (p.x < q.x) | ((p.x == q.x) & (p.y <= q.y));
        let first = usize::from(!is_forward);
        let ends = [edge.from, edge.to];
        let ordered = |a: i64, b: i64| select_unpredictable(is_forward, a, b);
        let segment = Segment {
            p: Point { x: ordered(p.x, q.x), y: ordered(p.y, q.y) },
            q: Point { x: ordered(q.x, p.x), y: ordered(q.y, p.y) },
        };
        (segment, Edge { from: ends[first], to: ends[1 - first], tag: edge.tag })
    }
}

/// The whole number at or below a value, which is held within 2^50.
///
/// A conversion takes several times as long. Adding a large number instead leaves the rounded value in the lowest bits.
#[inline]
fn floor(value: f64) -> i64 {
    const LIMIT: f64 = (1u64 << 50) as f64;
    const LARGE: f64 = 6.0 * LIMIT;
    let value = if value < LIMIT { value } else { LIMIT };
    let value = if value > -LIMIT { value } else { -LIMIT };
    let sum = value + LARGE;
    sum.to_bits() as i64 - LARGE.to_bits() as i64 - i64::from(sum - LARGE > value)
}

/// Twice the area of a triangle: positive if `c` is left of the line from `a` to `b`.
#[inline]
pub fn cross(a: Point, b: Point, c: Point) -> i128 {
    i128::from(b.x - a.x) * i128::from(c.y - a.y) - i128::from(b.y - a.y) * i128::from(c.x - a.x)
}

/// A segment with `p <= q`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Segment {
    pub p: Point,
    pub q: Point,
}

impl Segment {
    #[inline]
    pub fn is_point(self) -> bool {
        self.p == self.q
    }
    #[inline]
    pub fn low_y(self) -> i64 {
        self.p.y.min(self.q.y)
    }

    #[inline]
    pub fn high_y(self) -> i64 {
        self.p.y.max(self.q.y)
    }

    /// The first and the last corner of its bounding box.
    #[inline]
    pub fn corners(self) -> (Point, Point) {
        (Point { x: self.p.x, y: self.low_y() }, Point { x: self.q.x, y: self.high_y() })
    }

    /// Whether its bounding box meets the box between two such corners.
    #[inline]
    pub fn box_meets(self, (low, high): (Point, Point)) -> bool {
        (low.x <= self.q.x) & (self.p.x <= high.x) & (low.y <= self.high_y()) & (self.low_y() <= high.y)
    }

    /// Whether a point is one of its ends.
    #[inline]
    fn ends_at(self, Point { x, y }: Point) -> bool {
        ((self.p.x == x) & (self.p.y == y)) | ((self.q.x == x) & (self.q.y == y))
    }

    /// Positive if `point` is left of the segment, which is above it unless it is vertical.
    #[inline]
    pub fn side(self, point: Point) -> i128 {
        cross(self.p, self.q, point)
    }

    /// The length in steps along the axes. [`Self::side`] over this is a point's distance from the
    /// line in the maximum norm.
    #[inline]
    pub fn steps(self) -> i128 {
        (self.q.x - self.p.x + (self.q.y - self.p.y).abs()).into()
    }

    /// Whether `point` is in the segment's bounding box and is neither of its ends.
    #[inline]
    pub fn spans(self, point: Point) -> bool {
        self.box_meets((point, point)) & !self.ends_at(point)
    }

    /// Whether the segment passes through the pixel with this centre and side, and ends elsewhere than at the centre.
    #[inline]
    pub fn passes(self, centre: Point, side: i64) -> bool {
        let overlaps = |low: i64, high: i64, centre: i64| (2 * (centre - high) <= side) & (2 * (low - centre) < side);
        if !(overlaps(self.p.x, self.q.x, centre.x) & overlaps(self.low_y(), self.high_y(), centre.y))
            | self.ends_at(centre)
        {
            return false;
        }
        let offset = 2 * self.side(centre);
        let reach = self.steps() * i128::from(side);
        // A pixel holds its west and south sides, and of its corners only the one between them.
        let grazes = self.p.x == self.q.x || (offset == reach && self.q.y <= self.p.y);
        offset.abs() < reach || grazes
    }

    /// Whether the segment comes within `margin` of the box from `low` to `high`.
    #[inline]
    pub fn nears(self, low: Point, high: Point, margin: i64) -> bool {
        let (low, high) = grown((low, high), margin);
        if !self.box_meets((low, high)) {
            return false;
        }
        let rises = self.p.y <= self.q.y;
        let leftmost = Point { x: select_unpredictable(rises, low.x, high.x), y: high.y };
        let rightmost = Point { x: select_unpredictable(rises, high.x, low.x), y: low.y };
        (self.side(leftmost) >= 0) & (self.side(rightmost) <= 0)
    }

    /// The pixel of this side in which two segments cross, if they do so away from their ends.
    #[inline]
    pub fn crossing(self, other: Self, side: i64) -> Option<Point> {
        let are_opposite = |one: i128, other: i128| ((one < 0) & (other > 0)) | ((one > 0) & (other < 0));
        let before = other.side(self.p);
        let after = other.side(self.q);
        if !(are_opposite(before, after) & are_opposite(self.side(other.p), self.side(other.q))) {
            return None;
        }
        let part = before.abs();
        let whole = before.abs() + after.abs();
        let along = |from: i64, to: i64| {
            let doubled = 2 * from + (2 * i128::from(to - from) * part).div_euclid(whole) as i64;
            ((doubled + side) >> 1) & -side
        };
        Some(Point { x: along(self.p.x, self.q.x), y: along(self.p.y, self.q.y) })
    }
}
