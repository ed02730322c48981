//! Coverage against counting cells, and its pairs against comparing all boxes.

use fastrand::Rng;
use quadrat_core::{Error, Resources, Result, Value};
use quadrat_overlay::{Envelope, Invalid, Step};
use quadrat_range::coverage::{Collision, Footprints, Method, Report, Settings, Totals};

use crate::case::seeds;

type Block = Vec<[f64; 2]>;
const METHODS: [Method; 2] = [Method::Sweep, Method::Divide];

/// On a lattice of `side` cells along each axis, from specks to bars across all of it.
fn blocks(rng: &mut Rng, count: usize, dimensions: usize, side: usize) -> Vec<Block> {
    let longest = rng.usize(1..=side).min(rng.usize(1..=side));
    let bars = [0.0, 0.1, 0.4][rng.usize(..3)];
    let mut span = || {
        let low = rng.usize(..side);
        let ends = if rng.f64() < bars { [0, side] } else { [low, side.min(low + rng.usize(1..=longest))] };
        ends.map(|end| end as f64)
    };
    (0..count).map(|_| (0..dimensions).map(|_| span()).collect()).collect()
}

fn scattered(count: usize, dimensions: usize, longest: f64) -> Vec<Block> {
    let mut rng = Rng::with_seed(0);
    let mut span = || Some(rng.f64() - 0.3).map(|low| [low, low + longest * rng.f64()]).unwrap();
    (0..count).map(|_| (0..dimensions).map(|_| span()).collect()).collect()
}

fn by_cells<'a>(blocks: impl IntoIterator<Item = &'a Block>, dimensions: usize, side: usize) -> Totals {
    let mut is_covered = vec![false; side.pow(dimensions as u32)];
    let mut sum = 0.0;
    for block in blocks {
        let widen = |cells: Vec<usize>, &[low, high]: &[f64; 2]| {
            cells.iter().flat_map(|cell| (low as usize..high as usize).map(move |at| cell * side + at)).collect()
        };
        let cells = block.iter().fold(vec![0], widen);
        cells.iter().for_each(|&cell| is_covered[cell] = true);
        sum += cells.len() as f64;
    }
    let measure = is_covered.iter().filter(|&&is| is).count() as f64;
    Totals { measure, sum, overlap: sum - measure }
}

fn filled(blocks: &[Block], settings: Settings, resources: Resources) -> Result<Footprints> {
    let ranges = (0..blocks[0].len()).map(|axis| [format!("low{axis}"), format!("high{axis}")]).collect();
    let mut footprints = Footprints::new(Settings { ranges, no_geometry: true, ..settings }, resources)?;
    for axis in 0..blocks[0].len() {
        footprints.push_range(axis, &blocks.iter().map(|block| block[axis]).collect::<Vec<_>>(), false)?;
    }
    Ok(footprints)
}

fn finish(footprints: Footprints) -> Result<(Report, Vec<Collision>)> {
    let mut job = footprints.start()?;
    let mut pairs = Vec::new();
    loop {
        match job.step()? {
            Step::Batch(batch) => pairs.extend(batch),
            Step::Wait => {}
            Step::Done(report) => return Ok((*report, pairs)),
        }
    }
}

fn measured(blocks: &[Block], method: Method, resources: Resources) -> Result<Totals> {
    Ok(finish(filled(blocks, Settings { method: Some(method), ..Settings::default() }, resources)?)?.0.totals)
}

#[test]
fn both_methods_count_the_cells_in_one_to_eight_dimensions() {
    for mut rng in seeds(40) {
        for (dimensions, side, most) in
            [(1, 900, 200), (2, 90, 400), (3, 22, 300), (4, 10, 150), (5, 6, 60), (8, 3, 40)]
        {
            let count = rng.usize(1..most);
            let mut blocks = blocks(&mut rng, count, dimensions, side);
            let expected = by_cells(&blocks, dimensions, side);
            let shift = [0.0, -2.0, -1e9, 4e6][rng.usize(..4)];
            blocks.iter_mut().flatten().flatten().for_each(|end| *end += shift);
            for method in METHODS {
                assert_eq!(measured(&blocks, method, Resources::default()), Ok(expected), "{method:?} in {dimensions}");
            }
        }
    }
}

#[test]
fn the_methods_agree_on_fractions_and_no_digit_depends_on_threads_or_memory() {
    for (count, dimensions, longest) in [(6000, 2, 0.02), (6000, 2, 0.5), (3000, 3, 0.1), (150, 4, 0.5)] {
        let blocks = scattered(count, dimensions, longest);
        let [sweep, divide] = METHODS.map(|method| {
            let hosts = [(1, 512), (3, 512), (2, 2)].map(|(threads, memory)| Resources {
                threads,
                memory,
                ..Resources::default()
            });
            let found = hosts.map(|resources| measured(&blocks, method, resources).unwrap());
            assert_eq!(found, [found[0]; 3]);
            found[0].measure
        });
        assert!((sweep / divide - 1.0).abs() < 1e-13, "{sweep} {divide}");
    }
}

#[test]
fn tiles_with_decimal_sides_have_no_overlap_and_no_pairs() {
    let span = |at: u32| [at, at + 1].map(|end| -1.7 + 0.1 * f64::from(end));
    let tiles: Vec<_> = (0..8000).map(|at| vec![span(at % 20), span(at / 20 % 20), span(at / 400)]).collect();
    for method in METHODS.map(Some) {
        let settings = Settings { method, pairs: true, ..Settings::default() };
        let (report, pairs) = finish(filled(&tiles, settings, Resources::default()).unwrap()).unwrap();
        assert!((report.totals.measure - 8.0).abs() < 1e-13);
        assert_eq!((report.totals.overlap, pairs), (0.0, vec![]));
    }
}

#[test]
fn a_box_that_reaches_very_far_costs_the_others_no_digits() {
    for mut rng in seeds(10) {
        let mut blocks = blocks(&mut rng, 200, 2, 60);
        let expected = by_cells(&blocks, 2, 60).measure + 1.0;
        blocks.iter_mut().for_each(|block| block[1] = block[1].map(|end| end + 1.0));
        blocks.push(vec![[-(2f64.powi(90)), 0.0], [0.0, 2f64.powi(-90)]]);
        for method in METHODS {
            let found = measured(&blocks, method, Resources::default()).unwrap().measure;
            assert!((found - expected).abs() < 1e-10, "{method:?}: {found} {expected}");
        }
    }
}

#[test]
fn groups_and_their_pairs_are_those_of_brute_force() {
    for mut rng in seeds(30) {
        let dimensions = rng.usize(1..=4);
        let count = rng.usize(1..500);
        let groups = rng.usize(1..5);
        let side = [0, 300, 40, 14, 7][dimensions];
        let blocks = blocks(&mut rng, count, dimensions, side);
        let group_of: Vec<_> = (0..count).map(|_| rng.usize(..groups) as i64).collect();
        // In one megabyte, the longer lists of pairs are counted first and sorted on disk.
        let resources = Resources { memory: 1, ..Resources::default() };
        let mut footprints = filled(&blocks, Settings { pairs: true, ..Settings::default() }, resources).unwrap();
        group_of.iter().for_each(|&group| footprints.push_group(Value::Integer(group)));
        let (report, pairs) = finish(footprints).unwrap();

        assert_eq!(report.totals, by_cells(&blocks, dimensions, side));
        assert_eq!(report.groups.iter().map(|group| group.features).sum::<u64>(), count as u64);
        for group in report.groups {
            let own = (0..count).filter(|&at| Value::Integer(group_of[at]) == group.group).map(|at| &blocks[at]);
            assert_eq!(group.totals, by_cells(own, dimensions, side));
        }
        let collision = |(a, b): (usize, usize)| {
            let shared = blocks[a].iter().zip(&blocks[b]).map(|(p, q)| (p[1].min(q[1]) - p[0].max(q[0])).max(0.0));
            Collision { a: a as u32, b: b as u32, overlap: shared.product() }
        };
        let all = (0..count).flat_map(|a| (a + 1..count).map(move |b| (a, b)));
        let expected =
            all.filter(|&(a, b)| group_of[a] == group_of[b]).map(collision).filter(|pair| pair.overlap > 0.0);
        assert_eq!(pairs, expected.collect::<Vec<_>>());
        assert_eq!(report.pairs, Some(pairs.len() as u64));
    }
}

fn polygon(ring: &[[f64; 2]]) -> Vec<u8> {
    let words = [3, 1, ring.len() as u32 + 1].map(u32::to_le_bytes).concat();
    let points = ring.iter().chain(&ring[..1]).flatten().flat_map(|value| value.to_le_bytes());
    [1].into_iter().chain(words).chain(points).collect()
}

#[test]
fn one_triangle_anywhere_sends_all_rectangles_to_the_overlay_engine() {
    for mut rng in seeds(10) {
        let blocks = blocks(&mut rng, 60, 2, 30);
        let place = rng.usize(..=60);
        let mut features: Vec<_> = blocks.iter().map(|block| (0, Some(Envelope::wkb([block[0], block[1]])))).collect();
        features.insert(place, (1, Some(polygon(&[[-4.0, 0.0], [-1.0, 0.0], [-1.0, 2.0]]))));
        features.insert(rng.usize(..=61), (2, None));
        let mut footprints = Footprints::new(Settings::default(), Resources::default()).unwrap();
        for (group, wkb) in features {
            footprints.push(0, wkb.as_deref()).unwrap();
            footprints.push_group(Value::Integer(group));
        }
        let report = finish(footprints).unwrap().0;
        let cells = by_cells(&blocks, 2, 30);
        let groups: Vec<_> = report.groups.iter().map(|group| group.totals).collect();
        assert_eq!(groups, [cells, Totals { measure: 3.0, sum: 3.0, overlap: 0.0 }, Totals::default()]);
        assert_eq!(report.totals, Totals { measure: cells.measure + 3.0, sum: cells.sum + 3.0, ..cells });
        assert_eq!((report.method, report.a.features, report.a.empty), (None, 62, 1));
    }
}

#[test]
fn only_a_ring_that_is_its_box_counts_as_a_rectangle() {
    for (ring, is_rectangle) in [
        (&[[0, 0], [0, 2], [2, 2], [2, 0]][..], true),
        (&[[1, 0], [2, 0], [2, 1], [2, 2], [2, 2], [0, 2], [0, 0]], true),
        (&[[0, 0], [2, 2], [2, 0], [0, 2]], false),
        (&[[1, 0], [2, 1], [1, 2], [0, 1]], false),
        (&[[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]], false),
        (&[[0, 0], [2, 0], [0, 0], [0, 2]], false),
        (&[[0, 0], [2, 0], [2, 2], [0, 2], [0, 0], [2, 0], [2, 2], [0, 2]], false),
    ] {
        let wkb = polygon(&ring.iter().map(|at| at.map(f64::from)).collect::<Vec<_>>());
        let mut footprints =
            Footprints::new(Settings { pairs: true, ..Settings::default() }, Resources::default()).unwrap();
        assert_eq!(footprints.push(0, Some(&wkb)).is_ok(), is_rectangle, "{ring:?}");
    }
}

#[test]
fn features_that_add_nothing_are_listed_by_their_cause() {
    let blocks = [[0.0, 2.0], [f64::NAN, 9.0], [5.0, 4.0], [7.0, 7.0], [1.0, f64::NAN]].map(|span| vec![span]);
    let run = |invalid| finish(filled(&blocks, Settings { invalid, ..Settings::default() }, Resources::default())?);
    let report = run(Invalid::Repair).unwrap().0;
    assert_eq!(report.totals.measure, 2.0);
    assert_eq!([report.missing.ids, report.reversed.ids, report.flat.ids], [vec![1, 4], vec![2], vec![3]]);
    assert!(report.warnings[1].contains("ids 2; the first has 'low0' above 'high0'"), "{:?}", report.warnings);
    assert!(run(Invalid::Fail).unwrap_err().to_string().contains("feature 1 of layer A has no 'low0'"));
}

#[test]
fn what_does_not_fit_is_refused() {
    let small = Resources { memory: 1, ..Resources::default() };
    // Too many boxes to take in, and few whose quadtree grows too large.
    for (blocks, method) in [(scattered(9000, 2, 0.1), Method::Divide), (scattered(3000, 3, 0.9), Method::Sweep)] {
        assert!(
            matches!(measured(&blocks, method, small.clone()), Err(Error::Memory(text)) if text.contains("--memory"))
        );
    }
    let refusal = |block| measured(&[block], Method::Divide, Resources::default()).unwrap_err().to_string();
    assert!(refusal(vec![[0.0, 1.0]; 9]).contains("at most 8"));
    assert!(refusal(vec![[0.0, f64::INFINITY]]).contains("has inf in 'high0'"));
    assert!(refusal(vec![[0.0, 1e100]; 4]).contains("larger units"));
}

#[test]
fn a_cancel_stops_each_kind_of_long_work() {
    for (method, pairs) in [(Method::Sweep, false), (Method::Divide, false), (Method::Divide, true)] {
        let settings = Settings { method: Some(method), pairs, ..Settings::default() };
        let mut footprints = filled(&scattered(30_000, 8, 0.9), settings, Resources::default()).unwrap();
        let cancel = footprints.layers().canceller();
        let mut job = footprints.start().unwrap();
        assert!(matches!(job.step(), Ok(Step::Wait)));
        cancel.raise();
        assert_eq!(std::iter::repeat_with(|| job.step()).find_map(Result::err), Some(Error::Cancelled));
    }
}
