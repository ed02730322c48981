//! The whole numbers that all metrics follow from. They add up alike in any order.

use std::ops::AddAssign;

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::moments::Moments;
use crate::rules::Rules;

/// A class, as the bits of its code.
pub type Class = u64;

/// Some sides of cells. Lengths are in the units of the [`Ground`](crate::ground::Ground).
#[derive(Clone, Copy, Default, Pod, Zeroable, Deserialize, Serialize)]
#[repr(C)]
pub struct Sides {
    pub count: u64,
    /// The length of those that lie between two rows.
    pub across: u64,
    /// The length of those that lie between two columns.
    pub down: u64,
}

impl AddAssign for Sides {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.count += other.count;
        self.across += other.across;
        self.down += other.down;
    }
}

/// Some cells, and their sides that face other classes or the outside.
#[derive(Clone, Copy, Default, Pod, Zeroable, Deserialize, Serialize)]
#[repr(C)]
pub struct Size {
    pub cells: u64,
    pub area: u64,
    /// The sum of the cells' heights.
    pub heights: u64,
    pub perimeter: Sides,
}

impl AddAssign for Size {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.cells += other.cells;
        self.area += other.area;
        self.heights += other.heights;
        self.perimeter += other.perimeter;
    }
}

/// A patch, or the piece of one that lies in some rows.
#[derive(Clone, Copy, Default, Pod, Zeroable, Deserialize, Serialize)]
#[repr(C)]
pub struct Patch {
    /// The number of its first cell, counted by rows over the whole raster.
    pub first: u64,
    pub class: Class,
    pub size: Size,
    pub core_area: u64,
    /// The number of its groups of core cells.
    pub cores: u64,
}

impl Patch {
    /// Takes in another piece of the same patch. The sides that they share are still to be taken off.
    pub fn absorb(&mut self, other: &Self) {
        self.first = self.first.min(other.first);
        self.size += other.size;
        self.core_area += other.core_area;
        self.cores = self.cores.wrapping_add(other.cores);
    }
}

/// Sums over some whole patches.
#[derive(Clone, Default, Deserialize, Serialize)]
pub struct PatchSums {
    pub size: Size,
    pub patches: u64,
    pub largest_area: u64,
    pub squared_areas: u128,
    pub core_area: u64,
    /// Of p (√a - 1), for COHESION.
    pub cohesion: i128,
    /// For each of the metrics in [`Needs::statistics`](crate::options::Needs). Empty while there is no patch.
    pub moments: Vec<Moments>,
}

impl PatchSums {
    /// ENN is added later, by [`Self::add_nearest`].
    #[inline]
    pub fn add(&mut self, patch: &Patch, rules: &Rules) {
        let Size { cells, area, perimeter, .. } = patch.size;
        self.size += patch.size;
        self.patches += 1;
        self.largest_area = self.largest_area.max(area);
        self.squared_areas += u128::from(area) * u128::from(area);
        self.core_area += patch.core_area;
        if rules.needs.cohesion {
            self.cohesion += rules.cohesion_scale.whole(perimeter.count as f64 * ((cells as f64).sqrt() - 1.0));
        }
        self.moments.resize(rules.scales.len(), Moments::default());
        for ((moments, &metric), &scale) in self.moments.iter_mut().zip(&rules.needs.statistics).zip(&rules.scales) {
            moments.add(metric.of(patch, f64::NAN, &rules.ground), area, scale);
        }
    }

    /// Adds the ENN of a patch that has been added.
    pub fn add_nearest(&mut self, patch: &Patch, distance: f64, rules: &Rules) {
        if let Ok(at) = rules.needs.statistics.binary_search(&super::names::OfPatch::Enn) {
            self.moments[at].add(distance, patch.size.area, rules.scales[at]);
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.size += other.size;
        self.patches += other.patches;
        self.largest_area = self.largest_area.max(other.largest_area);
        self.squared_areas += other.squared_areas;
        self.core_area += other.core_area;
        self.cohesion += other.cohesion;
        self.moments.resize(self.moments.len().max(other.moments.len()), Moments::default());
        self.moments.iter_mut().zip(&other.moments).for_each(|(own, other)| own.merge(other));
    }
}

/// Those of a landscape.
#[derive(Default, Deserialize, Serialize)]
pub struct Sums {
    pub classes: HashMap<Class, PatchSums>,
    /// The sides between two classes, of which the first has the lower bits.
    pub edges: HashMap<[Class; 2], Sides>,
}

impl Sums {
    pub fn add_edge(&mut self, one: Class, other: Class, sides: Sides) {
        *self.edges.entry([one.min(other), one.max(other)]).or_default() += sides;
    }

    pub fn merge(&mut self, other: Self) {
        for (class, sums) in other.classes {
            self.classes.entry(class).and_modify(|own| own.merge(&sums)).or_insert(sums);
        }
        other.edges.into_iter().for_each(|(pair, sides)| *self.edges.entry(pair).or_default() += sides);
    }
}
