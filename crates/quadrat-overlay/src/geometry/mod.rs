//! Edges, rings and the integer grid, with exact predicates on them. Nothing here knows of jobs.

pub mod area;
pub mod box_pairs;
pub mod box_split;
pub mod box_table;
pub mod edge;
pub mod envelope;
pub mod grid;
pub mod repair;
pub mod ring_nesting;
pub mod rings;
pub mod validity;
pub mod wkb;
