//! One patch to count, and what a way of counting must provide.

use fearless_simd::Level;
use quadrat_core::{Cancel, Result};

use crate::Rect;
use crate::diversity::metric::{Needs, Sums};
use crate::raster::classes::Legend;
use crate::raster::word::Word;
use crate::window::padded_rows::{Footprint, PaddedRows};
use crate::window::reach::{Footprints, Reach};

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
    pub fn footprints<I>(&self, padded: PaddedRows<'_, I>) -> Footprints<'_> {
        self.reach.footprints(padded.source.around(self.patch, &self.reach.window).rows())
    }

    /// Shows each row of the patch, with the footprint of the row before and its own.
    #[inline(always)]
    pub fn rows<I>(
        &self,
        padded: PaddedRows<'_, I>,
        mut visit: impl FnMut(usize, [&Footprint; 2]) -> Result<()>,
    ) -> Result<()> {
        let mut footprints = self.footprints(padded);
        let [mut old, mut new] = <[Footprint; 2]>::default();
        for y in self.patch.rows() {
            footprints.fill(y, &mut new);
            visit(y, [&old, &new])?;
            std::mem::swap(&mut old, &mut new);
        }
        Ok(())
    }
}

pub type Visit<'a> = dyn FnMut(usize, [&Footprint; 2], &[Sums]) -> Result<()> + 'a;
