//! Classes from intervals of values.

use super::sample::{Sample, samples, with_sample};
use super::{Rule, Values};
use crate::Nodata;

#[derive(Clone, Copy, Debug)]
pub enum Bins {
    /// Equal intervals over a range. Each holds its lower end, and the last its upper end too.
    Count { count: u32, range: ValueRange },
    /// The intervals `[i * width, (i + 1) * width)`.
    Width(f64),
}

/// The lowest and highest finite value seen.
#[derive(Clone, Copy, Debug)]
pub struct ValueRange {
    pub low: f64,
    pub high: f64,
}

impl Bins {
    /// A bin's code is its number.
    pub(super) fn code(self, key: u64) -> f64 {
        if matches!(self, Self::Width(_)) { f64::from_bits(key) } else { key as f64 }
    }

    pub(super) fn key_of_code(self, code: Nodata) -> Option<u64> {
        match self {
            Self::Count { count, .. } => u64::from_nodata(code).filter(|&bin| bin < count.into()),
            Self::Width(_) => i64::from_nodata(code).map(|bin| (bin as f64).key()),
        }
    }
    /// Equal for the numbers of one bin and only for them.
    #[inline]
    pub(super) fn key(self, number: f64) -> u64 {
        match self {
            Self::Count { count, range } => {
                // A power of two changes no digit, and keeps the products below finite.
                let shrink = if range.high.max(-range.low) > 1e290 { 0.5f64.powi(64) } else { 1.0 };
                let (low, high) = (range.low * shrink, range.high * shrink);
                // Dividing last puts a whole number that lies on an edge in the right bin.
                // The cast sends infinities to the end bins, and the 0/0 of a flat raster to 0.
                let bin = ((number * shrink - low) * f64::from(count) / (high - low)) as u32;
                bin.min(count - 1).into()
            }
            Self::Width(width) => (number / width).floor().key(),
        }
    }
}

impl ValueRange {
    pub const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };

    /// Widens the range to hold every cell of a strip that has a class.
    pub fn include(&mut self, rule: &Rule, values: Values<'_>) {
        with_sample!(rule.cell_type, T => self.include_as::<T>(rule, values));
    }

    fn include_as<T: Sample>(&mut self, rule: &Rule, values: Values<'_>) {
        let is_void = rule.voids::<T>();
        for (at, value) in samples::<T>(values.cells).enumerate() {
            let number = rule.number(value);
            let outside = number < self.low || number > self.high;
            if outside
                && number.is_finite()
                && !is_void(value)
                && !rule.ignores(value)
                && values.mask.is_none_or(|mask| mask[at] != 0)
            {
                self.low = self.low.min(number);
                self.high = self.high.max(number);
            }
        }
    }
}
