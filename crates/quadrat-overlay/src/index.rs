//! The compressed linear quadtree: edges sorted by the leaves that they touch.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use quadrat_core::Result;
use rayon::prelude::*;

use crate::edge::Edge;
use crate::grid::{Grid, Point, Segment};
use crate::run::Stage;
use crate::sort::{Keyed, Sorted, Sorter};
use crate::zorder::{Square, key};

const EDGES_PER_TASK: usize = 1024;

/// The margin of [`Builder::for_cells`] in grid steps, which is the side of the smallest square. It
/// lets a stored quadtree serve a job whose coordinates are up to 256 times as large.
pub const CELL_MARGIN: i64 = 1 << 10;

/// An edge in a leaf.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Entry {
    /// The leaf, and below it the edge's number in its layer.
    place: u64,
    pub edge: Edge,
}

impl Entry {
    pub const NUMBER_BITS: u32 = 38;
    pub const MOST_EDGES: u64 = (1 << Self::NUMBER_BITS) - 1;
    pub const MOST_LEAVES: usize = 1 << (u64::BITS - Self::NUMBER_BITS);

    #[inline]
    pub fn new(leaf: usize, number: u64, edge: Edge) -> Self {
        Self { place: (leaf as u64) << Self::NUMBER_BITS | number & Self::MOST_EDGES, edge }
    }

    #[inline]
    pub fn number(&self) -> u64 {
        self.place & Self::MOST_EDGES
    }
}

impl Keyed for Entry {
    fn key(&self) -> u64 {
        self.place >> Self::NUMBER_BITS
    }
}

pub struct Builder {
    grid: Grid,
    margin: i64,
    keeps_points: bool,
    /// Where each leaf starts on the curve, and where the last ends.
    bounds: Vec<u64>,
    entries: Sorter<Entry>,
    added: u64,
}

impl Builder {
    /// For work on the grid, where an edge whose ends are the same grid point bounds nothing and is dropped.
    pub fn new(grid: Grid, bounds: Vec<u64>, bytes: usize) -> Self {
        Self { grid, margin: grid.margin(), keeps_points: false, bounds, entries: Sorter::new(bytes), added: 0 }
    }

    /// For work on the coordinates themselves, and for storing.
    pub fn for_cells(grid: Grid, bounds: Vec<u64>, bytes: usize) -> Self {
        Self { margin: CELL_MARGIN, keeps_points: true, ..Self::new(grid, bounds, bytes) }
    }

    /// Distributes the next of `total` edges to their leaves.
    pub fn add(&mut self, edges: &[Edge], total: u64, stage: &Stage<'_>) -> Result<()> {
        // Long edges are copied to many leaves, so only a few tasks' copies are held at once.
        for edges in edges.chunks(4 * EDGES_PER_TASK * rayon::current_num_threads()) {
            let task = |(at, edges)| self.distribute(edges, self.added + (at * EDGES_PER_TASK) as u64);
            let parts: Vec<_> = edges.par_chunks(EDGES_PER_TASK).enumerate().map(task).collect();
            parts.into_iter().try_for_each(|part| self.entries.add(part))?;
            self.added += edges.len() as u64;
        }
        stage.advance(self.added as f64 / total as f64)
    }

    fn distribute(&self, edges: &[Edge], first_number: u64) -> Vec<Entry> {
        let mut entries = Vec::with_capacity(edges.len() * 3 / 2);
        let (mut leaf, margin) = (0, self.margin);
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
        entries
    }

    /// The leaf that holds a key. Edges come in the order of their rings, so it is often the last one.
    #[inline]
    fn locate(&self, key: u64, hint: usize) -> usize {
        let (mut low, mut high, mut step) = (hint, hint + 1, 1);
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

    pub fn finish(self) -> Result<Index> {
        Ok(Index { bounds: self.bounds, entries: self.entries.finish()?, passed: 0, current: Arc::default() })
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
    near.extend(edges.map(|edge| grid.segment(&edge)).filter(|(segment, _)| segment.nears(low, high, grid.margin())));
    near.sort_unstable_by_key(|&(segment, _)| segment);
}
