//! The polygons of an overlay.

use quadrat_core::Result;

use super::outlines::{Pins, Tagged, send_polygons};
use super::pairs::{Pairs, pack, unpack};
use super::slivers::Slivers;
use crate::crowds::Passes;
use crate::external::parallel_scan::MOST_RECORDS_PER_TASK;
use crate::external::sort::{Part, Sorter};
use crate::geometry::edge::{Edge, Xy};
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
    slivers: Slivers,
    stage: &Stage<'_>,
    outlet: &mut Outlet<Piece>,
) -> Result<()> {
    let [cutting, joining, sending] = slivers.stages(stage);
    let mut edges = Sorter::new(stage.shares.results);
    let new = |wanted| Borders {
        pairs: Pairs::new(wanted),
        edges: Vec::with_capacity(MOST_RECORDS_PER_TASK),
        grouped: Part::default(),
    };
    let pixels = Passes::new(new).run(inputs, operation.into(), &cutting, |found| edges.add_part(found.grouped))?;
    let outlines = Tagged { edges: edges.finish()?, pins: Pins { pixels, grid: stage.grid } };
    let outlines = slivers.join(outlines, options, &joining, &mut outlet.report)?;
    send_polygons(outlines, options, &sending, outlet, |pair, wkb, area| {
        let [a, b] = unpack(pair);
        Piece { a, b, wkb, area }
    })
}
