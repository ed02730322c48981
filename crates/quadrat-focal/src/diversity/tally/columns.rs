//! Few classes in rectangles.

use std::ops::Range;

use quadrat_core::Result;

use super::lines::{Groups, Lines};
use super::task::{Counter, Task};
use crate::raster::word::Word;
use crate::window::padded_rows::{Footprint, PaddedRows};

/// The cost does not depend on the window's size: a group's line has its cells in each column.
pub struct Columns {
    lines: Lines<u32>,
    /// The places in the source's rows that the lines cover.
    places: Range<usize>,
}

impl Columns {
    pub fn new(groups: &Groups, places: Range<usize>) -> Self {
        Self { lines: Lines::new(groups, places.len()), places }
    }
}

impl Counter for Columns {
    #[inline(always)]
    fn row<I: Word>(
        &mut self,
        padded: PaddedRows<'_, I>,
        task: &Task<'_>,
        [old, new]: [&Footprint; 2],
        counts: &mut [u32],
        mut visit: impl FnMut(u32, &[u32]),
    ) -> Result<()> {
        let Self { lines, places } = self;
        let starts = &lines.starts[..];
        let numbers = &mut lines.numbers[..];
        for (y, change) in old.rows_changed_in(new) {
            task.cancel.check()?;
            for (at, id) in padded.row(y)[places.clone()].iter().enumerate() {
                numbers[starts[id.index()] as usize + at].add(change);
            }
        }
        let span = padded.span(task.patch.x, new.halves.first().copied().unwrap_or(0));
        let steps = counts.len() as isize - 1;
        // Which columns come into which window, and which go. The first window is the sum of its span.
        let parts = |columns: Range<isize>| {
            let in_lines = |part: Range<usize>| part.start - places.start..part.end - places.start;
            padded.covered(columns).map(|(step, part)| (step, in_lines(part))).collect::<Vec<_>>()
        };
        let [first, coming, going] =
            [span.clone(), span.end..span.end + steps, span.start..span.start + steps].map(parts);
        for (id, line) in lines.of_groups() {
            if line.iter().fold(0, |any, count| any | count) == 0 {
                continue;
            }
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
            for count in &mut *counts {
                running = running.wrapping_add(*count);
                *count = running;
            }
            visit(id, counts);
        }
        Ok(())
    }
}
