//! Which polygons lie on either side of each fragment.

use std::sync::Arc;

use foldhash::HashSet;
use quadrat_core::Result;

use super::covers::{Cover, Line, Sides, walk};
use crate::external::parallel_scan::{Feed, parallel_scan};
use crate::geometry::edge::{Edge, Owner, Xy, turn};
use crate::geometry::grid::{Grid, Point, Segment, cross, sort_by_x};
use crate::quadtree::entry::Entry;
use crate::quadtree::index::{Index, Leaves, edges_near};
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
        let mut labeller = Labeller { stage, collector: new(), pinned: Vec::new(), edges: Vec::new() };
        tasks.iter().try_for_each(|task| labeller.label(task))?;
        labeller.collector.close();
        Ok((labeller.collector, labeller.pinned))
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

struct Labeller<'a, C> {
    stage: &'a Stage<'a>,
    collector: C,
    pinned: Vec<Point>,
    edges: Vec<(Segment, Edge)>,
}

impl<C: Collector> Labeller<'_, C> {
    fn label(&mut self, task: &Task) -> Result<()> {
        let grid = &self.stage.grid;
        edges_near(task.square, grid, task.leaf.iter().map(|entry| entry.edge), &mut self.edges);
        let bundles: Vec<_> = self.edges.chunk_by(|a, b| a.0 == b.0).collect();
        let lines: Vec<_> = bundles.iter().map(|bundle| Line(bundle[0].0.p, bundle[0].0.q)).collect();
        let corners = task.square.corners();
        if !grid.snaps {
            self.pinned.extend(pins(grid, &bundles, corners));
        }
        let on_west_side: Vec<_> = (0..lines.len()).take_while(|&at| lines[at].0.x < corners.0.x).collect();
        let pass =
            |cover: &mut Cover, at: usize| bundles[at].iter().for_each(|(_, edge)| cover.toggle(Owner(edge.tag)));
        let mut left = Cover::default();
        let mut right = Cover::default();
        let mut owners = Vec::new();
        let mut last_start = None;
        for (start, _, at) in owned_fragments(&lines, corners) {
            self.stage.cancel.check()?;
            let bundle = bundles[at];
            let (segment, edge) = bundle[0];
            let (from, to) = if start == segment.p { (edge.from, edge.to) } else { (edge.to, edge.from) };
            if last_start.replace(start) == Some(start) {
                // Nothing lies between this fragment and the last.
                std::mem::swap(&mut left, &mut right);
            } else {
                // North along the square's side, then east to just left of the fragment's start.
                left.0.clone_from(&task.cover.0);
                let corner = Point { y: start.y, ..corners.0 };
                for &other in &on_west_side {
                    if lines[other].parts(corners.0, corner) {
                        pass(&mut left, other);
                    }
                }
                for (number, &other) in lines.iter().enumerate().take_while(|(_, other)| other.0.x <= start.x) {
                    if other.is_west_of(start) {
                        pass(&mut left, number);
                    }
                }
            }
            right.0.clone_from(&left.0);
            pass(&mut right, at);
            self.collector.fragment(from, to, &left, &right);
            lines_of(bundle, &mut owners);
            for &tag in &owners {
                let (from, to) = if tag & Owner::BACKWARD == 0 { (edge.from, edge.to) } else { (edge.to, edge.from) };
                self.collector.line(Edge { from, to, tag: tag & !Owner::BACKWARD }, &left, &right);
            }
        }
        Ok(())
    }
}

/// The fragments that a square labels, as their start, their end and their place among the `lines`.
///
/// A fragment is taken upwards, or eastwards if level, by the square that holds its start. Those from one start follow
/// each other from west to east.
fn owned_fragments(lines: &[Line<Point>], corners: (Point, Point)) -> Vec<(Point, Point, usize)> {
    let upwards = lines.iter().enumerate().map(|(at, &Line(p, q))| if p.y <= q.y { (p, q, at) } else { (q, p, at) });
    let mut owned = Vec::with_capacity(lines.len());
    owned.extend(upwards.filter(|(start, ..)| start.is_within(corners)));
    sort_by_x(&mut owned, |(start, ..)| start.x, |a, b| a.0.y.cmp(&b.0.y).then_with(|| cross(a.0, a.1, b.1).cmp(&0)));
    owned
}

/// The tags of a bundle's lines. A feature that passes more than once counts the first time.
#[inline]
fn lines_of(bundle: &[(Segment, Edge)], tags: &mut Vec<u64>) {
    tags.clear();
    tags.extend(bundle.iter().map(|(_, edge)| edge.tag).filter(|&tag| Owner(tag).is_line()));
    tags.sort_unstable();
    tags.dedup_by_key(|tag| Owner(*tag).feature());
}

/// The pixels to pin on account of the vertices in a square.
fn pins(grid: &Grid, bundles: &[&[(Segment, Edge)]], corners: (Point, Point)) -> Vec<Point> {
    let ends = bundles.iter().flat_map(|bundle| [(bundle[0].0.p, bundle[0].1.from), (bundle[0].0.q, bundle[0].1.to)]);
    let mut vertices = Vec::with_capacity(2 * bundles.len());
    vertices.extend(ends.filter(|&(pixel, _)| pixel.is_within(corners)));
    sort_by_x(&mut vertices, |(pixel, _)| pixel.x, |a, b| a.0.y.cmp(&b.0.y));
    vertices.dedup_by_key(|(pixel, _)| *pixel);
    let mut pinned = Vec::new();
    let mut first = 0;
    for &(segment, edge) in bundles.iter().map(|bundle| &bundle[0]) {
        first += vertices[first..].iter().take_while(|(pixel, _)| pixel.x < segment.p.x).count();
        let beside = vertices[first..].iter().take_while(|(pixel, _)| pixel.x <= segment.q.x);
        for &vertex in beside.filter(|(pixel, _)| segment.spans(*pixel)) {
            pinned.extend(must_pin(grid, vertex, (segment, edge)).into_iter().flatten());
        }
    }
    pinned
}

/// The three pixels concerned, if a vertex and a fragment could change sides when any of their
/// positions is used in place of its pixel's centre.
///
/// The turn is linear in each of the three positions, so if its sign holds for the eight choices it
/// holds for all between them. What is more than a pixel apart cannot meet.
fn must_pin(grid: &Grid, (pixel, at): (Point, Xy), (segment, edge): (Segment, Edge)) -> Option<[Point; 3]> {
    let side = segment.side(pixel);
    if side.abs() > segment.steps() {
        return None;
    }
    let pixels = [segment.p, segment.q, pixel];
    let positions = [edge.from, edge.to, at];
    let keeps_side = |choice: usize| {
        let [a, b, c] =
            [0, 1, 2].map(|which| if choice >> which & 1 == 0 { grid.centre(pixels[which]) } else { positions[which] });
        i128::from(turn(a, b, c)) == side.signum()
    };
    (!(1..8).all(keeps_side)).then_some(pixels)
}
