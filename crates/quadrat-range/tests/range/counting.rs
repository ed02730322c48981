use geographiclib_rs::{Geodesic, InverseGeodesic};
use quadrat_core::Ellipsoid;
use quadrat_range::{Input, Query, Shape, Structure, Units};

use crate::case::{Ruler, brute, in_disk, in_square, input, points, run, seeds};

fn squares(structure: Structure) -> Query {
    Query { shape: Shape::Square, structure: Some(structure), ..Query::default() }
}

#[test]
fn squares_of_any_radius() {
    for (mut rng, seed) in seeds(300).zip(0..) {
        let ruler = Ruler::new(&mut rng);
        let input = input(&mut rng, ruler);
        let sites: Vec<_> =
            (0..200).flat_map(|_| [ruler.centre(&mut rng), ruler.centre(&mut rng), ruler.length(&mut rng)]).collect();
        let [expected, _] = brute(&input, &sites, 3, |site, at, _, _| in_square(site, at, site[2]));
        let points = points(&input);
        for structure in [Structure::Squares, Structure::KdTree] {
            assert_eq!(run(&points, &squares(structure), &sites).unwrap().0, expected, "{structure}, seed {seed}");
        }
    }
}

#[test]
fn squares_and_boxes_of_one_size() {
    for (mut rng, seed) in seeds(300).zip(0..) {
        let ruler = Ruler::new(&mut rng);
        let input = input(&mut rng, ruler);
        let radius = ruler.length(&mut rng);
        let window = ruler.length(&mut rng);
        let (sites, points): (Vec<_>, _) = ((0..600).map(|_| ruler.centre(&mut rng)).collect(), points(&input));
        let [expected, _] = brute(&input, &sites, 2, |site, at, _, _| in_square(site, at, radius));
        let query = Query { radius: Some(radius), ..squares(Structure::FixedSquares) };
        assert_eq!(run(&points, &query, &sites).unwrap().0, expected, "seed {seed}");
        let [expected, _] = brute(&input, &sites, 3, |site, at, time, _| {
            in_square(site, at, radius) && (time - site[2]).abs() <= window
        });
        for structure in [Structure::Boxes, Structure::KdTree] {
            let query = Query { radius: Some(radius), time_window: Some(window.to_string()), ..squares(structure) };
            assert_eq!(run(&points, &query, &sites).unwrap().0, expected, "{structure}, seed {seed}");
        }
    }
}

#[test]
fn rectangles_of_one_aspect() {
    for mut rng in seeds(30) {
        let [wide, high] = [rng.u8(1..8), rng.u8(1..8)].map(f64::from);
        let mut whole = |count: usize, most: u8| (0..count).map(|_| f64::from(rng.u8(..most))).collect::<Vec<_>>();
        let xy = whole(800, 60).chunks(2).map(|at| [at[0], at[1]]).collect();
        let classes = whole(400, 90);
        let sites: Vec<_> =
            whole(400, 60).chunks(2).zip(whole(200, 6)).flat_map(|(at, radius)| [at[0], at[1], radius]).collect();
        let labels = (0..90).map(quadrat_core::Value::Integer).collect();
        let times = vec![0.0; 400];
        let input = Input {
            xy,
            classes: classes.iter().map(|&class| class as i64).collect(),
            labels,
            times,
            aspect: Some([wide, high]),
            ..Input::default()
        };
        let holds = |site: &[f64], [x, y]: [f64; 2], _, _| {
            (x - site[0]).abs() <= wide * site[2] && (y - site[1]).abs() <= high * site[2]
        };
        assert_eq!(
            run(&points(&input), &squares(Structure::Squares), &sites).unwrap().0,
            brute(&input, &sites, 3, holds)[0]
        );
    }
}

#[test]
fn disks_exactly_and_either_shape_within_a_tolerance() {
    let mut inexact = 0;
    for mut rng in seeds(200) {
        let ruler = Ruler::new(&mut rng);
        let input = input(&mut rng, ruler);
        let window = rng.bool().then(|| ruler.length(&mut rng));
        let tolerance = [0.0, 0.05, 0.5][rng.usize(..3)];
        let width = 3 + usize::from(window.is_some());
        let sites: Vec<_> = (0..100 * width)
            .map(|at| if at % width == 2 { ruler.length(&mut rng) } else { ruler.centre(&mut rng) })
            .collect();
        let (shape, within): (_, fn(&[f64], _, _) -> _) =
            if rng.bool() { (Shape::Disk, in_disk) } else { (Shape::Square, in_square) };
        let [inner, outer] = [1.0, 1.0 + tolerance].map(|factor| {
            brute(&input, &sites, width, |site, at, time, _| {
                within(site, at, site[2] * factor) && window.is_none_or(|window| (time - site[3]).abs() <= window)
            })
        });
        let points = points(&input);
        let query = Query { shape, time_window: window.map(|window| window.to_string()), ..Query::default() };
        assert_eq!(run(&points, &query, &sites).unwrap().0, inner[0]);
        assert_eq!(run(&points, &Query { list: true, ..query.clone() }, &sites).unwrap().0, inner[1]);
        let (found, report) =
            run(&points, &Query { tolerance: Some(tolerance), structure: Some(Structure::Quadtree), ..query }, &sites)
                .unwrap();
        assert_eq!(report.structure, Some(Structure::Quadtree));
        for at in 0..100 {
            assert!((inner[0].counts[at]..=outer[0].counts[at]).contains(&found.counts[at]));
            assert!((inner[0].richness[at]..=outer[0].richness[at]).contains(&found.richness[at]));
        }
        inexact += usize::from(found != inner[0]);
    }
    assert!(inexact > 0);
}

#[test]
fn metres_across_the_antimeridian_and_the_poles() {
    let earth = Geodesic::wgs84();
    let distance = |from: &[f64], to: [f64; 2]| -> f64 { earth.inverse(from[1], from[0], to[1], to[0]) };
    for mut rng in seeds(40) {
        let ruler = Ruler::new(&mut rng);
        let spread = [1e-5, 0.1, 10.0, 180.0][rng.usize(..4)];
        let latitude = [0.0, 65.0, 90.0, -90.0][rng.usize(..4)];
        let place = |rng: &mut fastrand::Rng| {
            let [east, north] = [(); 2].map(|()| spread * f64::from(rng.i8(-20..=20)) / 20.0);
            [[-180.0, 180.0][rng.usize(..2)] + east, f64::clamp(latitude + north, -90.0, 90.0)]
        };
        let mut input = Input { ellipsoid: Some(Ellipsoid::WGS84), ..input(&mut rng, ruler) };
        input.xy.iter_mut().for_each(|at| *at = place(&mut rng));
        let sites: Vec<_> =
            (0..15).flat_map(|_| place(&mut rng).into_iter().chain([rng.f64() * spread * 1.2e5])).collect();
        let points = points(&input);
        let query = Query { units: Units::Metres, ..Query::default() };
        let [expected, _] = brute(&input, &sites, 3, |site, at, _, _| distance(site, at) <= site[2]);
        assert_eq!(run(&points, &query, &sites).unwrap().0, expected);
        let [expected, _] = brute(&input, &sites, 3, |site, [x, y], _, _| {
            let turn = ((x - site[0] + 540.0).rem_euclid(360.0) - 180.0).abs();
            let parallel = 1e4 * distance(site, [site[0] + 1e-4, site[1]]);
            distance(site, [site[0], y]) <= site[2] && turn * parallel <= site[2]
        });
        assert_eq!(run(&points, &Query { shape: Shape::Square, ..query }, &sites).unwrap().0, expected);
    }
}

#[test]
fn cells_are_sites_at_their_centres() {
    let mut rng = fastrand::Rng::with_seed(0);
    let xy = (0..500).map(|_| [100.0 * rng.f64() - 33.0, 40.0 * rng.f64()]).collect();
    let points = points(&Input { xy, ..Input::default() });
    let query = Query { radius: Some(9.0), ..Query::default() };
    let (found, report) = run(&points, &Query { cell_size: Some(5.0), ..query.clone() }, &[]).unwrap();
    let cells = report.raster.unwrap();
    assert_eq!((cells.width, cells.height, cells.transform), (21, 8, [-35.0, 5.0, 0.0, 40.0, 0.0, -5.0]));
    let centres: Vec<_> =
        (0..21 * 8).flat_map(|at| [-32.5 + 5.0 * f64::from(at % 21), 37.5 - 5.0 * f64::from(at / 21)]).collect();
    assert_eq!(found, run(&points, &query, &centres).unwrap().0);
}
