//! What several commands do alike.

pub mod areas;
pub mod classes;
pub mod one_layer;
pub mod pieces;
pub mod search;
pub mod source;
pub mod window;
