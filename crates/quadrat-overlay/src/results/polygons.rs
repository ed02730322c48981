//! The polygons of an overlay.

use foldhash::HashSet;
use quadrat_core::Result;
use rayon::prelude::*;

use super::pairs::{Pairs, pack, unpack};
use crate::crowds::Passes;
use crate::external::parallel_scan::MOST_RECORDS_PER_TASK;
use crate::external::sort::{Keyed, Part, Sorted, Sorter};
use crate::geometry::area::Measure;
use crate::geometry::edge::{Edge, Xy};
use crate::geometry::grid::Point;
use crate::geometry::{rings, wkb};
use crate::input::ingest::Input;
use crate::labelling::covers::Cover;
use crate::labelling::sides::Collector;
use crate::run::{Outlet, Stage};
use crate::{Operation, Options};

/// What one feature of A shares with one of B, or with none.
#[derive(Clone, Debug, PartialEq)]
pub struct Piece {
    /// The feature of A, counted from 0 in the order pushed.
    pub a: Option<u32>,
    /// The feature of B.
    pub b: Option<u32>,
    /// A valid MultiPolygon; a MultiLineString if A is lines; or the Point of a crossing.
    pub wkb: Vec<u8>,
    /// Its area, or the length of a line.
    pub area: f64,
}

impl Keyed for Edge {
    fn key(&self) -> u64 {
        self.tag
    }
}

/// Edges with their piece on the left, tagged with its pair.
struct Borders {
    pairs: Pairs,
    edges: Vec<Edge>,
    /// The same, once they are all there.
    grouped: Part<Edge>,
}

impl Collector for Borders {
    fn fragment(&mut self, from: Xy, to: Xy, left: &Cover, right: &Cover) {
        self.pairs.bounded(left, right, |a, b, is_on_left| {
            let (from, to) = if is_on_left { (from, to) } else { (to, from) };
            self.edges.push(Edge { from, to, tag: pack(a, b) });
        });
    }

    fn close(&mut self) {
        self.grouped = Part::grouped(&std::mem::take(&mut self.edges));
    }
}

/// Sends the pieces in the order of their pairs.
pub fn build_polygons(
    inputs: [Input; 2],
    operation: Operation,
    options: &Options,
    stage: &Stage<'_>,
    outlet: &mut Outlet<Piece>,
) -> Result<()> {
    let mut borders = Sorter::new(stage.shares.results);
    let new = |wanted| Borders {
        pairs: Pairs::new(wanted),
        edges: Vec::with_capacity(MOST_RECORDS_PER_TASK),
        grouped: Part::default(),
    };
    let pinned = Passes::new(new)
        .run(inputs, operation.into(), &stage.part(0.0, 0.7), |found| borders.add_part(found.grouped))?;
    assemble(borders.finish()?, &stage.part(0.7, 1.0), outlet, |edges| piece(edges, &pinned, options, stage))
}

/// Sends what `make` makes of the records of each pair: perhaps a piece, and the area that it dropped.
pub fn assemble<T: Keyed>(
    mut sorted: Sorted<T>,
    stage: &Stage<'_>,
    outlet: &mut Outlet<Piece>,
    make: impl Fn(&mut [T]) -> Result<(Option<Piece>, f64)> + Sync,
) -> Result<()> {
    let mut records = Vec::new();
    while sorted.next_key().is_some() {
        records.clear();
        while let Some(pair) = sorted.next_key().filter(|_| records.len() < stage.shares.batch) {
            sorted.take(pair, &mut records)?;
        }
        let groups = records.par_chunk_by_mut(|a, b| a.key() == b.key());
        let made: Vec<_> =
            groups.map(|group| stage.cancel.check().and_then(|()| make(group))).collect::<Result<_>>()?;
        made.iter().for_each(|(_, dropped)| outlet.report.dropped_area += dropped);
        outlet.send(made.into_iter().filter_map(|(piece, _)| piece).collect(), |piece| piece.area)?;
        stage.advance(sorted.progress())?;
    }
    Ok(())
}

/// One pair's piece, unless all of it is too small, and the area dropped.
fn piece(
    edges: &mut [Edge],
    pinned: &HashSet<Point>,
    options: &Options,
    stage: &Stage<'_>,
) -> Result<(Option<Piece>, f64)> {
    if !pinned.is_empty() {
        for end in edges.iter_mut().flat_map(|edge| [&mut edge.from, &mut edge.to]) {
            *end = pinned.get(&stage.grid.pixel(*end)).map_or(*end, |&pixel| stage.grid.centre(pixel));
        }
    }
    let mut polygons = rings::assemble(edges)?;
    let mut area = 0.0;
    let mut dropped = 0.0;
    polygons.retain(|rings| {
        let own = rings.iter().map(|ring| Measure(options.ellipsoid).ring(ring)).sum::<f64>().max(0.0);
        let is_kept = options.min_area.is_none_or(|least| own >= least);
        *(if is_kept { &mut area } else { &mut dropped }) += own;
        is_kept
    });
    let [a, b] = unpack(edges[0].tag);
    Ok(((!polygons.is_empty()).then(|| Piece { a, b, wkb: wkb::write(&polygons), area }), dropped))
}
