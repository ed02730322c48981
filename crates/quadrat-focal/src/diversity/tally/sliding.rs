//! Any number of classes: one window snakes over the patch, and its sums follow each cell that comes or goes.

use quadrat_core::Result;

use super::padded_rows::{Footprint, PaddedRows};
use super::task::{Counter, Task};
use crate::diversity::entropy::{ENTROPY, Entropy};
use crate::diversity::metric::{Needs, Sums};
use crate::raster::classes::Legend;
use crate::raster::word::Word;

pub struct Sliding<'a> {
    legend: &'a Legend,
    needs: Needs,
    table: &'static Entropy,
    /// The ids in the patch's windows.
    classes: &'a [u32],
    /// By id.
    counts: &'a mut [u32],
    sums: Sums,
    /// The sum of the classes' entropy terms.
    terms: u64,
    is_at_right: bool,
}

impl<'a> Sliding<'a> {
    pub fn new(classes: &'a [u32], counts: &'a mut [u32], task: &Task<'a>) -> Self {
        let Task { legend, needs, .. } = *task;
        Self { legend, needs, table: &ENTROPY, classes, counts, sums: Sums::default(), terms: 0, is_at_right: false }
    }

    #[inline(always)]
    fn challenge(&mut self, id: u32) {
        let (best, most) = self.sums.majority;
        let count = self.counts[id as usize];
        let codes = &self.legend.codes;
        if count > most || (count == most && codes[id as usize] < codes[best as usize]) {
            self.sums.majority = (id, count);
        }
    }

    #[inline(always)]
    fn change(&mut self, id: u32, change: i32) {
        if id == 0 {
            return;
        }
        let before = self.counts[id as usize];
        let sums = &mut self.sums;
        let after = before.wrapping_add_signed(change);
        self.counts[id as usize] = after;
        sums.cells.add(change);
        sums.classes = sums.classes + u32::from(before == 0) - u32::from(after == 0);
        sums.squares = sums.squares.wrapping_add_signed(i64::from(change) * (i64::from(before) + i64::from(after)));
        if self.needs.entropy {
            self.terms = self.terms - self.table.of(before) + self.table.of(after);
        }
        if self.legend.is_chosen[id as usize] {
            sums.chosen.add(change);
        }
        if self.needs.majority && change > 0 {
            self.challenge(id);
        }
    }

    /// Looks through the classes or through the window, whichever has fewer.
    fn settle<I: Word>(&mut self, padded: PaddedRows<'_, I>, x: usize, footprint: &Footprint) {
        self.sums.majority = (0, 0);
        if self.classes.len() <= self.sums.cells as usize {
            return self.classes.iter().for_each(|&id| self.challenge(id));
        }
        for (y, half) in footprint.lines() {
            let cells = padded.parts(padded.span(x, half)).flat_map(|(_, places)| &padded.row(y)[places]);
            cells.for_each(|&id| self.challenge(id.into()));
        }
    }
}

impl Counter for Sliding<'_> {
    #[inline(always)]
    fn row<I: Word>(
        &mut self,
        padded: PaddedRows<'_, I>,
        task: &Task<'_>,
        footprints: [&Footprint; 2],
        sums: &mut [Sums],
    ) -> Result<()> {
        let patch = task.patch;
        let goes_left = self.is_at_right;
        let column = |step: usize| if goes_left { patch.right() - 1 - step } else { patch.x + step };
        padded.shift(column(0), footprints, task.cancel, |_, cells, change| {
            cells.iter().for_each(|&id| self.change(id.into(), change));
        })?;
        for step in 0..patch.width {
            task.cancel.check()?;
            let x = column(step);
            for (y, half) in footprints[1].lines().filter(|_| step > 0) {
                let span = padded.span(x, half);
                let [coming, going] = if goes_left { [span.start, span.end] } else { [span.end - 1, span.start - 1] };
                let coming = padded.at(y, coming);
                let going = padded.at(y, going);
                if coming != going {
                    self.change(going.into(), -1);
                    self.change(coming.into(), 1);
                }
            }
            // Each class that grew was compared with the count on record, which stands if its class still has it.
            let (best, most) = self.sums.majority;
            if self.counts[best as usize] < most {
                self.settle(padded, x, footprints[1]);
            }
            if self.needs.entropy {
                self.sums.entropy = self.table.of(self.sums.cells).saturating_sub(self.terms);
            }
            sums[x - patch.x] = self.sums;
        }
        self.is_at_right = !goes_left;
        Ok(())
    }
}
