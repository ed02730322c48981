//! One run of columns, streamed from top to bottom while its row blocks are computed in the background.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};

use quadrat_core::{Error, PATIENCE, Pool, Result};

use super::layout::Layout;
use super::row_block::{BlockContext, Computed, Summary};
use crate::raster::classes::{Dictionary, Values};
use crate::raster::grid::Grid;
use crate::raster::word::with_word;
use crate::{Rect, Step};

pub struct ColumnBlock {
    /// The output to compute.
    pub rect: Rect,
    pub layout: Layout,
    pub dictionary: Dictionary,
    pub summary: Summary,
    /// The input that its windows cover.
    input: Rect,
    block_context: Arc<BlockContext>,
    strips: VecDeque<Arc<Grid>>,
    computing: VecDeque<Receiver<Result<Computed>>>,
    /// A row block of each output band.
    writing: Option<Vec<Grid>>,
    /// The first row not yet read, handed to the pool, and written.
    read: usize,
    started: usize,
    written: usize,
    /// Set when the dictionary is full: the column block finishes the row blocks it has started and ends early.
    overflowed: bool,
}

impl ColumnBlock {
    pub fn new(rect: Rect, raster: Rect, layout: Layout, dictionary: Dictionary, block_context: BlockContext) -> Self {
        let window = &block_context.recipe.widest;
        let input = rect.grown(window.rx, window.ry, raster);
        Self {
            rect,
            layout,
            dictionary,
            summary: Summary::default(),
            input,
            block_context: Arc::new(block_context),
            strips: VecDeque::new(),
            computing: VecDeque::new(),
            writing: None,
            read: input.y,
            started: rect.y,
            written: rect.y,
            overflowed: false,
        }
    }

    /// The output not yet written. After [`Step::Done`], there is some only if the dictionary filled up.
    pub fn remainder(&self) -> Rect {
        Rect::new(self.rect.columns(), self.written..self.rect.bottom())
    }

    /// The share of the work that is done, counting a row read and a row written alike.
    pub fn progress(&self) -> f64 {
        (self.read - self.input.y + self.written - self.rect.y) as f64 / (self.input.height + self.rect.height) as f64
    }

    pub fn step(&mut self, pool: &Pool) -> Result<Step> {
        // Keeping the pool fed comes first; writing fills the time until there is room again.
        while let Some(row_block) = self.next_row_block() {
            let needed = row_block.grown(0, self.block_context.recipe.widest.ry, self.input).rows();
            while self.strips.front().is_some_and(|strip| strip.rect.bottom() <= needed.start) {
                self.strips.pop_front();
            }
            if self.read < needed.end {
                let end = (self.read + 1).next_multiple_of(self.layout.strip_rows).min(self.input.bottom());
                return Ok(Step::Read(Rect::new(self.input.columns(), self.read..end)));
            }
            let strips: Vec<_> = self.strips.iter().cloned().collect();
            let block_context = Arc::clone(&self.block_context);
            let legend = Arc::clone(&self.dictionary.legend);
            self.computing.push_back(pool.spawn(move || block_context.compute(row_block, &strips, &legend)));
            self.started = row_block.bottom();
        }
        if self.writing.is_none() {
            let Some(oldest) = self.computing.front() else { return Ok(Step::Done) };
            let (counts, summary) = match oldest.recv_timeout(PATIENCE) {
                Ok(outcome) => outcome?,
                Err(RecvTimeoutError::Timeout) => return Ok(Step::Wait),
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Error::Internal("a worker thread has stopped".into()));
                }
            };
            self.computing.pop_front();
            self.summary = summary.merge(&self.summary);
            self.writing = Some(counts);
        }
        let row_block_end = self.writing.as_ref().map_or(self.written, |bands| bands[0].rect.bottom());
        Ok(Step::Write(Rect::new(
            self.rect.columns(),
            self.written..row_block_end.min(self.written + self.layout.write_rows),
        )))
    }

    fn next_row_block(&self) -> Option<Rect> {
        let in_flight = self.computing.len() + usize::from(self.writing.is_some());
        let rows = self.started..self.rect.bottom().min(self.started + self.layout.row_block_height);
        (!self.overflowed && in_flight < self.layout.row_blocks_in_flight && !rows.is_empty())
            .then(|| Rect::new(self.rect.columns(), rows))
    }

    /// Takes the strip that the last step asked for.
    pub fn push(&mut self, rect: Rect, values: Values<'_>) {
        let mut strip = Grid::zeroed(rect, self.block_context.id_bytes, &self.block_context.spare_strips);
        if with_word!(self.block_context.id_bytes, I => self.dictionary.encode::<I>(values, strip.cells_mut())).is_err()
        {
            self.overflowed = true;
            return;
        }
        self.strips.push_back(Arc::new(strip));
        self.read = rect.bottom();
    }

    /// Copies out the rows that the last step offered, output by output.
    pub fn pull(&mut self, rect: Rect, mut buffer: &mut [u8]) {
        for band in self.writing.iter().flatten() {
            let start = (rect.y - band.rect.y) * rect.width * band.cell_bytes;
            let length = rect.area() * band.cell_bytes;
            buffer
                .split_off_mut(..length)
                .into_iter()
                .for_each(|part| part.copy_from_slice(&band.bytes()[start..][..length]));
        }
        self.written = rect.bottom();
        self.writing.take_if(|bands| bands[0].rect.bottom() == rect.bottom());
    }
}
