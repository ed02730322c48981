//! Which polygons lie on either side of each fragment.
//!
//! A *cover* is the set of polygons over a point, and it changes by the owners of each fragment that a
//! path crosses. A walk down the quadtree carries the cover from corner to corner along the squares'
//! sides. Each square then labels its own fragments from its corner, with no look outside it.
//!
//! Paths are kept off the fragments by a nudge: a grid point stands for the place a little to its
//! west, and far less to its north.

use std::sync::Arc;

use foldhash::HashSet;
use quadrat_core::Result;
use rayon::prelude::*;

use crate::edge::{Edge, Owner, Xy, turn};
use crate::grid::{Grid, Point, Segment};
use crate::index::{Entry, Index, edges_near};
use crate::run::Stage;
use crate::zorder::Square;

const SQUARES_PER_TASK: usize = 32;

/// Polygons, in order.
#[derive(Clone, Default)]
pub struct Cover(Vec<Owner>);

impl Cover {
    #[inline]
    fn toggle(&mut self, owner: Owner) {
        match self.0.binary_search(&owner) {
            Ok(at) => _ = self.0.remove(at),
            Err(at) => self.0.insert(at, owner),
        }
    }

    fn toggled(mut self, changes: &Self) -> Self {
        changes.0.iter().for_each(|&owner| self.toggle(owner));
        self
    }

    /// Lists the features of each layer, in order.
    pub fn features(&self, layers: &mut [Vec<u32>; 2]) {
        layers.iter_mut().for_each(Vec::clear);
        for owner in &self.0 {
            let features = &mut layers[owner.layer()];
            if features.last() != Some(&owner.feature()) {
                features.push(owner.feature());
            }
        }
    }
}

/// Receives the labelled fragments of a few squares, on a worker thread.
pub trait Collector: Send {
    fn fragment(&mut self, from: Xy, to: Xy, left: &Cover, right: &Cover);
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
    let mut pinned = HashSet::default();
    let flush = |tasks: &[Task], progress: f64| {
        let work = |tasks: &[Task]| {
            let mut labeller = Labeller { stage, collector: new(), pinned: Vec::new(), edges: Vec::new() };
            tasks.iter().try_for_each(|task| labeller.label(task)).map(|()| (labeller.collector, labeller.pinned))
        };
        for (collector, pixels) in tasks.par_chunks(SQUARES_PER_TASK).map(work).collect::<Result<Vec<_>>>()? {
            keep(collector)?;
            pinned.extend(pixels);
        }
        stage.advance(progress)
    };
    let mut walk = Walk { index, grid: stage.grid, batch: stage.shares.batch, tasks: Vec::new(), held: 0, flush };
    walk.square(Square::ROOT, &Cover::default())?;
    (walk.flush)(&walk.tasks, 1.0)?;
    Ok(pinned)
}

/// A square within one leaf.
struct Task {
    square: Square,
    /// At the square's first grid point.
    cover: Cover,
    leaf: Arc<Vec<Entry>>,
}

struct Walk<F> {
    index: Index,
    grid: Grid,
    batch: usize,
    tasks: Vec<Task>,
    held: usize,
    flush: F,
}

impl<F: FnMut(&[Task], f64) -> Result<()>> Walk<F> {
    /// Queues the squares within `square`. Returns how the cover changes along its south and west sides.
    fn square(&mut self, square: Square, cover: &Cover) -> Result<[Cover; 2]> {
        if square.end() <= self.index.seek(square.start)? {
            return self.within_leaf(square, cover);
        }
        let quadrants = square.quadrants();
        let [south, west] = self.square(quadrants[0], cover)?;
        let south_middle = cover.clone().toggled(&south);
        let [further_east, up_the_middle] = self.square(quadrants[1], &south_middle)?;
        let [_, further_north] = self.square(quadrants[2], &cover.clone().toggled(&west))?;
        self.square(quadrants[3], &south_middle.toggled(&up_the_middle))?;
        Ok([south.toggled(&further_east), west.toggled(&further_north)])
    }

    fn within_leaf(&mut self, square: Square, cover: &Cover) -> Result<[Cover; 2]> {
        let (leaf, (low, high)) = (self.index.leaf(), square.corners());
        let [mut south, mut west] = <[Cover; 2]>::default();
        let mut owns_any = false;
        for Entry { edge, .. } in leaf.iter() {
            let (segment, _) = self.grid.segment(edge);
            if is_west_of(segment, low) != is_west_of(segment, Point { x: high.x + 1, ..low }) {
                south.toggle(Owner(edge.tag));
            }
            if is_south_of(segment, low) != is_south_of(segment, Point { y: high.y + 1, ..low }) {
                west.toggle(Owner(edge.tag));
            }
            owns_any |= contains((low, high), segment.p) | contains((low, high), segment.q);
        }
        if owns_any {
            self.held += leaf.len() + cover.0.len();
            self.tasks.push(Task { square, cover: cover.clone(), leaf: Arc::clone(leaf) });
        }
        if self.held >= self.batch {
            (self.flush)(&self.tasks, self.index.progress())?;
            self.tasks.clear();
            self.held = 0;
        }
        Ok([south, west])
    }
}

#[inline]
fn contains((low, high): (Point, Point), point: Point) -> bool {
    (low.x <= point.x) & (point.x <= high.x) & (low.y <= point.y) & (point.y <= high.y)
}

/// Positive if `point` is east of a segment that is not level.
#[inline]
fn eastward(segment: Segment, point: Point) -> i128 {
    if segment.p.y < segment.q.y { -segment.side(point) } else { segment.side(point) }
}

#[inline]
fn is_level_with(segment: Segment, point: Point) -> bool {
    (segment.p.y <= point.y) != (segment.q.y <= point.y)
}

/// Whether a ray going west from the nudged point meets the segment.
#[inline]
fn is_west_of(segment: Segment, point: Point) -> bool {
    is_level_with(segment, point) && eastward(segment, point) > 0
}

/// Whether a ray going south from the nudged point meets the segment.
#[inline]
fn is_south_of(segment: Segment, point: Point) -> bool {
    (segment.p.x < point.x) & (point.x <= segment.q.x) && segment.side(point) >= i128::from(segment.q.y < segment.p.y)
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
        edges_near(task.square, grid, task.leaf.iter(), &mut self.edges);
        let bundles: Vec<_> = self.edges.chunk_by(|a, b| a.0 == b.0).collect();
        let segments: Vec<_> = bundles.iter().map(|bundle| bundle[0].0).collect();
        let corners = task.square.corners();
        if !grid.snaps {
            self.pinned.extend(pins(grid, &bundles, corners));
        }
        let on_west_side: Vec<_> = (0..segments.len()).take_while(|&at| segments[at].p.x < corners.0.x).collect();
        let cross =
            |cover: &mut Cover, at: usize| bundles[at].iter().for_each(|(_, edge)| cover.toggle(Owner(edge.tag)));
        let (mut left, mut right) = (Cover::default(), Cover::default());
        for (at, bundle) in bundles.iter().enumerate() {
            self.stage.cancel.check()?;
            let (segment, edge) = bundle[0];
            // A fragment is taken upwards, or eastwards if level, by the square that holds its start.
            let ends = [(segment.p, edge.from), (segment.q, edge.to)];
            let [(start, from), (end, to)] = if segment.p.y <= segment.q.y { ends } else { [ends[1], ends[0]] };
            if !contains(corners, start) {
                continue;
            }
            // North along the square's side, then east to just left of the fragment's start.
            left.0.clone_from(&task.cover.0);
            let corner = Point { y: start.y, ..corners.0 };
            for &other in &on_west_side {
                if (is_south_of(segments[other], corners.0) != is_south_of(segments[other], corner))
                    != is_west_of(segments[other], corner)
                {
                    cross(&mut left, other);
                }
            }
            for (number, &other) in segments.iter().enumerate().take_while(|(_, other)| other.p.x <= start.x) {
                if is_level_with(other, start) {
                    // Another fragment from the same start is passed if this one leans further east.
                    let lead = eastward(other, start);
                    if lead > 0 || (lead == 0 && eastward(other, end) > 0) {
                        cross(&mut left, number);
                    }
                }
            }
            right.0.clone_from(&left.0);
            cross(&mut right, at);
            self.collector.fragment(from, to, &left, &right);
        }
        Ok(())
    }
}

/// The pixels to pin on account of the vertices in a square.
fn pins(grid: &Grid, bundles: &[&[(Segment, Edge)]], corners: (Point, Point)) -> Vec<Point> {
    let ends = bundles.iter().flat_map(|bundle| [(bundle[0].0.p, bundle[0].1.from), (bundle[0].0.q, bundle[0].1.to)]);
    let mut vertices: Vec<_> = ends.filter(|&(pixel, _)| contains(corners, pixel)).collect();
    vertices.sort_unstable_by_key(|(pixel, _)| pixel.x);
    let (mut pinned, mut first) = (Vec::new(), 0);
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
    let (pixels, positions) = ([segment.p, segment.q, pixel], [edge.from, edge.to, at]);
    let keeps_side = |choice: usize| {
        let [a, b, c] =
            [0, 1, 2].map(|which| if choice >> which & 1 == 0 { grid.centre(pixels[which]) } else { positions[which] });
        i128::from(turn(a, b, c)) == side.signum()
    };
    (!(1..8).all(keeps_side)).then_some(pixels)
}
