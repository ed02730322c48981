//! The points that decide where a quadtree splits.

use super::entry::Entry;
use super::zorder::{Square, key};
use crate::external::spool::capacity;
use crate::geometry::edge::{Edge, Xy};
use crate::geometry::grid::Grid;

/// One corner of the bounding box of one edge in this many is a candidate.
const EDGES_PER_CANDIDATE: u64 = 8;
/// Of the candidates in z-order, one in at least this many is kept, which evens out the luck of the draw.
pub const CANDIDATES_PER_GUARD: usize = 12;

/// A sample of the corners of edges' bounding boxes. It thins itself to stay within its memory,
/// which makes leaves larger and changes no result.
pub struct Guards {
    candidates: Vec<Xy>,
    capacity: usize,
    stride: u64,
    offered: u64,
}

impl Guards {
    pub fn new(bytes: usize) -> Self {
        // Each guard adds at most five leaves.
        let capacity = capacity::<Xy>(bytes).min(Entry::MOST_LEAVES / 6 * CANDIDATES_PER_GUARD);
        Self { candidates: Vec::new(), capacity, stride: EDGES_PER_CANDIDATE, offered: 0 }
    }

    #[inline]
    pub fn offer(&mut self, edge: &Edge) {
        self.offered += 1;
        // A multiplicative hash, so that the sample does not fall in step with the rings' lengths.
        let draw = self.offered.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        if draw > u64::MAX / self.stride {
            return;
        }
        self.thin();
        let end = |bit: u32| if draw >> bit & 1 == 0 { edge.from } else { edge.to };
        self.candidates.push([end(32)[0], end(33)[1]]);
    }

    fn thin(&mut self) {
        while self.candidates.len() >= self.capacity {
            self.candidates = self.candidates.iter().step_by(2).copied().collect();
            self.stride *= 2;
        }
    }

    pub fn is_unused(&self) -> bool {
        self.offered == 0
    }

    /// Takes in another sample.
    pub fn join(&mut self, other: &Self) {
        self.candidates.extend(&other.candidates);
        self.thin();
    }

    /// Where each leaf of the compressed quadtree starts, and where the last ends.
    ///
    /// Each two guards that follow each other on the curve split their smallest common square. What
    /// lies between the resulting keys is a square, or one of the two intervals of a donut.
    pub fn leaves(&self, grid: &Grid, candidates_per_guard: usize) -> Vec<u64> {
        let mut keys: Vec<_> = self.candidates.iter().map(|&xy| key(grid.pixel(xy))).collect();
        keys.sort_unstable();
        keys = keys.chunks(candidates_per_guard).map(|chunk| chunk[0]).chain(keys.last().copied()).collect();
        keys.dedup();
        let mut bounds = vec![Square::ROOT.start, Square::ROOT.end()];
        for pair in keys.windows(2) {
            let square = Square::around(pair[0], pair[1]);
            bounds.extend(square.quadrants().map(|quadrant| quadrant.start));
            bounds.push(square.end());
        }
        bounds.sort_unstable();
        bounds.dedup();
        bounds.shrink_to_fit();
        bounds
    }
}
