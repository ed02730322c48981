//! The measure that features cover, and the pairs of them that overlap.

use std::ffi::c_char;

use quadrat_core::{Resources, Result};
use quadrat_range::coverage::{Footprints, Settings};

use crate::documents::Document;
use crate::guard::{QuadratStatus, guarded};
use crate::pointers::array;
use crate::vector::{QuadratVector, new, state};
use crate::vector_job::Goal;

impl Document for Settings {
    fn plan(self, host: Resources) -> Result<Goal> {
        Ok(Goal::Coverage(Footprints::new(self, host)?.into()))
    }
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
    unsafe { new::<Settings>(options, host, job) }
}

/// Adds one range of a coverage, counted from 0, for its next `count` features: the low and the high end of each in
/// turn, with NaN for one that is missing. Unless `dates` is 0 in every call, the range is dates as `quadrat_times`
/// gives them, and is measured in days. All is copied.
///
/// # Safety
/// `job` is a live handle, and `ends` has twice `count` items.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_push_range(
    job: *mut QuadratVector,
    range: usize,
    count: usize,
    ends: *const f64,
    dates: i32,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    guarded(|| unsafe { state(job)?.job.push_range(range, array("ends", ends.cast(), count)?, dates != 0) })
}
