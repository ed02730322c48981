//! Formats other than GeoTIFF.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use gdal::raster::{RasterBand, RasterCreationOptions};
use gdal::{Dataset, Driver, DriverManager, DriverType};

use super::read_back::Georeferencing;
use crate::common::Destination;
use crate::console;
use crate::io::full_disk;
use crate::io::gdal_errors::{strictly, write_failed};

pub struct Conversion {
    driver: Driver,
    options: RasterCreationOptions,
    name: String,
    path: PathBuf,
}

impl Conversion {
    /// The conversion that the destination's extension asks for, which will write to `path`.
    pub fn needed_for(destination: &Destination, path: PathBuf) -> Result<Option<Self>> {
        let name = destination.output.clone();
        let driver = DriverManager::get_output_driver_for_dataset_name(&path, DriverType::Raster)
            .filter(|driver| path.extension().is_some() && driver.short_name() != "VRT")
            .with_context(|| format!("the extension of '{name}' names no raster format that holds cells; use .tif"))?;
        let mut options = RasterCreationOptions::new();
        match driver.short_name().as_str() {
            "GTiff" => return Ok(None),
            // Its default for bytes is JPEG.
            "GPKG" => options.set_name_value("TILE_FORMAT", "PNG")?,
            _ => {}
        }
        for (key, value) in &destination.creation_options {
            options.set_name_value(key, value)?;
        }
        Ok(Some(Self { driver, options, name, path }))
    }

    /// Copies the GeoTIFF and reads the copy back: some formats round or clip values without a word.
    pub fn run(self, source: &Dataset) -> Result<()> {
        let name = &self.name;
        let format = self.driver.long_name();
        full_disk::writing(|| source.create_copy(&self.driver, &self.path, &self.options)?.close()).map_err(
            |cause| anyhow!("cannot write '{name}' as {format} ({cause}); check the free disk space, or use .tif"),
        )?;
        full_disk::check(&self.path).map_err(|cause| write_failed(name, cause))?;
        let copy = strictly(|| Dataset::open(&self.path)).ok();
        let copy = copy.filter(|copy| strictly(|| same_cells(source, copy)).unwrap_or(false)).with_context(|| {
            format!("'{name}' would not hold the exact results as {format}; use .tif, and check the free disk space")
        })?;
        Georeferencing::of(source).warn_if_lost(&copy, name);
        let nodata = |dataset: &Dataset| dataset.rasterband(1).ok()?.no_data_value();
        if let Some(value) = nodata(source).filter(|&value| !nodata(&copy).is_some_and(|kept| is_same(kept, value))) {
            console::warn(&format!("{format} does not record the nodata value; in '{name}', {value} means nodata"));
        }
        Ok(())
    }
}

fn is_same(a: f64, b: f64) -> bool {
    a == b || (a.is_nan() && b.is_nan())
}

fn same_cells(a: &Dataset, b: &Dataset) -> gdal::errors::Result<bool> {
    let mut is_alike = a.raster_size() == b.raster_size() && a.raster_count() <= b.raster_count();
    for (a, b) in a.rasterbands().zip(b.rasterbands()) {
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
