//! The first stage: a host's features become checked edges and points in one CRS.

pub mod align;
pub mod ingest;
pub mod layer;
pub mod points;
pub mod region;
pub mod trim;
