//! From the sums to the metrics, by the definitions in `docs/tools/landscape.md`. What is undefined is NaN.

use quadrat_core::least_perimeter;

use super::names::{Metric, OfClasses, OfPatch};
use super::sums::{Patch, PatchSums, Sides, Size, Sums};
use crate::ground::Ground;
use crate::rules::Rules;

impl OfPatch {
    /// `nearest` is the patch's ENN.
    #[inline]
    pub fn of(self, patch: &Patch, nearest: f64, ground: &Ground) -> f64 {
        let size = &patch.size;
        let perimeter = || ground.metres(size.perimeter);
        match self {
            Self::Area => ground.hectares(size.area),
            Self::Perim => perimeter(),
            Self::Para => perimeter() / ground.hectares(size.area),
            Self::Shape => perimeter() / ground.least_perimeter(size),
            Self::Frac if size.cells == 1 => 1.0,
            Self::Frac => 2.0 * (perimeter() / 4.0).ln() / ground.square_metres(size.area).ln(),
            Self::Enn => nearest,
            Self::Core => ground.hectares(patch.core_area),
            Self::Ncore => patch.cores as f64,
            Self::Cai => 100.0 * patch.core_area as f64 / size.area as f64,
        }
    }
}

/// Of the weights scaled to a sum of 1.
fn entropy(weights: impl Iterator<Item = f64> + Clone) -> f64 {
    let total: f64 = weights.clone().sum();
    let terms = weights.filter(|&weight| weight > 0.0).map(|weight| weight / total * (total / weight).ln());
    if total > 0.0 { terms.sum() } else { f64::NAN }
}

/// Twice the pairs of neighbours that have one class.
fn like_sides(size: &Size) -> f64 {
    (4 * size.cells - size.perimeter.count) as f64
}

/// The like sides as a share of the most that so many cells can have.
fn aggregation(size: &Size) -> f64 {
    like_sides(size) / (4.0 * size.cells as f64 - least_perimeter(size.cells as f64))
}

/// A class of a landscape, or all its classes together.
#[derive(Default)]
pub struct Group {
    /// NaN for all classes.
    pub code: f64,
    sums: PatchSums,
    /// The sides that it shares with each class that it touches. For all classes, those of each pair.
    edges: Vec<Sides>,
}

/// A landscape whose patches are all finished.
pub struct Landscape<'a> {
    rules: &'a Rules,
    /// In the order of their codes, which fixes the order of every sum of floats.
    pub classes: Vec<Group>,
    pub whole: Group,
}

impl<'a> Landscape<'a> {
    pub fn new(sums: Sums, rules: &'a Rules) -> Self {
        let group = |(class, sums)| Group { code: f64::from_bits(class), sums, edges: Vec::new() };
        let mut classes: Vec<_> = sums.classes.into_iter().map(group).collect();
        classes.sort_unstable_by(|one, other| one.code.total_cmp(&other.code));
        let mut whole = Group { code: f64::NAN, ..Group::default() };
        classes.iter().for_each(|class| whole.sums.merge(&class.sums));
        let mut edges: Vec<_> = sums.edges.into_iter().collect();
        edges.sort_unstable_by_key(|&(pair, _)| pair);
        for (pair, sides) in edges {
            for code in pair.map(f64::from_bits) {
                let at = classes.partition_point(|class| class.code < code);
                classes[at].edges.push(sides);
            }
            whole.edges.push(sides);
        }
        Self { rules, classes, whole }
    }

    pub fn cells(&self) -> u64 {
        self.whole.sums.size.cells
    }

    pub fn patches(&self) -> u64 {
        self.whole.sums.patches
    }

    /// A metric of one of its classes, of a class that it lacks, or of [the whole](Self::whole).
    pub fn value(&self, metric: Metric, group: &Group) -> f64 {
        match metric {
            Metric::Patch(_) => f64::NAN,
            Metric::Summary(own, statistic) => {
                let at = self.rules.needs.statistics.partition_point(|&other| other < own);
                group.sums.moments.get(at).map_or(f64::NAN, |own| own.statistic(statistic, self.rules.scales[at]))
            }
            Metric::Classes(own) => Some(self.of_classes(own, group)).filter(|own| own.is_finite()).unwrap_or(f64::NAN),
        }
    }

    fn of_classes(&self, metric: OfClasses, group: &Group) -> f64 {
        let ground = &self.rules.ground;
        let PatchSums { size, patches, largest_area, squared_areas, core_area, .. } = &group.sums;
        let total_area = self.whole.sums.size.area as f64;
        let hectares = ground.hectares(self.whole.sums.size.area);
        let richness = self.classes.len() as f64;
        let is_whole = group.code.is_nan();
        let of = |other| self.of_classes(other, group);
        let edge_lengths = || group.edges.iter().map(|&sides| ground.metres(sides));
        // The chance that two places are in one patch of the group, and that they have one class.
        let coherence = || *squared_areas as f64 / (total_area * total_area);
        let areas = || self.classes.iter().map(|class| class.sums.size.area as f64);
        let dominance =
            || if richness > 0.0 { areas().map(|area| (area / total_area).powi(2)).sum() } else { f64::NAN };
        let evenness = |index: OfClasses, most: f64| if richness == 1.0 { 0.0 } else { of(index) / most };
        match metric {
            OfClasses::Ca | OfClasses::Ta => ground.hectares(size.area),
            OfClasses::Pland => 100.0 * size.area as f64 / total_area,
            OfClasses::Np => *patches as f64,
            OfClasses::Pd => 100.0 * *patches as f64 / hectares,
            OfClasses::Lpi => 100.0 * *largest_area as f64 / total_area,
            OfClasses::Te => {
                let mut total = Sides::default();
                group.edges.iter().for_each(|&sides| total += sides);
                ground.metres(total)
            }
            OfClasses::Ed => of(OfClasses::Te) / hectares,
            OfClasses::Lsi => {
                // An edge is in the perimeters of two classes.
                let twice = if is_whole { of(OfClasses::Te) } else { 0.0 };
                (ground.metres(size.perimeter) - twice) / ground.least_perimeter(size)
            }
            OfClasses::Mesh => coherence() * hectares,
            // The patches may go on far beyond the zone. The table divides by this once they are all finished.
            OfClasses::CrossBoundaryMesh => total_area,
            OfClasses::Division => 1.0 - coherence(),
            OfClasses::Split => 1.0 / coherence(),
            OfClasses::Cohesion => {
                let excess = self.rules.cohesion_scale.value(group.sums.cohesion as f64);
                let most = 1.0 - 1.0 / (self.cells() as f64).sqrt();
                // Rounding may take a single patch past the most.
                100.0 * (excess / (size.perimeter.count as f64 + excess) / most).clamp(0.0, 1.0)
            }
            OfClasses::Pladj => 100.0 * like_sides(size) / (4 * size.cells) as f64,
            OfClasses::Ai if is_whole => {
                let defined = self.classes.iter().map(|class| &class.sums.size).filter(|size| size.cells > 1);
                let sum = defined.map(|size| size.cells as f64 * aggregation(size)).reduce(|sum, term| sum + term);
                100.0 * sum.unwrap_or(f64::NAN) / self.cells() as f64
            }
            OfClasses::Ai => 100.0 * aggregation(size),
            OfClasses::Clumpy => {
                let share = size.cells as f64 / self.cells() as f64;
                let aggregation = aggregation(size);
                (aggregation - share) / if aggregation < share && share < 0.5 { share } else { 1.0 - share }
            }
            OfClasses::Iji if richness < 3.0 => f64::NAN,
            OfClasses::Iji => {
                let possible = if is_whole { richness * (richness - 1.0) / 2.0 } else { richness - 1.0 };
                100.0 * entropy(edge_lengths()) / possible.ln()
            }
            OfClasses::Contag => self.contagion(),
            OfClasses::Tca => ground.hectares(*core_area),
            OfClasses::Cpland => 100.0 * *core_area as f64 / total_area,
            OfClasses::Pr => richness,
            OfClasses::Prd => 100.0 * richness / hectares,
            OfClasses::Shdi => entropy(areas()),
            OfClasses::Sidi => 1.0 - dominance(),
            OfClasses::Msidi => (1.0 / dominance()).ln(),
            OfClasses::Shei => evenness(OfClasses::Shdi, richness.ln()),
            OfClasses::Siei => evenness(OfClasses::Sidi, 1.0 - 1.0 / richness),
            OfClasses::Msiei => evenness(OfClasses::Msidi, richness.ln()),
        }
    }

    /// Each class weighs by its cells, which it shares out among the classes that its sides face.
    fn contagion(&self) -> f64 {
        let mut weights = Vec::new();
        for class in &self.classes {
            let faced = class.edges.iter().map(|sides| sides.count as f64).chain([like_sides(&class.sums.size)]);
            let all: f64 = faced.clone().sum();
            weights.extend(faced.filter(|&count| count > 0.0).map(|count| class.sums.size.cells as f64 * count / all));
        }
        100.0 * (1.0 - entropy(weights.iter().copied()) / (2.0 * (self.classes.len() as f64).ln()))
    }
}
