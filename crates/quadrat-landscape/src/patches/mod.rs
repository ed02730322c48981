//! Finding patches: in a slice of rows, and then across the seams between slices.

pub mod block;
pub mod cores;
pub mod edges;
pub mod labels;
pub mod nearest;
pub mod runs;
pub mod slice;
pub mod spans;
