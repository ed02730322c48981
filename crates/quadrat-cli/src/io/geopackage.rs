//! GeoPackages: setting up SQLite, and one layer among the others of a file.

use std::path::Path;
use std::ptr;

use anyhow::Result;
use gdal::cpl::CslStringList;
use gdal::errors::GdalError;
use gdal::vector::LayerAccess;
use gdal::vector::sql::Dialect;
use gdal::{Dataset, DatasetOptions, GdalOpenFlags};

use super::full_disk::writing;
use super::gdal_errors::silently;

/// Stops SQLite from counting its memory, for which it takes a lock at every allocation. Call it before GDAL is used.
#[expect(unsafe_code, reason = "rusqlite does not wrap this setting")]
pub fn configure_sqlite() {
    // SAFETY: no other thread exists yet, and this setting takes one int. If SQLite has started, it only refuses.
    unsafe { rusqlite::ffi::sqlite3_config(rusqlite::ffi::SQLITE_CONFIG_MEMSTATUS, 0 as std::ffi::c_int) };
}

fn open(path: &Path, flags: GdalOpenFlags) -> gdal::errors::Result<Dataset> {
    let open_flags = flags | GdalOpenFlags::GDAL_OF_VECTOR | GdalOpenFlags::GDAL_OF_RASTER;
    Dataset::open_ex(path, DatasetOptions { open_flags, allowed_drivers: Some(&["GPKG"]), ..Default::default() })
}

/// The names of its layers, tables and rasters. None if the file is no GeoPackage.
pub fn layers(path: &Path) -> Option<Vec<String>> {
    let list = || {
        let dataset = open(path, GdalOpenFlags::GDAL_OF_READONLY)?;
        let mut answer = dataset.execute_sql("SELECT table_name FROM gpkg_contents", None, Dialect::DEFAULT)?;
        let rows = answer.iter_mut().flat_map(|rows| rows.features());
        rows.filter_map(|row| row.field_as_string(0).transpose()).collect()
    };
    silently(list).ok()
}

/// Copies the one layer of `draft` into `package` in one transaction, in place of any layer of its name.
#[expect(unsafe_code, reason = "the gdal crate does not wrap GDALVectorTranslate")]
pub fn copy_layer(draft: &Path, package: &Path, creation_options: &[(String, String)]) -> Result<()> {
    writing(|| {
        let source = Dataset::open(draft)?;
        let target = open(package, GdalOpenFlags::GDAL_OF_UPDATE)?;
        let mut arguments = CslStringList::new();
        let of_layer = creation_options.iter().flat_map(|(key, value)| ["-lco".into(), format!("{key}={value}")]);
        let fixed = ["-overwrite", "-preserve_fid", "-ds_transaction", "-gt", "unlimited"].map(String::from);
        fixed.into_iter().chain(of_layer).try_for_each(|word: String| arguments.add_string(&word))?;
        // SAFETY: both datasets and the list outlive the calls, and the options are freed once. The result is `target`.
        let result = unsafe {
            let options = gdal_sys::GDALVectorTranslateOptionsNew(arguments.as_ptr(), ptr::null_mut());
            let mut sources = [source.c_dataset()];
            let result = gdal_sys::GDALVectorTranslate(
                ptr::null(),
                target.c_dataset(),
                1,
                sources.as_mut_ptr(),
                options,
                ptr::null_mut(),
            );
            gdal_sys::GDALVectorTranslateOptionsFree(options);
            result
        };
        if result.is_null() {
            return Err(GdalError::NullPointer { method_name: "GDALVectorTranslate", msg: String::new() });
        }
        target.close()
    })
}
