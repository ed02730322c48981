//! Many classes, small windows: each class gets a bitmap of the tile's cells that see it.
//!
//! A cell is in the window of another exactly when the other is in its window. So every cell near
//! the tile stamps its own window on the bitmap of its class, and the bitmaps are summed.

use fearless_simd::{Simd, dispatch, prelude::*, u32x8};

use super::context::{Context, grow};
use super::marks::Marks;
use super::{Counts, Source};
use crate::Rect;
use crate::raster::word::Word;
use crate::window::footprint::Window;

/// The side of a tile: one row is one `u32`.
pub const SIDE: usize = 32;
/// The rows in one vector.
pub const GROUP: usize = 8;
/// The bitmaps that one tree of adders sums.
const BATCH: usize = 8;

/// Aligned so that no vector straddles two cache lines.
#[derive(Clone)]
#[repr(align(64))]
struct Bitmap([u32; SIDE]);

#[derive(Default)]
pub struct Scratch {
    /// For each column that can reach the tile, the rows of a window centred there, cut to the
    /// tile's columns and with a tile's height of empty rows above and below.
    stamps: Vec<u32>,
    /// Empty between tiles. The first takes the stamps of cells without a class.
    bitmaps: Vec<Bitmap>,
}

fn stamp_length(window: &Window) -> usize {
    2 * window.ry + 1 + 2 * SIDE
}

/// How many bitmaps a tile may use.
fn most_bitmaps(window: &Window, classes: usize) -> usize {
    let cells = (SIDE + 2 * window.rx).saturating_mul(SIDE + 2 * window.ry);
    1 + classes.min(cells).next_multiple_of(BATCH)
}

/// The memory that a tile among so many `classes` needs.
pub fn bytes(window: &Window, classes: usize) -> usize {
    let stamps = (SIDE + 2 * window.rx).saturating_mul(4 * stamp_length(window));
    stamps.saturating_add(most_bitmaps(window, classes) * size_of::<Bitmap>())
}

impl Scratch {
    /// Makes room for the tiles of a patch with so many `classes`. The window never changes.
    pub fn prepare(&mut self, window: &Window, classes: usize) {
        grow(&mut self.bitmaps, most_bitmaps(window, classes), Bitmap([0; SIDE]));
        if !self.stamps.is_empty() {
            return;
        }
        let length = stamp_length(window);
        grow(&mut self.stamps, (SIDE + 2 * window.rx) * length, 0);
        for (column, stamp) in self.stamps.chunks_mut(length).enumerate() {
            for (row, bits) in stamp[SIDE..length - SIDE].iter_mut().enumerate() {
                let half_width = window.half_width(row.abs_diff(window.ry));
                *bits = (0..SIDE).filter(|x| (x + window.rx).abs_diff(column) <= half_width).map(|x| 1 << x).sum();
            }
        }
    }
}

pub fn count<I: Word, O: Word>(
    context: &Context,
    source: &Source<'_, I>,
    tile: Rect,
    counts: &mut Counts<'_, O>,
    marks: &mut Marks,
    scratch: &mut Scratch,
) {
    let window = &*context.window;
    let base = marks.fresh(source.classes, scratch.bitmaps.len());
    let slots = &mut marks.table;
    slots[0] = base + 1;
    let mut press = Press { scratch, slots, base, used: 1, length: stamp_length(window) };
    dispatch!(context.simd, simd => press.stamp_all(simd, window, source, tile));
    let classes = press.used - 1;
    let bitmaps = &mut scratch.bitmaps[1..][..classes.next_multiple_of(BATCH)];
    let mut digits = [[0; SIDE]; u32::BITS as usize];
    let digits = &mut digits[..(bitmaps.len().max(BATCH).ilog2() + 1) as usize];
    dispatch!(context.simd, simd => sum_and_clear(simd, bitmaps, digits));
    dispatch!(context.simd, _ => write(digits, tile, counts));
}

struct Press<'a> {
    scratch: &'a mut Scratch,
    /// For a class that has a bitmap, `base + 1` plus the bitmap's index.
    slots: &'a mut [u32],
    base: u32,
    used: usize,
    length: usize,
}

impl Press<'_> {
    #[inline(always)]
    fn stamp_all<S: Simd, I: Word>(&mut self, simd: S, window: &Window, source: &Source<'_, I>, tile: Rect) {
        for y in source.around(tile, window).rows() {
            let distance = tile.y.saturating_sub(y).max(y.saturating_sub(tile.bottom() - 1));
            let columns = tile.grown(window.half_width(distance), 0, source.rect).columns();
            // Only the groups of rows that this row's windows reach.
            let first = y.saturating_sub(window.ry + tile.y) / GROUP;
            let last = (y + window.ry - tile.y).min(tile.height - 1) / GROUP;
            let row = first * GROUP;
            let start = (columns.start + window.rx - tile.x) * self.length + SIDE + row + tile.y + window.ry - y;
            let ids = source.row(y, columns);
            match last - first {
                0 => self.stamp_row::<S, I, 1>(simd, ids, start, row),
                1 => self.stamp_row::<S, I, 2>(simd, ids, start, row),
                2 => self.stamp_row::<S, I, 3>(simd, ids, start, row),
                _ => self.stamp_row::<S, I, 4>(simd, ids, start, row),
            }
        }
    }

    #[inline(always)]
    fn stamp_row<S: Simd, I: Word, const GROUPS: usize>(&mut self, simd: S, ids: &[I], mut start: usize, row: usize) {
        let stamps = &self.scratch.stamps[..];
        let bitmaps = &mut self.scratch.bitmaps[..];
        let slots = &mut *self.slots;
        let base = self.base;
        let length = self.length;
        let mut used = self.used as u32;
        let row = row.min(SIDE - GROUPS * GROUP);
        for &id in ids {
            let slot = &mut slots[id.index()];
            if *slot <= base {
                used += 1;
                *slot = base + used;
            }
            let bitmap = &mut bitmaps[(*slot - base - 1) as usize].0[row..][..GROUPS * GROUP];
            let stamp = &stamps[start..start + GROUPS * GROUP];
            for (rows, stamp) in bitmap.chunks_exact_mut(GROUP).zip(stamp.chunks_exact(GROUP)) {
                (u32x8::from_slice(simd, rows) | u32x8::from_slice(simd, stamp)).store_slice(rows);
            }
            start += length;
        }
        self.used = used as usize;
    }
}

/// Adds three bits in every position; returns the carries.
#[inline(always)]
fn add_into<S: Simd>(sum: &mut u32x8<S>, a: u32x8<S>, b: u32x8<S>) -> u32x8<S> {
    let odd = a ^ b;
    let carry = (a & b) | (odd & *sum);
    *sum ^= odd;
    carry
}

/// Sums the bitmaps cell by cell into binary `digits`, of which there are at least four.
#[inline(always)]
fn sum_and_clear<S: Simd>(simd: S, bitmaps: &mut [Bitmap], digits: &mut [[u32; SIDE]]) {
    let (low, high) = digits.split_at_mut(3);
    for row in (0..SIDE).step_by(GROUP) {
        let [mut ones, mut twos, mut fours] = [u32x8::splat(simd, 0); 3];
        for batch in bitmaps.as_chunks_mut::<BATCH>().0 {
            let mut b = [u32x8::splat(simd, 0); BATCH];
            for (bits, bitmap) in b.iter_mut().zip(batch) {
                let rows = &mut bitmap.0[row..][..GROUP];
                *bits = u32x8::from_slice(simd, rows);
                rows.fill(0);
            }
            let two_a = add_into(&mut ones, b[0], b[1]);
            let two_b = add_into(&mut ones, b[2], b[3]);
            let two_c = add_into(&mut ones, b[4], b[5]);
            let two_d = add_into(&mut ones, b[6], b[7]);
            let four_a = add_into(&mut twos, two_a, two_b);
            let four_b = add_into(&mut twos, two_c, two_d);
            let mut carry = add_into(&mut fours, four_a, four_b);
            for digit in high.iter_mut() {
                let rows = &mut digit[row..][..GROUP];
                let old = u32x8::from_slice(simd, rows);
                (old ^ carry).store_slice(rows);
                carry &= old;
            }
        }
        for (digit, bits) in low.iter_mut().zip([ones, twos, fours]) {
            bits.store_slice(&mut digit[row..][..GROUP]);
        }
    }
}

/// Turns binary digits, one bit per cell, into counts.
#[inline(always)]
fn write<O: Word>(digits: &[[u32; SIDE]], tile: Rect, counts: &mut Counts<'_, O>) {
    for row in 0..tile.height {
        let mut sums = [0u32; SIDE];
        for digit in digits.iter().rev() {
            for (x, sum) in sums.iter_mut().enumerate() {
                *sum = 2 * *sum + (digit[row] >> x & 1);
            }
        }
        for (count, &sum) in counts.row(tile.y + row, tile.columns()).iter_mut().zip(&sums) {
            *count = O::truncate(sum);
        }
    }
}
