//! Times each kernel, and the automatic choice, on one thread and without file I/O.
//!
//! `cargo bench --bench kernels -- CELLS WIDTH RADIUS...` reads a raw Int16 raster and prints lines of the shape,
//! the radius, and nanoseconds per cell for the masks, the stamps, the sweep and the choice. Turning values into ids
//! is included. `--chosen` times the choice alone.

use std::time::Instant;

use quadrat_core::Resources;
use quadrat_focal::{CellType, Job, Kernel, List, Options, Raster, Shape, Step, Tuning};

const RUNS: usize = 3;
/// A kernel that takes longer than this per cell is timed once, and not at larger radii unless it is the sweep.
const SLOW: f64 = 100.0;

fn nanoseconds_per_cell(cells: &[u8], width: usize, options: &Options, kernel: Option<Kernel>) -> f64 {
    let raster = Raster::new(width, cells.len() / 2 / width, CellType::Int16);
    let resources = Resources { threads: 1, memory: 4096, ..Resources::default() };
    let tuning = Tuning { kernel, ..Tuning::default() };
    let mut job = Job::tuned(raster, options.clone(), resources, tuning).unwrap();
    let count_bytes = job.report().output.cell_type.bytes();
    let start = Instant::now();
    let mut buffer = Vec::new();
    loop {
        match job.step().unwrap() {
            Step::Read(rect) => job.push(&cells[2 * rect.y * width..][..2 * rect.area()], None).unwrap(),
            Step::Write(rect) => {
                buffer.resize(rect.area() * count_bytes, 0);
                job.pull(&mut buffer).unwrap();
            }
            Step::Wait | Step::Notice(_) => {}
            Step::Done => break,
        }
    }
    start.elapsed().as_secs_f64() * 1e9 / (cells.len() / 2) as f64
}

fn main() {
    let (flags, arguments): (Vec<_>, Vec<_>) = std::env::args().skip(1).partition(|word| word.starts_with("--"));
    let forced = if flags.iter().any(|flag| flag == "--chosen") { &[][..] } else { &Kernel::ALL };
    let [path, width, radii @ ..] = &arguments[..] else {
        return println!("usage: cargo bench --bench kernels -- CELLS WIDTH RADIUS...");
    };
    let cells = std::fs::read(path).unwrap();
    let width = width.parse().unwrap();
    for shape in [Shape::Square, Shape::Disk] {
        let mut given_up = Vec::new();
        for radius in radii.iter().map(|radius| radius.parse().unwrap()) {
            let options = Options { radius: List(vec![radius]), shape, ..Options::default() };
            let time = |kernel| {
                let bitwise = matches!(kernel, Some(Kernel::Masks | Kernel::Stamps));
                if given_up.contains(&kernel) || (bitwise && radius > 200.0) {
                    return "nan".into();
                }
                let run = || nanoseconds_per_cell(&cells, width, &options, kernel);
                let best = (1..RUNS).fold(run(), |best, _| if best > SLOW { best } else { best.min(run()) });
                given_up.extend((bitwise && best > SLOW).then_some(kernel));
                format!("{best:.1}")
            };
            let times: Vec<String> = forced.iter().copied().map(Some).chain([None]).map(time).collect();
            println!("{}\t{radius}\t{}", format!("{shape:?}").to_lowercase(), times.join("\t"));
        }
    }
}
