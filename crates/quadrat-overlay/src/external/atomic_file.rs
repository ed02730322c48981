//! Files that the library writes itself appear whole or not at all.

use std::fs::File;
use std::io;
use std::path::Path;

use quadrat_core::{Error, Result};
use tempfile::TempPath;

pub fn unwritable(path: &Path, cause: &io::Error) -> Error {
    Error::Invalid(format!(
        "cannot write '{}' ({}); check that its folder exists and may be written, and that the disk is not full",
        path.file_name().unwrap_or_default().display(),
        cause.kind()
    ))
}

/// A hidden file beside `path`, which is removed unless it is persisted.
pub fn create_beside(path: &Path) -> Result<(File, TempPath)> {
    // The library's own temporary files are private to their user, and this one must not stay so.
    let made = tempfile::Builder::new()
        .prefix(".quadrat-")
        .make_in(path.parent().unwrap_or(path), |path| File::create_new(path));
    Ok(made.map_err(|cause| unwritable(path, &cause))?.into_parts())
}
