//! One layer against itself: dissolving it by class, and flattening its overlaps.
//!
//! The layer is noded and labelled as in an overlay. What differs is which results the polygons over a place make.

pub mod classes;
pub mod dissolve;
pub mod flatten;
pub mod parts;

use quadrat_core::{Error, Result};

use crate::geometry::edge::Owner;
use crate::input::ingest::{Ingest, Input};
use crate::{Layer, Layers, Purpose, Run};

/// Polygons that some features of one layer make together.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Merged {
    /// Those features, counted from 0 in the order pushed, and in that order. There is at least one.
    pub features: Vec<u32>,
    /// For a single part of a dissolved class, the share of each feature's area that lies in it. Otherwise empty.
    pub shares: Vec<f64>,
    /// A valid MultiPolygon.
    pub wkb: Vec<u8>,
    /// Its area.
    pub area: f64,
}

fn check_numbers(numbers: &[u32], input: &Input, what: &str) -> Result<()> {
    let fits = numbers.len() as u64 == input.report.features
        && numbers.iter().all(|&number| u64::from(number) <= Owner::MOST_FEATURES);
    if fits { Ok(()) } else { Err(Error::Invalid(format!("each feature needs one {what}, below 2^31"))) }
}

impl Layers {
    /// Starts uniting the features of A that are of one class, in the order of the `classes`, which has that of each
    /// feature. Without any, all are of one. With `single_parts`, each polygon of a union is a result of its own.
    ///
    /// ```
    /// use quadrat_core::Resources;
    /// use quadrat_overlay::{Layer, Layers, Options, Step};
    ///
    /// fn square(low: f64, high: f64) -> Vec<u8> {
    ///     let ring = [low, low, high, low, high, high, low, high, low, low].map(f64::to_le_bytes);
    ///     [&[1][..], &[3u32, 1, 5].map(u32::to_le_bytes).concat(), &ring.concat()].concat()
    /// }
    ///
    /// let mut layers = Layers::new(Options::default(), Resources::default())?;
    /// layers.push(Layer::A, 1, Some(&square(0.0, 3.0)))?;
    /// layers.push(Layer::A, 2, Some(&square(1.0, 4.0)))?;
    /// let mut run = layers.unite_classes(None, false)?;
    /// let mut found = Vec::new();
    /// loop {
    ///     match run.step()? {
    ///         Step::Batch(unions) => found.extend(unions.into_iter().map(|union| (union.features, union.area))),
    ///         Step::Wait => {}
    ///         Step::Done(_) => break,
    ///     }
    /// }
    /// assert_eq!(found, [(vec![0, 1], 14.0)]);
    /// # Ok::<(), quadrat_core::Error>(())
    /// ```
    pub fn unite_classes(self, classes: Option<Vec<u32>>, single_parts: bool) -> Result<Run<Merged>> {
        let slivers = self.slivers;
        self.start(&[Layer::A], Purpose::Table, move |Ingest { inputs: [input, _], options, .. }, stage, outlet| {
            outlet.report.unused = &["b"];
            let classes = classes.unwrap_or_else(|| vec![0; input.report.features as usize]);
            check_numbers(&classes, &input, "class")?;
            let unite = if single_parts { dissolve::into_single_parts } else { dissolve::into_classes };
            unite(input, &classes, &options, slivers, stage, outlet)
        })
    }

    /// Starts cutting the features of A against each other. Each result is all that the same features cover. Any
    /// [features without geometry](Self::keep_empty_features) come last.
    pub fn flatten(self) -> Result<Run<Merged>> {
        let slivers = self.slivers;
        self.start(&[Layer::A], Purpose::Table, move |Ingest { inputs, options, .. }, stage, outlet| {
            outlet.report.unused = &["b"];
            let empty = |&feature| Merged { features: vec![feature], shares: Vec::new(), wkb: Vec::new(), area: 0.0 };
            let last: Vec<_> = inputs[0].kept_empty_features().iter().map(empty).collect();
            flatten::into_stacks(inputs, &options, slivers, stage, outlet)?;
            if last.is_empty() { Ok(()) } else { outlet.send(last, |_| 0.0) }
        })
    }

    /// Starts giving each place to the feature of A over it that has the lowest of the `ranks`, or the first of several.
    /// Each result is what one feature keeps, in their order.
    pub fn flatten_by_rank(self, ranks: Vec<u32>) -> Result<Run<Merged>> {
        let slivers = self.slivers;
        self.start(&[Layer::A], Purpose::Table, move |Ingest { inputs, options, .. }, stage, outlet| {
            outlet.report.unused = &["b"];
            check_numbers(&ranks, &inputs[0], "rank")?;
            flatten::by_rank(inputs, &ranks, &options, slivers, stage, outlet)
        })
    }
}
