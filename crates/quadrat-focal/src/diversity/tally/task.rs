//! One patch to count, and what a way of counting must provide.

use std::ops::Range;

use fearless_simd::Level;
use quadrat_core::{Cancel, Result};

use crate::Rect;
use crate::diversity::metric::{Needs, Sums};
use crate::raster::classes::Legend;
use crate::raster::word::Word;
use crate::window::padded_rows::{Footprint, PaddedRows};
use crate::window::reach::Reach;

/// A way to count the cells of each class. `docs/internals/windows.md` describes each, with its bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tally {
    /// A line of counts for each class: few classes.
    Dense,
    /// One window that slides: any number of classes.
    Sliding,
}

/// One patch, and what to do with it.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub patch: Rect,
    pub reach: &'a Reach,
    pub legend: &'a Legend,
    pub needs: Needs,
    pub cancel: &'a Cancel,
    pub simd: Level,
    pub forced: Option<Tally>,
    /// Whether a dense count of a disk must use adders, or must not.
    pub forces_adders: Option<bool>,
    /// What the lines of a dense count may take.
    pub bytes: usize,
}

pub trait Counter {
    /// How many rows [`Self::prepare`] is shown at a time.
    fn rows_at_once(&self) -> usize {
        1
    }

    /// Shows the footprints of the rows that follow.
    fn prepare<I: Word>(&mut self, _: PaddedRows<'_, I>, _: &Task<'_>, _: &[Footprint]) -> Result<()> {
        Ok(())
    }

    /// Gives the sums of the patch's next row, whose window has changed from one footprint to the other.
    fn row<I: Word>(
        &mut self,
        padded: PaddedRows<'_, I>,
        task: &Task<'_>,
        footprints: [&Footprint; 2],
        sums: &mut [Sums],
    ) -> Result<()>;
}

impl Task<'_> {
    /// Shows the rows of the patch so many at a time, with the footprint of the row before them and then their own.
    #[inline(always)]
    pub fn bands<I>(
        &self,
        padded: PaddedRows<'_, I>,
        at_once: usize,
        mut visit: impl FnMut(Range<usize>, &[Footprint]) -> Result<()>,
    ) -> Result<()> {
        let mut windows = self.reach.footprints(padded.source.around(self.patch, &self.reach.window).rows());
        let mut footprints = vec![Footprint::default(); at_once + 1];
        for first in self.patch.rows().step_by(at_once) {
            let rows = first..self.patch.bottom().min(first + at_once);
            rows.clone().zip(&mut footprints[1..]).for_each(|(y, footprint)| windows.fill(y, footprint));
            visit(rows.clone(), &footprints[..=rows.len()])?;
            footprints.swap(0, at_once);
        }
        Ok(())
    }

    /// Shows each row of the patch, with the footprint of the row before and its own.
    #[inline(always)]
    pub fn rows<I>(
        &self,
        padded: PaddedRows<'_, I>,
        mut visit: impl FnMut(usize, [&Footprint; 2]) -> Result<()>,
    ) -> Result<()> {
        self.bands(padded, 1, |rows, pair| visit(rows.start, [&pair[0], &pair[1]]))
    }
}

pub type Visit<'a> = dyn FnMut(usize, [&Footprint; 2], &[Sums]) -> Result<()> + 'a;
