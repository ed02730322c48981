//! A number per class that kernels raise as they scan, and that never needs clearing between tiles.

use std::ops::Range;

use quadrat_core::{Cancel, Result};

use super::grow;
use crate::word::{Word, is_flat};

/// No mark is higher, so a class that has it is never reported.
const IGNORED: u32 = u32::MAX;
const RUN: usize = 16;

#[derive(Default)]
pub struct Marks {
    table: Vec<u32>,
    /// No mark handed out so far is higher.
    top: u32,
    /// Whether the table holds `IGNORED` for real classes.
    filtered: bool,
}

impl Marks {
    /// A table for ids up to `classes` and a base: every class's mark is at most the base, and the
    /// caller may use the `span` values above it. Id 0 is ignored.
    pub fn fresh(&mut self, classes: usize, span: usize) -> (&mut [u32], u32) {
        grow(&mut self.table, classes + 1, 0);
        if self.filtered || span >= (IGNORED - self.top) as usize {
            self.table.fill(0);
            (self.top, self.filtered) = (0, false);
        }
        self.table[0] = IGNORED;
        let base = self.top;
        self.top += span as u32;
        (&mut self.table, base)
    }

    /// Prepares a sweep that sees only `ids` and may hold that many `events`.
    pub fn scan_for<'a>(
        &'a mut self,
        classes: usize,
        ids: Range<usize>,
        events: usize,
        cancel: &'a Cancel,
    ) -> Scan<'a> {
        Scan { marks: self, classes, ids, events, cancel }
    }
}

/// One pass of a sweep over the margins of a tile.
pub struct Scan<'a> {
    marks: &'a mut Marks,
    classes: usize,
    pub ids: Range<usize>,
    events: usize,
    pub cancel: &'a Cancel,
}

impl Scan<'_> {
    /// Starts the pass, and returns a base as [`Marks::fresh`] does.
    pub fn start(&mut self, span: usize) -> u32 {
        let (table, base) = self.marks.fresh(self.classes, span);
        if self.ids.len() < self.classes {
            table[..self.ids.start].fill(IGNORED);
            table[self.ids.end..].fill(IGNORED);
            self.marks.filtered = true;
        }
        base
    }

    /// Whether a sweep that holds `events` may scan another line.
    #[inline(always)]
    pub fn has_room(&self, events: usize) -> Result<bool> {
        self.cancel.check()?;
        Ok(events <= self.events)
    }

    /// Walks along a line, from its end if `BACKWARD`. The cell `at` steps in has the mark
    /// `first - at`; where that beats its class's mark, `found(id, at, mark)` may raise the latter.
    ///
    /// `found` must leave at least `first - at - 1`, so that a class is found once per line.
    #[inline(always)]
    pub fn line<I: Word, const BACKWARD: bool>(
        &mut self,
        cells: &[I],
        first: u32,
        mut found: impl FnMut(u32, u32, &mut u32),
    ) {
        let table = &mut self.marks.table[..];
        let mut visit = |id: I, at: usize| {
            let mark = &mut table[id.index()];
            if first - at as u32 > *mark {
                found(id.into(), at as u32, mark);
            }
        };
        let (runs, rest) = if BACKWARD {
            let (rest, runs) = cells.as_rchunks::<RUN>();
            (runs, rest)
        } else {
            cells.as_chunks::<RUN>()
        };
        let place = |at: usize, length: usize| if BACKWARD { length - 1 - at } else { at };
        for number in 0..runs.len() {
            let run = &runs[place(number, runs.len())];
            if is_flat(run) {
                visit(run[0], number * RUN);
            } else {
                (0..RUN).for_each(|at| visit(run[place(at, RUN)], number * RUN + at));
            }
        }
        (0..rest.len()).for_each(|at| visit(rest[place(at, rest.len())], runs.len() * RUN + at));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_restart_before_they_overflow() {
        let mut marks = Marks::default();
        for _ in 0..9 {
            let (table, base) = marks.fresh(2, 1 << 30);
            assert!(table[1..].iter().all(|&mark| mark <= base));
            table[1] = base.checked_add(1 << 30).filter(|&mark| mark != IGNORED).unwrap();
        }
    }
}
