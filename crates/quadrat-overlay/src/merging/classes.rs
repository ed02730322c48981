//! The borders of results that depend on the union of a layer's features.

use quadrat_core::Result;

use crate::crowds::{Passes, Pinned};
use crate::external::sort::{Part, Sorter};
use crate::geometry::edge::{Edge, Xy};
use crate::input::ingest::Input;
use crate::labelling::covers::Cover;
use crate::labelling::sides::Collector;
use crate::results::outlines::{Pins, Tagged};
use crate::run::Stage;

/// Edges with their result on the left, tagged with its number.
pub struct Borders<F> {
    /// Adds the results that hold a place to an empty list, in any order.
    results_under: F,
    sides: [Vec<u32>; 2],
    edges: Vec<Edge>,
    /// The same, once they are all there.
    grouped: Part<Edge>,
}

impl<F: Fn(&Cover, &mut Vec<u32>) + Send> Borders<F> {
    pub fn new(results_under: F) -> Self {
        Self { results_under, sides: Default::default(), edges: Vec::new(), grouped: Part::default() }
    }

    /// Sorts the edges of all the collectors that `run` hands over.
    pub fn sort(
        stage: &Stage<'_>,
        run: impl FnOnce(&mut dyn FnMut(Self) -> Result<()>) -> Result<Pinned>,
    ) -> Result<Tagged> {
        let mut edges = Sorter::new(stage.shares.results);
        let pixels = run(&mut |found| edges.add_part(found.grouped))?;
        Ok(Tagged { edges: edges.finish()?, pins: Pins { pixels, grid: stage.grid } })
    }
}

impl<F: Fn(&Cover, &mut Vec<u32>) + Send> Collector for Borders<F> {
    fn fragment(&mut self, from: Xy, to: Xy, left: &Cover, right: &Cover) {
        for (cover, results) in [left, right].into_iter().zip(&mut self.sides) {
            results.clear();
            (self.results_under)(cover, results);
            results.sort_unstable();
            results.dedup();
        }
        let [left, right] = &self.sides;
        for (here, there, from, to) in [(left, right, from, to), (right, left, to, from)] {
            let ending = here.iter().filter(|result| there.binary_search(result).is_err());
            self.edges.extend(ending.map(|&result| Edge { from, to, tag: result.into() }));
        }
    }

    fn close(&mut self) {
        self.grouped = Part::grouped(&std::mem::take(&mut self.edges));
    }
}

/// The borders of the union of each class. `classes` has that of each feature.
pub fn outlines_of_classes(input: Input, classes: &[u32], stage: &Stage<'_>) -> Result<Tagged> {
    let classes_under = |cover: &Cover, found: &mut Vec<u32>| {
        for class in cover.0.iter().map(|owner| classes[owner.feature() as usize]) {
            found.extend((found.last() != Some(&class)).then_some(class));
        }
    };
    let passes = Passes::new(|_| Borders::new(classes_under)).by_class(classes);
    Borders::sort(stage, |keep| passes.run_for_classes(input, stage, keep))
}
