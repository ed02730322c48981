//! Which cells lie in the window around a centre.

pub mod footprint;
pub mod globe;
pub mod padded_rows;
pub mod reach;
pub mod size;
