//! The counts of a few groups of ids in the windows of a patch, a row at a time, by the cheapest of three ways.

use fearless_simd::dispatch;
use quadrat_core::Result;

use super::adders::{self, Adders};
use super::columns::Columns;
use super::lines::{self, Groups};
use super::steps::Steps;
use super::task::{Counter, Task};
use crate::Rect;
use crate::raster::word::Word;
use crate::window::padded_rows::{Changes, Footprint, PaddedRows};
use crate::window::reach::Footprints;

/// What a dense count spends on each group. Like all costs here, it is in nanoseconds per cell.
pub const PER_GROUP: f64 = 0.7;

/// A way to count with a line for each group.
#[derive(Clone, Copy)]
pub enum Method {
    Columns,
    Steps,
    /// With the rows that are prepared at once.
    Adders(usize),
}

impl Task<'_> {
    /// The cells that the patch's windows cover, and the most rows of one window.
    pub fn around<I>(&self, padded: PaddedRows<'_, I>) -> (Rect, usize) {
        let around = padded.source.around(self.patch, &self.reach.window);
        (around, (2 * self.reach.window.ry + 1).min(around.height))
    }

    /// The method that costs least, and its cost, which is infinite if none fits.
    pub fn cheapest<I>(&self, groups: &Groups, (padded, changes): (PaddedRows<'_, I>, &Changes)) -> (Method, f64) {
        let (around, rows) = self.around(padded);
        let count = groups.ids.len();
        let unless_too_large = |cost: f64, width: usize, bytes: usize| {
            let needed = (count + 1) * lines::stride(width) * bytes + 8 * groups.numbers.len();
            if needed <= self.bytes.min(u32::MAX as usize) { cost } else { f64::INFINITY }
        };
        let totals = PER_GROUP * count as f64;
        if self.reach.is_rectangle() {
            return (Method::Columns, unless_too_large(totals, around.width, size_of::<u32>()));
        }
        let per_row = || 0.02 + 3.0 * changes.share(padded.source, around);
        let steps = match rows <= Steps::MOST_ROWS {
            true => unless_too_large(rows as f64 * per_row(), self.patch.width, size_of::<i16>()),
            false => f64::INFINITY,
        };
        let at_once = Adders::rows_that_fit(groups, rows, self);
        let adders = match at_once > 0 && rows <= Adders::MOST_ROWS {
            true => adders::paintings(count) * (1.0 + rows as f64 * (0.03 + 0.5 / at_once as f64)),
            false => f64::INFINITY,
        };
        match self.forces_adders.unwrap_or(adders < steps) {
            true => (Method::Adders(at_once.max(1)), totals + adders),
            false => (Method::Steps, totals + steps),
        }
    }
}

enum Kernel<'a> {
    Columns(Columns),
    Steps(Steps<'a>),
    Adders(Box<Adders<'a>>),
}

pub struct DenseRows<'a, I> {
    kernel: Kernel<'a>,
    padded: PaddedRows<'a, I>,
    task: Task<'a>,
    windows: Footprints<'a>,
    /// That of the row before the prepared rows, and then theirs.
    footprints: Vec<Footprint>,
    /// The row in hand is at this place among those, of which so many are in use.
    at: usize,
    prepared: usize,
    next_row: usize,
    counts: Vec<u32>,
}

impl<'a, I: Word> DenseRows<'a, I> {
    pub fn new(
        method: Method,
        groups: &'a Groups,
        (padded, changes): (PaddedRows<'a, I>, &'a Changes),
        task: &Task<'a>,
    ) -> Self {
        let (around, _) = task.around(padded);
        let first = padded.source.rect.x;
        let (kernel, at_once) = match method {
            Method::Columns => (Kernel::Columns(Columns::new(groups, around.x - first..around.right() - first)), 1),
            Method::Steps => (Kernel::Steps(Steps::new(groups, changes, task)), 1),
            Method::Adders(at_once) => (Kernel::Adders(Box::new(Adders::new(groups, task))), at_once),
        };
        Self {
            kernel,
            padded,
            task: *task,
            windows: task.reach.footprints(around.rows()),
            footprints: vec![Footprint::default(); at_once + 1],
            at: 0,
            prepared: 0,
            next_row: task.patch.y,
            counts: vec![0; task.patch.width],
        }
    }

    /// Those of the row before the one in hand, and of that one.
    pub fn footprints(&self) -> [&Footprint; 2] {
        [&self.footprints[self.at - 1], &self.footprints[self.at]]
    }

    fn prepare(&mut self) -> Result<()> {
        self.footprints.swap(0, self.prepared);
        self.prepared = (self.footprints.len() - 1).min(self.task.patch.bottom() - self.next_row);
        let footprints = &mut self.footprints[1..=self.prepared];
        for (y, footprint) in (self.next_row..).zip(&mut *footprints) {
            self.windows.fill(y, footprint);
            self.padded.fit(footprint);
        }
        self.at = 0;
        if let Kernel::Adders(adders) = &mut self.kernel {
            adders.prepare(self.padded, &self.task, footprints)
        } else {
            Ok(())
        }
    }

    /// Moves to the patch's next row. Shows an id of each group that its windows have, and its count in each window.
    ///
    /// `visit` is compiled for the processor's vectors if it is `#[inline(always)]`.
    pub fn next(&mut self, visit: impl FnMut(u32, &[u32])) -> Result<()> {
        if self.at == self.prepared {
            self.prepare()?;
        }
        self.at += 1;
        self.next_row += 1;
        let Self { padded, task, counts, .. } = self;
        let footprints = [&self.footprints[self.at - 1], &self.footprints[self.at]];
        match &mut self.kernel {
            Kernel::Columns(own) => dispatch!(task.simd, _ => own.row(*padded, task, footprints, counts, visit)),
            Kernel::Steps(own) => dispatch!(task.simd, _ => own.row(*padded, task, footprints, counts, visit)),
            Kernel::Adders(own) => dispatch!(task.simd, _ => own.row(*padded, task, footprints, counts, visit)),
        }
    }
}
