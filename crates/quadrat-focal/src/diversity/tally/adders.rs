//! Few classes in any window, at a cost that follows its height and not the map.
//!
//! From one cell to the next, a window gains a cell at the right end of each of its rows, and loses one at the left.
//! A cell is painted as a byte with a bit for each of eight groups of classes, and carry-save adders count the bits
//! under those ends. So one vector operation serves eight groups in as many windows as it has bytes.

use std::ops::Range;

use fearless_simd::{Simd, dispatch, prelude::*, u8x32};
use quadrat_core::Result;

use super::lines::{FirstWindow, Groups, Totals, stride};
use super::task::{Counter, Task};
use crate::diversity::metric::Sums;
use crate::raster::word::Word;
use crate::window::padded_rows::{Footprint, PaddedRows};

pub const GROUPS_PER_PLANE: usize = 8;
/// The rows of the patch that share one painting of the cells under their ends.
const MOST_ROWS_AT_ONCE: usize = 32;
/// The columns of the patch that do.
const STRIP: usize = 512;
/// The bytes of the widest vector.
const VECTOR: usize = 64;
/// The ends that are added together in registers.
const BUNDLE: usize = 16;
/// The rows of the raster that are painted at a time. Their count fits a byte.
const LINES: usize = 15 * BUNDLE;
/// Fewer are, if they take more bytes than this.
const MOST_PAINTED: usize = 1 << 17;

pub struct Adders<'a> {
    groups: &'a Groups,
    rows_at_once: usize,
    /// For each prepared row, a line for each group: the count in the next window less that in this one.
    differences: Vec<i16>,
    stride: usize,
    next_row: usize,
    ends: Ends,
    first: FirstWindow<'a>,
    totals: Totals,
}

impl<'a> Adders<'a> {
    /// Each row changes a difference by at most 1.
    pub const MOST_ROWS: usize = i16::MAX as usize;

    /// How many rows of a patch can be prepared within its memory, if its windows have this many rows.
    pub fn rows_that_fit(groups: &Groups, window_rows: usize, task: &Task<'_>) -> usize {
        let fixed = 2 * (MOST_PAINTED + task.reach.window.rx) + 5 * groups.numbers.len();
        let per_row =
            groups.ids.len() * stride(task.patch.width) * size_of::<i16>() + (window_rows + LINES) * size_of::<usize>();
        (task.bytes.saturating_sub(fixed) / per_row).min(MOST_ROWS_AT_ONCE)
    }

    pub fn new(groups: &'a Groups, rows_at_once: usize, task: &Task<'_>) -> Self {
        Self {
            groups,
            rows_at_once,
            differences: Vec::new(),
            stride: stride(task.patch.width),
            next_row: 0,
            ends: Ends::default(),
            first: FirstWindow::new(groups),
            totals: Totals::new(task.patch.width),
        }
    }

    /// Adds what the windows in a strip of columns gain and lose of the groups of one plane.
    #[inline(always)]
    fn add_strip<S: Simd, I: Word>(
        &mut self,
        (simd, padded): (S, PaddedRows<'_, I>),
        task: &Task<'_>,
        footprints: &[Footprint],
        (strip, plane): (Range<usize>, &Plane),
    ) -> Result<()> {
        let top = footprints.iter().map(|footprint| footprint.top).min().unwrap_or(0);
        let bottom = footprints.iter().map(|footprint| footprint.rows().end).max().unwrap_or(0);
        let row_length = self.groups.ids.len() * self.stride;
        let mut counts = [[0; STRIP]; GROUPS_PER_PLANE];
        for sign in [1, -1] {
            let end_of = |half| {
                let span = padded.span(task.patch.x + strip.start, half);
                if sign > 0 { span.end } else { span.start }
            };
            let mut lines = top..bottom;
            while !lines.is_empty() {
                task.cancel.check()?;
                self.ends.paint((simd, padded), &mut lines, footprints, end_of, plane);
                for (places, row) in self.ends.places.iter().zip(self.differences.chunks_exact_mut(row_length)) {
                    if places.is_empty() {
                        continue;
                    }
                    count_bits(simd, &self.ends.bytes, places, strip.len(), &mut counts);
                    for (line, counts) in row.chunks_exact_mut(self.stride).skip(plane.first_group).zip(&counts) {
                        for (difference, &count) in line[strip.clone()].iter_mut().zip(counts) {
                            *difference = difference.wrapping_add(sign * i16::from(count));
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

impl Counter for Adders<'_> {
    fn rows_at_once(&self) -> usize {
        self.rows_at_once
    }

    fn prepare<I: Word>(&mut self, padded: PaddedRows<'_, I>, task: &Task<'_>, footprints: &[Footprint]) -> Result<()> {
        let width = task.patch.width;
        self.next_row = 0;
        self.differences.clear();
        self.differences.resize(footprints.len() * self.groups.ids.len() * self.stride, 0);
        for first_group in (0..self.groups.ids.len()).step_by(GROUPS_PER_PLANE) {
            let plane = Plane::new(self.groups, first_group);
            for strip in (0..width).step_by(STRIP).map(|start| start..width.min(start + STRIP)) {
                dispatch!(task.simd, simd => self.add_strip((simd, padded), task, footprints, (strip, &plane)))?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn row<I: Word>(
        &mut self,
        padded: PaddedRows<'_, I>,
        task: &Task<'_>,
        footprints: [&Footprint; 2],
        sums: &mut [Sums],
    ) -> Result<()> {
        let first = self.first.next(padded, task, footprints)?;
        let lines = self.differences.chunks_exact(self.stride).skip(self.next_row * first.len());
        for ((&id, mut running), line) in self.groups.ids.iter().zip(first.iter().copied()).zip(lines) {
            if running == 0 && line.iter().fold(0, |any, difference| any | difference) == 0 {
                continue;
            }
            for (count, &difference) in self.totals.counts.iter_mut().zip(line) {
                *count = running;
                running = running.wrapping_add_signed(difference.into());
            }
            self.totals.add(id, task);
        }
        self.totals.drain(task, sums);
        self.next_row += 1;
        Ok(())
    }
}

/// Eight groups, and the byte that each id is painted as.
struct Plane {
    first_group: usize,
    bytes: Vec<u8>,
    /// Whether two vectors hold all of them.
    is_short: bool,
}

impl Plane {
    fn new(groups: &Groups, first_group: usize) -> Self {
        let bit = |number: &u32| 1u8.checked_shl(number.wrapping_sub(1 + first_group as u32)).unwrap_or(0);
        let mut bytes: Vec<_> = groups.numbers.iter().map(bit).collect();
        bytes.resize(bytes.len().max(64), 0);
        Self { first_group, is_short: bytes.len() == 64, bytes }
    }

    #[inline(always)]
    fn paint<S: Simd, I: Word>(&self, simd: S, ids: &[I], bytes: &mut [u8]) {
        let mut done = 0;
        if size_of::<I>() == 1 && self.is_short {
            let [low, high] = [0, 32].map(|start| u8x32::from_slice(simd, &self.bytes[start..][..32]));
            for (ids, bytes) in bytemuck::cast_slice(ids).chunks_exact(32).zip(bytes.chunks_exact_mut(32)) {
                low.concat_swizzle_dyn(high, u8x32::from_slice(simd, ids)).store_slice(bytes);
            }
            done = ids.len() / 32 * 32;
        }
        bytes[done..].iter_mut().zip(&ids[done..]).for_each(|(byte, id)| *byte = self.bytes[id.index()]);
    }
}

/// The painted cells under one end of some lines of the windows in a strip.
#[derive(Default)]
struct Ends {
    /// A strip of zeros, and then a stretch of each line.
    bytes: Vec<u8>,
    /// For each footprint, where in those each of its ends starts. Ends beyond the raster are left out.
    places: Vec<Vec<u32>>,
}

impl Ends {
    /// Paints the next of the `lines`. `end_of` gives the column of an end of the strip's first window.
    #[inline(always)]
    fn paint<S: Simd, I: Word>(
        &mut self,
        (simd, padded): (S, PaddedRows<'_, I>),
        lines: &mut Range<usize>,
        footprints: &[Footprint],
        end_of: impl Fn(usize) -> isize,
        plane: &Plane,
    ) {
        self.bytes.clear();
        self.bytes.resize(STRIP, 0);
        self.places.resize(footprints.len(), Vec::new());
        self.places.iter_mut().for_each(Vec::clear);
        for y in lines.by_ref().take(LINES) {
            let halves = footprints.iter().filter_map(|footprint| footprint.half(y));
            let (least, most) = halves.fold((usize::MAX, 0), |(least, most), half| (least.min(half), most.max(half)));
            let ends = [least.min(most), most].map(&end_of);
            let first = ends[0].min(ends[1]);
            let length = (ends[0].abs_diff(ends[1]) + STRIP).next_multiple_of(VECTOR);
            let start = self.bytes.len();
            for (at, ids) in padded.stretches(y, first..first + length as isize) {
                self.bytes.resize(start + length, 0);
                plane.paint(simd, ids, &mut self.bytes[start + at..]);
            }
            for (footprint, places) in footprints.iter().zip(&mut self.places).filter(|_| self.bytes.len() > start) {
                places.extend(footprint.half(y).map(|half| (start + end_of(half).abs_diff(first)) as u32));
            }
            if self.bytes.len() > MOST_PAINTED {
                break;
            }
        }
        self.places.iter_mut().for_each(|places| places.resize(places.len().next_multiple_of(BUNDLE), 0));
    }
}

/// For each bit and each of `width` columns, counts the `places` from which the byte so far on has that bit.
#[inline(always)]
fn count_bits<S: Simd>(simd: S, bytes: &[u8], places: &[u32], width: usize, counts: &mut [[u8; STRIP]; 8]) {
    let lanes = S::u8s::LEN;
    for x in (0..width).step_by(lanes) {
        let bytes = &bytes[x..];
        // Each holds one binary digit of every count.
        let mut digits = [S::u8s::splat(simd, 0); 8];
        for places in places.as_chunks::<BUNDLE>().0 {
            let mut carries = [digits[0]; BUNDLE];
            for (carry, &place) in carries.iter_mut().zip(places) {
                *carry = S::u8s::from_slice(simd, &bytes[place as usize..place as usize + lanes]);
            }
            for (digit, pairs) in digits.iter_mut().zip([8, 4, 2, 1]) {
                for pair in 0..pairs {
                    let (one, other) = (carries[2 * pair], carries[2 * pair + 1]);
                    let odd = one ^ other;
                    carries[pair] = (one & other) | (odd & *digit);
                    *digit ^= odd;
                }
            }
            for digit in &mut digits[4..] {
                (*digit, carries[0]) = (*digit ^ carries[0], *digit & carries[0]);
            }
        }
        // Transposing each byte's eight digits by its eight bits leaves a count in each byte.
        for (shift, mask) in [(4, 0x0f), (2, 0x33), (1, 0x55)] {
            for pair in 0..4 {
                let low = pair / shift * 2 * shift + pair % shift;
                let swapped = ((digits[low] >> shift as u32) ^ digits[low + shift]) & mask;
                digits[low + shift] ^= swapped;
                digits[low] ^= swapped << shift as u32;
            }
        }
        for (counts, digit) in counts.iter_mut().zip(digits) {
            digit.store_slice(&mut counts[x..x + lanes]);
        }
    }
}
