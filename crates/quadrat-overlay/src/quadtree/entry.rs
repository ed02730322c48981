//! An edge, filed under a leaf that it touches.

use bytemuck::{Pod, Zeroable};

use crate::external::sort::Keyed;
use crate::geometry::edge::Edge;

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
