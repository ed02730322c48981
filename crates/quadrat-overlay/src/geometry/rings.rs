//! From the directed border of one piece to valid polygons.

use foldhash::HashMap;
use quadrat_core::{Error, Result};

use super::edge::{Edge, Xy, turn};
use super::ring_nesting::{Probes, is_anticlockwise};

/// Closed rings: the shell, anticlockwise, and then its holes.
pub type Polygon = Vec<Vec<Xy>>;

const UNVISITED: usize = usize::MAX;
const VISITED: usize = usize::MAX;

fn broken(what: &str, [x, y]: Xy) -> Error {
    Error::Internal(format!("internal error in Quadrat, please report it: {what} near ({x}, {y})"))
}

/// A total order on positions that is quick to compare.
#[inline]
fn order(at: Xy) -> [u64; 2] {
    at.map(|value| if value < 0.0 { !value.to_bits() } else { value.to_bits() | 1 << 63 })
}

/// Assembles edges that have the piece on their left and meet only at their ends.
/// The result does not depend on the order of the edges.
pub fn assemble(edges: &mut [Edge]) -> Result<Vec<Polygon>> {
    let mut rings = match separate_rings(edges) {
        Some(rings) => rings,
        None => {
            edges.sort_unstable_by_key(|edge| (order(edge.from), order(edge.to)));
            trace(edges)?
        }
    };
    let holes: Vec<_> = rings.extract_if(.., |ring| !is_anticlockwise(ring)).collect();
    let mut shells = rings;
    // By their least vertex, and from below where they share it: of nested shells, the innermost comes last.
    shells.sort_by(|a, b| order(a[0]).cmp(&order(b[0])).then_with(|| turn(a[0], b[1], a[1]).cmp(&0)));
    let mut homes = vec![None; holes.len()];
    if shells.len() == 1 {
        homes.fill(Some(0));
    } else if !holes.is_empty() {
        let probes = Probes::new(holes.iter().map(Vec::as_slice).enumerate());
        let mut inside = Vec::new();
        for (number, shell) in shells.iter().enumerate() {
            probes.within(usize::MAX, shell, &mut inside);
            inside.iter().for_each(|&hole| homes[hole] = Some(number));
        }
    }
    let mut polygons: Vec<Polygon> = shells.into_iter().map(|shell| vec![shell]).collect();
    for (hole, home) in holes.into_iter().zip(homes) {
        polygons[home.ok_or_else(|| broken("a hole has no shell", hole[0]))?].push(hole);
    }
    Ok(polygons)
}

/// The rings that the edges make, if no two start at one vertex. Most pieces are such, and need no sorting.
///
/// Rings start at their least vertex, and are in the order of those.
fn separate_rings(edges: &[Edge]) -> Option<Vec<Vec<Xy>>> {
    const FEW: usize = 16;
    let mut following = Vec::with_capacity(edges.len());
    if edges.len() <= FEW {
        for edge in edges {
            let follows = |next: &Edge| (next.from[0] == edge.to[0]) & (next.from[1] == edge.to[1]);
            following.push(edges.iter().position(follows)?);
        }
    } else {
        let starts: HashMap<_, _> = edges.iter().enumerate().map(|(number, edge)| (order(edge.from), number)).collect();
        for edge in edges {
            following.push(*starts.get(&order(edge.to))?);
        }
    }
    let mut rings = Vec::new();
    for first in 0..edges.len() {
        if following[first] == VISITED {
            continue;
        }
        let mut ring = Vec::with_capacity(if rings.is_empty() { edges.len() + 1 } else { FEW });
        let mut edge = first;
        while following[edge] != VISITED {
            ring.push(edges[edge].from);
            edge = std::mem::replace(&mut following[edge], VISITED);
        }
        // Of two edges from one vertex, one follows no other, and so lies on no ring.
        if edge != first {
            return None;
        }
        let least = (0..ring.len()).min_by_key(|&at| order(ring[at]))?;
        ring.rotate_left(least);
        ring.push(ring[0]);
        rings.push(ring);
    }
    rings.sort_unstable_by_key(|ring| order(ring[0]));
    Some(rings)
}

/// Follows each face's border, and cuts off a ring whenever the border comes back to a vertex. A hole
/// that touches its shell thus becomes a ring of its own, as validity demands.
///
/// Rings start at their least vertex.
fn trace(edges: &[Edge]) -> Result<Vec<Vec<Xy>>> {
    // A vertex is known by its first edge. As many edges enter it as leave it.
    let mut by_end: Vec<_> = edges.iter().enumerate().map(|(number, edge)| (order(edge.to), number)).collect();
    by_end.sort_unstable();
    let mut end_vertex = vec![0; edges.len()];
    let mut vertex = 0;
    for (at, &(end, number)) in by_end.iter().enumerate() {
        if end != order(edges[at].from) {
            return Err(broken("a border is not closed", edges[at].from));
        }
        vertex = if edges[vertex].from == edges[at].from { vertex } else { at };
        end_vertex[number] = vertex;
    }
    drop(by_end);

    let mut used = vec![false; edges.len()];
    let mut place_in_path = vec![UNVISITED; edges.len()];
    let mut rings = Vec::new();
    let mut path = Vec::<(usize, usize)>::new();
    for first in 0..edges.len() {
        let mut edge = first;
        let mut vertex = edges[..first]
            .iter()
            .rposition(|other| used[first] || other.from != edges[first].from)
            .map_or(0, |at| at + 1);
        while !std::mem::replace(&mut used[edge], true) {
            place_in_path[vertex] = path.len();
            path.push((vertex, edge));
            vertex = end_vertex[edge];
            let start = place_in_path[vertex];
            if start != UNVISITED {
                let ring = &mut path[start..];
                ring.iter().for_each(|&(vertex, _)| place_in_path[vertex] = UNVISITED);
                ring.rotate_left((0..ring.len()).min_by_key(|&at| ring[at].1).unwrap_or(0));
                rings.push(ring.iter().chain(&ring[..1]).map(|&(_, edge)| edges[edge].from).collect());
                path.truncate(start);
            }
            edge = sharpest_left(edges, edge, vertex);
        }
        if let Some(&(_, edge)) = path.first() {
            return Err(broken("borders cross", edges[edge].from));
        }
    }
    Ok(rings)
}

/// Of the edges that leave `vertex`, the one that keeps to the face on the left of `incoming`.
#[inline]
fn sharpest_left(edges: &[Edge], incoming: usize, vertex: usize) -> usize {
    let Edge { from: back, to: at, .. } = edges[incoming];
    let leaving = (vertex..edges.len()).take_while(|&edge| edges[edge].from == at);
    // A left turn beats going straight on, which beats a right turn.
    let by_leftness = |&a: &usize, &b: &usize| {
        let (a, b) = (edges[a].to, edges[b].to);
        turn(back, at, a).cmp(&turn(back, at, b)).then_with(|| turn(at, b, a).cmp(&0))
    };
    leaving.max_by(by_leftness).unwrap_or(vertex)
}
