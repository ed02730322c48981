//! Small cases whose answers are known.

use quadrat_core::Ellipsoid;
use quadrat_overlay::{Invalid, Operation};

use crate::case::{Case, Feature, parse, rectangle, ring};

fn shapes(case: &Case, operation: Operation) -> Vec<Feature> {
    case.overlay(operation).unwrap().0.iter().map(|piece| parse(&piece.wkb)).collect()
}

#[test]
fn neighbours_that_share_an_edge_or_a_corner_share_no_area() {
    let case = Case::of_rings(
        &[rectangle(0.0, 0.0, 1.0, 1.0)],
        &[rectangle(1.0, 0.5, 2.0, 1.0), rectangle(1.0, 1.0, 2.0, 2.0)],
    );
    assert!(shapes(&case, Operation::Intersection).is_empty());
    assert_eq!(shapes(&case, Operation::Difference), [[[ring(&[0.0, 0.0, 1.0, 0.0, 1.0, 0.5, 1.0, 1.0, 0.0, 1.0])]]]);
}

#[test]
fn a_tiny_island_in_a_huge_face_comes_out_bit_for_bit() {
    let island = ring(&[0.1, 0.2, 0.7, 0.1 + 0.2, 1.0 / 3.0, 0.9]);
    let case = Case::of_rings(&[rectangle(-1e7, -1e7, 1e7, 1e7)], std::slice::from_ref(&island));
    let hole = island.iter().rev().copied().collect();
    assert_eq!(
        shapes(&case, Operation::Union),
        [vec![vec![island]], vec![vec![rectangle(-1e7, -1e7, 1e7, 1e7), hole]]]
    );
}

#[test]
fn rectangles_stay_rectangles() {
    let case = Case::of_rings(&[rectangle(0.1, 0.1, 0.7, 0.7)], &[rectangle(0.3, 0.3, 0.9, 0.9)]);
    assert_eq!(shapes(&case, Operation::Intersection), [[[rectangle(0.3, 0.3, 0.7, 0.7)]]]);
}

#[test]
fn a_hole_that_touches_its_shell_is_a_ring_of_its_own() {
    let case = Case::of_rings(&[rectangle(0.0, 0.0, 4.0, 4.0)], &[ring(&[2.0, 0.0, 3.0, 2.0, 1.0, 2.0])]);
    let shell = ring(&[0.0, 0.0, 2.0, 0.0, 4.0, 0.0, 4.0, 4.0, 0.0, 4.0]);
    assert_eq!(shapes(&case, Operation::Difference), [[[shell, ring(&[1.0, 2.0, 3.0, 2.0, 2.0, 0.0])]]]);
}

#[test]
fn each_hole_of_nested_islands_goes_to_its_own_shell() {
    let square = |half: f64| rectangle(-half, -half, half, half);
    let rings = (1..5).map(|step| vec![square(f64::from(2 * step)), square(f64::from(2 * step - 1))]).collect();
    let polygons = &shapes(&Case { a: vec![rings], ..Case::default() }, Operation::Union)[0];
    assert!(
        polygons
            .iter()
            .map(|rings| (rings.len(), rings[0][0][0], rings[1][0][0]))
            .eq([8.0, 6.0, 4.0, 2.0].map(|half| (2, -half, 1.0 - half)))
    );
}

#[test]
fn an_island_that_starts_at_the_vertex_of_the_shell_around_it_keeps_its_hole() {
    let wedge = |length: f64, half: f64| ring(&[0.0, 0.0, length, -half, length, half]);
    let feature = vec![vec![wedge(10.0, 10.0), wedge(9.0, 7.0)], vec![wedge(8.0, 4.0), rectangle(5.0, -1.0, 6.0, 1.0)]];
    let polygons = &shapes(&Case { a: vec![feature], ..Case::default() }, Operation::Union)[0];
    assert_eq!(polygons.iter().map(Vec::len).collect::<Vec<_>>(), [2, 2]);
}

#[test]
fn a_lattice_of_long_strips_gives_every_crossing() {
    let strip = |at: u32| (f64::from(at), f64::from(at) + 0.5);
    let a: Vec<_> = (0..150).map(strip).map(|(low, high)| rectangle(low, -1.0, high, 151.0)).collect();
    let b: Vec<_> = (0..150).map(strip).map(|(low, high)| rectangle(-1.0, low, 151.0, high)).collect();
    let pieces = Case::of_rings(&a, &b).overlay(Operation::Intersection).unwrap().0;
    assert!(pieces.len() == 150 * 150 && pieces.iter().all(|piece| piece.area == 0.25));
}

#[test]
fn a_bow_tie_is_repaired_skipped_or_refused() {
    let mut case =
        Case::of_rings(&[rectangle(5.0, 5.0, 6.0, 6.0), ring(&[0.0, 0.0, 2.0, 2.0, 2.0, 0.0, 0.0, 2.0])], &[]);
    for (invalid, area, verb) in [(Invalid::Repair, 3.0, "repaired"), (Invalid::Skip, 1.0, "skipped")] {
        case.options.invalid = invalid;
        let report = case.overlay(Operation::Union).unwrap().1;
        assert_eq!((report.area, &*report.a.invalid_ids), (area, &[10][..]));
        assert!(report.warnings[0].contains(verb) && report.warnings[0].contains("self-intersection"));
    }
    case.options.invalid = Invalid::Fail;
    assert!(
        case.overlay(Operation::Union)
            .unwrap_err()
            .to_string()
            .starts_with("feature 10 in layer A has a self-intersection")
    );
}

#[test]
fn small_polygons_are_dropped_and_their_area_reported() {
    let mut case = Case::of_rings(&[rectangle(0.0, 0.0, 10.0, 1.0)], &[rectangle(0.25, -1.0, 0.75, 2.0)]);
    case.options.min_area = Some(1.0);
    let (pieces, report) = case.overlay(Operation::Identity).unwrap();
    assert_eq!((pieces.len(), report.area, report.dropped_area), (1, 9.25, 0.75));
}

#[test]
fn the_whole_earth_has_the_published_area_of_wgs_84() {
    let mut case =
        Case::of_rings(&[rectangle(-180.0, -90.0, 180.0, 90.0)], &[ring(&[-180.0, -90.0, 180.0, -90.0, 180.0, 90.0])]);
    let radians_per_unit = 1f64.to_radians();
    case.options.ellipsoid =
        Some(Ellipsoid { semi_major: 6_378_137.0, semi_minor: 6_356_752.314_245_179, radians_per_unit });
    let row = &case.tabulate().unwrap().0[0];
    let union = case.overlay(Operation::Union).unwrap().1;
    assert!((union.area / 5.100_656_217_24e14 - 1.0).abs() < 1e-11, "{}", union.area);
    assert!((2.0 * row.area / union.area - 1.0).abs() < 1e-12 && (row.percent - 50.0).abs() < 1e-10, "{row:?}");
}
