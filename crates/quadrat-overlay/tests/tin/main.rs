//! Triangulated surfaces against brute force and known volumes, and their files against damage.
//! The comparisons with GEOS are in the repository's `tests` folder.

mod case;
mod editing;
mod files;
mod input;
mod volumes;
