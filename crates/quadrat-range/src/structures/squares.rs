//! Counting the classes in a square, whatever their number.
//!
//! Each class's [triangulation](crate::delaunay) gives bounds with signs, and those within a square sum to 1 if it
//! has the class. Bounds no larger than the square cannot stick out of it on both sides. So whether they are within
//! it is a signed sum over their four corners, of whether each is below the square's corner of the same kind.

use quadrat_core::{Cancel, Result};
use rayon::prelude::*;

use super::axis::Axis;
use super::delaunay::{Bounds, triangulate};
use super::dominance::{Corners, Dominance, Plane, Signed, Space, signed_ends};
use crate::points::coordinates::{Coordinates, by_class};

/// The points by rank.
struct Ranked {
    axes: [Axis; 2],
    points: Plane,
}

impl Ranked {
    /// With the ranks of each class's distinct positions.
    fn new(points: &Coordinates, cancel: &Cancel) -> Result<(Self, Vec<Vec<[u32; 2]>>)> {
        let (x, y) = rayon::join(|| Axis::new(points.along(0), cancel), || Axis::new(points.along(1), cancel));
        let (x, xs) = x?;
        let (y, ys) = y?;
        let places: Vec<_> = xs.into_iter().zip(ys).map(Into::into).collect();
        let classes = by_class(&points.classes, &places, cancel)?;
        Ok((Self { axes: [x, y], points: Plane::new(places, cancel)? }, classes))
    }

    /// Gathers what `add` makes of the bounds of all classes.
    fn corners<T: Default + Send>(
        &self,
        classes: Vec<Vec<[u32; 2]>>,
        cancel: &Cancel,
        add: impl Fn(&mut T, Bounds, i32) + Sync,
        join: impl Fn(T, T) -> T + Sync + Send,
    ) -> Result<T> {
        let gather = |mut all, points: Vec<_>| {
            triangulate(&points, &self.axes, cancel, |bounds, sign| add(&mut all, bounds, sign)).map(|()| all)
        };
        classes.into_par_iter().try_fold(T::default, gather).try_reduce(T::default, |one, other| Ok(join(one, other)))
    }

    #[inline]
    fn window(&self, centre: [f64; 2], radius: f64) -> (Bounds, u32) {
        let window = [0, 1].map(|axis| self.axes[axis].window(centre[axis], radius));
        let count = signed_ends()
            .map(|([x, y], sign)| i64::from(sign) * self.points.below([window[0][x], window[1][y]]) as i64);
        (window, count.sum::<i64>() as u32)
    }

    fn bytes(&self) -> usize {
        self.axes.iter().map(Axis::bytes).sum::<usize>() + self.points.bytes()
    }
}

/// For any radius. The size of the bounds is a third axis.
pub struct Squares {
    ranked: Ranked,
    /// In the order of [`signed_ends`]. Sizes are never negative, so their bits are ordered as they are.
    corners: Vec<Signed<Space<u64>>>,
}

impl Squares {
    pub fn new(points: &Coordinates, cancel: &Cancel) -> Result<Self> {
        let (ranked, classes) = Ranked::new(points, cancel)?;
        let add = |kinds: &mut [Corners<_>; 4], bounds: Bounds, weight| {
            let [width, height] = [0, 1]
                .map(|axis| bounds[axis].map(|rank| ranked.axes[axis].0[rank as usize]))
                .map(|[low, high]| high - low);
            for (corners, ([x, y], sign)) in kinds.iter_mut().zip(signed_ends()) {
                corners.add((width.max(height).to_bits(), [bounds[0][x], bounds[1][y]]), sign * weight, cancel);
            }
        };
        let join = |one: [Corners<_>; 4], mut other: [Corners<_>; 4]| {
            let mut others = other.iter_mut().map(std::mem::take);
            one.map(|corners| corners.join(others.next().unwrap_or_default()))
        };
        let kinds = ranked.corners(classes, cancel, add, join)?;
        Ok(Self {
            corners: kinds.into_iter().map(|corners| Signed::new(corners, cancel)).collect::<Result<_>>()?,
            ranked,
        })
    }

    /// The points and the classes.
    pub fn count(&self, centre: [f64; 2], radius: f64) -> [u32; 2] {
        let (window, points) = self.ranked.window(centre, radius);
        let beyond = (2.0 * radius + 0.0).to_bits() + 1;
        let of_kinds = self.corners.iter().zip(signed_ends());
        [
            points,
            of_kinds.map(|(corners, ([x, y], _))| corners.below((beyond, [window[0][x], window[1][y]]))).sum::<i64>()
                as u32,
        ]
    }

    pub fn bytes(&self) -> usize {
        self.ranked.bytes() + self.corners.iter().map(Signed::bytes).sum::<usize>()
    }
}

/// For one radius. The centres of the squares that hold some bounds form a rectangle, and the corners of all those
/// cancel down to the corners of each class's union of squares.
pub struct FixedSquares {
    ranked: Ranked,
    radius: f64,
    corners: Signed<Plane>,
}

impl FixedSquares {
    pub fn new(points: &Coordinates, radius: f64, cancel: &Cancel) -> Result<Self> {
        let (ranked, classes) = Ranked::new(points, cancel)?;
        let stays = ranked.axes.each_ref().map(|axis| axis.stays(radius));
        let add = |corners: &mut Corners<_>, bounds: Bounds, weight: i32| {
            let events = [0, 1].map(|axis| [0, 1].map(|end| stays[axis][bounds[axis][end] as usize][1 - end]));
            if events.iter().all(|[first_goes, last_comes]| last_comes < first_goes) {
                signed_ends()
                    .for_each(|([x, y], sign)| corners.add([events[0][x], events[1][y]], sign * weight, cancel));
            }
        };
        let corners = Signed::new(ranked.corners(classes, cancel, add, Corners::join)?, cancel)?;
        Ok(Self { ranked, radius, corners })
    }

    /// The points and the classes.
    pub fn count(&self, centre: [f64; 2]) -> [u32; 2] {
        let (window, points) = self.ranked.window(centre, self.radius);
        [points, self.corners.below(window.map(|[first, end]| first + end)) as u32]
    }

    pub fn bytes(&self) -> usize {
        self.ranked.bytes() + self.corners.bytes()
    }
}
