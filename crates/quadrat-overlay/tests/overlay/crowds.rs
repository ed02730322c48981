//! Layers that overlap themselves deeply, small layers against large ones, and long edges side by side.

use std::f64::consts::TAU;

use fastrand::Rng;
use quadrat_core::Resources;
use quadrat_overlay::{Operation, Options, Piece};

use crate::case::{Case, Feature, Ring, Stored, finish, rectangle, ring, seeds};
use crate::degenerate::{assert_union_at, assert_valid, scribbles};

pub const SIDE: f64 = 12.0;

pub fn circle([x, y]: [f64; 2], radius: f64, sides: u32) -> Ring {
    let angles = (0..sides).map(|step| TAU * f64::from(step) / f64::from(sides));
    ring(&angles.flat_map(|angle| [x + radius * angle.cos(), y + radius * angle.sin()]).collect::<Vec<_>>())
}

/// Discs or squares that lie some tens deep. Some have a hole or a second part, and some layers are on a lattice.
pub fn crowd(rng: &mut Rng, count: usize) -> Vec<Feature> {
    let (is_on_lattice, is_round) = (rng.bool(), rng.bool());
    let feature = |_| {
        let [x, y, radius] = [4.0 + 4.0 * rng.f64(), 4.0 + 4.0 * rng.f64(), 2.8 + rng.f64()]
            .map(|value| if is_on_lattice { (2.0 * value).round() / 2.0 } else { value });
        let shell = if is_round {
            circle([x, y], radius, 12)
        } else {
            rectangle(x - radius, y - radius, x + radius, y + radius)
        };
        match rng.u8(..8) {
            0 => vec![vec![shell, circle([x, y], 1.0, 5)]],
            1 => vec![vec![shell], vec![circle([x + radius + 0.3, y], 0.2, 4)]],
            _ => vec![vec![shell]],
        }
    };
    (0..count).map(feature).collect()
}

/// Narrow bands from near one place, which wind across each other.
fn routes(rng: &mut Rng, count: usize) -> Vec<Feature> {
    let route = |_| {
        let bends: Vec<_> =
            (0..4).map(|step| [1.0 + 3.0 * f64::from(step), 2.0 * f64::from(step) + 4.0 * rng.f64()]).collect();
        let back = bends.iter().rev().map(|&[x, y]| [x, y + 0.2]);
        vec![vec![ring(&bends.iter().copied().chain(back).flatten().collect::<Vec<_>>())]]
    };
    (0..count).map(route).collect()
}

/// Slanted squares side by side, in a frame with a long border.
fn tiles(count: u32) -> Vec<Feature> {
    let at = |column: u32, row: u32| {
        let [x, y] = [column, row].map(|step| SIDE * f64::from(step) / f64::from(count));
        [x + 0.1 * y, y - 0.1 * x]
    };
    let tile = |(x, y)| vec![vec![ring([at(x, y), at(x + 1, y), at(x + 1, y + 1), at(x, y + 1)].as_flattened())]];
    let frame = vec![vec![circle([6.0, 6.0], 40.0, 300), circle([6.0, 6.0], 5.5, 300)]];
    (0..count * count).map(|number| (number % count, number / count)).map(tile).chain([frame]).collect()
}

pub fn crowded_case(rng: &mut Rng) -> Case {
    let count = rng.usize(80..200);
    let deep = crowd(rng, count);
    let (deep, other) = match rng.u8(..4) {
        0 => (crowd(rng, 70), crowd(rng, 70)),
        1 => (deep, scribbles(rng, SIDE as u32)),
        _ => (deep, tiles(rng.u32(2..6))),
    };
    let (a, b) = if rng.bool() { (deep, other) } else { (other, deep) };
    Case { a, b, ..Case::default() }
}

fn points(rng: &mut Rng, count: usize) -> impl Iterator<Item = [f64; 2]> {
    (0..count).map(|_| [SIDE * rng.f64(), SIDE * rng.f64()])
}

/// Each piece's pair and area, apart from slivers.
fn areas<'a>(pieces: impl IntoIterator<Item = &'a Piece>) -> Vec<(Option<u32>, Option<u32>, f64)> {
    pieces.into_iter().filter(|piece| piece.area > 1e-8).map(|piece| (piece.a, piece.b, piece.area)).collect()
}

fn assert_same_areas<K: PartialEq + std::fmt::Debug>(found: &[(K, K, f64)], expected: &[(K, K, f64)]) {
    assert_eq!(found.len(), expected.len());
    for (one, other) in found.iter().zip(expected) {
        assert!((&one.0, &one.1) == (&other.0, &other.1) && (one.2 - other.2).abs() < 1e-7, "{one:?} {other:?}");
    }
}

#[test]
fn each_point_is_in_the_pieces_of_the_features_that_hold_it() {
    for mut rng in seeds(16) {
        let case = crowded_case(&mut rng);
        assert_union_at(&case, points(&mut rng, 100));
    }
}

#[test]
fn every_operation_and_the_table_agree_with_the_union() {
    for mut rng in seeds(6) {
        let case = crowded_case(&mut rng);
        let union = case.overlay(Operation::Union).unwrap().0;
        let part = |keep: fn(bool, bool) -> bool| {
            areas(union.iter().filter(|piece| keep(piece.a.is_some(), piece.b.is_some())))
        };
        let of = |operation| areas(&case.overlay(operation).unwrap().0);
        assert_same_areas(&of(Operation::Intersection), &part(|a, b| a && b));
        assert_same_areas(&of(Operation::Identity), &part(|a, _| a));
        assert_same_areas(&of(Operation::Difference), &part(|_, b| !b));
        assert_same_areas(&of(Operation::Symdiff), &part(|a, b| a != b));

        let rows = Vec::from_iter(case.tabulate().unwrap().0.into_iter().filter(|row| row.area > 1e-8));
        let shared = Vec::from_iter(rows.iter().map(|row| (Some(row.a), Some(row.b), row.area)));
        assert_same_areas(&shared, &part(|a, b| a && b));
        for row in rows.iter().step_by(50) {
            let alone = Case { a: vec![case.a[row.a as usize].clone()], ..Case::default() };
            let whole = alone.overlay(Operation::Difference).unwrap().1.area;
            assert!((row.percent - 100.0 * row.area / whole).abs() < 1e-6, "{row:?}");
        }
    }
}

#[test]
fn a_piece_gets_no_vertices_from_the_rest_of_a_crowd() {
    let mut rng = Rng::with_seed(0);
    let discs: Vec<_> = points(&mut rng, 1000).map(|at| circle(at, SIDE, 16)).collect();
    let case = Case::of_rings(&discs, &[rectangle(-99.0, -99.0, 99.0, 99.0)]);
    let longest = case.overlay(Operation::Intersection).unwrap().0.iter().map(|piece| piece.wkb.len() / 16).max();
    // A disc crosses 999 others, and the 15 of its group.
    assert!(longest.unwrap() < 100, "{longest:?}");
}

#[test]
fn thin_features_that_cross_are_a_crowd_too() {
    for mut rng in seeds(2) {
        let (thin, other) = (routes(&mut rng, 100), tiles(4));
        let of_each = |feature: &Feature| Case { a: vec![feature.clone()], b: other.clone(), ..Case::default() };
        let case = Case { a: thin.clone(), b: other.clone(), ..Case::default() };
        let pieces = case.overlay(Operation::Identity).unwrap().0;
        for (number, feature) in (0..).zip(&thin) {
            let mut alone = of_each(feature).overlay(Operation::Identity).unwrap().0;
            alone.iter_mut().for_each(|piece| piece.a = Some(number));
            assert_same_areas(&areas(pieces.iter().filter(|piece| piece.a == Some(number))), &areas(&alone));
        }
        assert_union_at(&case, points(&mut rng, 100));
    }
    let a = routes(&mut Rng::with_seed(0), 1000);
    let case = Case { a, b: vec![vec![vec![rectangle(-99.0, -99.0, 99.0, 99.0)]]], ..Case::default() };
    let longest = case.overlay(Operation::Intersection).unwrap().0.iter().map(|piece| piece.wkb.len() / 16).max();
    assert!(longest.unwrap() < 250, "{longest:?}");
}

#[test]
fn the_union_of_each_class_counts_each_place_once() {
    for mut rng in seeds(6) {
        let mut corner = || [rng.u32(..30), rng.u32(..30)];
        let squares: Vec<_> = (0..600).map(|number| (number % 3, corner())).collect();
        let rings = squares.iter().map(|&(_, [x, y])| rectangle(x.into(), y.into(), (x + 25).into(), (y + 25).into()));
        let layers = Case::of_rings(&rings.collect::<Vec<_>>(), &[]).layers().unwrap();
        let found = finish(layers.dissolve(squares.iter().map(|&(class, _)| class).collect()).unwrap()).unwrap().0;
        assert_eq!(found.len(), 4);
        for (wanted, found) in (0..).zip(found) {
            let own = || squares.iter().filter(|&&(class, _)| class == wanted || wanted == 3);
            let is_covered = |cell: &u32| {
                own().any(|&(_, [x, y])| (x..x + 25).contains(&(cell % 60)) && (y..y + 25).contains(&(cell / 60)))
            };
            let cells = (0..3600).filter(is_covered).count();
            assert_eq!((found.union, found.sum), (cells as f64, 625.0 * own().count() as f64));
        }
    }
}

#[test]
fn results_are_the_same_for_any_budget_and_threads_and_from_an_index() {
    for mut rng in seeds(3) {
        let mut case = Case { a: crowd(&mut rng, 150), b: tiles(20), ..Case::default() };
        case.b.extend(crowd(&mut rng, 70));
        let results = |case: &Case| (case.overlay(Operation::Union).unwrap(), case.tabulate().unwrap());
        let expected = results(&case);
        case.resources = Resources { threads: 3, memory: 1, ..Resources::default() };
        assert!(results(&case) == expected);
        case.resources = Resources { threads: 1, ..Resources::default() };
        case.indexes = [&case.a, &case.b].map(|layer| Some(Stored::of(layer, &case)));
        assert!(results(&case) == expected);
    }
}

#[test]
fn a_coarse_grid_keeps_pieces_valid() {
    for mut rng in seeds(8) {
        let options = Options { grid_size: Some([0.01, 0.25, 1.0][rng.usize(..3)]), ..Options::default() };
        let case = Case { options, ..crowded_case(&mut rng) };
        assert_valid(&case.overlay(Operation::Union).unwrap().0, &case);
    }
}

#[test]
fn a_small_layer_against_a_large_one() {
    for mut rng in seeds(8) {
        let small: Vec<_> = points(&mut rng, 1).map(|at| vec![vec![circle(at, 1.5, 9)]]).collect();
        let (a, b) = if rng.bool() { (small, tiles(40)) } else { (tiles(40), small) };
        let case = Case { a, b, ..Case::default() };
        // A union needs all of both.
        let union = case.overlay(Operation::Union).unwrap().0;
        let shared = union.iter().filter(|piece| piece.a.is_some() && piece.b.is_some());
        assert!(case.overlay(Operation::Intersection).unwrap().0.iter().eq(shared));
        let of_a = areas(union.iter().filter(|piece| piece.a.is_some()));
        assert_same_areas(&areas(&case.overlay(Operation::Identity).unwrap().0), &of_a);
    }
}

#[test]
fn long_strips_and_wide_fans() {
    for mut rng in seeds(4) {
        let count = rng.u32(400..700);
        let rim = |step: u32| SIDE * f64::from(step) / f64::from(count);
        let (slant, is_fan) = (rng.f64() * SIDE, rng.bool());
        let strip = |step: u32| match is_fan {
            true => ring(&[slant, 0.0, rim(step + 1), SIDE, rim(step), SIDE]),
            false => ring(&[rim(step), 0.0, rim(step + 1), 0.0, rim(step + 1) + slant, SIDE, rim(step) + slant, SIDE]),
        };
        let a = (0..count).map(|step| vec![vec![strip(step)]]).collect();
        let case = Case { a, b: scribbles(&mut rng, 7), ..Case::default() };
        assert_union_at(&case, points(&mut rng, 100));
    }
}
