//! Rows of ids that go on beyond the raster's sides: with no class, or around the Earth.

use std::ops::Range;

use quadrat_core::{Cancel, Result};
use rayon::prelude::*;

use crate::Rect;
use crate::raster::word::{Word, flags_as_bits};
use crate::richness::Source;

/// The window of the cells of one row.
#[derive(Clone, Default)]
pub struct Footprint {
    /// Its first row.
    pub top: usize,
    /// The columns that it reaches to either side, in each of its rows.
    pub halves: Vec<usize>,
}

impl Footprint {
    pub fn rows(&self) -> Range<usize> {
        self.top..self.top + self.halves.len()
    }

    pub fn lines(&self) -> impl Iterator<Item = (usize, usize)> {
        (self.top..).zip(self.halves.iter().copied())
    }

    /// The rows that go (-1) or come (1) when it turns into another footprint.
    #[inline(always)]
    pub fn rows_changed_in(&self, new: &Self) -> impl Iterator<Item = (usize, i32)> + use<> {
        let only_in = |(rows, others, change): (Range<usize>, Range<usize>, i32)| {
            (rows.start..rows.end.min(others.start))
                .chain(rows.start.max(others.end)..rows.end)
                .map(move |y| (y, change))
        };
        [(self.rows(), new.rows(), -1), (new.rows(), self.rows(), 1)].into_iter().flat_map(only_in)
    }

    /// Its half widths in some rows, and the place among those rows of the first.
    #[inline(always)]
    pub fn within(&self, rows: Range<usize>) -> (usize, &[usize]) {
        let [start, end] = [rows.start, rows.end].map(|row| row.saturating_sub(self.top).min(self.halves.len()));
        (self.top.clamp(rows.start, rows.end) - rows.start, &self.halves[start..end])
    }

    #[inline(always)]
    pub fn half(&self, row: usize) -> Option<usize> {
        self.halves.get(row.checked_sub(self.top)?).copied()
    }
}

/// For each row of a source, a bit for each cell that differs from the one before it. Empty if none does.
#[derive(Default)]
pub struct Changes(Vec<Vec<u64>>);

impl Changes {
    pub fn of<I: Word>(source: &Source<'_, I>, differ: impl Fn(I, I) -> bool + Sync) -> Self {
        let row = |cells: &&[I]| {
            let word = |first: usize| {
                let (start, end) = (first.max(1), cells.len().min(first + 64));
                let mut flags = [0u8; 64];
                for ((flag, &before), &cell) in
                    flags[start - first..].iter_mut().zip(&cells[start - 1..]).zip(&cells[start..end])
                {
                    *flag = differ(before, cell).into();
                }
                flags_as_bits(&flags)
            };
            let words: Vec<_> = (0..cells.len()).step_by(64).map(word).collect();
            if words.iter().all(|&word| word == 0) { Vec::new() } else { words }
        };
        Self(source.rows.par_iter().map(row).collect())
    }

    /// About the share of the cells in `rect` that are marked.
    pub fn share<I>(&self, source: &Source<'_, I>, rect: Rect) -> f64 {
        const SAMPLED_ROWS: usize = 16;
        let words = (rect.x - source.rect.x) / 64..(rect.right() - source.rect.x).div_ceil(64);
        let rows = rect.rows().step_by(rect.height.div_ceil(SAMPLED_ROWS));
        let sample = rows.clone().filter_map(|y| self.0.get(y - source.rect.y)?.get(words.clone())).flatten();
        sample.map(|word| f64::from(word.count_ones())).sum::<f64>() / (64 * words.len() * rows.len()) as f64
    }
}

/// What the ids of a source stand for. A pair of neighbours is in a window only if both its cells are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Counted {
    Cells,
    /// Each cell and the next in its row.
    PairsInRows,
    /// Each cell and the next in its column.
    PairsInColumns,
}

pub struct PaddedRows<'a, I> {
    pub source: &'a Source<'a, I>,
    /// The source then has whole rows.
    pub wraps: bool,
    pub counted: Counted,
}

impl<I> Clone for PaddedRows<'_, I> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<I> Copy for PaddedRows<'_, I> {}

impl<'a, I: Word> PaddedRows<'a, I> {
    /// The columns of a window's row. Going around the Earth, it holds no cell twice.
    #[inline(always)]
    pub fn span(&self, x: usize, half: usize) -> Range<isize> {
        let width = self.source.rect.width;
        let (left, right) = if self.wraps { (half.min((width - 1) / 2), half.min(width / 2)) } else { (half, half) };
        let is_ring = self.wraps && left + right + 1 == width;
        let past_right = usize::from(self.counted != Counted::PairsInRows || is_ring);
        x as isize - left as isize..(x + right + past_right) as isize
    }

    /// Turns the footprint of a window's cells into that of what is counted.
    pub fn fit(&self, Footprint { halves, .. }: &mut Footprint) {
        if self.counted == Counted::PairsInColumns {
            (1..halves.len()).for_each(|below| halves[below - 1] = halves[below - 1].min(halves[below]));
            halves.pop();
        }
    }

    /// Where in a row of the source a column is. It is less than a width beyond the sides.
    #[inline(always)]
    pub fn place(&self, column: isize) -> Option<usize> {
        let at = column - self.source.rect.x as isize;
        let width = self.source.rect.width as isize;
        match (0..width).contains(&at) {
            true => Some(at as usize),
            false => self.wraps.then(|| (at - width * at.signum()) as usize),
        }
    }

    #[inline(always)]
    pub fn row(&self, y: usize) -> &'a [I] {
        self.source.rows[y - self.source.rect.y]
    }

    #[inline(always)]
    pub fn at(&self, y: usize, column: isize) -> I {
        self.place(column).map_or(I::ZERO, |at| self.row(y)[at])
    }

    /// The places in a row that some columns cover, each range with the column of its place 0.
    #[inline(always)]
    pub fn parts(&self, columns: Range<isize>) -> impl Iterator<Item = (isize, Range<usize>)> + use<I> {
        let first = self.source.rect.x as isize;
        let width = self.source.rect.width as isize;
        let turns = if self.wraps { -1..2 } else { 0..1 };
        turns.map(move |turn| {
            let origin = first + turn * width;
            let [start, end] = [columns.start, columns.end.max(columns.start)]
                .map(|column| (column - origin).clamp(0, width) as usize);
            (origin, start..end)
        })
    }

    /// Those that are not empty, each with its place among the columns.
    #[inline(always)]
    pub fn covered(&self, columns: Range<isize>) -> impl Iterator<Item = (usize, Range<usize>)> + use<I> {
        let parts = self.parts(columns.clone()).filter(|(_, places)| !places.is_empty());
        parts.map(move |(origin, places)| ((origin + places.start as isize - columns.start) as usize, places))
    }

    /// The same, as the cells of one row.
    #[inline(always)]
    pub fn stretches(&self, y: usize, columns: Range<isize>) -> impl Iterator<Item = (usize, &'a [I])> + use<'a, I> {
        let row = self.row(y);
        self.covered(columns).map(move |(at, places)| (at, &row[places]))
    }

    /// Copies the cells of a row from the column `start` on.
    #[inline(always)]
    pub fn copy<const N: usize>(&self, y: usize, start: isize, cells: &mut [I; N]) {
        let rest = usize::try_from(start - self.source.rect.x as isize).ok().and_then(|at| self.row(y).get(at..));
        if let Some(whole) = rest.and_then(<[I]>::first_chunk) {
            return *cells = *whole;
        }
        cells.fill(I::ZERO);
        for (at, stretch) in self.stretches(y, start..start + N as isize) {
            cells[at..][..stretch.len()].copy_from_slice(stretch);
        }
    }

    /// Shows each of `columns` whose cell is marked in `changes`, or is at a side, as its place among them,
    /// the id before it and its own.
    #[inline(always)]
    pub fn changes(&self, changes: &Changes, y: usize, columns: Range<isize>, mut visit: impl FnMut(usize, I, I)) {
        let row = self.row(y);
        let words = &changes.0[y - self.source.rect.y];
        let rect = self.source.rect;
        for side in [rect.x as isize, rect.right() as isize].into_iter().filter(|side| columns.contains(side)) {
            visit((side - columns.start) as usize, self.at(y, side - 1), self.at(y, side));
        }
        for (origin, places) in
            self.parts(columns.clone()).filter(|(_, places)| !places.is_empty() && !words.is_empty())
        {
            let shift = origin - columns.start;
            let first = places.start / 64;
            let last = (places.end - 1) / 64;
            for (number, mut word) in (first..).zip(words[first..=last].iter().copied()) {
                word &= if number == first { u64::MAX << (places.start % 64) } else { u64::MAX };
                word &= if number == last { u64::MAX >> (63 - (places.end - 1) % 64) } else { u64::MAX };
                while word != 0 {
                    let at = 64 * number + word.trailing_zeros() as usize;
                    visit(at.wrapping_add_signed(shift), row[at - 1], row[at]);
                    word &= word - 1;
                }
            }
        }
    }

    /// Turns the window at column `x` from one footprint into another: shows the row and the cells that
    /// come (1) or go (-1).
    #[inline(always)]
    pub fn shift(
        &self,
        x: usize,
        [old, new]: [&Footprint; 2],
        cancel: &Cancel,
        mut visit: impl FnMut(usize, &[I], i32),
    ) -> Result<()> {
        let top = if old.halves.is_empty() { new.top } else { old.top.min(new.top) };
        for y in top..old.rows().end.max(new.rows().end) {
            let [before, after] = [old, new].map(|footprint| footprint.half(y));
            if before == after {
                continue;
            }
            let span = |half: Option<usize>| half.map_or(x as isize..x as isize, |half| self.span(x, half));
            let inner = span(before.min(after));
            let outer = span(before.max(after));
            let change = if after > before { 1 } else { -1 };
            for columns in [outer.start..inner.start, inner.end..outer.end] {
                let [start, end] = [columns.start, columns.end].map(|column| column - self.source.rect.x as isize);
                match self.row(y).get(start as usize..end as usize) {
                    Some(cells) => visit(y, cells, change),
                    None => self.stretches(y, columns).for_each(|(_, cells)| visit(y, cells, change)),
                }
            }
            cancel.check()?;
        }
        Ok(())
    }
}
