//! The points of a search, with their classes and times.

pub mod coordinates;
pub mod dates;
pub mod globe;
pub mod store;
pub mod times;
