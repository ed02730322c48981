//! Which polygons lie over the corner of each square of a quadtree.
//!
//! A *cover* is the set of polygons over a point, and it changes by the owners of each edge that a
//! path crosses. A walk down the quadtree carries the cover from corner to corner along the squares'
//! sides. Each square then finds the cover of any point in it from its corner, with no look outside.
//!
//! Paths are kept off the edges by a nudge: a point stands for the place a little to its west, and
//! far less to its north.

use std::cmp::Ordering;

use quadrat_core::Result;

use crate::geometry::edge::{Owner, Xy, turn};
use crate::geometry::grid::{Point, cross};
use crate::quadtree::index::{Index, Leaves};
use crate::quadtree::zorder::Square;

/// Polygons, in order.
#[derive(Clone, Default)]
pub struct Cover(pub Vec<Owner>);

impl Cover {
    /// Crosses an edge. One of a line bounds nothing.
    #[inline]
    pub fn toggle(&mut self, owner: Owner) {
        if owner.is_line() {
            return;
        }
        match self.0.binary_search(&owner) {
            Ok(at) => _ = self.0.remove(at),
            Err(at) => self.0.insert(at, owner),
        }
    }

    fn toggled(mut self, changes: &Self) -> Self {
        changes.0.iter().for_each(|&owner| self.toggle(owner));
        self
    }

    /// Lists the features of each layer, in order.
    pub fn features(&self, layers: &mut [Vec<u32>; 2]) {
        layers.iter_mut().for_each(Vec::clear);
        for owner in &self.0 {
            let features = &mut layers[owner.layer()];
            if features.last() != Some(&owner.feature()) {
                features.push(owner.feature());
            }
        }
    }
}

/// A point on the grid or on the map.
pub trait Position: Copy {
    type Coordinate: Copy + PartialOrd;

    fn x(self) -> Self::Coordinate;
    fn y(self) -> Self::Coordinate;
    /// Exactly: `Greater` if this is left of the line from `a` to `b`, and `Equal` if on it.
    fn side(self, a: Self, b: Self) -> Ordering;
}

impl Position for Point {
    type Coordinate = i64;

    #[inline]
    fn x(self) -> i64 {
        self.x
    }

    #[inline]
    fn y(self) -> i64 {
        self.y
    }

    #[inline]
    fn side(self, a: Self, b: Self) -> Ordering {
        cross(a, b, self).cmp(&0)
    }
}

impl Position for Xy {
    type Coordinate = f64;

    #[inline]
    fn x(self) -> f64 {
        self[0]
    }

    #[inline]
    fn y(self) -> f64 {
        self[1]
    }

    #[inline]
    fn side(self, a: Self, b: Self) -> Ordering {
        turn(a, b, self).cmp(&0)
    }
}

/// The ends of an edge, the western one first.
#[derive(Clone, Copy)]
pub struct Line<P>(pub P, pub P);

impl<P: Position> Line<P> {
    /// `Greater` if `point` is east of a line that is not level.
    #[inline]
    pub fn eastward(self, point: P) -> Ordering {
        let side = point.side(self.0, self.1);
        if self.0.y() < self.1.y() { side.reverse() } else { side }
    }

    #[inline]
    pub fn is_level_with(self, point: P) -> bool {
        (self.0.y() <= point.y()) != (self.1.y() <= point.y())
    }

    #[inline]
    fn spans_column_of(self, point: P) -> bool {
        (self.0.x() < point.x()) & (point.x() <= self.1.x())
    }

    /// Whether a ray going west from the nudged point meets the line.
    #[inline]
    pub fn is_west_of(self, point: P) -> bool {
        self.is_level_with(point) && self.eastward(point).is_gt()
    }

    /// Whether a ray going south from the nudged point meets the line.
    #[inline]
    pub fn is_south_of(self, point: P) -> bool {
        let least = if self.1.y() < self.0.y() { Ordering::Greater } else { Ordering::Equal };
        self.spans_column_of(point) && point.side(self.0, self.1) >= least
    }

    /// Whether the line is crossed an odd number of times on the way from `corner` north to `bend`,
    /// and from there west for ever.
    #[inline]
    pub fn parts(self, corner: P, bend: P) -> bool {
        (self.is_south_of(corner) != self.is_south_of(bend)) != self.is_west_of(bend)
    }
}

/// How the cover changes along a square's south side, and along its west side.
#[derive(Default)]
pub struct Sides([Cover; 2]);

impl Sides {
    /// Counts in one edge. The corners are the square's own, and those of its neighbours to the east and north.
    #[inline(always)]
    pub fn cross<P: Position>(&mut self, line: Line<P>, owner: Owner, [corner, east, north]: [P; 3]) {
        if !line.is_level_with(corner) & !line.spans_column_of(corner) {
            return;
        }
        if line.is_west_of(corner) != line.is_west_of(east) {
            self.0[0].toggle(owner);
        }
        if line.is_south_of(corner) != line.is_south_of(north) {
            self.0[1].toggle(owner);
        }
    }
}

/// Cuts the leaves into squares, and shows each in z-order with the cover at its first grid point.
/// The index is then at the square's leaf.
pub fn walk(mut index: Index, mut visit: impl FnMut(Square, &Cover, &Index) -> Result<Sides>) -> Result<()> {
    descend(&mut index, Square::ROOT, &Cover::default(), &mut visit).map(drop)
}

fn descend(
    index: &mut Index,
    square: Square,
    cover: &Cover,
    visit: &mut impl FnMut(Square, &Cover, &Index) -> Result<Sides>,
) -> Result<Sides> {
    if square.end() <= index.seek(square.start)? {
        return visit(square, cover, index);
    }
    let quadrants = square.quadrants();
    let Sides([south, west]) = descend(index, quadrants[0], cover, visit)?;
    let south_middle = cover.clone().toggled(&south);
    let Sides([further_east, up_the_middle]) = descend(index, quadrants[1], &south_middle, visit)?;
    let Sides([_, further_north]) = descend(index, quadrants[2], &cover.clone().toggled(&west), visit)?;
    descend(index, quadrants[3], &south_middle.toggled(&up_the_middle), visit)?;
    Ok(Sides([south.toggled(&further_east), west.toggled(&further_north)]))
}
