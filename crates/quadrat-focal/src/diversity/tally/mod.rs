//! Three exact ways to count the cells of each class in the windows of a patch, row by row.

mod coverage;
mod dense;
mod padded_rows;
mod sliding;
pub mod task;

use fearless_simd::dispatch;
use quadrat_core::Result;

pub use coverage::{Coverage, sizes};
pub use padded_rows::{Changes, Footprint, PaddedRows};

use super::metric::Sums;
use crate::raster::word::Word;
use crate::richness::{self, Scratch};
use dense::{Columns, Steps};
use sliding::Sliding;
use task::{Counter, Tally, Task, Visit};

impl Task<'_> {
    /// Shows each row like [`Self::rows`], with its sums. `changes` is needed unless windows are rectangles.
    pub fn count<I: Word>(
        &self,
        (padded, changes): (PaddedRows<'_, I>, &Changes),
        scratch: &mut Scratch,
        visit: &mut Visit<'_>,
    ) -> Result<Tally> {
        let source = padded.source;
        let window = &*self.reach.window;
        let around = source.around(self.patch, window);
        let (classes, counts) = richness::census_with_counts(self.simd, source, around, scratch);
        let is_rectangle = self.reach.is_rectangle();
        let rows = (2 * window.ry + 1).min(around.height);
        let numbers = (classes.len() + 1) * dense::stride(if is_rectangle { around.width } else { self.patch.width });
        let fits = (numbers + self.legend.codes.len()) * size_of::<u32>() <= self.bytes.min(u32::MAX as usize)
            && (is_rectangle || rows <= Steps::MOST_ROWS);
        // Nanoseconds per cell. Steps are priced for a class that changes at every other cell.
        let dense = 0.7 * classes.len() as f64 + if is_rectangle { 0.0 } else { 3.0 * rows as f64 };
        let tally =
            self.forced.unwrap_or(if fits && dense < 10.0 + 8.0 * rows as f64 { Tally::Dense } else { Tally::Sliding });
        let places = around.x - source.rect.x..around.right() - source.rect.x;
        match tally {
            Tally::Sliding => self.run(Sliding::new(classes, counts, self), padded, visit),
            Tally::Dense if is_rectangle => self.run(Columns::new(classes, places, self), padded, visit),
            Tally::Dense => self.run(Steps::new(classes, counts, changes, self), padded, visit),
        }?;
        classes.iter().for_each(|&id| counts[id as usize] = 0);
        Ok(tally)
    }

    fn run<I: Word>(&self, mut counter: impl Counter, padded: PaddedRows<'_, I>, visit: &mut Visit<'_>) -> Result<()> {
        let mut sums = vec![Sums::default(); self.patch.width];
        self.rows(padded, |y, footprints| {
            dispatch!(self.simd, _ => counter.row(padded, self, footprints, &mut sums))?;
            visit(y, footprints, &sums)
        })
    }
}
