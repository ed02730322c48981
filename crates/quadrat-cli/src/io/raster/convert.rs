//! Formats other than GeoTIFF.

use std::path::PathBuf;

use anyhow::{Context, Result};
use gdal::raster::{RasterBand, RasterCreationOptions};
use gdal::{Dataset, Driver, DriverManager, DriverType, Metadata};

use super::opening::subdatasets;
use super::read_back::Georeferencing;
use crate::common::{Destination, has_extension};
use crate::console;
use crate::io::full_disk;
use crate::io::gdal_errors::{strictly, write_failed, write_failed_or};

pub struct Conversion {
    driver: Driver,
    options: RasterCreationOptions,
    name: String,
    path: PathBuf,
}

impl Conversion {
    /// The conversion that the destination's extension asks for, which will write to `path`.
    pub fn needed_for(destination: &Destination, path: PathBuf, threads: usize) -> Result<Option<Self>> {
        let name = destination.output.clone();
        let asks_for_cog = |(key, value): &&(String, String)| key == "LAYOUT" && value.eq_ignore_ascii_case("COG");
        let is_cog = has_extension(&path, &["cog"])
            || (has_extension(&path, &["tif", "tiff"])
                && destination.creation_options.iter().any(|option| asks_for_cog(&option)));
        let driver = match is_cog {
            true => DriverManager::get_driver_by_name("COG")?,
            false => DriverManager::get_output_driver_for_dataset_name(&path, DriverType::Raster)
                .filter(|driver| path.extension().is_some() && driver.short_name() != "VRT")
                .with_context(|| {
                    format!("the extension of '{name}' names no raster format that holds cells; use .tif")
                })?,
        };
        let threads = format!("NUM_THREADS={threads}");
        let defaults = match driver.short_name().as_str() {
            "GTiff" => return Ok(None),
            // Its default for bytes is JPEG.
            "GPKG" => vec!["TILE_FORMAT=PNG"],
            // An average of classes or counts would show values that are not there.
            "COG" => vec!["COMPRESS=DEFLATE", "BIGTIFF=IF_SAFER", "RESAMPLING=NEAREST", &threads],
            _ => Vec::new(),
        };
        let mut options: RasterCreationOptions = defaults.into_iter().collect();
        for (key, value) in destination.creation_options.iter().filter(|option| !(is_cog && asks_for_cog(option))) {
            options.set_name_value(key, value)?;
        }
        Ok(Some(Self { driver, options, name, path }))
    }

    /// Whether the format has whole numbers with nodata and a colour table.
    pub fn keeps_colours(&self) -> bool {
        ["COG", "HFA"].contains(&&*self.driver.short_name())
    }

    /// NetCDF has a variable for each of several bands. Before 3.9, GDAL adds the band's number to its name.
    pub fn name_variables(&mut self, source: &Dataset, names: &[String]) -> Result<()> {
        if names.len() < 2 || self.driver.short_name() != "netCDF" {
            return Ok(());
        }
        for (band, name) in source.rasterbands().zip(names) {
            let mut band = band?;
            // The band's number must not read as part of a radius.
            let gap = if name.ends_with(|last: char| last.is_ascii_digit()) { "_" } else { "" };
            band.set_metadata_item("NETCDF_VARNAME", &format!("{name}{gap}"), "")?;
            band.set_metadata_item("long_name", name, "")?;
        }
        let known = self.driver.metadata_item("DMD_CREATIONOPTIONLIST", "").unwrap_or_default();
        if known.contains("BAND_NAMES") && self.options.fetch_name_value("BAND_NAMES").is_none() {
            self.options.set_name_value("BAND_NAMES", &names.join(","))?;
        }
        Ok(())
    }

    /// Copies the GeoTIFF and reads the copy back: some formats round or clip values without a word.
    pub fn run(self, source: &Dataset) -> Result<()> {
        let name = &self.name;
        let format = self.driver.long_name();
        let fix = "leave out any --co that loses precision, or use .tif";
        full_disk::writing(|| source.create_copy(&self.driver, &self.path, &self.options)?.close()).map_err(
            |cause| write_failed_or(name, format!("as {format}: {cause}"), "check any --co options, or use .tif"),
        )?;
        full_disk::check(&self.path).map_err(|cause| write_failed(name, cause))?;
        let copies =
            strictly(|| self.reopen()).ok().filter(|copies| strictly(|| same_cells(source, copies)).unwrap_or(false));
        let copy = copies.and_then(|copies| copies.into_iter().next());
        let copy =
            copy.ok_or_else(|| write_failed_or(name, format!("it would not hold the exact results as {format}"), fix))?;
        Georeferencing::of(source).warn_if_lost(&copy, name);
        let nodata = |dataset: &Dataset| dataset.rasterband(1).ok()?.no_data_value();
        if let Some(value) = nodata(source).filter(|&value| !nodata(&copy).is_some_and(|kept| is_same(kept, value))) {
            console::warn(&format!("{format} does not record the nodata value; in '{name}', {value} means nodata"));
        }
        Ok(())
    }

    /// The copy, or each of its variables if it has one for each band.
    fn reopen(&self) -> gdal::errors::Result<Vec<Dataset>> {
        let copy = Dataset::open(&self.path)?;
        if copy.raster_count() > 0 { Ok(vec![copy]) } else { subdatasets(&copy).iter().map(Dataset::open).collect() }
    }
}

fn is_same(a: f64, b: f64) -> bool {
    a == b || (a.is_nan() && b.is_nan())
}

fn same_cells(source: &Dataset, copies: &[Dataset]) -> gdal::errors::Result<bool> {
    let mut is_alike = copies.iter().all(|copy| copy.raster_size() == source.raster_size())
        && source.raster_count() <= copies.iter().map(Dataset::raster_count).sum();
    for (a, b) in source.rasterbands().zip(copies.iter().flat_map(Dataset::rasterbands)) {
        is_alike = is_alike && same_band(&a?, &b?)?;
    }
    Ok(is_alike)
}

fn same_band(a: &RasterBand<'_>, b: &RasterBand<'_>) -> gdal::errors::Result<bool> {
    let (width, height) = a.size();
    // Whole blocks of the copy, so that none is decoded twice, up to a million cells at once.
    let columns = b.block_size().0.max(256).min(width);
    let rows = b.block_size().1.max(256).min(((1 << 20) / columns).max(1));
    for y in (0..height).step_by(rows) {
        for x in (0..width).step_by(columns) {
            let origin = (x as isize, y as isize);
            let size = (columns.min(width - x), rows.min(height - y));
            let a = a.read_as::<f64>(origin, size, size, None)?;
            let b = b.read_as::<f64>(origin, size, size, None)?;
            if !a.data().iter().zip(b.data()).all(|(&a, &b)| is_same(a, b)) {
                return Ok(false);
            }
        }
    }
    Ok(true)
}
