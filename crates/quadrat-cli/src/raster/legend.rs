//! The names and colours that a raster gives its classes.

#![expect(unsafe_code, reason = "the gdal crate wraps neither category names nor attribute tables")]

use std::ffi::{CStr, c_char};

use anyhow::Result;
use gdal::raster::RasterBand;
use quadrat_overlay::Class;
use quadrat_zonal::Legend;

use super::Input;

/// An attribute table goes before category names and a colour table.
pub fn legend<'a>(input: &Input, title: &'a str, classes: &'a [Class]) -> Result<Legend<'a>> {
    let band = input.dataset.rasterband(input.band)?;
    let (categories, (header, rows), palette) = (categories(&band), attribute_table(&band), band.color_table());
    let column = |names: &[&str]| {
        names
            .iter()
            .find_map(|name| header.iter().position(|own| own.replace([' ', '_'], "").eq_ignore_ascii_case(name)))
    };
    let (value, channels) =
        (column(&["value", "code"]), [["red", "r"], ["green", "g"], ["blue", "b"]].map(|names| column(&names)));
    // Tables seldom mark their column of names, so failing a usual heading it is the first that has no numbers.
    let is_text = |&at: &usize| rows.iter().any(|row| !row[at].is_empty() && row[at].parse::<f64>().is_err());
    let name = column(&["classname", "classnames", "name", "label", "class"])
        .filter(is_text)
        .or_else(|| (0..header.len()).find(is_text));
    let mut legend = Legend { title, classes, names: Default::default(), colours: Default::default() };
    for class in classes {
        let &Class::Real(code) = class else { continue };
        let place = (code >= 0.0 && code.fract() == 0.0).then_some(code as usize);
        let row = value
            .map_or(place.and_then(|place| rows.get(place)), |at| rows.iter().find(|row| row[at].parse() == Ok(code)));
        let names = [row.zip(name).map(|(row, at)| &row[at]), place.and_then(|place| categories.get(place))];
        legend.names.extend(
            names.into_iter().flatten().find(|name| !name.is_empty()).map(|name| (class.clone(), name.clone())),
        );
        let listed = || {
            let [red, green, blue] = channels.map(|at| row?[at?].parse::<u8>().ok());
            Some([red?, green?, blue?])
        };
        let painted = || {
            palette.as_ref()?.entry_as_rgb(place?).map(|entry| [entry.r, entry.g, entry.b].map(|channel| channel as u8))
        };
        legend.colours.extend(listed().or_else(painted).map(|colour| (class.clone(), colour)));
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
