//! The pairs of edges, among the rings of one feature, whose bounding boxes meet.

use std::ops::Range;

use super::edge::{Bounds, Xy};

/// The edges in a leaf. Neighbours on a ring are neighbours on the map, so their box is tight.
const RUN: usize = 8;

/// An edge, as its ring and its first point in that ring.
pub type Place = (usize, usize);

struct Node {
    bounds: Bounds,
    kind: Kind,
}

enum Kind {
    Run(usize, Range<usize>),
    Branch(usize, usize),
}

/// A tree of bounding boxes: within a ring in the order of its edges, and across rings by position.
pub struct Contacts<'a> {
    rings: &'a [&'a [Xy]],
    nodes: Vec<Node>,
}

impl<'a> Contacts<'a> {
    /// Visits each pair once, the lesser place first if both are on one ring. Each ring has an edge.
    pub fn visit<E>(rings: &'a [&'a [Xy]], visit: &mut impl FnMut(Place, Place) -> Result<(), E>) -> Result<(), E> {
        let mut tree = Self { rings, nodes: Vec::new() };
        let mut roots: Vec<_> = (0..rings.len()).map(|ring| tree.along(ring, 0..rings[ring].len() - 1)).collect();
        let root = tree.across(&mut roots, 0);
        tree.join(root, root, visit)
    }

    fn along(&mut self, ring: usize, edges: Range<usize>) -> usize {
        if edges.len() <= RUN {
            self.nodes.push(Node {
                bounds: Bounds::of(&self.rings[ring][edges.start..=edges.end]),
                kind: Kind::Run(ring, edges),
            });
            return self.nodes.len() - 1;
        }
        let middle = edges.start.midpoint(edges.end);
        let first = self.along(ring, edges.start..middle);
        let second = self.along(ring, middle..edges.end);
        self.branch(first, second)
    }

    fn across(&mut self, roots: &mut [usize], axis: usize) -> usize {
        if let [only] = roots {
            return *only;
        }
        let centre = |&node: &usize| self.nodes[node].bounds.low[axis] + self.nodes[node].bounds.high[axis];
        let middle = roots.len() / 2;
        roots.select_nth_unstable_by(middle, |a, b| centre(a).total_cmp(&centre(b)));
        let (first, second) = roots.split_at_mut(middle);
        let (first, second) = (self.across(first, 1 - axis), self.across(second, 1 - axis));
        self.branch(first, second)
    }

    fn branch(&mut self, first: usize, second: usize) -> usize {
        self.nodes.push(Node {
            bounds: self.nodes[first].bounds.join(self.nodes[second].bounds),
            kind: Kind::Branch(first, second),
        });
        self.nodes.len() - 1
    }

    fn join<E>(&self, a: usize, b: usize, visit: &mut impl FnMut(Place, Place) -> Result<(), E>) -> Result<(), E> {
        let (one, other) = (&self.nodes[a], &self.nodes[b]);
        if !one.bounds.meets(other.bounds) {
            return Ok(());
        }
        let size = |node: &Node| node.bounds.high[0] - node.bounds.low[0] + node.bounds.high[1] - node.bounds.low[1];
        match (&one.kind, &other.kind) {
            (&Kind::Branch(first, second), _) if a == b => [(first, first), (first, second), (second, second)]
                .into_iter()
                .try_for_each(|(a, b)| self.join(a, b, visit)),
            (&Kind::Branch(first, second), kind) if matches!(kind, Kind::Run(..)) || size(one) >= size(other) => {
                self.join(first, b, visit).and_then(|()| self.join(second, b, visit))
            }
            (_, &Kind::Branch(first, second)) => self.join(a, first, visit).and_then(|()| self.join(a, second, visit)),
            (Kind::Run(ring, edges), Kind::Run(other_ring, other_edges)) => {
                let bounds =
                    |ring: usize, edge: usize| Bounds::of_two(self.rings[ring][edge], self.rings[ring][edge + 1]);
                for edge in edges.clone() {
                    let own = bounds(*ring, edge);
                    if own.meets(other.bounds) {
                        let others = if a == b { edge + 1 } else { other_edges.start }..other_edges.end;
                        for other_edge in others.filter(|&other_edge| own.meets(bounds(*other_ring, other_edge))) {
                            visit((*ring, edge), (*other_ring, other_edge))?;
                        }
                    }
                }
                Ok(())
            }
            (Kind::Branch(..), Kind::Run(..)) => unreachable!("the second arm takes these"),
        }
    }
}
