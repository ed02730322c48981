//! GDAL's errors, caught at the source.
//!
//! GDAL reports some failures only to its error handler: a block that cannot be flushed to a full
//! disk, or a missing source of a VRT. So a call counts as failed if it returned an error *or* the
//! handler heard one.

use std::fmt::Display;
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Error, Result, anyhow};
use gdal::errors::CplErrType;
use gdal::{Dataset, DatasetOptions, GdalOpenFlags};

use crate::console;

static FAILURE: Mutex<Option<String>> = Mutex::new(None);

fn failure() -> MutexGuard<'static, Option<String>> {
    FAILURE.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn capture() {
    gdal::config::set_error_handler(|kind, _, text| match kind {
        // The first failure is the cause; the rest follow from it.
        CplErrType::Failure | CplErrType::Fatal => _ = failure().get_or_insert_with(|| text.trim().into()),
        CplErrType::Warning => console::relay(text),
        _ => tracing::debug!("GDAL: {text}"),
    });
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

/// Opens a raster or a vector file, as `kind` says.
pub fn open(name: &str, kind: GdalOpenFlags) -> Result<Dataset> {
    let what = if kind.contains(GdalOpenFlags::GDAL_OF_RASTER) { "raster" } else { "vector layer" };
    let options = DatasetOptions { open_flags: kind | GdalOpenFlags::GDAL_OF_VERBOSE_ERROR, ..Default::default() };
    leniently(|| Dataset::open_ex(name, options)).map_err(|cause| {
        anyhow!("cannot open '{name}' ({cause}); check the path, and that the file is a complete {what}")
    })
}
