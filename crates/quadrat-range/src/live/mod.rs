//! Structures whose points come and go, and the searches that rest on them.

mod index;
pub mod moving;
mod priority;
mod skip;
pub mod thin;

pub use index::{Find, LiveBatch, LiveIndex, LiveQuery, LiveStructure};
pub use priority::{LivePoint, PriorityTree};
pub use thin::Spacing;
