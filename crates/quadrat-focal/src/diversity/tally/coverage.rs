//! How much of each window has a class, at a cost that follows the borders of nodata.

use quadrat_core::Result;

use super::task::Task;
use crate::raster::word::Word;
use crate::window::padded_rows::{Changes, Footprint, PaddedRows};

/// Sums a whole-number weight for each row over the cells with a class.
#[derive(Default)]
pub struct Coverage {
    /// For the row's first cell.
    first: i64,
    pub sums: Vec<i64>,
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
        let valid = |id: I| i64::from(id != I::ZERO);
        let steps = task.patch.width as isize - 1;
        padded.shift(task.patch.x, footprints, task.cancel, |y, cells, change| {
            self.first += i64::from(change) * weight(y) * cells.iter().map(|&id| valid(id)).sum::<i64>();
        })?;
        self.sums.clear();
        self.sums.resize(task.patch.width, 0);
        for (y, half) in footprints[1].lines().filter(|_| steps > 0) {
            let span = padded.span(task.patch.x, half);
            for (start, weight) in [(span.end, weight(y)), (span.start, -weight(y))] {
                self.sums[0] += weight * valid(padded.at(y, start));
                padded.changes(borders, y, start + 1..start + steps, |at, before, after| {
                    self.sums[at + 1] += weight * (valid(after) - valid(before));
                });
            }
        }
        integrate(self.first, &mut self.sums);
        Ok(())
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
