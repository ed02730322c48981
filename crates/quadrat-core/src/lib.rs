//! What Quadrat's engines share.
//!
//! A host describes what it grants a job in a [`Host`]: threads, memory, and how its users spell
//! the options. The engine runs on a private [`Pool`], watches a [`Cancel`] flag, speaks through
//! [`Notice`]s and fails with an [`Error`] that is ready to be shown.

mod cancel;
mod error;
mod host;
mod pool;

pub use cancel::Cancel;
pub use error::{Error, Notice, Result};
pub use host::{Host, MEGABYTE};
pub use pool::Pool;
