//! The handle of every tool on layers: making it, stepping it and ending it.

mod documents;
mod input;
mod records;

use std::ffi::c_char;

use quadrat_core::{Job, Result};
use quadrat_overlay::Layer;
use quadrat_tools::{Batch, LayerInputs, LayerJob};

use crate::guard::{QuadratStatus, guarded};
use crate::handle::Handle;
use crate::layer_numbers::{layer_of, role_of};
use crate::life_cycle::{self, JobHandle, State, state};
use crate::pointers::{c_bytes, column, host_or_default, place, utf8};

/// A step of a vector job, with `count` results as columns. A column that the job lacks is null.
/// All are valid until the job's next step or its end.
#[repr(C)]
pub struct QuadratResults {
    /// `QUADRAT_STEP_WRITE` with results, `QUADRAT_STEP_WAIT`, `QUADRAT_STEP_DONE`, or with a raster
    /// `QUADRAT_STEP_READ`. Ignore any other.
    pub kind: i32,
    /// The share of the work that is done, from 0 to 1.
    pub progress: f64,
    /// The number of results.
    pub count: usize,
    /// Each result's feature of A, counted from 0 in the order pushed, or `QUADRAT_NONE`.
    pub a: *const i64,
    /// Its feature of B, likewise.
    pub b: *const i64,
    /// The area of a piece or of a class pair; its length if A is lines.
    pub area: *const f64,
    /// A class pair's percentage of the whole class of A.
    pub percent: *const f64,
    /// Where in `wkb` each piece ends and the next starts.
    pub wkb_ends: *const usize,
    /// The pieces, as little-endian MultiPolygons, MultiLineStrings or Points.
    pub wkb: *const u8,
}

/// A job on vector layers, or a tabulation of rasters. One thread at a time may use it; any may cancel it.
pub struct QuadratVector(Handle<State<LayerJob>>);

impl JobHandle for QuadratVector {
    type Job = LayerJob;

    fn new(handle: Handle<State<LayerJob>>) -> Self {
        Self(handle)
    }

    fn handle(&self) -> &Handle<State<LayerJob>> {
        &self.0
    }
}

/// Lets `push` add input to the layer that a host means by a number.
pub(crate) fn collect<T>(
    job: &mut LayerJob,
    number: i32,
    push: impl FnOnce(&mut dyn LayerInputs, Layer) -> Result<T>,
) -> Result<T> {
    let role = role_of(number)?;
    job.collect(|inputs| {
        // To a job without zones, their number is as unknown as any other.
        let layer = inputs.layer(role).or_else(|refusal| layer_of(number).and(Err(refusal)))?;
        push(inputs.as_mut(), layer)
    })
}

/// Makes a job of the tool on layers that `tool` names, such as "overlay". On failure `*job` is null.
///
/// # Safety
/// `tool` is a C string, `options` is a JSON text, `host` is one or null, and `job` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_new(
    tool: *const c_char,
    options: *const c_char,
    host: *const c_char,
    job: *mut *mut QuadratVector,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe {
        life_cycle::create(job, || {
            let job = LayerJob::named(utf8("tool", tool)?, c_bytes("options", options)?, host_or_default(host)?)?;
            Ok((job.canceller(), job))
        })
    }
}

/// Gives the next results. The first step ends the input and waits for its check; any other returns
/// within a tenth of a second.
///
/// # Safety
/// `job` is a live handle and `results` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_step(job: *mut QuadratVector, results: *mut QuadratResults) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, results) = unsafe { (state(job)?, place("results", results)?) };
        let kind = state.step()?;
        let nothing = Batch::default();
        let batch = state.results.as_ref().unwrap_or(&nothing);
        let Batch { a, b, area, percent, wkb_ends, wkb, records: _ } = batch;
        results.write(QuadratResults {
            kind,
            progress: state.job.progress(),
            count: batch.count(),
            a: column(a),
            b: column(b),
            area: column(area),
            percent: column(percent),
            wkb_ends: column(wkb_ends),
            wkb: column(wkb),
        });
        Ok(())
    })
}

/// Gives, as JSON, what a job that is done has found, its warnings included. The text is valid until
/// the job's next report or its end.
///
/// # Safety
/// `job` is a live handle and `report` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_report(job: *mut QuadratVector, report: *mut *const c_char) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { life_cycle::report(job, report) }
}

/// Stops a job that has not ended: its pushes and steps fail with `QUADRAT_ERROR_CANCELLED`.
/// Any thread may call this.
///
/// # Safety
/// `job` is a live handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_cancel(job: *mut QuadratVector) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { life_cycle::cancel(job) }
}

/// Stops the job, waits for its threads, removes its temporary files and frees it. Null is allowed.
///
/// # Safety
/// `job` is null, or a live handle that no thread uses now or later.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_free(job: *mut QuadratVector) -> QuadratStatus {
    // SAFETY: the caller's promise.
    unsafe { life_cycle::free(job) }
}
