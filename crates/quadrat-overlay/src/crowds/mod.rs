//! Layers that overlap themselves deeply, such as buffers around many sites.
//!
//! Noding n such features against each other makes n² crossings, of which no result needs more than a few. So they
//! are taken out of their layer in small groups, and each group is overlaid with what the other layer has near it.
//!
//! Some results depend on the union of a layer, as a difference does on that of B. Then only the *buried* features
//! are taken out: those that lie wholly within the ones that stay.

mod buried;
pub mod classes;
mod covered;
mod deal;
mod groups;
mod shortcuts;
mod thin;

use std::cell::RefCell;

use foldhash::HashSet;
use quadrat_core::Result;

use crate::Layer;
use crate::external::parallel_scan::{Feed, parallel_scan};
use crate::geometry::grid::Point;
use crate::input::ingest::Input;
use crate::labelling::plain::label_plain;
use crate::labelling::sides::{Collector, label};
use crate::noding::fragments::node_layers;
use crate::results::pairs::Wanted;
use crate::run::Stage;
use deal::Dealt;
use groups::{Groups, Member};

/// A group with no more edges than this part of a batch is one task. Any other is shared among the threads.
const TASKS_PER_BATCH: usize = 16;
/// The part of a pass that noding takes.
const NODING: f64 = 0.6;

/// What is to be made of two layers.
pub struct Passes<'a, N> {
    /// The class of each feature of A, if the union of each class is wanted.
    classes: &'a [u32],
    /// The rank of each feature of A, if each place goes to the lowest over it.
    ranks: &'a [u32],
    /// Makes a collector of these results.
    new: N,
}

/// The pixels whose vertex must be put at the centre for the output to be valid.
pub type Pinned = HashSet<Point>;

/// The features of a layer that are in a group, in their order. Thin ones count only if it pays to deal them out
/// with their parts of an `other` layer.
fn find_crowd(own: &mut Input, other: Option<&Input>, stage: &Stage<'_>) -> Result<Vec<Member>> {
    let mut groups = Groups::find(own, stage.cancel)?;
    if !other.map_or(Ok(false), |other| thin::are_worth_dealing(&groups.thin, own, other, stage))? {
        groups.thin = Vec::new();
    }
    Ok(groups.into_crowd())
}

impl<'a, C: Collector, N: Fn(Wanted) -> C + Sync> Passes<'a, N> {
    pub fn new(new: N) -> Self {
        Self { classes: &[], ranks: &[], new }
    }

    pub fn by_class(self, classes: &'a [u32]) -> Self {
        Self { classes, ..self }
    }

    pub fn by_rank(self, ranks: &'a [u32]) -> Self {
        Self { ranks, ..self }
    }

    /// Nodes and labels the layers, so that each wanted result is in one pass. Full collectors are handed to `keep`.
    pub fn run(
        &self,
        inputs: [Input; 2],
        wanted: Wanted,
        stage: &Stage<'_>,
        mut keep: impl FnMut(C) -> Result<()>,
    ) -> Result<Pinned> {
        self.run_without_crowds(&[Layer::B, Layer::A], inputs, wanted, stage, &mut keep)
    }

    /// The same for results that are sums over borders, which need not share their vertices with their neighbours.
    pub fn run_for_sums(
        &self,
        mut inputs: [Input; 2],
        wanted: Wanted,
        stage: &Stage<'_>,
        mut keep: impl FnMut(C) -> Result<()>,
    ) -> Result<()> {
        for layer in [Layer::A, Layer::B].into_iter().filter(|&layer| wanted.needs_whole(layer)) {
            let other = inputs[layer.other() as usize].bounds;
            label_plain(&mut inputs[layer as usize], other, stage, || (self.new)(wanted), &mut keep)?;
        }
        self.run(inputs, wanted, stage, keep).map(drop)
    }

    /// Nodes and labels the layers as they are, in one pass.
    pub fn run_once(
        &self,
        inputs: [Input; 2],
        wanted: Wanted,
        stage: &Stage<'_>,
        keep: &mut dyn FnMut(C) -> Result<()>,
    ) -> Result<Pinned> {
        let fragments = node_layers(inputs, &stage.part(0.0, NODING))?;
        label(fragments, &stage.part(NODING, 1.0), || (self.new)(wanted), keep)
    }

    /// `layers` are those that may still have a crowd.
    fn run_without_crowds(
        &self,
        layers: &[Layer],
        mut inputs: [Input; 2],
        wanted: Wanted,
        stage: &Stage<'_>,
        keep: &mut dyn FnMut(C) -> Result<()>,
    ) -> Result<Pinned> {
        for layer in [Layer::A, Layer::B].into_iter().filter(|&layer| !wanted.needs_whole(layer)) {
            let other = inputs[layer.other() as usize].bounds;
            inputs[layer as usize].trim(other, stage)?;
        }
        let Some((&layer, later)) = layers.split_first() else { return self.run_once(inputs, wanted, stage, keep) };
        let crowd = self.crowd_of(layer, &mut inputs, wanted, stage)?;
        if crowd.is_empty() {
            return self.run_without_crowds(later, inputs, wanted, stage, keep);
        }
        let share = crowd.len() as f64 / inputs[layer as usize].report.features.max(crowd.len() as u64) as f64;
        let of_groups = wanted.of_some_features(layer);
        let dealt = deal::deal(&crowd, layer, &mut inputs, of_groups, stage)?;
        drop(crowd);
        // The results so far, and the groups that wait, take memory too.
        let mut pinned = self.run_groups(later, dealt, of_groups, &stage.part(0.0, share).with_less_memory(4), keep)?;
        let rest = stage.part(share, 1.0).with_less_memory(2);
        pinned.extend(self.run_without_crowds(later, inputs, wanted, &rest, keep)?);
        Ok(pinned)
    }

    /// The features to take out of a layer, in their order.
    fn crowd_of(
        &self,
        layer: Layer,
        [a, b]: &mut [Input; 2],
        wanted: Wanted,
        stage: &Stage<'_>,
    ) -> Result<Vec<Member>> {
        let (own, other) = if layer == Layer::A { (a, b) } else { (b, a) };
        let needs_union = (wanted.alone[layer.other() as usize] && other.edge_count() > 0)
            || (wanted.within_b && layer == Layer::B)
            || (wanted.union_of_a && layer == Layer::A);
        let mut crowd = find_crowd(own, (!needs_union).then_some(other), stage)?;
        let may_cut = wanted.of_some_features(layer) == Wanted::default();
        match needs_union {
            true if self.ranks.is_empty() => buried::keep_buried(&mut crowd, own, self.classes, may_cut, stage)?,
            true => buried::keep_outranked(&mut crowd, own, self.ranks, stage)?,
            false => {}
        }
        Ok(crowd)
    }

    fn run_groups(
        &self,
        layers: &[Layer],
        mut dealt: Dealt,
        wanted: Wanted,
        stage: &Stage<'_>,
        keep: &mut dyn FnMut(C) -> Result<()>,
    ) -> Result<Pinned> {
        let silent = stage.part(0.0, 0.0);
        let outcomes = RefCell::new((keep, Pinned::default()));
        let scan = |feed: &mut Feed<'_, [Input; 2]>| {
            while let Some(inputs) = dealt.next_group(stage.shares)? {
                let edges = inputs.iter().map(Input::edge_count).sum::<u64>() as usize;
                if edges <= stage.shares.batch / TASKS_PER_BATCH {
                    feed(inputs, edges)?;
                } else {
                    let (keep, pinned) = &mut *outcomes.borrow_mut();
                    pinned.extend(self.run_without_crowds(layers, inputs, wanted, &silent, *keep)?);
                }
                stage.advance(dealt.progress())?;
            }
            Ok(())
        };
        let work = |groups: Vec<[Input; 2]>| {
            let mut collectors = Vec::new();
            let mut pinned = Pinned::default();
            for inputs in groups {
                pinned.extend(self.run_without_crowds(layers, inputs, wanted, &silent, &mut |collector| {
                    collectors.push(collector);
                    Ok(())
                })?);
            }
            Ok((collectors, pinned))
        };
        parallel_scan(stage.shares.batch, scan, work, |(collectors, pixels)| {
            let (keep, pinned) = &mut *outcomes.borrow_mut();
            pinned.extend(pixels);
            collectors.into_iter().try_for_each(keep)
        })?;
        Ok(outcomes.into_inner().1)
    }
}
