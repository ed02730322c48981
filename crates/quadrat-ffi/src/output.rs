//! Output files that appear whole or not at all, for the hosts that write them.

use std::ffi::{CString, c_char};
use std::ptr;

use quadrat_core::output::{Draft, Target, advice_on_failed_write, check_written, side_files};
use quadrat_core::{Cancel, Error, Result};

use crate::guard::{QuadratStatus, guarded};
use crate::handle::Handle;
use crate::pointers::{array, c_json, c_path, c_text, free, path, place, reference, utf8};
use crate::text::give;

/// An output that is being written in a hidden folder. One thread at a time may use it.
pub struct QuadratOutput {
    /// None once it has been committed.
    draft: Handle<Option<Draft>>,
    path: CString,
}

/// # Safety
/// As for the functions that call it.
unsafe fn target(destination: *const c_char, count: usize, inputs: *const *const c_char) -> Result<Target> {
    // SAFETY: the caller's promise.
    let (destination, inputs) = unsafe { (path("destination", destination)?, array("inputs", inputs, count)?) };
    // SAFETY: the caller's promise.
    let inputs = inputs.iter().map(|&input| unsafe { path("an input", input) }.map(Into::into));
    Ok(Target { inputs: inputs.collect::<Result<_>>()?, ..Target::replacing(destination) })
}

/// Fails if `destination` is a folder, a device, or one of the `count` files that the job reads.
///
/// # Safety
/// `destination` is a C string, and `inputs` has `count` of those.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_output_check(
    destination: *const c_char,
    count: usize,
    inputs: *const *const c_char,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    guarded(|| unsafe { target(destination, count, inputs) }?.check())
}

/// Checks the same, and makes a hidden folder beside `destination`. On failure `*output` is null.
///
/// # Safety
/// As for `quadrat_output_check`, and `output` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_output_new(
    destination: *const c_char,
    count: usize,
    inputs: *const *const c_char,
    output: *mut *mut QuadratOutput,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (handle, target) =
            unsafe { (place("output", output)?.write(ptr::null_mut()), target(destination, count, inputs)?) };
        let draft = Draft::begin(target)?;
        let path = c_path(&draft.path());
        *handle = Box::into_raw(Box::new(QuadratOutput { draft: Handle::new(Some(draft), Cancel::default()), path }));
        Ok(())
    })
}

/// Gives the path at which to write the output. Its other files go beside that. The folder one level further up is for
/// files that are not kept. The text lives as long as the handle.
///
/// # Safety
/// `output` is a live handle and `draft` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_output_path(output: *const QuadratOutput, draft: *mut *const c_char) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (output, draft) = unsafe { (reference("output", output)?, place("draft", draft)?) };
        draft.write(output.path.as_ptr());
        Ok(())
    })
}

/// Renames the files into place, and removes the side files of the output that they replace. A failure keeps that
/// output as it was. Either way the hidden folder is removed.
///
/// # Safety
/// `output` is a live handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_output_commit(output: *mut QuadratOutput) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let draft = unsafe { reference("output", output) }?.draft.state()?.take();
        draft.ok_or_else(|| Error::Misuse("the output has been committed".into()))?.commit()
    })
}

/// Removes all that has not been committed, and frees the handle. Null is allowed.
///
/// # Safety
/// `output` is null, or a live handle that no thread uses now or later.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_output_free(output: *mut QuadratOutput) -> QuadratStatus {
    // SAFETY: the caller's promise.
    guarded(|| unsafe { free(output) })
}

/// Fails if a file that was just written cannot grow, or is a side file that was left empty: a full disk has then cut
/// it short. The message is only the cause, for the host to put into its own.
///
/// # Safety
/// `file` is a C string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_check_written(file: *const c_char) -> QuadratStatus {
    // SAFETY: the caller's promise.
    guarded(|| check_written(unsafe { path("file", file) }?).map_err(|cause| Error::Invalid(cause.to_string())))
}

/// Gives what to advise after a write to `file` has failed for a `cause`: to free some space if the disk is full, and
/// otherwise the `fix`. It is valid until this thread's next call that gives text without a handle.
///
/// # Safety
/// `file` is a C string, `cause` and `fix` are C strings in UTF-8, and `result` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_write_advice(
    file: *const c_char,
    cause: *const c_char,
    fix: *const c_char,
    result: *mut *const c_char,
) -> QuadratStatus {
    // SAFETY: the caller's promise.
    guarded(|| unsafe {
        give(c_text(advice_on_failed_write(path("file", file)?, utf8("cause", cause)?, utf8("fix", fix)?)), result)
    })
}

/// Gives, as a JSON array, the files that would describe `file`, whether or not they exist. It is valid until this
/// thread's next call that gives text without a handle.
///
/// # Safety
/// `file` is a C string in UTF-8 and `result` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_side_files(file: *const c_char, result: *mut *const c_char) -> QuadratStatus {
    // SAFETY: the caller's promise.
    guarded(|| unsafe { give(c_json(&side_files(utf8("file", file)?.as_ref()))?, result) })
}
