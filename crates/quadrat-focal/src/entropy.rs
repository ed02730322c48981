//! `n ln n` in fixed point, so that sums of it are the same in any order and never drift.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};
use std::sync::LazyLock;

/// With no more cells than this in a window, its term fits in 64 bits.
pub const MOST_CELLS: u64 = i32::MAX as u64;
/// Terms are whole multiples of its inverse. An index is then off by half of that at most, far below single precision.
pub const SCALE: f64 = (1u64 << 28) as f64;
const TABLE: usize = 1 << 14;

/// The terms of small counts.
pub struct Entropy(Box<[u64; TABLE]>);

pub static ENTROPY: LazyLock<Entropy> = LazyLock::new(|| {
    let mut terms = bytemuck::zeroed_box::<[u64; TABLE]>();
    terms.iter_mut().zip(0..).for_each(|(entry, count)| *entry = term(count));
    Entropy(terms)
});

/// Without a branch or a call, so that it vectorises, and gives the same bits on every processor.
#[inline(always)]
fn term(count: u32) -> u64 {
    // Adding this leaves a number rounded to a whole one, in the low bits.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    const WORD: f64 = (1u64 << 32) as f64;
    let whole = |value: f64| (value + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits());
    let number = f64::from(count.max(1) as i32);
    // The number is 2^exponent times a rest within a factor √2 of 1, whose logarithm is 2 atanh(ratio).
    let exponent = (number.to_bits() - FRAC_1_SQRT_2.to_bits()) >> 52;
    let rest = f64::from_bits(number.to_bits() - (exponent << 52));
    let ratio = (rest - 1.0) / (rest + 1.0);
    let series = [19.0, 17.0, 15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0]
        .iter()
        .fold(0.0, |sum, odd| sum * (ratio * ratio) + 2.0 / odd);
    let value = number * ((f64::from_bits(ROUNDER.to_bits() + exponent) - ROUNDER) * LN_2 + ratio * series) * SCALE;
    let high = value * (1.0 / WORD) + ROUNDER - ROUNDER;
    (whole(high) << 32).wrapping_add(whole(value - high * WORD))
}

impl Entropy {
    #[inline(always)]
    pub fn of(&self, count: u32) -> u64 {
        self.0.get(count as usize).copied().unwrap_or_else(|| term(count))
    }

    /// Adds the term of each count to its sum.
    #[inline(always)]
    pub fn add_all(&self, counts: &[u32], sums: &mut [u64]) {
        let (table, is_small) = (&*self.0, counts.iter().fold(0, |any, count| any | count) < TABLE as u32);
        if is_small {
            for (sum, &count) in sums.iter_mut().zip(counts) {
                *sum += table[count as usize % TABLE];
            }
        } else {
            for (sum, &count) in sums.iter_mut().zip(counts) {
                *sum += term(count);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn terms_are_exact_to_rounding() {
        for count in (0..40_000).chain([46_340, 46_341, 1_000_003, 1 << 30, MOST_CELLS as u32]) {
            let expected = f64::from(count) * f64::from(count.max(1)).ln() * SCALE;
            assert!((ENTROPY.of(count) as f64 - expected).abs() <= 0.5 + 1e-15 * expected, "{count}");
        }
    }
}
