//! The edges that touch one square, in *bundles* of those that are the same segment on the grid.
//!
//! Neighbouring polygons each have their shared border, so the work on a square is done once for each bundle.

use foldhash::HashMap;

use super::zorder::Square;
use crate::geometry::edge::Edge;
use crate::geometry::grid::{Grid, Segment};

/// Ends a list of edges.
const NO_EDGE: usize = usize::MAX;

/// It keeps its memory from one square to the next.
#[derive(Default)]
pub struct Bundles {
    /// That of each bundle, in no particular order.
    pub segments: Vec<Segment>,
    /// Each is turned like its segment.
    pub edges: Vec<Edge>,
    /// Each bundle is a list: it knows its last edge, and each edge the one before.
    last_edges: Vec<usize>,
    edges_before: Vec<usize>,
    numbers: HashMap<Segment, usize>,
}

impl Bundles {
    /// Replaces the bundles by those of the edges that touch a square.
    #[inline]
    pub fn gather(&mut self, square: Square, grid: &Grid, edges: impl Iterator<Item = Edge>) {
        let corners = square.corners();
        self.segments.clear();
        self.edges.clear();
        self.last_edges.clear();
        self.edges_before.clear();
        self.numbers.clear();
        self.numbers.reserve(edges.size_hint().0);
        edges.for_each(|edge| {
            let (segment, edge) = grid.segment(&edge);
            let has_end_inside = segment.p.is_within(corners) | segment.q.is_within(corners);
            if has_end_inside || segment.nears(corners.0, corners.1, grid.margin()) {
                self.add(segment, edge);
            }
        });
    }

    #[inline]
    fn add(&mut self, segment: Segment, edge: Edge) {
        let bundle = *self.numbers.entry(segment).or_insert_with(|| {
            self.segments.push(segment);
            self.last_edges.push(NO_EDGE);
            self.segments.len() - 1
        });
        self.edges_before.push(std::mem::replace(&mut self.last_edges[bundle], self.edges.len()));
        self.edges.push(edge);
    }

    /// The places of a bundle's edges among [`Self::edges`].
    #[inline]
    pub fn places(&self, bundle: usize) -> impl Iterator<Item = usize> {
        let before = |&place: &usize| Some(self.edges_before[place]).filter(|&place| place != NO_EDGE);
        std::iter::successors(Some(self.last_edges[bundle]), before)
    }

    #[inline]
    pub fn edges_of(&self, bundle: usize) -> impl Iterator<Item = &Edge> {
        self.places(bundle).map(|place| &self.edges[place])
    }

    /// One of a bundle's edges.
    #[inline]
    pub fn any_edge(&self, bundle: usize) -> &Edge {
        &self.edges[self.last_edges[bundle]]
    }
}
