//! Exact ways to count the cells of each class in the windows of a patch, row by row, and the choice between them.

mod adders;
mod columns;
mod coverage;
mod lines;
mod sliding;
mod steps;
pub mod task;

use fearless_simd::dispatch;
use quadrat_core::Result;

pub use coverage::{Coverage, sizes};

use super::metric::Sums;
use crate::Rect;
use crate::raster::word::Word;
use crate::richness::{self, Scratch};
use crate::window::padded_rows::{Changes, PaddedRows};
use adders::Adders;
use columns::Columns;
use lines::Groups;
use sliding::Sliding;
use steps::Steps;
use task::{Counter, Tally, Task, Visit};

/// A way to count with a line for each group of classes.
#[derive(Clone, Copy)]
enum Dense {
    Columns,
    Steps,
    /// With the rows that are prepared at once.
    Adders(usize),
}

/// What a dense count spends on each group of classes. Like all costs here, it is in nanoseconds per cell.
const PER_GROUP: f64 = 0.7;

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
        let source = padded.source;
        let around = source.around(self.patch, &self.reach.window);
        let (classes, counts) = richness::census_with_counts(self.simd, source, around, scratch);
        let rows = (2 * self.reach.window.ry + 1).min(around.height);
        let is_few = !self.needs.classes || PER_GROUP * (classes.len() as f64) < cost_of_sliding(rows);
        let fits = self.legend.codes.len() * 4 * size_of::<u32>() <= self.bytes;
        let may_be_dense = self.forced.map_or(is_few && fits, |forced| forced == Tally::Dense);
        let groups = may_be_dense.then(|| Groups::new(classes, self));
        let dense = groups.as_ref().and_then(|groups| {
            let (dense, cost) = self.cheapest(groups, around, rows, || changes.share(source, around));
            (self.forced.is_some() || cost < cost_of_sliding(rows)).then_some((dense, groups))
        });
        let places = around.x - source.rect.x..around.right() - source.rect.x;
        match dense {
            None => self.run(Sliding::new(classes, counts, self), padded, visit),
            Some((Dense::Columns, groups)) => self.run(Columns::new(groups, places, self), padded, visit),
            Some((Dense::Steps, groups)) => self.run(Steps::new(groups, changes, self), padded, visit),
            Some((Dense::Adders(at_once), groups)) => self.run(Adders::new(groups, at_once, self), padded, visit),
        }?;
        classes.iter().for_each(|&id| counts[id as usize] = 0);
        Ok(if dense.is_some() { Tally::Dense } else { Tally::Sliding })
    }

    /// The dense count that costs least, and its cost, which is infinite if none fits. `changes` gives the share of
    /// cells that differ from the one before.
    fn cheapest(&self, groups: &Groups, around: Rect, rows: usize, changes: impl Fn() -> f64) -> (Dense, f64) {
        let count = groups.ids.len();
        let unless_too_large = |cost: f64, width: usize, bytes: usize| {
            let needed = (count + 1) * lines::stride(width) * bytes + 8 * groups.numbers.len();
            if needed <= self.bytes.min(u32::MAX as usize) { cost } else { f64::INFINITY }
        };
        let totals = PER_GROUP * count as f64;
        if self.reach.is_rectangle() {
            return (Dense::Columns, unless_too_large(totals, around.width, size_of::<u32>()));
        }
        let steps = match rows <= Steps::MOST_ROWS {
            true => unless_too_large(rows as f64 * (0.02 + 3.0 * changes()), self.patch.width, size_of::<i16>()),
            false => f64::INFINITY,
        };
        let at_once = Adders::rows_that_fit(groups, rows, self);
        let adders = match at_once > 0 && rows <= Adders::MOST_ROWS {
            true => adders::paintings(count) * (1.0 + rows as f64 * (0.03 + 0.5 / at_once as f64)),
            false => f64::INFINITY,
        };
        match self.forces_adders.unwrap_or(adders < steps) {
            true => (Dense::Adders(at_once.max(1)), totals + adders),
            false => (Dense::Steps, totals + steps),
        }
    }

    fn run<I: Word>(&self, mut counter: impl Counter, padded: PaddedRows<'_, I>, visit: &mut Visit<'_>) -> Result<()> {
        let mut sums = vec![Sums::default(); self.patch.width];
        self.bands(padded, counter.rows_at_once(), |rows, footprints| {
            counter.prepare(padded, self, &footprints[1..])?;
            for (y, pair) in rows.zip(footprints.windows(2)) {
                let pair = [&pair[0], &pair[1]];
                dispatch!(self.simd, _ => counter.row(padded, self, pair, &mut sums))?;
                visit(y, pair, &sums)?;
            }
            Ok(())
        })
    }
}
