//! Point location: which polygon holds each of many points.

pub mod cells;
pub mod scan;
