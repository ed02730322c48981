//! Moving the groups out of their layer, each with the part of the other layer that is near it.

use bytemuck::{Pod, Zeroable};
use quadrat_core::Result;

use super::groups::Member;
use crate::Layer;
use crate::external::sort::{Keyed, Sorted, Sorter};
use crate::geometry::box_split::split_alike;
use crate::geometry::edge::{Bounds, Edge, Owner};
use crate::input::ingest::Input;
use crate::input::trim::trimmed;
use crate::quadtree::index::EDGES_PER_TASK;
use crate::results::pairs::Wanted;
use crate::run::{Shares, Stage};

/// A feature with no more edges than this is not worth trimming.
const FEW_EDGES: usize = 8;
/// Below a group's number, a key counts the runs of edges, which keeps them in order.
const RUN_BITS: u32 = 36;

/// An edge that a group needs.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Filed {
    key: u64,
    edge: Edge,
}

impl Keyed for Filed {
    fn key(&self) -> u64 {
        self.key
    }
}

struct Dealer {
    sorter: Sorter<Filed>,
    waiting: Vec<Filed>,
    runs: u64,
}

impl Dealer {
    fn new(stage: &Stage<'_>) -> Self {
        Self { sorter: Sorter::new(stage.shares.groups), waiting: Vec::new(), runs: 0 }
    }

    /// `inputs` are the layers that were dealt.
    fn finish(mut self, inputs: &[Input; 2]) -> Result<Dealt> {
        self.sorter.add(self.waiting)?;
        Ok(Dealt { edges: self.sorter.finish()?, is_lines: inputs.each_ref().map(|input| input.report.is_lines) })
    }

    fn give(&mut self, group: u32, edges: &[Edge]) -> Result<()> {
        for run in edges.chunks(EDGES_PER_TASK) {
            let key = u64::from(group) << RUN_BITS | self.runs;
            self.runs += 1;
            self.waiting.extend(run.iter().map(|&edge| Filed { key, edge }));
            if self.waiting.len() >= EDGES_PER_TASK {
                self.sorter.add(std::mem::take(&mut self.waiting))?;
            }
        }
        Ok(())
    }

    /// Gives each group below `node` what it needs of a feature, whose edges lie within `bounds`.
    fn spread(&mut self, node: &Node, edges: &[Edge], bounds: Bounds) -> Result<()> {
        if edges.is_empty() || !bounds.meets(node.bounds) {
            return Ok(());
        }
        let is_within = node.bounds.holds(bounds.low) && node.bounds.holds(bounds.high);
        let fewer = (edges.len() > FEW_EDGES && !is_within).then(|| trimmed(edges, node.bounds));
        let edges = fewer.as_deref().unwrap_or(edges);
        match &node.below {
            Below::Group(group) => self.give(*group, edges),
            Below::Halves(halves) => halves.iter().try_for_each(|half| self.spread(half, edges, bounds)),
        }
    }
}

/// A tree of the groups' boxes.
struct Node {
    bounds: Bounds,
    below: Below,
}

enum Below {
    Group(u32),
    Halves(Box<[Node; 2]>),
}

impl Node {
    /// There is at least one group.
    fn of(groups: &mut [(Bounds, u32)]) -> Self {
        if let [(bounds, group)] = *groups {
            return Self { bounds, below: Below::Group(group) };
        }
        let (first, second) = split_alike(groups, groups.len() / 2, |&group| group);
        let halves = [first, second].map(Self::of);
        Self { bounds: halves[0].bounds.join(halves[1].bounds), below: Below::Halves(halves.into()) }
    }
}

/// Takes the `crowd` out of its `layer`. Its groups get what they need for the results that are `wanted` of them.
pub fn deal(
    crowd: &[Member],
    layer: Layer,
    inputs: &mut [Input; 2],
    wanted: Wanted,
    stage: &Stage<'_>,
) -> Result<Dealt> {
    let needs_other = wanted.both || wanted.alone[layer as usize] || wanted.within_b;
    let needs_own = needs_other || wanted.needs_whole(layer);
    let mut dealer = Dealer::new(stage);

    let own = &mut inputs[layer as usize];
    let mut rest = Input::new(layer, own.report.is_lines, stage.shares);
    let mut members = crowd.iter().peekable();
    own.read_features(stage.cancel, |edges| {
        match members.next_if(|member| member.feature == Owner(edges[0].tag).feature()) {
            Some(member) if needs_own => dealer.give(member.group, edges),
            Some(_) => Ok(()),
            None => rest.add_edges(edges),
        }
    })?;
    own.take_edges(rest);

    if needs_other {
        let tree = Node::of(&mut boxes_of_groups(crowd, stage.grid.leeway()));
        let spread = |edges: &[Edge]| dealer.spread(&tree, edges, Bounds::of_edges(edges));
        inputs[layer.other() as usize].read_features(stage.cancel, spread)?;
    }
    dealer.finish(inputs)
}

/// Gives each feature of both layers to one group.
pub fn deal_whole(mut inputs: [Input; 2], group_of: impl Fn(Owner) -> u32, stage: &Stage<'_>) -> Result<Dealt> {
    let mut dealer = Dealer::new(stage);
    for input in &mut inputs {
        input.read_features(stage.cancel, |edges| dealer.give(group_of(Owner(edges[0].tag)), edges))?;
    }
    dealer.finish(&inputs)
}

fn boxes_of_groups(crowd: &[Member], margin: f64) -> Vec<(Bounds, u32)> {
    let count = crowd.iter().map(|member| member.group + 1).max().unwrap_or(0);
    let mut boxes: Vec<_> = (0..count).map(|group| (Bounds::EMPTY, group)).collect();
    for member in crowd {
        let (bounds, _) = &mut boxes[member.group as usize];
        *bounds = bounds.join(member.bounds.grown(margin));
    }
    boxes.retain(|(bounds, _)| !bounds.is_empty());
    boxes
}

/// The groups that wait for their pass.
pub struct Dealt {
    edges: Sorted<Filed>,
    is_lines: [bool; 2],
}

impl Dealt {
    /// The two layers of the next group.
    pub fn next_group(&mut self, shares: Shares) -> Result<Option<[Input; 2]>> {
        let Some(first) = self.edges.next_key() else { return Ok(None) };
        let mut inputs = [Layer::A, Layer::B].map(|layer| Input::new(layer, self.is_lines[layer as usize], shares));
        inputs.iter_mut().for_each(|input| input.is_valid = false);
        let mut run = Vec::new();
        while let Some(key) = self.edges.next_key().filter(|key| key >> RUN_BITS == first >> RUN_BITS) {
            self.edges.take(key, &mut run)?;
            for Filed { edge, .. } in run.drain(..) {
                inputs[Owner(edge.tag).layer()].add_edges(&[edge])?;
            }
        }
        Ok(Some(inputs))
    }

    pub fn progress(&self) -> f64 {
        self.edges.progress()
    }
}
