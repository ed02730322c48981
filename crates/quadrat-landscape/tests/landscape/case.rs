//! A raster in memory, and the engine's answers for it.

use fastrand::Rng;
use quadrat_core::{Job, Resources, Result, Step, Value};
use quadrat_focal::{CellType, Nodata, Raster, Rect};
use quadrat_landscape::{Inputs, Level, Numbering, Options, Sizes};
use serde_json::{Value as Json, json};

pub const NODATA: i16 = -9;

#[derive(Clone)]
pub struct Case {
    pub raster: Raster,
    pub cells: Vec<i16>,
    pub options: Options,
    pub resources: Resources,
    /// The ring of each zone, and the position of each site, on the map.
    pub zones: Vec<Vec<[f64; 2]>>,
    pub zone_names: Option<Vec<i64>>,
    pub sites: Vec<[f64; 2]>,
    /// The most rows in a strip, and the most cells in a task.
    pub cutting: Option<[usize; 2]>,
}

/// Null is NaN.
#[derive(Debug, Default)]
pub struct Table {
    pub fields: Vec<String>,
    pub rows: Vec<Vec<f64>>,
}

impl Table {
    pub fn column(&self, name: &str) -> Vec<f64> {
        let at = self.fields.iter().position(|field| field == name).unwrap();
        self.rows.iter().map(|row| row[at]).collect()
    }

    pub fn bits(&self) -> Vec<u64> {
        self.rows.concat().into_iter().map(f64::to_bits).collect()
    }
}

pub struct Run {
    pub tables: Vec<Table>,
    pub report: Json,
    pub reads: Vec<Rect>,
}

pub fn seeds(count: u64) -> impl Iterator<Item = Rng> {
    (0..count).map(Rng::with_seed)
}

/// Noise, blobs, a spiral, a checkerboard, a comb, one class or none. Some cells may be nodata.
pub fn pattern(rng: &mut Rng, width: usize, height: usize) -> Vec<i16> {
    let style = rng.u8(..12);
    let classes = [2, 2, 3, 6, 200][rng.usize(..5)];
    let grain = rng.usize(2..9);
    let seed = rng.u64(..);
    let voids = [0.0, 0.0, 0.03, 0.4][rng.usize(..4)];
    let cell = |at: usize| {
        let [x, y] = [at % width, at / width];
        let class = match style {
            0..=2 => rng.i16(0..classes),
            3..=6 if rng.u8(..16) == 0 => rng.i16(0..classes),
            3..=6 => Rng::with_seed(seed ^ ((x + y / 3) / grain * 1000 + y / grain) as u64).i16(0..classes),
            7 => {
                let ring = x.min(y).min(width - 1 - x).min(height - 1 - y);
                ((ring + usize::from(x == ring && y == ring + 1)) % 2) as i16
            }
            8 => ((x + y) % 2) as i16,
            9 => i16::from(x % 2 == 0 || y == height - 1),
            10 => i16::from(rng.u8(..100) == 0),
            _ => [NODATA, 5][grain % 2] + 3,
        };
        if rng.f64() < voids { NODATA } else { class - 3 }
    };
    (0..width * height).map(cell).collect()
}

fn polygon(ring: &[[f64; 2]]) -> Vec<u8> {
    let header = [3, 1, ring.len() as u32 + 1].map(u32::to_le_bytes).concat();
    let points = ring.iter().chain(&ring[..1]).flatten().flat_map(|value| value.to_le_bytes());
    [1].into_iter().chain(header).chain(points).collect()
}

impl Case {
    /// Every metric at every level, on cells of 10 m.
    pub fn new(width: usize, cells: Vec<i16>) -> Self {
        let mut raster = Raster::new(width, cells.len() / width, CellType::Int16);
        raster.nodata = Nodata::Integer(NODATA.into());
        raster.transform = Some([0.0, 10.0, 0.0, 0.0, 0.0, -10.0]);
        raster.metres_per_unit = Some(1.0);
        let levels = vec![Level::Patch, Level::Class, Level::Landscape];
        Self {
            raster,
            cells,
            options: Options { levels, metrics: vec!["all".into()], ..Options::default() },
            resources: Resources { threads: 2, ..Resources::default() },
            zones: Vec::new(),
            zone_names: None,
            sites: Vec::new(),
            cutting: None,
        }
    }

    /// From a column and a row to the map.
    pub fn place(&self, column: f64, row: f64) -> [f64; 2] {
        let [x, xx, xy, y, yx, yy] = self.raster.transform.unwrap();
        [x + column * xx + row * xy, y + column * yx + row * yy]
    }

    fn cut(&self, sizes: &mut Sizes) {
        if let Some([strip_rows, task_cells]) = self.cutting {
            sizes.strip_rows = strip_rows;
            sizes.task_cells = task_cells;
            sizes.gap = 1;
        }
    }

    fn crop(&self, rect: Rect) -> Vec<u8> {
        let rows = rect.rows().map(|y| &self.cells[y * self.raster.width..][rect.columns()]);
        rows.flat_map(bytemuck::cast_slice).copied().collect()
    }

    pub fn run(&self) -> Result<Run> {
        self.run_as(None)
    }

    /// Plays the host, and checks that progress only rises.
    fn run_as(&self, spread: Option<Json>) -> Result<Run> {
        let mut inputs =
            Inputs::new(self.raster.clone(), self.options.clone(), Default::default(), self.resources.clone())?;
        self.cut(&mut inputs.sizes);
        if spread.as_ref().is_none_or(|role| role.get("chunk").is_none()) {
            (1..).zip(&self.zones).try_for_each(|(id, ring)| inputs.push(id, Some(&polygon(ring))))?;
            self.zone_names.iter().for_each(|names| inputs.push_names(names.iter().copied().map(Value::Integer)));
            self.sites.iter().try_for_each(|&site| inputs.sites.push_position(site))?;
        }
        inputs.spread = spread.map(|role| serde_json::from_value(role).unwrap());
        let mut job = inputs.start()?;
        let mut reads = Vec::new();
        let mut rows = Vec::new();
        let mut progress = 0.0;
        loop {
            match job.step()? {
                Step::Read(rect) => {
                    job.push(&self.crop(rect), None)?;
                    reads.push(rect);
                }
                Step::Write(own) => rows.extend(own.records),
                Step::Done => break,
                _ => {}
            }
            assert!((progress..=1.0).contains(&job.progress()));
            progress = job.progress();
        }
        let report = job.report()?;
        let mut rows = rows.into_iter().map(|row| row.iter().map(|value| value.number().unwrap()).collect());
        let table = |own: &Json| Table {
            fields: own["fields"]
                .as_array()
                .unwrap()
                .iter()
                .map(|field| field["name"].as_str().unwrap().into())
                .collect(),
            rows: (0..own["count"].as_u64().unwrap()).map(|_| rows.next().unwrap()).collect(),
        };
        let tables = report["tables"].as_array().into_iter().flatten().map(table).collect();
        assert!(rows.next().is_none());
        Ok(Run { tables, report, reads })
    }

    /// The same in the rounds of several machines, with chunks of this height and width.
    pub fn run_spread(&self, [height, width]: [usize; 2]) -> Result<Run> {
        let sizes =
            |side: usize, size: usize| Vec::from_iter((0..side).step_by(size).map(|start| size.min(side - start)));
        let chunks = json!([[sizes(self.raster.height, height), sizes(self.raster.width, width)], null]);
        let mut found = Vec::new();
        loop {
            let run = self.run_as(Some(json!({"whole": {"chunks": chunks, "found": found}})))?;
            assert!(run.reads.is_empty());
            let Some(dealt) = run.report["chunks"].as_array() else { return Ok(run) };
            let measure = |chunk: &Json| Ok(self.run_as(Some(json!({"chunk": chunk})))?.report["found"].take());
            found.push(dealt.iter().rev().map(measure).collect::<Result<Vec<_>>>()?);
        }
    }

    /// The raster of patch numbers.
    pub fn numbers(&self) -> Result<Vec<u32>> {
        let Options { neighbours, classes, .. } = self.options.clone();
        let mut job = Numbering::new(self.raster.clone(), neighbours, classes, self.resources.clone())?;
        self.cut(job.sizes());
        let mut numbers = Vec::new();
        loop {
            match job.step()? {
                Step::Read(rect) => job.push(&self.crop(rect), None)?,
                Step::Write(rect) => {
                    let start = rect.y * rect.width;
                    assert_eq!(start, numbers.len());
                    numbers.resize(start + rect.area(), u32::MAX);
                    job.pull(bytemuck::cast_slice_mut(&mut numbers[start..]))?;
                }
                Step::Done => return Ok(numbers),
                _ => {}
            }
        }
    }
}
