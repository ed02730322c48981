//! Points as the coordinates that a search structure is built on.

use quadrat_core::{Cancel, Result};

use crate::structures::sorting::sort_by;

pub const NO_CLASS: u32 = u32::MAX;

/// Points with the coordinates that one structure works in.
pub struct Coordinates {
    /// The coordinates of a point, and how many of them are not time.
    pub axes: usize,
    pub in_space: usize,
    pub class_count: usize,
    pub values: Vec<f64>,
    pub classes: Vec<u32>,
    pub numbers: Vec<u32>,
}

impl Coordinates {
    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    #[inline]
    pub fn at(&self, place: usize) -> &[f64] {
        &self.values[self.axes * place..][..self.axes]
    }

    /// A point's first coordinates.
    #[inline]
    pub fn position<const D: usize>(&self, place: usize) -> [f64; D] {
        std::array::from_fn(|axis| self.at(place)[axis])
    }

    pub fn along(&self, axis: usize) -> impl Iterator<Item = f64> {
        self.values.chunks_exact(self.axes).map(move |at| at[axis])
    }

    /// The places of each class's points, and last of those with none.
    pub fn members(&self) -> Vec<Vec<u32>> {
        let mut members = vec![Vec::new(); self.class_count + 1];
        let last = members.len() - 1;
        self.classes.iter().zip(0..).for_each(|(&class, place)| members[last.min(class as usize)].push(place));
        members
    }

    pub fn reordered(&self, order: &[u32], cancel: &Cancel) -> Result<Self> {
        let values = Vec::with_capacity(self.axes * order.len());
        let [classes, numbers] = [(); 2].map(|()| Vec::with_capacity(order.len()));
        let mut points = Self { values, classes, numbers, ..*self };
        for place in order.iter().map(|&place| place as usize) {
            cancel.check()?;
            points.values.extend(self.at(place));
            points.classes.push(self.classes[place]);
            points.numbers.push(self.numbers[place]);
        }
        Ok(points)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.values[..]) + 8 * self.len()
    }
}

/// The distinct places of each class, in order.
pub fn by_class<T: Copy + Ord + Send>(classes: &[u32], places: &[T], cancel: &Cancel) -> Result<Vec<Vec<T>>> {
    let mut all: Vec<_> =
        classes.iter().copied().zip(places.iter().copied()).filter(|point| point.0 != NO_CLASS).collect();
    sort_by(&mut all, cancel, Ord::cmp)?;
    all.dedup();
    Ok(all.chunk_by(|a, b| a.0 == b.0).map(|own| own.iter().map(|point| point.1).collect()).collect())
}

/// What the coordinates in space are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Frame {
    Map,
    Degrees,
    Geocentric,
}

/// A position where rectangles of an aspect are squares. Products keep whole numbers whole, where quotients would not.
pub fn stretched([x, y]: [f64; 2], aspect: Option<[f64; 2]>) -> [f64; 2] {
    aspect.map_or([x, y], |[wide, high]| [x * high, y * wide]).map(flushed)
}

/// What is nearly zero becomes that, so that no slope overflows and -0 sorts with 0.
#[inline]
pub fn flushed(value: f64) -> f64 {
    if value.abs() < 1e-100 { 0.0 } else { value }
}
