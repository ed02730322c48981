//! The files that a dataset is made of.

use std::collections::BTreeSet;
use std::ffi::CStr;
use std::path::PathBuf;

use gdal::Dataset;

use crate::common::has_extension;

/// Every file that reading `dataset` may touch, through any depth of VRTs.
pub fn of(dataset: &Dataset) -> Vec<PathBuf> {
    let mut found = BTreeSet::new();
    let mut unseen = listed_by(dataset);
    while let Some(file) = unseen.pop() {
        // One name per file, or a VRT that reaches itself by a longer path would never end.
        let Ok(file) = file.canonicalize() else { continue };
        if found.insert(file.clone()) && has_extension(&file, &["vrt"]) {
            unseen.extend(Dataset::open(file).iter().flat_map(listed_by));
        }
    }
    found.into_iter().collect()
}

#[expect(unsafe_code, reason = "the gdal crate does not wrap GDALGetFileList")]
pub fn listed_by(dataset: &Dataset) -> Vec<PathBuf> {
    // SAFETY: the handle is open while `dataset` is borrowed. GDAL returns null or a list of C strings
    // that ends in null and that the caller owns; the names are copied before it is freed.
    unsafe {
        let list = gdal_sys::GDALGetFileList(dataset.c_dataset());
        let name = |at| CStr::from_ptr(gdal_sys::CSLGetField(list, at)).to_string_lossy().into_owned().into();
        let files = (0..gdal_sys::CSLCount(list)).map(name).collect();
        gdal_sys::CSLDestroy(list);
        files
    }
}
