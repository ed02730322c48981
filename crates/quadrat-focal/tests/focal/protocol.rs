//! What a job refuses, and how it stops.

use quadrat_core::Error;
use quadrat_focal::{Job, Shape, Step, Tuning};

use crate::case::Case;

fn small() -> Case {
    Case::new(4, vec![Some(1); 12]).window(Shape::Square, 1.0)
}

fn first_read(job: &mut Job) -> Step {
    std::iter::repeat_with(|| job.step().unwrap()).find(|step| matches!(step, Step::Read(_))).unwrap()
}

#[test]
fn bad_options_are_named() {
    type Spoil = fn(&mut Case);
    let cases: [(Spoil, &str); 11] = [
        (|case| case.options.radius = (-1.0).into(), "--radius must be a finite number, 0 or more, not -1"),
        (|case| case.options.radius = f64::NAN.into(), "--radius"),
        (|case| case.options.bins = Some(0), "--bins K must be from 1"),
        (|case| case.options.bin_width = Some(0.0), "--bin-width W must be a finite number above 0"),
        (|case| (case.options.bins, case.options.bin_width) = (Some(2), Some(1.0)), "give only one"),
        (|case| case.resources.threads = -2, "--threads"),
        (|case| case.resources.threads = 1025, "--threads must be from 1 to 1024"),
        (|case| case.resources.memory = 0, "--memory must be at least 1 MB"),
        (|case| case.raster.width = 0, "0 x 3 cells"),
        (|case| case.raster.height = usize::MAX, "each side must have"),
        (
            |case| (case.raster.width, case.options.radius, case.options.shape) = (1 << 28, 2e7.into(), Shape::Disk),
            "at most 10000000",
        ),
    ];
    for (spoil, message) in cases {
        let mut case = small();
        spoil(&mut case);
        let Err(Error::Invalid(text)) = case.job(Tuning::default()) else { panic!("accepted: {message}") };
        assert!(text.contains(message), "{text}");
    }
}

#[test]
fn the_largest_budget_and_raster_are_planned_without_overflow() {
    for radius in [0.0, 1e9] {
        let mut case = small().window(Shape::Square, radius);
        (case.raster.width, case.raster.height, case.resources.memory) = (1 << 28, 1 << 28, i64::MAX);
        assert!(matches!(first_read(&mut case.job(Tuning::default()).unwrap()), Step::Read(rect) if rect.y == 0));
    }
}

#[test]
fn misuse_is_refused_and_leaves_the_job_usable() {
    let case = small();
    let mut job = case.job(Tuning::default()).unwrap();
    assert!(matches!(job.push(&case.cells, None), Err(Error::Misuse(_))));
    let read = first_read(&mut job);
    assert!(matches!(job.pull(&mut [0; 12]), Err(Error::Misuse(_))));
    assert!(matches!(job.push(&case.cells[1..], None), Err(Error::Misuse(_))));
    assert!(matches!(job.push(&case.cells, Some(&[1; 11])), Err(Error::Misuse(_))));
    assert_eq!(job.step(), Ok(read));
    job.push(&case.cells, None).unwrap();
    while job.step() == Ok(Step::Wait) {}
    assert!(matches!(job.pull(&mut [0; 13]), Err(Error::Misuse(_))));
    let mut counts = [0; 12];
    job.pull(&mut counts).unwrap();
    assert_eq!(counts, [1; 12]);
}

#[test]
fn a_cancel_from_another_thread_ends_the_job_for_good() {
    let case = small();
    let mut job = case.job(Tuning::default()).unwrap();
    first_read(&mut job);
    let cancel = job.canceller();
    std::thread::spawn(move || cancel.raise()).join().unwrap();
    assert_eq!([job.step(), job.step()], [Err(Error::Cancelled), Err(Error::Cancelled)]);
}
