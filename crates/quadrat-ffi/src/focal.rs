//! Moving windows.

use std::ffi::{CString, c_char, c_void};
use std::ptr;
use std::sync::MutexGuard;

use quadrat_core::{Notice, Resources, Result};
use quadrat_focal::{Job, Options, Raster, Rect, Step};

use crate::guard::{QuadratStatus, guarded};
use crate::handle::Handle;
use crate::pointers::{bytes_mut, c_json, c_text, cells_and_mask, free, host_or_default, json, place, reference};

/// Read the step's rectangle of the input and pass it to `quadrat_focal_push`, or to `quadrat_vector_push_cells`.
pub const QUADRAT_STEP_READ: i32 = 1;
/// Fetch the step's rectangle of the output with `quadrat_focal_pull`, or take its results, and write them.
pub const QUADRAT_STEP_WRITE: i32 = 2;
/// The job is computing: show progress, look for a cancel, and step again.
pub const QUADRAT_STEP_WAIT: i32 = 3;
/// Show the step's text to the user.
pub const QUADRAT_STEP_WARNING: i32 = 4;
/// Log the step's text, if the user asked for details.
pub const QUADRAT_STEP_DETAIL: i32 = 5;
/// The whole output has been pulled.
pub const QUADRAT_STEP_DONE: i32 = 6;

/// What a job needs its host to do next. Ignore a kind that you do not know.
#[repr(C)]
pub struct QuadratStep {
    /// One of `QUADRAT_STEP_*`.
    pub kind: i32,
    /// The first column of a read or write.
    pub x: usize,
    /// Its first row.
    pub y: usize,
    /// Its number of columns.
    pub width: usize,
    /// Its number of rows.
    pub height: usize,
    /// The share of the work that is done, from 0 to 1.
    pub progress: f64,
    /// A warning or detail in UTF-8, otherwise "". Valid until the job's next step or its end.
    pub text: *const c_char,
}

/// A moving window on its way over a raster. One thread at a time may use it; any may cancel it.
pub struct QuadratFocal(Handle<State>);

struct State {
    job: Job,
    text: CString,
    report: CString,
}

/// # Safety
/// `job` is null or a live handle.
unsafe fn state<'a>(job: *const QuadratFocal) -> Result<MutexGuard<'a, State>> {
    // SAFETY: the caller's promise.
    unsafe { reference("job", job) }?.0.state()
}

/// # Safety
/// As for the functions that call it.
unsafe fn new(
    start: fn(Raster, Options, Resources) -> Result<Job>,
    [raster, options, host]: [*const c_char; 3],
    job: *mut *mut QuadratFocal,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let handle = unsafe { place("job", job) }?.write(ptr::null_mut());
        // SAFETY: the caller's promise.
        let (raster, options, host) =
            unsafe { (json("raster", raster)?, json("options", options)?, host_or_default(host)?) };
        let job = start(raster, options, host)?;
        let cancel = job.canceller();
        let state = State { job, text: CString::default(), report: CString::default() };
        *handle = Box::into_raw(Box::new(QuadratFocal(Handle::new(state, cancel))));
        Ok(())
    })
}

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
    unsafe { new(Job::richness, [raster, options, host], job) }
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
    unsafe { new(Job::diversity, [raster, options, host], job) }
}

/// Tells what to do next, within a tenth of a second. A read or write repeats until it is answered.
///
/// # Safety
/// `job` is a live handle and `step` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_focal_step(job: *mut QuadratFocal, step: *mut QuadratStep) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, step) = unsafe { (state(job)?, place("step", step)?) };
        let nothing = Rect::default();
        let (kind, Rect { x, y, width, height }, text) = match state.job.step()? {
            Step::Read(rect) => (QUADRAT_STEP_READ, rect, String::new()),
            Step::Write(rect) => (QUADRAT_STEP_WRITE, rect, String::new()),
            Step::Wait => (QUADRAT_STEP_WAIT, nothing, String::new()),
            Step::Notice(Notice::Warning(text)) => (QUADRAT_STEP_WARNING, nothing, text),
            Step::Notice(Notice::Detail(text)) => (QUADRAT_STEP_DETAIL, nothing, text),
            Step::Done => (QUADRAT_STEP_DONE, nothing, String::new()),
        };
        state.text = c_text(&text);
        step.write(QuadratStep {
            kind,
            x,
            y,
            width,
            height,
            progress: state.job.progress(),
            text: state.text.as_ptr(),
        });
        Ok(())
    })
}

/// Answers a read. `cells` holds the rectangle row by row, in native byte order and any alignment.
/// `mask` is null, or one byte per cell that is 0 where the cell has no class. Both are copied.
///
/// # Safety
/// `job` is a live handle, and each buffer has its stated length in bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_focal_push(
    job: *mut QuadratFocal,
    cells: *const c_void,
    cells_length: usize,
    mask: *const u8,
    mask_length: usize,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, (cells, mask)) =
            unsafe { (state(job)?, cells_and_mask(cells, cells_length, mask, mask_length)?) };
        state.job.push(cells, mask)
    })
}

/// Answers a write: fills `cells` with the rectangle, band by band and row by row, in the output's
/// cell type and native byte order.
///
/// # Safety
/// `job` is a live handle, and `cells` has room for `cells_length` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_focal_pull(
    job: *mut QuadratFocal,
    cells: *mut c_void,
    cells_length: usize,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, cells) = unsafe { (state(job)?, bytes_mut("cells", cells, cells_length)?) };
        state.job.pull(cells)
    })
}

/// Gives, as JSON, the raster to create and what the job has found so far. The text is valid until
/// the job's next report or its end.
///
/// # Safety
/// `job` is a live handle and `report` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_focal_report(job: *mut QuadratFocal, report: *mut *const c_char) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, report) = unsafe { (state(job)?, place("report", report)?) };
        state.report = c_json(&state.job.report())?;
        report.write(state.report.as_ptr());
        Ok(())
    })
}

/// Stops the job: its steps fail with `QUADRAT_ERROR_CANCELLED` from now on. Any thread may call this.
///
/// # Safety
/// `job` is a live handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_focal_cancel(job: *mut QuadratFocal) -> QuadratStatus {
    // SAFETY: the caller's promise.
    guarded(|| unsafe { reference("job", job) }.map(|job| job.0.cancel.raise()))
}

/// Stops the job, waits for its threads and frees it. Null is allowed.
///
/// # Safety
/// `job` is null, or a live handle that no thread uses now or later.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_focal_free(job: *mut QuadratFocal) -> QuadratStatus {
    // SAFETY: the caller's promise.
    guarded(|| unsafe { free(job) })
}
