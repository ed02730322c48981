//! Giving a job on layers its features, indexes and values. All is copied.

use std::ffi::{c_char, c_void};

use quadrat_overlay::StoredIndex;
use quadrat_tools::json::values;

use super::documents::{ClassList, RecordList};
use super::{QuadratVector, collect};
use crate::guard::{QuadratStatus, guarded};
use crate::life_cycle::state;
use crate::pointers::{array, features, json, path};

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
        collect(&mut state.job, layer, |inputs, layer| {
            inputs.use_index(layer, &|| StoredIndex::open(file), compare != 0)
        })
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
        let (mut state, mut features) = unsafe { (state(job)?, features(count, ids, wkb_ends, wkb, wkb_length)?) };
        collect(&mut state.job, layer, |inputs, layer| features.try_for_each(|(id, wkb)| inputs.push(layer, id, wkb)))
    })
}

/// Adds `count` points to locate, or sites of a landscape, as x and y in turn. A point of two NaNs has no position.
///
/// # Safety
/// `job` is a live handle, and `xy` has twice `count` items.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_push_points(
    job: *mut QuadratVector,
    count: usize,
    xy: *const f64,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, positions) = unsafe { (state(job)?, array("xy", xy.cast(), count)?) };
        state.job.collect(|inputs| {
            let points = inputs.points()?;
            positions.iter().try_for_each(|&position| points.push_position(position))
        })
    })
}

/// Adds the classes of a layer's next features to a job that tabulates, or of B's to a zonal one, as
/// `{"classes": [...]}`. In a layer that is given none, each feature is a class. For a coverage they are A's groups,
/// for `flatten` its classes or priorities, and for `landscape` the names of the zones.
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
        let (mut state, classes) = unsafe { (state(job)?, json::<ClassList>("classes", classes)) };
        collect(&mut state.job, layer, |inputs, layer| inputs.push_classes(layer, values(classes?.classes)?))
    })
}

/// Adds the values of A's next features to a job that apportions, as `{"records": [[...], ...]}`. Each record has
/// the counts and then the rates: numbers, numbers as text, or null. For `dissolve`, it has the values of `by` and then
/// those of `sum`.
///
/// # Safety
/// `job` is a live handle and `records` is a JSON text.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_push_values(job: *mut QuadratVector, records: *const c_char) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, records) = unsafe { (state(job)?, json::<RecordList>("records", records)) };
        state
            .job
            .collect(|inputs| records?.records.into_iter().try_for_each(|record| inputs.push_values(values(record)?)))
    })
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
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, spans) = unsafe { (state(job)?, array("ends", ends.cast(), count)?) };
        state.job.collect(|inputs| inputs.push_range(range, spans, dates != 0))
    })
}
