//! Few classes in any window, at a cost that follows its height and not the map.
//!
//! From one cell to the next, a window gains a cell at the right end of each of its rows, and loses one at the left.
//! A cell is painted as a byte with a bit for each of eight groups of classes, and carry-save adders count the bits
//! under those ends. So one vector operation serves eight groups in as many windows as it has bytes.

mod carry_save;
mod ends;
mod prefetch;
mod terms;

use fearless_simd::{Simd, dispatch, prelude::*};
use quadrat_core::Result;

use super::lines::{FirstWindow, Groups, stride};
use super::task::{Counter, Task};
use crate::raster::word::Word;
use crate::window::padded_rows::{Footprint, PaddedRows};
use carry_save::{Counts, count_bits};
use ends::{Ends, Palette};
use prefetch::prefetch;

const BITS: usize = 8;
/// The rows of the patch that share one painting of the cells under their ends.
const MOST_ROWS_AT_ONCE: usize = 128;
/// Down to this many, fewer do if their differences would take more bytes than this, and so fall out of the cache.
const LEAST_ROWS_AT_ONCE: usize = 64;
const MOST_CACHED: usize = 6 << 20;
/// So far ahead of the row that is added to, differences are asked for.
const ROWS_AHEAD: usize = 2;
/// The columns of the patch that share a painting.
const STRIP: usize = 512;

/// The paintings that each strip needs for this many groups. Fewer than five leave bits for other strips.
pub fn paintings(groups: usize) -> f64 {
    let rest = if groups.is_multiple_of(BITS) { 0 } else { (groups % BITS).next_power_of_two() };
    (groups / BITS) as f64 + rest as f64 / BITS as f64
}

pub struct Adders<'a> {
    groups: &'a Groups,
    /// For each prepared row, a line for each group: the count in the next window less that in this one.
    differences: Vec<i16>,
    stride: usize,
    next_row: usize,
    palettes: Vec<Palette>,
    ends: Ends,
    /// For each prepared row, those of the strip in hand.
    counts: Vec<Counts>,
    first: FirstWindow<'a>,
}

impl<'a> Adders<'a> {
    /// Each row changes a difference by at most 1.
    pub const MOST_ROWS: usize = i16::MAX as usize;

    /// How many rows of a patch can be prepared within its memory, if its windows have this many rows.
    pub fn rows_that_fit(groups: &Groups, window_rows: usize, task: &Task<'_>) -> usize {
        let fixed =
            Ends::most_bytes(task.reach.window.rx) + (4 + groups.ids.len().div_ceil(BITS)) * groups.numbers.len();
        let differences = groups.ids.len() * stride(task.patch.width) * size_of::<i16>();
        let per_row = differences + (window_rows + 2 * ends::LINES) * size_of::<usize>() + size_of::<Counts>();
        let best = (MOST_CACHED / differences.max(1)).clamp(LEAST_ROWS_AT_ONCE, MOST_ROWS_AT_ONCE);
        (task.bytes.saturating_sub(fixed) / per_row).min(best)
    }

    pub fn new(groups: &'a Groups, task: &Task<'_>) -> Self {
        Self {
            groups,
            differences: Vec::new(),
            stride: stride(task.patch.width),
            next_row: 0,
            palettes: (0..groups.ids.len()).step_by(BITS).map(|first| Palette::new(groups, first)).collect(),
            ends: Ends::default(),
            counts: Vec::new(),
            first: FirstWindow::new(groups),
        }
    }

    /// Adds the cells under the ends that have been laid out to the differences, or subtracts them.
    #[inline(always)]
    fn add_ends<S: Simd, I: Word>(
        &mut self,
        simd: S,
        padded: PaddedRows<'_, I>,
        task: &Task<'_>,
        is_added: bool,
    ) -> Result<()> {
        let width = task.patch.width;
        let shear = self.ends.shear;
        let sheared_width = width + shear.most();
        let row_length = self.groups.ids.len() * self.stride;
        let ahead = ROWS_AHEAD * row_length;
        for palette in &self.palettes {
            let bits = palette.groups.len().next_power_of_two();
            // Strips of equal width, in whole sets.
            let set = BITS / bits;
            let strip =
                sheared_width.div_ceil(sheared_width.div_ceil(set * STRIP) * set).next_multiple_of(ends::VECTOR);
            for first in (0..sheared_width).step_by(set * strip) {
                task.cancel.check()?;
                let starts = (first..sheared_width).step_by(strip).take(set);
                let painted = self.ends.paint((simd, padded), palette, starts.clone().zip((0..).step_by(bits)), strip);
                if painted.is_empty() {
                    continue;
                }
                // Down a narrow column first, so that the cells under it stay in the first-level cache.
                for x in painted.clone().step_by(S::u8s::LEN) {
                    count_bits(simd, &self.ends.bytes, &self.ends.terms, x, &mut self.counts);
                }
                for (number, Counts(counts)) in self.counts.iter().enumerate() {
                    let shift = shear.of_row(number);
                    for (start, counts) in starts.clone().zip(counts.chunks(bits)) {
                        let [left, right] =
                            [painted.start, painted.end].map(|side| (start + side).saturating_sub(shift).min(width));
                        let skipped = shift.saturating_sub(start).clamp(painted.start, painted.end);
                        for (group, counts) in palette.groups.clone().zip(counts) {
                            let line = &mut self.differences[number * row_length + group * self.stride..];
                            prefetch(simd, line.get(ahead + left..ahead + right).unwrap_or_default());
                            add_counts(&mut line[left..right], &counts[skipped..], is_added);
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn add_counts(differences: &mut [i16], counts: &[u8], is_added: bool) {
    let sign = if is_added { 1 } else { -1 };
    for (difference, &count) in differences.iter_mut().zip(counts) {
        *difference = difference.wrapping_add(sign * i16::from(count));
    }
}

impl Adders<'_> {
    /// Takes the footprints of the rows that follow.
    pub fn prepare<I: Word>(
        &mut self,
        padded: PaddedRows<'_, I>,
        task: &Task<'_>,
        footprints: &[Footprint],
    ) -> Result<()> {
        self.next_row = 0;
        self.counts.resize(footprints.len(), Counts::NONE);
        self.differences.clear();
        self.differences.resize(footprints.len() * self.groups.ids.len() * self.stride, 0);
        let top = footprints.iter().map(|footprint| footprint.top).min().unwrap_or(0);
        let bottom = footprints.iter().map(|footprint| footprint.rows().end).max().unwrap_or(0);
        for is_added in [true, false] {
            let end_of = |half| {
                let span = padded.span(task.patch.x, half);
                if is_added { span.end } else { span.start }
            };
            let mut lines = top..bottom;
            while !lines.is_empty() {
                dispatch!(task.simd, simd => {
                    lines.start = self.ends.lay_out(lines.clone(), footprints, end_of);
                    self.add_ends(simd, padded, task, is_added)
                })?;
            }
        }
        Ok(())
    }
}

impl Counter for Adders<'_> {
    #[inline(always)]
    fn row<I: Word>(
        &mut self,
        padded: PaddedRows<'_, I>,
        task: &Task<'_>,
        footprints: [&Footprint; 2],
        counts: &mut [u32],
        mut visit: impl FnMut(u32, &[u32]),
    ) -> Result<()> {
        let first = self.first.next(padded, task, footprints)?;
        let lines = self.differences.chunks_exact(self.stride).skip(self.next_row * first.len());
        for ((&id, mut running), line) in self.groups.ids.iter().zip(first.iter().copied()).zip(lines) {
            if running == 0 && line.iter().fold(0, |any, difference| any | difference) == 0 {
                continue;
            }
            for (count, &difference) in counts.iter_mut().zip(line) {
                *count = running;
                running = running.wrapping_add_signed(difference.into());
            }
            visit(id, counts);
        }
        self.next_row += 1;
        Ok(())
    }
}
