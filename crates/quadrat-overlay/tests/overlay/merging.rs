//! Dissolving, flattening, clipping, joining and slivers, against point-in-polygon and sums of areas.

use std::collections::BTreeSet;

use fastrand::Rng;
use quadrat_core::{Resources, Result};
use quadrat_overlay::{Layers, Merged, Operation, Options, Piece, Report, Run};

use crate::case::{Case, Feature, contains, finish, parse, rectangle, ring, seeds};
use crate::crowds::{SIDE, circle, crowd, crowded_case};
use crate::degenerate::{assert_valid, assert_valid_shapes, random_case};

/// A case with points to probe it at, and the error that a sum of its areas may have.
struct Trial {
    case: Case,
    points: Vec<[f64; 2]>,
    tolerance: f64,
}

impl Trial {
    /// Layers full of shared edges and identical features, or that lie deep.
    fn new(rng: &mut Rng, is_deep: bool) -> Self {
        let (case, place, side) = random_case(rng);
        let mut points: Vec<_> = (0..200).map(|_| [rng.f64(), rng.f64()]).collect();
        if is_deep {
            points.iter_mut().for_each(|point| *point = point.map(|value| SIDE * value));
            return Self { case: crowded_case(rng), points, tolerance: 1e-6 };
        }
        points.iter_mut().for_each(|point| *point = place(point.map(|value| side * value)));
        let [near, far] = [place([0.0; 2]), place([side; 2])];
        let width = (far[0] - near[0]).hypot(far[1] - near[1]);
        Self { case, points, tolerance: 1e-8 * width * (width + near[0].abs()) }
    }

    /// The same with both layers in A.
    fn of_one_layer(rng: &mut Rng, is_deep: bool) -> Self {
        let mut trial = Self::new(rng, is_deep);
        trial.case.a.append(&mut trial.case.b);
        trial
    }

    fn merged(&self, start: impl Fn(Layers) -> Result<Run<Merged>>) -> Vec<Merged> {
        let run = |case: &Case| finish(start(case.layers().unwrap()).unwrap()).unwrap().0;
        let results = run(&self.case);
        assert_valid_shapes(results.iter().map(|result| parse(&result.wkb)).collect(), &self.case);
        let resources = Resources { threads: 3, memory: 1, ..Resources::default() };
        assert!(results == run(&Case { resources, ..self.case.clone() }), "{:?}", self.case);
        results
    }

    /// Shows, for each point, the features of A that hold it and the places of the shapes that do.
    fn probe<'a>(&self, shapes: impl Iterator<Item = &'a Vec<u8>>, check: impl Fn([f64; 2], Vec<u32>, Vec<u32>)) {
        let shapes: Vec<_> = shapes.map(|wkb| parse(wkb)).collect();
        self.points.iter().for_each(|&point| check(point, holding(&self.case.a, point), holding(&shapes, point)));
    }

    fn assert_near(&self, one: f64, other: f64) {
        assert!((one - other).abs() <= self.tolerance, "{one} {other}\n{:?}", self.case);
    }

    /// That of each feature of A.
    fn areas(&self) -> Vec<f64> {
        let mut areas = vec![0.0; self.case.a.len()];
        for piece in (Case { b: Vec::new(), ..self.case.clone() }).overlay(Operation::Difference).unwrap().0 {
            areas[piece.a.unwrap() as usize] = piece.area;
        }
        areas
    }
}

fn holding(features: &[Feature], point: [f64; 2]) -> Vec<u32> {
    (0..).zip(features).filter(|(_, feature)| contains(feature, point)).map(|(number, _)| number).collect()
}

/// Many small trials, and a few deep ones.
fn trials() -> impl Iterator<Item = (Rng, bool)> {
    seeds(60).map(|rng| (rng, false)).chain(seeds(4).map(|rng| (rng, true)))
}

#[test]
fn each_place_is_in_the_piece_of_the_features_that_cover_it() {
    for (mut rng, is_deep) in trials() {
        let mut trial = Trial::of_one_layer(&mut rng, is_deep);
        trial.case.a.truncate(70);
        let pieces = trial.merged(Layers::flatten);
        trial.probe(pieces.iter().map(|piece| &piece.wkb), |_, features, found| {
            let found: Vec<_> = found.iter().map(|&place| &pieces[place as usize].features).collect();
            assert_eq!(found, Vec::from_iter((!features.is_empty()).then_some(&features)));
        });
        assert_eq!(pieces.iter().map(|piece| &piece.features).collect::<BTreeSet<_>>().len(), pieces.len());
        let stacked = pieces.iter().map(|piece| piece.area * piece.features.len() as f64).sum();
        trial.assert_near(stacked, trial.areas().iter().sum());
    }
}

#[test]
fn each_place_goes_to_the_lowest_rank_and_then_to_the_first() {
    for (mut rng, is_deep) in trials() {
        let trial = Trial::of_one_layer(&mut rng, is_deep);
        let most = [1, 3, 1000][rng.usize(..3)];
        let ranks: Vec<_> = trial.case.a.iter().map(|_| rng.u32(..most)).collect();
        let pieces = trial.merged(|layers| layers.flatten_by_rank(ranks.clone()));
        assert!(pieces.is_sorted_by(|one, other| one.features < other.features));
        trial.probe(pieces.iter().map(|piece| &piece.wkb), |_, features, found| {
            let winner = features.into_iter().min_by_key(|&feature| (ranks[feature as usize], feature));
            assert_eq!(
                Vec::from_iter(found.iter().map(|&place| pieces[place as usize].features[0])),
                Vec::from_iter(winner)
            );
        });
    }
}

#[test]
fn each_place_is_in_the_union_of_each_class_that_covers_it() {
    for (mut rng, is_deep) in trials() {
        let trial = Trial::of_one_layer(&mut rng, is_deep);
        let most = [1, 3, 40, 1000][rng.usize(..4)];
        let classes: Vec<_> = trial.case.a.iter().map(|_| rng.u32(..most)).collect();
        let class_of = |feature: &u32| classes[*feature as usize];
        let areas = trial.areas();
        for single_parts in [false, true] {
            let unions = trial.merged(|layers| layers.unite_classes(Some(classes.clone()), single_parts));
            assert!(unions.is_sorted_by_key(|union| class_of(&union.features[0])));
            trial.probe(unions.iter().map(|union| &union.wkb), |_, features, found| {
                let found: Vec<_> = found.iter().map(|&place| &unions[place as usize].features).collect();
                let expected: BTreeSet<_> = features.iter().map(class_of).collect();
                assert!(found.iter().map(|members| class_of(&members[0])).eq(expected));
                assert!(features.iter().all(|feature| found.iter().any(|members| members.contains(feature))));
            });
            let mut shares = vec![0.0; areas.len()];
            for union in &unions {
                assert!(union.features.iter().all(|feature| class_of(feature) == class_of(&union.features[0])));
                assert!(!single_parts || parse(&union.wkb).len() == 1);
                for (place, &feature) in union.features.iter().enumerate() {
                    shares[feature as usize] += union.shares.get(place).unwrap_or(&1.0);
                }
            }
            let mut whole = shares.iter().zip(&areas).filter(|&(_, &area)| area > trial.tolerance);
            assert!(whole.all(|(share, _)| (share - 1.0).abs() < 1e-12), "{shares:?}");
        }
    }
}

/// None of them is buried. A track that crosses itself leaves holes.
#[test]
fn buffers_along_a_track_have_the_union_of_their_pieces() {
    for mut rng in seeds(6) {
        let (waves, radius) = (rng.f64() * 3.0, 0.8 + rng.f64());
        let buffer = |step: u32| {
            let turn = f64::from(step) / 30.0;
            let centre = [turn.sin(), (waves * turn).cos()].map(|value| SIDE * (0.5 + 0.3 * value));
            let hole = step.is_multiple_of(9).then(|| circle(centre, radius / 2.0, 7));
            vec![[circle(centre, radius, 24)].into_iter().chain(hole).collect()]
        };
        let mut trial = Trial::new(&mut rng, true);
        (trial.case.a, trial.case.b) = ((0..250).map(buffer).collect(), Vec::new());
        let unions = trial.merged(|layers| layers.unite_classes(None, false));
        trial.probe(unions.iter().map(|union| &union.wkb), |_, features, found| {
            assert_eq!(features.is_empty(), found.is_empty());
        });
        trial.assert_near(unions[0].area, trial.merged(Layers::flatten).iter().map(|piece| piece.area).sum());
    }
}

#[test]
fn a_clip_keeps_what_any_feature_of_b_covers() {
    for (mut rng, is_deep) in trials() {
        let trial = Trial::new(&mut rng, is_deep);
        let pieces = trial.case.overlay(Operation::Clip).unwrap().0;
        assert_valid(&pieces, &trial.case);
        assert!(pieces.iter().all(|piece| piece.b.is_none()));
        trial.probe(pieces.iter().map(|piece| &piece.wkb), |point, features, found| {
            let expected = if holding(&trial.case.b, point).is_empty() { Vec::new() } else { features };
            assert_eq!(Vec::from_iter(found.iter().filter_map(|&place| pieces[place as usize].a)), expected);
        });
        let outside = trial.case.overlay(Operation::Difference).unwrap().1.area;
        trial.assert_near(outside + pieces.iter().map(|piece| piece.area).sum::<f64>(), trial.areas().iter().sum());
    }
}

#[test]
fn a_join_takes_the_largest_piece_of_the_intersection() {
    for (mut rng, is_deep) in trials() {
        let trial = Trial::new(&mut rng, is_deep);
        let pieces = trial.case.overlay(Operation::Intersection).unwrap().0;
        let overlaps = finish(trial.case.layers().unwrap().largest_overlaps().unwrap()).unwrap().0;
        assert_eq!(overlaps.len(), trial.case.a.len());
        for ((feature, overlap), whole) in (0..).zip(overlaps).zip(trial.areas()) {
            let own = || pieces.iter().filter(|piece| piece.a == Some(feature));
            trial.assert_near(overlap.area, own().map(|piece| piece.area).fold(0.0, f64::max));
            trial.assert_near(overlap.area, own().find(|piece| piece.b == overlap.b).map_or(0.0, |piece| piece.area));
            trial.assert_near(overlap.area, whole * overlap.percent / 100.0);
        }
    }
}

#[test]
fn halves_that_only_rounding_tells_apart_are_a_tie() {
    for mut rng in seeds(40) {
        let (sine, cosine) = rng.f64().sin_cos();
        let turned = |[west, south, east, north]: [f64; 4]| {
            let place = |[x, y]: [f64; 2]| [5e5 + x * cosine - y * sine, 5e6 + x * sine + y * cosine];
            rectangle(west, south, east, north).into_iter().map(place).collect()
        };
        let halves = [[-9.0, -9.0, 0.0, 9.0], [0.0, -9.0, 9.0, 9.0]].map(turned);
        let case = Case::of_rings(&[turned([-3.0, -2.0, 3.0, 2.0])], &halves);
        let overlap = finish(case.layers().unwrap().largest_overlaps().unwrap()).unwrap().0[0];
        assert!(overlap.b == Some(0) && (overlap.percent - 50.0).abs() < 1e-3, "{overlap:?}");
    }
}

fn with_slivers(mut layers: Layers, area: f64) -> Layers {
    layers.set_sliver_area(area).unwrap();
    layers
}

fn union_with_slivers(case: &Case, area: f64) -> (Vec<Piece>, Report) {
    finish(with_slivers(case.layers().unwrap(), area).overlay(Operation::Union).unwrap()).unwrap()
}

#[test]
fn slivers_change_hands_and_the_ground_stays_covered_once() {
    for (mut rng, is_deep) in trials() {
        let mut trial = Trial::of_one_layer(&mut rng, is_deep);
        trial.case.a.truncate(40);
        let before = trial.merged(Layers::flatten);
        let total: f64 = before.iter().map(|piece| piece.area).sum();
        let least = total * [1e-9, 1e-3, 0.05, 2.0][rng.usize(..4)];
        let after = trial.merged(|layers| with_slivers(layers, least).flatten());
        trial.assert_near(total, after.iter().map(|piece| piece.area).sum());

        let polygons = |pieces: &[Merged]| -> Vec<Feature> {
            pieces.iter().flat_map(|piece| parse(&piece.wkb)).map(|polygon| vec![polygon]).collect()
        };
        let areas_of = |a| Trial { case: Case { a, ..Case::default() }, points: Vec::new(), tolerance: 0.0 }.areas();
        let old_polygons = polygons(&before);
        let old_areas = areas_of(old_polygons.clone());
        trial.probe(after.iter().map(|piece| &piece.wkb), |point, features, found| {
            assert_eq!(found.len(), features.len().min(1));
            if holding(&old_polygons, point).iter().any(|&old| old_areas[old as usize] > 1.001 * least) {
                assert_eq!(after[found[0] as usize].features, features);
            }
        });
        // What is still small is an island: a polygon of the union of everything.
        let small = |areas: Vec<f64>| areas.into_iter().filter(|&area| trial.tolerance < area && area < least).count();
        let islands = polygons(&trial.merged(|layers| layers.unite_classes(None, false)));
        assert_eq!(small(areas_of(polygons(&after))), small(areas_of(islands)), "{:?}", trial.case);
    }
}

#[test]
fn a_sliver_goes_over_its_longest_border() {
    // The thin piece has 10 of border with the first feature and 6 with the second, whose area is larger.
    let thin = rectangle(0.0, 0.0, 10.0, 0.1);
    let rings = [rectangle(0.0, -1.0, 10.0, 0.0), rectangle(0.0, 0.1, 6.0, 9.0), thin, rectangle(20.0, 0.0, 20.5, 0.5)];
    let (pieces, report) = union_with_slivers(&Case::of_rings(&rings, &[]), 2.0);
    let found: Vec<_> = pieces.iter().map(|piece| (piece.a.unwrap(), (100.0 * piece.area).round())).collect();
    assert_eq!(found, [(0, 1100.0), (1, 5340.0), (3, 25.0)]);
    let slivers = report.slivers.unwrap();
    assert_eq!((slivers.count, slivers.joined, slivers.joined_area), (2, 1, 1.0));
}

#[test]
fn a_sliver_under_another_piece_stays_with_a_warning() {
    let rings = [rectangle(0.0, 0.0, 5.0, 5.0), rectangle(5.0, 0.0, 5.1, 5.0), ring(&[4.0, 1.0, 9.0, 1.0, 9.0, 4.0])];
    let case = Case::of_rings(&rings, &[]);
    let (pieces, report) = union_with_slivers(&case, 1.0);
    assert_eq!(pieces.len(), 3);
    assert!(report.warnings.iter().any(|text| text.starts_with("1 of 1 slivers stay")), "{:?}", report.warnings);
}

#[test]
fn slivers_on_a_grid_and_among_deep_overlap_keep_the_area() {
    for mut rng in seeds(4) {
        let mut case = crowded_case(&mut rng);
        case.a = if rng.bool() { case.a } else { crowd(&mut rng, 5) };
        case.options = Options { grid_size: rng.bool().then_some(0.25), ..Options::default() };
        case.b.truncate(12);
        let (pieces, report) = union_with_slivers(&case, 0.5);
        assert_valid(&pieces, &case);
        assert!((report.area - case.overlay(Operation::Union).unwrap().1.area).abs() < 1e-6);
    }
}
