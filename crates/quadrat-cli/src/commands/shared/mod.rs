//! What several commands do alike.

pub mod areas;
pub mod classes;
pub mod search;
pub mod source;
pub mod window;
