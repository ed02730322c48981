//! Work on more records than fit in memory: sorting, spooling and scanning them.

pub mod parallel_scan;
pub mod sort;
pub mod spool;
