//! From a layer's features to its edges.

use std::ops::Range;

use quadrat_core::{Cancel, Error, Resources, Result};
use rayon::prelude::*;
use twox_hash::XxHash3_64;

use super::align::state::Alignment;
use crate::external::parallel_scan::Feed;
use crate::external::spool::Spool;
use crate::geometry::edge::{Bounds, Edge, Owner, Xy};
use crate::geometry::grid::Grid;
use crate::geometry::repair;
use crate::geometry::validity::{self, Flaw};
use crate::geometry::wkb::{self, Shape};
use crate::quadtree::entry::Entry;
use crate::quadtree::guards::Guards;
use crate::quadtree::index::{EDGES_PER_TASK, Index, Leaves, Tree};
use crate::run::{Shares, Stage};
use crate::{Invalid, Layer, LayerReport, Options, StoredIndex, list_id};

/// Features that wait for their check.
#[derive(Default)]
pub struct Pushed {
    features: Vec<PushedFeature>,
    wkb: Vec<u8>,
}

struct PushedFeature {
    layer: Layer,
    id: i64,
    /// Where its geometry is among the bytes.
    wkb: Option<Range<usize>>,
}

impl Pushed {
    pub fn push(&mut self, layer: Layer, id: i64, wkb: Option<&[u8]>) {
        let start = self.wkb.len();
        self.wkb.extend(wkb.unwrap_or_default());
        self.features.push(PushedFeature { layer, id, wkb: wkb.map(|_| start..self.wkb.len()) });
    }

    pub fn bytes(&self) -> usize {
        self.wkb.len() + size_of_val(&self.features[..])
    }
}

/// One layer.
pub struct Input {
    pub layer: Layer,
    /// Tagged with their owners.
    edges: Spool<Edge>,
    guards: Guards,
    pub ids: Spool<i64>,
    pub bounds: Bounds,
    /// A hash of all polygons in their order.
    pub fingerprint: u64,
    pub report: LayerReport,
    /// What stands for the edges. Features are then only counted and hashed.
    pub stored: Option<StoredIndex>,
    /// The numbers of the features that have nothing of the layer's kind.
    pub empty_features: Vec<u32>,
    /// Those of which repair leaves no area.
    pub vanished_features: Vec<u32>,
    /// Whether each feature is known to be one valid multipolygon, with its edges as they were pushed.
    pub is_valid: bool,
}

/// What the check of one feature found.
struct Examined {
    fingerprint: u64,
    /// After any repair.
    shape: Shape,
    flaw: Option<Flaw>,
    had_repeated_rings: bool,
}

/// All that has been taken in. It travels to the pool with each batch and comes back.
pub struct Ingest {
    pub options: Options,
    pub resources: Resources,
    pub cancel: Cancel,
    pub inputs: [Input; 2],
    pub shares: Shares,
    pub alignment: Alignment,
}

/// The same for a polygon and a multipolygon of it alone, since hosts differ in which they give.
fn fingerprint(shape: &Shape) -> u64 {
    shape.polygons.iter().zip(&shape.groups).fold(shape.unclosed.is_some().into(), |hash, (rings, group)| {
        let hash = XxHash3_64::oneshot_with_seed(hash, &group.to_le_bytes());
        rings.iter().fold(hash, |hash, ring| XxHash3_64::oneshot_with_seed(hash, bytemuck::cast_slice(ring)))
    })
}

impl Ingest {
    pub fn add(&mut self, batch: &Pushed) -> Result<()> {
        let stored = self.inputs.each_ref().map(|input| input.stored.as_ref());
        let is_lines = self.inputs.each_ref().map(|input| input.report.is_lines);
        let examine = |&PushedFeature { layer, id, ref wkb }: &PushedFeature| {
            let is_lines = is_lines[layer as usize];
            let wkb = wkb.clone().map(|bytes| &batch.wkb[bytes]);
            let mut shape = wkb.map_or_else(|| Ok(Shape::default()), |wkb| wkb::read(wkb, is_lines))?;
            let fingerprint = fingerprint(&shape);
            let stored = stored[layer as usize];
            let flaw = if stored.is_some() || is_lines { None } else { validity::check(&shape, &self.cancel).err() };
            let mut had_repeated_rings = false;
            if flaw.is_some() || stored.is_some_and(|index| index.may_have_cancelled_rings(id)) {
                for polygon in &mut shape.polygons {
                    had_repeated_rings |= repair::drop_repeated_rings(polygon);
                }
            }
            Ok(Examined { fingerprint, shape, flaw, had_repeated_rings })
        };
        let examined: Vec<std::result::Result<_, String>> = batch.features.par_iter().map(examine).collect();
        self.cancel.check()?;
        for (&PushedFeature { layer, id, .. }, outcome) in batch.features.iter().zip(examined) {
            let examined = outcome.map_err(|cause| wkb::refuse(id, &layer.name(&self.resources), &cause))?;
            self.inputs[layer as usize].add(id, examined, self.options.invalid, &self.resources)?;
        }
        Ok(())
    }
}

impl Input {
    pub fn new(layer: Layer, is_lines: bool, shares: Shares) -> Self {
        Self {
            layer,
            edges: Spool::new(shares.edges),
            guards: Guards::new(shares.guards),
            ids: Spool::new(shares.guards / 4),
            bounds: Bounds::EMPTY,
            fingerprint: 0,
            report: LayerReport { is_lines, ..LayerReport::default() },
            stored: None,
            empty_features: Vec::new(),
            vanished_features: Vec::new(),
            is_valid: true,
        }
    }

    fn add(&mut self, id: i64, examined: Examined, policy: Invalid, resources: &Resources) -> Result<()> {
        let Examined { fingerprint, shape, flaw, had_repeated_rings } = examined;
        self.fingerprint = XxHash3_64::oneshot_with_seed(self.fingerprint, &fingerprint.to_le_bytes());
        let layer = self.layer;
        let report = &mut self.report;
        let too_many =
            |most, what| Error::Invalid(format!("{} has more than {most} {what}; split it", layer.name(resources)));
        if report.features == Owner::MOST_FEATURES {
            return Err(too_many(Owner::MOST_FEATURES, "features"));
        }
        let feature = report.features as u32;
        report.features += 1;
        let (parts, has_others) = match report.is_lines {
            true => (shape.lines.iter().map(|line| line.len() - 1).sum(), !shape.polygons.is_empty()),
            false => (shape.polygons.len(), shape.has_lines),
        };
        self.empty_features.extend((parts == 0).then_some(feature));
        if self.stored.is_some() {
            if had_repeated_rings {
                list_id(&mut report.outdated_ids, id);
            }
            return Ok(());
        }
        self.ids.push(id)?;
        self.is_valid &= flaw.is_none() && shape.groups.first() == shape.groups.last();
        if parts > Owner::MOST_PARTS {
            return Err(too_many(Owner::MOST_PARTS as u64, "parts or edges in one feature"));
        }
        report.empty += u64::from(parts == 0);
        report.mixed += u64::from(has_others || !shape.points.is_empty());
        report.with_z_or_m += u64::from(shape.has_z_or_m);
        if let Some(flaw) = flaw {
            if policy == Invalid::Fail {
                return Err(Invalid::refuse(id, layer, &flaw.to_string(), resources));
            }
            report.note_invalid(id, flaw.to_string());
            if policy == Invalid::Skip {
                return Ok(());
            }
            if !shape.polygons.iter().any(repair::has_area) {
                report.note_vanished(id);
                self.vanished_features.push(feature);
            }
        }
        if report.is_lines {
            let mut edges = shape.lines.iter().flat_map(|line| line.windows(2)).zip(0..);
            edges.try_for_each(|(ends, number)| self.add_edge(ends, Owner::of_line(layer, feature, number)))?;
        } else {
            for (polygon, rings) in (0..).zip(&shape.polygons) {
                let mut edges = rings.iter().flat_map(|ring| ring.windows(2));
                edges.try_for_each(|ends| self.add_edge(ends, Owner::new(layer, feature, polygon)))?;
            }
        }
        if self.edges.len() > Entry::MOST_EDGES {
            return Err(too_many(Entry::MOST_EDGES, "edges"));
        }
        Ok(())
    }

    #[inline]
    pub fn add_edge(&mut self, ends: &[Xy], owner: Owner) -> Result<()> {
        let edge = Edge { from: ends[0], to: ends[1], tag: owner.0 };
        self.bounds = self.bounds.join(Bounds::of_two(edge.from, edge.to));
        self.guards.offer(&edge);
        self.edges.push(edge)
    }

    /// Adds edges that are tagged with their owners.
    pub fn add_edges(&mut self, edges: &[Edge]) -> Result<()> {
        edges.iter().try_for_each(|edge| self.add_edge(&[edge.from, edge.to], Owner(edge.tag)))
    }

    /// Ends the input. A stored index takes the place of the features, which must be its own if `compare`.
    pub fn close(&mut self, compare: bool, policy: Invalid, resources: &Resources) -> Result<()> {
        let Some(stored) = &self.stored else { return Ok(()) };
        if compare {
            stored.compare(self.report.features, self.fingerprint)?;
        }
        let outdated_ids = std::mem::take(&mut self.report.outdated_ids);
        let LayerReport { keeps_empty, is_copied, .. } = self.report;
        self.report =
            LayerReport { outdated_ids, keeps_empty, is_copied, ..stored.report(self.layer, policy, resources)? };
        self.bounds = stored.bounds();
        self.is_valid = false;
        Ok(())
    }

    /// Takes the edges of another input in place of its own, or of its stored index.
    pub fn take_edges(&mut self, other: Self) {
        self.stored = None;
        self.is_valid = false;
        self.edges = other.edges;
        self.guards = other.guards;
        self.bounds = other.bounds;
    }

    /// Its edges again, for work that uses a layer up.
    pub fn copy(&mut self, stage: &Stage<'_>) -> Result<Self> {
        let mut copy = Self::new(self.layer, self.report.is_lines, stage.shares);
        copy.report.features = self.report.features;
        copy.is_valid = self.is_valid;
        self.read(EDGES_PER_TASK, |edges| stage.cancel.check().and_then(|()| copy.add_edges(edges)))?;
        Ok(copy)
    }

    /// This layer A, with an empty B.
    pub fn alone(self, stage: &Stage<'_>) -> [Self; 2] {
        [self, Self::new(Layer::B, false, stage.shares)]
    }

    /// The features without geometry that are results all the same.
    pub fn kept_empty_features(&self) -> &[u32] {
        if self.report.keeps_empty { &self.empty_features } else { &[] }
    }

    pub fn edge_count(&self) -> u64 {
        self.stored.as_ref().map_or(self.edges.len(), StoredIndex::edge_count)
    }

    /// Shows the edges in the order of their numbers, about `most` at a time.
    pub fn read(&mut self, most: usize, visit: impl FnMut(&[Edge]) -> Result<()>) -> Result<()> {
        match &self.stored {
            Some(stored) => stored.visit_edges(self.layer, most, visit),
            None => self.edges.read(most, visit),
        }
    }

    /// Shows the edges of each feature that has any.
    pub fn read_features(&mut self, cancel: &Cancel, mut visit: impl FnMut(&[Edge]) -> Result<()>) -> Result<()> {
        let feature = |edge: &Edge| Owner(edge.tag).feature();
        let mut begun: Vec<Edge> = Vec::new();
        self.read(EDGES_PER_TASK, |edges| {
            for part in edges.chunk_by(|one, other| feature(one) == feature(other)) {
                if begun.first().is_some_and(|first| feature(first) != feature(&part[0])) {
                    visit(&begun)?;
                    begun.clear();
                }
                begun.extend_from_slice(part);
            }
            cancel.check()
        })?;
        if begun.is_empty() { Ok(()) } else { visit(&begun) }
    }

    /// The guards of the layer's edges. Those of a stored layer are drawn when they are first wanted.
    pub fn guards(&mut self, stage: &Stage<'_>) -> Result<&Guards> {
        if let Some(stored) = self.stored.as_ref().filter(|_| self.guards.is_unused()) {
            stored.visit_edges(self.layer, EDGES_PER_TASK, |edges| {
                edges.iter().for_each(|edge| self.guards.offer(edge));
                stage.cancel.check()
            })?;
        }
        Ok(&self.guards)
    }

    /// Builds the layer's quadtree on the stage's grid.
    pub fn index(&mut self, new: fn(Grid, &Guards) -> Tree, stage: &Stage<'_>) -> Result<Index> {
        let tree = new(stage.grid, self.guards(stage)?);
        self.fill(tree, stage)
    }

    fn fill(&mut self, tree: Tree, stage: &Stage<'_>) -> Result<Index> {
        let total = self.edge_count();
        let mut number = 0;
        let scan = |feed: &mut Feed<'_, _>| {
            self.read(EDGES_PER_TASK, |edges| {
                feed((edges.to_vec(), number), edges.len())?;
                number += edges.len() as u64;
                stage.advance(number as f64 / total as f64)
            })
        };
        tree.fill(stage.shares.layer_index, stage, scan, |numbered| numbered)
    }

    /// The quadtree for an overlay: the stored one if it fits the stage's grid, or else `tree` once it is filled.
    pub fn leaves(&mut self, tree: Tree, stage: &Stage<'_>) -> Result<Box<dyn Leaves + Send>> {
        Ok(match self.stored.as_ref().and_then(|stored| stored.leaves(stage.grid)) {
            Some(leaves) => Box::new(leaves),
            None => Box::new(self.fill(tree, stage)?),
        })
    }
}
