//! Point location against exact brute force.

use fastrand::Rng;
use quadrat_core::{Error, Resources};
use quadrat_overlay::{Layers, Options, Points};

use crate::case::{Case, Feature, Stored, finish, id, rectangle, ring, seeds, wkb};
use crate::degenerate::random_case;

/// By the even-odd rule with the ray going east, where the engine's goes west.
fn holds(feature: &Feature, [x, y]: [f64; 2]) -> bool {
    feature.iter().any(|rings| {
        let mut is_inside = false;
        for ends in rings.iter().flat_map(|ring| ring.windows(2)).filter(|ends| ends[0] != ends[1]) {
            let [a, b, at] = [ends[0], ends[1], [x, y]].map(|[x, y]| robust::Coord { x, y });
            let side = robust::orient2d(a, b, at);
            if side == 0.0 && (a.x.min(b.x)..=a.x.max(b.x)).contains(&x) && (a.y.min(b.y)..=a.y.max(b.y)).contains(&y) {
                return true;
            }
            is_inside ^= (a.y < y) != (b.y < y) && (side > 0.0) == (a.y < b.y);
        }
        is_inside
    })
}

fn by_brute_force(layer: &[Feature], points: &[[f64; 2]]) -> Vec<Option<u32>> {
    points.iter().map(|&at| layer.iter().position(|feature| holds(feature, at)).map(|number| number as u32)).collect()
}

/// Vertices, points on edges, points level with vertices, and the doubles next to all those.
fn awkward_points(rng: &mut Rng, layer: &[Feature], count: usize) -> Vec<[f64; 2]> {
    let edges: Vec<_> = layer.iter().flatten().flatten().flat_map(|ring| ring.windows(2)).collect();
    let point = |_| {
        let [one, other] = [(); 2].map(|()| edges[rng.usize(..edges.len())]);
        let share = [0.5, rng.f64()][rng.usize(..2)];
        let between = |a: [f64; 2], b: [f64; 2]| [0, 1].map(|axis| a[axis] + share * (b[axis] - a[axis]));
        let choices = [one[0], between(one[0], one[1]), [one[0][0], other[0][1]], between(one[0], other[0])];
        choices[rng.usize(..4)]
            .map(|at| if at == 0.0 { at } else { [at, at, at, at.next_up(), at.next_down()][rng.usize(..5)] })
    };
    (0..count).map(point).collect()
}

#[test]
fn every_way_of_locating_agrees_with_brute_force() {
    for mut rng in seeds(150) {
        let mut case = random_case(&mut rng).0;
        // Later features would mostly be hidden by the first.
        case.b.rotate_left(1);
        case.b.truncate(rng.usize(2..40));
        case.resources = Resources { threads: rng.i64(1..4), memory: [1, 512][rng.usize(..2)], ..Resources::default() };
        let points = awkward_points(&mut rng, &case.b, 1500);
        let expected = by_brute_force(&case.b, &points);
        assert!(case.locate(&points).unwrap().0 == expected, "{case:?}");

        let stored = Stored::of(&case.b, &case);
        let index = stored.open().unwrap();
        for (&at, expected) in points.iter().zip(&expected) {
            assert_eq!(index.locate(at).unwrap(), expected.map(|number| (number, id(number))), "{at:?} {case:?}");
        }
        case.indexes[1] = Some(stored);
        assert!(case.locate(&points).unwrap().0 == expected, "{case:?}");
    }
}

#[test]
fn a_shared_border_goes_to_the_first_feature_and_an_outer_one_is_inside() {
    let mut case = Case::of_rings(&[], &[rectangle(2.0, 0.0, 4.0, 4.0), rectangle(-4.0, 0.0, 2.0, 4.0)]);
    case.b[1][0].push(rectangle(-3.0, 1.0, -1.0, 3.0));
    let points = [
        [2.0, 1.0],
        [2.0, 4.0],
        [4.0, 4.0],
        [-4.0, -0.0],
        [-1.0, 2.0],
        [-2.0, 2.0],
        [4.0f64.next_up(), 1.0],
        [1e99, 0.0],
        [f64::NAN; 2],
    ];
    let (found, report) = case.locate(&points).unwrap();
    assert_eq!(found, [Some(0), Some(0), Some(0), Some(1), Some(1), None, None, None, None]);
    let counts = report.points.unwrap();
    assert_eq!((counts.located, counts.without_position, counts.in_overlaps), (5, 1, 0));
}

#[test]
fn points_in_an_overlap_are_counted() {
    let case = Case::of_rings(&[], &[rectangle(0.0, 0.0, 2.0, 2.0), rectangle(1.0, 1.0, 3.0, 3.0)]);
    let (found, report) = case.locate(&[[1.5, 1.5], [2.5, 2.5], [2.0, 1.5]]).unwrap();
    assert_eq!(found, [Some(0), Some(1), Some(0)]);
    assert_eq!(report.warnings, ["layer A: 1 of 3 features where polygons overlap, and given the first of them"]);
}

#[test]
fn a_polygon_smaller_than_a_step_of_the_grid_holds_its_points() {
    let case = Case::of_rings(&[], &[ring(&[1e-9, 1e-9, 5e-9, 1e-9, 1e-9, 5e-9]), rectangle(1e6, 0.0, 1e7, 1.0)]);
    assert_eq!(case.locate(&[[2e-9, 2e-9], [4e-9, 4e-9]]).unwrap().0, [Some(0), None]);
}

#[test]
fn many_points_come_back_in_order_through_the_disk() {
    let stripes: Vec<_> = (0..50).map(|at| rectangle(at.into(), 0.0, f64::from(at) + 0.5, 1.0)).collect();
    let case = Case { resources: Resources { memory: 1, ..Resources::default() }, ..Case::of_rings(&[], &stripes) };
    let mut rng = Rng::with_seed(0);
    let points: Vec<_> = (0..150_000).map(|_| [50.0 * rng.f64(), rng.f64()]).collect();
    let expected: Vec<_> = points.iter().map(|[x, _]| (x.fract() <= 0.5).then_some(*x as u32)).collect();
    assert!(case.locate(&points).unwrap().0 == expected);
}

#[test]
fn a_multipoint_gets_the_first_feature_at_any_of_its_points_and_other_geometry_is_refused() {
    let point = |x: f64| [&[1, 1, 0, 0, 0][..], &x.to_le_bytes(), &0.5f64.to_le_bytes()].concat();
    let case = Case::of_rings(&[], &[rectangle(0.0, 0.0, 1.0, 1.0), rectangle(2.0, 0.0, 3.0, 1.0)]);
    let mut points = Points::new(&case.resources).unwrap();
    points.push(1, Some(&[vec![1, 4, 0, 0, 0, 3, 0, 0, 0], point(9.0), point(2.5), point(0.5)].concat())).unwrap();
    points.push(2, None).unwrap();
    for (bytes, cause) in [(wkb(&case.b[0]), "not a point"), (point(f64::NAN), "NaN"), (point(f64::INFINITY), "inf")] {
        let Err(Error::Invalid(text)) = points.push(7, Some(&bytes)) else { panic!("{cause} passed") };
        assert!(text.contains("feature 7") && text.contains(cause), "{text}");
    }
    assert_eq!(finish(case.layers().unwrap().locate(points).unwrap()).unwrap().0, [Some(0), None]);
}

#[test]
fn no_points_and_no_polygons() {
    let layers = Layers::new(Options::default(), Resources::default()).unwrap();
    let (found, report) = finish(layers.locate(Points::new(&Resources::default()).unwrap()).unwrap()).unwrap();
    assert_eq!((found.len(), report.warnings.len()), (0, 2));
    assert_eq!(Case::default().locate(&[[0.0, 0.0]]).unwrap().0, [None]);
}
