//! Which cells a radius covers.

use quadrat_core::Error;
use quadrat_focal::{Shape, Tuning, Units};

use crate::case::{Case, seeds};

fn in_map_units(mut case: Case, transform: [f64; 6]) -> Case {
    (case.raster.transform, case.options.units) = (Some(transform), Units::Map);
    case
}

/// The number of cells in the window of the middle cell.
fn window_area(shape: Shape, radius: f64, transform: [f64; 6]) -> u32 {
    let case = in_map_units(Case::new(41, (0..41 * 41).map(Some).collect()).window(shape, radius), transform);
    case.run(Tuning::default()).unwrap().counts[41 * 41 / 2]
}

#[test]
fn disks_hold_the_lattice_points_of_gauss_circle_problem() {
    let areas = (0..11).map(|radius| window_area(Shape::Disk, radius.into(), [0.0, 1.0, 0.0, 0.0, 0.0, -1.0]));
    assert!(areas.eq([1, 5, 13, 29, 49, 81, 113, 149, 197, 253, 317]));
}

#[test]
fn oblong_cells_give_rectangles_and_ellipses() {
    for mut rng in seeds(200) {
        // Whole sides put many centres exactly on the border; the others put none there.
        let mut length = |most: u8| f64::from(rng.u8(1..most)) + if rng.bool() { 0.0 } else { rng.f64() };
        let sx = length(9);
        let sy = length(9);
        let radius = length(100);
        let width = rng.usize(1..80);
        let height = rng.usize(1..80);
        let classes = rng.usize(1..40);
        in_map_units(Case::random(&mut rng, width, height, classes, radius), [0.0, sx, 0.0, 0.0, 0.0, -sy])
            .check_every_path();
    }
}

#[test]
fn rounding_in_the_cell_size_does_not_move_the_border() {
    for (side, radius) in
        [(0.1, 0.5), (30.000_000_000_01, 150.0), (29.999_999_999_99, 150.0), (1.0 / 3600.0, 5.0 / 3600.0)]
    {
        assert_eq!(window_area(Shape::Disk, radius, [0.0, side, 0.0, 0.0, 0.0, -side]), 81);
        assert_eq!(window_area(Shape::Square, radius, [0.0, side, 0.0, 0.0, 0.0, -side]), 121);
    }
}

#[test]
fn rotated_and_south_up_grids_keep_their_cell_size() {
    assert_eq!(window_area(Shape::Disk, 50.0, [0.0, 8.0, 6.0, 0.0, 6.0, -8.0]), 81);
    assert_eq!(window_area(Shape::Square, 50.0, [0.0, 10.0, 0.0, 0.0, 0.0, 25.0]), 11 * 5);
}

#[test]
fn a_huge_radius_on_a_small_raster_needs_no_memory() {
    for mut rng in seeds(4) {
        for radius in [1e9, 1e18, 1e150] {
            let mut case = Case::random(&mut rng, 30, 20, 50, radius);
            case.resources.memory = 1;
            assert_eq!(case.check_every_path().report.radius_cells, [29, 19]);
        }
    }
    assert_eq!(window_area(Shape::Disk, f64::MAX, [0.0, 1e-3, 0.0, 0.0, 0.0, -1e-3]), 41 * 41);
}

#[test]
fn map_units_need_a_rectangular_grid() {
    let cases = [
        (None, "not georeferenced"),
        (Some([0.0, 10.0, 3.0, 0.0, 0.0, -10.0]), "sheared"),
        (Some([0.0, 0.0, 0.0, 0.0, 0.0, -10.0]), "measure 0 by 10"),
        (Some([0.0, f64::NAN, 0.0, 0.0, 0.0, -10.0]), "measure NaN by 10"),
    ];
    for (transform, cause) in cases {
        let mut case = Case::new(2, vec![Some(1); 4]);
        (case.raster.transform, case.options.units) = (transform, Units::Map);
        let Err(Error::Invalid(text)) = case.job(Tuning::default()) else { panic!("{cause} was accepted") };
        assert!(text.contains(cause) && text.contains("--units"), "{text}");
    }
}

#[test]
fn degrees_and_radii_below_a_cell_are_pointed_out() {
    let mut case =
        in_map_units(Case::new(2, vec![Some(1); 4]).window(Shape::Disk, 0.5), [0.0, 1.0, 0.0, 0.0, 0.0, -1.0]);
    case.raster.geographic = true;
    let warnings = case.check_every_path().report.warnings;
    assert!(warnings[0].contains("degrees") && warnings[1].contains("shorter than a cell"), "{warnings:?}");
}
