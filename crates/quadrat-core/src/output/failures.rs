//! Writes that fail, and whether a full disk is the cause.

use std::fmt::Display;
use std::fs::OpenOptions;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::path::Path;

use super::{folder_of, has_extension};
use crate::{Error, MEGABYTE};

/// Side files that are small enough to be written at once, so that a failure leaves them empty.
const DESCRIPTIONS: [&str; 8] = ["prj", "cpg", "xml", "xsd", "csvt", "hdr", "tfw", "wld"];
/// More than is left in a file's last block.
const BLOCK_BYTES: u64 = 4096;
/// SQLite gives back the room that a failed transaction took. This is more than one that stores metadata needs.
const TRANSACTION_BYTES: u64 = 1 << 17;
/// How Unix, Windows and SQLite say that there is no room, in lower case.
const NO_ROOM: [&str; 5] = ["no space left", "not enough space", "disk is full", "quota exceeded", "file too large"];

/// Whether the system refused a write for lack of room: on the disk, in a quota, or under a limit of file size.
pub fn is_out_of_room(cause: &io::Error) -> bool {
    matches!(cause.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge)
}

/// The error for a write to the output `name` that failed. It speaks of disk space only if that has run out.
pub fn write_failed(name: impl Display, cause: impl Display) -> Error {
    write_failed_or(name, cause, "run again, or write to another folder")
}

/// The same with the `fix` to advise if the disk is not full.
pub fn write_failed_or(name: impl Display, cause: impl Display, fix: &str) -> Error {
    let advice = advice_on_failed_write(Path::new(&name.to_string()), &cause.to_string(), fix);
    Error::Invalid(format!("cannot write '{name}' ({cause}); {advice}"))
}

/// To free some space if the `cause` or a trial beside `file` shows that the disk is full, and otherwise the `fix`.
pub fn advice_on_failed_write<'a>(file: &Path, cause: &str, fix: &'a str) -> &'a str {
    let cause = cause.to_lowercase();
    let is_full = NO_ROOM.iter().any(|words| cause.contains(words)) || has_no_room(file);
    if is_full { "the disk is full, so free some space or write to another" } else { fix }
}

/// Whether a megabyte cannot be written beside a file.
fn has_no_room(file: &Path) -> bool {
    let write = || io::copy(&mut io::repeat(0).take(MEGABYTE), &mut tempfile::tempfile_in(folder_of(file))?);
    write().is_err_and(|cause| is_out_of_room(&cause))
}

/// Fails if a file cannot grow, or is a side file that was left empty. A writer that does not report a full disk has
/// then cut it short.
pub fn check_written(path: &Path) -> io::Result<()> {
    let mut file = OpenOptions::new().write(true).open(path)?;
    let length = file.seek(SeekFrom::End(0))?;
    let room = if has_extension(path, &["gpkg", "sqlite"]) { TRANSACTION_BYTES } else { BLOCK_BYTES };
    let grown = io::copy(&mut io::repeat(0).take(room), &mut file);
    let restored = file.set_len(length);
    grown.and(restored)?;
    if length == 0 && has_extension(path, &DESCRIPTIONS) {
        return Err(io::Error::other(format!("'{}' was left empty", path.file_name().unwrap_or_default().display())));
    }
    Ok(())
}
