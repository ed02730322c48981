//! From the sorted borders of results to their polygons, whatever the tool.

use foldhash::HashSet;
use quadrat_core::Result;
use rayon::prelude::*;

use crate::Options;
use crate::external::sort::{Keyed, Sorted};
use crate::geometry::area::Measure;
use crate::geometry::edge::Edge;
use crate::geometry::grid::{Grid, Point};
use crate::geometry::rings::{self, Polygon};
use crate::geometry::wkb;
use crate::run::{Outlet, Stage};

impl Keyed for Edge {
    fn key(&self) -> u64 {
        self.tag
    }
}

/// The borders of some results, which wait to be assembled.
pub trait Outlines {
    /// What tells one result from another.
    type Label: Clone + Send + Sync;

    /// Has the threads `make` something of each result's polygons, and gives that to `keep` in the results' order.
    fn assemble<T: Send>(
        self,
        stage: &Stage<'_>,
        make: impl Fn(Self::Label, Vec<Polygon>) -> T + Sync,
        keep: impl FnMut(Vec<T>) -> Result<()>,
    ) -> Result<()>;
}

/// Edges with their result on the left, which their tag names.
pub struct Tagged {
    pub edges: Sorted<Edge>,
    pub pins: Pins,
}

impl Outlines for Tagged {
    type Label = u64;

    fn assemble<T: Send>(
        self,
        stage: &Stage<'_>,
        make: impl Fn(u64, Vec<Polygon>) -> T + Sync,
        keep: impl FnMut(Vec<T>) -> Result<()>,
    ) -> Result<()> {
        map_by_key(self.edges, stage, |edges| Ok(make(edges[0].tag, self.pins.polygons(edges)?)), keep)
    }
}

/// The pixels whose vertex must be put at the centre for the output to be valid.
pub struct Pins {
    pub pixels: HashSet<Point>,
    pub grid: Grid,
}

impl Pins {
    /// The polygons that lie on the left of some edges.
    pub fn polygons(&self, edges: &mut [Edge]) -> Result<Vec<Polygon>> {
        if !self.pixels.is_empty() {
            for end in edges.iter_mut().flat_map(|edge| [&mut edge.from, &mut edge.to]) {
                *end = self.pixels.get(&self.grid.pixel(*end)).map_or(*end, |&pixel| self.grid.centre(pixel));
            }
        }
        rings::assemble(edges)
    }
}

/// Has the threads `make` something of the records of each key, and gives that to `keep` in order, a batch at a time.
pub fn map_by_key<R: Keyed, T: Send>(
    mut sorted: Sorted<R>,
    stage: &Stage<'_>,
    make: impl Fn(&mut [R]) -> Result<T> + Sync,
    mut keep: impl FnMut(Vec<T>) -> Result<()>,
) -> Result<()> {
    let mut records = Vec::new();
    while sorted.next_key().is_some() {
        records.clear();
        while let Some(key) = sorted.next_key().filter(|_| records.len() < stage.shares.batch) {
            sorted.take(key, &mut records)?;
        }
        let groups = records.par_chunk_by_mut(|a, b| a.key() == b.key());
        keep(groups.map(|group| stage.cancel.check().and_then(|()| make(group))).collect::<Result<_>>()?)?;
        stage.advance(sorted.progress())?;
    }
    Ok(())
}

/// A result's polygons as a host gets them.
pub struct Finished {
    /// Empty if all of them are too small.
    pub wkb: Vec<u8>,
    pub area: f64,
    pub dropped_area: f64,
}

impl Finished {
    pub fn new(mut polygons: Vec<Polygon>, options: &Options) -> Self {
        let mut area = 0.0;
        let mut dropped_area = 0.0;
        polygons.retain(|rings| {
            let own = Measure(options.ellipsoid).polygon(rings);
            let is_kept = options.min_area.is_none_or(|least| own >= least);
            *(if is_kept { &mut area } else { &mut dropped_area }) += own;
            is_kept
        });
        Self { wkb: if polygons.is_empty() { Vec::new() } else { wkb::write(&polygons) }, area, dropped_area }
    }
}

/// Sends what `result` makes of each label, its WKB and its area, unless all of it is too small.
pub fn send_polygons<O: Outlines, T>(
    outlines: O,
    options: &Options,
    stage: &Stage<'_>,
    outlet: &mut Outlet<T>,
    mut result: impl FnMut(O::Label, Vec<u8>, f64) -> T,
) -> Result<()> {
    let finish = |label, polygons| (label, Finished::new(polygons, options));
    outlines.assemble(stage, finish, |batch| {
        let mut results = Vec::with_capacity(batch.len());
        for (label, Finished { wkb, area, dropped_area }) in batch {
            outlet.report.dropped_area += dropped_area;
            outlet.report.area += area;
            results.extend((!wkb.is_empty()).then(|| result(label, wkb, area)));
        }
        outlet.send(results, |_| 0.0)
    })
}
