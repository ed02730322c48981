//! Cut, fill and heights.

use std::f64::consts::{PI, TAU};

use quadrat_core::{Ellipsoid, Resources};
use quadrat_overlay::Layer;
use quadrat_overlay::tin::{Stored, Task};

use crate::case::*;

fn rectangle([x0, y0, x1, y1]: [f64; 4], z: impl Fn(f64, f64) -> f64) -> Given {
    Given::Points([[x0, y0], [x1, y0], [x1, y1], [x0, y1]].map(|[x, y]| [x, y, z(x, y)]).into())
}

fn multipolygon(polygons: &[Vec<Vec<Xy>>]) -> Vec<u8> {
    let header = |kind: u32, count: usize| [&[1][..], &kind.to_le_bytes(), &(count as u32).to_le_bytes()].concat();
    let mut bytes = header(6, polygons.len());
    for rings in polygons {
        bytes.extend(header(3, rings.len()));
        for ring in rings {
            bytes.extend((ring.len() as u32 + 1).to_le_bytes());
            bytes.extend(ring.iter().chain(&ring[..1]).flatten().flat_map(|value| value.to_le_bytes()));
        }
    }
    bytes
}

fn in_zones(a: &Given, b: &Given, zones: &[Vec<Vec<Vec<Xy>>>], resources: Resources) -> Vec<[f64; 3]> {
    let mut inputs = inputs(Task::Volume { has_zones: true, ellipsoid: None }, &[a, b], resources).unwrap();
    for (id, zone) in (0..).zip(zones) {
        inputs.zones().unwrap().push(Layer::B, id, Some(&multipolygon(zone))).unwrap();
    }
    let (numbers, report) = finish(inputs).unwrap();
    assert_eq!(sums(&report), volume(a, b).unwrap());
    numbers.as_chunks().0.into()
}

#[test]
fn two_planes_that_cross_give_two_wedges() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut plane = |z: fn(f64) -> f64| {
        let corners = [[0.0, 0.0], [100.0, 0.0], [100.0, 100.0], [0.0, 100.0]].into_iter();
        let all = corners.chain((0..3000).map(|_| [100.0 * rng.f64(), 100.0 * rng.f64()]));
        Given::Points(all.map(|[x, y]| [x, y, z(x)]).collect())
    };
    let level = plane(|_| 30.0);
    let slope = plane(|x| x);
    assert_near(volume(&level, &slope).unwrap(), [45_000.0, 245_000.0, 10_000.0], 1e-7);
    assert_near(volume(&slope, &level).unwrap(), [245_000.0, 45_000.0, 10_000.0], 1e-7);
}

#[test]
fn a_cone_of_many_facets_has_a_third_of_its_prism() {
    const FACETS: usize = 20_000;
    let rim = |at: usize| {
        [(TAU * (at % FACETS) as f64 / FACETS as f64).cos(), (TAU * (at % FACETS) as f64 / FACETS as f64).sin(), 0.0]
    };
    let cone = Given::Triangles((0..FACETS).map(|at| [[0.0, 0.0, 3.0], rim(at), rim(at + 1)]).collect());
    let base = FACETS as f64 * (TAU / FACETS as f64).sin() / 2.0;
    let level = |z: f64| rectangle([-2.0, -2.0, 2.0, 2.0], |_, _| z);
    assert_near(volume(&level(0.0), &cone).unwrap(), [0.0, base, base], 1e-11);
    // Above half its height is an eighth of it.
    assert_near(volume(&level(1.5), &cone).unwrap(), [0.625 * base, base / 8.0, base], 1e-11);
    assert!(cone.export().unwrap().1["cells"].as_u64().unwrap() < 20 * FACETS as u64);
}

#[test]
fn a_surface_against_itself_gives_exactly_nothing() {
    for mut rng in seeds(12) {
        let origin = origin(&mut rng);
        let surface = Given::Points(points(&mut rng, 800, origin));
        let [cut, fill, area] = volume(&surface, &surface).unwrap();
        assert!(cut + fill < 1e-20 && area > 1000.0, "{cut} {fill} {area}");
    }
}

#[test]
fn any_two_surfaces_give_the_sums_of_all_pairs() {
    let folder = tempfile::tempdir().unwrap();
    for mut rng in seeds(40) {
        let origin = origin(&mut rng);
        let [mut a, b] = [0.0, 30.0].map(|shift| {
            let count = rng.choice([5, 60, 700]).unwrap();
            let own = origin.map(|at| at + shift * rng.f64());
            let triangles = Given::Points(points(&mut rng, count, own)).triangles();
            // Holes, islands and pinches.
            let share = rng.choice([1.0, 1.0, 0.6]).unwrap();
            triangles
                .iter()
                .enumerate()
                .filter(|(at, _)| *at == 0 || rng.f64() < share)
                .map(|pair| *pair.1)
                .collect::<Vec<_>>()
        });
        if rng.bool() {
            // One far triangle gives this surface a coarser lattice.
            a.push([[3e9, 0.0, 0.0], [4e9, 0.0, 0.0], [3e9, 1e9, 0.0]]);
        }
        let expected = brute_force(&a, &b, &[], origin);
        let (a, b) = (Given::Triangles(a), Given::Triangles(b));
        let found = volume(&a, &b).unwrap();
        assert_near(found, expected, 1e-6);
        let stored = a.store(&folder.path().join("a.qtin")).unwrap();
        let resources = Resources { threads: 3, memory: 1, ..Resources::default() };
        assert_eq!(sums(&finish(inputs(VOLUME, &[&stored, &b], resources).unwrap()).unwrap().1), found);
    }
}

#[test]
fn zones_give_the_sums_of_all_pairs_within_them() {
    for mut rng in seeds(16) {
        let origin = origin(&mut rng);
        let [a, b] = [0; 2].map(|_| {
            let count = rng.choice([4, 400]).unwrap();
            Given::Points(points(&mut rng, count, origin))
        });
        let mut disk = |scale: f64| {
            let centre = origin.map(|at| at + 100.0 * rng.f64());
            let radius = scale * (0.2 + rng.f64());
            let count = rng.choice([3, 4, 9, 150]).unwrap();
            let phase = rng.choice([PI / 4.0, 0.3]).unwrap();
            let corner = move |at: u32, share: f64| {
                let (sine, cosine) = (phase + TAU * f64::from(at) / f64::from(count)).sin_cos();
                [centre[0] + share * radius * cosine, centre[1] + share * radius * sine]
            };
            [1.0, 0.5].map(|share| (0..count).map(|at| corner(at, share)).collect::<Vec<_>>())
        };
        let disks = [disk(3.0), disk(30.0), disk(30.0), disk(400.0)];
        let of_a = a.triangles();
        let of_b = b.triangles();
        let mut zones = vec![Vec::new()];
        let mut expected = vec![[0.0; 3]];
        for [outer, inner] in disks {
            let [whole, hole] = [&outer, &inner].map(|ring| brute_force(&of_a, &of_b, ring, origin));
            // A ring, and a feature whose polygons overlap.
            zones.extend([vec![vec![outer.clone(), inner.clone()]], vec![vec![inner], vec![outer]]]);
            expected.extend([[0, 1, 2].map(|at| whole[at] - hole[at]), whole]);
        }
        let found = in_zones(&a, &b, &zones, Resources::default());
        assert_eq!(found, in_zones(&a, &b, &zones, Resources { threads: 3, memory: 16, ..Resources::default() }));
        found.into_iter().zip(expected).for_each(|(found, expected)| assert_near(found, expected, 1e-5));
    }
}

#[test]
fn a_zone_that_crosses_itself_is_taken_by_the_even_odd_rule() {
    let [a, b] = [0.0, 2.0].map(|z| rectangle([-1.0, -1.0, 9.0, 9.0], |_, _| z));
    let bow_tie = vec![[0.0, 0.0], [4.0, 3.0], [4.0, 0.0], [0.0, 3.0]];
    assert_near(in_zones(&a, &b, &[vec![vec![bow_tie]]], Resources::default())[0], [0.0, 12.0, 6.0], 1e-12);
}

#[test]
fn a_detailed_zone_over_one_page_is_measured_in_parts() {
    let [a, b] = [0.0, 2.0].map(|z| rectangle([1.0, 1.0, 9.0, 9.0], |_, _| z));
    let ring = (0..20_000).map(|at| (TAU * f64::from(at) / 20_000.0).sin_cos()).map(|(y, x)| [5.0 + x, 5.0 + y]);
    let area = 10_000.0 * (TAU / 20_000.0).sin();
    assert_near(
        in_zones(&a, &b, &[vec![vec![ring.collect()]]], Resources::default())[0],
        [0.0, 2.0 * area, area],
        1e-10,
    );
}

#[test]
fn longitude_and_latitude_are_measured_on_the_ellipsoid() {
    let figure = Ellipsoid::WGS84;
    let zone = |latitude: f64| figure.zone(latitude.to_radians()).0;
    for (side, count) in [(0.01, 2), (0.01, 60), (1.0, 2), (1.0, 150), (40.0, 2)] {
        let step = |at: u32| side * f64::from(at) / f64::from(count - 1);
        let grid = (0..count * count).map(|at| [10.0 + step(at % count), 44.0 + step(at / count)]);
        let level = rectangle([5.0, 40.0, 60.0, 89.0], |_, _| 0.0);
        let slope = grid.map(|[x, y]| [x, y, y - 44.0]);
        let task = Task::Volume { has_zones: false, ellipsoid: Some(figure) };
        let found = sums(
            &finish(inputs(task, &[&level, &Given::Points(slope.collect())], Resources::default()).unwrap()).unwrap().1,
        );
        // By parts, with Simpson's rule for the integral of the zone.
        let weight = |at: u32| if at.is_multiple_of(1000) { 1.0 } else { f64::from(2 + at % 2 * 2) } / 3000.0;
        let mean: f64 =
            (0..=1000).map(|at| weight(at) * (zone(44.0 + side) - zone(44.0 + side * f64::from(at) / 1000.0))).sum();
        let [fill, area] = [side * mean, zone(44.0 + side) - zone(44.0)].map(|value| value * side.to_radians());
        assert_near([found[0], found[1] / fill, found[2] / area], [0.0, 1.0, 1.0], 1e-10);
    }
}

#[test]
fn heights_are_those_of_the_triangle_under_each_point() {
    let folder = tempfile::tempdir().unwrap();
    for mut rng in seeds(24) {
        let origin = origin(&mut rng);
        let vertices = points(&mut rng, 900, origin);
        let surface = Given::Points(vertices.clone());
        let triangles = surface.triangles();
        let path = folder.path().join("a.qtin");
        let mut positions: Vec<_> = vertices.iter().map(|&[x, y, _]| [x, y]).collect();
        positions.extend((0..600).map(|_| origin.map(|at| at - 10.0 + 120.0 * rng.f64())));
        positions.extend([[NONE; 2], [1e90, 0.0]]);
        let found = surface.sample(&positions).unwrap();
        assert!(found.iter().zip(&vertices).all(|(&height, vertex)| height == vertex[2]));
        for (&at, found) in positions.iter().zip(&found).skip(vertices.len()) {
            let under = triangles.iter().find(|&&corners| weights(corners, at).iter().all(|&weight| weight >= 0.0));
            assert!(
                under.map_or(found.is_nan(), |&corners| (height(corners, at) - found).abs() < 1e-6),
                "{at:?} {found}"
            );
        }
        let batched = surface.store(&path).unwrap().sample(&positions).unwrap();
        let single = Stored::open(&path).unwrap();
        for ((&at, found), batched) in positions.iter().zip(found).zip(batched) {
            assert_eq!([single.height(at).unwrap().unwrap_or(NONE), batched].map(f64::to_bits), [found.to_bits(); 2]);
        }
    }
}
