//! The ranges that a tree is searched with.
//!
//! Rounding never reverses an order, so the formula for a point decides exactly for a box at its nearest and its
//! furthest corner.

pub trait Region {
    /// A point by its coordinates in the tree, and its number.
    fn holds(&self, at: &[f64], number: u32) -> bool;
    /// Whether surely no point of a box is in the region.
    fn misses(&self, low: &[f64], high: &[f64]) -> bool;
    /// Whether surely every point is.
    fn covers(&self, low: &[f64], high: &[f64]) -> bool;
    /// A centre in space and how far the region goes from it along any axis, but for rounding; if that is known.
    fn reach(&self) -> Option<(&[f64], f64)> {
        None
    }
}

/// The least distance from a centre to an interval.
#[inline]
pub fn nearest(centre: f64, low: f64, high: f64) -> f64 {
    (low - centre).max(centre - high).max(0.0)
}

/// The greatest.
#[inline]
pub fn furthest(centre: f64, low: f64, high: f64) -> f64 {
    (centre - low).max(high - centre)
}

/// Measures by a norm of the distances along `N` axes.
pub struct Around<const N: usize, const IS_ROUND: bool> {
    centre: [f64; N],
    /// The radius; its square if it is round.
    limit: f64,
}

pub type Square = Around<2, false>;
pub type Disk = Around<2, true>;

impl<const N: usize, const IS_ROUND: bool> Around<N, IS_ROUND> {
    pub fn new(centre: [f64; N], radius: f64) -> Self {
        Self { centre, limit: if IS_ROUND { radius * radius } else { radius } }
    }

    /// Without its border.
    pub fn open(self) -> Self {
        Self { limit: self.limit.next_down().max(0.0), ..self }
    }

    #[inline]
    fn reaches(&self, distance: impl Fn(usize) -> f64) -> bool {
        let distances = (0..N).map(distance);
        self.limit >= if IS_ROUND { distances.map(|along| along * along).sum() } else { distances.fold(0.0, f64::max) }
    }
}

impl<const N: usize, const IS_ROUND: bool> Region for Around<N, IS_ROUND> {
    #[inline]
    fn holds(&self, at: &[f64], _: u32) -> bool {
        self.reaches(|axis| (at[axis] - self.centre[axis]).abs())
    }

    #[inline]
    fn misses(&self, low: &[f64], high: &[f64]) -> bool {
        !self.reaches(|axis| nearest(self.centre[axis], low[axis], high[axis]))
    }

    #[inline]
    fn covers(&self, low: &[f64], high: &[f64]) -> bool {
        self.reaches(|axis| furthest(self.centre[axis], low[axis], high[axis]))
    }

    #[inline]
    fn reach(&self) -> Option<(&[f64], f64)> {
        Some((&self.centre, if IS_ROUND { self.limit.sqrt() } else { self.limit }))
    }
}

/// The least x and y, and the greatest. Any may be infinite.
pub struct Rectangle(pub [f64; 4]);

impl Region for Rectangle {
    #[inline]
    fn holds(&self, at: &[f64], _: u32) -> bool {
        self.covers(at, at)
    }

    #[inline]
    fn misses(&self, low: &[f64], high: &[f64]) -> bool {
        !self.covers(high, low)
    }

    #[inline]
    fn covers(&self, low: &[f64], high: &[f64]) -> bool {
        (0..2).all(|axis| self.0[axis] <= low[axis] && high[axis] <= self.0[2 + axis])
    }
}

/// A region, and perhaps a time with its window on the last axis.
pub struct Timed<R>(pub R, pub Option<[f64; 2]>);

impl<R> Timed<R> {
    #[inline]
    fn reaches(&self, distance: fn(f64, f64, f64) -> f64, low: &[f64], high: &[f64]) -> bool {
        self.1.is_none_or(|[time, window]| distance(time, low[low.len() - 1], high[low.len() - 1]) <= window)
    }
}

impl<R: Region> Region for Timed<R> {
    #[inline]
    fn holds(&self, at: &[f64], number: u32) -> bool {
        self.reaches(furthest, at, at) && self.0.holds(at, number)
    }

    #[inline]
    fn misses(&self, low: &[f64], high: &[f64]) -> bool {
        !self.reaches(nearest, low, high) || self.0.misses(low, high)
    }

    #[inline]
    fn covers(&self, low: &[f64], high: &[f64]) -> bool {
        self.reaches(furthest, low, high) && self.0.covers(low, high)
    }

    #[inline]
    fn reach(&self) -> Option<(&[f64], f64)> {
        self.0.reach()
    }
}
