//! Structures whose points come and go.

mod priority;

pub use priority::{LivePoint, PriorityTree};
