//! The compressed linear quadtree: edges sorted by the leaves that they touch.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use quadrat_core::Result;
use rayon::prelude::*;

use crate::edge::Edge;
use crate::grid::{Grid, Point, Segment};
use crate::sort::{Keyed, Sorted, Sorter};
use crate::zorder::{Square, key};

const EDGES_PER_TASK: usize = 1024;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Entry {
    leaf: u64,
    pub edge: Edge,
}

impl Keyed for Entry {
    fn key(&self) -> u64 {
        self.leaf
    }
}

pub struct Builder {
    grid: Grid,
    /// Where each leaf starts on the curve, and where the last ends.
    bounds: Vec<u64>,
    entries: Sorter<Entry>,
}

impl Builder {
    pub fn new(grid: Grid, bounds: Vec<u64>, bytes: usize) -> Self {
        Self { grid, bounds, entries: Sorter::new(bytes) }
    }

    /// Distributes edges to their leaves. One whose ends are the same grid point bounds nothing and is dropped.
    pub fn add(&mut self, edges: &[Edge]) -> Result<()> {
        // Long edges are copied to many leaves, so only a few tasks' copies are held at once.
        for edges in edges.chunks(4 * EDGES_PER_TASK * rayon::current_num_threads()) {
            let parts: Vec<_> = edges.par_chunks(EDGES_PER_TASK).map(|edges| self.distribute(edges)).collect();
            self.entries.extend(parts.into_iter().flatten())?;
        }
        Ok(())
    }

    fn distribute(&self, edges: &[Edge]) -> Vec<Entry> {
        let mut entries = Vec::with_capacity(edges.len() * 3 / 2);
        let (mut leaf, margin) = (0, self.grid.margin());
        for &edge in edges {
            let (segment, _) = self.grid.segment(&edge);
            if segment.p == segment.q {
                continue;
            }
            let first = key(Point { x: segment.p.x - margin, y: segment.low_y() - margin });
            let last = key(Point { x: segment.q.x + margin, y: segment.high_y() + margin });
            leaf = self.locate(first, leaf);
            let mut previous = None;
            let mut add = |leaf: usize| {
                if previous.replace(leaf) != Some(leaf) {
                    entries.push(Entry { leaf: leaf as u64, edge });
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
            if segment.nears(low, high, self.grid.margin()) {
                self.descend(segment, quadrant, keys.clone(), leaf, add);
            }
        }
    }

    pub fn finish(self) -> Result<Index> {
        Ok(Index { bounds: self.bounds, entries: self.entries.finish()?, passed: 0, current: Arc::default() })
    }
}

/// A quadtree that is read once, in z-order.
pub struct Index {
    bounds: Vec<u64>,
    entries: Sorted<Entry>,
    /// The leaves read so far, the current one included.
    passed: usize,
    current: Arc<Vec<Entry>>,
}

impl Index {
    /// Moves forwards to the leaf that holds `key`, and returns where that leaf ends.
    pub fn seek(&mut self, key: u64) -> Result<u64> {
        while self.bounds[self.passed] <= key {
            let mut entries = Vec::new();
            self.entries.take(self.passed as u64, &mut entries)?;
            (self.current, self.passed) = (Arc::new(entries), self.passed + 1);
        }
        Ok(self.bounds[self.passed])
    }

    /// The edges of the current leaf.
    pub fn leaf(&self) -> &Arc<Vec<Entry>> {
        &self.current
    }

    pub fn progress(&self) -> f64 {
        self.entries.progress()
    }
}

/// The edges of some leaves that touch a square, each as a segment and turned like it, sorted by segment.
pub fn edges_near<'a>(
    square: Square,
    grid: &Grid,
    entries: impl Iterator<Item = &'a Entry>,
    near: &mut Vec<(Segment, Edge)>,
) {
    let (low, high) = square.corners();
    near.clear();
    near.extend(
        entries.map(|entry| grid.segment(&entry.edge)).filter(|(segment, _)| segment.nears(low, high, grid.margin())),
    );
    near.sort_unstable_by_key(|&(segment, _)| segment);
}
