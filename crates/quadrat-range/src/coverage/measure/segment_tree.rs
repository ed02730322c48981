//! Bentley's segment tree: the length of a changing union of intervals, in O(log n) for each change.

use quadrat_core::{Cancel, Result};

use super::boxes::Boxes;
use super::section::{Section, ranked};

#[derive(Clone, Copy, Default)]
struct Node {
    /// The intervals that hold this node's stretch and not its parent's.
    full: u32,
    length: f64,
    covered: f64,
}

pub struct SegmentTree {
    /// The root is at 1, and the children of n are at 2n and 2n + 1. The second half is the leaves.
    nodes: Vec<Node>,
    ranks: Vec<[u32; 2]>,
}

impl SegmentTree {
    /// On the first axis.
    pub fn new(boxes: Boxes<'_>, cancel: &Cancel) -> Result<Self> {
        let (ends, ranks) = ranked(boxes, 0, cancel)?;
        let leaves = ends.len() - 1;
        let mut nodes = vec![Node::default(); 2 * leaves];
        nodes[leaves..].iter_mut().zip(ends.windows(2)).for_each(|(leaf, ends)| leaf.length = ends[1] - ends[0]);
        (1..leaves).rev().for_each(|at| nodes[at].length = nodes[2 * at].length + nodes[2 * at + 1].length);
        Ok(Self { nodes, ranks })
    }

    #[inline]
    fn refresh(&mut self, at: usize, step: i32) {
        let below =
            self.nodes.get(2 * at..2 * at + 2).map_or(0.0, |children| children[0].covered + children[1].covered);
        let node = &mut self.nodes[at];
        node.full = node.full.wrapping_add_signed(step);
        node.covered = if node.full > 0 { node.length } else { below };
    }
}

impl Section for SegmentTree {
    fn change(&mut self, place: u32, enters: bool) -> Result<()> {
        let [first, end] = self.ranks[place as usize].map(|rank| self.nodes.len() / 2 + rank as usize);
        let mut low = first;
        let mut high = end;
        let step = if enters { 1 } else { -1 };
        while low < high {
            if low % 2 == 1 {
                self.refresh(low, step);
            }
            if high % 2 == 1 {
                self.refresh(high - 1, step);
            }
            (low, high) = (low.div_ceil(2), high / 2);
        }
        // The parents of those nodes are all above one of the two ends.
        for leaf in [first, end - 1] {
            (1..=leaf.ilog2()).for_each(|levels| self.refresh(leaf >> levels, 0));
        }
        Ok(())
    }

    fn measure(&mut self) -> Result<f64> {
        Ok(self.nodes[1].covered)
    }
}
