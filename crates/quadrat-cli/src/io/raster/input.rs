//! One band of a raster that GDAL reads.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, ensure};
use gdal::raster::{ColorInterpretation, GdalType, RasterBand};
use gdal::spatial_ref::SpatialRef;
use gdal::{Dataset, Metadata};
use quadrat_focal::{CellType, Nodata, Raster, Rect};

use super::cell_type::StoredType;
use super::{opening, warp, window};
use crate::console;
use crate::io::gdal_errors::{read_failed, strictly};
use crate::io::vector::parse_crs;
use crate::io::{crs, files};

/// Takes cells, and perhaps their mask.
type Push<'a> = dyn FnMut(&[u8], Option<&[u8]>) -> quadrat_core::Result<()> + 'a;
type Feed = fn(&mut Input, Rect, &mut Push<'_>) -> Result<()>;

pub struct Input {
    pub dataset: Dataset,
    pub name: String,
    pub band: usize,
    raster: Raster,
    crs: Option<SpatialRef>,
    feed: Feed,
    has_mask: bool,
    /// Each is 0 where cells have no class.
    alpha_bands: Vec<usize>,
    /// What a warped dataset reads, which is dropped after it.
    _view: Option<Dataset>,
    /// Aligned for any cell type.
    cells: Vec<u64>,
    mask: Vec<u8>,
}

impl Input {
    /// `option` is the flag that chooses the band.
    pub fn open(name: &str, band: i64, option: &str) -> Result<Self> {
        let (dataset, number) = opening::open(name, band, option)?;
        Self::of(dataset, name, number)
    }

    /// The same band on the grid of another raster, in whose CRS it is not.
    pub fn warped(&self, like: &Self) -> Result<Self> {
        let mask = self.has_mask.then(|| format!("mask,{}", self.band));
        let bands: Vec<_> = [self.band.to_string()]
            .into_iter()
            .chain(mask)
            .chain(self.alpha_bands.iter().map(usize::to_string))
            .collect();
        let views = warp::plain(&self.dataset, &bands)
            .and_then(|view| Ok((warp::onto((&view, self.crs.as_ref()), (&like.dataset, like.crs.as_ref()))?, view)));
        let (dataset, view) = views.map_err(|cause| {
            anyhow!("cannot reproject '{}' to the CRS of '{}' ({cause}); give both the same CRS", self.name, like.name)
        })?;
        let mut warped = Self::of(dataset, &self.name, 1)?;
        (warped.has_mask, warped.alpha_bands, warped._view) = (false, (2..=bands.len() + 1).collect(), Some(view));
        // Before GDAL 3.7, a copy also forgets that bytes are signed.
        (warped.raster.cell_type, warped.raster.nodata) = (self.raster.cell_type, self.raster.nodata);
        Ok(warped)
    }

    fn of(dataset: Dataset, name: &str, number: usize) -> Result<Self> {
        let band = dataset.rasterband(number)?;
        let stored = StoredType::of(&band);
        let (cell_type, feed) = reader(&stored).with_context(|| {
            format!(
                "the cells of '{name}' are {}, neither integers nor real numbers; convert them with gdal_translate -ot",
                stored.name
            )
        })?;
        check_length(&dataset, name, stored.bytes)?;
        let raster = Raster {
            nodata: match cell_type {
                CellType::Int64 => band.no_data_value_i64().map(|value| Nodata::Integer(value.into())),
                CellType::Uint64 => band.no_data_value_u64().map(|value| Nodata::Integer(value.into())),
                _ => band.no_data_value().map(|value| Nodata::Float(stored.round_nodata(value))),
            }
            .unwrap_or_default(),
            transform: dataset.geo_transform().ok(),
            scale: band.scale(),
            offset: band.offset(),
            block_height: Some(band.block_size().1),
            ..Raster::new(band.x_size(), band.y_size(), cell_type)
        };
        // GDAL's mask stands for an alpha band only if that is of 8 or 16 bits and there is no nodata.
        let flags = band.mask_flags()?;
        let has_mask = !flags.is_all_valid() && !flags.is_alpha() && (flags.is_per_dataset() || !flags.is_nodata());
        let is_alpha = |band: RasterBand<'_>| band.color_interpretation() == ColorInterpretation::AlphaBand;
        let alpha_band = (1..=dataset.raster_count())
            .rfind(|&other| other != number && dataset.rasterband(other).is_ok_and(is_alpha));
        tracing::debug!("{name}: {raster:?}, mask {has_mask}, alpha band {alpha_band:?}");
        let mut input = Self {
            dataset,
            name: name.into(),
            band: number,
            raster,
            crs: None,
            feed,
            has_mask,
            alpha_bands: Vec::from_iter(alpha_band),
            _view: None,
            cells: Vec::new(),
            mask: Vec::new(),
        };
        match input.stated_crs() {
            Some(crs) => input.set_crs(crs)?,
            None if input.raster.transform.is_some() && has_axes_in_degrees(&input.dataset) => {
                input.set_crs(parse_crs("EPSG:4326", "")?)?;
            }
            None => {}
        }
        Ok(input)
    }

    fn stated_crs(&self) -> Option<SpatialRef> {
        self.dataset.spatial_ref().ok().filter(crs::is_defined)
    }

    /// Whether the file has a CRS, and not only axes in degrees.
    pub fn states_crs(&self) -> bool {
        self.stated_crs().is_some()
    }

    /// Whether its cells have places, but no one size.
    pub fn has_uneven_cells(&self) -> bool {
        self.raster.transform.is_none() && (has_geolocation(&self.dataset) || has_axes_in_degrees(&self.dataset))
    }

    /// Whether control points alone place it.
    pub fn has_only_control_points(&self) -> bool {
        self.raster.transform.is_none() && !self.dataset.gcps().is_empty()
    }

    pub fn crs(&self) -> Option<SpatialRef> {
        self.crs.clone()
    }

    pub fn set_crs(&mut self, crs: SpatialRef) -> Result<()> {
        self.raster.geographic = crs.is_geographic();
        self.raster.ellipsoid = crs::ellipsoid(Some(&crs))?;
        self.raster.metres_per_unit = crs::metres_per_unit(Some(&crs));
        self.crs = Some(crs);
        Ok(())
    }

    pub fn describe(&self) -> Raster {
        self.raster.clone()
    }

    pub fn files(&self) -> Vec<PathBuf> {
        files::of(&self.dataset).into_iter().chain([self.name.clone().into()]).collect()
    }

    /// Whether cells may lack a class whatever their value.
    pub fn is_masked(&self) -> bool {
        self.has_mask || !self.alpha_bands.is_empty()
    }

    /// Warns if the band is one channel of a picture, whose colours are then no classes.
    pub fn warn_if_picture(&self) {
        let colours = [ColorInterpretation::RedBand, ColorInterpretation::GreenBand, ColorInterpretation::BlueBand];
        let has_colour =
            |(number, colour)| self.dataset.rasterband(number).is_ok_and(|own| own.color_interpretation() == colour);
        if self.band == 1 && self.dataset.raster_count() > 2 && (1..).zip(colours).all(has_colour) {
            console::warn(&format!(
                "'{}' is an RGB picture, and only its red band is read, so colours with equal red are one class; use \
                 the map's raster of class codes, or make one with rgb2pct",
                self.name
            ));
        }
    }

    /// Reads a rectangle and pushes it.
    pub fn feed(&mut self, rect: Rect, push: &mut Push<'_>) -> Result<()> {
        (self.feed)(self, rect, push)
    }

    fn feed_as<T: GdalType + bytemuck::Pod>(&mut self, rect: Rect, push: &mut Push<'_>) -> Result<()> {
        let (origin, size) = window(rect);
        let masked = self.is_masked();
        let words = (rect.area() * size_of::<T>()).div_ceil(size_of::<u64>());
        if self.cells.len() < words {
            self.cells = vec![0; words];
        }
        let cells = &mut bytemuck::cast_slice_mut::<u64, T>(&mut self.cells)[..rect.area()];
        self.mask.resize(if masked { rect.area() } else { 0 }, 0);
        strictly(|| {
            let band = self.dataset.rasterband(self.band)?;
            band.read_into_slice(origin, size, size, cells, None)?;
            let alpha = self.alpha_bands.iter().map(|&alpha| self.dataset.rasterband(alpha));
            let mut masks = self.has_mask.then(|| band.open_mask_band()).into_iter().chain(alpha);
            if let Some(first) = masks.next() {
                first?.read_into_slice(origin, size, size, &mut self.mask, None)?;
            }
            for other in masks {
                let other = other?.read_as::<u8>(origin, size, size, None)?;
                self.mask.iter_mut().zip(other.data()).for_each(|(valid, &also)| *valid = also.min(*valid));
            }
            // Blocks that are used up would only fill the cache with fresh pages. A VRT's are not its sources'.
            if self.dataset.driver().short_name() == "GTiff" && rect.rows().end.is_multiple_of(band.block_size().1) {
                self.dataset.flush_cache()?;
            }
            Ok(())
        })
        .map_err(|cause| read_failed(&self.name, cause))?;
        Ok(push(bytemuck::cast_slice(cells), masked.then_some(&self.mask))?)
    }
}

/// Whether a file that follows the CF conventions, such as NetCDF, has its columns in degrees east and its rows in
/// degrees north. GDAL gives it no CRS unless it also has a grid mapping.
fn has_axes_in_degrees(dataset: &Dataset) -> bool {
    let entries = dataset.metadata_domain("").unwrap_or_default();
    let units = entries.iter().filter_map(|entry| Some(entry.split_once("#units=")?.1));
    !has_geolocation(dataset) && quadrat_core::are_degrees(units)
}

/// Whether arrays give the longitude and latitude of each cell, as GDAL has it for axes that are uneven or in metres.
fn has_geolocation(dataset: &Dataset) -> bool {
    dataset.metadata_domain("GEOLOCATION").is_some_and(|entries| !entries.is_empty())
}

/// The type that the job is told, and the function that reads it.
fn reader(stored: &StoredType) -> Option<(CellType, Feed)> {
    Some(match stored.name.as_str() {
        "Byte" if stored.is_signed_byte => (CellType::Int8, Input::feed_as::<u8>),
        "Byte" => (CellType::Uint8, Input::feed_as::<u8>),
        "UInt16" => (CellType::Uint16, Input::feed_as::<u16>),
        "Int8" | "Int16" => (CellType::Int16, Input::feed_as::<i16>),
        "UInt32" => (CellType::Uint32, Input::feed_as::<u32>),
        "Int32" => (CellType::Int32, Input::feed_as::<i32>),
        "UInt64" => (CellType::Uint64, Input::feed_as::<u64>),
        "Int64" => (CellType::Int64, Input::feed_as::<i64>),
        "Float16" | "Float32" => (CellType::Float32, Input::feed_as::<f32>),
        "Float64" => (CellType::Float64, Input::feed_as::<f64>),
        _ => return None,
    })
}

/// GDAL reads the missing end of an ENVI file as zeros, without a word.
fn check_length(dataset: &Dataset, name: &str, cell_bytes: u32) -> Result<()> {
    let header =
        |key| dataset.metadata_item(key, "ENVI").and_then(|value| value.trim().parse::<u128>().ok()).unwrap_or(0);
    if dataset.driver().short_name() == "ENVI"
        && header("file_compression") == 0
        && let Ok(file) = std::fs::metadata(name)
    {
        let (width, height) = dataset.raster_size();
        let cells = width as u128 * height as u128 * dataset.raster_count() as u128;
        let found = file.len();
        let needed = header("header_offset") + cells * u128::from(cell_bytes);
        ensure!(
            u128::from(found) >= needed,
            "'{name}' is truncated ({found} of {needed} bytes); restore or download it again"
        );
    }
    Ok(())
}
