//! A raster in memory, the engine's answer for it, and the answer by definition.

use fastrand::Rng;
use quadrat_core::{Resources, Result};
use quadrat_focal::{CellType, Job, Kernel, Nodata, Options, Raster, Rect, Report, Shape, Step, Tuning, Units};

#[derive(Clone)]
pub struct Case {
    pub raster: Raster,
    pub cells: Vec<u8>,
    pub mask: Option<Vec<u8>>,
    /// Each cell's class, as the test means it.
    pub classes: Vec<Option<usize>>,
    pub options: Options,
    pub resources: Resources,
}

pub struct Run {
    pub bands: Vec<Vec<f64>>,
    /// The first band, for richness.
    pub counts: Vec<u32>,
    pub report: Report,
    pub reads: Vec<Rect>,
    pub writes: Vec<Rect>,
    pub details: Vec<String>,
}

/// Classes below `count`: noise, patches, a slope, or rare specks on a plain. Some cells may be void.
pub fn landscape(rng: &mut Rng, width: usize, height: usize, count: usize) -> Vec<Option<usize>> {
    let style = rng.u8(..5);
    let grain = rng.usize(2..24);
    let seed = rng.u64(..);
    let voids = [0.0, 0.0, 0.1, 0.9][rng.usize(..4)];
    let speck = rng.usize(10..300);
    let cell = |at: usize| {
        let (x, y) = (at % width, at / width);
        let class = match style {
            0 => rng.usize(..count),
            1 => Rng::with_seed(seed ^ (x / grain * 1000 + y / grain) as u64).usize(..count),
            2 => ((x + 2 * y) * count / (width + 2 * height) + rng.usize(..3)) % count,
            _ if rng.usize(..speck) == 0 => rng.usize(..count),
            _ => 0,
        };
        (rng.f64() >= voids).then_some(class)
    };
    (0..width * height).map(cell).collect()
}

impl Case {
    /// Stores each class as the value `code` gives it.
    pub fn coded<T: bytemuck::Pod>(
        width: usize,
        cell_type: CellType,
        classes: Vec<Option<usize>>,
        code: impl FnMut(Option<usize>) -> T,
    ) -> Self {
        let values: Vec<T> = classes.iter().copied().map(code).collect();
        Self {
            raster: Raster::new(width, classes.len() / width, cell_type),
            cells: bytemuck::cast_slice(&values).to_vec(),
            mask: None,
            classes,
            options: Options { radius: 0.0.into(), ..Options::default() },
            resources: Resources { threads: 2, ..Resources::default() },
        }
    }

    /// Stores the classes as Int32, with nodata -1.
    pub fn new(width: usize, classes: Vec<Option<usize>>) -> Self {
        let mut case = Self::coded(width, CellType::Int32, classes, |class| class.map_or(-1, |class| class as i32));
        case.raster.nodata = Nodata::Integer(-1);
        case
    }

    pub fn random(rng: &mut Rng, width: usize, height: usize, count: usize, radius: f64) -> Self {
        let shape = if rng.bool() { Shape::Square } else { Shape::Disk };
        let mut case = Self::new(width, landscape(rng, width, height, count)).window(shape, radius);
        case.options.fill_nodata = rng.bool();
        case
    }

    pub fn window(mut self, shape: Shape, radius: f64) -> Self {
        (self.options.shape, self.options.radius) = (shape, radius.into());
        self
    }

    /// The definition, cell by cell.
    pub fn brute_force(&self) -> Vec<u32> {
        let Raster { width, height, .. } = &self.raster;
        let radius = &self.options.radius.0[0];
        let (sx, sy) = match (self.options.units, self.raster.transform) {
            (Units::Map, Some(t)) => (t[1].hypot(t[4]), t[2].hypot(t[5])),
            _ => (1.0, 1.0),
        };
        let inside = |dx: f64, dy: f64| match self.options.shape {
            Shape::Square => dx <= *radius && dy <= *radius,
            Shape::Disk => dx * dx + dy * dy <= radius * radius,
        };
        let columns_within: Vec<_> = (0..*height)
            .map(|dy| (0..*width).take_while(|&dx| inside(dx as f64 * sx, dy as f64 * sy)).count())
            .collect();
        let mut seen_from = vec![usize::MAX; self.classes.iter().flatten().max().map_or(0, |class| class + 1)];
        let count = |at: usize| {
            let x = at % width;
            let y = at / width;
            let mut count = 0;
            for row in 0..*height {
                let within = columns_within[row.abs_diff(y)];
                if within > 0 && (self.options.fill_nodata || self.classes[at].is_some()) {
                    let line = &self.classes[row * width..][(x + 1).saturating_sub(within)..(x + within).min(*width)];
                    for &class in line.iter().flatten() {
                        count += u32::from(std::mem::replace(&mut seen_from[class], at) != at);
                    }
                }
            }
            count
        };
        (0..width * height).map(count).collect()
    }

    pub fn job(&self, tuning: Tuning) -> Result<Job> {
        Job::tuned(self.raster.clone(), self.options.clone(), self.resources.clone(), tuning)
    }

    /// Plays the host, and checks that each cell is written once and that progress only rises.
    pub fn run(&self, tuning: Tuning) -> Result<Run> {
        let mut job = self.job(tuning)?;
        let width = self.raster.width;
        let crop = |bytes: &[u8], size: usize, rect: Rect| -> Vec<u8> {
            rect.rows().flat_map(|y| &bytes[(y * width + rect.x) * size..][..rect.width * size]).copied().collect()
        };
        let output = job.report().output;
        let mut bands = vec![vec![None; self.classes.len()]; output.bands.len()];
        let mut reads = Vec::new();
        let mut writes = Vec::new();
        let mut details = Vec::new();
        let mut progress = 0.0;
        loop {
            let step = job.step()?;
            assert!((progress..=1.0).contains(&job.progress()));
            progress = job.progress();
            match step {
                Step::Read(rect) => {
                    let mask = self.mask.as_ref().map(|mask| crop(mask, 1, rect));
                    job.push(&crop(&self.cells, self.raster.cell_type.bytes(), rect), mask.as_deref())?;
                    reads.push(rect);
                }
                Step::Write(rect) => {
                    let size = output.cell_type.bytes();
                    let mut buffer = vec![0; bands.len() * rect.area() * size];
                    job.pull(&mut buffer)?;
                    for (at, bytes) in buffer.chunks(size).enumerate() {
                        let value = match output.cell_type {
                            CellType::Uint8 => bytes[0].into(),
                            CellType::Uint16 => bytemuck::pod_read_unaligned::<u16>(bytes).into(),
                            CellType::Uint32 => bytemuck::pod_read_unaligned::<u32>(bytes).into(),
                            CellType::Float32 => bytemuck::pod_read_unaligned::<f32>(bytes).into(),
                            _ => bytemuck::pod_read_unaligned::<f64>(bytes),
                        };
                        let band = &mut bands[at / rect.area()];
                        let at = at % rect.area();
                        assert_eq!(
                            band[(rect.y + at / rect.width) * width + rect.x + at % rect.width].replace(value),
                            None
                        );
                    }
                    writes.push(rect);
                }
                Step::Notice(quadrat_core::Notice::Detail(line)) => details.push(line),
                Step::Wait | Step::Notice(_) => {}
                Step::Done => break,
            }
        }
        assert_eq!(progress, 1.0);
        let bands: Vec<Vec<_>> = bands
            .iter()
            .map(|band| band.iter().map(|cell| cell.expect("a cell was never written")).collect())
            .collect();
        let counts = bands[0].iter().map(|&count| count as u32).collect();
        Ok(Run { bands, counts, report: job.report(), reads, writes, details })
    }

    /// Runs one path and compares it with `expected`.
    #[track_caller]
    pub fn check(&self, expected: &[u32], tuning: Tuning) -> Run {
        let label = format!("{:?}\n{:?}\n{:?}\n{tuning:?}", self.raster, self.options, self.resources);
        let run = self.run(tuning).unwrap_or_else(|error| panic!("{error}\n{label}"));
        if let Some(at) = (0..expected.len()).find(|&at| run.counts[at] != expected[at]) {
            let (x, y) = (at % self.raster.width, at / self.raster.width);
            panic!("{} instead of {} at ({x}, {y})\n{label}", run.counts[at], expected[at]);
        }
        let results = || expected.iter().copied().filter(|&count| count > 0 || self.options.fill_nodata);
        assert_eq!((run.report.minimum, run.report.maximum), (results().min(), results().max()), "{label}");
        run
    }

    /// Sends the case down every kernel at every SIMD level, and the automatic choice.
    #[track_caller]
    pub fn check_every_path(&self) -> Run {
        let expected = self.brute_force();
        for kernel in Kernel::ALL {
            for simd in Tuning::simd_levels() {
                self.check(&expected, Tuning { kernel: Some(kernel), simd, ..Tuning::default() });
            }
        }
        self.check(&expected, Tuning::default())
    }
}

/// One generator per seed. `QUADRAT_TEST_ROUNDS=20` runs twenty times as many.
pub fn seeds(count: u64) -> impl Iterator<Item = Rng> {
    let rounds = std::env::var("QUADRAT_TEST_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap());
    (0..count * rounds).map(Rng::with_seed)
}
