//! What a raster that has been written must give back.
//!
//! GDAL does not report every failed write: with libtiff 4.5 and later, a full disk may reach only standard error.
//! The disk may also have room again by the end, and then the file's structure is sound and some of its cells are not.
//! So every cell is read again, and compared by checksum.

use std::path::Path;
use std::thread;

use anyhow::Result;
use gdal::raster::GdalType;
use gdal::{Dataset, GeoTransform};
use quadrat_focal::Rect;
use twox_hash::XxHash3_64;

use super::window;
use crate::console;
use crate::io::gdal_errors::strictly;

/// The rows under one checksum end at a multiple of this, as GeoTIFF's usual blocks do.
const ROWS: usize = 256;
/// Each reader holds the cells of one checksum.
const MOST_READERS: usize = 4;

/// The cells that were written to one rectangle of one band.
pub struct Checksum {
    band: usize,
    rect: Rect,
    hash: u64,
}

/// The checksums of `cells`, which are written to `rect`.
pub fn checksums<T: bytemuck::Pod>(band: usize, rect: Rect, cells: &[T]) -> impl Iterator<Item = Checksum> {
    let bottom = rect.y + rect.height;
    (rect.y / ROWS..bottom.div_ceil(ROWS)).map(move |block| {
        let y = rect.y.max(block * ROWS);
        let part = Rect { y, height: bottom.min((block + 1) * ROWS) - y, ..rect };
        Checksum { band, rect: part, hash: hash(&cells[(y - rect.y) * rect.width..][..part.area()]) }
    })
}

fn hash<T: bytemuck::Pod>(cells: &[T]) -> u64 {
    XxHash3_64::oneshot(bytemuck::cast_slice(cells))
}

pub fn reopen(path: &Path) -> Result<Dataset> {
    strictly(|| Dataset::open(path))
}

/// Whether the file has the cells, of type `T`, that the checksums were taken from.
///
/// The threads are our own, since GDAL 3.6's fail on a file of several bands.
pub fn has_cells<T: GdalType + bytemuck::Pod>(path: &Path, checksums: &[Checksum], threads: usize) -> Result<bool> {
    let share = checksums.len().div_ceil(threads.clamp(1, MOST_READERS)).max(1);
    strictly(|| {
        thread::scope(|scope| {
            let readers: Vec<_> = checksums.chunks(share).map(|own| scope.spawn(|| compare::<T>(path, own))).collect();
            let mut answers = readers.into_iter().map(|reader| reader.join().unwrap_or(Ok(false)));
            answers.try_fold(true, |so_far, answer| Ok(answer? && so_far))
        })
    })
}

fn compare<T: GdalType + bytemuck::Pod>(path: &Path, checksums: &[Checksum]) -> gdal::errors::Result<bool> {
    let mut dataset = Dataset::open(path)?;
    let mut cells = Vec::new();
    for checksum in checksums {
        let band = dataset.rasterband(checksum.band)?;
        let (origin, size) = window(checksum.rect);
        cells.resize(checksum.rect.area(), T::zeroed());
        band.read_into_slice(origin, size, size, &mut cells, None)?;
        if hash(&cells) != checksum.hash {
            return Ok(false);
        }
        // Blocks that are used up would only fill the cache with fresh pages.
        if checksum.rect.rows().end.is_multiple_of(band.block_size().1) {
            dataset.flush_cache()?;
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
