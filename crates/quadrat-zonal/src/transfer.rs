//! Moving values from one polygon layer to another in proportion to area.

use quadrat_overlay::Row;

/// How a value belongs to its polygon.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    /// It is spread over the polygon, as people are. A target gets the sum of its parts.
    Count,
    /// It holds all over the polygon, as a density does. A target gets the mean by area.
    Rate,
}

/// One field on its way from the sources, which are layer A, to the targets.
///
/// ```
/// use quadrat_overlay::Row;
/// use quadrat_zonal::{Quantity, Transfer};
///
/// let mut people = Transfer::new(Quantity::Count, vec![Some(80.0)], 2);
/// people.add(&Row { a: 0, b: 1, area: 5.0, percent: 25.0 });
/// assert_eq!([people.value(0), people.value(1)], [None, Some(20.0)]);
/// assert_eq!(people.totals(), Some([80.0, 20.0]));
/// ```
pub struct Transfer {
    quantity: Quantity,
    sources: Vec<Option<f64>>,
    /// For each target, its sum and the area that it is from.
    targets: Vec<[f64; 2]>,
}

impl Transfer {
    /// A source with no value gives nothing.
    pub fn new(quantity: Quantity, sources: Vec<Option<f64>>, targets: usize) -> Self {
        Self { quantity, sources, targets: vec![[0.0; 2]; targets] }
    }

    /// Takes a row of a table in which each feature is a class.
    pub fn add(&mut self, row: &Row) {
        if let Some(value) = self.sources[row.a as usize].filter(|value| !value.is_nan()) {
            let [sum, area] = &mut self.targets[row.b as usize];
            *sum += value * if self.quantity == Quantity::Count { row.percent / 100.0 } else { row.area };
            *area += row.area;
        }
    }

    /// None for a target under no source that has a value.
    pub fn value(&self, target: usize) -> Option<f64> {
        let [sum, area] = self.targets[target];
        (area > 0.0).then(|| if self.quantity == Quantity::Count { sum } else { sum / area })
    }

    /// For a count, the sum over the sources and that over the targets.
    pub fn totals(&self) -> Option<[f64; 2]> {
        let given = self.sources.iter().flatten().filter(|value| !value.is_nan()).sum::<f64>();
        (self.quantity == Quantity::Count)
            .then(|| [given + 0.0, self.targets.iter().map(|[sum, _]| sum).sum::<f64>() + 0.0])
    }
}
