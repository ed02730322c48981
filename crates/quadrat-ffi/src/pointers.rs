//! From C's pointers to Rust's references, with every check that can be made.

use std::ffi::{CStr, CString, c_char, c_void};
use std::path::Path;

use quadrat_core::{Error, Resources, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

fn check<T>(name: &str, pointer: *const T) -> Result<()> {
    if pointer.is_null() || !pointer.is_aligned() {
        return Err(Error::Misuse(format!("{name} is a null or misaligned pointer")));
    }
    Ok(())
}

fn check_bytes(name: &str, pointer: *const c_void, length: usize) -> Result<()> {
    if length > isize::MAX as usize {
        return Err(Error::Misuse(format!("{name} cannot be {length} bytes long")));
    }
    check(name, pointer)
}

/// # Safety
/// `pointer` is null or points to a live `T`.
pub unsafe fn reference<'a, T>(name: &str, pointer: *const T) -> Result<&'a T> {
    check(name, pointer)?;
    // SAFETY: not null and aligned, as checked; live by the caller's promise.
    Ok(unsafe { &*pointer })
}

/// The place for a result, which may be uninitialised.
///
/// # Safety
/// `pointer` is null or points to room for a `T` that nothing else uses.
pub unsafe fn place<'a, T>(name: &str, pointer: *mut T) -> Result<&'a mut std::mem::MaybeUninit<T>> {
    check(name, pointer)?;
    // SAFETY: not null and aligned, as checked; exclusive by the caller's promise.
    Ok(unsafe { &mut *pointer.cast() })
}

/// # Safety
/// `pointer` is null or points to `length` readable bytes.
unsafe fn bytes<'a>(name: &str, pointer: *const c_void, length: usize) -> Result<&'a [u8]> {
    check_bytes(name, pointer, length)?;
    // SAFETY: not null and of a possible length, as checked; readable by the caller's promise.
    Ok(unsafe { std::slice::from_raw_parts(pointer.cast(), length) })
}

/// # Safety
/// `pointer` is null or points to `length` writable bytes that nothing else uses.
pub unsafe fn bytes_mut<'a>(name: &str, pointer: *mut c_void, length: usize) -> Result<&'a mut [u8]> {
    check_bytes(name, pointer, length)?;
    // SAFETY: not null and of a possible length, as checked; writable by the caller's promise.
    Ok(unsafe { std::slice::from_raw_parts_mut(pointer.cast(), length) })
}

/// A strip of a raster, and its mask if it has one.
///
/// # Safety
/// Each pointer is null or points to its length in readable bytes.
pub unsafe fn cells_and_mask<'a>(
    cells: *const c_void,
    cells_length: usize,
    mask: *const u8,
    mask_length: usize,
) -> Result<(&'a [u8], Option<&'a [u8]>)> {
    let has_mask = !mask.is_null() || mask_length > 0;
    // SAFETY: the caller's promise.
    unsafe {
        Ok((
            bytes("cells", cells, cells_length)?,
            has_mask.then(|| bytes("mask", mask.cast(), mask_length)).transpose()?,
        ))
    }
}

/// Features as their ids and their WKB, which is none if it has no bytes.
///
/// # Safety
/// Each pointer is null or points to `count` readable items, but `wkb` to `length` bytes.
pub unsafe fn features<'a>(
    count: usize,
    ids: *const i64,
    ends: *const usize,
    wkb: *const c_void,
    length: usize,
) -> Result<impl Iterator<Item = (i64, Option<&'a [u8]>)>> {
    // SAFETY: the caller's promise.
    let (ids, ends, wkb) = unsafe {
        (array("ids", ids, count)?, array("wkb_ends", ends, count)?, array::<u8>("wkb", wkb.cast(), length)?)
    };
    if !ends.is_sorted() || ends.last().unwrap_or(&0) != &length {
        return Err(Error::Misuse("wkb_ends must never fall, and must end at wkb_length".into()));
    }
    let parts = [0].iter().chain(ends).zip(ends).map(|(&start, &end)| (start < end).then(|| &wkb[start..end]));
    Ok(ids.iter().copied().zip(parts))
}

/// An array, which may be null if it is empty.
///
/// # Safety
/// `pointer` is null or points to `count` readable items.
pub unsafe fn array<'a, T>(name: &str, pointer: *const T, count: usize) -> Result<&'a [T]> {
    if count == 0 {
        return Ok(&[]);
    }
    check(name, pointer)?;
    check_bytes(name, pointer.cast(), count.saturating_mul(size_of::<T>()))?;
    // SAFETY: not null, aligned and of a possible length, as checked; readable by the caller's promise.
    Ok(unsafe { std::slice::from_raw_parts(pointer, count) })
}

/// # Safety
/// `pointer` is null or points to a C string.
pub unsafe fn c_bytes<'a>(name: &str, pointer: *const c_char) -> Result<&'a [u8]> {
    check(name, pointer)?;
    // SAFETY: not null, as checked; terminated by the caller's promise.
    Ok(unsafe { CStr::from_ptr(pointer) }.to_bytes())
}

/// # Safety
/// `pointer` is null or points to a C string.
pub unsafe fn utf8<'a>(name: &str, pointer: *const c_char) -> Result<&'a str> {
    // SAFETY: the caller's promise.
    std::str::from_utf8(unsafe { c_bytes(name, pointer) }?)
        .map_err(|_| Error::Invalid(format!("{name} must be in UTF-8")))
}

/// A file's name: its bytes on Unix, and UTF-8 elsewhere.
///
/// # Safety
/// `pointer` is null or points to a C string.
pub unsafe fn path<'a>(name: &str, pointer: *const c_char) -> Result<&'a Path> {
    #[cfg(unix)]
    // SAFETY: the caller's promise.
    let name = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(unsafe { c_bytes(name, pointer) }?);
    #[cfg(not(unix))]
    // SAFETY: the caller's promise.
    let name = unsafe { utf8(name, pointer) }?;
    Ok(Path::new(name))
}

/// Parses a JSON object.
///
/// # Safety
/// `pointer` is null or points to a C string.
pub unsafe fn json<T: DeserializeOwned>(name: &str, pointer: *const c_char) -> Result<T> {
    // SAFETY: the caller's promise.
    quadrat_tools::json::object(name, unsafe { c_bytes(name, pointer) }?)
}

/// # Safety
/// `pointer` is null or points to a C string.
pub unsafe fn host_or_default(pointer: *const c_char) -> Result<Resources> {
    // SAFETY: the caller's promise.
    if pointer.is_null() { Ok(Resources::default()) } else { unsafe { json("host", pointer) } }
}

/// Ends a handle.
///
/// # Safety
/// `handle` is null, or came from `Box::into_raw` and is given up.
pub unsafe fn free<T>(handle: *mut T) -> Result<()> {
    if !handle.is_null() {
        // SAFETY: the caller's promise.
        drop(unsafe { Box::from_raw(handle) });
    }
    Ok(())
}

/// A column of results, which is null if it is empty.
pub fn column<T>(values: &[T]) -> *const T {
    if values.is_empty() { std::ptr::null() } else { values.as_ptr() }
}

pub fn c_json(document: &impl Serialize) -> Result<CString> {
    serde_json::to_string(document).map(|text| c_text(&text)).map_err(|cause| Error::Internal(cause.to_string()))
}

/// Text for C, which cannot hold a zero byte.
pub fn c_text(text: &str) -> CString {
    CString::new(text.replace('\0', "\u{fffd}")).unwrap_or_default()
}

/// A file's name for C, in the form that `path` takes.
pub fn c_path(path: &Path) -> CString {
    CString::new(path.as_os_str().as_encoded_bytes()).unwrap_or_default()
}
