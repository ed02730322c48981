//! Snap rounding, in one merge scan of the two quadtrees.
//!
//! A pixel is *hot* if it holds a vertex or a crossing, and every edge is bent through each hot pixel
//! that it passes. After that, edges meet only at their ends or coincide. A pixel belongs to one cell
//! of the scan, and that cell holds every edge through it, so cells need not hear of each other.

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;
use quadrat_core::{Cancel, Result};

use super::segment_pairs::visit_pairs;
use crate::external::parallel_scan::{Feed, parallel_scan};
use crate::external::sort::{Keyed, Part, Sorted, Sorter};
use crate::geometry::box_table::BoxTable;
use crate::geometry::edge::{Edge, Xy};
use crate::geometry::grid::{Grid, Point, box_around, grown};
use crate::quadtree::bundles::Bundles;
use crate::quadtree::guards::Guards;
use crate::quadtree::index::Leaves;
use crate::quadtree::merge_scan::{self, Cell};
use crate::run::Stage;

/// With more hot pixels than this, each in the boxes of more segments than this, halving the pixels beats trying all.
const FEW: usize = 24;
/// The nodes of this many edges are sorted together. That is far less work than sorting them by edge.
pub const EDGES_PER_KEY: u64 = 32;

/// A place that an edge must go through: a hot pixel on its way, or a new position for one of its ends.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Node {
    pub edge: u64,
    pub at: Xy,
}

impl Keyed for Node {
    fn key(&self) -> u64 {
        self.edge / EDGES_PER_KEY
    }
}

/// Finds the nodes of all edges, in the order of the edges' numbers. Those of B count on from `first_of_b`.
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
        let mut noder = Noder::new(stage);
        cells.iter().try_for_each(|cell| noder.node(cell, first_of_b))?;
        Ok(Part::grouped(&noder.nodes))
    };
    parallel_scan(stage.shares.batch, scan, work, |found: Part<Node>| {
        found.records().iter().for_each(|node| guards.offer(&Edge { from: node.at, to: node.at, tag: 0 }));
        nodes.add_part(found)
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

/// The hot pixels of one cell, each once.
#[derive(Default)]
struct HotPixels {
    all: Vec<Hot>,
    places: HashMap<Point, usize>,
    /// Whether any pixel has been offered two vertices.
    has_rivals: bool,
}

impl HotPixels {
    fn clear(&mut self, expected: usize) {
        self.all.clear();
        self.places.clear();
        self.places.reserve(expected);
        self.has_rivals = false;
    }

    /// Of several positions in one pixel the least wins, so the choice does not depend on the tree.
    #[inline]
    fn offer(&mut self, hot: Hot) {
        let rank = |hot: &Hot| (hot.is_crossing, hot.at.map(f64::to_bits));
        let place = *self.places.entry(hot.pixel).or_insert(self.all.len());
        match self.all.get_mut(place) {
            None => self.all.push(hot),
            Some(held) if rank(held) == rank(&hot) => {}
            Some(held) => {
                self.has_rivals |= !hot.is_crossing;
                *held = std::cmp::min_by_key(*held, hot, rank);
            }
        }
    }
}

/// It keeps its memory from one cell to the next.
struct Noder<'a> {
    grid: Grid,
    cancel: &'a Cancel,
    bundles: Bundles,
    boxes: BoxTable,
    hot: HotPixels,
    nodes: Vec<Node>,
}

impl<'a> Noder<'a> {
    fn new(stage: &Stage<'a>) -> Self {
        let (bundles, boxes, hot, nodes) = Default::default();
        Self { grid: stage.grid, cancel: stage.cancel, bundles, boxes, hot, nodes }
    }

    fn node(&mut self, cell: &Cell, first_of_b: u64) -> Result<()> {
        let square = cell.square();
        let owns = cell.owns();
        let [of_a, of_b] = [(0, 0), (1, first_of_b)].map(|(layer, first)| {
            cell.leaves[layer].iter().map(move |entry| Edge { tag: first + entry.number(), ..entry.edge })
        });
        self.bundles.gather(square, &self.grid, of_a.chain(of_b));
        let all: Vec<_> = (0..self.bundles.segments.len()).collect();
        self.hot.clear(2 * all.len());
        self.find_vertices(owns);
        self.find_crossings(&all, square.corners(), owns)?;
        if self.hot.has_rivals && !self.grid.snaps {
            self.move_ends();
        }
        let mut hot = std::mem::take(&mut self.hot.all);
        self.bend(&all, &mut hot)?;
        self.hot.all = hot;
        Ok(())
    }

    fn find_vertices(&mut self, owns: impl Fn(Point) -> bool) {
        for (bundle, segment) in self.bundles.segments.iter().enumerate() {
            let first = self.bundles.any_edge(bundle);
            let differs = |edge: &&Edge| (edge.from != first.from) | (edge.to != first.to);
            let mut offer = |edge: &Edge| {
                for (point, own) in [(segment.p, edge.from), (segment.q, edge.to)] {
                    let pixel = self.grid.snap(point);
                    if owns(pixel) {
                        let at = if self.grid.snaps { self.grid.centre(pixel) } else { own };
                        self.hot.offer(Hot { pixel, is_crossing: false, at });
                    }
                }
            };
            offer(first);
            self.bundles.edges_of(bundle).skip(1).filter(differs).for_each(offer);
        }
    }

    fn find_crossings(&mut self, all: &[usize], corners: (Point, Point), owns: impl Fn(Point) -> bool) -> Result<()> {
        let Self { grid, bundles, boxes, hot, .. } = self;
        let segments = &bundles.segments[..];
        visit_pairs(all, |bundle| segments[bundle], (boxes, corners), self.cancel, &mut |one, other| {
            if let Some(pixel) = segments[one].crossing(segments[other], grid.side).filter(|&pixel| owns(pixel)) {
                let edges = bundles.edges_of(one).chain(bundles.edges_of(other));
                hot.offer(Hot { pixel, is_crossing: true, at: crossing_position(grid, pixel, edges) });
            }
        })
    }

    /// Tells each edge whose end lost to another position in its pixel.
    fn move_ends(&mut self) {
        for (bundle, segment) in self.bundles.segments.iter().enumerate() {
            let winners = [segment.p, segment.q].map(|pixel| self.hot.places.get(&pixel));
            for edge in self.bundles.edges_of(bundle) {
                for (winner, own) in winners.into_iter().zip([edge.from, edge.to]) {
                    let moved = winner.map(|&place| self.hot.all[place].at).filter(|&at| at != own);
                    self.nodes.extend(moved.map(|at| Node { edge: edge.tag, at }));
                }
            }
        }
    }

    /// Gives each of some bundles a node at each hot pixel that it passes.
    fn bend(&mut self, bundles: &[usize], hot: &mut [Hot]) -> Result<()> {
        self.cancel.check()?;
        if hot.is_empty() {
            return Ok(());
        }
        let side = self.grid.side;
        let pixel_of = |hot: &Hot| grown((hot.pixel, hot.pixel), side / 2);
        let extent = |hot: &[Hot]| box_around(hot.iter().map(|hot| hot.pixel));
        let (low, high) = extent(hot);
        let middle = hot.len() / 2;
        self.boxes.fill((low, high), bundles.iter().map(|&bundle| self.bundles.segments[bundle]));
        let is_crowded = |at: usize| self.boxes.count(pixel_of(&hot[at])) > FEW;
        if hot.len() <= FEW || ![0, middle, hot.len() - 1].into_iter().any(is_crowded) {
            for hot in hot {
                self.boxes.visit(pixel_of(hot), |place| {
                    if self.bundles.segments[bundles[place]].passes(hot.pixel, side) {
                        let edges = self.bundles.edges_of(bundles[place]);
                        edges.for_each(|edge| self.nodes.push(Node { edge: edge.tag, at: hot.at }));
                    }
                });
            }
            return Ok(());
        }
        let is_wide = high.x - low.x > high.y - low.y;
        hot.select_nth_unstable_by_key(middle, |hot| if is_wide { hot.pixel.x } else { hot.pixel.y });
        let (first, second) = hot.split_at_mut(middle);
        for half in [first, second] {
            let (low, high) = extent(half);
            let is_near = |&bundle: &usize| self.bundles.segments[bundle].nears(low, high, side);
            let near: Vec<_> = bundles.iter().copied().filter(is_near).collect();
            self.bend(&near, half)?;
        }
        Ok(())
    }
}

/// The centre of the pixel in which some edges cross, except that an edge along an axis stays exactly on its line.
fn crossing_position<'a>(grid: &Grid, pixel: Point, edges: impl Iterator<Item = &'a Edge>) -> Xy {
    let mut lines = [f64::INFINITY; 2];
    for edge in edges.filter(|_| !grid.snaps) {
        for axis in (0..2).filter(|&axis| edge.from[axis] == edge.to[axis]) {
            lines[axis] = lines[axis].min(edge.from[axis]);
        }
    }
    let centre = grid.centre(pixel);
    [0, 1].map(|axis| if lines[axis].is_finite() { lines[axis] } else { centre[axis] })
}
