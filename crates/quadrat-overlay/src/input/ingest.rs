//! From a layer's features to its edges.

use quadrat_core::{Cancel, Error, Resources, Result};
use rayon::prelude::*;
use twox_hash::XxHash3_64;

use super::align::state::Alignment;
use crate::external::parallel_scan::Feed;
use crate::external::spool::Spool;
use crate::geometry::edge::{Bounds, Edge, Owner, Xy};
use crate::geometry::grid::Grid;
use crate::geometry::validity::{self, Flaw};
use crate::geometry::wkb::{self, Shape};
use crate::quadtree::entry::Entry;
use crate::quadtree::guards::Guards;
use crate::quadtree::index::{EDGES_PER_TASK, Index, Leaves, Tree};
use crate::run::{Shares, Stage};
use crate::{Invalid, Layer, LayerReport, Options, StoredIndex};

pub struct Pushed {
    pub layer: Layer,
    pub id: i64,
    pub wkb: Option<Vec<u8>>,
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
    pub fn add(&mut self, batch: &[Pushed]) -> Result<()> {
        let is_stored = self.inputs.each_ref().map(|input| input.stored.is_some());
        let is_lines = self.inputs.each_ref().map(|input| input.report.is_lines);
        let examine = |pushed: &Pushed| {
            let is_stored = is_stored[pushed.layer as usize];
            let is_lines = is_lines[pushed.layer as usize];
            let shape = pushed.wkb.as_deref().map_or_else(|| Ok(Shape::default()), |wkb| wkb::read(wkb, is_lines))?;
            let flaw = if is_stored || is_lines { None } else { validity::check(&shape, &self.cancel).err() };
            Ok((fingerprint(&shape), shape, flaw))
        };
        let examined: Vec<std::result::Result<_, String>> = batch.par_iter().map(examine).collect();
        self.cancel.check()?;
        for (&Pushed { layer, id, .. }, outcome) in batch.iter().zip(examined) {
            let (hash, shape, flaw) = outcome.map_err(|cause| wkb::refuse(id, &layer.name(&self.resources), &cause))?;
            let input = &mut self.inputs[layer as usize];
            input.fingerprint = XxHash3_64::oneshot_with_seed(input.fingerprint, &hash.to_le_bytes());
            input.add(id, &shape, flaw, self.options.invalid, &self.resources)?;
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
        }
    }

    fn add(
        &mut self,
        id: i64,
        shape: &Shape,
        flaw: Option<Flaw>,
        policy: Invalid,
        resources: &Resources,
    ) -> Result<()> {
        let layer = self.layer;
        let report = &mut self.report;
        let too_many =
            |most, what| Error::Invalid(format!("{} has more than {most} {what}; split it", layer.name(resources)));
        if report.features == Owner::MOST_FEATURES {
            return Err(too_many(Owner::MOST_FEATURES, "features"));
        }
        let feature = report.features as u32;
        report.features += 1;
        if self.stored.is_some() {
            return Ok(());
        }
        self.ids.push(id)?;
        let (parts, has_others) = match report.is_lines {
            true => (shape.lines.iter().map(|line| line.len() - 1).sum(), !shape.polygons.is_empty()),
            false => (shape.polygons.len(), shape.has_lines),
        };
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

    /// Ends the input. A stored index takes the place of the features, which must be its own if `compare`.
    pub fn close(&mut self, compare: bool, policy: Invalid, resources: &Resources) -> Result<()> {
        let Some(stored) = &self.stored else { return Ok(()) };
        if compare {
            stored.compare(self.report.features, self.fingerprint)?;
        }
        (self.report, self.bounds) = (stored.report(self.layer, policy, resources)?, stored.bounds());
        Ok(())
    }

    /// Takes the edges of another input in place of its own, or of its stored index.
    pub fn take_edges(&mut self, other: Self) {
        self.stored = None;
        self.edges = other.edges;
        self.guards = other.guards;
        self.bounds = other.bounds;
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

    /// The quadtree for an overlay: the stored one if it fits the stage's grid, or else a new one.
    pub fn leaves(&mut self, stage: &Stage<'_>) -> Result<Box<dyn Leaves + Send>> {
        Ok(match self.stored.as_ref().and_then(|stored| stored.leaves(stage.grid)) {
            Some(leaves) => Box::new(leaves),
            None => Box::new(self.index(Tree::new, stage)?),
        })
    }
}
