//! Giving a job its surfaces, zones, points and changes. All is copied.

use std::ffi::{c_char, c_void};

use quadrat_focal::Raster;
use quadrat_overlay::tin::Change;
use quadrat_overlay::{Layer, StoredIndex};

use super::QuadratTin;
use crate::guard::{QuadratStatus, guarded};
use crate::layer_numbers::{QUADRAT_LAYER_SITES, QUADRAT_LAYER_ZONES, layer_of};
use crate::life_cycle::state;
use crate::pointers::{array, cells_and_mask, features, json, path, place, utf8};

/// Takes a surface from a `.qtin`, `.2dm` or `.xyz` file, or the zones from a `.qdx` index. The zones must still be
/// pushed after that, to show that the index is not stale.
///
/// # Safety
/// `job` is a live handle and `file` is a C string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_tin_use_file(job: *mut QuadratTin, layer: i32, file: *const c_char) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, file) = unsafe { (state(job)?, path("file", file)?) };
        state.job.collect(|inputs| match layer {
            QUADRAT_LAYER_ZONES => inputs.engine.zones()?.use_index(Layer::B, StoredIndex::open(file)?, true),
            _ => inputs.engine.surface(layer_of(layer)?)?.use_file(file),
        })
    })
}

/// Adds features to a surface, the zones or the sites, as `quadrat_vector_push` does. Those of a surface are points or
/// triangles with Z. `heights` is null, or has a height for each feature of points, in place of its Z.
///
/// # Safety
/// `job` is a live handle, `ids` and `wkb_ends` have `count` items, `wkb` has `wkb_length` bytes, and `heights` is
/// null or has `count` items.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_tin_push(
    job: *mut QuadratTin,
    layer: i32,
    count: usize,
    ids: *const i64,
    wkb_ends: *const usize,
    wkb: *const c_void,
    wkb_length: usize,
    heights: *const f64,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, features, heights) = unsafe {
            (
                state(job)?,
                features(count, ids, wkb_ends, wkb, wkb_length)?,
                array("heights", heights, if heights.is_null() { 0 } else { count })?,
            )
        };
        state.job.collect(|inputs| {
            features.enumerate().try_for_each(|(at, (id, wkb))| match (layer, heights.get(at)) {
                (QUADRAT_LAYER_ZONES, None) => inputs.engine.zones()?.push(Layer::B, id, wkb),
                (QUADRAT_LAYER_SITES, None) => inputs.engine.points()?.push(id, wkb),
                (_, height) => inputs.engine.surface(layer_of(layer)?)?.push_feature(id, wkb, height.copied()),
            })
        })
    })
}

/// Adds `count` points to a surface, as x, y and z in turn. Messages count them from 0.
///
/// # Safety
/// `job` is a live handle, and `xyz` has three times `count` items.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_tin_push_points(
    job: *mut QuadratTin,
    layer: i32,
    count: usize,
    xyz: *const f64,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, points, layer) = unsafe { (state(job)?, array("xyz", xyz.cast(), count)?, layer_of(layer)?) };
        state.job.collect(|inputs| inputs.push_points(layer, points))
    })
}

/// Adds `count` triangles to a surface, each as three such points, which may run either way.
///
/// # Safety
/// `job` is a live handle, and `xyz` has nine times `count` items.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_tin_push_triangles(
    job: *mut QuadratTin,
    layer: i32,
    count: usize,
    xyz: *const f64,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, all, layer) = unsafe { (state(job)?, array("xyz", xyz.cast(), count)?, layer_of(layer)?) };
        state.job.collect(|inputs| inputs.push_triangles(layer, all))
    })
}

/// Makes a surface a raster of heights, whose vertices are the centres of its cells. Push all its rows next.
///
/// # Safety
/// `job` is a live handle and `raster` is a JSON text.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_tin_use_raster(
    job: *mut QuadratTin,
    layer: i32,
    raster: *const c_char,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, raster, layer) = unsafe { (state(job)?, json::<Raster>("raster", raster)?, layer_of(layer)?) };
        state.job.collect(|inputs| inputs.use_raster(layer, &raster))
    })
}

/// Counts the heights in the next rows of that raster, before any is pushed, so that one with too many is refused
/// before temporary files grow. Start with no cells, and go on until `*is_settled` is 1. A host need not count.
///
/// # Safety
/// As for `quadrat_tin_push_cells`, and `is_settled` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_tin_count_cells(
    job: *mut QuadratTin,
    layer: i32,
    cells: *const c_void,
    cells_length: usize,
    mask: *const u8,
    mask_length: usize,
    is_settled: *mut i32,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, is_settled) = unsafe { (state(job)?, place("is_settled", is_settled)?) };
        let (cells, mask) = match cells_length {
            0 => (&[][..], None),
            // SAFETY: the caller's promise.
            _ => unsafe { cells_and_mask(cells, cells_length, mask, mask_length) }?,
        };
        let layer = layer_of(layer)?;
        is_settled.write(state.job.collect(|inputs| inputs.count_cells(layer, cells, mask))?.into());
        Ok(())
    })
}

/// Adds any number of whole rows to that raster, with a mask or without, as for `quadrat_focal_push`.
///
/// # Safety
/// `job` is a live handle, `cells` has `cells_length` bytes, and `mask` is null or has `mask_length`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_tin_push_cells(
    job: *mut QuadratTin,
    layer: i32,
    cells: *const c_void,
    cells_length: usize,
    mask: *const u8,
    mask_length: usize,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, (cells, mask)) =
            unsafe { (state(job)?, cells_and_mask(cells, cells_length, mask, mask_length)?) };
        let layer = layer_of(layer)?;
        state.job.collect(|inputs| inputs.push_cells(layer, cells, mask))
    })
}

/// Adds `count` points to sample, as x and y in turn. A point of two NaNs has no position.
///
/// # Safety
/// `job` is a live handle, and `xy` has twice `count` items.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_tin_push_sites(job: *mut QuadratTin, count: usize, xy: *const f64) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, sites) = unsafe { (state(job)?, array("xy", xy.cast(), count)?) };
        state.job.collect(|inputs| sites.iter().try_for_each(|&at| inputs.engine.points()?.push_position(at)))
    })
}

/// Adds `count` changes of one `action` to an edit: "insert", "move", "delete" or "flip", or null for "insert". Each
/// has the id by which messages name it, and five numbers: x, y, z, to_x and to_y, with NaN for those that it lacks.
///
/// # Safety
/// `job` is a live handle, `action` is null or a C string, `ids` has `count` items and `numbers` five times as many.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_tin_push_changes(
    job: *mut QuadratTin,
    action: *const c_char,
    count: usize,
    ids: *const i64,
    numbers: *const f64,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, action, ids, rows) = unsafe {
            let action = (!action.is_null()).then(|| utf8("action", action)).transpose()?;
            (state(job)?, action, array("ids", ids, count)?, array("numbers", numbers.cast(), count)?)
        };
        state.job.collect(|inputs| {
            ids.iter().zip(rows).try_for_each(|(&id, &row)| inputs.engine.push_change(Change::new(id, action, row)?))
        })
    })
}
