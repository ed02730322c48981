//! The metrics of one zone, from the area of each class in it.

use quadrat_focal::Metric;

/// What metrics need to know besides a zone's areas.
pub struct Profile {
    /// For each rank, whether [`Metric::Share`] counts it.
    pub is_chosen: Vec<bool>,
    /// What relative richness is relative to.
    pub all_classes: usize,
    /// Square metres in a unit of area.
    pub square_metres: f64,
}

/// A metric's value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measurement {
    /// A number of classes.
    Count(usize),
    /// A class, by its rank.
    Class(u32),
    /// Anything else.
    Number(f64),
}

impl Profile {
    /// Gives each metric of one zone.
    ///
    /// `areas` has the ranks in order, each with an area above zero. A zone with none has only counts.
    pub fn of_zone(&self, areas: &[(u32, f64)]) -> impl Fn(Metric) -> Option<Measurement> {
        let total = areas.iter().map(|(_, area)| area).sum::<f64>();
        let count = areas.len() as f64;
        let shares = move || areas.iter().map(move |&(class, area)| (class, area / total));
        let shannon = shares().map(|(_, share)| -share * share.ln()).sum::<f64>();
        let squares = shares().map(|(_, share)| share * share).sum::<f64>();
        let evenness = move |index: f64, most: f64| if count > 1.0 { (index / most).min(1.0) } else { 0.0 };
        // Areas that differ by rounding alone are a tie.
        let largest = shares().map(|(_, share)| share).fold(0.0, f64::max);
        let majority = shares().find(|&(_, share)| share >= largest * (1.0 - 1e-9));
        move |metric| {
            let number = match metric {
                Metric::Richness => return Some(Measurement::Count(areas.len())),
                Metric::Majority => return majority.map(|(class, _)| Measurement::Class(class)),
                Metric::Shannon => shannon,
                Metric::Simpson => 1.0 - squares,
                Metric::ModifiedSimpson => -squares.ln(),
                Metric::ShannonEvenness => evenness(shannon, count.ln()),
                Metric::SimpsonEvenness => evenness(1.0 - squares, 1.0 - 1.0 / count),
                Metric::RelativeRichness => 100.0 * count / self.all_classes as f64,
                Metric::RichnessDensity => 1e6 * count / (total * self.square_metres),
                Metric::MajorityShare => largest,
                Metric::Share => shares()
                    .filter(|&(class, _)| self.is_chosen[class as usize])
                    .map(|(_, share)| share)
                    .sum::<f64>()
                    .min(1.0),
                Metric::EdgeDensity | Metric::Aggregation | Metric::Contagion | Metric::Shares => return None,
            };
            // Adding zero turns -0 into 0.
            majority.map(|_| Measurement::Number(number.max(0.0) + 0.0))
        }
    }
}
