//! Range searching on points that have classes.

use std::ffi::c_char;
use std::ptr;

use quadrat_core::Result;
use quadrat_range::{Batch, Points, Search};
use quadrat_tools::tools::points::{self as tools, PointOptions};

use crate::guard::{QuadratStatus, guarded};
use crate::handle::Handle;
use crate::life_cycle::{self, JobHandle, State, state};
use crate::pointers::{array, column, free, host_or_default, json, place, reference};

/// A step of a search, with `count` results as columns. A column that the search lacks is null.
/// All are valid until the search's next step or its end.
#[repr(C)]
pub struct QuadratFound {
    /// `QUADRAT_STEP_WRITE` with results, `QUADRAT_STEP_WAIT` or `QUADRAT_STEP_DONE`. Ignore any other.
    pub kind: i32,
    /// The share of the ranges that are done, from 0 to 1.
    pub progress: f64,
    /// The number of results.
    pub count: usize,
    /// The points in each range in turn, or `QUADRAT_NONE` for a range with a NaN.
    pub counts: *const i64,
    /// Their distinct classes, likewise.
    pub richness: *const i64,
    /// With `list`, each result's range, counted from 0.
    pub ranges: *const i64,
    /// With `list`, its point. Results are in the order of their ranges, and then of their points.
    /// For thinning, the points that are kept.
    pub points: *const i64,
}

/// Points, and the structures that have been built on them. Any number of threads may search them at once.
pub struct QuadratPoints(Points);

/// A search at work. One thread at a time may use it; any may cancel it.
pub struct QuadratSearch(Handle<State<Search>>);

impl JobHandle for QuadratSearch {
    type Job = Search;

    const ARGUMENT: &str = "search";

    fn new(handle: Handle<State<Search>>) -> Self {
        Self(handle)
    }

    fn handle(&self) -> &Handle<State<Search>> {
        &self.0
    }
}

/// Makes the handle of the search that `begin` gives.
///
/// # Safety
/// `points` is null or a live handle, and `search` is null or writable.
unsafe fn start(
    points: *const QuadratPoints,
    search: *mut *mut QuadratSearch,
    begin: impl FnOnce(&Points) -> Result<Search>,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe {
        life_cycle::create(search, || {
            let search = begin(&reference("points", points)?.0)?;
            Ok((search.canceller(), search))
        })
    }
}

/// Takes `count` points: x and y in turn, each one's class or a negative number for none, and its time. `classes` and
/// `times` may be null, and a NaN is a missing position or time. All is copied. On failure `*points` is null.
///
/// # Safety
/// `options` is a JSON text, `host` is one or null, `xy` has twice `count` items, `classes` and `times` are null or
/// have `count`, and `points` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_points_new(
    options: *const c_char,
    host: *const c_char,
    count: usize,
    xy: *const f64,
    classes: *const i64,
    times: *const f64,
    points: *mut *mut QuadratPoints,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let handle = unsafe { place("points", points) }?.write(ptr::null_mut());
        let length = |is_absent: bool| if is_absent { 0 } else { count };
        // SAFETY: the caller's promise.
        let (options, host, xy, classes, times) = unsafe {
            (
                json::<PointOptions>("options", options)?,
                host_or_default(host)?,
                array("xy", xy.cast(), count)?,
                array("classes", classes, length(classes.is_null()))?,
                array("times", times, length(times.is_null()))?,
            )
        };
        *handle = Box::into_raw(Box::new(QuadratPoints(options.points(xy, classes, times, host)?)));
        Ok(())
    })
}

/// Starts a search in many ranges, whose numbers follow each other in `numbers` and are copied. The first search that
/// needs a structure builds it, and later ones find it there. On failure `*search` is null.
///
/// # Safety
/// `points` is a live handle, `options` is a JSON text, `numbers` has `length` items, and `search` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_points_search(
    points: *const QuadratPoints,
    options: *const c_char,
    numbers: *const f64,
    length: usize,
    search: *mut *mut QuadratSearch,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe {
        start(points, search, |points| {
            tools::search(points, json("options", options)?, array("numbers", numbers, length)?)
        })
    }
}

/// Starts a search for the points to keep, so that those of one class are a distance apart. Its results have only
/// `points`, in order. On failure `*search` is null.
///
/// # Safety
/// `points` is a live handle, `options` is a JSON text, and `search` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_points_thin(
    points: *const QuadratPoints,
    options: *const c_char,
    search: *mut *mut QuadratSearch,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { start(points, search, |points| tools::thin(points, json("options", options)?)) }
}

/// Frees the points, once their searches are freed too. Null is allowed.
///
/// # Safety
/// `points` is null, or a live handle that no thread uses now or later.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_points_free(points: *mut QuadratPoints) -> QuadratStatus {
    // SAFETY: the caller's promise.
    guarded(|| unsafe { free(points) })
}

/// Gives the next results, within a tenth of a second.
///
/// # Safety
/// `search` is a live handle and `found` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_search_step(search: *mut QuadratSearch, found: *mut QuadratFound) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, found) = unsafe { (state(search)?, place("found", found)?) };
        let kind = state.step()?;
        let nothing = Batch::default();
        let Batch { ranges, points, counts, richness } = state.results.as_ref().unwrap_or(&nothing);
        found.write(QuadratFound {
            kind,
            progress: state.job.progress(),
            count: counts.len() + points.len(),
            counts: column(counts),
            richness: column(richness),
            ranges: column(ranges),
            points: column(points),
        });
        Ok(())
    })
}

/// Gives, as JSON, what the search has found so far, its warnings included. The text is valid until the search's next
/// report or its end.
///
/// # Safety
/// `search` is a live handle and `report` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_search_report(
    search: *mut QuadratSearch,
    report: *mut *const c_char,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { life_cycle::report(search, report) }
}

/// Stops a search that has not ended: its steps fail with `QUADRAT_ERROR_CANCELLED`. Any thread may call this.
///
/// # Safety
/// `search` is a live handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_search_cancel(search: *mut QuadratSearch) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { life_cycle::cancel(search) }
}

/// Stops the search, waits for its work to end and frees it. Null is allowed.
///
/// # Safety
/// `search` is null, or a live handle that no thread uses now or later.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_search_free(search: *mut QuadratSearch) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { life_cycle::free(search) }
}
