//! A raster as seen on the grid of another.

#![expect(unsafe_code, reason = "the gdal crate does not wrap GDALWarp")]

use std::ptr;

use anyhow::{Result, ensure};
use gdal::Dataset;
use gdal::cpl::CslStringList;

use crate::gdal_errors::leniently;

/// By nearest neighbour, with every centre reprojected. An alpha band marks the cells that got none.
/// The result must be dropped before `source`.
pub fn onto(source: &Dataset, like: &Dataset) -> Result<Dataset> {
    let ([left, dx, xy, top, yx, dy], (width, height)) = (like.geo_transform()?, like.raster_size());
    ensure!(xy == 0.0 && yx == 0.0 && dx > 0.0 && dy < 0.0, "that grid is not north up");
    let extent = [left, top + dy * height as f64, left + dx * width as f64, top].map(|value| value.to_string());
    let (crs, size) = (like.spatial_ref()?.to_wkt()?, [width, height].map(|cells| cells.to_string()));
    let mut arguments = CslStringList::new();
    let fixed = [
        "-of",
        "VRT",
        "-r",
        "near",
        "-et",
        "0",
        "-ovr",
        "NONE",
        "-dstalpha",
        "-t_srs",
        &crs,
        "-ts",
        &size[0],
        &size[1],
        "-te",
    ];
    fixed.into_iter().chain(extent.iter().map(String::as_str)).try_for_each(|word| arguments.add_string(word))?;
    leniently(|| {
        // SAFETY: the list and the source outlive the calls, the options are freed once, and a dataset that is not
        // null is ours to close.
        unsafe {
            let (options, mut sources) =
                (gdal_sys::GDALWarpAppOptionsNew(arguments.as_ptr(), ptr::null_mut()), [source.c_dataset()]);
            let warped =
                gdal_sys::GDALWarp(c"".as_ptr(), ptr::null_mut(), 1, sources.as_mut_ptr(), options, ptr::null_mut());
            gdal_sys::GDALWarpAppOptionsFree(options);
            (!warped.is_null()).then(|| Dataset::from_c_dataset(warped))
        }
        .ok_or(gdal::errors::GdalError::NullPointer { method_name: "GDALWarp", msg: String::new() })
    })
}
