//! `n ln n` in fixed point, so that sums of it are the same in any order and never drift.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};
use std::sync::LazyLock;

/// With no more cells than this in a window, its term fits in 64 bits.
pub const MOST_CELLS: u64 = i32::MAX as u64;
/// Terms are whole multiples of its inverse. An index is then off by half of that at most, far below single precision.
pub const SCALE: f64 = (1u64 << 28) as f64;
const TABLE: usize = 1 << 14;
/// The counts that are looked up or computed together.
const RUN: usize = 128;

/// The terms of small counts.
pub struct Entropy(Box<[u64; TABLE]>);

pub static ENTROPY: LazyLock<Entropy> = LazyLock::new(|| {
    let mut terms = bytemuck::zeroed_box::<[u64; TABLE]>();
    terms.iter_mut().zip(0..).for_each(|(entry, count)| *entry = term(count));
    Entropy(terms)
});

/// Adding this leaves a number rounded to a whole one, in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// A count is 2^exponent times a rest within a factor √2 of 1. Gives the logarithm of the first, and the ratio
/// whose atanh is half that of the rest.
#[inline(always)]
fn reduce(count: u32) -> (f64, f64) {
    let number = f64::from(count.max(1) as i32);
    let exponent = (number.to_bits() - FRAC_1_SQRT_2.to_bits()) >> 52;
    let rest = f64::from_bits(number.to_bits() - (exponent << 52));
    ((f64::from_bits(ROUNDER.to_bits() + exponent) - ROUNDER) * LN_2, (rest - 1.0) / (rest + 1.0))
}

#[inline(always)]
fn logarithm(base: f64, ratio: f64) -> f64 {
    // In pairs, since one chain of all terms would keep the processor waiting.
    let square = ratio * ratio;
    let fourth = square * square;
    let pair = |odd: f64| 2.0 / odd + 2.0 / (odd + 2.0) * square;
    let eighth = fourth * fourth;
    base + ratio
        * ((pair(1.0) + fourth * pair(5.0)) + eighth * ((pair(9.0) + fourth * pair(13.0)) + eighth * (2.0 / 17.0)))
}

#[inline(always)]
fn scaled(count: u32, logarithm: f64) -> u64 {
    const WORD: f64 = (1u64 << 32) as f64;
    let value = f64::from(count as i32) * SCALE * logarithm;
    let high = value * (1.0 / WORD) + ROUNDER;
    let low = value - (high - ROUNDER) * WORD + ROUNDER;
    (high.to_bits() << 32).wrapping_add(low.to_bits().wrapping_sub(ROUNDER.to_bits()))
}

/// Without a branch or a call, so that it vectorises, and gives the same bits on every processor.
#[inline(always)]
fn term(count: u32) -> u64 {
    let (base, ratio) = reduce(count);
    scaled(count, logarithm(base, ratio))
}

impl Entropy {
    #[inline(always)]
    pub fn of(&self, count: u32) -> u64 {
        self.0.get(count as usize).copied().unwrap_or_else(|| term(count))
    }

    /// From the term of a count to that of the next.
    #[inline(always)]
    pub fn rise(&self, count: u32) -> u64 {
        #[cold]
        fn computed(count: u32) -> u64 {
            term(count + 1) - term(count)
        }
        let at = count as usize;
        if at < TABLE - 1 { self.0[at + 1] - self.0[at] } else { computed(count) }
    }

    /// Adds the term of each count to its sum.
    #[inline(always)]
    pub fn add_all(&self, counts: &[u32], sums: &mut [u64]) {
        let table = &*self.0;
        let mut bases = [0.0; RUN];
        let mut ratios = [0.0; RUN];
        for (counts, sums) in counts.chunks(RUN).zip(sums.chunks_mut(RUN)) {
            if counts.iter().fold(0, |any, count| any | count) < TABLE as u32 {
                for (sum, &count) in sums.iter_mut().zip(counts) {
                    *sum += table[count as usize % TABLE];
                }
                continue;
            }
            // The stages of `term`, each in a loop that is short enough for its turns to overlap.
            for ((base, ratio), &count) in bases.iter_mut().zip(&mut ratios).zip(counts) {
                (*base, *ratio) = reduce(count);
            }
            for (base, &ratio) in bases.iter_mut().zip(&ratios[..counts.len()]) {
                *base = logarithm(*base, ratio);
            }
            for ((sum, &logarithm), &count) in sums.iter_mut().zip(&bases).zip(counts) {
                *sum += scaled(count, logarithm);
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
