//! The third stage: each fragment learns which polygons lie on its two sides.

pub mod covers;
mod pins;
pub mod plain;
pub mod sides;
mod square;
