//! Counting each bit of many vectors apart, by carry-save adders.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::{__m512i, _mm512_ternarylogic_epi32};

use fearless_simd::{Simd, prelude::*};

use super::terms::{Bundles, Terms};
use super::{BITS, STRIP};

/// The vectors that are added together in registers.
pub const BUNDLE: usize = 16;

/// For each bit, a count for each column of a strip. The padding keeps them from crowding each other out of the cache.
#[derive(Clone)]
#[repr(align(64))]
pub struct Counts(pub [[u8; STRIP + 64]; BITS]);

impl Counts {
    pub const NONE: Self = Self([[0; STRIP + 64]; BITS]);
}

/// For each row of the terms, each bit, and each column of the vector at `x`, counts the row's places from which the
/// byte so far on has that bit. A row has at most 255 places.
#[inline(always)]
pub fn count_bits<S: Simd>(simd: S, bytes: &[u8], terms: &Terms, x: usize, rows: &mut [Counts]) {
    // Each holds one binary digit of every count. Between two rows a count may wrap around.
    let zeros = [S::u8s::splat(simd, 0); BITS];
    let mut digits = zeros;
    for (step, counts) in terms.steps().zip(rows) {
        if step.starts_anew {
            digits = zeros;
        }
        add_bundles(simd, &bytes[x..], step.added, &mut digits);
        // Adding to the complement of a number subtracts from it.
        digits.iter_mut().for_each(|digit| *digit = !*digit);
        add_bundles(simd, &bytes[x..], step.removed, &mut digits);
        digits.iter_mut().for_each(|digit| *digit = !*digit);

        // Transposing each byte's eight digits by its eight bits leaves a count in each byte.
        let mut of_bits = digits;
        swap_bits::<S, 4>(&mut of_bits, [0, 1, 2, 3], 0x0f);
        swap_bits::<S, 2>(&mut of_bits, [0, 1, 4, 5], 0x33);
        swap_bits::<S, 1>(&mut of_bits, [0, 2, 4, 6], 0x55);
        for (count, line) in of_bits.iter().zip(&mut counts.0) {
            count.store_slice(&mut line[x..x + S::u8s::LEN]);
        }
    }
}

#[inline(always)]
fn add_bundles<S: Simd>(simd: S, bytes: &[u8], bundles: &Bundles, digits: &mut [S::u8s; BITS]) {
    let lanes = S::u8s::LEN;
    let Some(last) = bytes.len().checked_sub(lanes) else { return };
    for places in bundles {
        // No place is past the last. Saying so spares a branch.
        macro_rules! load {
            ($at:expr) => {
                S::u8s::from_slice(simd, &bytes[(places[$at] as usize).min(last)..][..lanes])
            };
        }
        macro_rules! add_four {
            ($at:expr) => {{
                let first = add(simd, &mut digits[0], load!($at), load!($at + 1));
                let second = add(simd, &mut digits[0], load!($at + 2), load!($at + 3));
                add(simd, &mut digits[1], first, second)
            }};
        }
        let (first, second) = (add_four!(0), add_four!(4));
        let eights = add(simd, &mut digits[2], first, second);
        let (first, second) = (add_four!(8), add_four!(12));
        let more_eights = add(simd, &mut digits[2], first, second);
        let mut carry = add(simd, &mut digits[3], eights, more_eights);
        for digit in &mut digits[4..] {
            (*digit, carry) = (*digit ^ carry, *digit & carry);
        }
    }
}

/// Adds two bits to a digit, and gives the carry.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
fn add<S: Simd>(simd: S, digit: &mut S::u8s, one: S::u8s, other: S::u8s) -> S::u8s {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx512) = simd.level().as_avx512().filter(|_| S::u8s::LEN == 64) {
        let wide = |bits: S::u8s| fearless_simd::u8x64::from_slice(avx512, bits.as_slice()).into();
        let own = |bits| S::u8s::from_slice(simd, fearless_simd::u8x64::simd_from(avx512, bits).as_slice());
        let [sum, carry] = add_by_tables(avx512, wide(*digit), wide(one), wide(other));
        *digit = own(sum);
        return own(carry);
    }
    let odd = one ^ other;
    let carry = (odd & *digit) | (!odd & one);
    *digit ^= odd;
    carry
}

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    /// The sum and the carry of three bits, from their truth tables. The compiler would take twice the instructions.
    #[inline(always)]
    fn add_by_tables(avx512: Avx512, a: __m512i, b: __m512i, c: __m512i) -> [__m512i; 2] {
        [_mm512_ternarylogic_epi32::<0x96>(a, b, c), _mm512_ternarylogic_epi32::<0xe8>(a, b, c)]
    }
);

/// Swaps the bits of each of the `lower` vectors that are not in the mask with those `SHIFT` vectors on that are.
#[inline(always)]
fn swap_bits<S: Simd, const SHIFT: usize>(digits: &mut [S::u8s; BITS], lower: [usize; 4], mask: u8) {
    macro_rules! swap {
        ($($pair:literal),*) => {$(
            let swapped = ((digits[lower[$pair]] >> SHIFT as u32) ^ digits[lower[$pair] + SHIFT]) & mask;
            digits[lower[$pair] + SHIFT] ^= swapped;
            digits[lower[$pair]] ^= swapped << SHIFT as u32;
        )*};
    }
    swap!(0, 1, 2, 3);
}
