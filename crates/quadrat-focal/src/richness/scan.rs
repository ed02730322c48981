//! The inner loop of both sweeps: along a line, find the cells that beat their class's mark.

use std::ops::Range;

use fearless_simd::{Simd, dispatch, prelude::*, u8x32};
use quadrat_core::Result;

use super::context::Context;
use super::marks::{Marks, SHORTEST_TABLE};
use crate::raster::word::{Word, is_flat};

/// The cells that are tested together.
const RUN: usize = 32;

/// One pass of a sweep over the surroundings of a tile.
pub struct Scan<'a> {
    pub context: &'a Context,
    pub marks: &'a mut Marks,
    /// The highest id.
    pub classes: usize,
    /// The classes that this pass sees.
    pub ids: Range<usize>,
}

impl Scan<'_> {
    /// Starts the pass, and returns a base as [`Marks::fresh`] does.
    pub fn start(&mut self, span: usize) -> u32 {
        let base = self.marks.fresh(self.classes, span);
        if self.ids.len() < self.classes {
            self.marks.keep_only(self.ids.clone());
        }
        base
    }

    /// Whether a sweep that holds `events` may scan another line. A single class cannot be split further.
    #[inline(always)]
    pub fn has_room(&self, events: usize) -> Result<bool> {
        self.context.cancel.check()?;
        Ok(events <= self.context.events || self.ids.len() == 1)
    }

    /// Walks along a line, from its end if `BACKWARD`. The cell `at` steps in is worth `first - at`;
    /// where that beats its class's mark, `found(id, at, mark)` is called.
    ///
    /// `found` must raise the mark to at least `first - at - 1`, so that a class is found once per line.
    #[inline(always)]
    pub fn line<I: Word, const BACKWARD: bool>(
        &mut self,
        cells: &[I],
        first: u32,
        found: impl FnMut(u32, u32, &mut u32),
    ) {
        let mut walk = Walk::<_, BACKWARD> { table: &mut self.marks.table, first, found };
        if size_of::<I>() == 1 && self.classes < SHORTEST_TABLE && cells.len() >= RUN {
            dispatch!(self.context.simd, simd => walk.few_classes(simd, bytemuck::cast_slice(cells)));
        } else {
            walk.any_classes(cells);
        }
    }
}

struct Walk<'a, F, const BACKWARD: bool> {
    table: &'a mut [u32],
    first: u32,
    found: F,
}

impl<F: FnMut(u32, u32, &mut u32), const BACKWARD: bool> Walk<'_, F, BACKWARD> {
    /// The `length` cells that start `at` steps into the line.
    #[inline(always)]
    fn part<I>(cells: &[I], at: usize, length: usize) -> &[I] {
        &cells[if BACKWARD { cells.len() - at - length } else { at }..][..length]
    }

    #[inline(always)]
    fn visit(&mut self, id: u32, at: usize) {
        let mark = &mut self.table[id as usize];
        if self.first - at as u32 > *mark {
            (self.found)(id, at as u32, mark);
        }
    }

    /// Looks up a whole run in a vector that tells which classes could still be beaten.
    #[inline(always)]
    fn few_classes<S: Simd>(&mut self, simd: S, cells: &[u8]) {
        let mut wanted = self.wanted(simd, 0);
        for at in (0..cells.len()).step_by(RUN) {
            // The last run overlaps the one before it.
            let start = at.min(cells.len() - RUN);
            let ids = u8x32::from_slice(simd, Self::part(cells, start, RUN));
            let hits = wanted[0].concat_swizzle_dyn(wanted[1], ids).simd_ne(0).to_bitmask() as u32;
            if hits == 0 {
                continue;
            }
            let mut hits = if BACKWARD { hits.reverse_bits() } else { hits } >> (at - start);
            while hits != 0 {
                let at = at + hits.trailing_zeros() as usize;
                self.visit(Self::part(cells, at, 1)[0].into(), at);
                hits &= hits - 1;
            }
            wanted = self.wanted(simd, (at + RUN).min(cells.len() - 1));
        }
    }

    /// A byte per class that is not 0 if a cell `at` steps in would beat its mark.
    #[inline(always)]
    fn wanted<S: Simd>(&self, simd: S, at: usize) -> [u8x32<S>; 2] {
        let mut bytes = [0; SHORTEST_TABLE];
        for (byte, &mark) in bytes.iter_mut().zip(&self.table[..SHORTEST_TABLE]) {
            *byte = u8::from(self.first - at as u32 > mark);
        }
        [u8x32::from_slice(simd, &bytes[..32]), u8x32::from_slice(simd, &bytes[32..])]
    }

    /// Notes the hits of a run without branching, since among many classes they come at random.
    #[inline(always)]
    fn any_classes<I: Word>(&mut self, cells: &[I]) {
        for at in (0..cells.len()).step_by(RUN) {
            let run = Self::part(cells, at, RUN.min(cells.len() - at));
            let worth = self.first - at as u32;
            let mut hits = match <&[I; RUN]>::try_from(run) {
                Ok(run) if is_flat(run) => 1,
                Ok(run) => self.hits(run, worth),
                Err(_) => self.hits(run, worth),
            };
            while hits != 0 {
                let step = hits.trailing_zeros() as usize;
                self.visit(Self::part(run, step, 1)[0].into(), at + step);
                hits &= hits - 1;
            }
        }
    }

    /// A bit for each cell, in the order of the walk, whose class has a mark below `worth`.
    #[inline(always)]
    fn hits<I: Word>(&self, run: &[I], worth: u32) -> u32 {
        let add = |hits: u32, id: &I| 2 * hits + u32::from(self.table[id.index()] < worth);
        if BACKWARD { run.iter().fold(0, add) } else { run.iter().rfold(0, add) }
    }
}
