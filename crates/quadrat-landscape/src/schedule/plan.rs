//! Going down the raster in strips, and reading only what the landscapes in each need.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use quadrat_core::{Error, MEGABYTE, Resources, Result, Step};
use quadrat_focal::{Raster, Rect};
use quadrat_zonal::extent_of;

use super::landscapes::{Landscapes, cells_within};
use super::part::{Cutout, Outline, Part, WHOLE_RASTER};
use crate::rules::Rules;

/// Strips are about this high if they fit, as are the blocks of most files.
pub const STRIP_ROWS: usize = 256;
/// Landscapes that are fewer columns apart than this may share a block of a tiled file, and are read together.
const LEAST_GAP: usize = 512;
/// A file with lower blocks is stored in whole rows, so that a second read of those would decode them again.
const LEAST_TILE_ROWS: usize = 16;
/// A slice of more cells would fall out of the cache.
const MOST_CELLS_PER_TASK: usize = 1 << 18;
/// What a task takes for a cell at worst, where each is a patch, and for a cell of a margin.
const BYTES_PER_OWN_CELL: usize = 160;
const BYTES_PER_MARGIN_CELL: usize = 24;
/// One part is read while another is measured, and a third waits.
pub const PARTS_IN_FLIGHT: usize = 3;

/// How much is read and measured at a time. Nothing here changes a result.
///
/// Of the budget, a quarter is for the reads, and a quarter for the tasks.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    /// The most rows in a strip.
    pub strip_rows: usize,
    /// The most cells in a read, unless a single row has more.
    pub read_cells: usize,
    /// The same for a task.
    pub task_cells: usize,
    /// The fewest columns between two reads of one strip.
    pub gap: usize,
    pub(crate) cell_bytes: usize,
}

impl Sizes {
    pub(crate) fn new(raster: &Raster, resources: &Resources) -> Result<Self> {
        let quarter = resources.budget()? as usize / 4;
        let block = raster.block_height.unwrap_or(STRIP_ROWS).max(1);
        let cell_bytes = raster.cell_type.bytes();
        Ok(Self {
            strip_rows: STRIP_ROWS.next_multiple_of(block),
            read_cells: (quarter / (PARTS_IN_FLIGHT + 1) / (cell_bytes + 1)).min(1 << 26),
            task_cells: (quarter / resources.thread_count()? / BYTES_PER_OWN_CELL).min(MOST_CELLS_PER_TASK),
            gap: if block < LEAST_TILE_ROWS { usize::MAX / 2 } else { LEAST_GAP },
            cell_bytes,
        })
    }
}

pub struct Planner {
    pub landscapes: Landscapes,
    pub sizes: Sizes,
    /// The parts to read next.
    pub ready: VecDeque<Part>,
    /// Rows at which a strip must end, in order.
    pub breaks: Vec<usize>,
    rules: Arc<Rules>,
    /// Whether all cells are read, for the patches that go on beyond the zones.
    has_whole_raster: bool,
    /// The landscapes that start further down, of which the last comes first, and those that have started.
    waiting: Vec<u32>,
    active: Vec<u32>,
    /// The first row that is in no strip yet.
    row: usize,
}

/// Joins the columns of items into stretches that are at least a gap apart. Gives each with its items.
pub fn clusters<T>(mut items: Vec<T>, gap: usize, columns: impl Fn(&T) -> Range<usize>) -> Vec<(Range<usize>, Vec<T>)> {
    items.sort_by_key(|item| columns(item).start);
    let mut clusters: Vec<(Range<usize>, Vec<T>)> = Vec::new();
    for item in items {
        let own = columns(&item);
        match clusters.last_mut().filter(|(last, _)| own.start < last.end + gap) {
            Some((last, members)) => {
                last.end = last.end.max(own.end);
                members.push(item);
            }
            None => clusters.push((own, vec![item])),
        }
    }
    clusters
}

/// The smallest rectangle around some, with so many more rows above and below within the raster's `height`.
pub fn around(rects: impl Iterator<Item = Rect> + Clone, margin: usize, height: usize) -> Rect {
    let least = |side: fn(Rect) -> usize| rects.clone().map(side).min().unwrap_or(0);
    let most = |side: fn(Rect) -> usize| rects.clone().map(side).max().unwrap_or(0);
    let x = least(|rect| rect.x);
    let y = least(|rect| rect.y).saturating_sub(margin);
    let bottom = (most(|rect| rect.rows().end) + margin).min(height);
    Rect { x, y, width: most(|rect| rect.columns().end) - x, height: bottom - y }
}

impl Planner {
    pub fn new(landscapes: Landscapes, rules: Arc<Rules>, has_whole_raster: bool, sizes: Sizes) -> Self {
        let extents = &landscapes.extents;
        let mut waiting: Vec<_> = (0..extents.len() as u32).filter(|&own| extents[own as usize].area() > 0).collect();
        waiting.sort_unstable_by_key(|&own| Reverse((extents[own as usize].y, own)));
        let has_whole_raster = has_whole_raster && !waiting.is_empty();
        let ready = VecDeque::new();
        Self {
            landscapes,
            sizes,
            ready,
            breaks: Vec::new(),
            rules,
            has_whole_raster,
            waiting,
            active: Vec::new(),
            row: 0,
        }
    }

    /// Refuses a depth of edge for which not even one row can be measured.
    pub fn check_margin(&self, resources: &Resources) -> Result<()> {
        let margin = self.rules.margin();
        let cells = |extent: &Rect| extent.width * extent.height.min(2 * margin + 1);
        let most = self.landscapes.extents.iter().map(cells).max().unwrap_or(0);
        let needed = most as u64 * (BYTES_PER_MARGIN_CELL * resources.thread_count()?) as u64;
        if margin > 1 && needed > resources.budget()? {
            let [depth, memory, threads] = ["edge_depth", "memory", "threads"].map(|option| resources.name(option));
            return Err(Error::Memory(format!(
                "an edge {margin} cells deep does not fit in {} MB; lower {depth} or {threads}, or set {memory} to {} or more",
                resources.memory,
                needed.div_ceil(MEGABYTE)
            )));
        }
        Ok(())
    }

    /// Has no more cells read.
    pub fn skip_to_the_end(&mut self) {
        self.row = self.rules.ground.frame.height;
        self.waiting.clear();
    }

    /// The share of the rows that have been planned.
    pub fn progress(&self) -> f64 {
        self.row as f64 / self.rules.ground.frame.height as f64
    }

    /// The next part as a read, or else whether to wait or end.
    pub fn next(&mut self) -> Result<Step<Part, ()>> {
        while self.ready.is_empty() {
            let extents = &self.landscapes.extents;
            self.active.retain(|&own| extents[own as usize].rows().end > self.row);
            if self.active.is_empty() && !self.has_whole_raster {
                self.row = self
                    .waiting
                    .last()
                    .map_or(self.rules.ground.frame.height, |&own| self.row.max(extents[own as usize].y));
            }
            let is_past_the_end = self.row == self.rules.ground.frame.height;
            let rows = if is_past_the_end { usize::MAX..usize::MAX } else { self.strip() };
            let margin = self.rules.margin();
            if !self.landscapes.advance(rows.start.saturating_sub(margin)..rows.end.saturating_add(margin))? {
                return Ok(Step::Wait);
            }
            if is_past_the_end {
                return Ok(Step::Done);
            }
            self.plan(rows);
        }
        Ok(self.ready.pop_front().map_or(Step::Wait, Step::Read))
    }

    /// The rows of the next strip: as many as the widest of its reads has room for.
    fn strip(&self) -> Range<usize> {
        let extents = &self.landscapes.extents;
        let frame = &self.rules.ground.frame;
        let next_break = self.breaks.get(self.breaks.partition_point(|&row| row <= self.row));
        let end = |height: usize| (self.row + 1).next_multiple_of(height).min(*next_break.unwrap_or(&frame.height));
        let mut height = self.sizes.strip_rows;
        let starting = self.waiting.iter().rev().take_while(|&&own| extents[own as usize].y < end(height));
        let present = self.active.iter().chain(starting).map(|&own| extents[own as usize].columns());
        let present = present.chain(self.has_whole_raster.then_some(0..frame.width)).collect();
        let widest =
            clusters(present, self.sizes.gap, Range::clone).iter().map(|(own, _)| own.len()).max().unwrap_or(0);
        // Margins that are too high for that are not read again for every single row.
        let margins = 2 * self.rules.margin();
        while height > 1 + margins / 8 && widest * (height + margins) > self.sizes.read_cells {
            height = height.div_ceil(2);
        }
        self.row..end(height)
    }

    /// Makes the parts of a strip ready.
    fn plan(&mut self, rows: Range<usize>) {
        let extents = &self.landscapes.extents;
        while let Some(own) = self.waiting.pop_if(|own| extents[*own as usize].y < rows.end) {
            self.active.push(own);
        }
        let ground = &self.rules.ground;
        let cutout = |landscape: u32, extent: Rect, outline: Outline| {
            let y = extent.y.max(rows.start);
            let mut rect = Rect { y, height: extent.rows().end.min(rows.end) - y, ..extent };
            if let Outline::Polygons(strokes) = &outline {
                let ends = strokes.iter().flat_map(|stroke| [stroke.top, stroke.bottom]);
                let Rect { x, width, .. } = cells_within(extent_of(ends), ground);
                rect = Rect { x, width, ..rect };
            }
            (rect.area() > 0).then_some(Cutout { landscape, rect, is_last: extent.rows().end <= rows.end, outline })
        };
        let whole = self.has_whole_raster.then(|| cutout(WHOLE_RASTER, ground.extent(), Outline::Everything));
        let own = self.active.iter().map(|&own| cutout(own, extents[own as usize], self.landscapes.outline(own)));
        let cutouts = whole.into_iter().chain(own).flatten().collect();
        for (_, cutouts) in clusters(cutouts, self.sizes.gap, |cutout| cutout.rect.columns()) {
            let rect = around(cutouts.iter().map(|cutout| cutout.rect), self.rules.margin(), ground.frame.height);
            self.ready.push_back(Part { rect, cutouts });
        }
        self.row = rows.end;
    }
}
