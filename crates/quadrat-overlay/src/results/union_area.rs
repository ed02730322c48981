//! The area of the union of features, summed over fragments with no rings.

use foldhash::HashMap;
use quadrat_core::Result;

use super::pairs::{NONE, Wanted};
use super::table::QUANTUM;
use crate::Options;
use crate::crowds::Passes;
use crate::geometry::area::Measure;
use crate::geometry::edge::Xy;
use crate::input::ingest::Input;
use crate::labelling::covers::Cover;
use crate::labelling::sides::Collector;
use crate::run::{Outlet, Stage};

/// The area of some features.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dissolved {
    /// With overlaps counted once.
    pub union: f64,
    /// With overlaps counted for each feature.
    pub sum: f64,
}

struct Sums<'a> {
    classes: &'a [u32],
    /// False for features that add only to the sums.
    has_union: bool,
    measure: Measure,
    base: f64,
    quantum: f64,
    /// The union and the sum of each class, and of all features under [`NONE`].
    quanta: HashMap<u32, [i128; 2]>,
    features: [Vec<u32>; 2],
    /// The class of each feature on the left, and on the right.
    sides: [Vec<u32>; 2],
}

impl Sums<'_> {
    /// Takes a fragment that has so many features of a class on its left and on its right.
    fn add(&mut self, class: u32, [left, right]: [usize; 2], quanta: i128) {
        if left != right {
            let of_union = if self.has_union { i128::from(left > 0) - i128::from(right > 0) } else { 0 };
            let steps = [of_union, left as i128 - right as i128];
            add(self.quanta.entry(class).or_default(), steps.map(|step| step.wrapping_mul(quanta)));
        }
    }
}

fn add(sums: &mut [i128; 2], terms: [i128; 2]) {
    *sums = [0, 1].map(|which| sums[which].wrapping_add(terms[which]));
}

impl Collector for Sums<'_> {
    fn fragment(&mut self, from: Xy, to: Xy, left: &Cover, right: &Cover) {
        let quanta = (self.measure.under(from, to, self.base) / self.quantum) as i128;
        let mut sides = std::mem::take(&mut self.sides);
        for (cover, classes) in [left, right].into_iter().zip(&mut sides) {
            cover.features(&mut self.features);
            classes.clear();
            classes.extend(self.features[0].iter().map(|&feature| self.classes.get(feature as usize).unwrap_or(&NONE)));
            classes.sort_unstable();
        }
        let mut rest = sides.each_ref().map(Vec::as_slice);
        self.add(NONE, rest.map(<[u32]>::len), quanta);
        while let Some(&class) = rest.iter().filter_map(|side| side.first()).min().filter(|&&class| class != NONE) {
            let counts = rest.map(|side| side.partition_point(|&other| other == class));
            self.add(class, counts, quanta);
            rest = [0, 1].map(|side| &rest[side][counts[side]..]);
        }
        self.sides = sides;
    }
}

/// Sends the area of each class in order, and then that of all features.
pub fn sum_union_areas(
    inputs: [Input; 2],
    classes: &[u32],
    options: &Options,
    stage: &Stage<'_>,
    outlet: &mut Outlet<Dissolved>,
) -> Result<()> {
    let measure = Measure(options.ellipsoid);
    let base = measure.base(stage.middle_y);
    let quantum = QUANTUM * measure.span(stage.grid.step()).powi(2);
    let new = |wanted: Wanted| {
        let (quanta, features, sides) = Default::default();
        Sums { classes, has_union: wanted.union_of_a, measure, base, quantum, quanta, features, sides }
    };
    let count = classes.iter().max().map_or(0, |&last| last as usize + 1);
    let mut totals = vec![[0; 2]; count + 1];
    let wanted = Wanted { whole_a: true, union_of_a: true, ..Wanted::default() };
    Passes::new(new).by_class(classes).run(inputs, wanted, stage, |found| {
        found.quanta.into_iter().for_each(|(class, terms)| add(&mut totals[count.min(class as usize)], terms));
        Ok(())
    })?;
    let areas = totals.into_iter().map(|quanta| quanta.map(|quanta| quanta.max(0) as f64 * quantum));
    outlet.send(areas.map(|[union, sum]| Dissolved { union, sum }).collect(), |_| 0.0)
}
