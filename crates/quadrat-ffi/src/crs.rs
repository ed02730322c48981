//! Reprojection and the check of a projection's scale, through a host's coordinate transformations.

use std::ffi::{c_char, c_void};

use quadrat_core::{Error, Quantity, Result, System, Systems, Transformer, are_degrees, grid_over, scale_warning};
use quadrat_focal::Raster;
use quadrat_overlay::{Layer, Unread};
use serde::Deserialize;

use crate::guard::{QuadratStatus, guarded};
use crate::layers::{QuadratVector, collect};
use crate::life_cycle::state;
use crate::pointers::{array, bytes_mut, c_json, c_text, host_or_default, json, place};
use crate::text::give;
use crate::tin::QuadratTin;

/// The CRS of the layer that is reprojected.
pub const QUADRAT_SYSTEM_SOURCE: i32 = 0;
/// The CRS that the job works in.
pub const QUADRAT_SYSTEM_TARGET: i32 = 1;
/// The longitude and latitude that the target is a projection of, or the target itself if it is geographic.
pub const QUADRAT_SYSTEM_GEOGRAPHIC: i32 = 2;

/// A host's function that transforms `count` points in place, as x or longitude and then y or latitude, from one
/// `QUADRAT_SYSTEM_` to another. A point that fails becomes NaN or infinite. It returns 0, or anything else to cancel.
///
/// It is called only on the thread, and during the call, that it was given to. It must not use the job.
pub type QuadratTransform =
    Option<unsafe extern "C" fn(context: *mut c_void, from: i32, to: i32, count: usize, xy: *mut f64) -> i32>;

struct Callback {
    function: unsafe extern "C" fn(*mut c_void, i32, i32, usize, *mut f64) -> i32,
    context: *mut c_void,
}

impl Callback {
    /// # Safety
    /// `function` is null, or does as `QuadratTransform` says with this `context` while the result lives.
    unsafe fn new(function: QuadratTransform, context: *mut c_void) -> Result<Self> {
        Ok(Self { function: function.ok_or_else(|| Error::Misuse("transform is a null pointer".into()))?, context })
    }
}

impl Transformer for Callback {
    fn transform(&mut self, from: System, to: System, points: &mut [[f64; 2]]) -> Result<()> {
        let [from, to] = [from, to].map(|system| match system {
            System::Source => QUADRAT_SYSTEM_SOURCE,
            System::Target => QUADRAT_SYSTEM_TARGET,
            System::Geographic => QUADRAT_SYSTEM_GEOGRAPHIC,
        });
        if points.is_empty() {
            return Ok(());
        }
        // SAFETY: the promise made to `new`; the points are twice as many doubles, which nothing else uses.
        let status = unsafe { (self.function)(self.context, from, to, points.len(), points.as_mut_ptr().cast()) };
        if status == 0 { Ok(()) } else { Err(Error::Cancelled) }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct AlignOptions {
    systems: Systems,
    #[serde(default)]
    ignore_scale: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RegionOptions {
    extent: [f64; 4],
    systems: Option<Systems>,
    #[serde(default)]
    own_classes: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ScaleOptions {
    systems: Systems,
    /// For points.
    quantity: Option<Quantity>,
    /// For a moving window.
    raster: Option<Raster>,
    window: Option<quadrat_focal::Options>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct AxisUnits {
    units: Vec<String>,
}

/// Ends a job's pushing of features. If `options` has a source CRS, the layer that is in it is reprojected: B, or the
/// polygons on a raster. The report will warn if the projection distorts what the job measures.
///
/// # Safety
/// `job` is a live handle, `options` is a JSON text, and `transform` can be called with `context`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_align(
    job: *mut QuadratVector,
    options: *const c_char,
    transform: QuadratTransform,
    context: *mut c_void,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, options, mut callback) =
            unsafe { (state(job)?, json::<AlignOptions>("options", options), Callback::new(transform, context)?) };
        state.job.collect(|inputs| {
            let AlignOptions { systems, ignore_scale } = options?;
            inputs.align(&systems, &mut callback, !ignore_scale)
        })
    })
}

/// The same for a volume, once its surfaces and zones have been given. The zones are what is reprojected.
/// A job that samples only learns from it whether its points are longitudes.
///
/// # Safety
/// As for `quadrat_vector_align`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_tin_align(
    job: *mut QuadratTin,
    options: *const c_char,
    transform: QuadratTransform,
    context: *mut c_void,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, options, mut callback) =
            unsafe { (state(job)?, json::<AlignOptions>("options", options), Callback::new(transform, context)?) };
        state.job.collect(|inputs| inputs.engine.align(&options?.systems, &mut callback))
    })
}

/// Once the other layer has been pushed, tells where the job needs this layer's features: a JSON object with `boxes`
/// and `approaches`, or `null` for everywhere. The text lasts until this thread's next call that gives one.
///
/// # Safety
/// `job` is a live handle, `options` is a JSON text and `region` is writable. If `options` has `systems`, `transform`
/// can be called with `context`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_region(
    job: *mut QuadratVector,
    layer: i32,
    options: *const c_char,
    transform: QuadratTransform,
    context: *mut c_void,
    region: *mut *const c_char,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, RegionOptions { extent, systems, own_classes }) =
            unsafe { (state(job)?, json("options", options)?) };
        // SAFETY: the caller's promise.
        let mut callback = systems.map(|_| unsafe { Callback::new(transform, context) }).transpose()?;
        let projections = systems.as_ref().zip(callback.as_mut().map(|own| own as &mut dyn Transformer));
        let found = collect(&mut state.job, layer, |inputs, layer| {
            inputs.region(Unread { layer, extent, projections }, !own_classes)
        })?;
        // SAFETY: the caller's promise.
        unsafe { give(c_json(&found)?, region) }
    })
}

/// Says that a layer is a part of a whole with this extent, in the layer's own CRS: the least x and y, and the
/// greatest. The jobs on all parts then reproject and wrap longitudes alike.
///
/// # Safety
/// `job` is a live handle and `extent` has four items.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_set_extent(
    job: *mut QuadratVector,
    layer: i32,
    extent: *const f64,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, extent) = unsafe { (state(job)?, array::<[f64; 4]>("extent", extent.cast(), 1)?) };
        collect(&mut state.job, layer, |inputs, layer| {
            inputs.purpose()?;
            inputs.layers().set_extent(layer, extent[0])
        })
    })
}

/// Ends a job's pushing, and gives the extent of each of a layer's `count` features as the job will see it: four
/// doubles each, which are NaN if nothing is left of it. A host can deal the features out to several jobs by these.
///
/// # Safety
/// `job` is a live handle, and `extents` has room for four times `count` items.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_feature_extents(
    job: *mut QuadratVector,
    layer: i32,
    count: usize,
    extents: *mut f64,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, room) = unsafe {
            (state(job)?, bytes_mut("extents", extents.cast(), count.saturating_mul(size_of::<[f64; 4]>()))?)
        };
        let found = collect(&mut state.job, layer, |inputs, layer| {
            let purpose = inputs.purpose()?;
            inputs.layers().feature_extents(purpose, layer)
        })?;
        if found.len() != count {
            return Err(Error::Misuse(format!("the layer has {} features, not {count}", found.len())));
        }
        room.copy_from_slice(bytemuck::cast_slice(&found));
        Ok(())
    })
}

/// Gives the warning for a projection that distorts what is measured by more than 2%, or "" if it does not. `options`
/// has either the `quantity` that is measured at `count` points, as x and y in turn, or the `raster` and the `window`
/// of a moving window. The host's `a` names the layer. The text is valid until this thread's next call that gives text
/// without a handle.
///
/// # Safety
/// `options` is a JSON text, `host` is one or null, `xy` has twice `count` items, `transform` can be called with
/// `context`, and `result` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_scale_warning(
    options: *const c_char,
    host: *const c_char,
    count: usize,
    xy: *const f64,
    transform: QuadratTransform,
    context: *mut c_void,
    result: *mut *const c_char,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (ScaleOptions { systems, quantity, raster, window }, host, points, mut callback) = unsafe {
            (
                json("options", options)?,
                host_or_default(host)?,
                array("xy", xy.cast(), count)?,
                Callback::new(transform, context)?,
            )
        };
        let cells = raster.and_then(|raster| raster.map_extent()).map(grid_over);
        let positions = cells.as_deref().unwrap_or(points);
        let warning = match quantity.or_else(|| window?.quantity()) {
            Some(quantity) => scale_warning(&systems, &mut callback, positions, quantity, &Layer::A.name(&host))?,
            None => None,
        };
        // SAFETY: the caller's promise.
        unsafe { give(c_text(&warning.unwrap_or_default()), result) }
    })
}

/// Tells whether `{"units": [...]}`, the units of the axes of a grid that follows the CF conventions, has both degrees
/// east and degrees north. Such a grid is in longitude and latitude even if it has no CRS. The result is 1 or 0.
///
/// # Safety
/// `axes` is a JSON text and `result` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_are_degrees(axes: *const c_char, result: *mut i32) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (AxisUnits { units }, result) = unsafe { (json("axes", axes)?, place("result", result)?) };
        result.write(are_degrees(units.iter().map(String::as_str)).into());
        Ok(())
    })
}
