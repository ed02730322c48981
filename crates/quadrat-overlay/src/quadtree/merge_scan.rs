//! One scan along the curve through the quadtrees of both layers.

use std::ops::Range;
use std::sync::Arc;

use quadrat_core::Result;

use super::entry::Entry;
use super::index::Leaves;
use super::zorder::{Square, key};
use crate::external::parallel_scan::Feed;
use crate::geometry::grid::Point;
use crate::run::Stage;

/// An interval of the curve that lies within one leaf of each quadtree.
pub struct Cell {
    keys: Range<u64>,
    pub leaves: [Arc<Vec<Entry>>; 2],
}

impl Cell {
    /// The least square that holds the cell.
    pub fn square(&self) -> Square {
        Square::around(self.keys.start, self.keys.end - 1)
    }

    /// A test for the grid points of the cell. Each point is in one cell.
    pub fn owns(&self) -> impl Fn(Point) -> bool + Copy {
        let square = self.square();
        let corners = square.corners();
        let is_whole = square.keys() == self.keys;
        move |point| point.is_within(corners) && (is_whole || self.keys.contains(&key(point)))
    }
}

/// Feeds every cell that has an edge.
pub fn scan([a, b]: [&mut dyn Leaves; 2], stage: &Stage<'_>, feed: &mut Feed<'_, Cell>) -> Result<()> {
    let mut start = Square::ROOT.start;
    while start < Square::ROOT.end() {
        let end = a.seek(start)?.min(b.seek(start)?);
        if let edges @ 1.. = a.leaf().len() + b.leaf().len() {
            feed(Cell { keys: start..end, leaves: [Arc::clone(a.leaf()), Arc::clone(b.leaf())] }, edges)?;
            stage.advance(a.progress().midpoint(b.progress()))?;
        }
        start = end;
    }
    Ok(())
}
