//! The points where the lines of A meet those of B.
//!
//! Edges are tested on their own coordinates, not snap-rounded: rounding can make a short shared stretch of a
//! crossing, and a shared stretch has no points.

use quadrat_core::Result;

use super::pairs::{pack, unpack};
use crate::Piece;
use crate::external::parallel_scan::{Feed, parallel_scan};
use crate::external::sort::Sorter;
use crate::geometry::edge::{Bounds, Edge, Owner, Xy, doubled_area, turn};
use crate::geometry::grid::{Point, Segment};
use crate::geometry::wkb;
use crate::input::ingest::Input;
use crate::quadtree::index::Tree;
use crate::quadtree::merge_scan::{self, Cell};
use crate::run::{Outlet, Stage};

/// What two edges share.
enum Meeting {
    Point(Xy),
    Stretch(Xy, Xy),
}

/// Sends the points in the order of their pairs, and those of a pair by x and then y.
pub fn find_crossings([mut a, mut b]: [Input; 2], stage: &Stage<'_>, outlet: &mut Outlet<Piece>) -> Result<()> {
    let indexing = stage.part(0.0, 0.4);
    let (of_a, of_b) = rayon::join(|| a.index(Tree::for_cells, &indexing), || b.index(Tree::for_cells, &indexing));
    let mut of_a = of_a?;
    let mut of_b = of_b?;
    let mut points = Sorter::new(stage.shares.results);
    let scan = |feed: &mut Feed<'_, Cell>| merge_scan::scan([&mut of_a, &mut of_b], &stage.part(0.4, 0.8), feed);
    let work = |cells: Vec<Cell>| {
        let mut found = Vec::new();
        let shared = cells.iter().filter(|cell| cell.leaves.iter().all(|leaf| !leaf.is_empty()));
        shared.into_iter().try_for_each(|cell| find(cell, stage, &mut found)).map(|()| found)
    };
    parallel_scan(stage.shares.batch, scan, work, |found| points.add(found))?;

    let mut points = points.finish()?;
    let stage = stage.part(0.8, 1.0);
    let mut group = Vec::new();
    while points.next_key().is_some() {
        while let Some(pair) = points.next_key().filter(|_| group.len() < stage.shares.batch) {
            let start = group.len();
            points.take(pair, &mut group)?;
            group[start..].sort_unstable_by(|one: &Edge, other| order(one.from, other.from));
        }
        let piece = |Edge { from, tag, .. }| {
            let [a, b] = unpack(tag);
            Piece { a, b, wkb: wkb::write_point(from), area: 0.0 }
        };
        outlet.send(group.drain(..).map(piece).collect(), |_| 0.0)?;
        stage.advance(points.progress())?;
    }
    Ok(())
}

/// Adds the cell's points, each as an edge of no length that is tagged with its pair.
///
/// The cell has every edge near its points, so it also has any stretch that they lie on.
fn find(cell: &Cell, stage: &Stage<'_>, found: &mut Vec<Edge>) -> Result<()> {
    let grid = &stage.grid;
    let owns = cell.owns();
    let (low, high) = cell.square().corners();
    let all = cell.leaves.iter().flat_map(|leaf| leaf.iter().map(|entry| grid.segment(&entry.edge)));
    let mut edges: Vec<_> = all.filter(|(segment, _)| segment.nears(low, high, grid.margin())).collect();
    edges.sort_unstable_by_key(|(segment, _)| segment.p.x);
    let mut points = Vec::<(u64, Point, Xy)>::new();
    let mut stretches = Vec::<(u64, Segment)>::new();
    let layers: (Vec<&(Segment, Edge)>, Vec<_>) = edges.iter().partition(|(_, edge)| Owner(edge.tag).layer() == 0);
    // Each edge meets those of the other layer that come after it, and start before it ends.
    let mut later = [&layers.0[..], &layers.1[..]];
    for (segment, one) in &edges {
        stage.cancel.check()?;
        let layer = Owner(one.tag).layer();
        later[layer] = &later[layer][1..];
        for (_, other) in later[1 - layer].iter().take_while(|(other, _)| other.p.x <= segment.q.x) {
            let [a, b] = if layer == 0 { [one, other] } else { [other, one] };
            let pair = pack(Owner(a.tag).feature(), Owner(b.tag).feature());
            match meet(a, b) {
                Some(Meeting::Point(at)) if owns(grid.point(at)) => points.push((pair, grid.point(at), at)),
                Some(Meeting::Stretch(from, to)) => stretches.push((pair, grid.segment(&Edge { from, to, tag: 0 }).0)),
                _ => {}
            }
        }
    }
    points.sort_unstable_by(|one, other| (one.0, one.1).cmp(&(other.0, other.1)).then(order(one.2, other.2)));
    points.dedup_by_key(|&mut (pair, pixel, _)| (pair, pixel));
    stretches.sort_unstable();
    for (pair, pixel, at) in points {
        let own = stretches[stretches.partition_point(|stretch| stretch.0 < pair)..].iter();
        if !own.take_while(|stretch| stretch.0 == pair).any(|(_, stretch)| stretch.nears(pixel, pixel, 1)) {
            found.push(Edge { from: at, to: at, tag: pair });
        }
    }
    Ok(())
}

fn order(one: Xy, other: Xy) -> std::cmp::Ordering {
    one[0].total_cmp(&other[0]).then(one[1].total_cmp(&other[1]))
}

/// Whether and how edges meet is exact, and so is a point that is a vertex.
fn meet(a: &Edge, b: &Edge) -> Option<Meeting> {
    let boxes = [a, b].map(|edge| Bounds::of_two(edge.from, edge.to));
    if !boxes[0].meets(boxes[1]) {
        return None;
    }
    // An edge gives the same point in either direction.
    let [[p, q], [r, s]] =
        [a, b].map(|&Edge { from, to, .. }| if order(from, to).is_le() { [from, to] } else { [to, from] });
    let sides = [(p, turn(r, s, p)), (q, turn(r, s, q)), (r, turn(p, q, r)), (s, turn(p, q, s))];
    if sides[0].1 * sides[1].1 > 0 || sides[2].1 * sides[3].1 > 0 {
        return None;
    }
    if sides.iter().all(|&(_, side)| side == 0) {
        let from = std::cmp::max_by(p, r, |&x, &y| order(x, y));
        let to = std::cmp::min_by(q, s, |&x, &y| order(x, y));
        return Some(if from == to { Meeting::Point(from) } else { Meeting::Stretch(from, to) });
    }
    let vertex = sides.iter().find(|&&(_, side)| side == 0).map(|&(at, _)| at);
    Some(Meeting::Point(vertex.unwrap_or_else(|| {
        let [before, after] = [p, q].map(|end| doubled_area(r, s, end).abs());
        // However flat the angle, this is within rounding of both lines, and the boxes keep it on both edges.
        [0, 1].map(|axis| {
            let along = p[axis] + (q[axis] - p[axis]) * (before / (before + after));
            boxes.iter().fold(along, |along, bounds| along.clamp(bounds.low[axis], bounds.high[axis])) + 0.0
        })
    })))
}
