//! From the two layers' edges to one quadtree of fragments that meet only at their ends.

use quadrat_core::Result;

use super::snap_rounding::{EDGES_PER_KEY, Node, find_nodes};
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
    let mut guards = Guards::new(2 * stage.shares.guards);
    guards.join(a.guards(stage)?);
    guards.join(b.guards(stage)?);
    // With the same leaves in both layers, the scan meets each leaf once.
    let tree = Tree::new(stage.grid, &guards);
    let indexing = stage.part(0.0, 0.3);
    let (leaves_of_a, leaves_of_b) =
        rayon::join(|| a.leaves(tree.clone(), &indexing), || b.leaves(tree.clone(), &indexing));
    drop(tree);

    // Crossings can make far more fragments than there were edges, so nodes are guards too.
    let nodes = find_nodes([leaves_of_a?, leaves_of_b?], a.edge_count(), &mut guards, &stage.part(0.3, 0.7))?;
    let tree = Tree::new(stage.grid, &guards);
    drop(guards);
    index_fragments([a, b], nodes, tree, stage)
}

/// Cuts each edge at its nodes, and files the fragments under the leaves of `tree`.
fn index_fragments([a, b]: [Input; 2], mut nodes: Sorted<Node>, tree: Tree, stage: &Stage<'_>) -> Result<Index> {
    let grid = stage.grid;
    let total = a.edge_count() + b.edge_count();
    let routing = stage.part(0.7, 1.0);
    let mut number = 0u64;
    let scan = move |feed: &mut Feed<'_, Noded>| {
        let mut noded = Noded::starting_at(0);
        for mut input in [a, b] {
            input.read(EDGES_PER_TASK, |edges| {
                for &edge in edges {
                    if number.is_multiple_of(EDGES_PER_KEY) {
                        if let records @ EDGES_PER_TASK.. = noded.edges.len() + noded.nodes.len() {
                            feed(std::mem::replace(&mut noded, Noded::starting_at(number)), records)?;
                        }
                        nodes.take(number / EDGES_PER_KEY, &mut noded.nodes)?;
                    }
                    noded.edges.push(edge);
                    number += 1;
                }
                routing.advance(number as f64 / total as f64)
            })?;
        }
        feed(noded, 0)
    };
    // Fragments need no numbers.
    tree.fill(stage.shares.fragment_index, stage, scan, |noded| (noded.fragments(&grid), 0))
}

/// Edges that follow each other, and their nodes in any order.
struct Noded {
    first_number: u64,
    edges: Vec<Edge>,
    nodes: Vec<Node>,
}

impl Noded {
    fn starting_at(first_number: u64) -> Self {
        Self { first_number, edges: Vec::with_capacity(EDGES_PER_TASK), nodes: Vec::new() }
    }

    /// The positions of the nodes edge by edge, and where those of each edge start, with the end of the last.
    fn positions(&self) -> (Vec<Xy>, Vec<usize>) {
        let place = |node: &Node| (node.edge - self.first_number) as usize;
        let mut starts = vec![0; self.edges.len() + 1];
        self.nodes.iter().for_each(|node| starts[place(node)] += 1);
        let mut end = 0;
        for start in &mut starts {
            end += *start;
            *start = end;
        }
        let mut positions = vec![[0.0; 2]; end];
        for node in &self.nodes {
            starts[place(node)] -= 1;
            positions[starts[place(node)]] = node.at;
        }
        (positions, starts)
    }

    fn fragments(self, grid: &Grid) -> Vec<Edge> {
        let mut fragments = Vec::with_capacity(self.edges.len() + self.nodes.len());
        let mut path = Vec::new();
        let (positions, starts) = self.positions();
        for (edge, own) in self.edges.iter().zip(starts.windows(2)) {
            route(grid, edge, &positions[own[0]..own[1]], &mut path);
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
fn route(grid: &Grid, edge: &Edge, nodes: &[Xy], path: &mut Vec<(i64, Xy)>) {
    path.clear();
    if nodes.is_empty() && !grid.snaps {
        return path.extend([(0, edge.from), (1, edge.to)]);
    }
    let (start, end) = (grid.pixel(edge.from), grid.pixel(edge.to));
    // The hot pixels of a segment rise or fall steadily in x and in y, so this orders them.
    let distance = |pixel: Point| (pixel.x - start.x).abs() + (pixel.y - start.y).abs();
    let position = |pixel: Point, own: Xy| if grid.snaps { grid.centre(pixel) } else { own };
    let length = distance(end);
    let mut last = position(end, edge.to);
    path.push((0, position(start, edge.from)));
    for &node in nodes {
        // A node at an end replaces that end.
        match distance(grid.pixel(node)) {
            0 => path[0].1 = node,
            distance if distance == length => last = node,
            distance => path.push((distance, node)),
        }
    }
    path[1..].sort_unstable_by_key(|&(distance, _)| distance);
    path.extend((length > 0).then_some((length, last)));
}
