//! Any number of classes: one window snakes over the patch, and its sums follow each cell that comes or goes.

use std::ops::Range;

use quadrat_core::Result;

use super::task::Task;
use crate::diversity::entropy::{ENTROPY, Entropy};
use crate::diversity::metric::{Needs, Sums};
use crate::raster::classes::Legend;
use crate::raster::word::Word;
use crate::window::padded_rows::{Footprint, PaddedRows};

/// The steps whose cells are gathered together.
const RUN: usize = 16;

pub struct Sliding<'a> {
    legend: &'a Legend,
    needs: Needs,
    table: &'static Entropy,
    /// The ids in the patch's windows.
    classes: &'a [u32],
    /// By id.
    counts: &'a mut [u32],
    /// Here the entropy is the sum of the classes' terms alone.
    sums: Sums,
    is_at_right: bool,
}

impl<'a> Sliding<'a> {
    pub fn new(classes: &'a [u32], counts: &'a mut [u32], task: &Task<'a>) -> Self {
        let Task { legend, needs, .. } = *task;
        Self { legend, needs, table: &ENTROPY, classes, counts, sums: Sums::default(), is_at_right: false }
    }

    #[inline(always)]
    fn challenge(&self, id: u32, majority: &mut (u32, u32)) {
        let (best, most) = *majority;
        let count = self.counts[id as usize];
        let codes = &self.legend.codes;
        if count > most || (count == most && codes[id as usize] < codes[best as usize]) {
            *majority = (id, count);
        }
    }

    /// Moves the window by one cell. `lines` have the cells that come and go, at `at` in each.
    #[inline(always)]
    fn step<I: Word, const ENTROPY: bool, const REST: bool>(&mut self, lines: &[[[I; RUN]; 2]], at: usize) {
        // A copy stays in registers.
        let mut sums = self.sums;
        for [coming, going] in lines {
            let (coming, going) = (coming[at % RUN], going[at % RUN]);
            if coming != going {
                self.change::<ENTROPY, REST>(going.index(), -1, &mut sums);
                self.change::<ENTROPY, REST>(coming.index(), 1, &mut sums);
            }
        }
        self.sums = sums;
    }

    /// `REST` is for the sums other than the cells and the entropy.
    #[inline(always)]
    fn change<const ENTROPY: bool, const REST: bool>(&mut self, id: usize, change: i32, sums: &mut Sums) {
        if id == 0 {
            return;
        }
        let before = self.counts[id];
        let after = before.wrapping_add_signed(change);
        self.counts[id] = after;
        sums.cells.add(change);
        if ENTROPY {
            let rise = self.table.rise(if change > 0 { before } else { after });
            sums.entropy = if change > 0 { sums.entropy + rise } else { sums.entropy - rise };
        }
        if REST {
            sums.classes.add(change * i32::from(if change > 0 { before == 0 } else { after == 0 }));
            sums.squares = sums.squares.wrapping_add_signed(i64::from(change) * (i64::from(before) + i64::from(after)));
            sums.chosen.add(change * i32::from(self.legend.is_chosen[id]));
            if change > 0 && self.needs.majority {
                self.challenge(id as u32, &mut sums.majority);
            }
        }
    }

    /// Looks through the classes or through the window, whichever has fewer.
    fn majority<I: Word>(&self, padded: PaddedRows<'_, I>, x: usize, footprint: &Footprint) -> (u32, u32) {
        let mut majority = (0, 0);
        if self.classes.len() <= self.sums.cells as usize {
            self.classes.iter().for_each(|&id| self.challenge(id, &mut majority));
            return majority;
        }
        for (y, half) in footprint.lines() {
            let cells = padded.stretches(y, padded.span(x, half)).flat_map(|(_, ids)| ids);
            cells.for_each(|&id| self.challenge(id.into(), &mut majority));
        }
        majority
    }

    fn slide<I: Word, const ENTROPY: bool, const REST: bool>(
        &mut self,
        padded: PaddedRows<'_, I>,
        task: &Task<'_>,
        footprints: [&Footprint; 2],
        results: &mut [Sums],
    ) -> Result<()> {
        let patch = task.patch;
        let goes_left = self.is_at_right;
        let column = |step: usize| if goes_left { patch.right() - 1 - step } else { patch.x + step };
        let mut sums = self.sums;
        padded.shift(column(0), footprints, task.cancel, |_, cells, change| {
            cells.iter().for_each(|id| self.change::<ENTROPY, REST>(id.index(), change, &mut sums));
        })?;
        self.sums = sums;
        let mut lines = vec![[[I::ZERO; RUN]; 2]; footprints[1].halves.len()];
        for step in 0..patch.width {
            let x = column(step);
            if step % RUN == 1 {
                task.cancel.check()?;
                for ((y, half), [coming, going]) in footprints[1].lines().zip(&mut lines) {
                    let Range { start, end } = padded.span(x, half);
                    let back = RUN as isize - 1;
                    let firsts = if goes_left { [start - back, end - back] } else { [end - 1, start - 1] };
                    padded.copy(y, firsts[0], coming);
                    padded.copy(y, firsts[1], going);
                }
            }
            if let Some(at) = step.checked_sub(1).map(|done| done % RUN) {
                self.step::<I, ENTROPY, REST>(&lines, if goes_left { RUN - 1 - at } else { at });
            }
            // Each class that grew was compared with the count on record, which stands if its class still has it.
            let (best, most) = self.sums.majority;
            if self.counts[best as usize] < most {
                self.sums.majority = self.majority(padded, x, footprints[1]);
            }
            let entropy = if ENTROPY { self.table.of(self.sums.cells).saturating_sub(self.sums.entropy) } else { 0 };
            results[x - patch.x] = Sums { entropy, ..self.sums };
        }
        self.is_at_right = !goes_left;
        Ok(())
    }
}

impl Sliding<'_> {
    /// Gives the sums of the patch's next row, whose window has changed from one footprint to the other.
    #[inline(always)]
    pub fn row<I: Word>(
        &mut self,
        padded: PaddedRows<'_, I>,
        task: &Task<'_>,
        footprints: [&Footprint; 2],
        sums: &mut [Sums],
    ) -> Result<()> {
        let slide = match (self.needs.entropy, self.needs.more_than_entropy) {
            (false, _) => Self::slide::<I, false, true>,
            (true, false) => Self::slide::<I, true, false>,
            (true, true) => Self::slide::<I, true, true>,
        };
        slide(self, padded, task, footprints, sums)
    }
}
