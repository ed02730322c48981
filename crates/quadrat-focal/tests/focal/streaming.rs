//! Results do not depend on how a raster is cut up.

use quadrat_core::Error;
use quadrat_focal::{CellType, Job, Kernel, Raster, Shape, Tuning};

use crate::case::{Case, seeds};

#[test]
fn any_strips_bands_panels_and_threads() {
    for mut rng in seeds(400) {
        let width = rng.usize(1..80);
        let height = rng.usize(1..120);
        let classes = 1 << rng.usize(..10);
        let radius = rng.u8(..18);
        let mut case = Case::random(&mut rng, width, height, classes, radius.into());
        case.resources.threads = rng.i64(1..6);
        case.raster.block_height = Some(rng.usize(..200));
        let tuning = Tuning {
            kernel: rng.choice(Kernel::ALL).filter(|_| rng.bool()),
            block: rng.usize(1..33),
            strip_rows: rng.usize(1..40),
            panel_columns: rng.usize(1..100),
            ..Tuning::default()
        };
        case.check(&case.brute_force(), tuning);
    }
}

#[test]
fn a_raster_that_fits_is_read_once_and_written_in_whole_rows() {
    let case = Case::random(&mut fastrand::Rng::with_seed(1), 300, 1500, 20, 4.0);
    let run = case.check(&case.brute_force(), Tuning { strip_rows: 100, ..Tuning::default() });
    for rects in [run.reads, run.writes] {
        assert!(rects.iter().all(|rect| rect.width == 300));
        assert!(rects.iter().flat_map(|rect| rect.rows()).eq(0..1500));
    }
}

#[test]
fn a_small_budget_splits_a_wide_raster_into_panels() {
    let mut case = Case::random(&mut fastrand::Rng::with_seed(2), 6000, 300, 20, 3.0);
    case.resources.memory = 1;
    let run = case.check(&case.brute_force(), Tuning::default());
    assert!(run.writes.iter().all(|rect| rect.width < 3000));
}

#[test]
fn more_classes_than_fit_at_once() {
    for mut rng in seeds(40) {
        let (width, height) = (rng.usize(20..90), rng.usize(40..200));
        let shape = if rng.bool() { Shape::Square } else { Shape::Disk };
        let case = Case::new(width, (0..width * height).map(Some).collect()).window(shape, rng.u8(..5).into());
        let tuning =
            Tuning { classes: rng.usize(400..800), block: 8, strip_rows: rng.usize(1..20), ..Tuning::default() };
        case.check(&case.brute_force(), tuning);
    }
}

#[test]
fn more_classes_in_one_window_than_fit_is_refused_with_the_remedies() {
    let case = Case::new(90, (0..8100).map(Some).collect()).window(Shape::Square, 30.0);
    let Err(Error::Memory(text)) = case.run(Tuning { classes: 1000, ..Tuning::default() }) else {
        panic!("not refused")
    };
    assert!(["1000 classes", "--memory", "--radius", "--bins K"].iter().all(|part| text.contains(part)), "{text}");
}

#[test]
fn a_window_too_large_for_the_budget_names_one_that_works() {
    let mut case = Case::new(1, vec![None]).window(Shape::Disk, 20_000.0);
    case.raster = Raster::new(100_000, 100_000, CellType::Uint8);
    let Err(Error::Memory(text)) = case.job(Tuning::default()) else { panic!("not refused") };
    case.resources.memory = text.strip_suffix(" or more").unwrap().rsplit(' ').next().unwrap().parse().unwrap();
    assert!(case.resources.memory < 4096 && Job::richness(case.raster, case.options, case.resources).is_ok(), "{text}");
}
