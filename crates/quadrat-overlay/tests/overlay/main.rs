//! The engine against point-in-polygon by brute force, and its conduct towards a host.
//! The comparisons with GEOS are in the repository's `tests` folder.

mod case;
mod crowds;
mod degenerate;
mod input;
mod lines;
mod merging;
mod points;
mod situations;
mod stored;
