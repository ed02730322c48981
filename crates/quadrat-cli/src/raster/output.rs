//! The raster that a job writes.

use std::path::PathBuf;

use anyhow::{Result, anyhow};
use gdal::raster::{Buffer, GdalType, RasterCreationOptions};
use gdal::{Dataset, DriverManager, GcpRef, Metadata};
use quadrat_focal::{CellType, Nodata, Rect};

use super::convert::Conversion;
use super::window;
use crate::common::Destination;
use crate::gdal_errors::{strictly, write_failed};
use crate::staging::Staging;

/// Fills a buffer with cells, band by band.
type Pull<'a> = dyn FnMut(&mut [u8]) -> quadrat_core::Result<()> + 'a;
type Drain = fn(&mut Output, Rect, &mut Pull<'_>) -> Result<()>;

/// Always a GeoTIFF, which takes rectangles in any order. Another format is made from it at the end.
pub struct Output {
    dataset: Dataset,
    name: String,
    path: PathBuf,
    drain: Drain,
    conversion: Option<Conversion>,
}

impl Output {
    pub fn create(
        staging: &Staging,
        destination: &Destination,
        like: &Dataset,
        output: &quadrat_focal::Output,
        threads: usize,
    ) -> Result<Self> {
        let conversion = Conversion::needed_for(destination, staging.path())?;
        let mut options: RasterCreationOptions = output.geotiff_options.iter().map(String::as_str).collect();
        options.set_name_value("NUM_THREADS", &threads.to_string())?;
        let path = if conversion.is_some() { staging.scratch("counts.tif") } else { staging.path() };
        for (key, value) in destination.creation_options.iter().filter(|_| conversion.is_none()) {
            options.set_name_value(key, value)?;
        }
        let (driver, (width, height)) = (DriverManager::get_driver_by_name("GTiff")?, like.raster_size());
        let (create, drain): (fn(_, _, _, _, _, _) -> _, Drain) = match output.cell_type {
            CellType::Uint8 => (gdal::Driver::create_with_band_type_with_options::<u8, _>, Self::drain_as::<u8>),
            CellType::Uint16 => (gdal::Driver::create_with_band_type_with_options::<u16, _>, Self::drain_as::<u16>),
            CellType::Float32 => (gdal::Driver::create_with_band_type_with_options::<f32, _>, Self::drain_as::<f32>),
            CellType::Float64 => (gdal::Driver::create_with_band_type_with_options::<f64, _>, Self::drain_as::<f64>),
            _ => (gdal::Driver::create_with_band_type_with_options::<u32, _>, Self::drain_as::<u32>),
        };
        let name = destination.output.clone();
        let mut dataset =
            strictly(|| create(&driver, &path, width, height, output.bands.len(), &options)).map_err(|cause| {
                anyhow!("cannot create '{name}' ({cause}); check the --co options and the free disk space")
            })?;
        copy_georeferencing(like, &mut dataset)?;
        for (band, description) in dataset.rasterbands().zip(&output.bands) {
            let mut band = band?;
            band.set_description(description)?;
            output.nodata.map_or(Ok(()), |nodata| {
                band.set_no_data_value(Some(if nodata == Nodata::Integer(0) { 0.0 } else { f64::NAN }))
            })?;
        }
        Ok(Self { dataset, name, path, drain, conversion })
    }

    /// Pulls a rectangle and writes it.
    pub fn drain(&mut self, rect: Rect, pull: &mut Pull<'_>) -> Result<()> {
        (self.drain)(self, rect, pull)
    }

    fn drain_as<T: GdalType + bytemuck::Pod>(&mut self, rect: Rect, pull: &mut Pull<'_>) -> Result<()> {
        let (origin, size) = window(rect);
        let mut cells = vec![T::zeroed(); rect.area() * self.dataset.raster_count()];
        pull(bytemuck::cast_slice_mut(&mut cells))?;
        strictly(|| {
            for number in (1..=self.dataset.raster_count()).rev() {
                let own =
                    if number > 1 { cells.split_off((number - 1) * rect.area()) } else { std::mem::take(&mut cells) };
                self.dataset.rasterband(number)?.write(origin, size, &mut Buffer::new(size, own))?;
            }
            // Left in the cache, a block could be written during a read, and its failure blamed on the input.
            self.dataset.flush_cache()
        })
        .map_err(|cause| write_failed(&self.name, &cause))
    }

    pub fn close(self) -> Result<()> {
        strictly(|| self.dataset.close()).map_err(|cause| write_failed(&self.name, &cause))?;
        self.conversion.map_or(Ok(()), |conversion| conversion.run(&self.path))
    }
}

fn copy_georeferencing(from: &Dataset, to: &mut Dataset) -> Result<()> {
    if let Ok(transform) = from.geo_transform() {
        to.set_geo_transform(&transform)?;
    } else if !from.gcps().is_empty() {
        let crs = from.gcp_spatial_ref().map_or_else(gdal::spatial_ref::SpatialRef::new, Ok)?;
        to.set_gcps(from.gcps().iter().map(<&GcpRef<'_>>::into).collect(), &crs)?;
    }
    if let Ok(crs) = from.spatial_ref() {
        to.set_spatial_ref(&crs)?;
    }
    for (key, value) in from.metadata_domain("RPC").iter().flatten().filter_map(|entry| entry.split_once('=')) {
        to.set_metadata_item(key, value, "RPC")?;
    }
    Ok(())
}
