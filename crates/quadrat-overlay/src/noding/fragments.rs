//! From the two layers' edges to one quadtree of fragments that meet only at their ends.

use quadrat_core::Result;

use super::snap_rounding::{Node, find_nodes};
use crate::external::parallel_scan::Feed;
use crate::external::sort::Sorted;
use crate::geometry::edge::{Edge, Owner, Xy};
use crate::geometry::grid::{Grid, Point};
use crate::input::ingest::Input;
use crate::quadtree::guards::Guards;
use crate::quadtree::index::{EDGES_PER_TASK, Index, Tree};
use crate::run::Stage;

/// Indexes each layer, nodes them against each other, and indexes the fragments with their owners.
pub fn node_layers([mut a, mut b]: [Input; 2], stage: &Stage<'_>) -> Result<Index> {
    let indexing = stage.part(0.0, 0.3);
    let (leaves_of_a, leaves_of_b) = rayon::join(|| a.leaves(&indexing), || b.leaves(&indexing));

    // Crossings can make far more fragments than there were edges, so nodes are guards too.
    let mut guards = Guards::new(2 * stage.shares.guards);
    let nodes = find_nodes([leaves_of_a?, leaves_of_b?], a.edge_count(), &mut guards, &stage.part(0.3, 0.7))?;

    guards.join(a.guards(stage)?);
    guards.join(b.guards(stage)?);
    let tree = Tree::new(stage.grid, &guards);
    drop(guards);
    index_fragments([a, b], nodes, tree, stage)
}

/// Cuts each edge at its nodes, and files the fragments under the leaves of `tree`.
fn index_fragments([a, b]: [Input; 2], mut nodes: Sorted<Node>, tree: Tree, stage: &Stage<'_>) -> Result<Index> {
    let grid = stage.grid;
    let total = a.edge_count() + b.edge_count();
    let routing = stage.part(0.7, 1.0);
    let mut number = 0;
    let scan = move |feed: &mut Feed<'_, Noded>| {
        let mut noded = Noded::default();
        for mut input in [a, b] {
            input.read(EDGES_PER_TASK, |edges| {
                for &edge in edges {
                    nodes.take(number, &mut noded.nodes)?;
                    noded.edges.push((edge, noded.nodes.len()));
                    number += 1;
                    if let records @ EDGES_PER_TASK.. = noded.edges.len() + noded.nodes.len() {
                        feed(std::mem::take(&mut noded), records)?;
                    }
                }
                routing.advance(number as f64 / total as f64)
            })?;
        }
        feed(noded, 0)
    };
    // Fragments need no numbers.
    tree.fill(stage.shares.fragment_index, stage, scan, |noded| (noded.fragments(&grid), 0))
}

#[derive(Default)]
struct Noded {
    /// Each with where its nodes end.
    edges: Vec<(Edge, usize)>,
    nodes: Vec<Node>,
}

impl Noded {
    fn fragments(&self, grid: &Grid) -> Vec<Edge> {
        let mut fragments = Vec::with_capacity(self.edges.len() + self.nodes.len());
        let mut path = Vec::new();
        let mut start = 0;
        for &(edge, end) in &self.edges {
            route(grid, &edge, &self.nodes[std::mem::replace(&mut start, end)..end], &mut path);
            fragments.extend(path.windows(2).map(|ends| {
                let (from, to) = (ends[0].1, ends[1].1);
                let is_backward = Owner(edge.tag).is_line() && grid.point(from) > grid.point(to);
                Edge { from, to, tag: if is_backward { edge.tag | Owner::BACKWARD } else { edge.tag } }
            }));
        }
        fragments
    }
}

/// The positions that an edge goes through, each with its distance from the first in steps along the axes.
fn route(grid: &Grid, edge: &Edge, nodes: &[Node], path: &mut Vec<(i64, Xy)>) {
    path.clear();
    if nodes.is_empty() && !grid.snaps {
        return path.extend([(0, edge.from), (1, edge.to)]);
    }
    let (start, end) = (grid.pixel(edge.from), grid.pixel(edge.to));
    // The hot pixels of a segment rise or fall steadily in x and in y, so this orders them.
    let distance = |pixel: Point| (pixel.x - start.x).abs() + (pixel.y - start.y).abs();
    path.extend(nodes.iter().map(|node| (distance(grid.pixel(node.at)), node.at)));
    for (pixel, own) in [(start, edge.from), (end, edge.to)] {
        path.push((distance(pixel), if grid.snaps { grid.centre(pixel) } else { own }));
    }
    // The sort is stable, so a node at an end replaces that end.
    path.sort_by_key(|&(distance, _)| distance);
    path.dedup_by_key(|&mut (distance, _)| distance);
}
