//! Reading a file as GDAL does, so that it may be inside an archive.

#![expect(unsafe_code, reason = "the gdal crate does not wrap VSIFOpenL")]

use std::ffi::CString;
use std::fs::File;
use std::io::{self, Read};

use super::gdal_errors::{silently, strictly};

struct VirtualFile(*mut gdal_sys::VSILFILE);

impl Read for VirtualFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // SAFETY: the file is open, and the buffer has this length.
        strictly(|| Ok(unsafe { gdal_sys::VSIFReadL(buffer.as_mut_ptr().cast(), 1, buffer.len(), self.0) }))
            .map_err(|cause| io::Error::other(format!("{cause}; it is damaged, so restore or download it again")))
    }
}

impl Drop for VirtualFile {
    fn drop(&mut self) {
        // SAFETY: the file is open, and is not used again.
        unsafe { gdal_sys::VSIFCloseL(self.0) };
    }
}

pub fn open(path: &str) -> io::Result<Box<dyn Read>> {
    if !path.starts_with("/vsi") {
        // Opening a pipe could wait for ever, and it could not be read twice.
        if !std::fs::metadata(path)?.is_file() {
            return Err(io::Error::other("it is not a file"));
        }
        return Ok(Box::new(File::open(path)?));
    }
    let path = CString::new(path)?;
    // SAFETY: both are C strings.
    match silently(|| Ok(unsafe { gdal_sys::VSIFOpenL(path.as_ptr(), c"rb".as_ptr()) })) {
        Ok(handle) if !handle.is_null() => Ok(Box::new(VirtualFile(handle))),
        _ => Err(io::ErrorKind::NotFound.into()),
    }
}

/// At most so many of a file's first bytes. None if it cannot be read.
pub fn start_of(path: &str, most: usize) -> Option<Vec<u8>> {
    let mut start = Vec::new();
    open(path).ok()?.take(most as u64).read_to_end(&mut start).ok()?;
    Some(start)
}
