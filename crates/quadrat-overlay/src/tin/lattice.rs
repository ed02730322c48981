//! Where the squares of a surface's quadtree lie on the map.
//!
//! Their sides are powers of two and their corners multiples of those. So two squares of any two quadtrees are nested
//! or apart, and all quadtrees visit the plane in one order.

use std::cmp::Ordering;

use crate::geometry::edge::{Bounds, Xy};
use crate::geometry::grid::{Grid, Point};
use crate::quadtree::zorder::{Square, key};

/// Edits may add vertices this many times a surface's size away from it.
const ROOM: f64 = 64.0;

#[derive(Clone, Copy)]
pub struct Lattice {
    /// No coordinate is further from zero. It decides the size of the root.
    pub reach: f64,
    step: f64,
}

impl Lattice {
    pub fn new(reach: f64) -> Self {
        Self { reach, step: Grid::finest(Bounds::of(&[[reach; 2]])).step() }
    }

    pub fn around(bounds: Bounds) -> Self {
        let size = (bounds.high[0] - bounds.low[0]).max(bounds.high[1] - bounds.low[1]);
        Self::new(bounds.magnitude() + ROOM * size)
    }

    #[inline]
    pub fn holds(&self, [x, y]: Xy) -> bool {
        x.abs() <= self.reach && y.abs() <= self.reach
    }

    /// The key of the smallest square that holds a position, or the nearest position within reach.
    #[inline]
    pub fn key(&self, at: Xy) -> u64 {
        key(floor(at.map(|value| value.clamp(-self.reach, self.reach)), self.step))
    }

    /// The smallest square that holds a box.
    #[inline]
    pub fn square(&self, Bounds { low, high }: Bounds) -> Square {
        Square::around(self.key(low), self.key(high))
    }

    #[inline]
    pub fn tile(&self, square: Square) -> Tile {
        Tile::of(square, self.step)
    }
}

/// A division by a power of two is exact.
#[inline]
fn floor(at: Xy, step: f64) -> Point {
    let [x, y] = at.map(|value| value / step).map(|steps| steps as i64 - i64::from((steps as i64) as f64 > steps));
    Point { x, y }
}

/// A square on the map. It holds its south and west sides.
#[derive(Clone, Copy)]
pub struct Tile {
    pub low: Xy,
    pub side: f64,
}

impl Tile {
    #[inline]
    pub fn of(square: Square, step: f64) -> Self {
        let (low, high) = square.corners();
        Self { low: [low.x as f64 * step, low.y as f64 * step], side: (high.x + 1 - low.x) as f64 * step }
    }

    #[inline]
    pub fn bounds(self) -> Bounds {
        Bounds { low: self.low, high: self.low.map(|low| low + self.side) }
    }

    #[inline]
    pub fn holds(self, [x, y]: Xy) -> bool {
        let Bounds { low, high } = self.bounds();
        (low[0] <= x) & (x < high[0]) & (low[1] <= y) & (y < high[1])
    }

    /// Which of two squares comes first, and `Equal` if one holds the other. Neither is a root, whose centre is zero.
    pub fn order(self, other: Self) -> Ordering {
        let step = self.side.max(other.side) / Square::SMALLEST_SIDE as f64;
        key(floor(self.low, step)).cmp(&key(floor(other.low, step)))
    }

    /// The place on the curve of the part that holds a position, among the `4^levels` parts of this square.
    #[inline]
    pub fn part(self, at: Xy, levels: u32) -> u32 {
        let step = self.side / (Square::SMALLEST_SIDE << levels) as f64;
        let at = floor(at, step);
        let low = floor(self.low, step);
        (key(Point { x: at.x - low.x, y: at.y - low.y }) & ((1 << (2 * levels)) - 1)) as u32
    }
}
