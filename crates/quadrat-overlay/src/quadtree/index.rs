//! The compressed linear quadtree: edges sorted by the leaves that they touch.

use std::ops::Range;
use std::sync::Arc;

use quadrat_core::Result;

use super::entry::Entry;
use super::guards::Guards;
use super::zorder::{Square, key};
use crate::external::parallel_scan::{Feed, parallel_scan};
use crate::external::sort::{Keyed, Sorted, Sorter};
use crate::geometry::edge::Edge;
use crate::geometry::grid::{Grid, Point, Segment, sort_by_x};
use crate::run::Stage;

/// Long edges are copied to many leaves, so few are distributed at once.
pub const EDGES_PER_TASK: usize = 1024;

const LEAVES_OF_A_LONG_EDGE: usize = 4;

/// The margin of [`Tree::for_cells`] in grid steps, which is the side of the smallest square. It
/// lets a stored quadtree serve a job whose coordinates are up to 256 times as large.
pub const CELL_MARGIN: i64 = 1 << 10;

/// The leaves of a quadtree, without their edges.
pub struct Tree {
    grid: Grid,
    margin: i64,
    keeps_points: bool,
    /// Where each leaf starts on the curve, and where the last ends.
    bounds: Vec<u64>,
}

impl Tree {
    /// For work on the grid, where an edge whose ends are the same grid point bounds nothing and is dropped.
    pub fn new(grid: Grid, guards: &Guards) -> Self {
        Self { grid, margin: grid.margin(), keeps_points: false, bounds: guards.leaves(&grid) }
    }

    /// For work on the coordinates themselves, and for storing.
    pub fn for_cells(grid: Grid, guards: &Guards) -> Self {
        Self { margin: CELL_MARGIN, keeps_points: true, ..Self::new(grid, guards) }
    }

    /// Distributes edges to their leaves, within `bytes` of memory. `scan` feeds what `edges` turns into
    /// edges and the number of the first.
    pub fn fill<T: Send>(
        self,
        bytes: usize,
        stage: &Stage<'_>,
        scan: impl FnOnce(&mut Feed<'_, T>) -> Result<()>,
        edges: impl Fn(T) -> (Vec<Edge>, u64) + Sync,
    ) -> Result<Index> {
        let mut entries = Sorter::new(bytes);
        let work = |items: Vec<T>| {
            Ok(items.into_iter().map(&edges).map(|(edges, first)| self.distribute(&edges, first)).collect())
        };
        parallel_scan(stage.shares.batch, scan, work, |parts: Vec<_>| {
            parts.into_iter().try_for_each(|part| entries.add(part))
        })?;
        Ok(Index { bounds: self.bounds, entries: entries.finish()?, passed: 0, current: Arc::default() })
    }

    fn distribute(&self, edges: &[Edge], first_number: u64) -> Vec<Entry> {
        let mut entries = Vec::with_capacity(edges.len() * 3 / 2);
        let mut leaf = 0;
        let margin = self.margin;
        for (&edge, number) in edges.iter().zip(first_number..) {
            let (segment, _) = self.grid.segment(&edge);
            if segment.is_point() && !self.keeps_points {
                continue;
            }
            let first = key(Point { x: segment.p.x - margin, y: segment.low_y() - margin });
            let last = key(Point { x: segment.q.x + margin, y: segment.high_y() + margin });
            leaf = self.locate(first, leaf);
            let mut previous = None;
            let mut add = |leaf: usize| {
                if previous.replace(leaf) != Some(leaf) {
                    entries.push(Entry::new(leaf, number, edge));
                }
            };
            self.descend(segment, Square::around(first, last), first..last + 1, leaf, &mut add);
        }
        // Long edges side by side pass the same leaves. Put together, they give the external sort far fewer stretches.
        if entries.len() > LEAVES_OF_A_LONG_EDGE * edges.len() {
            entries.sort_by_key(Entry::key);
        }
        entries
    }

    /// The leaf that holds a key. Edges come in the order of their rings, so it is often the last one.
    #[inline]
    fn locate(&self, key: u64, hint: usize) -> usize {
        let mut low = hint;
        let mut high = hint + 1;
        let mut step = 1;
        while key < self.bounds[low] {
            (low, high, step) = (low.saturating_sub(step), low, 8 * step);
        }
        while key >= self.bounds[high] {
            (low, high, step) = (high, (high + step).min(self.bounds.len() - 1), 8 * step);
        }
        low + self.bounds[low + 1..high].partition_point(|&start| start <= key)
    }

    /// Reports, in z-order, the leaves in `square` that the segment touches; all lie within `keys`.
    fn descend(&self, segment: Segment, square: Square, keys: Range<u64>, hint: usize, add: &mut impl FnMut(usize)) {
        let leaf = self.locate(square.start.max(keys.start), hint);
        if square.end().min(keys.end) <= self.bounds[leaf + 1] {
            return add(leaf);
        }
        for quadrant in square.quadrants() {
            let (low, high) = quadrant.corners();
            if segment.nears(low, high, self.margin) {
                self.descend(segment, quadrant, keys.clone(), leaf, add);
            }
        }
    }
}

/// A quadtree that is read once, in z-order.
pub trait Leaves {
    /// Moves forwards to the leaf that holds `key`, and returns where that leaf ends.
    fn seek(&mut self, key: u64) -> Result<u64>;
    /// The edges of the current leaf.
    fn leaf(&self) -> &Arc<Vec<Entry>>;
    fn progress(&self) -> f64;
}

/// A quadtree that has just been built.
pub struct Index {
    bounds: Vec<u64>,
    entries: Sorted<Entry>,
    /// The leaves read so far, the current one included.
    passed: usize,
    current: Arc<Vec<Entry>>,
}

impl Leaves for Index {
    fn seek(&mut self, key: u64) -> Result<u64> {
        while self.bounds[self.passed] <= key {
            let mut entries = Vec::new();
            self.entries.take(self.passed as u64, &mut entries)?;
            (self.current, self.passed) = (Arc::new(entries), self.passed + 1);
        }
        Ok(self.bounds[self.passed])
    }

    fn leaf(&self) -> &Arc<Vec<Entry>> {
        &self.current
    }

    fn progress(&self) -> f64 {
        self.entries.progress()
    }
}

/// Those of the edges that touch a square, each as a segment and turned like it, sorted by segment.
pub fn edges_near(square: Square, grid: &Grid, edges: impl Iterator<Item = Edge>, near: &mut Vec<(Segment, Edge)>) {
    let (low, high) = square.corners();
    near.clear();
    near.reserve(edges.size_hint().1.unwrap_or(0));
    near.extend(edges.map(|edge| grid.segment(&edge)).filter(|(segment, _)| segment.nears(low, high, grid.margin())));
    sort_by_x(near, |(segment, _)| segment.p.x, |a, b| a.0.cmp(&b.0));
}
