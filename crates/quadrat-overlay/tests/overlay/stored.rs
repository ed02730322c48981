//! `.qdx` files: the same results as their layers give, and refusals for all that is not whole.

use std::fs;

use fastrand::Rng;
use quadrat_core::{Error, Resources, Result};
use quadrat_overlay::{Invalid, Layer, Layers, Operation, Options, Source, StoredIndex};
use twox_hash::XxHash3_64;

use crate::case::{Case, Feature, Stored, finish, id, rectangle, ring, seeds};
use crate::degenerate::random_case;

const BLOCK: usize = 4096;

/// Tiles with gaps between them.
fn tiles(side: u32) -> Vec<Feature> {
    let tile = |at: u32| (f64::from(at % side), f64::from(at / side));
    (0..side * side).map(tile).map(|(x, y)| vec![vec![rectangle(x, y, x + 0.75, y + 0.75)]]).collect()
}

fn message<T>(outcome: Result<T>) -> String {
    match outcome {
        Err(Error::Invalid(text)) => text,
        Err(other) => panic!("{other:?}"),
        Ok(_) => panic!("it was not refused"),
    }
}

#[test]
fn indexes_built_apart_give_the_pieces_of_their_layers_bit_for_bit() {
    for mut rng in seeds(200) {
        let (mut case, place, _) = random_case(&mut rng);
        // A distant feature makes the job's grid coarser than that of the other index, at times too coarse for it.
        let near = case.a[0][0][0].iter().flatten().fold(1e-9, |most: f64, at| most.max(at.abs()));
        // Any further, and it would be refused as a stray.
        let far = (near * 2f64.powi(rng.i32(0..13))).min((16.0 * near).max(1000.0));
        [&mut case.a, &mut case.b][rng.usize(..2)].push(vec![vec![ring(&[
            far,
            far,
            -far,
            far,
            place([1.0, 1.0])[0],
            place([1.0, 1.0])[1],
        ])]]);
        case.options.grid_size = (rng.u8(..8) == 0).then_some(far / 1000.0);
        let pieces = case.overlay(Operation::Union).unwrap();
        let rows = case.tabulate().unwrap();
        let which = rng.u8(1..4);
        let builder = Case {
            resources: Resources { memory: [1, 512][rng.usize(..2)], ..Resources::default() },
            ..Case::default()
        };
        case.indexes =
            [(1, &case.a), (2, &case.b)].map(|(bit, layer)| (which & bit != 0).then(|| Stored::of(layer, &builder)));
        assert!(case.overlay(Operation::Union).unwrap() == pieces, "{case:?}");
        assert!(case.tabulate().unwrap() == rows, "{case:?}");
    }
}

#[test]
fn cells_below_the_jobs_smallest_square_are_joined() {
    // These tiles are a few of their own smallest squares wide.
    let shrink = |[x, y]: [f64; 2]| [1.0 + x * 1e-8, 1.0 + y * 1e-8];
    let mut a = tiles(30);
    a.iter_mut().flatten().flatten().flatten().for_each(|at| *at = shrink(*at));
    for far in [3.0, 40.0, 500.0] {
        let b = vec![vec![vec![ring(&[0.0, 0.0, far, far, 0.0, far])]], a[100].clone()];
        let mut case = Case { a: a.clone(), b, ..Case::default() };
        let expected = case.overlay(Operation::Union).unwrap();
        case.indexes[0] = Some(Stored::of(&case.a, &case));
        assert!(case.overlay(Operation::Union).unwrap() == expected);
    }
}

#[test]
fn two_indexes_overlay_without_their_layers() {
    let case = Case { a: tiles(3), b: vec![vec![vec![rectangle(0.5, 0.5, 9.0, 2.5)]]], ..Case::default() };
    let mut layers = Layers::new(Options::default(), Resources::default()).unwrap();
    for (layer, features) in [(Layer::A, &case.a), (Layer::B, &case.b)] {
        layers.use_index(layer, Stored::of(features, &case).open().unwrap(), false).unwrap();
    }
    assert!(matches!(layers.push(Layer::A, 0, None), Err(Error::Misuse(_))));
    assert_eq!(finish(layers.overlay(Operation::Union).unwrap()).unwrap(), case.overlay(Operation::Union).unwrap());
}

#[test]
fn a_point_costs_a_few_blocks_however_large_the_index() {
    for (side, levels) in [(30, 1), (300, 2)] {
        let stored = Stored::of(&tiles(side), &Case::default());
        let mut rng = Rng::with_seed(0);
        let index = stored.open().unwrap();
        for _ in 0..2000 {
            let at = [(); 2].map(|()| rng.f64() * f64::from(side));
            let before = index.blocks_read();
            let expected = at.iter().all(|at| at.fract() <= 0.75).then(|| at[1] as u32 * side + at[0] as u32);
            assert_eq!(index.locate(at).unwrap().map(|found| found.0), expected);
            // The tree, a cell in up to three blocks, and the id.
            assert!(index.blocks_read() - before <= levels + 4);
        }
    }
}

#[test]
fn an_empty_layer_has_an_index() {
    let mut case = Case { a: tiles(2), ..Case::default() };
    let expected = case.overlay(Operation::Union).unwrap();
    let stored = Stored::of(&[], &case);
    assert_eq!(stored.open().unwrap().locate([0.0, 0.0]).unwrap(), None);
    case.indexes[1] = Some(stored);
    assert_eq!(case.overlay(Operation::Union).unwrap(), expected);
}

#[test]
fn any_change_to_the_polygons_makes_an_index_stale() {
    let changes: [fn(&mut Vec<Feature>); 4] = [
        |layer| layer[3][0][0][1][0] = layer[3][0][0][1][0].next_up(),
        |layer| layer.swap(0, 1),
        |layer| drop(layer.pop()),
        Vec::clear,
    ];
    for change in changes {
        let mut case = Case { b: tiles(3), ..Case::default() };
        case.indexes[1] = Some(Stored::of(&case.b, &case));
        change(&mut case.b);
        for text in [message(case.overlay(Operation::Union)), message(case.locate(&[]))] {
            assert!(text.contains("layer.qdx' is stale"), "{text}");
        }
    }
}

#[test]
fn invalid_features_are_treated_as_the_job_asks_or_the_index_is_refused() {
    let mut case = Case::of_rings(&[ring(&[0.0, 0.0, 2.0, 2.0, 2.0, 0.0, 0.0, 2.0])], &[]);
    case.indexes[0] = Some(Stored::of(&case.a, &case));
    assert!(case.overlay(Operation::Union).unwrap().1.warnings[0].contains("repaired"));
    case.options.invalid = Invalid::Fail;
    assert!(message(case.overlay(Operation::Union)).contains("self-intersection"));
    case.options.invalid = Invalid::Skip;
    assert!(message(case.overlay(Operation::Union)).contains("has its invalid features repaired"));
}

#[test]
fn a_changed_bit_a_cut_or_a_moved_block_is_refused_by_name() {
    let mut case = Case { b: tiles(8), ..Case::default() };
    let stored = Stored::of(&case.b, &case);
    let whole = fs::read(&stored.path).unwrap();
    let mut rng = Rng::with_seed(0);
    case.indexes[1] = Some(stored.clone());
    for round in 0..400 {
        let mut bytes = whole.clone();
        match round {
            0..128 => bytes[round] ^= 1 << rng.u8(..8),
            128..360 => bytes[rng.usize(..whole.len())] ^= 1 << rng.u8(..8),
            360..390 => bytes.truncate([0, 7, BLOCK, rng.usize(..whole.len())][round % 4]),
            390..395 => bytes.copy_within(2 * BLOCK..3 * BLOCK, 3 * BLOCK),
            _ => bytes.extend([0; BLOCK]),
        }
        fs::write(&stored.path, bytes).unwrap();
        let text = message(case.locate(&[[0.5, 0.5]]));
        assert!(text.contains("layer.qdx' is damaged"), "{text}");
    }
    fs::write(&stored.path, [&whole[..8], &[2], &whole[9..]].concat()).unwrap();
    assert!(message(stored.open()).contains("newer than this Quadrat (format 2, not 1)"));
}

/// The checksums are mended, so that the damage reaches the code behind them.
#[test]
fn forged_files_give_results_or_errors_but_never_panic() {
    let case = Case { a: tiles(2), b: tiles(7), ..Case::default() };
    let stored = Stored::of(&case.b, &case);
    let whole: Vec<u64> =
        fs::read(&stored.path).unwrap().as_chunks().0.iter().map(|&word| u64::from_le_bytes(word)).collect();
    let used: Vec<_> = (0..whole.len()).filter(|&at| whole[at] != 0 || at < 16).collect();
    let mut refused = 0;
    let mut accepted = 0;
    for mut rng in seeds(3000) {
        let mut words = whole.clone();
        for _ in 0..rng.u8(1..4) {
            let at = match rng.u8(..8) {
                0 => rng.usize(1..16),
                1 => whole.len() - BLOCK / 8 + rng.usize(..8),
                _ => used[rng.usize(..used.len())],
            };
            let other = whole[used[rng.usize(..used.len())]];
            let choices = [
                0,
                u64::MAX,
                1 << rng.u8(..64),
                words[at] ^ 1 << rng.u8(..64),
                words[at].wrapping_add(1),
                words[at].wrapping_sub(1),
                other,
            ];
            words[at] = choices[rng.usize(..choices.len())];
        }
        let mut bytes: Vec<_> = words.into_iter().flat_map(u64::to_le_bytes).collect();
        for (number, block) in (0..).zip(bytes.chunks_mut(BLOCK)) {
            let (payload, sum) = block.split_at_mut(BLOCK - 8);
            sum.copy_from_slice(&XxHash3_64::oneshot_with_seed(number, payload).to_le_bytes());
        }
        fs::write(&stored.path, bytes).unwrap();
        let case = Case {
            indexes: [None, Some(stored.clone())],
            resources: Resources { threads: 1, ..Resources::default() },
            ..case.clone()
        };
        let points: Vec<_> = (0..20).map(|_| [7.0 * rng.f64(), 7.0 * rng.f64()]).collect();
        for outcome in [
            stored.open().and_then(|index| points.iter().try_for_each(|&at| index.locate(at).map(drop))),
            case.locate(&points).map(drop),
            if rng.bool() { case.overlay(Operation::Union).map(drop) } else { case.tabulate().map(drop) },
        ] {
            match outcome {
                Ok(()) => accepted += 1,
                Err(Error::Invalid(_)) => refused += 1,
                // Edges that contradict their cells make rings that do not close.
                Err(Error::Internal(text)) if text.contains(" near (") => refused += 1,
                Err(other) => panic!("{other}"),
            }
        }
    }
    assert!(refused > 1000 && accepted > 1000, "{refused} {accepted}");
}

#[test]
fn a_failure_or_a_cancel_leaves_no_partial_file() {
    let folder = tempfile::tempdir().unwrap();
    let case = Case { a: tiles(100), ..Case::default() };
    let layers = case.layers().unwrap();
    drop(layers.store(folder.path().join("a.qdx"), Source::default()).unwrap());
    let lost = case.layers().unwrap().store(folder.path().join("lost/a.qdx"), Source::default());
    assert!(message(lost.and_then(finish)).contains("lost' does not exist"));
    // The cancel may have come too late.
    for entry in fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap()) {
        assert!(entry.file_name() == "a.qdx" && StoredIndex::open(&entry.path()).is_ok());
    }
}

/// Files in `formats` were written by releases, and must never be written again.
#[test]
fn a_file_of_format_1_opens_whole() {
    let mut case = Case { a: tiles(3), b: tiles(12), ..Case::default() };
    case.b[5] = vec![vec![ring(&[5.0, 0.0, 5.5, 0.5, 5.5, 0.0, 5.0, 0.5])]];
    let points: Vec<_> = (0..500).map(|at| [f64::from(at) / 41.0, f64::from(at * 7 % 500) / 41.0]).collect();
    let expected = (case.overlay(Operation::Union).unwrap(), case.locate(&points).unwrap());
    let stored = Stored::of(&case.b, &case);
    fs::write(&stored.path, include_bytes!("../formats/1.qdx")).unwrap();
    let index = StoredIndex::open(&stored.path).unwrap();
    for (&at, expected) in points.iter().zip(&expected.1.0) {
        assert_eq!(index.locate(at).unwrap(), expected.map(|number| (number, id(number))));
    }
    case.indexes[1] = Some(stored);
    assert_eq!((case.overlay(Operation::Union).unwrap(), case.locate(&points).unwrap()), expected);
}
