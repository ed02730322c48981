//! The compressed linear quadtree: edges sorted by the leaves that they touch.

use std::sync::Arc;

use quadrat_core::Result;

use super::entry::Entry;
use super::guards::{CANDIDATES_PER_GUARD, Guards};
use super::zorder::KeyedBox;
use crate::external::parallel_scan::{Feed, parallel_scan};
use crate::external::sort::{Part, Sorted, Sorter};
use crate::geometry::edge::Edge;
use crate::geometry::grid::{Grid, Segment, grown};
use crate::run::Stage;

/// Long edges are copied to many leaves, so few are distributed at once.
pub const EDGES_PER_TASK: usize = 1024;

/// The margin of [`Tree::for_cells`] in grid steps, which is the side of the smallest square. It
/// lets a stored quadtree serve a job whose coordinates are up to 256 times as large.
pub const CELL_MARGIN: i64 = 1 << 10;

/// The leaves of a quadtree, without their edges.
#[derive(Clone)]
pub struct Tree {
    grid: Grid,
    margin: i64,
    keeps_points: bool,
    /// Where each leaf starts on the curve, and where the last ends.
    bounds: Vec<u64>,
}

impl Tree {
    /// For work on the grid, where an edge whose ends are the same grid point bounds nothing and is dropped.
    ///
    /// Noding and labelling cost about as much for each edge in a large leaf as in a small one, and fewer edges are
    /// copied.
    pub fn new(grid: Grid, guards: &Guards) -> Self {
        Self {
            grid,
            margin: grid.margin(),
            keeps_points: false,
            bounds: guards.leaves(&grid, 2 * CANDIDATES_PER_GUARD),
        }
    }

    /// For work on the coordinates themselves, and for storing.
    pub fn for_cells(grid: Grid, guards: &Guards) -> Self {
        Self { grid, margin: CELL_MARGIN, keeps_points: true, bounds: guards.leaves(&grid, CANDIDATES_PER_GUARD) }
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
            parts.into_iter().try_for_each(|part| entries.add_part(part))
        })?;
        Ok(Index { bounds: self.bounds, entries: entries.finish()?, passed: 0, current: Arc::default() })
    }

    fn distribute(&self, edges: &[Edge], first_number: u64) -> Part<Entry> {
        let mut entries = Vec::with_capacity(2 * edges.len());
        let mut leaf = 0;
        for (&edge, number) in edges.iter().zip(first_number..) {
            let (segment, _) = self.grid.segment(&edge);
            if segment.is_point() && !self.keeps_points {
                continue;
            }
            let reach = KeyedBox::new(grown(segment.corners(), self.margin));
            leaf = self.locate(reach.first, leaf);
            if reach.last < self.bounds[leaf + 1] {
                entries.push(Entry::new(leaf, number, edge));
                continue;
            }
            let mut previous = None;
            self.descend(segment, reach, leaf, &mut |leaf| {
                if previous.replace(leaf) != Some(leaf) {
                    entries.push(Entry::new(leaf, number, edge));
                }
            });
        }
        Part::grouped(&entries)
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

    /// Reports, in z-order, the leaves that the segment touches in a box that starts in `leaf` and ends in a later one.
    fn descend(&self, segment: Segment, reach: KeyedBox, mut leaf: usize, add: &mut impl FnMut(usize)) {
        for half in reach.halves() {
            if segment.nears(half.low, half.high, self.margin) {
                leaf = self.locate(half.first, leaf);
                if half.last < self.bounds[leaf + 1] { add(leaf) } else { self.descend(segment, half, leaf, add) }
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
