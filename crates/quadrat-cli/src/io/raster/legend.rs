//! The names and colours that a raster gives its classes.

#![expect(unsafe_code, reason = "the gdal crate wraps neither category names nor attribute tables")]

use std::ffi::{CStr, c_char};

use anyhow::Result;
use gdal::Metadata;
use gdal::cpl::CslStringList;
use gdal::raster::{ColorEntry, ColorTable, GdalDataType, PaletteInterpretation, RasterBand};
use gdal::vector::LayerAccess;
use quadrat_core::Value;
use quadrat_zonal::{AttributeTable, Legend};

use super::Input;
use crate::io::datasets::{self, Kind};
use crate::io::files;

const MOST_ROWS: usize = 1 << 16;

/// An attribute table goes before NetCDF's flags, category names and a colour table.
pub fn legend(input: &Input, classes: &[Value]) -> Result<Legend> {
    let band = input.dataset.rasterband(input.band)?;
    let categories = categories(&band);
    let palette = band.color_table();
    let mut legend = Legend::default();
    legend.read_attributes(&attribute_table(&band).or_else(|| table_beside(input)).unwrap_or_default(), classes);
    if let [Some(values), Some(meanings)] = ["flag_values", "flag_meanings"].map(|key| band.metadata_item(key, "")) {
        legend.read_flags(&values, &meanings);
    }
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

fn attribute_table(band: &RasterBand<'_>) -> Option<AttributeTable> {
    // SAFETY: the band is open and owns the table. Rows and columns are within its counts, and each text is
    // copied before the next call.
    unsafe {
        let table = Some(gdal_sys::GDALGetDefaultRAT(band.c_rasterband())).filter(|table| !table.is_null())?;
        let columns = || 0..gdal_sys::GDALRATGetColumnCount(table);
        let row = |row| columns().map(|column| text(gdal_sys::GDALRATGetValueAsString(table, row, column))).collect();
        let (mut start, mut width) = (0.0, 0.0);
        let has_binning = gdal_sys::GDALRATGetLinearBinning(table, &mut start, &mut width) != 0;
        Some(AttributeTable {
            header: columns().map(|column| text(gdal_sys::GDALRATGetNameOfCol(table, column))).collect(),
            usages: columns().map(|column| gdal_sys::GDALRATGetUsageOfCol(table, column)).collect(),
            rows: (0..gdal_sys::GDALRATGetRowCount(table)).take(MOST_ROWS).map(row).collect(),
            binning: has_binning.then_some([start, width]),
        })
    }
}

/// ArcGIS keeps the table in a .vat.dbf file, which GDAL reads only from 3.11 on.
fn table_beside(input: &Input) -> Option<AttributeTable> {
    let raster = files::listed_by(&input.dataset).into_iter().next()?;
    let open = |ending| datasets::probe(&format!("{}{ending}", raster.display()), Kind::Vector);
    let dataset = [".vat.dbf", ".VAT.DBF"].into_iter().find_map(open)?;
    let mut layer = dataset.layer(0).ok()?;
    let header: Vec<_> = layer.defn().fields().map(|field| field.name()).collect();
    let row = |row: gdal::vector::Feature<'_>| {
        (0..header.len()).map(|column| row.field_as_string(column).ok().flatten().unwrap_or_default()).collect()
    };
    let rows = layer.features().take(MOST_ROWS).map(row).collect();
    Some(AttributeTable { header, rows, ..AttributeTable::default() })
}

/// Gives a band of the input's own classes the input's colours and class names.
pub fn copy_legend(input: &Input, to: &mut RasterBand<'_>, takes_colours: bool) -> Result<()> {
    // Category names and a colour table are lists from class 0 on.
    let classes: Vec<_> = (0..=i64::from(u16::MAX)).map(Value::Integer).collect();
    let Legend { names, colours, .. } = legend(input, &classes)?;
    let up_to_last =
        |has: &dyn Fn(&Value) -> bool| &classes[..classes.iter().rposition(has).map_or(0, |last| last + 1)];

    let mut palette = ColorTable::new(PaletteInterpretation::Rgba);
    let most = if to.band_type() == GdalDataType::UInt8 { 256 } else { classes.len() };
    for (place, class) in (0..=u16::MAX).zip(up_to_last(&|class| colours.contains_key(class))).take(most) {
        let [red, green, blue] = colours.get(class).copied().unwrap_or_default().map(i16::from);
        palette.set_color_entry(place, &ColorEntry::rgba(red, green, blue, 255));
    }
    if takes_colours && palette.entry_count() > 0 {
        // The input's own table may have transparency too.
        to.set_color_table(input.dataset.rasterband(input.band)?.color_table().as_ref().unwrap_or(&palette));
    }

    let mut list = CslStringList::new();
    for class in up_to_last(&|class| names.contains_key(class)) {
        list.add_string(names.get(class).map_or("", String::as_str))?;
    }
    if !list.is_empty() {
        // SAFETY: the band is open, and copies the list.
        unsafe { gdal_sys::GDALSetRasterCategoryNames(to.c_rasterband(), list.as_ptr()) };
    }
    Ok(())
}
