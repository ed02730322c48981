//! Columns of cells as slices, so that a sweep can scan them like rows.

use fearless_simd::{Level, Simd, dispatch, prelude::*, u8x16, u16x16, u32x16};

use super::context::grow;
use crate::raster::word::Word;

/// The columns that are turned at once.
pub const SIDE: usize = 16;

/// The columns of `length` rows, each of which has up to [`SIDE`] cells. `length` is not 0.
pub fn columns<'a, 'b, I: Word>(
    simd: Level,
    length: usize,
    row: impl Fn(usize) -> &'a [I],
    buffer: &'b mut Vec<u32>,
) -> impl Iterator<Item = &'b [I]> {
    let stride = length.next_multiple_of(SIDE);
    grow(buffer, SIDE * stride, 0);
    let buffer = &mut bytemuck::cast_slice_mut::<u32, I>(buffer)[..SIDE * stride];
    let mut block = [[I::ZERO; SIDE]; SIDE];
    for start in (0..length).step_by(SIDE) {
        for (cells, at) in block.iter_mut().zip(start..length) {
            match row(at).first_chunk() {
                Some(whole) => *cells = *whole,
                None => cells[..row(at).len()].copy_from_slice(row(at)),
            }
        }
        let cells = block.as_flattened_mut();
        dispatch!(simd, simd => match size_of::<I>() {
            1 => turn::<_, u8x16<_>>(simd, bytemuck::cast_slice_mut(cells)),
            2 => turn::<_, u16x16<_>>(simd, bytemuck::cast_slice_mut(cells)),
            _ => turn::<_, u32x16<_>>(simd, bytemuck::cast_slice_mut(cells)),
        });
        for (column, cells) in buffer.chunks_exact_mut(stride).zip(&block) {
            column[start..][..SIDE].copy_from_slice(cells);
        }
    }
    buffer.chunks_exact(stride).map(move |column| &column[..length])
}

/// Transposes a block. Interleaving its halves rotates the eight bits of each cell's index by one.
#[inline(always)]
fn turn<S: Simd, V: SimdBase<S>>(simd: S, block: &mut [V::Element]) {
    let mut rows = [V::from_slice(simd, &block[..SIDE]); SIDE];
    for (row, cells) in rows.iter_mut().zip(block[..SIDE * SIDE].chunks_exact(SIDE)) {
        *row = V::from_slice(simd, cells);
    }
    for _ in 0..SIDE.ilog2() {
        let old = rows;
        for at in 0..SIDE / 2 {
            (rows[2 * at], rows[2 * at + 1]) = old[at].interleave(old[at + SIDE / 2]);
        }
    }
    for (row, cells) in rows.iter().zip(block.chunks_exact_mut(SIDE)) {
        row.store_slice(cells);
    }
}
