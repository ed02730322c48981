//! The mean and the spread of a patch metric, from sums of whole numbers.
//!
//! Patches are finished in an order that depends on how the raster is cut, and sums of floats would depend on it too.

use ethnum::I256;
use serde::{Deserialize, Serialize};

use super::names::Statistic;

/// A value of the usual size keeps all its digits as a whole number of this many bits.
const DIGITS: i32 = 56;
/// Larger whole numbers could overflow the sums. Only a FRAC near its pole at one square metre gets there.
const LARGEST: f64 = (1u128 << 100) as f64;

/// The power of two by which the values of one metric become whole numbers.
#[derive(Clone, Copy)]
pub struct Scale(f64);

impl Scale {
    /// For values of which the smallest are about `usual`.
    pub fn for_values_of(usual: f64) -> Self {
        let exponent = (usual.to_bits() >> 52) as i32 - 1023;
        Self(2f64.powi(DIGITS - exponent))
    }

    #[inline]
    pub fn whole(self, value: f64) -> i128 {
        let scaled = value * self.0;
        // Converting to 128 bits is a call.
        if scaled.abs() < 9e18 { (scaled as i64).into() } else { scaled as i128 }
    }

    pub fn value(self, whole: f64) -> f64 {
        whole / self.0
    }
}

/// A sum of 256 bits, as its high and its low half.
#[derive(Clone, Copy, Default, Deserialize, Serialize)]
struct Wide(i128, i128);

impl Wide {
    #[inline]
    fn get(self) -> I256 {
        I256::from_words(self.0, self.1)
    }

    #[inline]
    fn add(&mut self, term: I256) {
        (self.0, self.1) = self.get().wrapping_add(term).into_words();
    }
}

/// Sums over the patches that have a value.
#[derive(Clone, Copy, Default, Deserialize, Serialize)]
pub struct Moments {
    count: u64,
    area: u64,
    sum: Wide,
    squares: Wide,
    weighted: Wide,
}

impl Moments {
    /// Adds the value of a patch of this area, unless it is undefined.
    #[inline]
    pub fn add(&mut self, value: f64, area: u64, scale: Scale) {
        if (value * scale.0).abs() < LARGEST {
            let whole = I256::from(scale.whole(value));
            self.count += 1;
            self.area += area;
            self.sum.add(whole);
            self.squares.add(whole.wrapping_mul(whole));
            self.weighted.add(whole.wrapping_mul(area.into()));
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.count += other.count;
        self.area += other.area;
        self.sum.add(other.sum.get());
        self.squares.add(other.squares.get());
        self.weighted.add(other.weighted.get());
    }

    /// NaN if no patch has a value.
    pub fn statistic(&self, statistic: Statistic, scale: Scale) -> f64 {
        if self.count == 0 {
            return f64::NAN;
        }
        let sum = self.sum.get();
        let quotient = |dividend: I256, divisor: u64| {
            let (whole, rest) = dividend.div_rem(divisor.into());
            whole.as_f64() + rest.as_f64() / divisor as f64
        };
        // The number of patches times their standard deviation.
        let spread = || (self.squares.get() * I256::from(self.count) - sum * sum).as_f64().sqrt();
        match statistic {
            Statistic::Mean => scale.value(quotient(sum, self.count)),
            Statistic::AreaWeightedMean => scale.value(quotient(self.weighted.get(), self.area)),
            Statistic::StandardDeviation => scale.value(spread() / self.count as f64),
            Statistic::CoefficientOfVariation if sum == 0 => 0.0,
            Statistic::CoefficientOfVariation => 100.0 * spread() / sum.as_f64(),
        }
    }
}
