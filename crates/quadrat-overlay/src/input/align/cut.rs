//! Cutting polygons and lines along lines that follow the axes.
//!
//! A polygon here is its edges in any order, and holds the points that the even-odd rule gives it. So a cut needs no
//! rings: it parts the edges, and closes each side with the stretches of the line that are inside. Edges keep their
//! direction, so that an area can still be summed over them.

use crate::geometry::edge::{Bounds, Xy};

/// An edge, from its first point to its second.
pub type Segment = [Xy; 2];

/// Whether edges bound a polygon, which a cut must close again, or are lines.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Polygon,
    Lines,
}

/// The points whose coordinate along `axis` is `at`.
#[derive(Clone, Copy)]
pub struct Line {
    pub axis: usize,
    pub at: f64,
}

pub fn bounds(edges: &[Segment]) -> Bounds {
    Bounds::of(edges.as_flattened())
}

impl Line {
    pub fn holds(self, [from, to]: Segment) -> bool {
        from[self.axis] == self.at && to[self.axis] == self.at
    }

    fn point(self, along: f64) -> Xy {
        if self.axis == 0 { [self.at, along] } else { [along, self.at] }
    }

    /// Where the line meets an edge from its low side to its high side. Neighbours that share the edge get one point.
    pub fn crossing(self, low: Xy, high: Xy) -> Xy {
        // From the nearer end, since the other may be so far that its digits say nothing here.
        let (near, far) = if self.at - low[self.axis] <= high[self.axis] - self.at { (low, high) } else { (high, low) };
        let share = (self.at - near[self.axis]) / (far[self.axis] - near[self.axis]);
        let other = 1 - self.axis;
        self.point(near[other] + share * (far[other] - near[other]))
    }

    /// The parts on the low and on the high side.
    pub fn split(self, edges: Vec<Segment>, kind: Kind) -> [Vec<Segment>; 2] {
        let Bounds { low, high } = bounds(&edges);
        if low[self.axis] >= self.at {
            return [Vec::new(), edges];
        }
        if high[self.axis] <= self.at {
            return [edges, Vec::new()];
        }
        let mut sides = [Vec::new(), Vec::new()];
        let mut on_line = Vec::new();
        for edge @ [from, to] in edges {
            let [start, end] = edge.map(|point| point[self.axis]);
            if self.holds(edge) {
                on_line.push(edge);
            } else if start.max(end) <= self.at {
                sides[0].push(edge);
            } else if start.min(end) >= self.at {
                sides[1].push(edge);
            } else {
                let first_side = usize::from(start > end);
                let middle = if start < end { self.crossing(from, to) } else { self.crossing(to, from) };
                sides[first_side].push([from, middle]);
                sides[1 - first_side].push([middle, to]);
            }
        }
        match kind {
            Kind::Polygon => sides.iter_mut().for_each(|side| self.close(side, on_line.as_flattened())),
            Kind::Lines => sides[1].append(&mut on_line),
        }
        sides
    }

    /// Joins the ends that a polygon has open on this line. No edge may lie on it yet. The new edges have a vertex
    /// level with each of `vertices`, so that they match those of a neighbour.
    pub fn close(self, edges: &mut Vec<Segment>, vertices: &[Xy]) {
        let along = 1 - self.axis;
        let ends = edges.iter().flat_map(|&[from, to]| [(from, -1), (to, 1)]);
        let open_ends = ends.filter(|(point, _)| point[self.axis] == self.at);
        let mut changes: Vec<(f64, i64)> = open_ends
            .chain(vertices.iter().map(|&point| (point, 0)))
            .map(|(point, change)| (point[along], change))
            .collect();
        changes.sort_unstable_by(|one, other| one.0.total_cmp(&other.0));
        let mut winding = 0;
        for pair in changes.windows(2) {
            winding += pair[0].1;
            if winding % 2 != 0 && pair[0].0 < pair[1].0 {
                let [low, high] = [pair[0].0, pair[1].0].map(|along| self.point(along));
                edges.push(if winding > 0 { [low, high] } else { [high, low] });
            }
        }
    }

    /// Undoes a [`split`](Self::split): the stretches of the line that both sides have cancel out.
    pub fn join(self, [mut edges, mut others]: [Vec<Segment>; 2], kind: Kind) -> Vec<Segment> {
        let has_both_sides = !edges.is_empty() && !others.is_empty();
        edges.append(&mut others);
        if has_both_sides && kind == Kind::Polygon {
            let on_line: Vec<_> = edges.extract_if(.., |edge| self.holds(*edge)).collect();
            self.close(&mut edges, on_line.as_flattened());
        }
        edges
    }
}

/// The part within a box.
pub fn clip(mut edges: Vec<Segment>, Bounds { low, high }: Bounds, kind: Kind) -> Vec<Segment> {
    for axis in 0..2 {
        [_, edges] = Line { axis, at: low[axis] }.split(edges, kind);
        [edges, _] = Line { axis, at: high[axis] }.split(edges, kind);
    }
    edges
}

/// Cuts along `axis` at `origin` and at every `width` from it. Gives each strip that has edges with its number, which
/// is 0 for the one that starts at `origin`, in rising order.
pub fn strips(mut edges: Vec<Segment>, axis: usize, origin: f64, width: f64, kind: Kind) -> Vec<(f64, Vec<Segment>)> {
    let mut number = ((bounds(&edges).low[axis] - origin) / width).floor();
    let mut strips = Vec::new();
    while !edges.is_empty() {
        let [strip, rest] = Line { axis, at: origin + (number + 1.0) * width }.split(edges, kind);
        if !strip.is_empty() {
            strips.push((number, strip));
        }
        edges = rest;
        number += 1.0;
    }
    strips
}

/// Turns a polygon's first ring anticlockwise and its others clockwise. The edges are in the order of their rings.
pub fn orient(mut edges: &mut [Segment]) {
    let mut is_shell = true;
    while let Some(&[start, _]) = edges.first() {
        let length = edges.iter().position(|edge| edge[1] == start).map_or(edges.len(), |last| last + 1);
        let (ring, rest) = edges.split_at_mut(length);
        let doubled_area: f64 =
            ring.iter().map(|[from, to]| (from[0] - to[0]) * (from[1] + to[1] - 2.0 * start[1])).sum();
        if (doubled_area > 0.0) != is_shell {
            ring.iter_mut().for_each(|edge| edge.reverse());
        }
        is_shell = false;
        edges = rest;
    }
}
