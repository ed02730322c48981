//! Painting the cells that lie under one end of some lines of the windows.

use std::ops::Range;

use fearless_simd::{Simd, prelude::*, u8x32};

use super::carry_save::BUNDLE;
use super::prefetch::prefetch;
use super::terms::{Shear, Terms};
use super::{BITS, STRIP};
use crate::diversity::tally::lines::Groups;
use crate::raster::word::Word;
use crate::window::padded_rows::{Footprint, PaddedRows};

/// The bytes of the widest vector.
pub const VECTOR: usize = 64;
/// The rows of the raster that are painted at a time. Their count fits a byte.
pub const LINES: usize = 15 * BUNDLE;
/// Fewer are, if they take more bytes than this.
const MOST_PAINTED: usize = 160 << 10;
/// So far ahead of the line that is painted, cells are asked for.
const LINES_AHEAD: usize = 6;
/// The cells that are looked up together, in a table of twice as many.
const RUN: usize = 32;

/// Up to eight groups, and the byte that each id is painted as.
pub struct Palette {
    /// Counted from 0.
    pub groups: Range<usize>,
    bytes: Vec<u8>,
}

impl Palette {
    pub fn new(all: &Groups, first: usize) -> Self {
        let bit = |number: &u32| 1u8.checked_shl(number.wrapping_sub(1 + first as u32)).unwrap_or(0);
        let mut bytes: Vec<_> = all.numbers.iter().map(bit).collect();
        bytes.resize(bytes.len().max(2 * RUN), 0);
        Self { groups: first..all.ids.len().min(first + BITS), bytes }
    }

    /// Sets the bits of some cells, `shift` places higher than the palette has them.
    #[inline(always)]
    fn paint<S: Simd, I: Word>(&self, simd: S, ids: &[I], shift: u32, bytes: &mut [u8]) {
        let mut done = 0;
        if size_of::<I>() == 1 && self.bytes.len() == 2 * RUN {
            let low = u8x32::from_slice(simd, &self.bytes[..RUN]) << shift;
            let high = u8x32::from_slice(simd, &self.bytes[RUN..]) << shift;
            for (ids, bytes) in bytemuck::cast_slice(ids).chunks_exact(RUN).zip(bytes.chunks_exact_mut(RUN)) {
                let bits = low.concat_swizzle_dyn(high, u8x32::from_slice(simd, ids));
                (bits | u8x32::from_slice(simd, bytes)).store_slice(bytes);
            }
            done = ids.len() / RUN * RUN;
        }
        bytes[done..].iter_mut().zip(&ids[done..]).for_each(|(byte, id)| *byte |= self.bytes[id.index()] << shift);
    }
}

/// A row of the raster, as it lies under the patch's first column once the rows are sheared.
struct Line {
    y: usize,
    /// The leftmost end that any of the footprints has in it, and how much further right the others may be.
    first: isize,
    spread: usize,
    /// Where it starts among the bytes.
    start: usize,
}

#[derive(Default)]
pub struct Ends {
    /// A strip of zeros, and then a stretch of each line.
    pub bytes: Vec<u8>,
    lines: Vec<Line>,
    pub shear: Shear,
    /// Where the ends of each footprint start among the bytes.
    pub terms: Terms,
}

impl Ends {
    /// The memory that it takes for windows that reach this many columns.
    pub fn most_bytes(half: usize) -> usize {
        2 * (MOST_PAINTED + half + STRIP)
    }

    /// Makes room for the first few of some lines, and gives the first that is left. `end_of` turns a half width into
    /// the column of an end.
    #[inline(always)]
    pub fn lay_out(&mut self, lines: Range<usize>, footprints: &[Footprint], end_of: impl Fn(usize) -> isize) -> usize {
        let lines = lines.start..lines.end.min(lines.start + LINES);
        let shear = Shear::best(lines.clone(), footprints, &end_of);
        let sheared_end = |row: usize, half: usize| end_of(half) - shear.of_row(row) as isize;
        let (mut least, mut most) = ([isize::MAX; LINES], [isize::MIN; LINES]);
        for (row, footprint) in footprints.iter().enumerate() {
            let (at, halves) = footprint.within(lines.clone());
            for ((least, most), &half) in least[at..].iter_mut().zip(&mut most[at..]).zip(halves) {
                *least = sheared_end(row, half).min(*least);
                *most = sheared_end(row, half).max(*most);
            }
        }
        self.shear = shear;
        self.lines.clear();
        let mut start = STRIP;
        for ((y, least), most) in lines.clone().zip(least).zip(most) {
            let (first, spread) = if least <= most { (least, least.abs_diff(most)) } else { (0, 0) };
            self.lines.push(Line { y, first, spread, start });
            start += (spread + STRIP).next_multiple_of(RUN);
            if start > MOST_PAINTED {
                break;
            }
        }
        self.bytes.resize(start, 0);
        let lines = lines.start..lines.start + self.lines.len();
        let mut origins = [0; LINES];
        origins.iter_mut().zip(&self.lines).for_each(|(origin, line)| *origin = line.start as isize - line.first);
        self.terms.clear();
        let mut before = [0; LINES];
        for (row, footprint) in footprints.iter().enumerate() {
            let (at, halves) = footprint.within(lines.clone());
            let mut places = [0; LINES];
            for ((place, origin), &half) in places[at..].iter_mut().zip(&origins[at..]).zip(halves) {
                *place = (origin + sheared_end(row, half)) as u32;
            }
            self.terms.push(&before[..lines.len()], &places[..lines.len()]);
            before = places;
        }
        lines.end
    }

    /// Paints the cells for some strips, each given as its first sheared column and its lowest bit. Gives the columns
    /// of a strip, in whole vectors, outside which all ends are beyond the raster.
    #[inline(always)]
    pub fn paint<S: Simd, I: Word>(
        &mut self,
        (simd, padded): (S, PaddedRows<'_, I>),
        palette: &Palette,
        strips: impl Iterator<Item = (usize, u32)> + Clone,
        width: usize,
    ) -> Range<usize> {
        let mut left = width;
        let mut right = 0;
        for (number, line) in self.lines.iter().enumerate() {
            if let Some(later) = self.lines.get(number + LINES_AHEAD) {
                for (column, _) in strips.clone() {
                    let first = later.first + column as isize;
                    let stretches = padded.stretches(later.y, first..first + (later.spread + width) as isize);
                    stretches.for_each(|(_, ids)| prefetch(simd, ids));
                }
            }
            let bytes = &mut self.bytes[line.start..][..(line.spread + width).next_multiple_of(RUN)];
            bytes.fill(0);
            for (column, shift) in strips.clone() {
                let first = line.first + column as isize;
                for (at, ids) in padded.stretches(line.y, first..first + bytes.len() as isize) {
                    palette.paint(simd, ids, shift, &mut bytes[at..]);
                    left = left.min(at.saturating_sub(line.spread));
                    right = right.max(at + ids.len());
                }
            }
        }
        left / VECTOR * VECTOR..right.next_multiple_of(VECTOR).min(width)
    }
}
