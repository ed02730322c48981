//! The one place where errors and panics become status codes.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use quadrat_core::{Error, Result};

use crate::pointers::c_text;

/// The outcome of a call. Treat any value but `QUADRAT_OK` as a failure: more may be added.
pub type QuadratStatus = i32;
/// Success.
pub const QUADRAT_OK: QuadratStatus = 0;
/// An option or an input cannot be used.
pub const QUADRAT_ERROR_INVALID: QuadratStatus = 1;
/// The job does not fit in the memory budget.
pub const QUADRAT_ERROR_MEMORY: QuadratStatus = 2;
/// The job was cancelled.
pub const QUADRAT_ERROR_CANCELLED: QuadratStatus = 3;
/// A null pointer, a wrong length or a call out of turn. The call changed nothing.
pub const QUADRAT_ERROR_MISUSE: QuadratStatus = 4;
/// A fault in Quadrat, or the system refused a resource.
pub const QUADRAT_ERROR_INTERNAL: QuadratStatus = 5;

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// The message of this thread's last failed call, in UTF-8, or "" if none has failed.
/// It stays valid until another call fails on this thread.
#[unsafe(no_mangle)]
pub extern "C" fn quadrat_last_error() -> *const c_char {
    LAST_ERROR.try_with(|text| text.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// Runs the body of an entry point.
pub fn guarded(body: impl FnOnce() -> Result<()>) -> QuadratStatus {
    let error = match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => return QUADRAT_OK,
        Ok(Err(error)) => error,
        Err(payload) => Error::from_panic(&*payload),
    };
    // This fails only while the thread is being torn down.
    let _ = LAST_ERROR.try_with(|text| text.replace(c_text(&error.to_string())));
    match error {
        Error::Invalid(_) => QUADRAT_ERROR_INVALID,
        Error::Memory(_) => QUADRAT_ERROR_MEMORY,
        Error::Cancelled => QUADRAT_ERROR_CANCELLED,
        Error::Misuse(_) => QUADRAT_ERROR_MISUSE,
        Error::Internal(_) => QUADRAT_ERROR_INTERNAL,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_and_a_message() {
        assert_eq!(guarded(|| panic!("index {} with a \0 in it", 7)), QUADRAT_ERROR_INTERNAL);
        assert!(LAST_ERROR.take().to_str().unwrap().contains("index 7"));
    }
}
