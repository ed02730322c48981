//! The rules for names and text that every host must follow.

use std::cell::RefCell;
use std::ffi::{CString, c_char};

use quadrat_core::{Result, Value, csv_text, dbase_names, lookalike_warning, output_names};
use quadrat_tools::tools::points::TimeList;
use serde::Deserialize;

use crate::guard::{QuadratStatus, guarded};
use crate::pointers::{c_json, c_text, host_or_default, json, place, utf8};

thread_local! {
    static LAST_TEXT: RefCell<CString> = RefCell::default();
}

/// # Safety
/// `result` is null or writable.
pub(crate) unsafe fn give(text: CString, result: *mut *const c_char) -> Result<()> {
    // SAFETY: the caller's promise.
    let result = unsafe { place("result", result) }?;
    LAST_TEXT.with_borrow_mut(|last| {
        *last = text;
        result.write(last.as_ptr());
    });
    Ok(())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Names {
    names: Vec<String>,
    #[serde(default)]
    reserved: Vec<String>,
    #[serde(default)]
    dbase: bool,
}

/// Turns `{"names": [...], "reserved": [...]}`, with the fields of A and then B, into a JSON array of
/// the output's names. With `"dbase": true`, those that are not ASCII are cut to a shapefile's ten bytes of UTF-8.
/// It is valid until this thread's next call that gives text without a handle.
///
/// # Safety
/// `names` is a JSON text and `result` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_field_names(names: *const c_char, result: *mut *const c_char) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let Names { names, reserved, dbase } = unsafe { json("names", names) }?;
        let [names, reserved] = [&names, &reserved].map(|list| list.iter().map(String::as_str).collect::<Vec<_>>());
        let names = output_names(&names, &reserved);
        let text = c_json(&if dbase { dbase_names(&names) } else { names })?;
        // SAFETY: the caller's promise.
        unsafe { give(text, result) }
    })
}

/// Gives text for a CSV cell, such that no spreadsheet runs it as a formula. It is valid until this
/// thread's next call that gives text without a handle.
///
/// # Safety
/// `text` is a C string in UTF-8 and `result` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_csv_text(text: *const c_char, result: *mut *const c_char) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let safe = c_text(&csv_text(unsafe { utf8("text", text) }?));
        // SAFETY: the caller's promise.
        unsafe { give(safe, result) }
    })
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ClassNames {
    names: Vec<String>,
    layer: String,
}

/// For a host that numbers its classes itself: turns `{"names": [...], "layer": ...}` into a warning about names that
/// differ only in spaces or in Unicode form, or into "". It is valid until this thread's next call that gives text
/// without a handle.
///
/// # Safety
/// `classes` is a JSON text and `result` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_lookalike_warning(
    classes: *const c_char,
    result: *mut *const c_char,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let ClassNames { names, layer } = unsafe { json("classes", classes) }?;
        let mut classes: Vec<_> = names.into_iter().map(Value::Text).collect();
        classes.sort_unstable();
        classes.dedup();
        // SAFETY: the caller's promise.
        unsafe { give(c_text(&lookalike_warning(&classes, &layer).unwrap_or_default()), result) }
    })
}

/// Reads a whole field of dates or numbers as times. `values` has `values`, and for messages their `ids` and the `layer`'s name. It may
/// have `date_order`, and `dates` from an earlier call for the same search. The result has `times`, with null for none,
/// and `dates`. It is valid until this thread's next call that gives text without a handle.
///
/// # Safety
/// `values` is a JSON text, `host` is one or null, and `result` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_times(
    values: *const c_char,
    host: *const c_char,
    result: *mut *const c_char,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    guarded(|| unsafe { give(c_json(&json::<TimeList>("values", values)?.read(&host_or_default(host)?)?)?, result) })
}
