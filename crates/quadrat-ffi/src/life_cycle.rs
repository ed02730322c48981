//! The one life cycle of every job's handle: it is made, stepped, asked for its report, perhaps cancelled, and freed.
//!
//! The kinds of handle differ only in how they take input and how they show a step's results.

use std::ffi::{CString, c_char};
use std::ptr;
use std::sync::MutexGuard;

use quadrat_core::{Cancel, Job, Notice, Result, Step};

use crate::guard::{QuadratStatus, guarded};
use crate::handle::Handle;
use crate::pointers::{self, c_json, c_text, place, reference};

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

/// A type that C knows only by its name, and that holds a job.
pub(crate) trait JobHandle {
    type Job: Job;

    /// What the header calls an argument of this type.
    const ARGUMENT: &str = "job";

    fn new(handle: Handle<State<Self::Job>>) -> Self;

    fn handle(&self) -> &Handle<State<Self::Job>>;
}

/// A job, and what its host may still be pointing into.
pub(crate) struct State<J: Job> {
    pub job: J,
    /// What the last step asked for, until that is answered.
    pub request: Option<J::Request>,
    /// What the last step gave.
    pub results: Option<J::Results>,
    /// The last step's warning or detail, or the last records or page.
    pub text: CString,
    report: CString,
}

impl<J: Job> State<J> {
    /// Takes a step, keeps what it brings, and gives its kind.
    pub fn step(&mut self) -> Result<i32> {
        let step = self.job.step()?;
        self.request = None;
        self.results = None;
        Ok(match step {
            Step::Read(request) => {
                self.request = Some(request);
                QUADRAT_STEP_READ
            }
            Step::Write(results) => {
                self.results = Some(results);
                QUADRAT_STEP_WRITE
            }
            Step::Wait => QUADRAT_STEP_WAIT,
            Step::Notice(Notice::Warning(text)) => {
                self.text = c_text(&text);
                QUADRAT_STEP_WARNING
            }
            Step::Notice(Notice::Detail(text)) => {
                self.text = c_text(&text);
                QUADRAT_STEP_DETAIL
            }
            Step::Done => QUADRAT_STEP_DONE,
        })
    }
}

/// Makes the handle of the job that `start` gives with its flag. On failure `*handle` is null.
///
/// # Safety
/// `handle` is null or writable.
pub(crate) unsafe fn create<H: JobHandle>(
    handle: *mut *mut H,
    start: impl FnOnce() -> Result<(Cancel, H::Job)>,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let handle = unsafe { place(H::ARGUMENT, handle) }?.write(ptr::null_mut());
        let (cancel, job) = start()?;
        let state = State { job, request: None, results: None, text: CString::default(), report: CString::default() };
        *handle = Box::into_raw(Box::new(H::new(Handle::new(state, cancel))));
        Ok(())
    })
}

/// # Safety
/// `handle` is null or live.
pub(crate) unsafe fn state<'a, H: JobHandle + 'a>(handle: *const H) -> Result<MutexGuard<'a, State<H::Job>>> {
    // SAFETY: the caller's promise.
    unsafe { reference(H::ARGUMENT, handle) }?.handle().state()
}

/// # Safety
/// `handle` is null or live, and `report` is null or writable.
pub(crate) unsafe fn report<H: JobHandle>(handle: *const H, report: *mut *const c_char) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, report) = unsafe { (state(handle)?, place("report", report)?) };
        state.report = c_json(&state.job.report()?)?;
        report.write(state.report.as_ptr());
        Ok(())
    })
}

/// # Safety
/// `handle` is null or live.
pub(crate) unsafe fn cancel<H: JobHandle>(handle: *const H) -> QuadratStatus {
    // SAFETY: the caller's promise.
    guarded(|| unsafe { reference(H::ARGUMENT, handle) }.map(|job| job.handle().cancel.raise()))
}

/// # Safety
/// `handle` is null, or live and given up.
pub(crate) unsafe fn free<H: JobHandle>(handle: *mut H) -> QuadratStatus {
    // SAFETY: the caller's promise.
    guarded(|| unsafe { pointers::free(handle) })
}
