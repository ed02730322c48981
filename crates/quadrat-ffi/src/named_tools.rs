//! The tools that have a symbol of their own. Later tools have none, and are started by their name.

use std::ffi::c_char;

use crate::focal::{QuadratFocal, quadrat_focal_new};
use crate::guard::QuadratStatus;
use crate::layers::{QuadratVector, quadrat_vector_new};

/// Makes a job that counts the classes in the window of every cell. On failure `*job` is null.
///
/// # Safety
/// `raster` and `options` are JSON texts, `host` is one or null, and `job` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_richness_new(
    raster: *const c_char,
    options: *const c_char,
    host: *const c_char,
    job: *mut *mut QuadratFocal,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { quadrat_focal_new(c"richness".as_ptr(), raster, options, host, job) }
}

/// Makes a job that measures the window of every cell by the `metrics` of its options.
///
/// # Safety
/// As for `quadrat_richness_new`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_diversity_new(
    raster: *const c_char,
    options: *const c_char,
    host: *const c_char,
    job: *mut *mut QuadratFocal,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { quadrat_focal_new(c"diversity".as_ptr(), raster, options, host, job) }
}

/// Makes a job that overlays polygons or lines with polygons. Its results have `a`, `b`, `area` and `wkb`,
/// and come in the order of `a` and then `b`. On failure `*job` is null.
///
/// # Safety
/// `options` is a JSON text, `host` is one or null, and `job` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_overlay_new(
    options: *const c_char,
    host: *const c_char,
    job: *mut *mut QuadratVector,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { quadrat_vector_new(c"overlay".as_ptr(), options, host, job) }
}

/// Makes a job that finds where the lines of A cross or touch those of B. Its results have `a`, `b` and a Point
/// in `wkb`, and come in the order of `a` and then `b`.
///
/// # Safety
/// As for `quadrat_overlay_new`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_crossings_new(
    options: *const c_char,
    host: *const c_char,
    job: *mut *mut QuadratVector,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { quadrat_vector_new(c"crossings".as_ptr(), options, host, job) }
}

/// Makes a job that locates the points of A in the polygons of B. Each point is a result, in order,
/// with the first feature that holds it, inside or on its border, in `b`.
///
/// # Safety
/// As for `quadrat_overlay_new`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_locate_new(
    options: *const c_char,
    host: *const c_char,
    job: *mut *mut QuadratVector,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { quadrat_vector_new(c"locate".as_ptr(), options, host, job) }
}

/// Makes a job that writes the index of A. It has no results; the file is in place when it is done.
///
/// # Safety
/// As for `quadrat_overlay_new`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_index_new(
    options: *const c_char,
    host: *const c_char,
    job: *mut *mut QuadratVector,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { quadrat_vector_new(c"index".as_ptr(), options, host, job) }
}

/// Makes a job that sums the area of each class pair, or the length if A is lines. Its results have `area` and
/// `percent`, and in `a` and `b` the first feature of each class, or a raster's classes counted from 0. They come
/// in the order of the classes' values, and are records too. With `wide` or `zones` they are only records.
///
/// # Safety
/// As for `quadrat_overlay_new`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_tabulate_new(
    options: *const c_char,
    host: *const c_char,
    job: *mut *mut QuadratVector,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { quadrat_vector_new(c"tabulate".as_ptr(), options, host, job) }
}

/// Makes a job that measures the classes of B in each polygon of A. Its results are one record for each feature
/// of A, in order.
///
/// # Safety
/// As for `quadrat_overlay_new`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_zonal_new(
    options: *const c_char,
    host: *const c_char,
    job: *mut *mut QuadratVector,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { quadrat_vector_new(c"zonal".as_ptr(), options, host, job) }
}

/// Makes a job that moves values from the polygons of A to those of B by area. Its results are one record for
/// each feature of B, in order.
///
/// # Safety
/// As for `quadrat_overlay_new`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_apportion_new(
    options: *const c_char,
    host: *const c_char,
    job: *mut *mut QuadratVector,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { quadrat_vector_new(c"apportion".as_ptr(), options, host, job) }
}

/// Makes a job that measures what the features of A cover, counting overlaps once. The measures are in its report.
/// With `pairs`, its results are the features that overlap, in `a` and `b`, with the measure that they share in `area`.
///
/// # Safety
/// As for `quadrat_overlay_new`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_coverage_new(
    options: *const c_char,
    host: *const c_char,
    job: *mut *mut QuadratVector,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { quadrat_vector_new(c"coverage".as_ptr(), options, host, job) }
}
