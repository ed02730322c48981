//! A raster as seen on the grid of another.

#![expect(unsafe_code, reason = "the gdal crate does not wrap GDALWarp")]

use std::ptr;

use anyhow::{Result, ensure};
use gdal::Dataset;
use gdal::cpl::CslStringList;
use gdal::errors::GdalError;
use gdal::spatial_ref::SpatialRef;

use crate::io::crs;
use crate::io::gdal_errors::leniently;

/// A raster, and the CRS that it is taken to have.
type Placed<'a> = (&'a Dataset, Option<&'a SpatialRef>);

fn arguments(words: &str, others: &[String]) -> gdal::errors::Result<CslStringList> {
    let mut list = CslStringList::new();
    words.split_whitespace().chain(others.iter().map(String::as_str)).try_for_each(|word| list.add_string(word))?;
    Ok(list)
}

/// # Safety
/// `handle` is null, or a dataset that is ours to close.
unsafe fn owned(handle: gdal_sys::GDALDatasetH, method_name: &'static str) -> gdal::errors::Result<Dataset> {
    // SAFETY: the caller's promise.
    (!handle.is_null())
        .then(|| unsafe { Dataset::from_c_dataset(handle) })
        .ok_or(GdalError::NullPointer { method_name, msg: String::new() })
}

/// Some bands, such as "2" or "mask,2", as plain values. The warper would heed only some kinds of nodata and mask.
/// The result must be dropped before `source`.
pub fn plain(source: &Dataset, bands: &[String]) -> Result<Dataset> {
    let chosen = bands.join(" -b ");
    let colours = vec!["undefined"; bands.len()].join(",");
    let arguments = arguments(&format!("-of VRT -mask none -a_nodata none -colorinterp {colours} -b {chosen}"), &[])?;
    // SAFETY: the list and the source outlive the calls, and the options are freed once.
    leniently(|| unsafe {
        let options = gdal_sys::GDALTranslateOptionsNew(arguments.as_ptr(), ptr::null_mut());
        let view = gdal_sys::GDALTranslate(c"".as_ptr(), source.c_dataset(), options, ptr::null_mut());
        gdal_sys::GDALTranslateOptionsFree(options);
        owned(view, "GDALTranslate")
    })
}

/// By nearest neighbour, with every centre reprojected. One more band is 0 in the cells that got no value.
/// The result must be dropped before `source`.
pub fn onto((source, from): Placed<'_>, (like, to): Placed<'_>) -> Result<Dataset> {
    let [left, dx, xy, top, yx, dy] = like.geo_transform()?;
    let (width, height) = like.raster_size();
    ensure!(xy == 0.0 && yx == 0.0 && dx > 0.0 && dy < 0.0, "that grid is not north up");
    let right = left + dx * width as f64;
    let bottom = top + dy * height as f64;
    let mut systems = Vec::new();
    for (side, crs) in [("s", from), ("t", to)].into_iter().filter_map(|(side, crs)| Some((side, crs?))) {
        systems.extend([format!("-{side}_srs"), crs::to_wkt(crs)?]);
        systems.extend(crs::epoch(crs).into_iter().flat_map(|year| [format!("-{side}_coord_epoch"), year.to_string()]));
    }
    let grid = format!("-ts {width} {height} -te {left} {bottom} {right} {top}");
    let arguments = arguments(&format!("-of VRT -r near -et 0 -ovr NONE -dstalpha -novshift {grid}"), &systems)?;
    // SAFETY: as above.
    leniently(|| unsafe {
        let options = gdal_sys::GDALWarpAppOptionsNew(arguments.as_ptr(), ptr::null_mut());
        let mut sources = [source.c_dataset()];
        let warped =
            gdal_sys::GDALWarp(c"".as_ptr(), ptr::null_mut(), 1, sources.as_mut_ptr(), options, ptr::null_mut());
        gdal_sys::GDALWarpAppOptionsFree(options);
        owned(warped, "GDALWarp")
    })
}
