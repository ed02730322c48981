//! What a raster that has been written must give back.
//!
//! GDAL does not report every failed write: with libtiff 4.5 and later, a full disk may reach only standard error.
//! The disk may also have room again by the end, and then the file's structure is sound and some of its cells are not.
//! So every cell is read again, and compared by checksum.

use std::path::Path;

use anyhow::Result;
use gdal::raster::GdalType;
use gdal::{Dataset, DatasetOptions, GdalOpenFlags, GeoTransform};
use quadrat_focal::Rect;
use twox_hash::XxHash3_64;

use super::window;
use crate::console;
use crate::gdal_errors::strictly;

/// The cells that were written to one rectangle of one band.
pub struct Checksum {
    band: usize,
    rect: Rect,
    hash: u64,
}

impl Checksum {
    pub fn of<T: bytemuck::Pod>(band: usize, rect: Rect, cells: &[T]) -> Self {
        Self { band, rect, hash: XxHash3_64::oneshot(bytemuck::cast_slice(cells)) }
    }
}

/// Opens a GeoTIFF to decompress it on several threads.
pub fn reopen(path: &Path, threads: usize) -> Result<Dataset> {
    let threads = format!("NUM_THREADS={threads}");
    let options = DatasetOptions {
        open_flags: GdalOpenFlags::GDAL_OF_RASTER | GdalOpenFlags::GDAL_OF_VERBOSE_ERROR,
        allowed_drivers: Some(&["GTiff"]),
        open_options: Some(&[&threads]),
        sibling_files: None,
    };
    strictly(|| Dataset::open_ex(path, options))
}

/// Whether `dataset` has the cells, of type `T`, that the checksums were taken from.
pub fn has_cells<T: GdalType + bytemuck::Pod>(dataset: &mut Dataset, checksums: &[Checksum]) -> Result<bool> {
    let mut cells = Vec::new();
    for &Checksum { band, rect, hash } in checksums {
        let (origin, size) = window(rect);
        cells.resize(rect.area(), T::zeroed());
        strictly(|| {
            let band = dataset.rasterband(band)?;
            band.read_into_slice(origin, size, size, &mut cells, None)?;
            // Blocks that are used up would only fill the cache with fresh pages.
            if rect.rows().end.is_multiple_of(band.block_size().1) { dataset.flush_cache() } else { Ok(()) }
        })?;
        if Checksum::of(band, rect, &cells).hash != hash {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Where a raster lies.
pub struct Georeferencing {
    transform: Option<GeoTransform>,
    has_crs: bool,
}

impl Georeferencing {
    pub fn of(dataset: &Dataset) -> Self {
        Self { transform: dataset.geo_transform().ok(), has_crs: dataset.spatial_ref().is_ok() }
    }

    /// Some formats and creation options have no place for it.
    pub fn warn_if_lost(&self, copy: &Dataset, name: &str) {
        let kept = Self::of(copy);
        let is_in_place = |transform| kept.transform.is_some_and(|other| is_same_grid(transform, other));
        let warn = |lost| console::warn(&format!("'{name}' does not record {lost}; to keep it, use .tif without --co"));
        if !self.transform.is_none_or(is_in_place) {
            warn("where the raster lies");
        }
        if self.has_crs && !kept.has_crs {
            warn("the CRS");
        }
    }
}

/// To a hundredth of a cell, since formats of text round their numbers.
fn is_same_grid(a: GeoTransform, b: GeoTransform) -> bool {
    let tolerance = a[1].hypot(a[4]) / 100.0;
    a.iter().zip(b).all(|(a, b)| (a - b).abs() <= tolerance)
}
