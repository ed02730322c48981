//! Pieces that do not overlap: one for each *stack*, which is a set of features that cover the same place, or one for
//! each feature that comes out on top.

use bytemuck::{Pod, Zeroable, cast, cast_slice};
use foldhash::HashSet;
use quadrat_core::Result;
use twox_hash::XxHash3_64;

use super::Merged;
use super::classes::Borders;
use crate::Options;
use crate::crowds::Passes;
use crate::external::sort::{Keyed, Part, Sorted, Sorter};
use crate::geometry::edge::{Edge, Xy};
use crate::geometry::rings::Polygon;
use crate::input::ingest::Input;
use crate::labelling::covers::Cover;
use crate::labelling::sides::Collector;
use crate::results::outlines::{Outlines, Pins, map_by_key, send_polygons};
use crate::results::pairs::{NONE, Wanted, pack};
use crate::results::slivers::Slivers;
use crate::run::{Outlet, Stage};

/// A stack's first feature, and 95 bits of a hash of them all.
///
/// Of ten million stacks with one first feature, two have the same name once in 10^15 runs.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(C)]
struct Name {
    key: u64,
    /// Its lowest bit is free for [`Record::HAS_FEATURES`].
    rest: u64,
}

impl Name {
    fn of(features: &[u32]) -> Option<Self> {
        let hash = |seed| XxHash3_64::oneshot_with_seed(seed, cast_slice(features));
        Some(Self { key: pack(*features.first()?, hash(0) as u32), rest: hash(1) << 1 })
    }
}

/// An edge with a stack on its left, or some of the stack's features.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Record {
    name: Name,
    /// The two ends, or the features and then [`NONE`].
    words: [u32; 8],
}

impl Record {
    const HAS_FEATURES: u64 = 1;

    fn of_features(name: Name, features: &[u32]) -> Self {
        let mut words = [NONE; 8];
        words[..features.len()].copy_from_slice(features);
        Self { name: Name { rest: name.rest | Self::HAS_FEATURES, ..name }, words }
    }

    fn edge(&self) -> Edge {
        let [from, to] = cast(self.words);
        Edge { from, to, tag: 0 }
    }
}

impl Keyed for Record {
    fn key(&self) -> u64 {
        self.name.key
    }
}

#[derive(Default)]
struct StackBorders {
    /// Per side of the fragment and per layer.
    features: [[Vec<u32>; 2]; 2],
    /// The stacks whose features are among the records.
    listed: HashSet<Name>,
    records: Vec<Record>,
    /// The same, once they are all there.
    grouped: Part<Record>,
}

impl Collector for StackBorders {
    fn fragment(&mut self, from: Xy, to: Xy, left: &Cover, right: &Cover) {
        left.features(&mut self.features[0]);
        right.features(&mut self.features[1]);
        let [[left, _], [right, _]] = &self.features;
        for (features, ends) in [(left, [from, to]), (right, [to, from])].into_iter().filter(|_| left != right) {
            let Some(name) = Name::of(features) else { continue };
            self.records.push(Record { name, words: cast(ends) });
            if self.listed.insert(name) {
                self.records.extend(features.chunks(8).map(|some| Record::of_features(name, some)));
            }
        }
    }

    fn close(&mut self) {
        self.grouped = Part::grouped(&std::mem::take(&mut self.records));
    }
}

struct Stacks {
    records: Sorted<Record>,
    pins: Pins,
}

impl Outlines for Stacks {
    type Label = Vec<u32>;

    fn assemble<T: Send>(
        self,
        stage: &Stage<'_>,
        make: impl Fn(Vec<u32>, Vec<Polygon>) -> T + Sync,
        mut keep: impl FnMut(Vec<T>) -> Result<()>,
    ) -> Result<()> {
        let of_stack = |records: &[Record]| {
            let (edges, lists) = records.split_at(records.partition_point(|own| own.name == records[0].name));
            let mut features: Vec<_> = lists.iter().flat_map(|list| list.words).filter(|&own| own != NONE).collect();
            features.sort_unstable();
            features.dedup();
            let mut edges: Vec<_> = edges.iter().map(Record::edge).collect();
            Ok(make(features, self.pins.polygons(&mut edges)?))
        };
        let of_key = |records: &mut [Record]| {
            records.sort_unstable_by_key(|record| record.name.rest);
            let stacks = records.chunk_by(|one, other| one.name.rest >> 1 == other.name.rest >> 1);
            stacks.map(of_stack).collect::<Result<Vec<_>>>()
        };
        map_by_key(self.records, stage, of_key, |made| keep(made.into_iter().flatten().collect()))
    }
}

/// Sends a piece for each stack, in the order of their first features.
pub fn into_stacks(
    inputs: [Input; 2],
    options: &Options,
    slivers: Slivers,
    stage: &Stage<'_>,
    outlet: &mut Outlet<Merged>,
) -> Result<()> {
    let [cutting, joining, sending] = slivers.stages(stage);
    let mut records = Sorter::new(stage.shares.results);
    let passes = Passes::new(|_| StackBorders::default());
    let pixels = passes.run_once(inputs, Wanted::default(), &cutting, &mut |found| records.add_part(found.grouped))?;
    let outlines = Stacks { records: records.finish()?, pins: Pins { pixels, grid: stage.grid } };
    let outlines = slivers.join(outlines, options, &joining, &mut outlet.report)?;
    send_polygons(outlines, options, &sending, outlet, |features, wkb, area| Merged {
        features,
        shares: Vec::new(),
        wkb,
        area,
    })
}

/// Sends what each feature keeps, where the lowest of the `ranks` wins.
pub fn by_rank(
    inputs: [Input; 2],
    ranks: &[u32],
    options: &Options,
    slivers: Slivers,
    stage: &Stage<'_>,
    outlet: &mut Outlet<Merged>,
) -> Result<()> {
    let [cutting, joining, sending] = slivers.stages(stage);
    let winner = |cover: &Cover, found: &mut Vec<u32>| {
        found.extend(cover.0.iter().map(|owner| owner.feature()).min_by_key(|&feature| ranks[feature as usize]));
    };
    let passes = Passes::new(|_| Borders::new(winner)).by_rank(ranks);
    let outlines = Borders::sort(stage, |keep| passes.run(inputs, Wanted::UNION_OF_A, &cutting, keep))?;
    let outlines = slivers.join(outlines, options, &joining, &mut outlet.report)?;
    send_polygons(outlines, options, &sending, outlet, |feature, wkb, area| Merged {
        features: vec![feature as u32],
        shares: Vec::new(),
        wkb,
        area,
    })
}
