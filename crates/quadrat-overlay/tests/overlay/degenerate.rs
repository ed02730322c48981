//! Seeded layers full of coincidences.

use fastrand::Rng;
use quadrat_core::Resources;
use quadrat_overlay::{Invalid, Operation, Options, Piece};

use crate::case::{Case, Feature, Ring, contains, parse, rectangle, ring, seeds};

/// Rings on a small lattice, which share edges and vertices, meet in T-junctions, and cross themselves.
pub fn scribbles(rng: &mut Rng, side: u32) -> Vec<Feature> {
    let rings = |rng: &mut Rng| -> Vec<Ring> {
        let one = |_| {
            let reach = rng.u32(2..=side);
            let corner = [rng.u32(..side), rng.u32(..side)];
            let values: Vec<_> =
                (0..2 * rng.usize(3..7)).map(|at| ((corner[at % 2] + rng.u32(..reach)) % side).into()).collect();
            if rng.bool() { ring(&values) } else { rectangle(values[0], values[1], values[2], values[3]) }
        };
        (0..2).map(one).collect()
    };
    let feature = |_| {
        let polygons = rng.usize(1..3);
        (0..polygons).map(|_| rings(rng).into_iter().take(rng.usize(1..3)).collect()).collect()
    };
    (0..side).map(feature).collect()
}

/// Long thin triangles from one apex, or nearly one.
fn fan(rng: &mut Rng, side: u32) -> Vec<Feature> {
    let count = rng.u32(5..60);
    let apex = rng.f64();
    let side = f64::from(side);
    let rim = |step: u32| side * f64::from(step) / f64::from(count);
    (0..count).map(|step| vec![vec![ring(&[apex, 0.0, side, rim(step), side, rim(step + 1)])]]).collect()
}

/// Lattice layers under a map that ruins exact coincidences, and the side of the lattice.
pub fn random_case(rng: &mut Rng) -> (Case, impl Fn([f64; 2]) -> [f64; 2] + use<>, f64) {
    let side = rng.u32(3..14);
    let a = if rng.u8(..6) == 0 { fan(rng, side) } else { scribbles(rng, side) };
    let b = match rng.u8(..6) {
        0 | 1 => a.clone(),
        2 => fan(rng, side),
        _ => scribbles(rng, side),
    };
    let (scale, offset) = [(1.0, 0.0), (0.1, -0.3), (1e-7, 1e-7), (3.0, 1e7), (1e-3, -1e3)][rng.usize(..5)];
    let (sine, cosine) = if rng.bool() { (0.0, 1.0) } else { rng.f64().sin_cos() };
    let place =
        move |[x, y]: [f64; 2]| [offset + scale * (x * cosine - y * sine), offset + scale * (x * sine + y * cosine)];
    // From nothing to a few pixels of the grid.
    let shake = (offset.abs() + scale * f64::from(side)) * [0.0, 0.0, 1e-15, 1e-12, 4e-12, 2e-11][rng.usize(..6)];
    let mut case = Case { a, b, ..Case::default() };
    for ring in case.a.iter_mut().chain(&mut case.b).flatten().flatten() {
        ring.iter_mut().for_each(|point| *point = place(*point).map(|value| value + shake * rng.f64()));
        let first = ring[0];
        *ring.last_mut().unwrap() = first;
    }
    (case, place, side.into())
}

/// Every piece passes the exact validity check, which the tests against GEOS vouch for.
pub fn assert_valid(pieces: &[Piece], case: &Case) {
    assert_valid_shapes(pieces.iter().map(|piece| parse(&piece.wkb)).collect(), case);
}

pub fn assert_valid_shapes(shapes: Vec<Feature>, case: &Case) {
    let options = Options { invalid: Invalid::Fail, ..Options::default() };
    let again = Case { a: shapes, options, ..Case::default() };
    if let Err(error) = again.layers().and_then(|layers| layers.overlay(Operation::Intersection)) {
        panic!("{error}\n{case:?}");
    }
}

/// The pieces of the union are valid, and each point is in those of the features that hold it.
pub fn assert_union_at(case: &Case, points: impl Iterator<Item = [f64; 2]>) {
    let pieces = case.overlay(Operation::Union).unwrap_or_else(|error| panic!("{error}\n{case:?}")).0;
    assert_valid(&pieces, case);
    let shapes: Vec<_> = pieces.iter().map(|piece| parse(&piece.wkb)).collect();
    for point in points {
        let over = |point: [f64; 2]| {
            [&case.a, &case.b].map(|layer| {
                let over: Vec<_> =
                    (0..).zip(layer).filter(|(_, feature)| contains(feature, point)).map(|(id, _)| Some(id)).collect();
                if over.is_empty() { vec![None] } else { over }
            })
        };
        // A point within the allowed movement of a border proves nothing.
        let step = 1e-10 * point[0].abs().max(point[1].abs());
        let [a, b] = over(point);
        if [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)]
            .iter()
            .any(|(x, y)| over([point[0] + x * step, point[1] + y * step]) != [a.clone(), b.clone()])
        {
            continue;
        }
        let expected: Vec<_> =
            a.iter().flat_map(|&a| b.iter().map(move |&b| (a, b))).filter(|&pair| pair != (None, None)).collect();
        let found: Vec<_> = pieces
            .iter()
            .zip(&shapes)
            .filter(|(_, shape)| contains(shape, point))
            .map(|(piece, _)| (piece.a, piece.b))
            .collect();
        assert_eq!(found, expected, "at {point:?} in {case:?}");
    }
}

#[test]
fn each_point_is_in_the_pieces_of_the_features_that_hold_it() {
    for mut rng in seeds(300) {
        let (case, place, side) = random_case(&mut rng);
        assert_union_at(&case, (0..40).map(|_| place([rng.f64() * side, rng.f64() * side])));
    }
}

#[test]
fn the_other_operations_and_the_table_are_parts_of_the_union() {
    for mut rng in seeds(60) {
        let (case, ..) = random_case(&mut rng);
        let union = case.overlay(Operation::Union).unwrap().0;
        let part = |keep: fn(bool, bool) -> bool| -> Vec<_> {
            union.iter().filter(|piece| keep(piece.a.is_some(), piece.b.is_some())).cloned().collect()
        };
        assert_eq!(case.overlay(Operation::Intersection).unwrap().0, part(|a, b| a && b));
        assert_eq!(case.overlay(Operation::Identity).unwrap().0, part(|a, _| a));
        assert_eq!(case.overlay(Operation::Difference).unwrap().0, part(|_, b| !b));
        assert_eq!(case.overlay(Operation::Symdiff).unwrap().0, part(|a, b| a != b));

        let rows = case.tabulate().unwrap().0;
        let shared = part(|a, b| a && b);
        assert!(rows.iter().map(|row| (Some(row.a), Some(row.b))).eq(shared.iter().map(|piece| (piece.a, piece.b))));
        let tolerance = 1e-4 * union.iter().map(|piece| piece.area).fold(0.0, f64::max);
        assert!(rows.iter().zip(&shared).all(|(row, piece)| (row.area - piece.area).abs() <= tolerance), "{case:?}");
    }
}

#[test]
fn a_coarse_grid_keeps_pieces_valid_and_on_the_grid() {
    for mut rng in seeds(200) {
        let side = rng.u32(3..20);
        let size = [0.1, 0.25, 1.0, 2.0, 3.0][rng.usize(..5)];
        let options = Options { grid_size: Some(size), ..Options::default() };
        let case = Case { a: scribbles(&mut rng, side), b: scribbles(&mut rng, side), options, ..Case::default() };
        let pieces = case.overlay(Operation::Union).unwrap_or_else(|error| panic!("{error}\n{case:?}")).0;
        assert_valid(&pieces, &case);
        for value in pieces.iter().flat_map(|piece| parse(&piece.wkb)).flatten().flatten().flatten() {
            assert_eq!(value, format!("{:.2}", (value / size).round() * size).parse::<f64>().unwrap());
        }
    }
}

#[test]
fn results_are_the_same_for_any_budget_and_threads() {
    for mut rng in seeds(2) {
        // Enough edges to spill at every stage, and to thin the guards.
        let mut layer = || {
            let mut features: Vec<_> = (0..900)
                .flat_map(|_| shifted(scribbles(&mut rng, 4), 0.7 * f64::from(rng.u32(..200)), rng.u8(..120).into()))
                .collect();
            features.push(vec![vec![rectangle(-1.0, -1.0, 90.3, 200.0)]]);
            features
        };
        let mut case = Case { a: layer(), b: layer(), ..Case::default() };
        let expected = (case.overlay(Operation::Union).unwrap(), case.tabulate().unwrap());
        for (threads, memory) in [(1, 1), (3, 2), (5, 16)] {
            case.resources = Resources { threads, memory, ..Resources::default() };
            assert!(
                (case.overlay(Operation::Union).unwrap(), case.tabulate().unwrap()) == expected,
                "{:?}",
                case.resources
            );
        }
    }
}

fn shifted(mut features: Vec<Feature>, x: f64, y: f64) -> Vec<Feature> {
    features.iter_mut().flatten().flatten().flatten().for_each(|point| *point = [point[0] + x, point[1] + y]);
    features
}
