//! The third stage: each fragment learns which polygons lie on its two sides.

pub mod covers;
pub mod plain;
pub mod sides;
