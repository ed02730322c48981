//! Whether a feature is valid by the OGC's rules, decided exactly on its own coordinates.

use std::fmt;

use foldhash::HashMap;
use quadrat_core::Cancel;

use super::box_pairs::{Contacts, Place};
use super::edge::{Xy, turn};
use super::ring_nesting::Probes;
use super::rings::Polygon;
use super::wkb::{Shape, flushed};

/// What is wrong, and where.
pub struct Flaw(&'static str, Xy);

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} near ({}, {})", self.0, self.1[0], self.1[1])
    }
}

const CROSSING: &str = "a self-intersection";

/// After a cancel, the answer means nothing.
pub fn check(shape: &Shape, cancel: &Cancel) -> Result<(), Flaw> {
    if let Some(at) = shape.unclosed {
        return Err(Flaw("a ring that is not closed", at));
    }
    let mut start = 0;
    for group in shape.groups.chunk_by(|a, b| a == b) {
        check_multipolygon(&shape.polygons[start..start + group.len()], cancel)?;
        start += group.len();
    }
    Ok(())
}

fn check_multipolygon(polygons: &[Polygon], cancel: &Cancel) -> Result<(), Flaw> {
    if let [polygon] = polygons
        && let [ring] = &polygon[..]
        && is_star_shaped(ring)
    {
        return Ok(());
    }
    let rings: Vec<&[Xy]> = polygons.iter().flatten().map(Vec::as_slice).collect();
    if let Some(ring) = rings.iter().find(|ring| ring.len() < 4) {
        return Err(Flaw("a ring of too few points", ring[0]));
    }
    // For each ring, the number of its polygon's shell.
    let mut shells = Vec::with_capacity(rings.len());
    polygons.iter().for_each(|polygon| shells.resize(shells.len() + polygon.len(), shells.len()));

    let mut touches = Vec::new();
    Contacts::visit(&rings, &mut |one, other| {
        cancel.check().map_err(|_| Flaw("no verdict", rings[0][0]))?;
        if let Some(at) = touch(&rings, one, other)?.filter(|_| shells[one.0] == shells[other.0]) {
            touches.extend([one.0, other.0].map(|ring| ((shells[ring], at.map(f64::to_bits)), ring)));
        }
        Ok(())
    })?;
    if rings.len() > 1 {
        check_nesting(&rings, &shells)?;
        check_connected(rings.len(), touches)?;
    }
    Ok(())
}

/// Whether a ring goes once around the mean of its vertices and never turns back, which makes it simple. Most parcels
/// and buffers do.
fn is_star_shaped(ring: &[Xy]) -> bool {
    let sum = ring[1..].iter().fold([0.0; 2], |[x, y], vertex| [x + vertex[0], y + vertex[1]]);
    let centre = sum.map(|sum| flushed(sum / (ring.len() - 1) as f64));
    let mut turns = ring.windows(2).map(|ends| turn(ends[0], ends[1], centre));
    let passes_centre = |ends: &&[Xy]| (ends[0][1] <= centre[1]) != (ends[1][1] <= centre[1]);
    turns.next().is_some_and(|first| first != 0 && turns.all(|turn| turn == first))
        && ring.windows(2).filter(passes_centre).count() == 2
}

/// Where two edges of different rings touch without crossing. Any other contact is a flaw, but for
/// that of neighbours on a ring.
fn touch(rings: &[&[Xy]], one: Place, other: Place) -> Result<Option<Xy>, Flaw> {
    let ends = |(ring, edge): Place| [rings[ring][edge], rings[ring][edge + 1]];
    let [a, b] = ends(one);
    let [c, d] = ends(other);
    if one.0 == other.0 && (other.1 == one.1 + 1 || other.1 - one.1 == rings[one.0].len() - 2) {
        let [before, at, after] = if other.1 == one.1 + 1 { [a, b, d] } else { [c, a, b] };
        let folds_back = (before < at) == (after < at) && turn(before, at, after) == 0;
        return if folds_back { Err(Flaw(CROSSING, at)) } else { Ok(None) };
    }
    let turns = [turn(a, b, c), turn(a, b, d), turn(c, d, a), turn(c, d, b)];
    if turns[0] * turns[1] > 0 || turns[2] * turns[3] > 0 {
        return Ok(None);
    }
    let at = if turns == [0; 4] {
        // On one line, with boxes that meet: they share a stretch or an end.
        let ordered = |p: Xy, q: Xy| if p < q { (p, q) } else { (q, p) };
        let (low, high) = ordered(a, b);
        let (other_low, other_high) = ordered(c, d);
        let (start, end) = (ordered(low, other_low).1, ordered(high, other_high).0);
        (start == end).then_some(start).ok_or(Flaw(CROSSING, start))?
    } else {
        turns.iter().position(|&turn| turn == 0).map(|which| [c, d, a, b][which]).ok_or(Flaw(CROSSING, b))?
    };
    if one.0 == other.0 {
        return Err(Flaw("a ring that touches itself", at));
    }
    let [before, after] = arms(rings[one.0], one.1, at);
    let arms = arms(rings[other.0], other.1, at);
    let is_on_left = |point: Xy| {
        let (first, second) = (turn(before, at, point) > 0, turn(at, after, point) > 0);
        if turn(before, at, after) >= 0 { first && second } else { first || second }
    };
    if is_on_left(arms[0]) != is_on_left(arms[1]) { Err(Flaw(CROSSING, at)) } else { Ok(Some(at)) }
}

/// The vertices before and after a point on an edge of a ring.
fn arms(ring: &[Xy], edge: usize, at: Xy) -> [Xy; 2] {
    let edges = ring.len() - 1;
    [
        ring[if at == ring[edge] { (edge + edges - 1) % edges } else { edge }],
        ring[(edge + 1 + usize::from(at == ring[edge + 1])) % edges],
    ]
}

/// A hole lies in its own shell and in no other hole of it; a shell lies in no polygon's interior.
fn check_nesting(rings: &[&[Xy]], shells: &[usize]) -> Result<(), Flaw> {
    let probes = Probes::new(rings.iter().copied().enumerate());
    let mut depths = vec![0i64; rings.len()];
    let mut inside = Vec::new();
    let is_shell = |ring: usize| shells[ring] == ring;
    for (number, ring) in rings.iter().enumerate() {
        probes.within(number, ring, &mut inside);
        for &held in inside.iter().filter(|&&held| is_shell(held) || shells[held] == shells[number]) {
            depths[held] += if is_shell(number) { 1 } else { -1 };
        }
    }
    match (0..rings.len()).find(|&ring| depths[ring] != i64::from(!is_shell(ring))) {
        Some(ring) if is_shell(ring) => Err(Flaw("one polygon inside another", rings[ring][0])),
        Some(ring) => Err(Flaw("a hole outside its polygon", rings[ring][0])),
        None => Ok(()),
    }
}

/// Rings of one polygon that touch in a cycle cut its interior apart.
fn check_connected(rings: usize, mut touches: Vec<((usize, [u64; 2]), usize)>) -> Result<(), Flaw> {
    touches.sort_unstable();
    touches.dedup();
    let mut parents: Vec<_> = (0..rings).collect();
    let mut first_ring_at = HashMap::default();
    for (place, ring) in touches {
        let first = *first_ring_at.entry(place).or_insert(ring);
        let [a, b] = [first, ring].map(|mut ring| {
            while parents[ring] != ring {
                parents[ring] = parents[parents[ring]];
                ring = parents[ring];
            }
            ring
        });
        if a == b && first != ring {
            return Err(Flaw("holes that cut it apart", place.1.map(f64::from_bits)));
        }
        parents[a] = b;
    }
    Ok(())
}
