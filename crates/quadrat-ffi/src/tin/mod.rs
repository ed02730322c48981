//! Jobs on triangulated surfaces: making them, running them and ending them.

mod documents;
mod input;
mod job;
mod stored;

use std::ffi::{CString, c_char};
use std::ptr;
use std::sync::MutexGuard;

use quadrat_core::{Error, Result};
use quadrat_overlay::tin::{Options, Task};
use serde::de::DeserializeOwned;

use crate::focal::{QUADRAT_STEP_DONE, QUADRAT_STEP_WAIT, QUADRAT_STEP_WRITE};
use crate::guard::{QuadratStatus, guarded};
use crate::handle::Handle;
use crate::pointers::{c_json, column, free, host_or_default, json, place, reference};
use documents::{Build, Edit, Reading, Volume};
use job::Job;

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
pub struct QuadratTin(Handle<State>);

pub(crate) struct State {
    pub job: Job,
    numbers: Vec<f64>,
    report: CString,
}

/// # Safety
/// `job` is null or a live handle.
pub(crate) unsafe fn state<'a>(job: *const QuadratTin) -> Result<MutexGuard<'a, State>> {
    // SAFETY: the caller's promise.
    unsafe { reference("job", job) }?.0.state()
}

/// # Safety
/// As for the functions that call it.
unsafe fn new<D: DeserializeOwned>(
    options: *const c_char,
    host: *const c_char,
    job: *mut *mut QuadratTin,
    plan: impl FnOnce(D) -> (Task, Options),
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let handle = unsafe { place("job", job) }?.write(ptr::null_mut());
        // SAFETY: the caller's promise.
        let ((task, options), host) = unsafe { (plan(json("options", options)?), host_or_default(host)?) };
        let job = Job::new(task, options, host)?;
        let cancel = job.cancel.clone();
        let state = State { job, numbers: Vec::new(), report: CString::default() };
        *handle = Box::into_raw(Box::new(QuadratTin(Handle::new(state, cancel))));
        Ok(())
    })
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
    unsafe { new(options, host, job, Build::plan) }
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
    unsafe { new(options, host, job, Volume::plan) }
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
    unsafe { new(options, host, job, |given: Reading| given.plan(Task::Sample)) }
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
    unsafe { new(options, host, job, |given: Reading| given.plan(Task::Export)) }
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
    unsafe { new(options, host, job, Edit::plan) }
}

/// Gives the next results, within a tenth of a second. The first step ends the input.
///
/// # Safety
/// `job` is a live handle and `results` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_tin_step(job: *mut QuadratTin, results: *mut QuadratNumbers) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, results) = unsafe { (state(job)?, place("results", results)?) };
        state.numbers = state.job.step()?;
        let State { job, numbers, .. } = &*state;
        let kind = match numbers.len() {
            1.. => QUADRAT_STEP_WRITE,
            0 if job.report().is_some() => QUADRAT_STEP_DONE,
            0 => QUADRAT_STEP_WAIT,
        };
        let progress = job.progress;
        let width = job.width;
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
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, report) = unsafe { (state(job)?, place("report", report)?) };
        state.report = c_json(state.job.report().ok_or_else(|| Error::Misuse("the job is not done".into()))?)?;
        report.write(state.report.as_ptr());
        Ok(())
    })
}

/// Stops a job: its pushes and steps soon fail with `QUADRAT_ERROR_CANCELLED`, unless its work is over. Any thread may
/// call this.
///
/// # Safety
/// `job` is a live handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_tin_cancel(job: *mut QuadratTin) -> QuadratStatus {
    // SAFETY: the caller's promise.
    guarded(|| unsafe { reference("job", job) }.map(|job| job.0.cancel.raise()))
}

/// Stops the job, waits for its threads, removes its temporary files and frees it. Null is allowed.
///
/// # Safety
/// `job` is null, or a live handle that no thread uses now or later.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_tin_free(job: *mut QuadratTin) -> QuadratStatus {
    // SAFETY: the caller's promise.
    guarded(|| unsafe { free(job) })
}
