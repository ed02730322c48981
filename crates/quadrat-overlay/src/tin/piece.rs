//! What two triangles share: a convex polygon over which their difference in height is linear.

use std::ops::AddAssign;

use quadrat_core::Ellipsoid;

use super::lattice::Tile;
use super::triangle::{Triangle, Xyz, plan};
use crate::geometry::edge::{Bounds, Xy, doubled_area};

/// A triangle that is cut twelve times has no more corners than this, even if rounding dents it.
const MOST_CORNERS: usize = 20;

#[derive(Clone, Copy, Default)]
pub struct Sums {
    pub cut: f64,
    pub fill: f64,
    pub area: f64,
}

impl AddAssign for Sums {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = Self { cut: self.cut + other.cut, fill: self.fill + other.fill, area: self.area + other.area };
    }
}

/// A triangle's plane. Its coordinates count from the corner of the tile at hand, where doubles are dense.
#[derive(Clone, Copy)]
pub struct Facet {
    corners: [Xyz; 3],
    slope: Xy,
    span: [f64; 2],
    is_in_tile: bool,
}

impl Facet {
    #[inline]
    pub fn of(triangle: &Triangle, tile: Tile) -> Self {
        let [a, b, c] = triangle.0;
        let bounds = triangle.bounds();
        let [bx, by, bz] = [0, 1, 2].map(|axis| b[axis] - a[axis]);
        let [cx, cy, cz] = [0, 1, 2].map(|axis| c[axis] - a[axis]);
        let doubled = doubled_area(plan(a), plan(b), plan(c));
        Self {
            corners: triangle.0.map(|[x, y, z]| [x - tile.low[0], y - tile.low[1], z]),
            slope: [(bz * cy - cz * by) / doubled, (cz * bx - bz * cx) / doubled],
            span: triangle.span(),
            is_in_tile: tile.holds(bounds.low) & tile.holds(bounds.high),
        }
    }

    /// Whether another triangle is wholly outside one edge. It has no branch, since either answer is likely.
    #[inline(always)]
    fn shuts_out(&self, other: &Self) -> bool {
        let mut is_out = false;
        for (from, to) in [(0, 1), (1, 2), (2, 0)] {
            let side = |corner: usize| left_of(plan(self.corners[from]), plan(self.corners[to]), other.corners[corner]);
            is_out |= (side(0) <= 0.0) & (side(1) <= 0.0) & (side(2) <= 0.0);
        }
        is_out
    }

    /// A sliver may be so steep that rounding a point off it would give any height at all.
    #[inline]
    fn height(&self, x: f64, y: f64) -> f64 {
        let [x0, y0, z0] = self.corners[0];
        let [low, high] = self.span;
        let height = z0 + (self.slope[0] * (x - x0) + self.slope[1] * (y - y0));
        let height = if height > low { height } else { low };
        if height < high { height } else { high }
    }
}

/// Twice the area of a triangle, which is exactly 0 where `at` is one of the ends.
#[inline]
pub fn left_of(from: Xy, to: Xy, at: Xyz) -> f64 {
    (to[0] - from[0]) * (at[1] - from[1]) - (to[1] - from[1]) * (at[0] - from[0])
}

/// Its corners run anticlockwise, each with the height of B over A.
#[derive(Clone)]
pub struct Piece {
    /// Clipping goes from one half to the other.
    halves: [[Xyz; MOST_CORNERS]; 2],
    half: usize,
    count: usize,
}

impl Default for Piece {
    fn default() -> Self {
        Self { halves: [[[0.0; 3]; MOST_CORNERS]; 2], half: 0, count: 0 }
    }
}

impl Piece {
    #[inline]
    fn corners(&self) -> &[Xyz] {
        &self.halves[self.half & 1][..self.count]
    }

    #[inline]
    pub fn copy(&mut self, other: &Self) {
        (self.half, self.count) = (0, other.count);
        self.halves[0][..other.count].copy_from_slice(other.corners());
    }

    pub fn bounds(&self) -> Bounds {
        self.corners().iter().fold(Bounds::EMPTY, |bounds, &at| bounds.join(Bounds { low: plan(at), high: plan(at) }))
    }

    /// Becomes what two triangles share within a tile with this side. False if that is nothing.
    #[inline]
    pub fn share(&mut self, a: &Facet, b: &Facet, side: f64) -> bool {
        if a.shuts_out(b) | b.shuts_out(a) {
            return false;
        }
        (self.half, self.count) = (0, 3);
        self.halves[0][..3].copy_from_slice(&a.corners);
        let [p, q, r] = b.corners.map(plan);
        let is_left = [[p, q], [q, r], [r, p]].into_iter().all(|[from, to]| self.clip(|at| left_of(from, to, at)))
            && ((a.is_in_tile | b.is_in_tile) || self.clip_to(Bounds { low: [0.0; 2], high: [side; 2] }));
        for [x, y, rise] in &mut self.halves[self.half & 1][..self.count] {
            *rise = b.height(*x, *y) - a.height(*x, *y);
        }
        is_left
    }

    /// Keeps the part in a box, likewise.
    pub fn clip_to(&mut self, Bounds { low, high }: Bounds) -> bool {
        (0..2).all(|axis| self.clip(|at| at[axis] - low[axis]) && self.clip(|at| high[axis] - at[axis]))
    }

    /// Keeps the part where a linear function is not negative. False if that has no area.
    #[inline]
    pub fn clip(&mut self, depth: impl Fn(Xyz) -> f64) -> bool {
        let [first, second] = &mut self.halves;
        let (from, to) =
            if self.half & 1 == 0 { (&first[..self.count], second) } else { (&second[..self.count], first) };
        let Some(&(mut last)) = from.last() else { return false };
        let mut before = depth(last);
        let mut count = 0;
        let mut is_any_in = false;
        for &corner in from {
            let now = depth(corner);
            if ((before < 0.0) & (now > 0.0)) | ((before > 0.0) & (now < 0.0)) {
                let share = before / (before - now);
                to[count] = [0, 1, 2].map(|axis| last[axis] + share * (corner[axis] - last[axis]));
                count = (count + 1).min(MOST_CORNERS - 1);
            }
            to[count] = corner;
            count = (count + usize::from(now >= 0.0)).min(MOST_CORNERS - 1);
            (last, before, is_any_in) = (corner, now, is_any_in | (now > 0.0));
        }
        (self.half, self.count) = (self.half + 1, count);
        is_any_in & (count >= 3)
    }

    /// `spare` is room to work in.
    #[inline]
    pub fn measure(&self, ground: &Ground, spare: &mut Self) -> Sums {
        let (area, volume) = self.integrate(ground);
        let (has_cut, has_fill) =
            self.corners().iter().fold((false, false), |(cut, fill), at| (cut | (at[2] < 0.0), fill | (at[2] > 0.0)));
        if !(has_cut & has_fill) {
            return Sums { cut: (-volume).max(0.0), fill: volume.max(0.0), area };
        }
        let [cut, fill] = [-1.0, 1.0].map(|sign| {
            spare.copy(self);
            if spare.clip(|at| sign * at[2]) { (sign * spare.integrate(ground).1).max(0.0) } else { 0.0 }
        });
        Sums { cut, fill, area }
    }

    /// The area, and the integral of the rise.
    #[inline]
    fn integrate(&self, ground: &Ground) -> (f64, f64) {
        let corners = self.corners();
        let mut area = 0.0;
        let mut volume = 0.0;
        for pair in corners[1..].windows(2) {
            let flat = left_of(plan(corners[0]), plan(pair[0]), pair[1]) / 2.0;
            let (scale, rise) = ground.means([corners[0], pair[0], pair[1]]);
            (area, volume) = (area + flat * scale, volume + flat * rise);
        }
        (area.max(0.0), volume)
    }
}

/// Over this many radians of latitude, a parabola gives the ellipsoid's scale to twelve digits.
const SHORT_SPAN: f64 = 5e-4;
/// Over this many, so does [`RULE`].
const LONGEST_SPAN: f64 = 0.03;
/// Radon's rule, exact to degree 5 on a triangle: a weight, and a corner's share with that of the other two.
const RULE: [(f64, f64, f64); 3] = [
    (0.075, 1.0 / 3.0, 1.0 / 3.0),
    (0.132_394_152_788_506_2, 0.059_715_871_789_769_82, 0.470_142_064_105_115_1),
    (0.125_939_180_544_827_15, 0.797_426_985_353_087_3, 0.101_286_507_323_456_34),
];

/// The area on the ground of a square map unit, by y from a tile's corner.
pub enum Ground {
    Plane,
    /// Its coefficients.
    Parabola([f64; 3]),
    /// With the y of the corner.
    Ellipsoid(Ellipsoid, f64),
}

fn scale(figure: &Ellipsoid, y: f64) -> f64 {
    let (sine, cosine) = (y * figure.radians_per_unit).sin_cos();
    cosine * (figure.semi_minor * figure.radians_per_unit / (1.0 - figure.squared_eccentricity() * sine * sine)).powi(2)
}

impl Ground {
    pub fn of(ellipsoid: Option<Ellipsoid>, Tile { low, side }: Tile) -> Self {
        match ellipsoid {
            None => Self::Plane,
            Some(figure) if side * figure.radians_per_unit > SHORT_SPAN => Self::Ellipsoid(figure, low[1]),
            Some(figure) => {
                let [south, middle, north] = [0.0, 0.5, 1.0].map(|share| scale(&figure, low[1] + share * side));
                let bend = 2.0 * ((north - middle) - (middle - south));
                Self::Parabola([south, (north - south - bend) / side, bend / side / side])
            }
        }
    }

    /// The means over a triangle of the scale, and of the scale times the rise.
    #[inline]
    fn means(&self, corners: [Xyz; 3]) -> (f64, f64) {
        match *self {
            Self::Plane => (1.0, (corners[0][2] + corners[1][2] + corners[2][2]) / 3.0),
            Self::Parabola([a, b, c]) => by_rule(corners, |y| a + y * (b + y * c)),
            Self::Ellipsoid(ref figure, south) => on_ellipsoid(figure, south, corners),
        }
    }
}

#[inline]
fn by_rule(corners: [Xyz; 3], scale: impl Fn(f64) -> f64) -> (f64, f64) {
    let [_, ys, rises] = [0, 1, 2].map(|axis| corners.iter().map(|at| at[axis]).sum::<f64>());
    let mut means = (0.0, 0.0);
    for (weight, own, others) in RULE {
        for [_, y, rise] in corners {
            let part = weight * scale(own * y + others * (ys - y));
            means = (means.0 + part, means.1 + part * (own * rise + others * (rises - rise)));
        }
    }
    means
}

fn on_ellipsoid(figure: &Ellipsoid, south: f64, corners @ [a, b, c]: [Xyz; 3]) -> (f64, f64) {
    if (a[1].max(b[1]).max(c[1]) - a[1].min(b[1]).min(c[1])) * figure.radians_per_unit <= LONGEST_SPAN {
        return by_rule(corners, |y| scale(figure, south + y));
    }
    let [ab, bc, ca] = [[a, b], [b, c], [c, a]].map(|[p, q]| [0, 1, 2].map(|axis| p[axis].midpoint(q[axis])));
    let quarters = [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]].map(|part| on_ellipsoid(figure, south, part));
    quarters.iter().fold((0.0, 0.0), |sum, quarter| (sum.0 + quarter.0 / 4.0, sum.1 + quarter.1 / 4.0))
}
