//! Reading the cells in order, as they are or as the leaves of an overlay on a coarser grid.

use std::sync::Arc;

use quadrat_core::Result;

use super::blocks::Reader;
use super::chains;
use super::header::Header;
use crate::geometry::grid::Grid;
use crate::labelling::covers::Cover;
use crate::locate::cells::Cell;
use crate::quadtree::entry::Entry;
use crate::quadtree::index::{CELL_MARGIN, Leaves};
use crate::quadtree::zorder::Square;

pub struct Cells {
    reader: Reader,
    header: Header,
    grid: Grid,
    /// Where the last cell ended.
    end: Option<u64>,
}

impl Cells {
    pub fn new(reader: Reader, header: Header) -> Self {
        let end = (reader.unread.start == header.cells_at).then_some(Square::ROOT.start);
        Self { reader, header, grid: Grid::finest(header.bounds()), end }
    }

    /// The next cell that ends after `key`. Cells follow each other without gaps, to the end of the root.
    pub fn next(&mut self, key: u64) -> Result<Cell> {
        let reader = &mut self.reader;
        loop {
            let [start, end, owners, words] = reader.words()?;
            let square = Square::of(start..end).filter(|_| self.end.replace(end).is_none_or(|last| last == start));
            let square = square.ok_or_else(|| reader.blocks.damaged("its cells do not follow each other"))?;
            let after = reader.after(owners.saturating_add(words))?;
            if end <= key {
                reader.unread.start = after;
                continue;
            }
            let cover = Cover((0..owners).map(|_| chains::owner(reader, &self.header)).collect::<Result<_>>()?);
            let mut entries = Vec::new();
            while reader.unread.start < after {
                chains::decode(reader, &self.header, &mut entries)?;
            }
            if reader.unread.start != after || !cover.0.is_sorted_by(|a, b| a < b) {
                return Err(reader.blocks.damaged("a cell is malformed"));
            }
            return Ok(Cell::new(square, cover, Arc::new(entries), &self.grid));
        }
    }
}

/// A stored quadtree within that of a job whose grid steps are a power of two times as long.
///
/// Both roots are centred on zero, so the stored squares are squares of the job too. Those below its
/// smallest are joined, and all outside the stored root is empty.
pub struct StoredLeaves {
    cells: Cells,
    grid: Grid,
    shift: u32,
    /// The next cell, and the stored key after it.
    waiting: Option<Cell>,
    next_key: u64,
    current: Arc<Vec<Entry>>,
    end: u64,
}

impl StoredLeaves {
    /// None if the job snaps, or if its margin is wider than the stored one.
    pub fn new(cells: Cells, grid: Grid) -> Option<Self> {
        let ratio = grid.step() / cells.grid.step();
        // Rounding to either grid moves an edge by half a step of it.
        let fits = !grid.snaps && ratio >= 1.0 && (grid.margin() + 1) as f64 * ratio <= CELL_MARGIN as f64;
        let shift = (ratio as u64).checked_ilog2().filter(|_| fits)?;
        Some(Self { cells, grid, shift, waiting: None, next_key: 0, current: Arc::default(), end: 0 })
    }

    /// The job's square for the next cell.
    fn peek(&mut self) -> Result<Option<Square>> {
        if self.waiting.is_none() && self.next_key < Square::ROOT.end() {
            self.next_key = self.waiting.insert(self.cells.next(self.next_key)?).square.end();
        }
        Ok(self.waiting.as_ref().map(|cell| cell.square.coarsened(self.shift)))
    }
}

impl Leaves for StoredLeaves {
    fn seek(&mut self, key: u64) -> Result<u64> {
        while self.end <= key {
            let start = self.end;
            let mut entries = Vec::new();
            let mut joined = 0;
            self.end = self.peek()?.map_or(Square::ROOT.end(), |square| square.start);
            while let Some(square) = self.peek()?.filter(|square| square.start == start) {
                let is_kept = |entry: &&Entry| !self.grid.segment(&entry.edge).0.is_point();
                entries.extend(self.waiting.take().iter().flat_map(|cell| cell.entries.iter()).filter(is_kept));
                (self.end, joined) = (square.end(), joined + 1);
            }
            if joined > 1 {
                entries.sort_unstable_by_key(Entry::number);
                entries.dedup_by_key(|entry| entry.number());
            }
            if self.end <= start {
                return Err(self.cells.reader.blocks.damaged("its cells do not follow each other"));
            }
            self.current = Arc::new(entries);
        }
        Ok(self.end)
    }

    fn leaf(&self) -> &Arc<Vec<Entry>> {
        &self.current
    }

    fn progress(&self) -> f64 {
        let Cells { reader, header, .. } = &self.cells;
        (reader.unread.start - header.cells_at) as f64 / (header.cells_end - header.cells_at).max(1) as f64
    }
}
