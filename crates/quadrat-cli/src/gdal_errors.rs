//! GDAL's errors, caught at the source.
//!
//! GDAL reports some failures only to its error handler: a block that cannot be flushed to a full
//! disk, or a missing source of a VRT. So a call counts as failed if it returned an error *or* the
//! handler heard one.

use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Result, anyhow};
use gdal::errors::CplErrType;

use crate::console;

/// More warnings than this are a flood, one per block.
const MOST_WARNINGS: usize = 10;

static FAILURE: Mutex<Option<String>> = Mutex::new(None);
static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn capture() {
    gdal::config::set_error_handler(|kind, _, text| match kind {
        // The first failure is the cause; the rest follow from it.
        CplErrType::Failure | CplErrType::Fatal => _ = lock(&FAILURE).get_or_insert_with(|| text.trim().into()),
        CplErrType::Warning => {
            let mut warnings = lock(&WARNINGS);
            if warnings.len() < MOST_WARNINGS && !warnings.iter().any(|seen| seen == text) {
                warnings.push(text.into());
                console::warn(text);
            }
        }
        _ => tracing::debug!("GDAL: {text}"),
    });
}

/// Runs calls that move cells, and fails if GDAL raised any error during them.
pub fn strictly<T>(calls: impl FnOnce() -> gdal::errors::Result<T>) -> Result<T> {
    lock(&FAILURE).take();
    let outcome = calls();
    match lock(&FAILURE).take() {
        Some(text) => Err(anyhow!(text)),
        None => Ok(outcome?),
    }
}

/// Runs a call that may raise errors on its way to success, as opening does when it tries drivers.
pub fn leniently<T>(call: impl FnOnce() -> gdal::errors::Result<T>) -> Result<T> {
    lock(&FAILURE).take();
    let outcome = call();
    let failure = lock(&FAILURE).take();
    if let (Ok(_), Some(text)) = (&outcome, &failure) {
        console::warn(text);
    }
    outcome.map_err(|error| failure.map_or(error.into(), |text| anyhow!(text)))
}

/// The warnings that GDAL has given.
pub fn warnings() -> Vec<String> {
    lock(&WARNINGS).clone()
}
