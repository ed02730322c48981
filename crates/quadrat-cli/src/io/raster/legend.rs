//! The names and colours that a raster gives its classes.

#![expect(unsafe_code, reason = "the gdal crate wraps neither category names nor attribute tables")]

use std::ffi::{CStr, c_char};

use anyhow::Result;
use gdal::raster::RasterBand;
use quadrat_core::Value;
use quadrat_zonal::Legend;

use super::Input;

/// An attribute table goes before category names and a colour table.
pub fn legend(input: &Input, classes: &[Value]) -> Result<Legend> {
    let band = input.dataset.rasterband(input.band)?;
    let categories = categories(&band);
    let (header, rows) = attribute_table(&band);
    let palette = band.color_table();
    let mut legend = Legend::default();
    legend.read_table(&header, &rows);
    for class in classes {
        let Ok(place) = class.text().parse::<usize>() else { continue };
        if let Some(name) = categories.get(place).filter(|name| !name.is_empty()) {
            legend.names.entry(class.clone()).or_insert_with(|| name.clone());
        }
        if let Some(entry) = palette.as_ref().and_then(|palette| palette.entry_as_rgb(place)) {
            legend.colours.entry(class.clone()).or_insert([entry.r, entry.g, entry.b].map(|channel| channel as u8));
        }
    }
    Ok(legend)
}

/// # Safety
/// `pointer` is null or a C string.
unsafe fn text(pointer: *const c_char) -> String {
    // SAFETY: the caller's promise.
    if pointer.is_null() { String::new() } else { unsafe { CStr::from_ptr(pointer) }.to_string_lossy().trim().into() }
}

fn categories(band: &RasterBand<'_>) -> Vec<String> {
    // SAFETY: the band is open, and owns the list, which is null or ends in null.
    unsafe {
        let list = gdal_sys::GDALGetRasterCategoryNames(band.c_rasterband());
        (0..gdal_sys::CSLCount(list)).map(|at| text(*list.add(at as usize))).collect()
    }
}

fn attribute_table(band: &RasterBand<'_>) -> (Vec<String>, Vec<Vec<String>>) {
    // SAFETY: the band is open and owns the table. Rows and columns are within its counts, and each text is
    // copied before the next call.
    unsafe {
        let table = gdal_sys::GDALGetDefaultRAT(band.c_rasterband());
        if table.is_null() {
            return Default::default();
        }
        let columns = || 0..gdal_sys::GDALRATGetColumnCount(table);
        let row = |row| columns().map(|column| text(gdal_sys::GDALRATGetValueAsString(table, row, column))).collect();
        let header = columns().map(|column| text(gdal_sys::GDALRATGetNameOfCol(table, column))).collect();
        (header, (0..gdal_sys::GDALRATGetRowCount(table).min(1 << 16)).map(row).collect())
    }
}
