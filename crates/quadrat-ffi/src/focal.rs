//! Moving windows, and the numbering of patches.

use std::ffi::{c_char, c_void};

use quadrat_core::Job;
use quadrat_focal::Rect;
use quadrat_tools::RasterJob;

use crate::guard::{QuadratStatus, guarded};
use crate::handle::Handle;
use crate::life_cycle::{self, JobHandle, QUADRAT_STEP_DETAIL, QUADRAT_STEP_WARNING, State, state};
use crate::pointers::{bytes_mut, c_bytes, cells_and_mask, host_or_default, json, place, utf8};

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
pub struct QuadratFocal(Handle<State<Box<dyn RasterJob>>>);

impl JobHandle for QuadratFocal {
    type Job = Box<dyn RasterJob>;

    fn new(handle: Handle<State<Box<dyn RasterJob>>>) -> Self {
        Self(handle)
    }

    fn handle(&self) -> &Handle<State<Box<dyn RasterJob>>> {
        &self.0
    }
}

/// Makes a job of the moving window that `tool` names, such as "richness", or of "patches". On failure `*job` is null.
///
/// # Safety
/// `tool` is a C string, `raster` and `options` are JSON texts, `host` is one or null, and `job` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_focal_new(
    tool: *const c_char,
    raster: *const c_char,
    options: *const c_char,
    host: *const c_char,
    job: *mut *mut QuadratFocal,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe {
        life_cycle::create(job, || {
            let tool = utf8("tool", tool)?;
            let job = <dyn RasterJob>::named(
                tool,
                json("raster", raster)?,
                c_bytes("options", options)?,
                host_or_default(host)?,
            )?;
            Ok((job.canceller(), job))
        })
    }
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
        let kind = state.step()?;
        let Rect { x, y, width, height } = state.request.or(state.results).unwrap_or_default();
        let text = if matches!(kind, QUADRAT_STEP_WARNING | QUADRAT_STEP_DETAIL) { &*state.text } else { c"" };
        step.write(QuadratStep { kind, x, y, width, height, progress: state.job.progress(), text: text.as_ptr() });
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
    // SAFETY: the caller's promise.
    unsafe { life_cycle::report(job, report) }
}

/// Stops the job: its steps fail with `QUADRAT_ERROR_CANCELLED` from now on. Any thread may call this.
///
/// # Safety
/// `job` is a live handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_focal_cancel(job: *mut QuadratFocal) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { life_cycle::cancel(job) }
}

/// Stops the job, waits for its threads and frees it. Null is allowed.
///
/// # Safety
/// `job` is null, or a live handle that no thread uses now or later.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_focal_free(job: *mut QuadratFocal) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { life_cycle::free(job) }
}
