//! Times each structure on one thread, on even random points, and prints lines for `make bench`.
//!
//! `cargo bench --bench structures -- N` has them at N and 10 N points, and where squares overtake the kD-tree.

use std::time::Instant;

use peak_alloc::PeakAlloc;
use quadrat_core::{Resources, Value};
use quadrat_range::{Input, Points, Query, Shape, Step, Structure};

#[global_allocator]
static MEMORY: PeakAlloc = PeakAlloc;

const RANGES: usize = 10_000;
/// A list has the points of this many classes, in ranges that are sized to hold about as many of them at any n.
const CHOSEN: usize = 5;

fn points(count: usize, classes: usize) -> Points {
    let mut rng = fastrand::Rng::with_seed(0);
    let input = Input {
        xy: (0..count).map(|_| [rng.f64(), rng.f64()]).collect(),
        times: (0..count).map(|_| rng.f64()).collect(),
        classes: (0..count).map(|_| rng.i64(0..classes as i64)).collect(),
        labels: (0..classes as i64).map(Value::Integer).collect(),
        ..Input::default()
    };
    Points::new(input, Resources { threads: 1, memory: 16_000, ..Resources::default() }).unwrap()
}

/// Seconds to build, microseconds per range, and megabytes: kept, and at the peak of building.
fn measure(points: &Points, query: &Query, size: f64) -> [f64; 4] {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut range = || {
        let [x, y, other] = [(); 3].map(|()| rng.f64());
        match query.shape {
            Shape::Rectangle => vec![x, y, x + size, y + size],
            Shape::HalfPlane => vec![0.5 + x, 0.5 + y, size],
            _ => [x, y, other][..query.numbers_per_range()].into(),
        }
    };
    let numbers: Vec<_> = (0..RANGES).flat_map(|_| range()).collect();
    let run = |numbers: &[f64]| {
        let start = Instant::now();
        let mut search = points.search(query.clone(), numbers.into()).unwrap();
        while !matches!(search.step().unwrap(), Step::Done) {}
        (start.elapsed().as_secs_f64(), search.report().bytes)
    };
    MEMORY.reset_peak_usage();
    let before = MEMORY.current_usage();
    let (building, bytes) = run(&[]);
    let peak = MEMORY.peak_usage() - before;
    [building, run(&numbers).0.min(run(&numbers).0) * 1e6 / RANGES as f64, bytes as f64 / 1e6, peak as f64 / 1e6]
}

fn counting(structure: Structure, shape: Shape, radius: f64) -> Query {
    Query { shape, radius: Some(radius), structure: Some(structure), ..Query::default() }
}

fn growth(count: usize) {
    let timed = |query| Query { time_window: Some("0.1".into()), ..query };
    let classes = Some((0..CHOSEN).map(|class| class.to_string()).collect());
    let listing = |shape| Query { shape, list: true, classes: classes.clone(), ..Query::default() };
    for (ranges, query) in [
        ("squares", counting(Structure::Squares, Shape::Square, 0.1)),
        ("squares", counting(Structure::FixedSquares, Shape::Square, 0.1)),
        ("squares", counting(Structure::KdTree, Shape::Square, 0.1)),
        ("squares and time", timed(counting(Structure::Boxes, Shape::Square, 0.1))),
        ("squares and time", timed(counting(Structure::KdTree, Shape::Square, 0.1))),
        ("disks", counting(Structure::KdTree, Shape::Disk, 0.1)),
        ("disks, within 10%", Query { tolerance: Some(0.1), ..counting(Structure::Quadtree, Shape::Disk, 0.1) }),
        ("rectangles", listing(Shape::Rectangle)),
        ("half-planes", listing(Shape::HalfPlane)),
    ] {
        // Classes have 100 points at either size, so a list's own work stays, and only the other classes grow.
        let both = [count, 10 * count].map(|count| measure(&points(count, count / 100), &query, 0.3));
        let structure = query.structure.unwrap_or(Structure::Concurrent);
        print("growth", &format!("`{structure}`, {ranges}"), both.as_flattened());
    }
}

fn crossover(count: usize) {
    for classes in [20, count / 100] {
        let points = points(count, classes);
        let times = |structure| {
            let radii = [10.0, 100.0, 1e3, 1e4, 1e5].map(|inside| (inside / count as f64).sqrt() / 2.0);
            radii.map(|radius| measure(&points, &counting(structure, Shape::Square, radius), 0.0)[1])
        };
        let tree = times(Structure::KdTree);
        for structure in [Structure::Squares, Structure::FixedSquares] {
            let job = format!("`{structure}`, {classes} classes, 10 to 100,000 points in a square by tens");
            print("crossover", &job, [tree, times(structure)].as_flattened());
        }
    }
}

fn print(kind: &str, job: &str, numbers: &[f64]) {
    println!("{kind}\t{job}\t{}", numbers.iter().map(f64::to_string).collect::<Vec<_>>().join("\t"));
}

fn main() {
    let Some(count) = std::env::args().find_map(|argument| argument.parse().ok()) else {
        return println!("usage: cargo bench --bench structures -- N");
    };
    growth(count);
    crossover(10 * count);
}
