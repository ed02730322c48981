//! From C's pointers to Rust's references, with every check that can be made.

use std::ffi::{CStr, CString, c_char, c_void};

use quadrat_core::{Error, Result};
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
pub unsafe fn bytes<'a>(name: &str, pointer: *const c_void, length: usize) -> Result<&'a [u8]> {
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

/// Parses a JSON object.
///
/// # Safety
/// `pointer` is null or points to a C string.
pub unsafe fn json<T: DeserializeOwned>(name: &str, pointer: *const c_char) -> Result<T> {
    check(name, pointer)?;
    // SAFETY: not null, as checked; terminated by the caller's promise.
    let text = unsafe { CStr::from_ptr(pointer) }.to_bytes();
    // serde would also take an array, which would make the order of the fields part of the ABI.
    if !text.trim_ascii_start().starts_with(b"{") {
        return Err(Error::Invalid(format!("{name} must be a JSON object")));
    }
    serde_json::from_slice(text).map_err(|cause| Error::Invalid(format!("{name}: {cause}")))
}

/// Text for C, which cannot hold a zero byte.
pub fn c_text(text: &str) -> CString {
    CString::new(text.replace('\0', "\u{fffd}")).unwrap_or_default()
}
