//! Single queries of a stored index.

use std::ffi::{CString, c_char};
use std::ptr;

use quadrat_overlay::StoredIndex;
use serde_json::json;

use crate::guard::{QuadratStatus, guarded};
use crate::layer_numbers::QUADRAT_NONE;
use crate::pointers::{c_json, free, path, place, reference};

/// An open `.qdx` file. Any number of threads may query it at once.
pub struct QuadratIndex {
    stored: StoredIndex,
    description: CString,
}

/// Opens an index and checks its header. On failure `*index` is null.
///
/// # Safety
/// `file` is a C string and `index` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_index_open(file: *const c_char, index: *mut *mut QuadratIndex) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (handle, file) = unsafe { (place("index", index)?.write(ptr::null_mut()), path("file", file)?) };
        let stored = StoredIndex::open(file)?;
        let source = stored.source();
        let found = stored.find_source().ok();
        let path = found.as_ref().and_then(|path| path.to_str());
        let source = json!({"path": path, "layer": source.layer, "crs": source.crs});
        let description = c_json(&json!({"features": stored.features(), "source": source}))?;
        *handle = Box::into_raw(Box::new(QuadratIndex { stored, description }));
        Ok(())
    })
}

/// Gives, as JSON, the number of features and where their layer is. The text lives as long as the index.
///
/// # Safety
/// `index` is a live handle and `description` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_index_describe(
    index: *const QuadratIndex,
    description: *mut *const c_char,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (index, description) = unsafe { (reference("index", index)?, place("description", description)?) };
        description.write(index.description.as_ptr());
        Ok(())
    })
}

/// Finds the first feature that held a point, inside or on its border, when the layer was indexed.
/// Gives its number and its id, or `QUADRAT_NONE` for both. A damaged block on the way is an error.
///
/// # Safety
/// `index` is a live handle, and `feature` and `id` are writable and distinct.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_index_locate(
    index: *const QuadratIndex,
    x: f64,
    y: f64,
    feature: *mut i64,
    id: *mut i64,
) -> QuadratStatus {
    guarded(|| {
        // SAFETY: the caller's promise.
        let (index, feature, id) =
            unsafe { (reference("index", index)?, place("feature", feature)?, place("id", id)?) };
        let found = index.stored.locate([x, y])?;
        feature.write(found.map_or(QUADRAT_NONE, |found| found.0.into()));
        id.write(found.map_or(QUADRAT_NONE, |found| found.1));
        Ok(())
    })
}

/// Closes the index. Null is allowed.
///
/// # Safety
/// `index` is null, or a live handle that no thread uses now or later.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quadrat_index_free(index: *mut QuadratIndex) -> QuadratStatus {
    // SAFETY: the caller's promise.
    guarded(|| unsafe { free(index) })
}
