//! Jobs on triangulated surfaces: making them, running them and ending them.

mod input;
mod stored;

use std::ffi::c_char;

use quadrat_core::Job;
use quadrat_tools::SurfaceJob;
use quadrat_tools::tools::surfaces::{Build, Edit, Export, Sample, SurfaceTool, Volume};

use crate::guard::{QuadratStatus, guarded};
use crate::handle::Handle;
use crate::life_cycle::{self, JobHandle, State, state};
use crate::pointers::{column, host_or_default, json, place};

/// A step of a job on surfaces. Its numbers are valid until the job's next step or its end.
#[repr(C)]
pub struct QuadratNumbers {
    /// `QUADRAT_STEP_WRITE` with results, `QUADRAT_STEP_WAIT` or `QUADRAT_STEP_DONE`. Ignore any other.
    pub kind: i32,
    /// The share of the work that is done, from 0 to 1.
    pub progress: f64,
    /// The number of results.
    pub count: usize,
    /// The numbers in each.
    pub width: usize,
    /// One result after another.
    pub numbers: *const f64,
}

/// A job on triangulated surfaces. One thread at a time may use it; any may cancel it.
pub struct QuadratTin(Handle<State<SurfaceJob>>);

impl JobHandle for QuadratTin {
    type Job = SurfaceJob;

    fn new(handle: Handle<State<SurfaceJob>>) -> Self {
        Self(handle)
    }

    fn handle(&self) -> &Handle<State<SurfaceJob>> {
        &self.0
    }
}

/// # Safety
/// As for the functions that call it.
unsafe fn new<T: SurfaceTool>(options: *const c_char, host: *const c_char, job: *mut *mut QuadratTin) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe {
        life_cycle::create(job, || {
            let job = SurfaceJob::new(json::<T>("options", options)?, host_or_default(host)?)?;
            Ok((job.canceller(), job))
        })
    }
}

/// Makes a job that stores surface A in a `.qtin` file. It has no results; the file is in place when it is done.
/// On failure `*job` is null.
///
/// # Safety
/// `options` is a JSON text, `host` is one or null, and `job` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_tin_build_new(
    options: *const c_char,
    host: *const c_char,
    job: *mut *mut QuadratTin,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { new::<Build>(options, host, job) }
}

/// Makes a job that measures cut and fill between surfaces A and B. Its report has the sums, and each zone is a
/// result: its cut, fill and area.
///
/// # Safety
/// As for `quadrat_tin_build_new`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_tin_volume_new(
    options: *const c_char,
    host: *const c_char,
    job: *mut *mut QuadratTin,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { new::<Volume>(options, host, job) }
}

/// Makes a job that gives the height of surface A at each point, in order, and NaN off the surface.
///
/// # Safety
/// As for `quadrat_tin_build_new`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_tin_sample_new(
    options: *const c_char,
    host: *const c_char,
    job: *mut *mut QuadratTin,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { new::<Sample>(options, host, job) }
}

/// Makes a job that gives each triangle of surface A as the x, y and z of its three corners, anticlockwise.
///
/// # Safety
/// As for `quadrat_tin_build_new`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_tin_export_new(
    options: *const c_char,
    host: *const c_char,
    job: *mut *mut QuadratTin,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { new::<Export>(options, host, job) }
}

/// Makes a job that changes a `.qtin` file in one transaction. It has no results. If its steps end in
/// `QUADRAT_STEP_DONE` all changes are made, and if they fail none is.
///
/// # Safety
/// As for `quadrat_tin_build_new`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_tin_edit_new(
    options: *const c_char,
    host: *const c_char,
    job: *mut *mut QuadratTin,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { new::<Edit>(options, host, job) }
}

/// Gives the next results. The first step ends the input; any other returns within a tenth of a second.
///
/// # Safety
/// `job` is a live handle and `results` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_tin_step(job: *mut QuadratTin, results: *mut QuadratNumbers) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, results) = unsafe { (state(job)?, place("results", results)?) };
        let kind = state.step()?;
        let progress = state.job.progress();
        let width = state.job.work()?.width;
        let numbers = state.results.as_deref().unwrap_or_default();
        results.write(QuadratNumbers { kind, progress, count: numbers.len() / width, width, numbers: column(numbers) });
        Ok(())
    })
}

/// Gives, as JSON, what a job that is done has found, its warnings included. The text is valid until the job's next
/// report or its end.
///
/// # Safety
/// `job` is a live handle and `report` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_tin_report(job: *mut QuadratTin, report: *mut *const c_char) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { life_cycle::report(job, report) }
}

/// Stops a job: its pushes and steps soon fail with `QUADRAT_ERROR_CANCELLED`, unless its work is over. Any thread may
/// call this.
///
/// # Safety
/// `job` is a live handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_tin_cancel(job: *mut QuadratTin) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { life_cycle::cancel(job) }
}

/// Stops the job, waits for its threads, removes its temporary files and frees it. Null is allowed.
///
/// # Safety
/// `job` is null, or a live handle that no thread uses now or later.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_tin_free(job: *mut QuadratTin) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { life_cycle::free(job) }
}
