//! Points to search, and brute force.

use std::collections::BTreeSet;

use fastrand::Rng;
use quadrat_core::{Resources, Result, Value};
use quadrat_range::{Batch, Input, Points, Query, Report, Search, Step};

/// One generator per seed. `QUADRAT_TEST_ROUNDS=20` runs twenty times as many.
pub fn seeds(count: u64) -> impl Iterator<Item = Rng> {
    let rounds = std::env::var("QUADRAT_TEST_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap());
    (0..count * rounds).map(Rng::with_seed)
}

/// Multiples of a step, which is often no binary fraction, so that ties fall either way by rounding.
#[derive(Clone, Copy)]
pub struct Ruler {
    step: f64,
    offset: f64,
    marks: u32,
}

impl Ruler {
    pub fn new(rng: &mut Rng) -> Self {
        let (step, offset) =
            [(1.0, 0.0), (0.1, -1.3), (0.1, 0.0), (0.3, 1e6), (1e-9, 0.0), (1.0 / 3.0, -5.0)][rng.usize(..6)];
        Self { step, offset, marks: [2, 5, 12, 40, 1000][rng.usize(..5)] }
    }

    pub fn place(self, rng: &mut Rng) -> f64 {
        self.offset + self.step * f64::from(rng.u32(..self.marks))
    }

    /// Also between the marks, and beyond them.
    pub fn centre(self, rng: &mut Rng) -> f64 {
        self.place(rng) + self.step * [0.0, 0.0, 0.5, -1.5][rng.usize(..4)]
    }

    pub fn length(self, rng: &mut Rng) -> f64 {
        let most = (self.marks / rng.u32(1..6)).max(2);
        self.step * f64::from(rng.u32(..most)) / f64::from(rng.u8(1..3))
    }
}

/// Scattered, or along a diagonal or an axis. Some have no position, no class or no time.
pub fn input(rng: &mut Rng, ruler: Ruler) -> Input {
    let count = [0, 1, 9, 60, 300, 1500][rng.usize(..6)];
    let classes = [1, 3, 20, 400][rng.usize(..4)];
    let pattern = rng.u8(..8);
    let position = |rng: &mut Rng| match ([ruler.place(rng), ruler.place(rng)], pattern) {
        _ if rng.u8(..60) == 0 => [f64::NAN; 2],
        ([x, _], 0) => [x, x],
        ([x, _], 1) => [x, 2.0 * ruler.offset - x + ruler.step * f64::from(ruler.marks + rng.u32(..2))],
        ([x, _], 2) => [ruler.offset, x],
        (at, _) => at,
    };
    Input {
        xy: (0..count).map(|_| position(rng)).collect(),
        classes: (0..count).map(|_| rng.i64(-1..classes)).collect(),
        labels: (0..classes).map(Value::Integer).collect(),
        times: (0..count).map(|_| if rng.u8(..40) == 0 { f64::NAN } else { ruler.place(rng) }).collect(),
        ..Input::default()
    }
}

pub fn points(input: &Input) -> Points {
    Points::new(input.clone(), Resources { threads: 2, ..Resources::default() }).unwrap()
}

pub fn run(points: &Points, query: &Query, numbers: &[f64]) -> Result<(Batch, Report)> {
    drain(points.search(query.clone(), numbers.into())?)
}

pub fn drain(mut search: Search) -> Result<(Batch, Report)> {
    let mut all = Batch::default();
    loop {
        match search.step()? {
            Step::Batch(Batch { ranges, points, counts, richness }) => {
                all.ranges.extend(ranges);
                all.points.extend(points);
                all.counts.extend(counts);
                all.richness.extend(richness);
            }
            Step::Wait => {}
            Step::Done => return Ok((all, search.report().clone())),
        }
    }
}

/// The counts and the lists of ranges of `width` numbers, by a test of each point's position, time and class.
pub fn brute(
    input: &Input,
    numbers: &[f64],
    width: usize,
    holds: impl Fn(&[f64], [f64; 2], f64, i64) -> bool,
) -> [Batch; 2] {
    let [mut counted, mut listed] = <[Batch; 2]>::default();
    for (range, number) in numbers.chunks(width).zip(0..) {
        let is_inside =
            |&at: &usize| !input.xy[at][0].is_nan() && holds(range, input.xy[at], input.times[at], input.classes[at]);
        let inside: Vec<_> = (0..input.xy.len()).filter(is_inside).collect();
        counted.counts.push(inside.len() as i64);
        counted.richness.push(
            inside.iter().map(|&at| input.classes[at]).filter(|&class| class >= 0).collect::<BTreeSet<_>>().len()
                as i64,
        );
        listed.ranges.extend(inside.iter().map(|_| number));
        listed.points.extend(inside.iter().map(|&at| at as i64));
    }
    [counted, listed]
}

pub fn in_square(centre: &[f64], [x, y]: [f64; 2], radius: f64) -> bool {
    (x - centre[0]).abs() <= radius && (y - centre[1]).abs() <= radius
}

pub fn in_disk(centre: &[f64], [x, y]: [f64; 2], radius: f64) -> bool {
    (x - centre[0]).powi(2) + (y - centre[1]).powi(2) <= radius * radius
}
