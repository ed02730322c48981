//! Tabulation, zones and apportioning: the jobs whose results are records, and which may read rasters.

use std::ffi::{c_char, c_void};

use quadrat_core::Error;
use quadrat_focal::Rect;

use crate::documents;
use crate::guard::{QuadratStatus, guarded};
use crate::pointers::{c_json, c_text, cells_and_mask, json, place};
use crate::values::{ClassList, PageOptions, RecordList};
use crate::vector::{QuadratVector, new, state};

/// The cells that a step of `QUADRAT_STEP_READ` asks for.
#[repr(C)]
pub struct QuadratRead {
    /// `QUADRAT_LAYER_A` or `QUADRAT_LAYER_B`.
    pub layer: i32,
    /// The first column.
    pub x: usize,
    /// The first row.
    pub y: usize,
    /// The number of columns.
    pub width: usize,
    /// The number of rows.
    pub height: usize,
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
    unsafe { new::<documents::Tabulate>(options, host, job) }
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
    unsafe { new::<documents::Zonal>(options, host, job) }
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
    unsafe { new::<documents::Apportion>(options, host, job) }
}

/// Adds the classes of a layer's next features to a job that tabulates, or of B's to a zonal one, as
/// `{"classes": [...]}`. In a layer that is given none, each feature is a class. For a coverage they are A's groups.
///
/// # Safety
/// `job` is a live handle and `classes` is a JSON text.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_push_classes(
    job: *mut QuadratVector,
    layer: i32,
    classes: *const c_char,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, classes) = unsafe { (state(job)?, json("classes", classes)) };
        let layer = state.job.layer(layer)?;
        state.job.push_classes(layer, classes.and_then(ClassList::values))
    })
}

/// Adds the values of A's next features to a job that apportions, as `{"records": [[...], ...]}`. Each record has
/// the counts and then the rates: numbers, numbers as text, or null.
///
/// # Safety
/// `job` is a live handle and `records` is a JSON text.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_push_values(job: *mut QuadratVector, records: *const c_char) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, records) = unsafe { (state(job)?, json("records", records)) };
        state.job.push_values(records.and_then(RecordList::values))
    })
}

/// Tells which cells the last step asked for.
///
/// # Safety
/// `job` is a live handle and `read` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_wanted(job: *mut QuadratVector, read: *mut QuadratRead) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, read) = unsafe { (state(job)?, place("read", read)?) };
        let wanted = state.job.table()?.wanted.ok_or_else(|| Error::Misuse("the last step asked for no cells".into()));
        let (layer, Rect { x, y, width, height }) = wanted?;
        read.write(QuadratRead { layer: layer as i32, x, y, width, height });
        Ok(())
    })
}

/// Answers a read, as `quadrat_focal_push` does.
///
/// # Safety
/// `job` is a live handle, and each buffer has its stated length in bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_push_cells(
    job: *mut QuadratVector,
    cells: *const c_void,
    cells_length: usize,
    mask: *const u8,
    mask_length: usize,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, (cells, mask)) =
            unsafe { (state(job)?, cells_and_mask(cells, cells_length, mask, mask_length)?) };
        state.job.table()?.push(cells, mask)
    })
}

/// Gives the last step's results as `{"fields": [{"name": ..., "type": ...}, ...], "records": [[...], ...]}`.
/// A job that is done has the fields and no records. The text is valid until the job's next text or its end.
///
/// # Safety
/// `job` is a live handle and `records` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_records(job: *mut QuadratVector, records: *mut *const c_char) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, records) = unsafe { (state(job)?, place("records", records)?) };
        state.text = c_json(&state.job.table()?.batch()?)?;
        records.write(state.text.as_ptr());
        Ok(())
    })
}

/// Gives the web page of a tabulation that has `keep_rows` and is done. The text is valid until the job's next
/// text or its end.
///
/// # Safety
/// `job` is a live handle, `legends` is a JSON text and `html` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_html(
    job: *mut QuadratVector,
    legends: *const c_char,
    html: *mut *const c_char,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, PageOptions { a, b, unit }, html) =
            unsafe { (state(job)?, json("legends", legends)?, place("html", html)?) };
        state.text = c_text(&state.job.table()?.html([a.legend()?, b.legend()?], &unit)?);
        html.write(state.text.as_ptr());
        Ok(())
    })
}
