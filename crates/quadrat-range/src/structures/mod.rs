//! The static search structures, and the parts that they are built of. `docs/internals/ranges.md` has their bounds.

pub mod axis;
pub mod boxes;
pub mod catalog;
pub mod class_set;
pub mod delaunay;
pub mod dominance;
pub mod hulls;
pub mod rectangles;
pub mod regions;
pub mod sorting;
pub mod squares;
pub mod tree;
pub mod wavelet;
