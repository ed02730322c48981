//! The traces that a full disk leaves, whatever GDAL reported.

use std::fs::{self, OpenOptions};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::path::Path;

use super::gdal_errors::strictly;
use crate::common::has_extension;

/// Side files that are small enough to be written at once, so that a failure leaves them empty.
const DESCRIPTIONS: [&str; 6] = ["prj", "cpg", "xml", "hdr", "tfw", "wld"];
/// More than is left in a file's last block.
const BLOCK_BYTES: u64 = 4096;
/// SQLite gives back the room that a failed transaction took. This is more than one that stores metadata needs.
const TRANSACTION_BYTES: u64 = 1 << 17;

/// Runs calls that write, and fails if GDAL raised an error or the system refused a write during them.
///
/// GDAL 3.13 may lose bytes and go on when the disk is full for a moment. Only `errno` then tells.
pub fn writing<T>(calls: impl FnOnce() -> gdal::errors::Result<T>) -> anyhow::Result<T> {
    errno::set_errno(errno::Errno(0));
    let outcome = strictly(calls)?;
    let last = io::Error::last_os_error();
    match last.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => Err(last.into()),
        _ => Ok(outcome),
    }
}

/// Fails if a file in the folder of `output` cannot grow, or is a side file that was left empty.
pub fn check(output: &Path) -> io::Result<()> {
    for entry in fs::read_dir(output.parent().unwrap_or(output))? {
        let path = entry?.path();
        if path.is_file() {
            let mut file = OpenOptions::new().write(true).open(&path)?;
            let length = file.seek(SeekFrom::End(0))?;
            let room = if has_extension(&path, &["gpkg", "sqlite"]) { TRANSACTION_BYTES } else { BLOCK_BYTES };
            io::copy(&mut io::repeat(0).take(room), &mut file)?;
            file.set_len(length)?;
            if length == 0 && has_extension(&path, &DESCRIPTIONS) {
                let name = path.file_name().unwrap_or_default().display();
                return Err(io::Error::other(format!("'{name}' was left empty")));
            }
        }
    }
    Ok(())
}
