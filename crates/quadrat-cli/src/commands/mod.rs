//! A file for each command, with its arguments and its run.

pub mod apportion;
pub mod coverage;
pub mod crossings;
pub mod diversity;
pub mod index;
pub mod locate;
pub mod nearby;
pub mod overlay;
pub mod richness;
pub mod select;
pub mod shared;
pub mod tabulate;
pub mod thin;
pub mod tin;
pub mod zonal;
