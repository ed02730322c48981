//! Cutting off the parts of features that lie within others, where only their union is needed.
//!
//! Each buffer along a track adds a little to the outline, so none is buried, and yet most of each one's crossings are.
//! One edge may take the place of a run of edges if all between them is covered. The edges on the outline stay as they are.

use foldhash::HashMap;
use quadrat_core::Result;

use super::covered::{Node, Tree};
use crate::geometry::edge::{Edge, Owner};
use crate::geometry::grid::Grid;
use crate::input::ingest::Input;
use crate::run::Stage;

/// Fewer edges are not worth the test.
const SHORTEST_RUN: usize = 4;
/// No more than 20 MB are held. No result depends on the budget, so neither does this.
const MOST_EDGES: usize = 1 << 19;

/// What is left of the features that lose at least half of their edges.
#[derive(Default)]
pub struct Shortcuts {
    of_features: HashMap<u32, Vec<Edge>>,
    edges: usize,
}

/// Adds a run of edges to `kept`, with one edge for each stretch that encloses only what `is_covered`.
fn shorten(run: &[Edge], is_covered: &impl Fn(&[Edge]) -> bool, kept: &mut Vec<Edge>) {
    if run.len() < SHORTEST_RUN {
        return kept.extend(run);
    }
    let chord = Edge { to: run[run.len() - 1].to, ..run[0] };
    if is_covered(&[run, &[chord]].concat()) {
        kept.extend((chord.from != chord.to).then_some(chord));
    } else {
        run.chunks(run.len().div_ceil(2)).for_each(|half| shorten(half, is_covered, kept));
    }
}

impl Shortcuts {
    /// Finds those of a feature that is not yet in the tree.
    pub fn find(&mut self, edges: &[Edge], tree: &Tree, root: Node, grid: &Grid) {
        let exposed = tree.exposed(root, edges, grid);
        let is_hidden = |edge: &Edge| !exposed.contains(&grid.segment(edge).0);
        if 2 * exposed.len() > edges.len() {
            return;
        }
        let follows = |one: &Edge, next: &Edge| one.tag == next.tag && one.to == next.from;
        let mut kept = Vec::new();
        for ring in edges.chunk_by(follows) {
            // No run ends only because its ring does.
            let (before, after) = ring.split_at(ring.iter().position(|edge| !is_hidden(edge)).unwrap_or(0));
            for run in
                [after, before].concat().chunk_by(|one, next| follows(one, next) && is_hidden(one) && is_hidden(next))
            {
                shorten(run, &|enclosed| tree.buries(root, enclosed, grid), &mut kept);
            }
        }
        if 2 * kept.len() <= edges.len() && self.edges + kept.len() <= MOST_EDGES {
            self.edges += kept.len();
            self.of_features.insert(Owner(edges[0].tag).feature(), kept);
        }
    }

    /// Changes the edges of the layer in which they were found.
    pub fn take(self, input: &mut Input, stage: &Stage<'_>) -> Result<()> {
        if self.of_features.is_empty() {
            return Ok(());
        }
        let mut shorter = Input::new(input.layer, false, stage.shares);
        input.read_features(stage.cancel, |edges| {
            shorter.add_edges(self.of_features.get(&Owner(edges[0].tag).feature()).map_or(edges, Vec::as_slice))
        })?;
        input.take_edges(shorter);
        Ok(())
    }
}
