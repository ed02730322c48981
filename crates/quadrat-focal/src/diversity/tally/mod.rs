//! Exact ways to count the cells of each class in the windows of a patch, row by row, and the choice between them.

mod adders;
mod columns;
mod coverage;
pub mod dense;
pub mod lines;
mod sliding;
mod steps;
pub mod task;

use fearless_simd::dispatch;
use quadrat_core::Result;

pub use coverage::{Coverage, sizes};

use super::metric::Sums;
use crate::raster::word::Word;
use crate::richness::{self, Scratch};
use crate::window::padded_rows::{Changes, PaddedRows};
use dense::{DenseRows, PER_GROUP};
use lines::{Groups, Totals};
use sliding::Sliding;
use task::{Tally, Task, Visit};

/// For windows of this many rows.
pub fn cost_of_sliding(rows: usize) -> f64 {
    10.0 + 2.5 * rows as f64
}

impl Task<'_> {
    /// Shows each row like [`Self::rows`], with its sums. `changes` is needed unless windows are rectangles.
    pub fn count<I: Word>(
        &self,
        (padded, changes): (PaddedRows<'_, I>, &Changes),
        scratch: &mut Scratch,
        visit: &mut Visit<'_>,
    ) -> Result<Tally> {
        let (around, rows) = self.around(padded);
        let (classes, counts) = richness::census_with_counts(self.simd, padded.source, around, scratch);
        let is_few = !self.needs.classes || PER_GROUP * (classes.len() as f64) < cost_of_sliding(rows);
        let fits = self.legend.codes.len() * 4 * size_of::<u32>() <= self.bytes;
        let may_be_dense = self.forced.map_or(is_few && fits, |forced| forced == Tally::Dense);
        let groups = may_be_dense.then(|| Groups::new(classes, self));
        let dense = groups.as_ref().and_then(|groups| {
            let (method, cost) = self.cheapest(groups, (padded, changes));
            (self.forced.is_some() || cost < cost_of_sliding(rows))
                .then(|| DenseRows::new(method, groups, (padded, changes), self))
        });
        let mut sums = vec![Sums::default(); self.patch.width];
        let tally = if let Some(mut dense) = dense {
            let mut totals = Totals::new(self.patch.width);
            for y in self.patch.rows() {
                dense.next(
                    #[inline(always)]
                    |id, counts| totals.add(id, counts, self),
                )?;
                dispatch!(self.simd, _ => totals.drain(self, &mut sums));
                visit(y, dense.footprints(), &sums)?;
            }
            Tally::Dense
        } else {
            let mut sliding = Sliding::new(classes, counts, self);
            self.rows(padded, |y, footprints| {
                dispatch!(self.simd, _ => sliding.row(padded, self, footprints, &mut sums))?;
                visit(y, footprints, &sums)
            })?;
            Tally::Sliding
        };
        classes.iter().for_each(|&id| counts[id as usize] = 0);
        Ok(tally)
    }
}
