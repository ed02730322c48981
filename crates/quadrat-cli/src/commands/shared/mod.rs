//! What several commands do alike.

pub mod areas;
pub mod search;
pub mod window;
