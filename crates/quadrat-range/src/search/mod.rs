//! A search in many ranges: its query, the choice of a structure, and the work in the background.

pub mod choice;
pub mod job;
pub mod lattice;
pub mod longitudes;
pub mod lookup;
pub mod query;
pub mod ranges;
pub mod searchable;
pub mod structure;
