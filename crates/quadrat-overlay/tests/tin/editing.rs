//! Edits in place, against fresh builds.

use std::path::PathBuf;

use quadrat_core::Resources;
use quadrat_overlay::tin::Stored;
use tempfile::TempDir;

use crate::case::*;

fn stored(given: &Given) -> (TempDir, PathBuf, Given) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("site.qtin");
    let file = given.store(&path).unwrap();
    (folder, path, file)
}

fn at(action: &str, [x, y, z]: Xyz) -> (&str, [f64; 5]) {
    (action, [x, y, z, NONE, NONE])
}

/// Four triangles around a peak.
fn pyramid() -> Given {
    Given::Points(vec![[0.0, 0.0, 0.0], [4.0, 0.0, 0.0], [4.0, 4.0, 0.0], [0.0, 4.0, 0.0], [2.0, 2.0, 3.0]])
}

#[test]
fn inserts_and_deletes_give_the_delaunay_triangles_of_the_points_that_are_left() {
    for mut rng in seeds(10) {
        let origin = origin(&mut rng);
        let point = |rng: &mut fastrand::Rng, side: f64| {
            [origin[0] + side * (rng.f64() - 0.3), origin[1] + side * rng.f64(), rng.f64()]
        };
        let mut points: Vec<_> = (0..rng.choice([3, 300]).unwrap()).map(|_| point(&mut rng, 100.0)).collect();
        let (_folder, path, file) = stored(&Given::Points(points.clone()));
        // It grows past its hull and splits its pages, and then shrinks and joins them.
        for (inserts, side) in [(0.9, 100.0), (0.8, 1000.0), (0.1, 100.0), (0.0, 0.0)] {
            let mut changes = Vec::new();
            for _ in 0..400 {
                if rng.f64() < inserts {
                    points.push(point(&mut rng, side));
                    changes.push(at("insert", points[points.len() - 1]));
                } else if points.len() > 3 {
                    changes.push(at("delete", points.swap_remove(rng.usize(..points.len()))));
                }
            }
            edit(&path, &changes, Resources { memory: rng.choice([1, 512]).unwrap(), ..Resources::default() }).unwrap();
            let (found, counts) = file.export().unwrap();
            let (expected, _) = Given::Points(points.clone()).export().unwrap();
            assert!(found == expected);
            assert_eq!((&counts["vertices"], &counts["triangles"]), (&points.len().into(), &found.len().into()));
        }
    }
}

#[test]
fn after_any_edits_the_index_is_that_of_a_fresh_build() {
    let mut made = [0; 4];
    let mut refused = 0;
    for mut rng in seeds(12) {
        let origin = [500_000.0, 4_900_000.0];
        let mut triangles = Given::Points(points(&mut rng, 400, origin)).triangles();
        let other = Given::Points(points(&mut rng, 300, origin));
        let (_folder, path, file) = stored(&match rng.bool() {
            true => Given::Triangles(triangles.iter().copied().filter(|_| rng.f64() < 0.9).collect()),
            false => Given::Points(triangles.as_flattened().into()),
        });
        for _ in 0..50 {
            triangles = file.triangles();
            let mut corners = triangles[rng.usize(..triangles.len())];
            rng.shuffle(&mut corners);
            let [[x, y, _], [to_x, to_y, _], _] = corners;
            let kind = rng.usize(..4);
            let z = rng.f64();
            let reach = rng.choice([0.0, 0.3, 30.0]).unwrap();
            let near = [x.midpoint(to_x), y.midpoint(to_y)].map(|at| at + reach * (rng.f64() - 0.5));
            let change = [
                ("insert", [near[0], near[1], z, NONE, NONE]),
                ("move", [x, y, z, x.midpoint(near[0]), y.midpoint(near[1])]),
                ("delete", [x, y, NONE, NONE, NONE]),
                ("flip", [x, y, NONE, to_x, to_y]),
            ][kind];
            let vertices = |file: &Given| file.export().unwrap().1["vertices"].as_i64().unwrap();
            let before = vertices(&file);
            let bytes = std::fs::read(&path).unwrap();
            match edit(&path, &[change], Resources::default()) {
                Ok(_) => made[kind] += 1,
                Err(error) => {
                    assert!(error.to_string().ends_with("No change was made"), "{error}");
                    assert!(std::fs::read(&path).unwrap() == bytes);
                    refused += 1;
                    continue;
                }
            }
            assert_eq!(vertices(&file) - before, [1, 0, -1, 0][kind]);
            assert!(file.triangles() != triangles);
        }
        // A build from triangles refuses any that overlap.
        let (triangles, counts) = file.export().unwrap();
        let positions = points(&mut rng, 500, origin);
        let (fresh, positions): (_, Vec<_>) =
            (Given::Triangles(triangles), positions.iter().map(|&[x, y, _]| [x, y]).collect());
        assert_eq!(fresh.export().unwrap().1, counts);
        assert_eq!(volume(&file, &other).unwrap(), volume(&fresh, &other).unwrap());
        let [found, expected] = [&file, &fresh].map(|given| format!("{:?}", given.sample(&positions).unwrap()));
        assert_eq!(found, expected);
    }
    assert!(made.iter().all(|&count| count > 40) && refused > 40, "{made:?} {refused}");
}

#[test]
fn a_grid_can_be_taken_apart_vertex_by_vertex() {
    for mut rng in seeds(6) {
        let mut inner: Vec<_> = (0..400).map(|at| [f64::from(at % 20), f64::from(at / 20), 1.0]).collect();
        let (_folder, path, file) = stored(&Given::Points(inner.clone()));
        inner.retain(|point| point[0] % 19.0 != 0.0 || point[1] % 19.0 != 0.0);
        rng.shuffle(&mut inner);
        for (action, triangles) in [("delete", 2), ("insert", 722)] {
            edit(&path, &inner.iter().map(|&point| at(action, point)).collect::<Vec<_>>(), Resources::default())
                .unwrap();
            assert_eq!(file.triangles().len(), triangles);
            assert_near(volume(&file, &file).unwrap(), [0.0, 0.0, 361.0], 1e-9);
        }
    }
}

#[test]
fn edges_that_were_given_stay_when_a_vertex_is_inserted() {
    let ridge = [[-9.0, 0.0, 5.0], [9.0, 0.0, 5.0]];
    let sides = [[0.0, 1.0, 0.0], [0.0, -1.0, 0.0]];
    let (_folder, path, file) = stored(&Given::Triangles(sides.map(|side| [ridge[0], ridge[1], side]).into()));
    edit(&path, &[at("insert", [0.0, 0.5, 1.0])], Resources::default()).unwrap();
    assert_eq!(file.sample(&[[0.0, 0.0]]).unwrap(), [5.0]);
}

#[test]
fn a_refused_change_undoes_those_before_it() {
    let (_folder, path, file) = stored(&pyramid());
    let before = file.triangles();
    for (change, words) in [
        (("move", [2.0, 2.0, NONE, 5.0, 1.0]), &["change 2, to move at (2, 2)", "would fold"][..]),
        (("move", [2.0, 2.0, NONE, 4.0, 4.0]), &["ends on another vertex"]),
        (("move", [2.0, 2.1, 7.0, NONE, NONE]), &["no vertex", "the nearest is at (2, 2)", "--tolerance"]),
        (("flip", [4.0, 4.0, NONE, 2.0, 2.0]), &["would fold", "not convex"]),
        (("flip", [0.0, 0.0, NONE, 4.0, 0.0]), &["on the border"]),
        (("flip", [0.0, 0.0, NONE, 4.0, 4.0]), &["does not find the edge to (4, 4)"]),
        (at("insert", [2.0, 2.0, 9.0]), &["with the height 3"]),
        (at("insert", [2000.0, 1.0, 9.0]), &["64 times"]),
        (at("insert", [1.0, 1.0, NONE]), &["change 2", "needs x, y and z"]),
        (at("raise", [1.0, 1.0, 1.0]), &["'raise'", "insert, move, delete or flip"]),
    ] {
        assert_refused(edit(&path, &[at("move", [0.0, 0.0, 8.0]), change], Resources::default()), words);
        assert_eq!(file.triangles(), before);
    }
    let deletes = [[2.0, 2.0, NONE], [0.0, 0.0, NONE], [4.0, 4.0, NONE]].map(|vertex| at("delete", vertex));
    assert_refused(edit(&path, &deletes, Resources::default()), &["change 3", "in no triangle"]);
    let reader = Stored::open(&path).unwrap();
    assert_refused(edit(&path, &deletes[..1], Resources::default()), &["is in use"]);
    assert_eq!(reader.height([2.0, 2.0]).unwrap(), Some(3.0));
}

#[test]
fn a_vertex_on_the_border_cannot_move_over_another_part() {
    let island = |x: f64| [[x, 0.0, 0.0], [x + 1.0, 0.0, 0.0], [x, 1.0, 0.0]];
    let (_folder, path, _) = stored(&Given::Triangles(vec![island(0.0), island(2.0)]));
    assert_refused(edit(&path, &[("move", [1.0, 0.0, NONE, 2.2, 0.2])], Resources::default()), &["would fold"]);
}

#[test]
fn an_edit_touches_few_blocks_of_a_large_file() {
    let mut rng = fastrand::Rng::with_seed(0);
    let (_folder, path, _) = stored(&Given::Points((0..60_000).map(|_| [rng.f64(), rng.f64(), 0.0]).collect()));
    let report = edit(&path, &[at("insert", [0.3, 0.6, 1.0])], Resources::default()).unwrap();
    let blocks = report["blocks_read"].as_u64().unwrap() + report["blocks_written"].as_u64().unwrap();
    assert!(blocks < 100 && path.metadata().unwrap().len() > 2000 * 4096, "{report}");
}
