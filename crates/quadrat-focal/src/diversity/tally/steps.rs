//! Few classes in any window, on a map with large patches.

use quadrat_core::Result;

use super::lines::{FirstWindow, Groups, Lines};
use super::task::{Counter, Task};
use crate::raster::word::Word;
use crate::window::padded_rows::{Changes, Footprint, PaddedRows};

/// The cost follows the changes of class under the window's two ends.
///
/// From one cell to the next, a window gains and loses a cell in each row. That difference itself changes
/// only where one of those rows changes class, so a group's line has its second differences.
pub struct Steps<'a> {
    /// Narrow, so that they stay in the first-level cache.
    lines: Lines<i16>,
    changes: &'a Changes,
    first: FirstWindow<'a>,
}

impl<'a> Steps<'a> {
    /// Each row changes a second difference by at most 2.
    pub const MOST_ROWS: usize = i16::MAX as usize / 2;

    pub fn new(groups: &'a Groups, changes: &'a Changes, task: &Task<'_>) -> Self {
        Self { lines: Lines::new(groups, task.patch.width), changes, first: FirstWindow::new(groups) }
    }
}

impl Counter for Steps<'_> {
    #[inline(always)]
    fn row<I: Word>(
        &mut self,
        padded: PaddedRows<'_, I>,
        task: &Task<'_>,
        footprints: [&Footprint; 2],
        counts: &mut [u32],
        mut visit: impl FnMut(u32, &[u32]),
    ) -> Result<()> {
        let Self { lines, changes, first } = self;
        let first = first.next(padded, task, footprints)?;
        let steps = counts.len() as isize - 1;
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
        for ((id, line), mut running) in lines.of_groups().zip(first.iter().copied()) {
            let mut difference = 0;
            if running == 0 && line.iter().fold(0, |any, second| any | second) == 0 {
                continue;
            }
            for (count, &second) in counts.iter_mut().zip(&*line) {
                *count = running;
                difference += i32::from(second);
                running = running.wrapping_add_signed(difference);
            }
            line.fill(0);
            visit(id, counts);
        }
        Ok(())
    }
}
