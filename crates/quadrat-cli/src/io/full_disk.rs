//! The traces that a full disk leaves, whatever GDAL reported.

use std::fs;
use std::io;
use std::path::Path;

use quadrat_core::output::{check_written, is_out_of_room};

use super::gdal_errors::strictly;

/// Runs calls that write, and fails if GDAL raised an error or the system refused a write during them.
///
/// GDAL 3.13 may lose bytes and go on when the disk is full for a moment. Only `errno` then tells.
pub fn writing<T>(calls: impl FnOnce() -> gdal::errors::Result<T>) -> anyhow::Result<T> {
    errno::set_errno(errno::Errno(0));
    let outcome = strictly(calls)?;
    let last = io::Error::last_os_error();
    if is_out_of_room(&last) { Err(last.into()) } else { Ok(outcome) }
}

/// Fails if a file in the folder of `output` cannot grow, or is a side file that was left empty.
pub fn check(output: &Path) -> io::Result<()> {
    for entry in fs::read_dir(output.parent().unwrap_or(output))? {
        let path = entry?.path();
        if path.is_file() {
            check_written(&path)?;
        }
    }
    Ok(())
}
