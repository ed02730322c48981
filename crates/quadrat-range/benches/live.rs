//! Times the live indexes beside the `rstar` crate, in processor time on one thread.
//!
//! `cargo bench --bench live -- N` starts each with N even random points, which `rstar` loads in bulk, and then
//! times up to N operations: a quarter are inserts, a quarter are deletes, and half are searches. Each line has the
//! load, the microseconds of each for one operation, and the ratio that is the target or 0.

use cpu_time::ThreadTime;
use fastrand::Rng;
use quadrat_core::Resources;
use quadrat_range::{Find, LiveIndex, LiveQuery, LiveStructure};
use rstar::primitives::GeomWithData;
use rstar::{AABB, RTree};

type Point = GeomWithData<[f64; 2], i64>;

#[derive(Clone, Copy)]
enum Operation {
    Insert(Point),
    Delete(Point),
    Search(Find, [f64; 3]),
}

/// The first points, and the operations in a random order. A delete takes any point that is there.
fn load(count: usize, search: impl Fn(&mut Rng) -> Operation) -> (Vec<Point>, Vec<Operation>) {
    let mut rng = Rng::with_seed(0);
    let point = |rng: &mut Rng, id: usize| Point::new([rng.f64(), rng.f64()], id as i64);
    let first: Vec<_> = (0..count).map(|id| point(&mut rng, id)).collect();
    let mut present = first.clone();
    let operation = |id| match rng.u8(..4) {
        0 => {
            present.push(point(&mut rng, id));
            Operation::Insert(present[present.len() - 1])
        }
        1 => Operation::Delete(present.swap_remove(rng.usize(..present.len()))),
        _ => search(&mut rng),
    };
    let operations = (count..2 * count).map(operation).collect();
    (first, operations)
}

/// Microseconds for each operation, and each one's answer: a count, or for a list the sum of its hashed ids.
fn timed(operations: &[Operation], mut answer: impl FnMut(Operation) -> i64) -> (f64, Vec<i64>) {
    let start = ThreadTime::now();
    let answers = operations.iter().map(|&operation| answer(operation)).collect();
    (start.elapsed().as_secs_f64() * 1e6 / operations.len() as f64, answers)
}

fn digest(ids: impl Iterator<Item = i64>) -> i64 {
    ids.map(|id| (id + 1).wrapping_pow(3)).fold(0, i64::wrapping_add)
}

/// One call for each operation, with the checks and the table of ids that hosts get.
fn ours(first: &[Point], operations: &[Operation], tolerance: Option<f64>) -> (f64, Vec<i64>) {
    let structure = tolerance.map_or(LiveStructure::PriorityTree, |_| LiveStructure::SkipQuadtree);
    let mut index = LiveIndex::new(structure, Resources { memory: 16_000, ..Resources::default() }).unwrap();
    let mut answer = |operation| match operation {
        Operation::Insert(point) => index.insert(&[point.data], &[*point.geom()], &[], &mut 0).map_or(-1, |()| 0),
        Operation::Delete(point) => index.delete(&[point.data], &mut 0).map_or(-1, |()| 0),
        Operation::Search(find, numbers) => {
            let found = index.search(LiveQuery { find, tolerance, ..LiveQuery::default() }, &numbers, &mut 0).unwrap();
            found.counts.first().copied().unwrap_or_else(|| digest(found.ids.into_iter()))
        }
    };
    first.iter().for_each(|&point| _ = answer(Operation::Insert(point)));
    // Loading ends with a search of everything, so that none of its work is left waiting.
    answer(Operation::Search(tolerance.map_or(Find::All, |_| Find::Count), [-1.0, 2.0, 9.0]));
    timed(operations, answer)
}

/// Disks are grown by a factor.
fn theirs(first: &[Point], operations: &[Operation], factor: f64) -> (f64, Vec<i64>) {
    let mut tree = RTree::bulk_load(first.into());
    timed(operations, |operation| match operation {
        Operation::Insert(point) => {
            tree.insert(point);
            0
        }
        Operation::Delete(point) => tree.remove(&point).map_or(-1, |_| 0),
        Operation::Search(Find::Count, [x, y, radius]) => {
            tree.locate_within_distance([x, y], (radius * factor).powi(2)).count() as i64
        }
        Operation::Search(find, [left, right, top]) => {
            let mut inside = tree.locate_in_envelope(AABB::from_corners([left, -1.0], [right, top]));
            if find == Find::Any { inside.next().is_some().into() } else { digest(inside.map(|point| point.data)) }
        }
    })
}

fn main() {
    let Some(count) = std::env::args().find_map(|argument| argument.parse::<usize>().ok()) else {
        return println!("usage: cargo bench --bench live -- N");
    };
    // A list has 10 points on average, and a test for emptiness 1. Widths are a power of that area.
    for (name, is_two_sided, powers) in [
        ("three-sided, from tall to flat", false, 0.0..1.0),
        ("three-sided and square, which suits an R-tree", false, 0.5..0.5),
        ("two-sided", true, 0.0..1.0),
    ] {
        let (first, operations) = load(count, |rng| {
            let (find, inside) = if rng.bool() { (Find::All, 10.0) } else { (Find::Any, 1.0) };
            let area = inside / count as f64;
            let width = area.powf(powers.start + (powers.end - powers.start) * rng.f64());
            let left = if is_two_sided { 0.0 } else { (1.0 - width) * rng.f64() };
            Operation::Search(find, [if is_two_sided { -1.0 } else { left }, left + width, area / width])
        });
        let (own, found) = ours(&first, &operations, None);
        let (peer, expected) = theirs(&first, &operations, 1.0);
        assert!(found == expected, "the answers differ");
        println!("priority tree, {name}\t{own}\t{peer}\t2");
    }
    for (inside, tolerance, share) in [(10.0, 0.0, 5), (1e3, 0.1, 20), (1e4, 0.1, 100)] {
        let radius = (inside / count as f64 / std::f64::consts::PI).sqrt();
        let (first, operations) = load(count, |rng| Operation::Search(Find::Count, [rng.f64(), rng.f64(), radius]));
        let operations = &operations[..count / share];
        let (own, found) = ours(&first, operations, Some(tolerance));
        let [(peer, least), (_, most)] = [1.0, 1.0 + tolerance].map(|factor| theirs(&first, operations, factor));
        assert!((0..found.len()).all(|at| (least[at]..=most[at]).contains(&found[at])), "the answers differ");
        println!("skip quadtree, disks of {inside} points, tolerance {tolerance}\t{own}\t{peer}\t0");
    }
}
