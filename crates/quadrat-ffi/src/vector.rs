//! The handle of every job on layers; and overlay, crossings, batched point location and the building of an index.

use std::ffi::{CString, c_char, c_void};
use std::ptr;
use std::sync::MutexGuard;

use quadrat_core::{Error, Result};
use quadrat_overlay::StoredIndex;

use crate::columns::Columns;
use crate::documents::{self, Document};
use crate::focal::{QUADRAT_STEP_DONE, QUADRAT_STEP_READ, QUADRAT_STEP_WAIT, QUADRAT_STEP_WRITE};
use crate::guard::{QuadratStatus, guarded};
use crate::handle::Handle;
use crate::pointers::{array, c_json, column, features, free, host_or_default, json, path, place, reference};
use crate::vector_job::Job;

/// A step of a vector job, with `count` results as columns. A column that the job lacks is null.
/// All are valid until the job's next step or its end.
#[repr(C)]
pub struct QuadratResults {
    /// `QUADRAT_STEP_WRITE` with results, `QUADRAT_STEP_WAIT`, `QUADRAT_STEP_DONE`, or with a raster
    /// `QUADRAT_STEP_READ`. Ignore any other.
    pub kind: i32,
    /// The share of the work that is done, from 0 to 1.
    pub progress: f64,
    /// The number of results.
    pub count: usize,
    /// Each result's feature of A, counted from 0 in the order pushed, or `QUADRAT_NONE`.
    pub a: *const i64,
    /// Its feature of B, likewise.
    pub b: *const i64,
    /// The area of a piece or of a class pair; its length if A is lines.
    pub area: *const f64,
    /// A class pair's percentage of the whole class of A.
    pub percent: *const f64,
    /// Where in `wkb` each piece ends and the next starts.
    pub wkb_ends: *const usize,
    /// The pieces, as little-endian MultiPolygons, MultiLineStrings or Points.
    pub wkb: *const u8,
}

/// A job on vector layers, or a tabulation of rasters. One thread at a time may use it; any may cancel it.
pub struct QuadratVector(Handle<State>);

pub(crate) struct State {
    pub job: Job,
    columns: Columns,
    report: CString,
    /// The last records or page.
    pub text: CString,
}

/// # Safety
/// `job` is null or a live handle.
pub(crate) unsafe fn state<'a>(job: *const QuadratVector) -> Result<MutexGuard<'a, State>> {
    // SAFETY: the caller's promise.
    unsafe { reference("job", job) }?.0.state()
}

/// # Safety
/// As for the functions that call it.
pub(crate) unsafe fn new<D: Document>(
    options: *const c_char,
    host: *const c_char,
    job: *mut *mut QuadratVector,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let handle = unsafe { place("job", job) }?.write(ptr::null_mut());
        // SAFETY: the caller's promise.
        let (document, host) = unsafe { (json::<D>("options", options)?, host_or_default(host)?) };
        let job = Job::new(document.plan(host)?);
        let cancel = job.cancel.clone();
        let state = State { job, columns: Columns::default(), report: CString::default(), text: CString::default() };
        *handle = Box::into_raw(Box::new(QuadratVector(Handle::new(state, cancel))));
        Ok(())
    })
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
    unsafe { new::<documents::Overlay>(options, host, job) }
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
    unsafe { new::<documents::Crossings>(options, host, job) }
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
    unsafe { new::<documents::Locate>(options, host, job) }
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
    unsafe { new::<documents::Index>(options, host, job) }
}

/// Takes a polygon layer from a `.qdx` file. Unless `compare` is 0, push its features after this:
/// they are only hashed, and the first step fails if the index is stale. If it is 0, push none.
///
/// # Safety
/// `job` is a live handle and `file` is a C string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_use_index(
    job: *mut QuadratVector,
    layer: i32,
    file: *const c_char,
    compare: i32,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, file) = unsafe { (state(job)?, path("file", file)?) };
        let layer = state.job.layer(layer)?;
        state.job.use_index(layer, || StoredIndex::open(file), compare != 0)
    })
}

/// Adds `count` features to a layer: the ids by which messages name them, and their WKB without
/// curves, each ending at its place in `wkb_ends`. A feature of no bytes has no geometry. All is copied.
///
/// Features are checked in the background, so a call may wait for those pushed before, and fail for them.
///
/// # Safety
/// `job` is a live handle, `ids` and `wkb_ends` have `count` items, and `wkb` has `wkb_length` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_push(
    job: *mut QuadratVector,
    layer: i32,
    count: usize,
    ids: *const i64,
    wkb_ends: *const usize,
    wkb: *const c_void,
    wkb_length: usize,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, features) = unsafe { (state(job)?, features(count, ids, wkb_ends, wkb, wkb_length)?) };
        let layer = state.job.layer(layer)?;
        state.job.push(layer, features)
    })
}

/// Adds `count` points to locate, as x and y in turn. A point of two NaNs has no position.
///
/// # Safety
/// `job` is a live handle, and `xy` has twice `count` items.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_push_points(
    job: *mut QuadratVector,
    count: usize,
    xy: *const f64,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    guarded(|| unsafe { state(job)?.job.push_positions(array("xy", xy.cast(), count)?) })
}

/// Gives the next results. The first step ends the input and waits for its check; any other returns
/// within a tenth of a second.
///
/// # Safety
/// `job` is a live handle and `results` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_step(job: *mut QuadratVector, results: *mut QuadratResults) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, results) = unsafe { (state(job)?, place("results", results)?) };
        state.columns = state.job.step()?;
        let wants_cells = state.job.table().is_ok_and(|table| table.wanted.is_some());
        let Columns { count, a, b, area, percent, wkb_ends, wkb } = &state.columns;
        results.write(QuadratResults {
            kind: match count {
                1.. => QUADRAT_STEP_WRITE,
                0 if wants_cells => QUADRAT_STEP_READ,
                0 if state.job.report().is_some() => QUADRAT_STEP_DONE,
                0 => QUADRAT_STEP_WAIT,
            },
            progress: state.job.progress,
            count: *count,
            a: column(a),
            b: column(b),
            area: column(area),
            percent: column(percent),
            wkb_ends: column(wkb_ends),
            wkb: column(wkb),
        });
        Ok(())
    })
}

/// Gives, as JSON, what a job that is done has found, its warnings included. The text is valid until
/// the job's next report or its end.
///
/// # Safety
/// `job` is a live handle and `report` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_report(job: *mut QuadratVector, report: *mut *const c_char) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, report) = unsafe { (state(job)?, place("report", report)?) };
        state.report = c_json(state.job.report().ok_or_else(|| Error::Misuse("the job is not done".into()))?)?;
        report.write(state.report.as_ptr());
        Ok(())
    })
}

/// Stops a job that has not ended: its pushes and steps fail with `QUADRAT_ERROR_CANCELLED`.
/// Any thread may call this.
///
/// # Safety
/// `job` is a live handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_cancel(job: *mut QuadratVector) -> QuadratStatus {
    // SAFETY: the caller's promise.
    guarded(|| unsafe { reference("job", job) }.map(|job| job.0.cancel.raise()))
}

/// Stops the job, waits for its threads, removes its temporary files and frees it. Null is allowed.
///
/// # Safety
/// `job` is null, or a live handle that no thread uses now or later.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_free(job: *mut QuadratVector) -> QuadratStatus {
    // SAFETY: the caller's promise.
    guarded(|| unsafe { free(job) })
}
