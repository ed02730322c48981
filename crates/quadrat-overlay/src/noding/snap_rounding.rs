//! Snap rounding, in one merge scan of the two quadtrees.
//!
//! A pixel is *hot* if it holds a vertex or a crossing, and every edge is bent through each hot pixel
//! that it passes. After that, edges meet only at their ends or coincide. A pixel belongs to one cell
//! of the scan, and that cell holds every edge through it, so cells need not hear of each other.

use bytemuck::{Pod, Zeroable};
use quadrat_core::{Cancel, Result};

use super::segment_pairs::visit_pairs;
use crate::external::parallel_scan::{Feed, parallel_scan};
use crate::external::sort::{Keyed, Sorted, Sorter};
use crate::geometry::edge::{Edge, Xy};
use crate::geometry::grid::{Grid, Point, Segment, sort_by_x};
use crate::quadtree::guards::Guards;
use crate::quadtree::index::{Leaves, edges_near};
use crate::quadtree::merge_scan::{self, Cell};
use crate::run::Stage;

/// With more segments and more hot pixels than this, halving the pixels beats trying all pairs.
const FEW: usize = 96;

/// A place that an edge must go through: a hot pixel on its way, or a new position for one of its ends.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Node {
    edge: u64,
    pub at: Xy,
}

impl Keyed for Node {
    fn key(&self) -> u64 {
        self.edge
    }
}

/// Finds the nodes of all edges, sorted by the edge's number. Those of B count on from `first_of_b`.
/// Each node is offered to `guards`.
pub fn find_nodes(
    [mut a, mut b]: [Box<dyn Leaves + Send>; 2],
    first_of_b: u64,
    guards: &mut Guards,
    stage: &Stage<'_>,
) -> Result<Sorted<Node>> {
    let mut nodes = Sorter::new(stage.shares.nodes);
    let scan = |feed: &mut Feed<'_, Cell>| merge_scan::scan([&mut *a, &mut *b], stage, feed);
    let work = |cells: Vec<Cell>| {
        let mut noder = Noder::new(stage.grid, stage.cancel);
        cells.iter().try_for_each(|cell| noder.node(cell, first_of_b)).map(|()| noder.nodes)
    };
    parallel_scan(stage.shares.batch, scan, work, |found: Vec<Node>| {
        found.iter().for_each(|node| guards.offer(&Edge { from: node.at, to: node.at, tag: 0 }));
        nodes.add(found)
    })?;
    nodes.finish()
}

#[derive(Clone, Copy)]
struct Hot {
    pixel: Point,
    is_crossing: bool,
    /// The position that stands for the pixel in the output.
    at: Xy,
}

struct Noder<'a> {
    grid: Grid,
    cancel: &'a Cancel,
    edges: Vec<(Segment, Edge)>,
    hot: Vec<Hot>,
    nodes: Vec<Node>,
}

/// Edges that are one segment on the grid.
type Bundle<'a> = &'a [(Segment, Edge)];

impl<'a> Noder<'a> {
    fn new(grid: Grid, cancel: &'a Cancel) -> Self {
        Self { grid, cancel, edges: Vec::new(), hot: Vec::new(), nodes: Vec::new() }
    }

    fn node(&mut self, cell: &Cell, first_of_b: u64) -> Result<()> {
        let mut edges = std::mem::take(&mut self.edges);
        let square = cell.square();
        let owns = cell.owns();
        let [of_a, of_b] = [(0, 0), (1, first_of_b)].map(|(layer, first)| {
            cell.leaves[layer].iter().map(move |entry| Edge { tag: first + entry.number(), ..entry.edge })
        });
        edges_near(square, &self.grid, of_a.chain(of_b), &mut edges);
        let bundles: Vec<Bundle<'_>> = edges.chunk_by(|a, b| a.0 == b.0).collect();
        let mut hot = std::mem::take(&mut self.hot);
        hot.clear();
        hot.reserve(2 * bundles.len());
        self.find_vertices(&bundles, owns, &mut hot);
        self.find_crossings(&bundles, owns, &mut hot)?;
        // Of several positions in one pixel the least wins, so the choice does not depend on the tree.
        let rank = |hot: &Hot| (hot.pixel, hot.is_crossing, hot.at.map(f64::to_bits));
        sort_by_x(&mut hot, |hot| hot.pixel.x, |a, b| rank(a).cmp(&rank(b)));
        let has_rivals = hot.windows(2).any(|pair| pair[0].pixel == pair[1].pixel && rank(&pair[0]) != rank(&pair[1]));
        hot.dedup_by_key(|hot| hot.pixel);
        if has_rivals && !self.grid.snaps {
            self.move_ends(&edges, &hot);
        }
        self.bend(&bundles, &mut hot)?;
        (self.edges, self.hot) = (edges, hot);
        Ok(())
    }

    fn find_vertices(&self, bundles: &[Bundle<'_>], owns: impl Fn(Point) -> bool, hot: &mut Vec<Hot>) {
        for bundle in bundles {
            let (segment, first) = bundle[0];
            for (pixel, end) in [(self.grid.snap(segment.p), 0), (self.grid.snap(segment.q), 1)]
                .into_iter()
                .filter(|&(pixel, _)| owns(pixel))
            {
                let position =
                    |edge: &Edge| if self.grid.snaps { self.grid.centre(pixel) } else { [edge.from, edge.to][end] };
                let others = bundle[1..].iter().map(|(_, edge)| position(edge)).filter(|&at| at != position(&first));
                hot.extend(others.chain([position(&first)]).map(|at| Hot { pixel, is_crossing: false, at }));
            }
        }
    }

    fn find_crossings(&self, bundles: &[Bundle<'_>], owns: impl Fn(Point) -> bool, hot: &mut Vec<Hot>) -> Result<()> {
        visit_pairs(bundles, |bundle| bundle[0].0, self.cancel, &mut |one, other| {
            if let Some(pixel) = one[0].0.crossing(other[0].0, self.grid.side).filter(|&pixel| owns(pixel)) {
                hot.push(Hot { pixel, is_crossing: true, at: self.crossing_position(pixel, [one, other]) });
            }
        })
    }

    /// The pixel's centre, except that an edge along an axis stays exactly on its line.
    fn crossing_position(&self, pixel: Point, bundles: [Bundle<'_>; 2]) -> Xy {
        let centre = self.grid.centre(pixel);
        [0, 1].map(|axis| {
            let edges = bundles.iter().flat_map(|bundle| bundle.iter()).map(|(_, edge)| edge);
            let lines =
                edges.filter(|edge| !self.grid.snaps && edge.from[axis] == edge.to[axis]).map(|edge| edge.from[axis]);
            lines.min_by(f64::total_cmp).unwrap_or(centre[axis])
        })
    }

    /// Tells each edge whose end lost to another position in its pixel. `hot` is sorted.
    fn move_ends(&mut self, edges: &[(Segment, Edge)], hot: &[Hot]) {
        for (segment, edge) in edges {
            for (pixel, own) in [(segment.p, edge.from), (segment.q, edge.to)] {
                let winner = hot.binary_search_by_key(&pixel, |hot| hot.pixel).map(|found| hot[found].at);
                self.nodes.extend(winner.ok().filter(|&at| at != own).map(|at| Node { edge: edge.tag, at }));
            }
        }
    }

    /// Gives each bundle a node at each hot pixel that it passes. Bundles are sorted by their left end.
    fn bend(&mut self, bundles: &[Bundle<'_>], hot: &mut [Hot]) -> Result<()> {
        self.cancel.check()?;
        if bundles.len().min(hot.len()) <= FEW {
            hot.sort_unstable_by_key(|hot| hot.pixel.x);
            let mut first = 0;
            let reach = self.grid.side / 2;
            for bundle in bundles {
                let segment = bundle[0].0;
                first += hot[first..].iter().take_while(|hot| hot.pixel.x + reach < segment.p.x).count();
                let beside = hot[first..].iter().take_while(|hot| hot.pixel.x - reach <= segment.q.x);
                for hot in beside.filter(|hot| segment.passes(hot.pixel, self.grid.side)) {
                    self.nodes.extend(bundle.iter().map(|(_, edge)| Node { edge: edge.tag, at: hot.at }));
                }
            }
            return Ok(());
        }
        let (low, high) = extent(hot);
        let middle = hot.len() / 2;
        let is_wide = high.x - low.x > high.y - low.y;
        hot.select_nth_unstable_by_key(middle, |hot| if is_wide { hot.pixel.x } else { hot.pixel.y });
        let (first, second) = hot.split_at_mut(middle);
        for half in [first, second] {
            let (low, high) = extent(half);
            let near: Vec<_> =
                bundles.iter().copied().filter(|bundle| bundle[0].0.nears(low, high, self.grid.side)).collect();
            self.bend(&near, half)?;
        }
        Ok(())
    }
}

fn extent(hot: &[Hot]) -> (Point, Point) {
    hot.iter().fold((hot[0].pixel, hot[0].pixel), |(low, high), &Hot { pixel: Point { x, y }, .. }| {
        (Point { x: low.x.min(x), y: low.y.min(y) }, Point { x: high.x.max(x), y: high.y.max(y) })
    })
}
