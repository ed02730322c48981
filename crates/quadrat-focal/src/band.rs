//! One band of output rows, computed patch by patch in parallel.

use std::sync::{Arc, Mutex, PoisonError};

use fearless_simd::dispatch;
use quadrat_core::Result;
use rayon::prelude::*;

use crate::Rect;
use crate::kernels::{self, Context, Counts, Kernel, Scratch, Source};
use crate::rect::split;
use crate::word::{Word, with_word};

/// Cells of 1, 2 or 4 bytes over a rectangle, in storage aligned for any of them.
pub struct Grid {
    pub rect: Rect,
    storage: Vec<u32>,
}

impl Grid {
    pub fn zeroed(rect: Rect, cell_bytes: usize) -> Self {
        Self { rect, storage: vec![0; (rect.area() * cell_bytes).div_ceil(4)] }
    }

    pub fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.storage)
    }

    pub fn cells<W: Word>(&self) -> &[W] {
        &bytemuck::cast_slice(&self.storage)[..self.rect.area()]
    }

    pub fn cells_mut<W: Word>(&mut self) -> &mut [W] {
        &mut bytemuck::cast_slice_mut(&mut self.storage)[..self.rect.area()]
    }
}

/// What has been computed, in brief.
#[derive(Clone, Copy, Default)]
pub struct Summary {
    /// The lowest and highest result that is not nodata.
    pub range: Option<(u32, u32)>,
    /// The cells that each of [`Kernel::ALL`] computed.
    pub cells: [u64; Kernel::ALL.len()],
}

impl Summary {
    pub fn merge(self, other: Self) -> Self {
        let both = self.range.zip(other.range).map(|(a, b)| (a.0.min(b.0), a.1.max(b.1)));
        Self {
            range: both.or(self.range).or(other.range),
            cells: std::array::from_fn(|kernel| self.cells[kernel] + other.cells[kernel]),
        }
    }
}

/// What the bands of a panel share.
pub struct Workshop {
    pub context: Context,
    pub id_bytes: usize,
    pub count_bytes: usize,
    pub fill_nodata: bool,
    /// The scratch of the threads that are between patches.
    pub idle: Mutex<Vec<Scratch>>,
}

impl Workshop {
    /// Computes `band` from the strips of ids that its windows cover, in order.
    pub fn compute(&self, band: Rect, strips: &[Arc<Grid>], classes: usize) -> Result<(Grid, Summary)> {
        let mut counts = Grid::zeroed(band, self.count_bytes);
        let summary = with_word!(self.id_bytes, I => {
            let rows: Vec<_> = strips.iter().flat_map(|strip| strip.cells::<I>().chunks(strip.rect.width)).collect();
            let source = Source { rect: Rect { height: rows.len(), ..strips[0].rect }, rows, classes };
            with_word!(self.count_bytes, O => self.patches::<O>(&mut counts)
                .into_par_iter()
                .with_max_len(1)
                .map(|mut patch| self.compute_patch(&source, &mut patch))
                .try_reduce(Summary::default, |a, b| Ok(a.merge(b))))
        })?;
        Ok((counts, summary))
    }

    fn patches<'a, O: Word>(&self, counts: &'a mut Grid) -> Vec<Counts<'a, O>> {
        let band = counts.rect;
        let (width, height) = kernels::patch_size(&self.context.window);
        // A huge window makes huge patches; narrow them until every thread has one.
        let width = width.min(band.width.div_ceil(rayon::current_num_threads()).max(kernels::PATCH.0));
        let mut lines = counts.cells_mut::<O>().chunks_mut(band.width);
        let mut patches = Vec::new();
        for rows in split(band.rows(), height) {
            let first = patches.len();
            patches.extend(split(band.columns(), width).map(|columns| Counts {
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

    fn compute_patch<I: Word, O: Word>(&self, source: &Source<'_, I>, counts: &mut Counts<'_, O>) -> Result<Summary> {
        self.context.cancel.check()?;
        let patch = counts.rect;
        let mut summary = Summary::default();
        let is_void = |y| source.row(y, patch.columns()).iter().fold(I::ZERO, |any, &id| any | id) == I::ZERO;
        if !self.fill_nodata && patch.rows().all(is_void) {
            return Ok(summary);
        }
        // They are zero already, but a fresh page that is read before it is written faults twice.
        counts.rows.iter_mut().for_each(|row| row.fill(O::ZERO));
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let mut scratch = idle().pop().unwrap_or_default();
        // Scratch that a cancel leaves half used is dropped here.
        let kernel = kernels::count(&self.context, source, counts, &mut scratch)?;
        idle().push(scratch);
        summary.cells[kernel as usize] = patch.area() as u64;
        summary.range = Some(dispatch!(self.context.simd, _ => finish(source, counts, self.fill_nodata)));
        Ok(summary)
    }
}

/// Makes the cells without a class nodata unless they are filled, and returns the range of the rest.
#[inline(always)]
fn finish<I: Word, O: Word>(source: &Source<'_, I>, counts: &mut Counts<'_, O>, fill_nodata: bool) -> (u32, u32) {
    let (mut low, mut high) = (O::MAX, O::ZERO);
    for (y, row) in counts.rect.rows().zip(&mut counts.rows) {
        for (count, &id) in row.iter_mut().zip(source.row(y, counts.rect.columns())) {
            let kept = fill_nodata | (id != I::ZERO);
            low = low.min(if kept { *count } else { O::MAX });
            *count = if kept { *count } else { O::ZERO };
            high = high.max(*count);
        }
    }
    (low.into(), high.into())
}
