//! The cells that a tool on layers reads, and its results as records or as a web page.

use std::ffi::{c_char, c_void};

use quadrat_core::{Error, Value};
use quadrat_focal::Rect;
use quadrat_overlay::Layer;
use quadrat_tools::Wanted;

use super::QuadratVector;
use super::documents::{PageOptions, Records};
use crate::guard::{QuadratStatus, guarded};
use crate::life_cycle::{State, state};
use crate::pointers::{bytes_mut, c_json, c_text, cells_and_mask, json, place};

/// The cells that a step of `QUADRAT_STEP_READ` asks for.
#[repr(C)]
pub struct QuadratRead {
    /// `QUADRAT_LAYER_A` or `QUADRAT_LAYER_B`.
    pub layer: i32,
    /// The first column.
    pub x: usize,
    /// The first row.
    pub y: usize,
    /// The number of columns.
    pub width: usize,
    /// The number of rows.
    pub height: usize,
}

/// Tells which cells the last step asked for.
///
/// # Safety
/// `job` is a live handle and `read` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_wanted(job: *mut QuadratVector, read: *mut QuadratRead) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, read) = unsafe { (state(job)?, place("read", read)?) };
        state.job.work()?;
        let wanted = state.request.ok_or_else(|| Error::Misuse("the last step asked for no cells".into()));
        let Wanted { layer, rect: Rect { x, y, width, height } } = wanted?;
        read.write(QuadratRead { layer: layer as i32, x, y, width, height });
        Ok(())
    })
}

/// Answers a read, as `quadrat_focal_push` does.
///
/// # Safety
/// `job` is a live handle, and each buffer has its stated length in bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_push_cells(
    job: *mut QuadratVector,
    cells: *const c_void,
    cells_length: usize,
    mask: *const u8,
    mask_length: usize,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, (cells, mask)) =
            unsafe { (state(job)?, cells_and_mask(cells, cells_length, mask, mask_length)?) };
        state.job.work()?.push_cells(cells, mask)?;
        state.request = None;
        Ok(())
    })
}

/// Gives the last step's results as `{"fields": [{"name": ..., "type": ...}, ...], "records": [[...], ...]}`.
/// A job that is done has the fields and no records. The text is valid until the job's next text or its end.
///
/// # Safety
/// `job` is a live handle and `records` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_records(job: *mut QuadratVector, records: *mut *const c_char) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, records) = unsafe { (state(job)?, place("records", records)?) };
        let State { job, results, text, .. } = &mut *state;
        let last = results.as_ref().map(|batch| &batch.records[..]).unwrap_or_default();
        *text = c_json(&Records { fields: job.work()?.fields()?, records: last })?;
        records.write(text.as_ptr());
        Ok(())
    })
}

/// Gives the last step's records as numbers, one record after another, with NaN for null and for text. It is far quicker
/// than `quadrat_vector_records` for many records. `*count` is how many numbers they have, of which the first `room`
/// are copied to `numbers`.
///
/// # Safety
/// `job` is a live handle, `numbers` has room for `room` doubles, and `count` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_numbers(
    job: *mut QuadratVector,
    numbers: *mut f64,
    room: usize,
    count: *mut usize,
) -> QuadratStatus {
    guarded(|| {
        let length = room.saturating_mul(size_of::<f64>());
        // SAFETY: the caller's promise.
        let (state, bytes, count) =
            unsafe { (state(job)?, bytes_mut("numbers", numbers.cast(), length)?, place("count", count)?) };
        let records = state.results.as_ref().map(|batch| &batch.records[..]).unwrap_or_default();
        count.write(records.iter().map(Vec::len).sum());
        for (place, value) in bytes.as_chunks_mut().0.iter_mut().zip(records.iter().flatten()) {
            let number = match *value {
                Value::Integer(number) => number as f64,
                Value::Real(number) => number,
                Value::Null | Value::Text(_) => f64::NAN,
            };
            *place = number.to_ne_bytes();
        }
        Ok(())
    })
}

/// Gives the web page of a tabulation that has `keep_rows` and is done. The text is valid until the job's next
/// text or its end.
///
/// # Safety
/// `job` is a live handle, `legends` is a JSON text and `html` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_vector_html(
    job: *mut QuadratVector,
    legends: *const c_char,
    html: *mut *const c_char,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (mut state, PageOptions { a, b, unit }, html) =
            unsafe { (state(job)?, json("legends", legends)?, place("html", html)?) };
        let work = state.job.work()?;
        let table = work.table()?;
        let legends = [a.legend(&table.classes(Layer::A))?, b.legend(&table.classes(Layer::B))?];
        state.text = c_text(&work.html(legends, &unit)?);
        html.write(state.text.as_ptr());
        Ok(())
    })
}
