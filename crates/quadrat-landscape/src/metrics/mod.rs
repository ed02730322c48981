//! The metrics: their names, the exact sums that they follow from, and their formulas.

pub mod formulas;
pub mod moments;
pub mod names;
pub mod sums;
