//! What a surface takes, and what it refuses.

use quadrat_core::{Error, Resources};
use quadrat_overlay::tin::{Duplicates, Inputs, Options, Task};
use quadrat_overlay::{Layer, Step};

use crate::case::*;

const UNIT: Corners = [[0.0, 0.0, 1.0], [1.0, 0.0, 1.0], [0.0, 1.0, 1.0]];

fn text(name: &str, content: impl AsRef<[u8]>) -> quadrat_core::Result<Vec<Corners>> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), content).unwrap();
    Ok(Given::File(folder.path().join(name)).export()?.0)
}

#[test]
fn what_is_no_surface_is_refused_with_its_place() {
    let points = |points: &[Xyz]| Given::Points(points.into()).export();
    assert_refused(points(&[]), &["layer A has no points"]);
    assert_refused(points(&[UNIT[0], UNIT[0], UNIT[1]]), &["only 2 distinct points"]);
    assert_refused(
        points(&(0..50).map(|at| [f64::from(at), f64::from(2 * at), 0.0]).collect::<Vec<_>>()),
        &["on one line"],
    );
    assert_refused(
        points(&[UNIT[0], UNIT[1], UNIT[2], [1.0, -0.0, 2.5]]),
        &["at (1, 0), 1 in point 1 and 2.5 in point 3", "--duplicates"],
    );
    assert_refused(points(&[UNIT[0], [1.0, 1.0, NONE]]), &["point 1 in layer A has no height"]);
    assert_refused(points(&[[f64::INFINITY, 1.0, 1.0]]), &["point 0", "inf"]);
    let triangles = |other: Corners| Given::Triangles(vec![UNIT, other]).export();
    assert_refused(triangles(UNIT), &["triangle 0 overlaps triangle 1"]);
    assert_refused(triangles([[0.1, 0.1, 0.0], [0.2, 0.1, 0.0], [0.1, 0.2, 0.0]]), &["overlaps"]);
    assert_refused(
        triangles([UNIT[1], [0.0, 1.0, 4.0], [1.0, 1.0, 1.0]]),
        &["(0, 1)", "1 in triangle 0 and 4 in triangle 1"],
    );
    let (kept, report) = triangles([[5.0; 3], [6.0; 3], [7.0; 3]]).unwrap();
    assert!(kept == [UNIT] && report["warnings"][0].as_str().unwrap().contains("1 triangles with no area"));
}

#[test]
fn one_overlap_among_many_triangles_is_found() {
    for mut rng in seeds(20) {
        let origin = origin(&mut rng);
        let mut triangles = Given::Points(points(&mut rng, 1000, origin)).triangles();
        let is_wide = |corners: &&Corners| cross(corners[0], corners[1], [corners[2][0], corners[2][1]]) > 1e-2;
        let [a, b, c] = *rng.choice(triangles.iter().filter(is_wide).collect::<Vec<_>>()).unwrap();
        let inside =
            |weight: f64| [0, 1, 2].map(|axis| a[axis] + (b[axis] - a[axis]) * 0.3 + (c[axis] - a[axis]) * weight);
        triangles.push([inside(0.3), inside(0.31), [0, 1, 2].map(|axis| a[axis].midpoint(inside(0.3)[axis]))]);
        assert_refused(Given::Triangles(triangles).export(), &["overlaps"]);
    }
}

#[test]
fn several_heights_at_one_position_can_be_settled() {
    for (duplicates, expected) in [(Duplicates::Lowest, 1.0), (Duplicates::Highest, 7.0), (Duplicates::Mean, 3.0)] {
        let mut inputs =
            Inputs::new(Task::Export, Options { duplicates, ..Options::default() }, Resources::default()).unwrap();
        for point in UNIT.into_iter().chain([[0.0, 0.0, 7.0], UNIT[0]]) {
            inputs.surface(Layer::A).unwrap().push_point(0, point).unwrap();
        }
        assert_eq!(finish(inputs).unwrap().0[2], expected);
    }
}

#[test]
fn a_raster_has_holes_where_it_has_no_heights() {
    let mut inputs = inputs(Task::Export, &[], Resources::default()).unwrap();
    let surface = inputs.surface(Layer::A).unwrap();
    surface.begin_raster(Some([100.0, 2.0, 0.0, 50.0, 0.0, -2.0]), 4, 2).unwrap();
    surface.push_rows(&[1.0, 2.0, 3.0, 4.0]).unwrap();
    surface.push_rows(&[5.0, 6.0, NONE, NONE]).unwrap();
    let mut found = finish(inputs).unwrap().0.as_chunks::<9>().0.to_vec();
    found.sort_by(|a, b| a.partial_cmp(b).unwrap());
    assert_eq!(
        found,
        [
            [101.0, 47.0, 5.0, 103.0, 47.0, 6.0, 101.0, 49.0, 1.0],
            [101.0, 49.0, 1.0, 103.0, 47.0, 6.0, 103.0, 49.0, 2.0],
            [103.0, 47.0, 6.0, 105.0, 49.0, 3.0, 103.0, 49.0, 2.0],
        ]
    );
}

#[test]
fn text_files_are_read_as_programs_write_them() {
    let mesh = "MESH2D\nMESHNAME \"x\"\nE3T 1 1 3 2 1\nE2L 2 1 2 1\nND 1 0 0 1\nND 2 1.0D+00 0 1\nnd\t3 0 1e0 1 # a note\nNS 1 -2\n";
    let wide: Vec<_> = format!("\u{feff}{mesh}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for content in [mesh.into(), mesh.replace('\n', "\r\n").into_bytes(), mesh.replace('\n', "\r").into_bytes(), wide] {
        assert_eq!(text("a.2DM", content).unwrap(), [UNIT]);
    }
    let dart = text("a.2dm", "E4Q 1 1 2 3 4 1\nND 1 0 0 0\nND 2 1 1 0\nND 3 2 0 0\nND 4 1 3 0\n").unwrap();
    assert!(dart.len() == 2 && dart.iter().all(|corners| corners.contains(&[1.0, 1.0, 0.0])));
    assert_refused(text("a.2dm", &mesh[..mesh.len() - 30]), &["line 3 of", "needs a node"]);
    assert_refused(text("a.2dm", "ND 1 0 0\n"), &["line 1 of", "x, y and z"]);
    assert_refused(text("a.2dm", "E6T 1 1 2 3 4 5 6 1\n"), &["curved"]);
    for content in
        ["0 0 1\n1 0 1\n\n0 1 1", "\u{feff}X,Y,Z\r\n0,0,1\r\n1, 0, 1.0\r\n0,1,1\r\n", "0;0;1,0\n1,0\t0\t1\n 0  1  1\n"]
    {
        assert_eq!(text("a.xyz", content).unwrap(), [UNIT]);
    }
    assert_refused(text("a.xyz", "0 0 1\n7 1 0 1\n"), &["line 2 of", "three numbers"]);
    assert_refused(text("a.xyz", "0 0 1\n1 0 1\n0 1 1\n0 1 2"), &["1 in line 3 and 2 in line 4"]);
}

#[test]
fn points_past_the_budget_are_refused_and_a_cancel_ends_the_work() {
    let mut rng = fastrand::Rng::with_seed(0);
    let many = Given::Points((0..200_000).map(|_| [rng.f64(), rng.f64(), 0.0]).collect());
    assert_refused(
        inputs(Task::Export, &[&many], Resources { memory: 8, ..Resources::default() }),
        &["fit in 8 MB", "--memory"],
    );
    let inputs = inputs(VOLUME, &[&many, &many], Resources::default()).unwrap();
    let cancel = inputs.canceller();
    let mut run = inputs.start().unwrap();
    cancel.raise();
    assert_eq!(
        std::iter::repeat_with(|| run.step()).find(|step| !matches!(step, Ok(Step::Wait))).unwrap().err(),
        Some(Error::Cancelled)
    );
}
