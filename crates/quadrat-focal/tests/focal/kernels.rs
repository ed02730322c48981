//! Every kernel equals brute force.

use quadrat_focal::{Kernel, List, Shape, Tuning};

use crate::case::{Case, seeds};

const SHAPES: [Shape; 2] = [Shape::Square, Shape::Disk];

fn sweep() -> Tuning {
    Tuning { kernel: Some(Kernel::Sweep), ..Tuning::default() }
}

#[test]
fn single_cells_rows_and_columns() {
    for mut rng in seeds(3) {
        for (width, height) in [(1, 1), (1, 2), (2, 1), (70, 1), (1, 70), (2, 45), (600, 1), (1, 300)] {
            for radius in [0.0, 1.0, 2.0, 7.0, 69.0, 1000.0] {
                Case::random(&mut rng, width, height, 12, radius).check_every_path();
            }
        }
    }
}

#[test]
fn random_landscapes_and_radii() {
    for mut rng in seeds(250) {
        let width = rng.usize(1..90);
        let height = rng.usize(1..90);
        let classes = 1 << rng.usize(..10);
        let radius = [rng.u8(..5), rng.u8(..20), rng.u8(..130)][rng.usize(..3)];
        Case::random(&mut rng, width, height, classes, radius.into()).check_every_path();
    }
}

#[test]
fn class_counts_around_every_threshold() {
    // Bit planes and adder batches hold 8 classes, the census word 31, and one-byte ids 255.
    for count in [1, 2, 7, 8, 9, 15, 16, 17, 30, 31, 32, 33, 63, 64, 65, 254, 255, 256, 257] {
        let classes = (0..47 * 41).map(|at| Some(at * 7919 % count)).collect::<Vec<_>>();
        for (shape, radius) in SHAPES.into_iter().flat_map(|shape| [(shape, 2.0), (shape, 11.0)]) {
            Case::new(47, classes.clone()).window(shape, radius).check_every_path();
        }
    }
}

#[test]
fn class_counts_around_two_byte_ids() {
    for count in [65_535, 65_536, 65_537] {
        let classes = (0..300 * 220).map(|at| Some(at % count)).collect::<Vec<_>>();
        for shape in SHAPES {
            let case = Case::new(300, classes.clone()).window(shape, 3.0);
            let expected = case.brute_force();
            case.check(&expected, Tuning::default());
            case.check(&expected, sweep());
        }
    }
}

#[test]
fn rasters_of_several_patches() {
    for mut rng in seeds(8) {
        let width = rng.usize(513..700);
        let height = rng.usize(257..300);
        let classes = rng.usize(2..60);
        let radius = rng.u8(1..9);
        Case::random(&mut rng, width, height, classes, radius.into()).check_every_path();
    }
}

#[test]
fn one_odd_cell_draws_its_window() {
    for radius in (0..24).map(f64::from).chain([1.5, 2.5, 7.3, 25.0, 65.0]) {
        for shape in SHAPES {
            let classes = (0..61 * 53).map(|at| Some(usize::from(at == 61 * 22 + 35))).collect();
            Case::new(61, classes).window(shape, radius).check_every_path();
        }
    }
}

#[test]
fn envelopes_of_many_arcs_in_large_tiles() {
    for mut rng in seeds(40) {
        // Classes that keep away from the middle, so that they reach it only through envelopes.
        let side = rng.usize(90..170);
        let radius = rng.usize(15..70);
        let clearing = rng.usize(radius / 2..radius * 3 / 2);
        let density = rng.usize(1..40);
        let cell = |at: usize| {
            let distance = (at % side).abs_diff(side / 2).pow(2) + (at / side).abs_diff(side / 2).pow(2);
            (distance > clearing * clearing && rng.usize(..density) == 0).then(|| rng.usize(..5))
        };
        let mut case = Case::new(side, (0..side * side).map(cell).collect()).window(Shape::Disk, radius as f64);
        case.options.fill_nodata = true;
        case.check(&case.brute_force(), sweep());
    }
}

#[test]
fn sweeps_take_classes_in_passes_when_events_overflow() {
    for mut rng in seeds(60) {
        let classes = rng.usize(2..200);
        let radius = rng.u8(1..25);
        let events = rng.usize(..100);
        let case = Case::random(&mut rng, 50, 40, classes, radius.into());
        case.check(&case.brute_force(), Tuning { events, ..sweep() });
    }
}

#[test]
fn the_kernel_follows_the_local_class_count() {
    // Four classes on the left, thousands on the right.
    let classes = (0..1536 * 64).map(|at| Some(if at % 1536 < 700 { at % 4 } else { at % 5003 })).collect();
    let case = Case::new(1536, classes).window(Shape::Disk, 3.0);
    let run = case.check(&case.brute_force(), Tuning::default());
    assert_eq!(run.details.last().unwrap(), "cells per kernel: Masks 32768, Stamps 65536, Sweep 0, Dense 0, Sliding 0");
}

#[test]
fn large_windows_among_many_classes_are_swept() {
    // Only the sweeps keep the paper's bounds here; the other kernels' time would grow with the radius or the classes.
    let (width, height) = (700, 600);
    let classes = (0..width * height).map(|at| Some(at % width / 10 + 70 * (at / width / 10)));
    for shape in SHAPES {
        let case = Case::new(width, classes.clone().collect()).window(shape, 200.0);
        let run = case.run(Tuning::default()).unwrap();
        let kernels = format!("cells per kernel: Masks 0, Stamps 0, Sweep {}, Dense 0, Sliding 0", width * height);
        assert_eq!(run.details.last(), Some(&kernels));
    }
}

#[test]
fn each_of_several_radii_gives_what_it_gives_alone() {
    for mut rng in seeds(40) {
        let width = rng.usize(1..90);
        let height = rng.usize(1..60);
        let classes = 1 << rng.usize(1..9);
        let mut case = Case::random(&mut rng, width, height, classes, 0.0);
        let radii = [3.0, 11.0, 1.0, 6.5];
        let expected = radii.map(|radius| case.clone().window(case.options.shape, radius).brute_force());
        case.options.radius = List(radii.into());
        for kernel in Kernel::ALL {
            let bands = case.run(Tuning { kernel: Some(kernel), block: 16, ..Tuning::default() }).unwrap().bands;
            for (band, expected) in bands.iter().zip(&expected) {
                assert!(band.iter().map(|&count| count as u32).eq(expected.iter().copied()), "{kernel:?}");
            }
        }
    }
}
