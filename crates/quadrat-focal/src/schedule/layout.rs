//! How to cut a raster into column blocks, row blocks and strips that fit the memory budget.
//!
//! A *column block* is a run of columns, streamed from top to bottom. Its output is computed in *row blocks*,
//! from input read in *strips*. The budget is shared out as follows: an eighth for the host's
//! block cache, an eighth for the kernels, up to half for tables per class, the rest for rows.

use super::recipe::Recipe;
use crate::diversity::pattern::planes::Planes;
use crate::raster::classes::{Dictionary, Rule};
use crate::raster::word::bytes_for;
use crate::richness::context::Kernel;
use crate::richness::{self, Scratch};
use crate::window::footprint::Window;
use crate::{Raster, Rect, Tuning};

/// Reads and writes aim at this many cells: enough to hide a host's cost per call.
const CELLS_PER_STEP: usize = 1 << 20;
/// No read is longer, so that the host can notice a cancel between two of them.
const MOST_CELLS_PER_READ: usize = 1 << 26;
/// Below this, the margins cost far more than the memory saved is worth.
const SHORTEST_SIDE: usize = 16;
/// A thread with less working memory than this is not worth starting.
const LEAST_PER_THREAD: u64 = 1 << 20;
/// The kernels get at least one part in this many of the budget.
const KERNEL_SHARE: u64 = 8;
/// Row blocks in flight that let the host read one and write another while a third is computed.
const FULL_OVERLAP: usize = 3;

/// The part of a memory budget that a job leaves to its host for caching blocks.
///
/// ```
/// assert_eq!(quadrat_focal::host_cache_bytes(512 << 20), 64 << 20);
/// ```
pub fn host_cache_bytes(budget: u64) -> u64 {
    budget / 8
}

/// The sizes for one column block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub column_block_width: usize,
    pub row_block_height: usize,
    pub strip_rows: usize,
    pub write_rows: usize,
    /// Row blocks that may be computing or waiting to be written at once.
    pub row_blocks_in_flight: usize,
    /// The most classes that the dictionary may hold.
    pub classes: usize,
}

/// What a layout must provide for; it changes when a raster turns out to have many classes.
#[derive(Clone, Copy)]
pub struct Demand {
    pub classes: usize,
    /// The most input cells that one row block may cover.
    pub row_block_cells: u64,
}

pub struct Planner<'a> {
    pub raster: &'a Raster,
    pub rule: &'a Rule,
    pub window: &'a Window,
    pub tuning: &'a Tuning,
    pub recipe: &'a Recipe,
    pub threads: usize,
    pub budget: u64,
}

/// How many of the threads asked for the budget can keep busy.
pub fn affordable_threads(asked: usize, budget: u64) -> usize {
    (budget / 4 / LEAST_PER_THREAD).clamp(1, asked as u64) as usize
}

impl Planner<'_> {
    /// What each kernel may hold in each thread: its part of the kernels' share, and of half of what
    /// the layout leaves over.
    pub fn kernel_bytes(&self, layout: &Layout) -> usize {
        let total = self.budget / KERNEL_SHARE + (self.budget - self.bytes(layout)) / 2;
        (total / (self.threads * Kernel::ALL.len()) as u64) as usize
    }

    fn bytes_per_class(&self) -> u64 {
        let code = if self.recipe.tallies() { Dictionary::BYTES_PER_CODE } else { 0 };
        Dictionary::BYTES_PER_CLASS + code + self.threads as u64 * Scratch::BYTES_PER_CLASS
    }

    /// The most classes that may be held at once.
    pub fn most_classes(&self) -> usize {
        (self.budget / 2 / self.bytes_per_class()).min(self.rule.most_classes()).min(self.tuning.classes as u64)
            as usize
    }

    /// The first strip of `region` for a pass that only reads.
    pub fn strip_of(&self, region: Rect) -> Rect {
        let width = region.width.min((self.budget / 4) as usize / self.strip_cell_bytes(0)).min(MOST_CELLS_PER_READ);
        Rect { width, height: self.strip_rows(width, 0).min(region.height), ..region }
    }

    /// A pushed cell, its mask and its id.
    fn strip_cell_bytes(&self, id_bytes: usize) -> usize {
        self.raster.cell_type.bytes() + 1 + id_bytes
    }

    fn strip_rows(&self, columns: usize, id_bytes: usize) -> usize {
        let block = self.raster.block_height.unwrap_or(1).clamp(1, self.raster.height);
        let mut rows = (CELLS_PER_STEP / columns / block).max(1) * block;
        let most = ((self.budget / 4) as usize / self.strip_cell_bytes(id_bytes)).min(MOST_CELLS_PER_READ) / columns;
        while rows > most.max(1) {
            rows = rows.div_ceil(2);
        }
        rows.min(self.tuning.strip_rows).min(self.raster.height)
    }

    /// The columns and rows of input under one row block.
    fn input_size(&self, column_block_width: usize, row_block_height: usize) -> (usize, usize) {
        (
            (column_block_width + 2 * self.window.rx).min(self.raster.width),
            (row_block_height + 2 * self.window.ry).min(self.raster.height),
        )
    }

    /// The input cells that one row block covers.
    pub fn row_block_cells(&self, layout: &Layout) -> u64 {
        let (columns, rows) = self.input_size(layout.column_block_width, layout.row_block_height);
        columns as u64 * rows as u64
    }

    fn sized(
        &self,
        column_block_width: usize,
        row_block_height: usize,
        row_blocks_in_flight: usize,
        classes: usize,
    ) -> Layout {
        let (columns, rows) = self.input_size(column_block_width, row_block_height);
        let block = self.tuning.block;
        let mut strip_rows = self.strip_rows(columns, bytes_for(classes as u64));
        if row_blocks_in_flight == 1 {
            // Memory is tight, and rows read ahead would bring in classes that no window needs yet.
            strip_rows = strip_rows.min(row_block_height).min(rows);
        }
        let write_rows = ((CELLS_PER_STEP / self.recipe.output.bands.len() / column_block_width / block).max(1)
            * block)
            .min(row_block_height);
        Layout { column_block_width, row_block_height, strip_rows, write_rows, row_blocks_in_flight, classes }
    }

    /// The most memory that a layout uses, the host's buffers and cache included.
    fn bytes(&self, layout: &Layout) -> u64 {
        let product = |factors: [usize; 3]| factors.iter().fold(1u128, |product, &factor| product * factor as u128);
        let (columns, row_block_input_rows) = self.input_size(layout.column_block_width, layout.row_block_height);
        let in_flight = (layout.row_blocks_in_flight * layout.row_block_height).min(self.raster.height);
        let input_rows = (in_flight + 2 * self.window.ry + 2 * layout.strip_rows).min(self.raster.height);
        let (patch_width, patch_height) = self.recipe.patch_size(self.window);
        let lines = Scratch::line_bytes(
            self.window,
            patch_width.min(layout.column_block_width),
            patch_height.min(layout.row_block_height),
        );
        let slice = size_of::<&[u8]>();
        let output = &self.recipe.output;
        let marks = usize::from(self.recipe.needs_changes()) + usize::from(self.recipe.needs_borders());
        let held_rows = (row_block_input_rows + 2 * layout.strip_rows).min(self.raster.height);
        let windows: u64 = self.recipe.reaches.iter().map(|reach| reach.window.bytes()).sum();
        let parts = [
            product([columns, input_rows, bytes_for(layout.classes as u64)]),
            product([columns, layout.strip_rows, self.strip_cell_bytes(0)]),
            product([
                layout.column_block_width,
                in_flight + layout.write_rows,
                output.bands.len() * output.cell_type.bytes(),
            ]),
            product([layout.row_blocks_in_flight * marks, held_rows, columns / 8 + 32]),
            product([layout.row_blocks_in_flight * Planes::cell_bytes(self.recipe), held_rows, columns]),
            product([layout.row_blocks_in_flight, row_block_input_rows, slice]),
            product([
                layout.column_block_width.div_ceil(richness::PATCH.0 / 2),
                in_flight,
                slice * self.recipe.metrics.len(),
            ]),
            u128::from(self.budget / KERNEL_SHARE),
            u128::from(lines) * self.threads as u128,
            u128::from(self.bytes_per_class()) * layout.classes as u128,
            u128::from(Dictionary::fixed_bytes(self.rule) + windows + host_cache_bytes(self.budget)),
        ];
        parts.iter().sum::<u128>().try_into().unwrap_or(u64::MAX)
    }

    /// The layout that needs the least memory.
    pub fn smallest(&self, region: Rect, classes: usize) -> Layout {
        let side = SHORTEST_SIDE.min(self.tuning.block);
        // Smaller row blocks would read and scan each cell hundreds of times.
        let shortest = |radius: usize, length: usize| side.max(radius / 8).min(length);
        let columns = shortest(self.window.rx, region.width).min(self.tuning.panel_columns);
        self.sized(columns, shortest(self.window.ry, region.height), 1, classes)
    }

    /// The fastest layout for the left part of `region` that fits the budget.
    pub fn plan(&self, region: Rect, demand: Demand) -> Option<Layout> {
        let smallest = self.smallest(region, demand.classes);
        let block = self.tuning.block;
        let ideal = self.window.tile().1.next_multiple_of(block).min(region.height);
        let halved = |&rows: &usize| {
            let half = if rows > block { (rows / 2).next_multiple_of(block) } else { rows / 2 };
            (rows > smallest.row_block_height).then_some(half.max(smallest.row_block_height))
        };
        // Where classes are the limit, no row is read before it is needed.
        let most_in_flight = if demand.row_block_cells == u64::MAX { FULL_OVERLAP } else { 1 };
        std::iter::successors(Some(ideal), halved)
            .flat_map(|rows| (1..=most_in_flight).rev().map(move |in_flight| (rows, in_flight)))
            .filter_map(|(rows, in_flight)| self.widest(region, rows, in_flight, smallest.column_block_width, demand))
            .min_by(|a, b| self.cost(region, a).total_cmp(&self.cost(region, b)))
    }

    fn widest(&self, region: Rect, rows: usize, in_flight: usize, narrowest: usize, demand: Demand) -> Option<Layout> {
        let layout = |columns: usize| self.sized(columns, rows, in_flight, demand.classes);
        let fits = |columns: usize| {
            let layout = layout(columns);
            self.bytes(&layout) <= self.budget && self.row_block_cells(&layout) <= demand.row_block_cells
        };
        let (mut low, mut high) = (narrowest, region.width.min(self.tuning.panel_columns));
        if fits(high) {
            return Some(layout(high));
        }
        if !fits(low) {
            return None;
        }
        while high - low > 1 {
            let middle = low.midpoint(high);
            if fits(middle) { low = middle } else { high = middle }
        }
        // Column blocks of equal width, on whole output blocks where they are wide enough for that.
        let block = if low >= self.tuning.block { self.tuning.block } else { 1 };
        let column_blocks = region.width.div_ceil(low / block * block);
        let even = region.width.div_ceil(column_blocks).next_multiple_of(block);
        Some(layout(if fits(even) { even } else { low }))
    }

    /// Roughly the time per cell, in scans of one cell.
    fn cost(&self, region: Rect, layout: &Layout) -> f64 {
        let (tile_width, tile_height) = self.recipe.patch_size(self.window);
        let tile = (tile_width.min(layout.column_block_width), tile_height.min(layout.row_block_height));
        let scanned = self.input_size(tile.0, tile.1);
        let scans = (scanned.0 * scanned.1) as f64 / (tile.0 * tile.1) as f64;
        // Each column block decodes its margins again, and a whole block wherever it cuts one.
        let cut = if layout.column_block_width < region.width { 2 * self.window.rx + self.tuning.block } else { 0 };
        let reads = 1.0 + cut as f64 / layout.column_block_width as f64;
        // A compressed block that is written in parts is encoded, and stored, several times.
        let parts = |side: usize, length: usize| (self.tuning.block.min(length) as f64 / side as f64).max(1.0);
        let writes = parts(layout.column_block_width, region.width) * parts(layout.row_block_height, region.height);
        (scans + 6.0 * reads + 12.0 * writes) * (1.0 + 0.4 / layout.row_blocks_in_flight as f64)
    }
}
