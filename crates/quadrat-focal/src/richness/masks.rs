//! Few classes: one bit per class, ORed over the window, then counted.
//!
//! Classes are taken eight at a time, so that a cell is one byte of a *plane* and a vector holds as
//! many cells as it can. The plane is one flat array with an empty margin outside the raster. A shift
//! by whole rows or by cells is then the same operation, and what wraps around a row's end is never read.

use std::ops::Range;

use fearless_simd::{Simd, dispatch, prelude::*};
use quadrat_core::Result;

use super::Counts;
use super::context::{Context, grow};
use crate::Rect;
use crate::raster::word::Word;
use crate::window::footprint::Window;
use crate::window::padded_rows::{Footprint, PaddedRows};

pub const CLASSES_PER_PLANE: usize = 8;
/// Rows and buffers are padded to whole blocks of four of the widest vectors.
const BLOCK: usize = 256;

#[derive(Default)]
pub struct Scratch {
    plane: Vec<u8>,
    union: Vec<u8>,
    taps: Vec<usize>,
}

/// A window that some rows of a patch share.
pub struct Stencil {
    /// Counted from the patch's first.
    pub rows: Range<usize>,
    /// Counted from the top of the rectangle around the window.
    pub lines: Footprint,
}

impl Stencil {
    /// For all the rows of a patch.
    pub fn of(window: &Window, height: usize) -> Self {
        let halves = (0..=2 * window.ry).map(|line| window.half_width(line.abs_diff(window.ry))).collect();
        Self { rows: 0..height, lines: Footprint { top: 0, halves } }
    }
}

/// The shape of the buffers for one patch.
#[derive(Clone, Copy)]
struct Frame {
    patch: Rect,
    stride: usize,
    plane_length: usize,
    union_stride: usize,
}

impl Frame {
    fn new(window: &Window, patch: Rect) -> Self {
        // An odd number of cache lines, so that the rows of a column fall in different cache sets.
        let stride = ((patch.width + 2 * window.rx).div_ceil(64) | 1) * 64;
        let plane_length = stride.saturating_mul(patch.height + 2 * window.ry);
        Self { patch, stride, plane_length, union_stride: patch.width.next_multiple_of(BLOCK) }
    }
}

/// The memory that a patch needs.
pub fn bytes(window: &Window, patch: Rect) -> usize {
    let frame = Frame::new(window, patch);
    frame.plane_length.saturating_add(BLOCK + frame.union_stride * patch.height)
}

/// Without stencils, the window is the whole rectangle.
pub fn count<I: Word, O: Word>(
    context: &Context,
    padded: PaddedRows<'_, I>,
    (window, stencils): (&Window, Option<&[Stencil]>),
    classes: &[u32],
    counts: &mut Counts<'_, O>,
    scratch: &mut Scratch,
) -> Result<()> {
    let frame = Frame::new(window, counts.rect);
    grow(&mut scratch.plane, frame.plane_length + BLOCK, 0);
    for classes in classes.chunks(CLASSES_PER_PLANE) {
        context.cancel.check()?;
        let plane = &mut scratch.plane[..frame.plane_length + BLOCK];
        dispatch!(context.simd, _ => paint(padded, window, frame, classes, plane));
        let (bits, stride) = if let Some(stencils) = stencils {
            scratch.union.clear();
            grow(&mut scratch.union, frame.union_stride * frame.patch.height, 0);
            let union = &mut scratch.union[..];
            let taps = &mut scratch.taps;
            dispatch!(context.simd, simd => unite_stencils(simd, (window, stencils), frame, plane, union, taps));
            (&scratch.union, frame.union_stride)
        } else {
            dispatch!(context.simd, simd => unite_rectangle(simd, window, frame, plane));
            (&scratch.plane, frame.stride)
        };
        dispatch!(context.simd, _ => add_bits(bits, stride, counts));
    }
    Ok(())
}

/// Sets each cell of the plane to the bit of its class, or to 0 if the class is in another plane.
#[inline(always)]
fn paint<I: Word>(padded: PaddedRows<'_, I>, window: &Window, frame: Frame, classes: &[u32], plane: &mut [u8]) {
    let reach = padded.source.around(frame.patch, window);
    if reach.width < frame.patch.width + 2 * window.rx || reach.height < frame.patch.height + 2 * window.ry {
        plane.fill(0);
    }
    let mut ids = [I::ZERO; CLASSES_PER_PLANE];
    let mut bits = [0u8; CLASSES_PER_PLANE];
    for (place, &id) in classes.iter().enumerate() {
        (ids[place], bits[place]) = (I::truncate(id), 1 << place);
    }
    let columns = frame.patch.x as isize - window.rx as isize..(frame.patch.right() + window.rx) as isize;
    for y in reach.rows() {
        for (at, stretch) in padded.stretches(y, columns.clone()) {
            let cells = &mut plane[(y + window.ry - frame.patch.y) * frame.stride + at..];
            for (cell, &id) in cells.iter_mut().zip(stretch) {
                let mut bit = 0;
                for place in 0..CLASSES_PER_PLANE {
                    bit |= bits[place] & u8::from(id == ids[place]).wrapping_neg();
                }
                *cell = bit;
            }
        }
    }
}

/// ORs into every cell the one `shift` further on. Going forwards, it reads no cell that it has written.
#[inline(always)]
fn spread<S: Simd>(simd: S, plane: &mut [u8], shift: usize) {
    let lanes = S::u8s::LEN;
    for at in (0..plane.len() - BLOCK - shift).step_by(4 * lanes) {
        let block = &mut plane[at..at + shift + 4 * lanes];
        for at in [0, lanes, 2 * lanes, 3 * lanes] {
            let here = S::u8s::from_slice(simd, &block[at..][..lanes]);
            let there = S::u8s::from_slice(simd, &block[shift..][at..][..lanes]);
            (here | there).store_slice(&mut block[at..][..lanes]);
        }
    }
}

/// Makes each cell the union of the rectangle whose first corner it is, by doubling along each axis.
#[inline(always)]
fn unite_rectangle<S: Simd>(simd: S, window: &Window, frame: Frame, mut plane: &mut [u8]) {
    for (step, length) in [(frame.stride, 2 * window.ry + 1), (1, 2 * window.rx + 1)] {
        let mut run = 1;
        while run < length {
            let more = run.min(length - run);
            spread(simd, plane, more * step);
            run += more;
            // The last cells now have runs that leave the plane; no window starts there.
            let kept = plane.len() - more * step;
            plane = &mut plane[..kept];
        }
    }
}

/// ORs the rows of each cell's window into `union`.
///
/// While the plane holds runs of `run` cells, two of them cover any row of the window that is less
/// than twice as long. The rows are taken from the shortest to the longest, doubling in between.
#[inline(always)]
fn unite_stencils<S: Simd>(
    simd: S,
    (window, stencils): (&Window, &[Stencil]),
    frame: Frame,
    plane: &mut [u8],
    union: &mut [u8],
    taps: &mut Vec<usize>,
) {
    let mut run = 1;
    loop {
        for Stencil { rows, lines } in stencils {
            taps.clear();
            for (line, half) in lines.lines().filter(|&(_, half)| (run / 2..run).contains(&half)) {
                let centre = line * frame.stride + window.rx;
                taps.extend([centre - half, centre + half + 1 - run]);
            }
            taps.dedup();
            if !taps.is_empty() {
                gather(simd, frame, rows.clone(), plane, taps, union);
            }
        }
        if run > window.rx {
            return;
        }
        spread(simd, plane, run);
        run *= 2;
    }
}

/// ORs into some rows of `union` the plane's cells at the offsets `taps`. It goes down a narrow
/// column, so that the rows under the window stay in the first-level cache.
#[inline(always)]
fn gather<S: Simd>(simd: S, frame: Frame, rows: Range<usize>, plane: &[u8], taps: &[usize], union: &mut [u8]) {
    let lanes = S::u8s::LEN;
    for x in (0..frame.patch.width).step_by(4 * lanes) {
        for y in rows.clone() {
            let from = &plane[y * frame.stride + x..];
            let into = &mut union[y * frame.union_stride + x..][..4 * lanes];
            let mut sums = [S::u8s::splat(simd, 0); 4];
            for &tap in taps {
                let cells = &from[tap..tap + 4 * lanes];
                for (part, sum) in sums.iter_mut().enumerate() {
                    *sum |= S::u8s::from_slice(simd, &cells[part * lanes..][..lanes]);
                }
            }
            for (sum, into) in sums.into_iter().zip(into.chunks_exact_mut(lanes)) {
                (sum | S::u8s::from_slice(simd, into)).store_slice(into);
            }
        }
    }
}

#[inline(always)]
fn add_bits<O: Word>(bits: &[u8], stride: usize, counts: &mut Counts<'_, O>) {
    for (row, bits) in counts.rows.iter_mut().zip(bits.chunks(stride)) {
        for (count, &bits) in row.iter_mut().zip(bits) {
            *count = count.plus(O::from(bits.count_ones() as u8));
        }
    }
}
