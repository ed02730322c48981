//! A raster's description, its cells in memory, and the rules that turn values into classes.

pub mod classes;
pub mod classifier;
pub mod description;
pub mod grid;
pub mod nodata;
pub mod rect;
pub mod word;
