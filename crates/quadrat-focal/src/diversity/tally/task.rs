//! One patch to count, and what a way of counting must provide.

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
    /// Whether a dense count of a disk must use adders, or must not. Likewise whether coverage adds every cell.
    pub forces_adders: Option<bool>,
    /// What the lines of a dense count may take.
    pub bytes: usize,
    /// The error if they need more, and no other count will do.
    pub too_many_lines: &'a str,
}

/// A way to count with a line for each group of ids.
pub trait Counter {
    /// Moves to the patch's next row, whose window has changed from one footprint to the other. For each group that the
    /// row's windows have, fills `counts` and shows them with one of its ids.
    fn row<I: Word>(
        &mut self,
        padded: PaddedRows<'_, I>,
        task: &Task<'_>,
        footprints: [&Footprint; 2],
        counts: &mut [u32],
        visit: impl FnMut(u32, &[u32]),
    ) -> Result<()>;
}

impl Task<'_> {
    /// Shows each row of the patch, with the footprint of the row before and its own.
    #[inline(always)]
    pub fn rows<I>(
        &self,
        padded: PaddedRows<'_, I>,
        mut visit: impl FnMut(usize, [&Footprint; 2]) -> Result<()>,
    ) -> Result<()> {
        let mut windows = self.reach.footprints(self.around(padded).0.rows());
        let mut footprints: [Footprint; 2] = Default::default();
        for y in self.patch.rows() {
            footprints.swap(0, 1);
            windows.fill(y, &mut footprints[1]);
            visit(y, footprints.each_ref())?;
        }
        Ok(())
    }
}

pub type Visit<'a> = dyn FnMut(usize, [&Footprint; 2], &[Sums]) -> Result<()> + 'a;
