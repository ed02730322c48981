//! Single queries of a stored surface, and the CRS of a surface's file.

use std::ffi::{CString, c_char};
use std::ptr;

use quadrat_overlay::tin::{Stored, crs_of};

use crate::guard::{QuadratStatus, guarded};
use crate::pointers::{c_json, c_text, free, path, place, reference};
use crate::text::give;

/// An open `.qtin` file. Any number of threads may query it at once, and no job can edit it meanwhile.
pub struct QuadratSurface {
    stored: Stored,
    description: CString,
}

/// Gives the CRS of a `.qtin`, `.2dm` or `.xyz` file as WKT, or "" if it has none. The text is valid until this
/// thread's next call that gives text without a handle.
///
/// # Safety
/// `file` is a C string and `result` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_surface_crs(file: *const c_char, result: *mut *const c_char) -> QuadratStatus {
    // SAFETY: the caller's promise.
    guarded(|| unsafe { give(c_text(&crs_of(path("file", file)?)?.unwrap_or_default()), result) })
}

/// Opens a stored surface and checks its header. On failure `*surface` is null.
///
/// # Safety
/// `file` is a C string and `surface` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_surface_open(file: *const c_char, surface: *mut *mut QuadratSurface) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (handle, file) = unsafe { (place("surface", surface)?.write(ptr::null_mut()), path("file", file)?) };
        let stored = Stored::open(file)?;
        *handle = Box::into_raw(Box::new(QuadratSurface { description: c_json(&stored.describe())?, stored }));
        Ok(())
    })
}

/// Gives, as JSON, its counts and its CRS. The text lives as long as the surface is open.
///
/// # Safety
/// `surface` is a live handle and `description` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_surface_describe(
    surface: *const QuadratSurface,
    description: *mut *const c_char,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    guarded(|| unsafe {
        Ok(_ = place("description", description)?.write(reference("surface", surface)?.description.as_ptr()))
    })
}

/// Gives the height at a point, or NaN off the surface. A damaged block on the way is an error.
///
/// # Safety
/// `surface` is a live handle and `height` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_surface_height(
    surface: *const QuadratSurface,
    x: f64,
    y: f64,
    height: *mut f64,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (surface, height) = unsafe { (reference("surface", surface)?, place("height", height)?) };
        height.write(surface.stored.height([x, y])?.unwrap_or(f64::NAN));
        Ok(())
    })
}

/// Closes the surface. Null is allowed.
///
/// # Safety
/// `surface` is null, or a live handle that no thread uses now or later.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_surface_free(surface: *mut QuadratSurface) -> QuadratStatus {
    // SAFETY: the caller's promise.
    guarded(|| unsafe { free(surface) })
}
