//! One block of output rows, computed patch by patch in parallel.

use std::sync::{Arc, Mutex, PoisonError};

use fearless_simd::dispatch;
use quadrat_core::Result;
use rayon::prelude::*;

use super::recipe::Recipe;
use crate::diversity::measure::{Cell, Measuring, Patch};
use crate::diversity::metric::Needs;
use crate::diversity::pattern::planes::Planes;
use crate::diversity::tally::cost_of_sliding;
use crate::diversity::tally::task::{Tally, Task};
use crate::raster::classes::Legend;
use crate::raster::grid::{Grid, Spares};
use crate::raster::word::{Word, with_word};
use crate::richness::context::{Context, Kernel};
use crate::richness::{self, Counts, Scratch, Source};
use crate::window::padded_rows::{Changes, Counted, PaddedRows};
use crate::window::reach::Reach;
use crate::{CellType, Rect};

/// What has been computed, in brief.
#[derive(Clone, Default)]
pub struct Summary {
    /// The lowest and highest result of each output. The list may be shorter than the outputs.
    pub ranges: Vec<Option<[f64; 2]>>,
    /// The cells that each of [`Kernel::ALL`] computed, and then each [`Tally`].
    pub cells: [u64; Kernel::ALL.len() + 2],
}

impl Summary {
    pub fn include(&mut self, output: usize, [low, high]: [f64; 2]) {
        self.ranges.resize(self.ranges.len().max(output + 1), None);
        let range = &mut self.ranges[output];
        if low <= high {
            *range = Some(range.map_or([low, high], |[least, most]| [least.min(low), most.max(high)]));
        }
    }

    pub fn merge(mut self, other: &Self) -> Self {
        (0..)
            .zip(&other.ranges)
            .for_each(|(output, range)| range.iter().for_each(|&range| self.include(output, range)));
        Self { cells: std::array::from_fn(|kernel| self.cells[kernel] + other.cells[kernel]), ..self }
    }
}

/// A row block of each output.
pub type Computed = (Vec<Grid>, Summary);

/// What the row blocks of a column block share.
pub struct BlockContext {
    pub recipe: Recipe,
    /// One for each of the recipe's windows.
    pub contexts: Vec<Context>,
    pub forced: Option<Tally>,
    pub id_bytes: usize,
    /// The scratch of the threads that are between patches, each with the first output of its window.
    pub idle: Mutex<Vec<(usize, Scratch)>>,
    pub spare_strips: Spares,
    pub spare_outputs: Spares,
}

/// One window on the input of one row block.
struct Pass<'a, I> {
    block_context: &'a BlockContext,
    context: &'a Context,
    reach: &'a Reach,
    measuring: Measuring<'a, I>,
    legend: &'a Legend,
    /// The number of its first output.
    first: usize,
}

impl BlockContext {
    /// Computes `row_block` of each output from the strips of ids that its windows cover, in order.
    pub fn compute(&self, row_block: Rect, strips: &[Arc<Grid>], legend: &Legend) -> Result<Computed> {
        with_word!(self.id_bytes, I => self.compute_as::<I>(row_block, strips, legend))
    }

    fn compute_as<I: Word>(&self, row_block: Rect, strips: &[Arc<Grid>], legend: &Legend) -> Result<Computed> {
        let recipe = &self.recipe;
        let rows: Vec<_> = strips.iter().flat_map(|strip| strip.cells::<I>().chunks(strip.rect.width)).collect();
        let source = &Source { rect: Rect { height: rows.len(), ..strips[0].rect }, rows, classes: legend.classes };
        let changes = if recipe.needs_changes() { Changes::of(source, |a, b| a != b) } else { Changes::default() };
        let differ = |a, b| (a == I::ZERO) != (b == I::ZERO);
        let borders = if recipe.needs_borders() { Changes::of(source, differ) } else { Changes::default() };
        let cell_type = recipe.output.cell_type;
        let mut grids: Vec<_> = recipe
            .output
            .bands
            .iter()
            .map(|_| Grid::zeroed(row_block, cell_type.bytes(), &self.spare_outputs))
            .collect();
        let mut summary = Summary::default();
        Planes::with(source, recipe, legend, |planes| {
            for (number, grids) in grids.chunks_mut(recipe.metrics.len()).enumerate() {
                let context = &self.contexts[number];
                let reach = &recipe.reaches[number];
                let measuring = Measuring {
                    recipe,
                    padded: PaddedRows { source, wraps: reach.wraps(), counted: Counted::Cells },
                    changes: &changes,
                    borders: &borders,
                    planes,
                };
                let pass = Pass { block_context: self, context, reach, measuring, legend, first: number * grids.len() };
                summary = std::mem::take(&mut summary).merge(&match cell_type {
                    CellType::Float32 => pass.run::<f32>(grids, Pass::measure),
                    CellType::Float64 => pass.run::<f64>(grids, Pass::measure),
                    _ => with_word!(cell_type.bytes(), O => pass.run::<O>(grids, Pass::count)),
                }?);
            }
            Ok(())
        })?;
        Ok((grids, summary))
    }
}

impl<'a, I: Word> Pass<'a, I> {
    fn run<O: Cell>(
        &self,
        grids: &mut [Grid],
        work: fn(&Self, &Task<'_>, &mut Patch<'_, O>, &mut Scratch) -> Result<Summary>,
    ) -> Result<Summary> {
        let BlockContext { recipe, forced, idle, .. } = self.block_context;
        let source = self.measuring.padded.source;
        let size = recipe.patch_size_in(grids[0].rect, &self.reach.window, rayon::current_num_threads());
        let mut of_outputs: Vec<_> = grids.iter_mut().map(|grid| grid.patches::<O>(size).into_iter()).collect();
        let patches: Vec<Vec<_>> = std::iter::from_fn(|| of_outputs.iter_mut().map(Iterator::next).collect()).collect();
        let compute = |mut outputs: Vec<Counts<'_, O>>| {
            let patch = outputs[0].rect;
            let Context { cancel, simd, kernel_bytes, .. } = self.context;
            cancel.check()?;
            let is_void = |y| source.row(y, patch.columns()).iter().fold(I::ZERO, |any, &id| any | id) == I::ZERO;
            if !recipe.fill_nodata && patch.rows().all(is_void) {
                // Grids start as zeros.
                outputs
                    .iter_mut()
                    .flat_map(|output| &mut output.rows)
                    .filter(|_| O::NODATA != O::zeroed())
                    .for_each(|row| row.fill(O::NODATA));
                return Ok(Summary::default());
            }
            let Self { reach, legend, .. } = self;
            let needs = Needs::of(&recipe.metrics);
            let bytes = Kernel::ALL.len() * kernel_bytes;
            let forces_adders = self.context.forced.map(|kernel| kernel == Kernel::Masks);
            let task = Task {
                patch,
                reach,
                legend,
                needs,
                cancel,
                simd: *simd,
                forced: *forced,
                forces_adders,
                bytes,
                too_many_lines: &recipe.too_many_lines,
            };
            let idle = || idle.lock().unwrap_or_else(PoisonError::into_inner);
            // Kernels keep tables that fit one window only.
            let mut scratch = idle().pop().filter(|(first, _)| *first == self.first).unwrap_or_default().1;
            // Scratch that a cancel leaves half used is dropped here.
            work(self, &task, &mut outputs, &mut scratch).inspect(|_| idle().push((self.first, scratch)))
        };
        patches.into_par_iter().with_max_len(1).map(compute).try_reduce(Summary::default, |a, b| Ok(a.merge(&b)))
    }

    fn measure<O: Cell>(&self, task: &Task<'_>, outputs: &mut Patch<'_, O>, scratch: &mut Scratch) -> Result<Summary> {
        let (tally, ranges) = self.measuring.measure(task, outputs, scratch)?;
        let mut summary = Summary::default();
        summary.cells[Kernel::ALL.len() + tally as usize] = task.patch.area() as u64;
        (self.first..).zip(ranges).for_each(|(output, range)| summary.include(output, range));
        Ok(summary)
    }

    /// Richness alone has kernels that need no counts of cells.
    fn count<O: Word + Cell>(
        &self,
        task: &Task<'_>,
        outputs: &mut Patch<'_, O>,
        scratch: &mut Scratch,
    ) -> Result<Summary> {
        let Measuring { recipe, padded, .. } = &self.measuring;
        let counts = &mut outputs[0];
        let mut summary = Summary::default();
        // They are zero already, but a fresh page that is read before it is written faults twice.
        counts.rows.iter_mut().for_each(|row| row.fill(O::ZERO));
        let kernel = match (&self.reach.globe, task.forced) {
            (None, _) => Some(richness::count(self.context, padded.source, counts, scratch)?),
            (Some(_), Some(_)) => None,
            (Some(_), None) => {
                let rival =
                    self.context.forced.map_or(cost_of_sliding(2 * self.reach.window.ry + 1), |_| f64::INFINITY);
                richness::geodesic::count(self.context, (*padded, self.reach), rival, counts, scratch)?
            }
        };
        let Some(kernel) = kernel else { return self.measure(task, outputs, scratch) };
        summary.cells[kernel as usize] = task.patch.area() as u64;
        self.measuring.drop_sparse(task, counts)?;
        let range = dispatch!(task.simd, _ => finish(padded.source, counts, recipe));
        summary.include(self.first, range.map(f64::from));
        Ok(summary)
    }
}

/// Makes the cells without a class nodata unless they are filled, and returns the range of the rest.
#[inline(always)]
fn finish<I: Word, O: Word>(source: &Source<'_, I>, counts: &mut Counts<'_, O>, recipe: &Recipe) -> [u32; 2] {
    let fill_nodata = recipe.fill_nodata;
    let zero_counts = recipe.output.nodata.is_none();
    let (mut low, mut high) = (O::MAX, O::ZERO);
    for (y, row) in counts.rect.rows().zip(&mut counts.rows) {
        for (count, &id) in row.iter_mut().zip(source.row(y, counts.rect.columns())) {
            *count = if fill_nodata | (id != I::ZERO) { *count } else { O::ZERO };
            low = low.min(if zero_counts | (*count != O::ZERO) { *count } else { O::MAX });
            high = high.max(*count);
        }
    }
    [low.into(), high.into()]
}
