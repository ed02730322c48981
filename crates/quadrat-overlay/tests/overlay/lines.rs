//! The rings of the degenerate cases as lines.

use std::collections::BTreeSet;

use quadrat_core::Resources;
use quadrat_overlay::{Layer, Layers, Operation, Options, Piece};

use crate::case::{Case, Feature, Ring, contains, finish, rectangle, seeds, wkb};
use crate::degenerate::random_case;

fn lines_wkb(feature: &Feature) -> Vec<u8> {
    let header = |kind: u32, count: usize| [&[1][..], &kind.to_le_bytes(), &(count as u32).to_le_bytes()].concat();
    let line = |ring: &Ring| [header(2, ring.len()), bytemuck::cast_slice(ring).to_vec()].concat();
    [header(5, feature.iter().flatten().count())]
        .into_iter()
        .chain(feature.iter().flatten().map(line))
        .flatten()
        .collect()
}

fn parse_lines(mut bytes: &[u8]) -> Vec<Ring> {
    let mut lines = Vec::new();
    assert_eq!(bytes.split_off(..9).unwrap()[1], 5);
    while let Some(header) = bytes.split_off(..9) {
        let length = 16 * u32::from_le_bytes(header[5..].try_into().unwrap()) as usize;
        lines.push(bytes.split_off(..length).unwrap().chunks(16).map(bytemuck::pod_read_unaligned).collect());
    }
    lines
}

fn filled(mut layers: Layers, case: &Case, of_b: fn(&Feature) -> Vec<u8>) -> Layers {
    case.a.iter().for_each(|feature| layers.push(Layer::A, 0, Some(&lines_wkb(feature))).unwrap());
    case.b.iter().for_each(|feature| layers.push(Layer::B, 0, Some(&of_b(feature))).unwrap());
    layers
}

fn in_polygons(case: &Case) -> Layers {
    filled(Layers::new(Options { lines: true, ..case.options.clone() }, case.resources.clone()).unwrap(), case, wkb)
}

fn pieces(case: &Case) -> Vec<Piece> {
    finish(in_polygons(case).overlay(Operation::Identity).unwrap()).unwrap().0
}

fn crossings(case: &Case) -> Vec<(u32, u32, [f64; 2])> {
    let run = filled(Layers::of_lines(case.resources.clone()).unwrap(), case, lines_wkb).crossings().unwrap();
    let point = |piece: Piece| (piece.a.unwrap(), piece.b.unwrap(), bytemuck::pod_read_unaligned(&piece.wkb[5..]));
    finish(run).unwrap().0.into_iter().map(point).collect()
}

fn distance(at: [f64; 2], line: &[[f64; 2]]) -> f64 {
    let to_edge = |ends: &[[f64; 2]]| {
        let [dx, dy] = [0, 1].map(|axis| ends[1][axis] - ends[0][axis]);
        let [x, y] = [0, 1].map(|axis| at[axis] - ends[0][axis]);
        let share = ((x * dx + y * dy) / (dx * dx + dy * dy).max(1e-300)).clamp(0.0, 1.0);
        (x - share * dx).hypot(y - share * dy)
    };
    line.windows(2).map(to_edge).fold(f64::MAX, f64::min)
}

#[test]
fn a_line_keeps_its_direction_and_gets_no_vertex_where_it_is_not_cut() {
    let line = vec![[9.0, 1.0], [3.0, 1.0], [3.0, 9.0]];
    let other = vec![[5.0, 0.0], [5.0, 3.0]];
    let case = Case::of_rings(&[line, other], &[rectangle(0.0, 0.0, 7.0, 4.0)]);
    let found: Vec<_> = pieces(&case).iter().map(|piece| (piece.b, parse_lines(&piece.wkb), piece.area)).collect();
    assert_eq!(found[0], (Some(0), vec![vec![[7.0, 1.0], [3.0, 1.0], [3.0, 4.0]]], 7.0));
    assert_eq!(found[1], (None, vec![vec![[9.0, 1.0], [7.0, 1.0]], vec![[3.0, 4.0], [3.0, 9.0]]], 7.0));
}

#[test]
fn each_point_of_a_line_is_in_the_pieces_of_the_polygons_that_hold_it() {
    for mut rng in seeds(150) {
        let (case, place, side) = random_case(&mut rng);
        let near = 1e-10
            * [[0.0; 2], [side; 2]].map(&place).as_flattened().iter().fold(0.0, |most, value| value.abs().max(most));
        let pieces: Vec<_> =
            pieces(&case).into_iter().map(|piece| (piece.a, piece.b, parse_lines(&piece.wkb))).collect();
        for (a, feature) in (0..).zip(&case.a) {
            for ends in feature.iter().flatten().flat_map(|ring| ring.windows(2)) {
                let share = rng.f64();
                let at = [0, 1].map(|axis| ends[0][axis] + share * (ends[1][axis] - ends[0][axis]));
                let is_on = |line: &Ring| distance(at, line) < near;
                if distance(ends[0], &[ends[1]; 2]) < near
                    || case.b.iter().flatten().flatten().any(|ring| distance(at, ring) < 3.0 * near)
                {
                    continue;
                }
                let mut holders: Vec<_> =
                    (0..).zip(&case.b).filter(|(_, b)| contains(b, at)).map(|(b, _)| Some(b)).collect();
                holders.extend(holders.is_empty().then_some(None));
                let found = pieces.iter().filter(|piece| piece.0 == Some(a) && piece.2.iter().any(is_on));
                assert_eq!(found.map(|piece| piece.1).collect::<Vec<_>>(), holders, "{at:?} in {case:?}");
            }
        }
    }
}

#[test]
fn the_table_has_the_lengths_of_the_pieces_whatever_the_threads_and_the_memory() {
    for mut rng in seeds(100) {
        let (mut case, place, side) = random_case(&mut rng);
        let cell = (place([1.0, 0.0])[0] - place([0.0; 2])[0]).hypot(place([1.0, 0.0])[1] - place([0.0; 2])[1]);
        case.options.grid_size = (rng.u8(..4) == 0).then_some(cell / 3.0);
        let whole = pieces(&case);
        let rows = finish(in_polygons(&case).tabulate([None, None]).unwrap()).unwrap().0;
        let shared: Vec<_> = whole.iter().filter(|piece| piece.b.is_some()).collect();
        assert_eq!(shared.len(), rows.len());
        for (piece, row) in shared.iter().zip(&rows) {
            assert_eq!((piece.a, piece.b), (Some(row.a), Some(row.b)));
            assert!((piece.area - row.area).abs() < 1e-4 * side * cell && row.percent <= 100.0, "{piece:?} {row:?}");
        }
        let small = Case { resources: Resources { threads: 3, memory: 1, ..Resources::default() }, ..case.clone() };
        assert_eq!((pieces(&small), crossings(&small)), (whole, crossings(&case)));
    }
}

/// A point as whole numbers over a positive one, in lowest terms.
type Exact = [i64; 3];

fn exact([x, y, over]: Exact) -> Exact {
    fn divisor(a: i64, b: i64) -> i64 {
        if b == 0 { a.abs() } else { divisor(b, a % b) }
    }
    [x, y, over].map(|value| value / (divisor(divisor(x, y), over) * over.signum()))
}

/// The points that two features on a lattice share apart from their shared stretches, in exact arithmetic.
fn isolated(a: &Feature, b: &Feature) -> BTreeSet<Exact> {
    let edges = |feature: &Feature| -> Vec<[[i64; 2]; 2]> {
        let all = feature.iter().flatten().flat_map(|ring| ring.windows(2)).filter(|ends| ends[0] != ends[1]);
        all.map(|ends| [ends[0], ends[1]].map(|at| at.map(|value| value as i64))).collect()
    };
    let side = |[p, q]: [[i64; 2]; 2], [x, y, over]: Exact| {
        (q[0] - p[0]) * (y - p[1] * over) - (q[1] - p[1]) * (x - p[0] * over)
    };
    let holds = |edge @ [p, q]: [[i64; 2]; 2], at: Exact| {
        side(edge, at) == 0 && (0..2).all(|axis| (at[axis] - p[axis] * at[2]) * (at[axis] - q[axis] * at[2]) <= 0)
    };
    let mut points = BTreeSet::new();
    let mut stretches = Vec::new();
    for (one, other) in edges(a).into_iter().flat_map(|one| edges(b).into_iter().map(move |other| (one, other))) {
        let [p, q] = one;
        let [before, after] = one.map(|[x, y]| side(other, [x, y, 1]));
        let mut shared: BTreeSet<_> = one.into_iter().chain(other).map(|[x, y]| [x, y, 1]).collect();
        shared.extend(
            (before != after)
                .then(|| exact([q[0] * before - p[0] * after, q[1] * before - p[1] * after, before - after])),
        );
        shared.retain(|&at| holds(one, at) && holds(other, at));
        stretches.extend((shared.len() > 1).then_some((one, other)));
        points.extend(shared);
    }
    points.retain(|&at| !stretches.iter().any(|&(one, other)| holds(one, at) && holds(other, at)));
    points
}

#[test]
fn crossings_on_a_lattice_are_those_of_exact_arithmetic() {
    for mut rng in seeds(60) {
        let side = rng.u32(3..30);
        let features = rng.usize(1..30);
        let mut layer = || -> Vec<Feature> {
            let mut line = || (0..rng.usize(2..9)).map(|_| [(); 2].map(|()| rng.u32(..side).into())).collect();
            (0..features).map(|_| vec![vec![line(), line()]]).collect()
        };
        let case = Case { a: layer(), b: layer(), ..Case::default() };
        let found = crossings(&case);
        for (a, b) in (0..features).flat_map(|a| (0..features).map(move |b| (a, b))) {
            let expected = isolated(&case.a[a], &case.b[b]);
            let own: Vec<_> = found.iter().filter(|point| (point.0, point.1) == (a as u32, b as u32)).collect();
            let is_found = |&[x, y, over]: &Exact| {
                own.iter()
                    .any(|(.., at)| (at[0] - x as f64 / over as f64).hypot(at[1] - y as f64 / over as f64) < 1e-12)
            };
            assert!(own.len() == expected.len() && expected.iter().all(is_found), "{own:?} {expected:?}");
        }
    }
}
