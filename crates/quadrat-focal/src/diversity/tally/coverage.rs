//! How much of each window has a class, at a cost that follows the borders of nodata unless those are many.

use fearless_simd::dispatch;
use quadrat_core::Result;

use super::task::Task;
use crate::raster::word::Word;
use crate::window::padded_rows::{Changes, Footprint, PaddedRows};

/// If a larger share of the cells is at a border, vectors add all cells sooner than the borders are visited.
const MOST_AT_BORDERS: f64 = 0.04;

/// At each step to the right, a window gains a cell at one end of each of its rows, and loses one at the other.
struct RowEnd {
    y: usize,
    /// The column of that cell at the first step.
    start: isize,
    /// Negative where cells are lost.
    weight: i64,
}

/// Sums a whole-number weight for each row over the cells with a class.
#[derive(Default)]
pub struct Coverage {
    /// For the row's first cell.
    first: i64,
    /// Settled at the first row.
    is_speckled: Option<bool>,
    ends: Vec<RowEnd>,
    pub sums: Vec<i64>,
}

#[inline(always)]
fn valid<I: Word>(id: I) -> i64 {
    i64::from(id != I::ZERO)
}

/// Replaces second differences by the values that start at `first`.
fn integrate(first: i64, values: &mut [i64]) {
    let mut value = first;
    let mut difference = 0;
    for place in values {
        difference += std::mem::replace(place, value);
        value += difference;
    }
}

impl Coverage {
    /// Moves to the next row. `borders` marks where a cell with a class is beside one without.
    pub fn row<I: Word>(
        &mut self,
        (padded, borders): (PaddedRows<'_, I>, &Changes),
        task: &Task<'_>,
        footprints: [&Footprint; 2],
        weight: impl Fn(usize) -> i64,
    ) -> Result<()> {
        padded.shift(task.patch.x, footprints, task.cancel, |y, cells, change| {
            self.first += i64::from(change) * weight(y) * cells.iter().map(|&id| valid(id)).sum::<i64>();
        })?;
        self.sums.clear();
        self.sums.resize(task.patch.width, 0);
        self.ends.clear();
        for (y, half) in footprints[1].lines().filter(|_| task.patch.width > 1) {
            let span = padded.span(task.patch.x, half);
            let weight = weight(y);
            self.ends.extend([RowEnd { y, start: span.end, weight }, RowEnd { y, start: span.start, weight: -weight }]);
        }
        let has_many_borders = || borders.share(padded.source, task.around(padded).0) > MOST_AT_BORDERS;
        if *self.is_speckled.get_or_insert_with(|| task.forces_adders.unwrap_or_else(has_many_borders)) {
            dispatch!(task.simd, _ => self.add_cells(padded));
        } else {
            self.add_borders(padded, borders);
        }
        Ok(())
    }

    /// Sums the first differences.
    #[inline(always)]
    fn add_cells<I: Word>(&mut self, padded: PaddedRows<'_, I>) {
        let steps = self.sums.len() as isize - 1;
        for &RowEnd { y, start, weight } in &self.ends {
            for (at, cells) in padded.stretches(y, start..start + steps) {
                for (sum, &id) in self.sums[at..].iter_mut().zip(cells) {
                    *sum += weight & -valid(id);
                }
            }
        }
        let mut value = self.first;
        self.sums.iter_mut().for_each(|sum| value += std::mem::replace(sum, value));
    }

    /// Sums the second differences.
    fn add_borders<I: Word>(&mut self, padded: PaddedRows<'_, I>, borders: &Changes) {
        let steps = self.sums.len() as isize - 1;
        for &RowEnd { y, start, weight } in &self.ends {
            self.sums[0] += weight * valid(padded.at(y, start));
            padded.changes(borders, y, start + 1..start + steps, |at, before, after| {
                self.sums[at + 1] += weight * (valid(after) - valid(before));
            });
        }
        integrate(self.first, &mut self.sums);
    }
}

/// The cells in each window of a row, cut at the raster's sides.
pub fn sizes<I: Word>(padded: PaddedRows<'_, I>, task: &Task<'_>, footprint: &Footprint, sizes: &mut Vec<i64>) {
    let rect = padded.source.rect;
    let mut first = 0;
    sizes.clear();
    sizes.resize(task.patch.width, 0);
    for (_, half) in footprint.lines() {
        let span = padded.span(task.patch.x, half);
        first += padded.parts(span.clone()).map(|(_, places)| places.len() as i64).sum::<i64>();
        // A row gains a cell at each step until it meets the right side, and loses one once it has left the left.
        let turns = [(0, 1), (rect.right() as isize - span.end, -1), (rect.x as isize - span.start, -1)];
        for (step, change) in turns.into_iter().filter(|_| !padded.wraps) {
            sizes.get_mut(step.max(0) as usize).into_iter().for_each(|size| *size += change);
        }
    }
    integrate(first, sizes);
}
