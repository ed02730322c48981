//! Few classes: each class in turn gets its counts along a row, and adds them to the row's sums.

use std::ops::Range;

use quadrat_core::Result;

use super::padded_rows::{Changes, Footprint, PaddedRows};
use super::task::{Counter, Task};
use crate::diversity::entropy::ENTROPY;
use crate::diversity::metric::Sums;
use crate::raster::word::Word;

/// A line of numbers for each class of a patch, and one before them for the cells without a class.
struct Lines<T> {
    /// In the order of their codes.
    ids: Vec<u32>,
    /// Where the line of each id starts.
    starts: Vec<u32>,
    stride: usize,
    numbers: Vec<T>,
}

impl<T: Copy + Default> Lines<T> {
    fn new(classes: &[u32], length: usize, task: &Task<'_>) -> Self {
        let codes = &task.legend.codes;
        let mut ids = classes.to_vec();
        ids.sort_unstable_by(|&a, &b| codes[a as usize].total_cmp(&codes[b as usize]));
        let stride = stride(length);
        let mut starts = vec![0; codes.len()];
        ids.iter().zip(1..).for_each(|(&id, line)| starts[id as usize] = line * stride as u32);
        Self { numbers: vec![T::default(); (ids.len() + 1) * stride], ids, starts, stride }
    }

    #[inline(always)]
    fn of_classes(&mut self) -> impl Iterator<Item = (u32, &mut [T])> {
        self.ids.iter().copied().zip(self.numbers.chunks_exact_mut(self.stride).skip(1))
    }
}

/// Lines a power of two apart would crowd each other out of the cache.
pub fn stride(length: usize) -> usize {
    length.next_multiple_of(64) + 32
}

/// A row's [`Sums`], field by field, so that loops over them vectorise.
struct Totals {
    /// Those of the class in hand.
    counts: Vec<u32>,
    narrow: [Vec<u32>; 5],
    wide: [Vec<u64>; 3],
}

impl Totals {
    fn new(width: usize) -> Self {
        Self {
            counts: vec![0; width],
            narrow: [(); 5].map(|()| vec![0; width]),
            wide: [(); 3].map(|()| vec![0; width]),
        }
    }

    /// Classes come in the order of their codes, so the first of several as common stays the majority.
    #[inline(always)]
    fn add(&mut self, id: u32, task: &Task<'_>) {
        let Self { counts, narrow: [cells, classes, chosen, majority, most], wide: [entropy, squares, _] } = self;
        for ((cells, classes), &count) in cells.iter_mut().zip(classes).zip(&*counts) {
            *cells += count;
            *classes += u32::from(count != 0);
        }
        if task.needs.entropy {
            ENTROPY.add_all(counts, entropy);
        }
        if task.needs.squares {
            for (sum, &count) in squares.iter_mut().zip(&*counts) {
                *sum += u64::from(count) * u64::from(count);
            }
        }
        if task.needs.majority {
            for ((majority, most), &count) in majority.iter_mut().zip(most).zip(&*counts) {
                (*majority, *most) = (if count > *most { id } else { *majority }, count.max(*most));
            }
        }
        if task.legend.is_chosen[id as usize] {
            for (sum, &count) in chosen.iter_mut().zip(&*counts) {
                *sum += count;
            }
        }
    }

    /// Hands the sums over, and starts again.
    #[inline(always)]
    fn drain(&mut self, task: &Task<'_>, sums: &mut [Sums]) {
        if task.needs.entropy {
            ENTROPY.add_all(&self.narrow[0], &mut self.wide[2]);
        }
        let [cells, classes, chosen, majority, most] = self.narrow.each_ref().map(|field| &field[..sums.len()]);
        let [entropy, squares, whole] = self.wide.each_ref().map(|field| &field[..sums.len()]);
        for (at, sums) in sums.iter_mut().enumerate() {
            *sums = Sums {
                cells: cells[at],
                classes: classes[at],
                entropy: whole[at].saturating_sub(entropy[at]),
                squares: squares[at],
                majority: (majority[at], most[at]),
                chosen: chosen[at],
            };
        }
        self.narrow.iter_mut().for_each(|field| field.fill(0));
        self.wide.iter_mut().for_each(|field| field.fill(0));
    }
}

/// For rectangles, at a cost that does not depend on their size: a class's line has its cells in each column.
pub struct Columns {
    lines: Lines<u32>,
    /// The places in the source's rows that the lines cover.
    places: Range<usize>,
    totals: Totals,
}

impl Columns {
    pub fn new(classes: &[u32], places: Range<usize>, task: &Task<'_>) -> Self {
        Self { lines: Lines::new(classes, places.len(), task), places, totals: Totals::new(task.patch.width) }
    }
}

impl Counter for Columns {
    #[inline(always)]
    fn row<I: Word>(
        &mut self,
        padded: PaddedRows<'_, I>,
        task: &Task<'_>,
        [old, new]: [&Footprint; 2],
        sums: &mut [Sums],
    ) -> Result<()> {
        let Self { lines, places, totals } = self;
        for (rows, others, change) in [(old.rows(), new.rows(), -1), (new.rows(), old.rows(), 1)] {
            let starts = &lines.starts[..];
            let numbers = &mut lines.numbers[..];
            for y in (rows.start..rows.end.min(others.start)).chain(rows.start.max(others.end)..rows.end) {
                task.cancel.check()?;
                for (at, id) in padded.row(y)[places.clone()].iter().enumerate() {
                    numbers[starts[id.index()] as usize + at].add(change);
                }
            }
        }
        let span = padded.span(task.patch.x, new.halves[0]);
        let steps = sums.len() as isize - 1;
        // Which columns come into which window, and which go. The first window is the sum of its span.
        let parts = |columns: Range<isize>| {
            let parts = padded.parts(columns.clone()).filter(|(_, part)| !part.is_empty());
            let shifted = |(origin, part): (isize, Range<usize>)| {
                (
                    (origin + part.start as isize - columns.start) as usize,
                    part.start - places.start..part.end - places.start,
                )
            };
            parts.map(shifted).collect::<Vec<_>>()
        };
        let [first, coming, going] =
            [span.clone(), span.end..span.end + steps, span.start..span.start + steps].map(parts);
        for (id, line) in lines.of_classes() {
            if line.iter().fold(0, |any, count| any | count) == 0 {
                continue;
            }
            let counts = &mut totals.counts[..];
            counts.fill(0);
            for (step, part) in &coming {
                counts[step + 1..][..part.len()].copy_from_slice(&line[part.clone()]);
            }
            for (step, part) in &going {
                for (count, &gone) in counts[step + 1..].iter_mut().zip(&line[part.clone()]) {
                    *count = count.wrapping_sub(gone);
                }
            }
            let mut running = 0u32;
            for (_, part) in &first {
                running += line[part.clone()].iter().sum::<u32>();
            }
            for count in counts {
                running = running.wrapping_add(*count);
                *count = running;
            }
            totals.add(id, task);
        }
        totals.drain(task, sums);
        Ok(())
    }
}

/// For any window, at a cost that follows the changes of class under its two ends.
///
/// From one cell to the next, a window gains and loses a cell in each row. That difference itself changes
/// only where one of those rows changes class, so a class's line has its second differences.
pub struct Steps<'a> {
    /// Narrow, so that they stay in the first-level cache.
    lines: Lines<i16>,
    changes: &'a Changes,
    /// The window of the row's first cell, by id.
    first: &'a mut [u32],
    totals: Totals,
}

impl<'a> Steps<'a> {
    /// Each row changes a second difference by at most 2.
    pub const MOST_ROWS: usize = i16::MAX as usize / 2;

    pub fn new(classes: &[u32], first: &'a mut [u32], changes: &'a Changes, task: &Task<'_>) -> Self {
        Self {
            lines: Lines::new(classes, task.patch.width, task),
            changes,
            first,
            totals: Totals::new(task.patch.width),
        }
    }
}

impl Counter for Steps<'_> {
    #[inline(always)]
    fn row<I: Word>(
        &mut self,
        padded: PaddedRows<'_, I>,
        task: &Task<'_>,
        footprints: [&Footprint; 2],
        sums: &mut [Sums],
    ) -> Result<()> {
        let Self { lines, changes, first, totals } = self;
        padded.shift(task.patch.x, footprints, task.cancel, |_, cells, change| {
            cells.iter().filter(|&&id| id != I::ZERO).for_each(|id| first[id.index()].add(change));
        })?;
        let steps = sums.len() as isize - 1;
        let starts = &lines.starts[..];
        for (y, half) in footprints[1].lines().filter(|_| steps > 0) {
            task.cancel.check()?;
            let span = padded.span(task.patch.x, half);
            for (start, change) in [(span.end, 1), (span.start, -1)] {
                lines.numbers[starts[padded.at(y, start).index()] as usize] += change;
                let later = &mut lines.numbers[1..];
                padded.changes(
                    changes,
                    y,
                    start + 1..start + steps,
                    #[inline(always)]
                    move |at, before, after| {
                        later[starts[before.index()] as usize + at] -= change;
                        later[starts[after.index()] as usize + at] += change;
                    },
                );
            }
        }
        lines.numbers[..lines.stride].fill(0);
        for (id, line) in lines.of_classes() {
            let mut running = first[id as usize];
            let mut difference = 0;
            if running == 0 && line.iter().fold(0, |any, second| any | second) == 0 {
                continue;
            }
            for (count, &second) in totals.counts.iter_mut().zip(&*line) {
                *count = running;
                difference += i32::from(second);
                running = running.wrapping_add_signed(difference);
            }
            line.fill(0);
            totals.add(id, task);
        }
        totals.drain(task, sums);
        Ok(())
    }
}
