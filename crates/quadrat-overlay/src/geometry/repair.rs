//! What the even-odd rule alone would get wrong in an invalid feature.

use std::cmp::Ordering;

use foldhash::{HashMap, HashSet};

use super::edge::{Xy, turn};
use super::rings::Polygon;

/// Keeps one of each ring that a polygon has several times, as GEOS's MakeValid does. Two would cancel each other.
///
/// A ring may be repeated within one list of points, from any vertex, in either direction, and with more vertices
/// along its sides. Returns whether any was. Otherwise the polygon stays as it is.
pub fn drop_repeated_rings(polygon: &mut Polygon) -> bool {
    let mut loops: Vec<_> = polygon.iter().flat_map(|ring| simple_loops(ring)).collect();
    let count = loops.len();
    if count > 1 {
        let mut seen = HashSet::default();
        loops.retain(|own| corners(own).is_none_or(|corners| seen.insert(corners)));
    }
    let has_repeats = loops.len() < count;
    if has_repeats {
        *polygon = loops;
    }
    has_repeats
}

fn bits(at: Xy) -> [u64; 2] {
    at.map(f64::to_bits)
}

/// Cuts a closed ring wherever it comes back to a vertex. Each part is closed.
fn simple_loops(ring: &[Xy]) -> Vec<Vec<Xy>> {
    let mut loops = Vec::new();
    let mut path: Vec<Xy> = Vec::new();
    let mut places = HashMap::default();
    for &vertex in ring {
        let start = *places.entry(bits(vertex)).or_insert(path.len());
        path.push(vertex);
        if start + 1 < path.len() {
            loops.push(path[start..].to_vec());
            path.pop();
            path.drain(start + 1..).for_each(|left| _ = places.remove(&bits(left)));
        }
    }
    loops
}

/// The vertices at which a loop turns, in an order that depends on neither its start nor its direction. None if it
/// has no area.
fn corners(closed: &[Xy]) -> Option<Vec<[u64; 2]>> {
    let count = closed.len() - 1;
    let is_corner = |&at: &usize| turn(closed[(at + count - 1) % count], closed[at], closed[at + 1]) != 0;
    let mut corners: Vec<_> = (0..count).filter(is_corner).map(|at| bits(closed[at])).collect();
    let least = (0..corners.len()).min_by_key(|&at| corners[at]).filter(|_| corners.len() > 2)?;
    corners.rotate_left(least);
    if corners[1] > corners[corners.len() - 1] {
        corners[1..].reverse();
    }
    Some(corners)
}

/// Whether a polygon covers anything by the even-odd rule.
///
/// It covers nothing only if its edges cancel along every line, and so if an even number of them end at each vertex
/// along each line through it.
pub fn has_area(polygon: &Polygon) -> bool {
    let edges = || polygon.iter().flat_map(|ring| ring.windows(2));
    let ends = || edges().flat_map(|ends| [[ends[0], ends[1]], [ends[1], ends[0]]]);
    let by_vertex = |one: &[Xy; 2], other: &[Xy; 2]| one[0].partial_cmp(&other[0]).unwrap_or(Ordering::Equal);
    // Of two lines through a vertex, the one that is turned less far from pointing south comes first.
    let by_line = |&[at, one]: &[Xy; 2], &[_, other]: &[Xy; 2]| {
        let order = turn(at, other, one).cmp(&0);
        if (at < one) == (at < other) { order } else { order.reverse() }
    };
    let is_uneven = |mut ends: Vec<[Xy; 2]>| {
        let compare = |one: &[Xy; 2], other: &[Xy; 2]| by_vertex(one, other).then_with(|| by_line(one, other));
        ends.sort_unstable_by(compare);
        ends.chunk_by(|one, other| compare(one, other).is_eq()).any(|along_a_line| along_a_line.len() % 2 == 1)
    };
    // One vertex nearly always settles it.
    let Some([first, _]) = ends().min_by(by_vertex) else { return false };
    is_uneven(ends().filter(|&[at, _]| at == first).collect()) || is_uneven(ends().collect())
}
