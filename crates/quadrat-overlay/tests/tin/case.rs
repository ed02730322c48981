//! Surfaces as plain coordinates, the engine's jobs on them, and brute force.

use std::path::{Path, PathBuf};

use fastrand::Rng;
use quadrat_core::{Resources, Result};
use quadrat_overlay::tin::{Change, Inputs, Task};
use quadrat_overlay::{Layer, Step};
use serde_json::Value;

pub type Xy = [f64; 2];
pub type Xyz = [f64; 3];
pub type Corners = [Xyz; 3];
pub const VOLUME: Task = Task::Volume { has_zones: false, ellipsoid: None };
pub const NONE: f64 = f64::NAN;

#[derive(Clone)]
pub enum Given {
    Points(Vec<Xyz>),
    Triangles(Vec<Corners>),
    File(PathBuf),
}

/// One generator per seed. `QUADRAT_TEST_ROUNDS=20` runs twenty times as many.
pub fn seeds(count: u64) -> impl Iterator<Item = Rng> {
    (0..count * std::env::var("QUADRAT_TEST_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap())).map(Rng::with_seed)
}

pub fn inputs(task: Task, surfaces: &[&Given], resources: Resources) -> Result<Inputs> {
    let mut inputs = Inputs::new(task, Default::default(), resources)?;
    for (layer, given) in [Layer::A, Layer::B].into_iter().zip(surfaces) {
        let surface = inputs.surface(layer)?;
        match given {
            Given::Points(points) => (0..).zip(points).try_for_each(|(id, &point)| surface.push_point(id, point))?,
            Given::Triangles(all) => (0..).zip(all).try_for_each(|(id, &one)| surface.push_triangle(id, one))?,
            Given::File(path) => surface.use_file(path)?,
        }
    }
    Ok(inputs)
}

pub fn finish(inputs: Inputs) -> Result<(Vec<f64>, Value)> {
    let mut run = inputs.start()?;
    let mut numbers = Vec::new();
    loop {
        match run.step()? {
            Step::Batch(batch) => numbers.extend(batch),
            Step::Wait => {}
            Step::Done(report) => return Ok((numbers, *report)),
        }
    }
}

pub fn sums(report: &Value) -> [f64; 3] {
    ["cut", "fill", "area"].map(|key| report[key].as_f64().unwrap())
}

pub fn volume(a: &Given, b: &Given) -> Result<[f64; 3]> {
    Ok(sums(&finish(inputs(VOLUME, &[a, b], Resources::default())?)?.1))
}

impl Given {
    /// Its triangles, sorted, and its counts.
    pub fn export(&self) -> Result<(Vec<Corners>, Value)> {
        let (numbers, report) = finish(inputs(Task::Export, &[self], Resources::default())?)?;
        let mut triangles = numbers.as_chunks::<3>().0.as_chunks::<3>().0.to_vec();
        triangles.sort_by(|a, b| a.partial_cmp(b).unwrap());
        Ok((triangles, report))
    }

    pub fn triangles(&self) -> Vec<Corners> {
        self.export().unwrap().0
    }

    pub fn sample(&self, positions: &[Xy]) -> Result<Vec<f64>> {
        let mut inputs = inputs(Task::Sample, &[self], Resources::default())?;
        positions.iter().try_for_each(|&at| inputs.points()?.push_position(at))?;
        Ok(finish(inputs)?.0)
    }

    pub fn store(&self, path: &Path) -> Result<Self> {
        let task = Task::Build { path: path.into(), crs: Some("a CRS".into()) };
        finish(inputs(task, &[self], Resources::default())?).map(|_| Self::File(path.into()))
    }
}

pub fn edit(path: &Path, changes: &[(&str, [f64; 5])], resources: Resources) -> Result<Value> {
    let mut inputs = inputs(Task::Edit { path: path.into(), tolerance: 0.0 }, &[], resources)?;
    for (id, &(action, numbers)) in (1..).zip(changes) {
        inputs.push_change(Change::new(id, Some(action), numbers)?)?;
    }
    Ok(finish(inputs)?.1)
}

/// Points over a square of side 100 at `origin`: even, on a grid, in clusters, along two lines or around a circle.
pub fn points(rng: &mut Rng, count: usize, origin: Xy) -> Vec<Xyz> {
    let kind = rng.u8(..6);
    let mut points: Vec<_> = (0..count)
        .map(|number| {
            let u = rng.f64();
            let v = rng.f64();
            let [x, y] = match kind {
                0 => [(u * 32.0).floor() * 3.125, (v * 32.0).floor() * 3.125],
                1 => [50.0 + 50.0 * (2.0 * u - 1.0).powi(7), 50.0 + 50.0 * (2.0 * v - 1.0).powi(7)],
                2 => [100.0 * u, 100.0 * (number % 2) as f64],
                3 if number > 0 => [50.0 + 50.0 * (7.0 * u).cos(), 50.0 + 50.0 * (7.0 * u).sin()],
                _ => [100.0 * u, 100.0 * v],
            };
            [origin[0] + x, origin[1] + y, 10.0 * rng.f64()]
        })
        .collect();
    points.sort_by(|a, b| a.partial_cmp(b).unwrap());
    points.dedup_by_key(|point| [point[0], point[1]]);
    rng.shuffle(&mut points);
    points
}

pub fn origin(rng: &mut Rng) -> Xy {
    rng.choice([[0.0, 0.0], [-50.0, -37.0], [500_000.0, 4_900_000.0], [-1020.0, 2040.0]]).unwrap()
}

pub fn cross(a: Xyz, b: Xyz, [x, y]: Xy) -> f64 {
    (b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0])
}

/// By barycentric weights, which may be negative.
pub fn weights([a, b, c]: Corners, at: Xy) -> Xyz {
    let weights = [cross(b, c, at), cross(c, a, at), cross(a, b, at)];
    weights.map(|weight| weight / weights.iter().sum::<f64>())
}

pub fn height(corners: Corners, at: Xy) -> f64 {
    weights(corners, at).iter().zip(corners).map(|(weight, corner)| weight * corner[2]).sum()
}

fn clip(polygon: Vec<Xy>, depth: impl Fn(Xy) -> f64) -> Vec<Xy> {
    let mut kept = Vec::new();
    for (&p, &q) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        let before = depth(p);
        let after = depth(q);
        kept.extend((before >= 0.0).then_some(p));
        kept.extend(
            (before * after < 0.0).then(|| [0, 1].map(|at| p[at] + before / (before - after) * (q[at] - p[at]))),
        );
    }
    kept
}

/// By the area and the centroid.
fn integral(polygon: &[Xy], value: impl Fn(Xy) -> f64) -> f64 {
    let term = |pair: &[Xy]| {
        let [x, y] = polygon[0];
        let p = pair[0];
        let q = pair[1];
        let area = cross([x, y, 0.0], [p[0], p[1], 0.0], q) / 2.0;
        if area > 1e-12 { area * value([(x + p[0] + q[0]) / 3.0, (y + p[1] + q[1]) / 3.0]) } else { 0.0 }
    };
    polygon.windows(2).map(term).sum()
}

/// Every pair of triangles, within a convex and anticlockwise `window` if there is one.
pub fn brute_force(a: &[Corners], b: &[Corners], window: &[Xy], origin: Xy) -> [f64; 3] {
    let local = |all: &[Corners]| -> Vec<_> {
        let moved = all.iter().map(|corners| corners.map(|[x, y, z]| [x - origin[0], y - origin[1], z]));
        let span = |corners: Corners, axis: usize| {
            corners.iter().fold([f64::MAX, f64::MIN], |[low, high], at| [low.min(at[axis]), high.max(at[axis])])
        };
        moved.map(|corners| (corners, [span(corners, 0), span(corners, 1)])).collect()
    };
    let mut sums = [0.0; 3];
    let b = local(b);
    let window: Vec<_> = window.iter().map(|[x, y]| [x - origin[0], y - origin[1], 0.0]).collect();
    for (one, own) in local(a) {
        for &(other, _) in
            b.iter().filter(|(_, its)| (0..2).all(|at| own[at][0] < its[at][1] && its[at][0] < own[at][1]))
        {
            let mut shared = Vec::from(one.map(|[x, y, _]| [x, y]));
            for ring in [&other[..], &window] {
                for (&p, &q) in ring.iter().zip(ring.iter().cycle().skip(1)) {
                    shared = clip(shared, |at| cross(p, q, at));
                }
            }
            let rise = |at: Xy| height(other, at) - height(one, at);
            sums[0] -= integral(&clip(shared.clone(), |at| -rise(at)), rise);
            sums[1] += integral(&clip(shared.clone(), rise), rise);
            sums[2] += integral(&shared, |_| 1.0);
        }
    }
    sums
}

#[track_caller]
pub fn assert_near(found: [f64; 3], expected: [f64; 3], slack: f64) {
    assert!(
        found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() <= slack),
        "{found:?} {expected:?}"
    );
}

#[track_caller]
pub fn assert_refused<T>(outcome: Result<T>, words: &[&str]) {
    let text = outcome.err().expect("a refusal").to_string();
    assert!(words.iter().all(|word| text.contains(word)), "{text}");
}
