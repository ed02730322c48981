//! Points that come and go between searches.

use std::ffi::c_char;
use std::ptr;
use std::sync::MutexGuard;

use quadrat_core::{Cancel, Result};
use quadrat_range::{LiveBatch, LiveIndex, LiveStructure};
use serde::Deserialize;

use crate::guard::{QuadratStatus, guarded};
use crate::handle::Handle;
use crate::pointers::{array, column, free, host_or_default, json, place, reference};

/// The results of some ranges in turn, `count` of them, as columns. A column that the search lacks is null.
/// All are valid until the index's next search or its end.
#[repr(C)]
pub struct QuadratLiveFound {
    /// The number of results: one for each range, or with `all` one for each point in each range.
    pub count: usize,
    /// With `all`, each result's range, counted from the start of the batch.
    pub ranges: *const i64,
    /// With `all`, its point; those of one range rise. With `lowest`, the point or `QUADRAT_NONE`.
    pub ids: *const i64,
    /// With `lowest`, its y, or NaN.
    pub ys: *const f64,
    /// With `count`, the points in the range. With `any`, 1 or 0.
    pub counts: *const i64,
    /// With `count`, their distinct classes.
    pub richness: *const i64,
}

/// An index whose points come and go. One thread at a time may use it.
///
/// Its calls take a batch and `done`, the number of items that have been dealt with. Start that at 0, and repeat the
/// call until it is the batch's size. Each returns soon, so that the host can stop. The first checks the whole batch.
pub struct QuadratLive(Handle<(LiveIndex, LiveBatch)>);

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct LiveOptions {
    structure: LiveStructure,
}

/// The index with its last results, and the place in the batch.
///
/// # Safety
/// `live` is null or a live handle, and `done` is null or points to a number that nothing else uses.
unsafe fn resume<'a>(
    live: *const QuadratLive,
    done: *mut usize,
) -> Result<(MutexGuard<'a, (LiveIndex, LiveBatch)>, &'a mut usize)> {
    // SAFETY: the caller's promise, by which `done` is initialised.
    unsafe { Ok((reference("live", live)?.0.state()?, place("done", done)?.assume_init_mut())) }
}

/// Makes an empty index. On failure `*live` is null.
///
/// # Safety
/// `options` is a JSON text, `host` is one or null, and `live` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_live_new(
    options: *const c_char,
    host: *const c_char,
    live: *mut *mut QuadratLive,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let handle = unsafe { place("live", live) }?.write(ptr::null_mut());
        // SAFETY: the caller's promise.
        let (LiveOptions { structure }, host) = unsafe { (json("options", options)?, host_or_default(host)?) };
        let state = (LiveIndex::new(structure, host)?, LiveBatch::default());
        *handle = Box::into_raw(Box::new(QuadratLive(Handle::new(state, Cancel::default()))));
        Ok(())
    })
}

/// Adds `count` points, or moves those whose ids are there: each one's id, x and y in turn, and its class or a negative
/// number for none. `classes` may be null.
///
/// # Safety
/// `live` is a live handle, `ids` has `count` items, `xy` has twice as many, `classes` is null or has `count`, and
/// `done` is readable and writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_live_insert(
    live: *mut QuadratLive,
    count: usize,
    ids: *const i64,
    xy: *const f64,
    classes: *const i64,
    done: *mut usize,
) -> QuadratStatus {
    guarded(|| {
        let length = if classes.is_null() { 0 } else { count };
        // SAFETY: the caller's promise.
        let ((mut state, done), ids, xy, classes) = unsafe {
            (
                resume(live, done)?,
                array("ids", ids, count)?,
                array("xy", xy.cast(), count)?,
                array("classes", classes, length)?,
            )
        };
        state.0.insert(ids, xy, classes, done)
    })
}

/// Takes away the points with `count` ids. An id that is not there is passed over.
///
/// # Safety
/// `live` is a live handle, `ids` has `count` items, and `done` is readable and writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_live_delete(
    live: *mut QuadratLive,
    count: usize,
    ids: *const i64,
    done: *mut usize,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let ((mut state, done), ids) = unsafe { (resume(live, done)?, array("ids", ids, count)?) };
        state.0.delete(ids, done)
    })
}

/// Answers the next ranges, whose numbers follow each other in `numbers`. `done` counts ranges.
///
/// # Safety
/// `live` is a live handle, `options` is a JSON text, `numbers` has `length` items, `done` is readable and writable,
/// and `found` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_live_search(
    live: *mut QuadratLive,
    options: *const c_char,
    numbers: *const f64,
    length: usize,
    done: *mut usize,
    found: *mut QuadratLiveFound,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let ((mut state, done), query, numbers, found) = unsafe {
            (resume(live, done)?, json("options", options)?, array("numbers", numbers, length)?, place("found", found)?)
        };
        state.1 = state.0.search(query, numbers, done)?;
        let LiveBatch { ranges, ids, ys, counts, richness } = &state.1;
        found.write(QuadratLiveFound {
            count: ids.len() + counts.len(),
            ranges: column(ranges),
            ids: column(ids),
            ys: column(ys),
            counts: column(counts),
            richness: column(richness),
        });
        Ok(())
    })
}

/// Gives the number of points.
///
/// # Safety
/// `live` is a live handle and `size` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_live_size(live: *const QuadratLive, size: *mut usize) -> QuadratStatus {
    // SAFETY: the caller's promise.
    guarded(|| unsafe { Ok(_ = place("size", size)?.write(reference("live", live)?.0.state()?.0.size())) })
}

/// Frees the index. Null is allowed.
///
/// # Safety
/// `live` is null, or a live handle that no thread uses now or later.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_live_free(live: *mut QuadratLive) -> QuadratStatus {
    // SAFETY: the caller's promise.
    guarded(|| unsafe { free(live) })
}
