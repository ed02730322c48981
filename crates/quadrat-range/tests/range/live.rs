//! The skip quadtree, alone and in the searches that rest on it.

use std::collections::BTreeMap;

use fastrand::Rng;
use geographiclib_rs::{Geodesic, InverseGeodesic};
use quadrat_core::{Ellipsoid, Error, Resources};
use quadrat_range::{
    Batch, Find, Input, LiveIndex, LiveQuery, LiveStructure, NO_ANSWER, Points, Query, Shape, Spacing, Structure, Units,
};

use crate::case::{Ruler, brute, drain, in_disk, in_square, input, points, run, seeds};

type Within = fn(&[f64], [f64; 2], f64) -> bool;

fn shape(rng: &mut Rng) -> (Shape, Within) {
    if rng.bool() { (Shape::Disk, in_disk) } else { (Shape::Square, in_square) }
}

fn assert_between(found: &Batch, [inner, outer]: &[Batch; 2]) {
    assert_eq!(found.counts.len(), inner.counts.len());
    for at in 0..found.counts.len() {
        assert!((inner.counts[at]..=outer.counts[at]).contains(&found.counts[at]));
        assert!((inner.richness[at]..=outer.richness[at]).contains(&found.richness[at]));
    }
}

fn counter() -> LiveIndex {
    LiveIndex::new(LiveStructure::SkipQuadtree, Resources::default()).unwrap()
}

fn count(index: &mut LiveIndex, query: LiveQuery, site: &[f64]) -> Batch {
    let found = index.search(query, site, &mut 0).unwrap();
    Batch { counts: found.counts, richness: found.richness, ..Batch::default() }
}

#[test]
fn counts_between_inserts_moves_and_deletes() {
    let mut inexact = 0;
    for mut rng in seeds(150) {
        let ruler = Ruler::new(&mut rng);
        let is_wild = rng.u8(..3) == 0;
        let most = [8, 100, 3000][rng.usize(..3)];
        // Magnitudes of every size make the tree deep, and neighbouring doubles make its squares the least possible.
        let place = |rng: &mut Rng| {
            let wild = [-1.0, 1.0][rng.usize(..2)] * 2f64.powi(rng.i32(-300..300) / [1, 100][rng.usize(..2)]);
            if is_wild { [wild, wild.next_up(), wild.next_down(), 0.0][rng.usize(..4)] } else { ruler.place(rng) }
        };
        let mut index = counter();
        let mut all = BTreeMap::new();
        let classes = [1, 9, 900][rng.usize(..3)];
        for step in 0..4 * most {
            let id = rng.i64(0..most);
            if rng.u8(..10) < [9, 5, 1, 7][(step / most) as usize] {
                let at = [place(&mut rng), place(&mut rng)];
                let class = rng.i64(-1..classes);
                index.insert(&[id], &[at], &[class], &mut 0).unwrap();
                all.insert(id, (at, class));
            } else {
                index.delete(&[id], &mut 0).unwrap();
                all.remove(&id);
            }
            if rng.i64(0..most) >= 20 {
                continue;
            }
            let radius = if is_wild { place(&mut rng).abs() } else { ruler.length(&mut rng) };
            let site = [place(&mut rng), place(&mut rng), radius];
            let (shape, within) = shape(&mut rng);
            let (xy, classes): (Vec<_>, Vec<_>) = all.values().copied().unzip();
            let input = Input { times: vec![0.0; xy.len()], xy, classes, ..Input::default() };
            let tolerance = rng.u8(..3);
            let tolerance = [0.0, 0.1, 3.0][usize::from(tolerance)];
            let bounds = [1.0, 1.0 + tolerance]
                .map(|factor| brute(&input, &site, 3, |site, at, _, _| within(site, at, radius * factor))[0].clone());
            let query = LiveQuery { find: Find::Count, shape, tolerance: Some(tolerance) };
            let found = count(&mut index, query, &site);
            assert_between(&found, &bounds);
            assert_eq!(index.size(), all.len());
            inexact += usize::from(found != bounds[0]);
            if rng.u8(..20) == 0 {
                let mut fresh = counter();
                let ids = Vec::from_iter(all.keys().copied());
                (0..ids.len()).for_each(|at| {
                    fresh.insert(&ids[at..=at], &input.xy[at..=at], &input.classes[at..=at], &mut 0).unwrap()
                });
                assert_eq!(count(&mut fresh, query, &site), found);
            }
        }
    }
    assert!(inexact > 0);
}

#[test]
fn a_window_that_moves_through_time() {
    for mut rng in seeds(200) {
        let ruler = Ruler::new(&mut rng);
        let (shape, within) = shape(&mut rng);
        let input = input(&mut rng, ruler);
        let window = ruler.length(&mut rng);
        let tolerance = [0.0, 0.2][rng.usize(..2)];
        let mut sites: Vec<_> =
            (0..400).map(|at| if at % 4 == 2 { ruler.length(&mut rng) } else { ruler.centre(&mut rng) }).collect();
        sites[rng.usize(..4)] = f64::NAN;
        let bounds = [1.0, 1.0 + tolerance].map(|factor| {
            let holds =
                |site: &[f64], at, time: f64, _| within(site, at, site[2] * factor) && (time - site[3]).abs() <= window;
            let [mut counted, _] = brute(&input, &sites, 4, holds);
            (counted.counts[0], counted.richness[0]) = (NO_ANSWER, NO_ANSWER);
            counted
        });
        let query =
            Query { shape, time_window: Some(window.to_string()), tolerance: Some(tolerance), ..Query::default() };
        let [one, several] = [1, 5].map(|threads| {
            run(&Points::new(input.clone(), Resources { threads, ..Resources::default() }).unwrap(), &query, &sites)
                .unwrap()
        });
        assert_between(&one.0, &bounds);
        assert_eq!((one.0, one.1.structure), (several.0, Some(Structure::SkipQuadtree)));
    }
}

/// Round a pole, or across 180°, with a distance in metres that suits them.
fn on_the_globe(rng: &mut Rng) -> (Input, f64) {
    let spread = [1e-5, 0.1, 10.0, 180.0][rng.usize(..4)];
    let latitude = [0.0, 65.0, 90.0, -90.0][rng.usize(..4)];
    let mut either = || spread * (2.0 * rng.f64() - 1.0);
    let xy = (0..200).map(|_| [180.0 + either(), f64::clamp(latitude + either(), -90.0, 90.0)]).collect();
    let input = Input {
        xy,
        classes: (0..200).map(|_| rng.i64(-1..2)).collect(),
        labels: (0..2).map(quadrat_core::Value::Integer).collect(),
        times: (0..200).map(|_| f64::from(rng.u8(..9))).collect(),
        ellipsoid: Some(Ellipsoid::WGS84),
        ..Input::default()
    };
    (input, rng.f64() * spread * 6e4)
}

#[test]
fn a_moving_window_in_metres_is_exact_with_no_tolerance() {
    for mut rng in seeds(40) {
        let (input, radius) = on_the_globe(&mut rng);
        let shape = shape(&mut rng).0;
        let sites: Vec<_> = input.xy.iter().zip(&input.times).flat_map(|(&[x, y], &time)| [x, y, time]).collect();
        let exact = Query {
            shape,
            radius: Some(radius),
            units: Units::Metres,
            time_window: Some("2".into()),
            ..Query::default()
        };
        let found = |query| run(&points(&input), &query, &sites).unwrap();
        let (moving, report) = found(Query { tolerance: Some(0.0), ..exact.clone() });
        assert_eq!((moving, report.structure), (found(exact).0, Some(Structure::SkipQuadtree)));
    }
}

#[test]
fn a_window_that_is_too_full_for_the_cache_or_the_budget_stands_still() {
    let (xy, times) = (0..30_000).map(|at| ([f64::from(at % 400), f64::from(at / 400)], f64::from(at))).unzip();
    let input = Input { xy, times, ..Input::default() };
    let sites = [9.0, 9.0, 0.0].repeat(70_000);
    for (window, memory, structure) in
        [("9e3", 512, Structure::SkipQuadtree), ("9e3", 4, Structure::Quadtree), ("2e4", 512, Structure::Quadtree)]
    {
        let points = Points::new(input.clone(), Resources { memory, ..Resources::default() }).unwrap();
        let query =
            Query { radius: Some(1.0), time_window: Some(window.into()), tolerance: Some(0.1), ..Query::default() };
        let (found, report) = run(&points, &query, &sites).unwrap();
        assert!(found.counts == [5].repeat(70_000) && report.structure == Some(structure));
    }
}

fn assert_thinned(input: &Input, spacing: Spacing, is_near: impl Fn([f64; 2], [f64; 2]) -> bool) {
    let mut kept = Vec::<usize>::new();
    for at in (0..input.xy.len()).filter(|&at| !input.xy[at][0].is_nan()) {
        if !kept.iter().any(|&own| input.classes[own] == input.classes[at] && is_near(input.xy[own], input.xy[at])) {
            kept.push(at);
        }
    }
    let (found, report) = drain(points(input).thin(spacing).unwrap()).unwrap();
    assert_eq!(report.count, kept.len() as u64);
    assert_eq!(found.points, Vec::from_iter(kept.into_iter().map(|at| at as i64)));
}

#[test]
fn thinning_in_the_plane_keeps_points_at_the_distance() {
    for mut rng in seeds(200) {
        let ruler = Ruler::new(&mut rng);
        let input = input(&mut rng, ruler);
        let distance = ruler.length(&mut rng).max(1e-12);
        let is_near = |a: [f64; 2], b: [f64; 2]| (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2) < distance * distance;
        assert_thinned(&input, Spacing { distance, units: Units::Map }, is_near);
    }
}

#[test]
fn thinning_in_metres() {
    let earth = Geodesic::wgs84();
    for mut rng in seeds(30) {
        let (input, distance) = on_the_globe(&mut rng);
        let is_near = |a: [f64; 2], b: [f64; 2]| distance > earth.inverse(a[1], a[0], b[1], b[0]);
        assert_thinned(&input, Spacing { distance, units: Units::Metres }, is_near);
    }
}

#[test]
fn thinning_needs_memory_for_what_it_keeps_and_can_be_cancelled() {
    let input = Input { xy: (0..90_000).map(|at| [f64::from(at), 0.0]).collect(), ..Input::default() };
    let thin = |memory, distance| {
        let points = Points::new(input.clone(), Resources { memory, ..Resources::default() }).unwrap();
        points.thin(Spacing { distance, units: Units::Map }).unwrap()
    };
    assert_eq!(drain(thin(9, 100.0)).unwrap().0.points, Vec::from_iter((0..90_000).step_by(100)));
    let Err(Error::Memory(text)) = drain(thin(9, 1.0)) else { panic!("it fits") };
    let needed = text.split(' ').nth_back(2).unwrap().parse().unwrap();
    assert_eq!(drain(thin(needed, 1.0)).unwrap().1.count, 90_000);
    let search = thin(needed, 1.0);
    search.canceller().raise();
    assert_eq!(drain(search).err(), Some(Error::Cancelled));
}
