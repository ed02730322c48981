//! Counting each bit of many vectors apart, by carry-save adders.

use fearless_simd::{Simd, prelude::*};

use super::{BITS, STRIP};

/// The vectors that are added together in registers.
pub const BUNDLE: usize = 16;

/// For each bit and each of `width` columns, counts the places from which the byte so far on has that bit. There are
/// at most 255 places.
#[inline(always)]
pub fn count_bits<'a, S: Simd>(
    simd: S,
    bytes: &[u8],
    bundles: impl Iterator<Item = &'a [u32; BUNDLE]> + Clone,
    width: usize,
    counts: &mut [[u8; STRIP]; BITS],
) {
    let lanes = S::u8s::LEN;
    for x in (0..width.min(STRIP)).step_by(lanes) {
        let bytes = &bytes[x..];
        let Some(last) = bytes.len().checked_sub(lanes) else { return };
        // Each holds one binary digit of every count.
        let mut digits = [S::u8s::splat(simd, 0); BITS];
        for places in bundles.clone() {
            // No place is past the last. Saying so spares a branch.
            macro_rules! load {
                ($at:expr) => {
                    S::u8s::from_slice(simd, &bytes[(places[$at] as usize).min(last)..][..lanes])
                };
            }
            macro_rules! add_four {
                ($at:expr) => {{
                    let first = add::<S>(&mut digits[0], load!($at), load!($at + 1));
                    let second = add::<S>(&mut digits[0], load!($at + 2), load!($at + 3));
                    add::<S>(&mut digits[1], first, second)
                }};
            }
            let (first, second) = (add_four!(0), add_four!(4));
            let eights = add::<S>(&mut digits[2], first, second);
            let (first, second) = (add_four!(8), add_four!(12));
            let more_eights = add::<S>(&mut digits[2], first, second);
            let mut carry = add::<S>(&mut digits[3], eights, more_eights);
            for digit in &mut digits[4..] {
                (*digit, carry) = (*digit ^ carry, *digit & carry);
            }
        }
        // Transposing each byte's eight digits by its eight bits leaves a count in each byte.
        swap_bits::<S, 4>(&mut digits, [0, 1, 2, 3], 0x0f);
        swap_bits::<S, 2>(&mut digits, [0, 1, 4, 5], 0x33);
        swap_bits::<S, 1>(&mut digits, [0, 2, 4, 6], 0x55);
        for bit in 0..BITS {
            digits[bit].store_slice(&mut counts[bit][x..x + lanes]);
        }
    }
}

/// Adds two bits to a digit, and gives the carry. In this form it takes three instructions with AVX-512.
#[inline(always)]
fn add<S: Simd>(digit: &mut S::u8s, one: S::u8s, other: S::u8s) -> S::u8s {
    let odd = one ^ other;
    let carry = (odd & *digit) | (!odd & one);
    *digit ^= odd;
    carry
}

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
