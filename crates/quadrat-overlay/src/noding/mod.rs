//! The second stage: the edges of both layers are cut into fragments that meet only at their ends.

pub mod fragments;
pub mod segment_pairs;
pub mod snap_rounding;
