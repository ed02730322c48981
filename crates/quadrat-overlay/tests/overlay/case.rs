//! Layers as plain coordinates, and running the engine on them.

use std::path::PathBuf;
use std::sync::Arc;

use quadrat_core::{Resources, Result};
use quadrat_overlay::{Layer, Layers, Operation, Options, Piece, Points, Report, Row, Run, Source, Step, StoredIndex};

pub type Ring = Vec<[f64; 2]>;
/// Polygons of rings, each closed.
pub type Feature = Vec<Vec<Ring>>;

pub fn ring(coordinates: &[f64]) -> Ring {
    coordinates.chunks(2).chain([&coordinates[..2]]).map(|xy| [xy[0], xy[1]]).collect()
}

pub fn rectangle(x0: f64, y0: f64, x1: f64, y1: f64) -> Ring {
    ring(&[x0, y0, x1, y0, x1, y1, x0, y1])
}

pub fn wkb(feature: &Feature) -> Vec<u8> {
    let header = |kind: u32, count: usize| [&[1][..], &kind.to_le_bytes(), &(count as u32).to_le_bytes()].concat();
    let mut bytes = header(6, feature.len());
    for polygon in feature {
        bytes.extend(header(3, polygon.len()));
        for ring in polygon {
            bytes.extend((ring.len() as u32).to_le_bytes());
            bytes.extend(ring.as_flattened().iter().flat_map(|value| value.to_le_bytes()));
        }
    }
    bytes
}

pub fn parse(mut bytes: &[u8]) -> Feature {
    fn count(bytes: &mut &[u8], skip: usize) -> usize {
        u32::from_le_bytes(bytes.split_off(..skip + 4).unwrap()[skip..].try_into().unwrap()) as usize
    }
    let mut feature = Feature::new();
    for _ in 0..count(&mut bytes, 5) {
        let mut polygon = Vec::new();
        for _ in 0..count(&mut bytes, 5) {
            let length = 16 * count(&mut bytes, 0);
            let values = bytes.split_off(..length).unwrap().as_chunks::<8>().0;
            polygon.push(values.chunks(2).map(|xy| [f64::from_le_bytes(xy[0]), f64::from_le_bytes(xy[1])]).collect());
        }
        feature.push(polygon);
    }
    feature
}

/// Whether any polygon holds the point by the even-odd rule.
pub fn contains(feature: &Feature, [x, y]: [f64; 2]) -> bool {
    let crosses = |ends: &&[[f64; 2]]| {
        let [x0, y0] = ends[0];
        let [x1, y1] = ends[1];
        (y0 <= y) != (y1 <= y) && (x1 - x0) * (y - y0) / (y1 - y0) < x - x0
    };
    feature.iter().any(|rings| rings.iter().flat_map(|ring| ring.windows(2)).filter(crosses).count() % 2 == 1)
}

/// A layer's index in a folder of its own.
#[derive(Clone, Debug)]
pub struct Stored {
    pub path: PathBuf,
    _folder: Arc<tempfile::TempDir>,
}

impl Stored {
    /// With the options and the host of `like`.
    pub fn of(layer: &[Feature], like: &Case) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("layer.qdx");
        let case = Case {
            a: layer.to_vec(),
            options: like.options.clone(),
            resources: like.resources.clone(),
            ..Case::default()
        };
        finish(case.layers().unwrap().store(path.clone(), Source::default()).unwrap()).unwrap();
        Self { path, _folder: Arc::new(folder) }
    }

    pub fn open(&self) -> Result<StoredIndex> {
        StoredIndex::open(&self.path)
    }
}

/// The id that a feature is pushed with.
pub fn id(number: u32) -> i64 {
    10 * i64::from(number)
}

#[derive(Clone, Debug, Default)]
pub struct Case {
    pub a: Vec<Feature>,
    pub b: Vec<Feature>,
    pub options: Options,
    pub resources: Resources,
    pub indexes: [Option<Stored>; 2],
}

pub fn finish<T: Send + 'static>(mut run: Run<T>) -> Result<(Vec<T>, Report)> {
    let mut results = Vec::new();
    let mut progress = 0.0;
    loop {
        match run.step()? {
            Step::Batch(batch) => results.extend(batch),
            Step::Wait => {}
            Step::Done(report) => return Ok((results, *report)),
        }
        let before = std::mem::replace(&mut progress, run.progress());
        assert!((before - 1e-9..=1.0 + 1e-9).contains(&progress));
    }
}

impl Case {
    /// One ring per feature.
    pub fn of_rings(a: &[Ring], b: &[Ring]) -> Self {
        let [a, b] = [a, b].map(|rings| rings.iter().map(|ring| vec![vec![ring.clone()]]).collect());
        Self { a, b, ..Self::default() }
    }

    pub fn layers(&self) -> Result<Layers> {
        let mut layers = Layers::new(self.options.clone(), self.resources.clone())?;
        for (layer, features) in [(Layer::A, &self.a), (Layer::B, &self.b)] {
            if let Some(stored) = &self.indexes[layer as usize] {
                layers.use_index(layer, stored.open()?, true)?;
            }
            (0..)
                .zip(features)
                .try_for_each(|(number, feature)| layers.push(layer, id(number), Some(&wkb(feature))))?;
        }
        Ok(layers)
    }

    pub fn overlay(&self, operation: Operation) -> Result<(Vec<Piece>, Report)> {
        finish(self.layers()?.overlay(operation)?)
    }

    /// With each feature in a class of its own.
    pub fn tabulate(&self) -> Result<(Vec<Row>, Report)> {
        finish(self.layers()?.tabulate([None, None])?)
    }

    pub fn locate(&self, positions: &[[f64; 2]]) -> Result<(Vec<Option<u32>>, Report)> {
        let mut points = Points::new(&self.resources)?;
        positions.iter().try_for_each(|&at| points.push_position(at))?;
        finish(self.layers()?.locate(points)?)
    }
}

/// One generator per seed. `QUADRAT_TEST_ROUNDS=20` runs twenty times as many.
pub fn seeds(count: u64) -> impl Iterator<Item = fastrand::Rng> {
    let rounds = std::env::var("QUADRAT_TEST_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap());
    (0..count * rounds).map(fastrand::Rng::with_seed)
}
