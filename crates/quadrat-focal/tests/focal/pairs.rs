//! The metrics of pairs of neighbours in one window, by their definitions.

use std::collections::BTreeMap;

/// The sides between the cells of a window that have a class.
#[derive(Default)]
pub struct Pairs {
    /// For two classes, the sides of the first that face the second.
    sides: BTreeMap<[i32; 2], f64>,
    pub edge_metres: f64,
}

impl Pairs {
    pub fn add(&mut self, one: i32, other: i32) {
        *self.sides.entry([one, other]).or_default() += 1.0;
        *self.sides.entry([other, one]).or_default() += 1.0;
    }

    pub fn aggregation(&self, counts: &BTreeMap<i32, f64>) -> f64 {
        let all: f64 = counts.values().sum();
        let of_class = |(&code, &cells): (&i32, &f64)| {
            let side = cells.sqrt().floor();
            let least = 4.0 * side
                + [side * side, side * (side + 1.0)].iter().filter(|&&full| cells > full).count() as f64 * 2.0;
            100.0 * cells / all * self.sides.get(&[code, code]).unwrap_or(&0.0) / (4.0 * cells - least)
        };
        counts.iter().filter(|(_, cells)| **cells > 1.0).map(of_class).reduce(|sum, own| sum + own).unwrap_or(f64::NAN)
    }

    pub fn contagion(&self, counts: &BTreeMap<i32, f64>) -> f64 {
        let all_sides =
            |code: i32| self.sides.range([code, i32::MIN]..=[code, i32::MAX]).map(|(_, sides)| sides).sum::<f64>();
        let weights: Vec<_> =
            self.sides.iter().map(|([own, _], sides)| counts[own] * sides / all_sides(*own)).collect();
        let total: f64 = weights.iter().sum();
        let entropy: f64 = weights.iter().map(|weight| -weight / total * (weight / total).ln()).sum();
        if counts.len() < 2 || weights.is_empty() {
            return f64::NAN;
        }
        100.0 * (1.0 - entropy / (2.0 * (counts.len() as f64).ln()))
    }
}
