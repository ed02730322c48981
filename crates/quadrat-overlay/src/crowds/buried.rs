//! Which features add nothing to the union of their layer.
//!
//! A quadtree holds the squares that lie wholly within a feature that stays. A feature that touches no other squares
//! is buried. Any other stays, and adds its own squares. The test may miss a buried feature, which only costs time.

use foldhash::{HashMap, HashSet};
use quadrat_core::Result;

use super::groups::Member;
use crate::geometry::edge::{Edge, Owner};
use crate::geometry::grid::{Grid, Point, Segment};
use crate::input::ingest::Input;
use crate::labelling::covers::Line;
use crate::quadtree::zorder::Square;
use crate::run::Stage;

/// A feature's border is followed in squares of about this part of its width.
const FINENESS: i64 = 512;
/// The tree stops growing at 16 MB. No result depends on the budget, so neither does this.
const MOST_NODES: usize = 1 << 20;
/// Each round takes four times the features of the one before, drawn from the whole layer. Taken in their order, the
/// features along a road would each add a little.
const ROUNDS: u32 = 5;

/// A square of the tree: one of these two, or the place of its quadrants.
type Node = u32;
const OPEN: Node = u32::MAX;
const COVERED: Node = u32::MAX - 1;

/// Leaves only those in the `crowd` that lie within others of it, and of their own class if there are `classes`.
pub fn keep_buried(crowd: &mut Vec<Member>, input: &mut Input, classes: &[u32], stage: &Stage<'_>) -> Result<()> {
    let mut tree = Tree::default();
    let mut roots = HashMap::default();
    let mut is_buried = vec![false; crowd.len()];
    for round in (0..ROUNDS).rev().filter(|_| !crowd.is_empty()) {
        input.read_features(stage.cancel, |edges| {
            let feature = Owner(edges[0].tag).feature();
            if round_of(feature) == round
                && let Ok(at) = crowd.binary_search_by_key(&feature, |member| member.feature)
            {
                let root = roots.entry(classes.get(feature as usize)).or_insert(OPEN);
                is_buried[at] = tree.add(root, edges, &stage.grid);
            }
            Ok(())
        })?;
    }
    let mut verdicts = is_buried.into_iter();
    crowd.retain(|_| verdicts.next() == Some(true));
    Ok(())
}

/// Leaves only those in the `crowd` that lie within others of it that have a lower rank, or the same and come earlier.
///
/// Each round takes the next features by rank, as many as all before. It tries them before it adds any.
pub fn keep_outranked(crowd: &mut Vec<Member>, input: &mut Input, ranks: &[u32], stage: &Stage<'_>) -> Result<()> {
    const FIRST_ROUND: usize = 16;
    let mut by_rank: Vec<_> = crowd.iter().map(|member| member.feature).collect();
    by_rank.sort_by_key(|&feature| ranks[feature as usize]);
    let mut tree = Tree::default();
    let mut root = OPEN;
    let mut buried = HashSet::default();
    let mut start = 0;
    while start < by_rank.len() {
        let end = by_rank.len().min(FIRST_ROUND.max(2 * start));
        let round: HashSet<_> = by_rank[start..end].iter().copied().collect();
        for is_adding in [false, true] {
            input.read_features(stage.cancel, |edges| {
                let feature = Owner(edges[0].tag).feature();
                match round.contains(&feature) && !buried.contains(&feature) {
                    true if is_adding => _ = tree.add(&mut root, edges, &stage.grid),
                    true => buried.extend(tree.buries(root, edges, &stage.grid).then_some(feature)),
                    false => {}
                }
                Ok(())
            })?;
        }
        start = end;
    }
    crowd.retain(|member| buried.contains(&member.feature));
    Ok(())
}

fn round_of(feature: u32) -> u32 {
    (feature.wrapping_add(1).wrapping_mul(0x9e37_79b9).leading_zeros() / 2).min(ROUNDS - 1)
}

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
struct Tree {
    quadrants: Vec<[Node; 4]>,
    /// The places among those that are no longer used.
    free: Vec<Node>,
}

impl Tree {
    fn buries(&self, root: Node, edges: &[Edge], grid: &Grid) -> bool {
        Part::of_feature(edges, grid).all(|polygon| self.covers(root, &polygon))
    }

    /// Whether a feature is buried. If not, it is added.
    fn add(&mut self, root: &mut Node, edges: &[Edge], grid: &Grid) -> bool {
        let is_buried = self.buries(*root, edges, grid);
        if !is_buried {
            Part::of_feature(edges, grid).for_each(|polygon| *root = self.marked(*root, &polygon));
        }
        is_buried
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
