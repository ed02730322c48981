//! A quadtree of the squares that lie wholly within some features.

use foldhash::HashSet;

use crate::geometry::edge::Edge;
use crate::geometry::grid::{Grid, Point, Segment};
use crate::labelling::covers::Line;
use crate::quadtree::zorder::Square;

/// A feature's border is followed in squares of about this part of its width.
const FINENESS: i64 = 512;
/// The tree stops growing at 16 MB. No result depends on the budget, so neither does this.
const MOST_NODES: usize = 1 << 20;

/// A square of the tree: one of these two, or the place of its quadrants.
pub type Node = u32;
pub const OPEN: Node = u32::MAX;
const COVERED: Node = u32::MAX - 1;

/// What one polygon has in a square.
struct Part {
    square: Square,
    /// The edges that come near it.
    edges: Vec<Segment>,
    /// Whether the square's first grid point is inside.
    is_inside: bool,
    margin: i64,
    /// The side of the squares that are split no further.
    finest: i64,
}

impl Part {
    fn of_feature(edges: &[Edge], grid: &Grid) -> impl Iterator<Item = Self> {
        edges.chunk_by(|one, other| one.tag == other.tag).map(|polygon| Self::whole(polygon, grid))
    }

    fn whole(polygon: &[Edge], grid: &Grid) -> Self {
        let edges: Vec<_> = polygon.iter().map(|edge| grid.segment(edge).0).collect();
        let span = |low: fn(Segment) -> i64, high: fn(Segment) -> i64| {
            edges.iter().copied().map(high).max().unwrap_or(0) - edges.iter().copied().map(low).min().unwrap_or(0)
        };
        let width = span(|edge| edge.p.x, |edge| edge.q.x).max(span(Segment::low_y, Segment::high_y));
        // Snap rounding moves a border by less than this.
        let margin = 2 * grid.margin();
        Self { square: Square::ROOT, edges, is_inside: false, margin, finest: (width / FINENESS).max(margin) }
    }

    fn is_finest(&self) -> bool {
        let (low, high) = self.square.corners();
        self.square.is_smallest() || high.x - low.x < self.finest
    }

    fn quadrant(&self, number: usize) -> Self {
        let square = self.square.quadrants()[number];
        let (low, high) = square.corners();
        let corner = self.square.corners().0;
        // The way to the quadrant's corner goes north along the square's side, and then east.
        let bend = Point { y: low.y, ..corner };
        let mut part = Self { square, edges: Vec::new(), ..*self };
        for &edge in &self.edges {
            let line = Line(edge.p, edge.q);
            part.is_inside ^= line.parts(corner, bend) != line.is_west_of(low);
            part.edges.extend(edge.nears(low, high, self.margin).then_some(edge));
        }
        part
    }
}

#[derive(Default)]
pub struct Tree {
    quadrants: Vec<[Node; 4]>,
    /// The places among those that are no longer used.
    free: Vec<Node>,
}

impl Tree {
    /// Whether a feature touches no squares but those of the tree below `root`.
    pub fn buries(&self, root: Node, edges: &[Edge], grid: &Grid) -> bool {
        Part::of_feature(edges, grid).all(|polygon| self.covers(root, &polygon))
    }

    pub fn add(&mut self, root: &mut Node, edges: &[Edge], grid: &Grid) {
        Part::of_feature(edges, grid).for_each(|polygon| *root = self.marked(*root, &polygon));
    }

    /// The edges of a feature that come near any other square.
    pub fn exposed(&self, root: Node, edges: &[Edge], grid: &Grid) -> HashSet<Segment> {
        let mut exposed = HashSet::default();
        self.find_exposed(root, &Part::whole(edges, grid), &mut exposed);
        exposed
    }

    fn find_exposed(&self, node: Node, part: &Part, exposed: &mut HashSet<Segment>) {
        if node == OPEN {
            exposed.extend(&part.edges);
        } else if node != COVERED && !part.edges.iter().all(|edge| exposed.contains(edge)) {
            for (number, below) in self.quadrants[node as usize].into_iter().enumerate() {
                if below != COVERED {
                    self.find_exposed(below, &part.quadrant(number), exposed);
                }
            }
        }
    }

    fn covers(&self, node: Node, part: &Part) -> bool {
        if node == COVERED || (part.edges.is_empty() && !part.is_inside) {
            return true;
        }
        if node == OPEN || part.edges.is_empty() {
            return false;
        }
        let mut quadrants = self.quadrants[node as usize].into_iter().enumerate();
        quadrants.all(|(number, below)| below == COVERED || self.covers(below, &part.quadrant(number)))
    }

    /// The node, with the squares inside the part covered too.
    fn marked(&mut self, node: Node, part: &Part) -> Node {
        if part.edges.is_empty() && part.is_inside {
            self.release(node);
            return COVERED;
        }
        let is_full = self.free.is_empty() && self.quadrants.len() >= MOST_NODES;
        if node == COVERED || part.edges.is_empty() || part.is_finest() || (node == OPEN && is_full) {
            return node;
        }
        let mut quadrants = if node == OPEN { [OPEN; 4] } else { self.quadrants[node as usize] };
        self.free.extend((node != OPEN).then_some(node));
        for (number, below) in quadrants.iter_mut().enumerate().filter(|(_, below)| **below != COVERED) {
            *below = self.marked(*below, &part.quadrant(number));
        }
        if quadrants == [OPEN; 4] || quadrants == [COVERED; 4] {
            return quadrants[0];
        }
        let place = self.free.pop().unwrap_or_else(|| {
            self.quadrants.push([OPEN; 4]);
            self.quadrants.len() as Node - 1
        });
        self.quadrants[place as usize] = quadrants;
        place
    }

    fn release(&mut self, node: Node) {
        if node != OPEN && node != COVERED {
            self.quadrants[node as usize].into_iter().for_each(|below| self.release(below));
            self.free.push(node);
        }
    }
}
