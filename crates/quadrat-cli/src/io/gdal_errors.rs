//! GDAL's errors, caught at the source.
//!
//! GDAL reports some failures only to its error handler: a block that cannot be flushed to a full
//! disk, or a missing source of a VRT. So a call counts as failed if it returned an error *or* the
//! handler heard one.

use std::fmt::Display;
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Error, Result, anyhow};
use gdal::errors::CplErrType;
use quadrat_core::output::is_out_of_room;

use crate::console;

/// GDAL says this even if only zeros after the decimal point are cut. The output has a check of its own.
const SHAPEFILE_NUMBER_IS_CUT: &str = "Possibly due to too larger number with respect to field width";

static FAILURE: Mutex<Option<String>> = Mutex::new(None);

fn failure() -> MutexGuard<'static, Option<String>> {
    FAILURE.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn capture() {
    gdal::config::set_error_handler(|kind, _, text| match kind {
        // The first failure is the cause; the rest follow from it.
        CplErrType::Failure | CplErrType::Fatal => _ = failure().get_or_insert_with(|| with_lack_of_room(text.trim())),
        CplErrType::Warning if text.contains(SHAPEFILE_NUMBER_IS_CUT) => tracing::debug!("GDAL: {text}"),
        CplErrType::Warning => console::relay(text),
        _ => tracing::debug!("GDAL: {text}"),
    });
}

/// GDAL seldom passes on that the disk is full, but at the moment of its failure the system still says so.
fn with_lack_of_room(text: &str) -> String {
    let last = std::io::Error::last_os_error();
    if is_out_of_room(&last) && !text.contains(last.to_string().split(" (").next().unwrap_or_default()) {
        return format!("{text}: {last}");
    }
    text.into()
}

/// Runs calls that move data, and fails if GDAL raised any error during them.
pub fn strictly<T>(calls: impl FnOnce() -> gdal::errors::Result<T>) -> Result<T> {
    failure().take();
    let outcome = calls();
    match failure().take() {
        Some(text) => Err(anyhow!(text)),
        None => Ok(outcome?),
    }
}

/// Runs a call that may raise errors on its way to success, as opening does when it tries drivers.
pub fn leniently<T>(call: impl FnOnce() -> gdal::errors::Result<T>) -> Result<T> {
    failure().take();
    let outcome = call();
    let failure = failure().take();
    if let (Ok(_), Some(text)) = (&outcome, &failure) {
        console::relay(text);
    }
    outcome.map_err(|error| failure.map_or(error.into(), |text| anyhow!(text)))
}

/// Runs a call whose failure the caller explains better than GDAL does.
pub fn silently<T>(call: impl FnOnce() -> gdal::errors::Result<T>) -> gdal::errors::Result<T> {
    let outcome = call();
    failure().take();
    outcome
}

pub fn read_failed(name: &str, cause: impl Display) -> Error {
    anyhow!("cannot read '{name}' ({cause}); it is truncated or damaged, so restore or download it again")
}

pub fn write_failed(name: &str, cause: impl Display) -> Error {
    quadrat_core::output::write_failed(name, cause).into()
}

/// The same with the `fix` to advise if the disk is not full.
pub fn write_failed_or(name: &str, cause: impl Display, fix: &str) -> Error {
    quadrat_core::output::write_failed_or(name, cause, fix).into()
}
