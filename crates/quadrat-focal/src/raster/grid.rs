//! Cells in memory.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytemuck::Pod;

use super::rect::split;
use crate::Rect;
use crate::richness::Counts;

/// The memory of grids that are gone, for the next of their kind.
///
/// Where the allocator hands large blocks straight back to the system, as in Dask's workers, the page faults of
/// fresh ones take as long as the counting.
#[derive(Clone, Default)]
pub struct Spares(Arc<Mutex<Vec<Vec<u64>>>>);

impl Spares {
    fn lock(&self) -> MutexGuard<'_, Vec<Vec<u64>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Cells of any type over a rectangle.
pub struct Grid {
    pub rect: Rect,
    pub cell_bytes: usize,
    storage: Vec<u64>,
    spares: Spares,
}

impl Drop for Grid {
    fn drop(&mut self) {
        self.spares.lock().push(std::mem::take(&mut self.storage));
    }
}

impl Grid {
    pub fn zeroed(rect: Rect, cell_bytes: usize, spares: &Spares) -> Self {
        let words = (rect.area() * cell_bytes).div_ceil(8);
        let spare = spares.lock().pop().filter(|spare| spare.capacity() >= words);
        let storage = spare.map_or_else(
            || vec![0; words],
            |mut spare| {
                spare.clear();
                spare.resize(words, 0);
                spare
            },
        );
        Self { rect, cell_bytes, storage, spares: spares.clone() }
    }

    pub fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.storage)
    }

    pub fn cells<T: Pod>(&self) -> &[T] {
        &bytemuck::cast_slice(&self.storage)[..self.rect.area()]
    }

    pub fn cells_mut<T: Pod>(&mut self) -> &mut [T] {
        &mut bytemuck::cast_slice_mut(&mut self.storage)[..self.rect.area()]
    }

    /// Patches of at most this size, row by row.
    pub fn patches<T: Pod>(&mut self, (width, height): (usize, usize)) -> Vec<Counts<'_, T>> {
        let row_block = self.rect;
        let mut lines = self.cells_mut::<T>().chunks_mut(row_block.width);
        let mut patches = Vec::new();
        for rows in split(row_block.rows(), height) {
            let first = patches.len();
            patches.extend(split(row_block.columns(), width).map(|columns| Counts {
                rows: Vec::with_capacity(rows.len()),
                rect: Rect::new(columns, rows.clone()),
            }));
            for mut line in lines.by_ref().take(rows.len()) {
                for patch in &mut patches[first..] {
                    patch.rows.extend(line.split_off_mut(..patch.rect.width));
                }
            }
        }
        patches
    }
}
