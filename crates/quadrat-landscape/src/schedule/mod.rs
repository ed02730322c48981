//! Which cells are read, in which order, and how they are shared out among threads and machines.
//!
//! The raster is taken in *strips* of rows. The landscapes in a strip that lie near each other make a *part*, which is
//! one read. What a part has of one landscape is a *cutout*, and a *task* measures *slices* of the rows of cutouts.

pub mod in_order;
pub mod landscapes;
pub mod part;
pub mod plan;
pub mod reading;
pub mod spread;
