//! How a raster is cut into blocks that fit the memory budget, and in which order they are computed.

pub mod column_block;
pub mod layout;
pub mod plan;
pub mod recipe;
pub mod row_block;
pub mod step;
pub mod survey;
