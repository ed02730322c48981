//! The unsigned integers that hold class ids and counts.

use std::ops::BitOr;

/// `u8`, `u16` or `u32`.
pub trait Word: bytemuck::Pod + Ord + Send + Sync + Into<u32> + From<u8> + BitOr<Output = Self> {
    /// As an id, a cell without a class; as a count, nodata or an empty window.
    const ZERO: Self;
    /// The largest value.
    const MAX: Self;

    /// The low bits of `value`.
    fn truncate(value: u32) -> Self;

    /// Wrapping addition. Kernels sum differences of either sign in the output cells, which is
    /// exact because the final count fits.
    fn plus(self, other: Self) -> Self;

    #[inline(always)]
    fn index(self) -> usize {
        self.into() as usize
    }

    #[inline(always)]
    fn add(&mut self, change: i32) {
        *self = self.plus(Self::truncate(change as u32));
    }
}

macro_rules! words {
    ($($word:ty),*) => {$(
        impl Word for $word {
            const ZERO: Self = 0;
            const MAX: Self = <$word>::MAX;

            #[inline(always)]
            fn truncate(value: u32) -> Self {
                value as Self
            }

            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                self.wrapping_add(other)
            }
        }
    )*};
}
words!(u8, u16, u32);

/// The size in bytes of the narrowest word that holds `value`.
pub fn bytes_for(value: u64) -> usize {
    match value {
        0..=0xff => 1,
        0x100..=0xffff => 2,
        _ => 4,
    }
}

/// Evaluates `$body` with `$word` standing for the word of `$bytes` bytes.
macro_rules! with_word {
    ($bytes:expr, $word:ident => $body:expr) => {
        match $bytes {
            1 => {
                type $word = u8;
                $body
            }
            2 => {
                type $word = u16;
                $body
            }
            _ => {
                type $word = u32;
                $body
            }
        }
    };
}
pub(crate) use with_word;

/// Whether all cells are equal. The ends settle most runs at once.
#[inline(always)]
pub fn is_flat<W: Word, const N: usize>(cells: &[W; N]) -> bool {
    ((cells[0] == cells[N - 1]) & (cells[1] == cells[N / 2]) & (cells[N / 4] == cells[N - N / 4]))
        && bytemuck::cast_slice::<W, u8>(&cells[1..]) == bytemuck::cast_slice::<W, u8>(&cells[..N - 1])
}

/// A bit for each flag, which is 0 or 1. The first flag is the lowest bit.
#[inline(always)]
pub fn flags_as_bits(flags: &[u8; 64]) -> u64 {
    // The product gathers the lowest bit of each byte in the highest byte.
    let gather = |bytes: &[u8; 8]| u64::from_le_bytes(*bytes).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    flags.as_chunks().0.iter().rfold(0, |word, bytes| word << 8 | gather(bytes))
}
