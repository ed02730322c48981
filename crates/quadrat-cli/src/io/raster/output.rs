//! The raster that a job writes.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use gdal::raster::{Buffer, GdalType, RasterCreationOptions};
use gdal::spatial_ref::SpatialRef;
use gdal::{Dataset, Driver, DriverManager, GcpRef, Metadata};
use quadrat_focal::{CellType, Nodata, Rect};

use super::convert::Conversion;
use super::read_back::{self, Checksum, Georeferencing};
use super::{Input, legend, window};
use crate::common::Destination;
use crate::io::full_disk;
use crate::io::gdal_errors::{strictly, write_failed, write_failed_or};
use crate::io::staging::Staging;

/// Fills a buffer with cells, band by band.
type Pull<'a> = dyn FnMut(&mut [u8]) -> quadrat_core::Result<()> + 'a;
type Drain = fn(&mut Output, Rect, &mut Pull<'_>) -> Result<()>;
type HasCells = fn(&Path, &[Checksum], usize) -> Result<bool>;
type Create = fn(&Driver, &Path, [usize; 3], &RasterCreationOptions) -> gdal::errors::Result<Dataset>;

/// The functions that depend on the type of the cells.
struct Typed {
    /// Takes the width, the height and the number of bands.
    create: Create,
    drain: Drain,
    has_cells: HasCells,
}

impl Typed {
    fn of<T: GdalType + bytemuck::Pod>() -> Self {
        Self {
            create: |driver, path, [width, height, bands], options| {
                driver.create_with_band_type_with_options::<T, _>(path, width, height, bands, options)
            },
            drain: Output::drain_as::<T>,
            has_cells: read_back::has_cells::<T>,
        }
    }

    fn for_cells(cell_type: CellType) -> Self {
        match cell_type {
            CellType::Uint8 => Self::of::<u8>(),
            CellType::Uint16 => Self::of::<u16>(),
            CellType::Int16 => Self::of::<i16>(),
            CellType::Int32 => Self::of::<i32>(),
            CellType::Float32 => Self::of::<f32>(),
            CellType::Float64 => Self::of::<f64>(),
            _ => Self::of::<u32>(),
        }
    }
}

/// Always a GeoTIFF, which takes rectangles in any order. Another format is made from it at the end.
pub struct Output {
    dataset: Dataset,
    name: String,
    path: PathBuf,
    threads: usize,
    typed: Typed,
    /// What stands for NaN, if floats are stored as whole numbers.
    whole_nodata: Option<f64>,
    checksums: Vec<Checksum>,
    /// Whether the user chose creation options for this GeoTIFF, which may lose precision.
    has_own_options: bool,
    conversion: Option<Conversion>,
}

impl Output {
    /// `output` describes the results. If those are the `classes` of an input, they are stored as that describes.
    pub fn create(
        staging: &Staging,
        destination: &Destination,
        (like, crs): (&Dataset, Option<&SpatialRef>),
        output: &quadrat_focal::Output,
        classes: Option<(quadrat_focal::Output, &Input)>,
        threads: usize,
    ) -> Result<Self> {
        let mut conversion = Conversion::needed_for(destination, staging.path(), threads)?;
        let classes = classes.filter(|_| conversion.as_ref().is_none_or(Conversion::keeps_colours));
        let stored = classes.as_ref().map_or(output, |(stored, _)| stored);
        let mut options: RasterCreationOptions = output.geotiff_options.iter().map(String::as_str).collect();
        options.set_name_value("NUM_THREADS", &threads.to_string())?;
        let path = if conversion.is_some() { staging.scratch("counts.tif") } else { staging.path() };
        for (key, value) in destination.creation_options.iter().filter(|_| conversion.is_none()) {
            options.set_name_value(key, value)?;
        }
        let driver = DriverManager::get_driver_by_name("GTiff")?;
        let (width, height) = like.raster_size();
        let typed = Typed::for_cells(output.cell_type);
        let create = Typed::for_cells(stored.cell_type).create;
        let name = destination.output.clone();
        let mut dataset = strictly(|| create(&driver, &path, [width, height, output.bands.len()], &options))
            .map_err(|cause| write_failed_or(&name, cause, "check any --co options"))?;
        copy_georeferencing(like, &mut dataset)?;
        crs.iter().try_for_each(|crs| dataset.set_spatial_ref(crs))?;
        let nodata =
            stored.nodata.map(|nodata| if let Nodata::Integer(value) = nodata { value as f64 } else { f64::NAN });
        for (band, description) in dataset.rasterbands().zip(&output.bands) {
            let mut band = band?;
            band.set_description(description)?;
            nodata.map_or(Ok(()), |nodata| band.set_no_data_value(Some(nodata)))?;
            if let Some((_, input)) = &classes {
                let takes_colours =
                    output.bands.len() == 1 && matches!(stored.cell_type, CellType::Uint8 | CellType::Uint16);
                legend::copy_legend(input, &mut band, takes_colours)?;
            }
        }
        if let Some(conversion) = &mut conversion {
            conversion.name_variables(&dataset, &output.bands)?;
        }
        let whole_nodata = nodata.filter(|_| classes.is_some());
        // GDAL 3.6 waits for ever for its compressing threads if the header was not written.
        strictly(|| dataset.flush_cache())
            .and_then(|()| Ok(full_disk::check(&path)?))
            .and_then(|()| read_back::reopen(&path))
            .map_err(|cause| match destination.creation_options.is_empty() {
                true => write_failed(&name, cause),
                false => write_failed_or(&name, cause, "check the --co options"),
            })?;
        let has_own_options = conversion.is_none() && !destination.creation_options.is_empty();
        Ok(Self {
            dataset,
            name,
            path,
            threads,
            typed,
            whole_nodata,
            checksums: Vec::new(),
            has_own_options,
            conversion,
        })
    }

    /// Pulls a rectangle and writes it.
    pub fn drain(&mut self, rect: Rect, pull: &mut Pull<'_>) -> Result<()> {
        (self.typed.drain)(self, rect, pull)
    }

    fn drain_as<T: GdalType + bytemuck::Pod>(&mut self, rect: Rect, pull: &mut Pull<'_>) -> Result<()> {
        let (origin, size) = window(rect);
        let mut cells = vec![T::zeroed(); rect.area() * self.dataset.raster_count()];
        pull(bytemuck::cast_slice_mut(&mut cells))?;
        match (self.whole_nodata, size_of::<T>()) {
            (None, _) => {}
            (Some(nodata), 4) => replace_nan(bytemuck::cast_slice_mut(&mut cells), nodata as f32),
            (Some(nodata), _) => replace_nan(bytemuck::cast_slice_mut(&mut cells), nodata),
        }
        strictly(|| {
            for number in (1..=self.dataset.raster_count()).rev() {
                let own =
                    if number > 1 { cells.split_off((number - 1) * rect.area()) } else { std::mem::take(&mut cells) };
                self.checksums.extend(read_back::checksums(number, rect, &own));
                self.dataset.rasterband(number)?.write(origin, size, &mut Buffer::new(size, own))?;
            }
            // Left in the cache, a block could be written during a read, and its failure blamed on the input.
            self.dataset.flush_cache()
        })
        .map_err(|cause| match self.has_own_options {
            true => write_failed_or(&self.name, &cause, "check the --co options"),
            false => write_failed(&self.name, &cause),
        })
    }

    /// Closes the file, proves that it is whole, and converts it if another format is wanted.
    pub fn close(self) -> Result<()> {
        let name = &self.name;
        let failed = |cause: anyhow::Error| write_failed(name, cause);
        let georeferencing = Georeferencing::of(&self.dataset);
        strictly(|| self.dataset.close()).map_err(failed)?;
        full_disk::check(&self.path).map_err(|cause| write_failed(name, cause))?;

        if !(self.typed.has_cells)(&self.path, &self.checksums, self.threads).map_err(failed)? {
            ensure!(
                !self.has_own_options,
                write_failed_or(name, "it does not hold the exact results", "leave out any --co that loses precision")
            );
            bail!(write_failed(name, "it does not read back whole"));
        }
        let written = read_back::reopen(&self.path).map_err(failed)?;
        georeferencing.warn_if_lost(&written, name);
        self.conversion.map_or(Ok(()), |conversion| conversion.run(&written))
    }
}

fn replace_nan<F: PartialOrd + Copy>(cells: &mut [F], nodata: F) {
    cells.iter_mut().filter(|cell| (**cell).partial_cmp(&nodata).is_none()).for_each(|cell| *cell = nodata);
}

fn copy_georeferencing(from: &Dataset, to: &mut Dataset) -> Result<()> {
    if let Ok(transform) = from.geo_transform() {
        to.set_geo_transform(&transform)?;
    } else if !from.gcps().is_empty() {
        let crs = from.gcp_spatial_ref().map_or_else(SpatialRef::new, Ok)?;
        to.set_gcps(from.gcps().iter().map(<&GcpRef<'_>>::into).collect(), &crs)?;
    }
    for (key, value) in from.metadata_domain("RPC").iter().flatten().filter_map(|entry| entry.split_once('=')) {
        to.set_metadata_item(key, value, "RPC")?;
    }
    Ok(())
}
