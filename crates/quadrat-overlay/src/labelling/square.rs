//! Labelling the fragments that start in one square.
//!
//! A fragment is taken upwards, or eastwards if it is level. The cover just west of its start is that at the square's
//! corner, changed by each fragment on the way there: north along the square's side, and then east.

use foldhash::HashMap;
use quadrat_core::Result;

use super::covers::{Cover, Line};
use super::pins::must_pin;
use super::sides::Collector;
use crate::geometry::box_table::BoxTable;
use crate::geometry::edge::{Edge, Owner, Xy};
use crate::geometry::grid::{Point, Segment, cross};
use crate::quadtree::bundles::Bundles;
use crate::quadtree::entry::Entry;
use crate::quadtree::zorder::Square;
use crate::run::Stage;

/// Ends a list of fragments.
const NO_FRAGMENT: usize = usize::MAX;

/// An end of fragments that lies in the square.
struct Vertex {
    pixel: Point,
    at: Xy,
    /// The first in the list of the fragments that start here.
    leaving: usize,
}

/// A cover as a bit for each of the square's owners. The first bit stands for all lines, and means nothing.
#[derive(Default)]
struct CoverBits(Vec<u64>);

impl CoverBits {
    const OF_LINES: usize = 0;

    #[inline]
    fn toggle_if(&mut self, owner: usize, condition: bool) {
        self.0[owner / 64] ^= u64::from(condition) << (owner % 64);
    }

    #[inline]
    fn list(&self, owners: &[Owner], cover: &mut Cover) {
        cover.0.clear();
        for (first, &word) in (0..).step_by(64).zip(&self.0) {
            let mut word = word & !u64::from(first == Self::OF_LINES);
            while word != 0 {
                cover.0.push(owners[first + word.trailing_zeros() as usize - 1]);
                word &= word - 1;
            }
        }
    }
}

/// It keeps its memory from one square to the next.
#[derive(Default)]
pub struct Labeller {
    /// The pixels whose vertex must be put at the centre, in all squares so far.
    pub pinned: Vec<Point>,
    fragments: Bundles,
    boxes: BoxTable,
    /// The polygons that cover the corner or have an edge here, in order, and each edge's bit for its owner.
    owners: Vec<Owner>,
    bits_of_edges: Vec<usize>,
    has_lines: bool,
    vertices: Vec<Vertex>,
    vertex_numbers: HashMap<Point, usize>,
    /// For each fragment, the next that has the same start.
    next_leaving: Vec<usize>,
    /// The cover from which a ray that comes from far in the west starts, at the height of the square's corner.
    far_west: CoverBits,
    /// The heights from which on that cover changes, each with the bit that does.
    steps: Vec<(i64, usize)>,
    cover: CoverBits,
    sides: [Cover; 2],
    leaving: Vec<(Point, usize)>,
    line_tags: Vec<u64>,
}

impl Labeller {
    /// Shows the fragments of a square within a `leaf`. `cover` is that at its first grid point.
    pub fn label(
        &mut self,
        (square, leaf): (Square, &[Entry]),
        cover: &Cover,
        stage: &Stage<'_>,
        collector: &mut impl Collector,
    ) -> Result<()> {
        let corners = square.corners();
        self.fragments.gather(square, &stage.grid, leaf.iter().map(|entry| entry.edge));
        self.boxes.fill(corners, self.fragments.segments.iter().copied());
        self.number_owners(cover);
        self.find_vertices(corners);
        self.follow_west_side(cover, corners);
        for vertex in 0..self.vertices.len() {
            stage.cancel.check()?;
            if !stage.grid.snaps {
                self.find_pins(vertex, stage);
            }
            if self.vertices[vertex].leaving != NO_FRAGMENT {
                self.find_cover(self.vertices[vertex].pixel, corners.0);
                self.label_around(vertex, collector);
            }
        }
        Ok(())
    }

    fn bit_of(&self, owner: Owner) -> usize {
        if owner.is_line() { CoverBits::OF_LINES } else { 1 + self.owners.partition_point(|&other| other < owner) }
    }

    fn number_owners(&mut self, cover: &Cover) {
        // The edges of a ring mostly follow each other.
        let runs = || self.fragments.edges.chunk_by(|one, other| one.tag == other.tag);
        self.owners.clear();
        self.owners.extend(runs().map(|run| Owner(run[0].tag)).chain(cover.0.iter().copied()));
        self.has_lines = self.owners.iter().any(|owner| owner.is_line());
        self.owners.retain(|owner| !owner.is_line());
        self.owners.sort_unstable();
        self.owners.dedup();
        self.bits_of_edges.clear();
        for run in runs() {
            let bit = self.bit_of(Owner(run[0].tag));
            self.bits_of_edges.extend(std::iter::repeat_n(bit, run.len()));
        }
    }

    fn find_vertices(&mut self, corners: (Point, Point)) {
        self.vertices.clear();
        self.vertex_numbers.clear();
        self.vertex_numbers.reserve(self.fragments.segments.len());
        self.next_leaving.clear();
        self.next_leaving.resize(self.fragments.segments.len(), NO_FRAGMENT);
        for (fragment, &Segment { p, q }) in self.fragments.segments.iter().enumerate() {
            let edge = self.fragments.any_edge(fragment);
            let mut vertex_at = |pixel: Point, at: Xy| {
                pixel.is_within(corners).then(|| {
                    *self.vertex_numbers.entry(pixel).or_insert_with(|| {
                        self.vertices.push(Vertex { pixel, at, leaving: NO_FRAGMENT });
                        self.vertices.len() - 1
                    })
                })
            };
            let ends = [vertex_at(p, edge.from), vertex_at(q, edge.to)];
            if let Some(start) = ends[usize::from(p.y > q.y)] {
                self.next_leaving[fragment] = std::mem::replace(&mut self.vertices[start].leaving, fragment);
            }
        }
    }

    /// A path that comes from far in the south up the square's side, and then turns west for ever, cuts off a quadrant.
    /// It crosses a fragment an odd number of times if one of its ends is in there.
    fn follow_west_side(&mut self, cover: &Cover, (corner, far_corner): (Point, Point)) {
        self.far_west.0.clear();
        self.far_west.0.resize(self.owners.len() / 64 + 1, 0);
        for &owner in &cover.0 {
            self.far_west.toggle_if(self.bit_of(owner), true);
        }
        self.steps.clear();
        let reaching_west = self.fragments.segments.iter().enumerate().filter(|(_, segment)| segment.p.x < corner.x);
        for (fragment, &Segment { p, q }) in reaching_west {
            let is_south = Line(p, q).is_south_of(corner);
            for bit in self.fragments.places(fragment).map(|place| self.bits_of_edges[place]) {
                self.far_west.toggle_if(bit, is_south);
                for end in [p, q].into_iter().filter(|end| (end.x < corner.x) & (end.y <= far_corner.y)) {
                    self.far_west.toggle_if(bit, end.y <= corner.y);
                    self.steps.extend((end.y > corner.y).then_some((end.y, bit)));
                }
            }
        }
    }

    fn find_pins(&mut self, vertex: usize, stage: &Stage<'_>) {
        let Vertex { pixel, at, .. } = self.vertices[vertex];
        self.boxes.visit((pixel, pixel), |fragment| {
            let segment = self.fragments.segments[fragment];
            if segment.spans(pixel) {
                let pixels = must_pin(&stage.grid, (pixel, at), (segment, self.fragments.any_edge(fragment)));
                self.pinned.extend(pixels.into_iter().flatten());
            }
        });
    }

    /// Finds the cover just west of a vertex.
    #[inline]
    fn find_cover(&mut self, start: Point, corner: Point) {
        self.cover.0.clone_from(&self.far_west.0);
        self.steps.iter().for_each(|&(y, bit)| self.cover.toggle_if(bit, y <= start.y));
        self.boxes.visit((Point { x: corner.x, ..start }, start), |fragment| {
            let Segment { p, q } = self.fragments.segments[fragment];
            let is_crossed = Line(p, q).is_west_of(start);
            self.fragments
                .places(fragment)
                .for_each(|place| self.cover.toggle_if(self.bits_of_edges[place], is_crossed));
        });
    }

    /// Shows the fragments that start at a vertex from west to east, so that nothing lies between one and the next.
    #[inline]
    fn label_around(&mut self, vertex: usize, collector: &mut impl Collector) {
        let Vertex { pixel: start, leaving: mut fragment, .. } = self.vertices[vertex];
        self.leaving.clear();
        while fragment != NO_FRAGMENT {
            let Segment { p, q } = self.fragments.segments[fragment];
            self.leaving.push(([q, p][usize::from(p.y > q.y)], fragment));
            fragment = self.next_leaving[fragment];
        }
        self.leaving.sort_unstable_by(|&(one, _), &(other, _)| cross(start, one, other).cmp(&0));
        let [left, right] = &mut self.sides;
        self.cover.list(&self.owners, right);
        for &(end, fragment) in &self.leaving {
            std::mem::swap(left, right);
            self.fragments.places(fragment).for_each(|place| self.cover.toggle_if(self.bits_of_edges[place], true));
            self.cover.list(&self.owners, right);
            let edge = self.fragments.any_edge(fragment);
            let ends = [edge.from, edge.to];
            let first = usize::from(end < start);
            collector.fragment(ends[first], ends[1 - first], left, right);
            if self.has_lines {
                lines_of(self.fragments.edges_of(fragment), &mut self.line_tags);
                for &tag in &self.line_tags {
                    let first = usize::from(tag & Owner::BACKWARD != 0);
                    let line = Edge { from: ends[first], to: ends[1 - first], tag: tag & !Owner::BACKWARD };
                    collector.line(line, left, right);
                }
            }
        }
    }
}

/// The tags of a bundle's lines. A feature that passes more than once counts the first time.
fn lines_of<'a>(edges: impl Iterator<Item = &'a Edge>, tags: &mut Vec<u64>) {
    tags.clear();
    tags.extend(edges.map(|edge| edge.tag).filter(|&tag| Owner(tag).is_line()));
    tags.sort_unstable();
    tags.dedup_by_key(|tag| Owner(*tag).feature());
}
