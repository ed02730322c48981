//! WKB of every spelling, WKB that is broken, and options that are wrong.

use quadrat_core::{Error, Resources, Result};
use quadrat_overlay::{Layer, Layers, Operation, Options, Report, Step};

use crate::case::{Case, rectangle, seeds, wkb};

fn report(bytes: &[u8]) -> Result<Report> {
    let mut layers = Layers::new(Options::default(), Resources { threads: 1, ..Resources::default() })?;
    layers.push(Layer::A, 7, Some(bytes))?;
    let mut run = layers.overlay(Operation::Union)?;
    loop {
        if let Step::Done(report) = run.step()? {
            return Ok(*report);
        }
    }
}

/// A big-endian geometry: its type, then counts, then coordinates.
fn big_endian(words: &[u32], values: &[f64]) -> Vec<u8> {
    let words = words.iter().flat_map(|word| word.to_be_bytes());
    let values = values.iter().flat_map(|value| value.to_be_bytes());
    [0].into_iter().chain(words).chain(values).collect()
}

const TRIANGLE: [f64; 8] = [0.0, 0.0, 2.0, 0.0, 0.0, 2.0, 0.0, 0.0];

#[test]
fn z_m_and_an_srid_in_both_spellings() {
    let padded = |extra: usize| -> Vec<f64> {
        TRIANGLE.chunks(2).flat_map(|xy| [xy, &[f64::NAN; 2][..extra]].concat()).collect()
    };
    for (words, extra) in [(&[1003][..], 1), (&[2003], 1), (&[3003], 2), (&[0x8000_0003], 1), (&[0xe000_0003, 4326], 2)]
    {
        let report = report(&big_endian(&[words, &[1, 4]].concat(), &padded(extra))).unwrap();
        assert!(report.area == 2.0 && report.warnings[0].contains("Z or M"), "{report:?}");
    }
}

#[test]
fn the_polygons_of_a_collection_are_united_and_may_overlap() {
    let members = [
        big_endian(&[1], &[9.0, 9.0]),
        big_endian(&[3, 1, 4], &TRIANGLE),
        wkb(&vec![vec![rectangle(0.0, 0.0, 2.0, 1.0)]]),
    ];
    let report = report(&[big_endian(&[7, 3], &[]), members.concat()].concat()).unwrap();
    assert!(
        report.area == 2.5 && report.a.invalid == 0 && report.warnings[0].contains("points or lines"),
        "{report:?}"
    );
}

#[test]
fn broken_geometry_is_an_error_that_names_the_feature() {
    let cases = [
        (Vec::new(), "ends early"),
        (big_endian(&[3, 1, u32::MAX], &TRIANGLE), "ends early"),
        (big_endian(&[6, u32::MAX], &[]), "ends early"),
        (big_endian(&[3, 1, 3], &TRIANGLE), "bytes follow"),
        (big_endian(&[99], &[]), "not a geometry type"),
        (big_endian(&[10, 0], &[]), "curves"),
        (big_endian(&[7, 1], &[]).repeat(100_000), "more than 32 deep"),
        (big_endian(&[3, 1, 1], &[f64::NAN, 0.0]), "coordinate NaN"),
        (big_endian(&[3, 1, 1], &[0.0, 1e300]), "coordinate 1e300"),
    ];
    for (bytes, cause) in cases {
        let Err(Error::Invalid(text)) = report(&bytes) else { panic!("accepted: {cause}") };
        assert!(text.contains("feature 7 in layer A") && text.contains(cause), "{text}");
    }
}

#[test]
fn mutated_wkb_gives_a_result_or_an_input_error() {
    let polygons =
        vec![vec![rectangle(0.0, 0.0, 4.0, 4.0), rectangle(1.0, 1.0, 2.0, 2.0)], vec![rectangle(4.0, 4.0, 5.0, 5.0)]];
    let original = [big_endian(&[7, 2], &[]), wkb(&polygons), big_endian(&[3, 1, 4], &TRIANGLE)].concat();
    let mut accepted = 0;
    for mut rng in seeds(3000) {
        let mut bytes = original.clone();
        for _ in 0..rng.usize(1..5) {
            let at = rng.usize(..bytes.len());
            bytes[at] = [rng.u8(..), rng.u8(..8), bytes[at] ^ 1 << rng.u8(..8)][rng.usize(..3)];
        }
        match report(&bytes) {
            Ok(_) => accepted += 1,
            Err(error) => assert!(matches!(error, Error::Invalid(_)), "{error}: {bytes:?}"),
        }
    }
    assert!(accepted > 500);
}

#[test]
fn bad_options_are_named() {
    for (grid_size, min_area, name) in
        [(Some(0.0), None, "--grid-size"), (Some(1e-15), None, "at least"), (None, Some(-1.0), "--min-area")]
    {
        let mut case = Case::of_rings(&[rectangle(0.0, 0.0, 1.0, 1.0)], &[]);
        case.options = Options { grid_size, min_area, ..Options::default() };
        assert!(matches!(case.overlay(Operation::Union), Err(Error::Invalid(text)) if text.contains(name)));
    }
}

#[test]
fn a_run_can_be_dropped_while_it_waits_for_its_host() {
    let squares: Vec<_> = (0..3000).map(f64::from).map(|x| rectangle(x, 0.0, x + 1.0, 1.0)).collect();
    let case = Case {
        resources: Resources { threads: 1, memory: 1, ..Resources::default() },
        ..Case::of_rings(&squares, &[])
    };
    let mut run = case.layers().unwrap().overlay(Operation::Union).unwrap();
    while !matches!(run.step().unwrap(), Step::Batch(_)) {}
    assert!(run.progress() < 1.0);
}
