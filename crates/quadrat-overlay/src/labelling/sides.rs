//! Which polygons lie on either side of each fragment.

use std::sync::Arc;

use foldhash::HashSet;
use quadrat_core::Result;

use super::covers::{Cover, Line, Sides, walk};
use super::square::Labeller;
use crate::external::parallel_scan::{Feed, parallel_scan};
use crate::geometry::edge::{Edge, Owner, Xy};
use crate::geometry::grid::{Point, Segment};
use crate::quadtree::entry::Entry;
use crate::quadtree::index::{Index, Leaves};
use crate::quadtree::zorder::Square;
use crate::run::Stage;

/// Receives the labelled fragments of a few squares, on a worker thread.
pub trait Collector: Send {
    fn fragment(&mut self, _from: Xy, _to: Xy, _left: &Cover, _right: &Cover) {}
    /// The same fragment for each feature whose line it is, in the line's direction. The sides are in no order.
    fn line(&mut self, _edge: Edge, _one_side: &Cover, _other_side: &Cover) {}
    /// Follows the last fragment.
    fn close(&mut self) {}
}

/// Labels every fragment once. Each collector that `new` makes is handed to `keep` when it is full.
///
/// Returns the pixels whose vertex must be put at the centre for the output to be valid.
pub fn label<C: Collector>(
    index: Index,
    stage: &Stage<'_>,
    new: impl Fn() -> C + Sync,
    mut keep: impl FnMut(C) -> Result<()>,
) -> Result<HashSet<Point>> {
    let scan = |feed: &mut Feed<'_, Task>| {
        walk(index, |square, cover, index| {
            let leaf = index.leaf();
            let corners = square.corners();
            let walked = square.walked_corners();
            let mut sides = Sides::default();
            let mut owns_any = false;
            for Entry { edge, .. } in leaf.iter() {
                let (Segment { p, q }, _) = stage.grid.segment(edge);
                sides.cross(Line(p, q), Owner(edge.tag), walked);
                owns_any |= p.is_within(corners) | q.is_within(corners);
            }
            if owns_any {
                feed(Task { square, cover: cover.clone(), leaf: Arc::clone(leaf) }, leaf.len() + cover.0.len())?;
            }
            stage.advance(index.progress()).map(|()| sides)
        })
    };
    let work = |tasks: Vec<Task>| {
        let mut labeller = Labeller::default();
        let mut collector = new();
        for Task { square, cover, leaf } in &tasks {
            labeller.label((*square, leaf), cover, stage, &mut collector)?;
        }
        collector.close();
        Ok((collector, labeller.pinned))
    };
    let mut pinned = HashSet::default();
    parallel_scan(stage.shares.batch, scan, work, |(collector, pixels)| {
        pinned.extend(pixels);
        keep(collector)
    })?;
    Ok(pinned)
}

/// A square within one leaf.
struct Task {
    square: Square,
    /// At the square's first grid point.
    cover: Cover,
    leaf: Arc<Vec<Entry>>,
}
