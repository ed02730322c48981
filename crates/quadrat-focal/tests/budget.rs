//! The engine allocates no more than its budget. This is a binary of its own, with one test,
//! because the allocator counts for the whole process.

use quadrat_core::{MEGABYTE, Resources};
use quadrat_focal::{CellType, Job, List, Options, Raster, Shape, Step, Tuning, Units, host_cache_bytes};

#[global_allocator]
static HEAP: peak_alloc::PeakAlloc = peak_alloc::PeakAlloc;

#[test]
fn the_heap_stays_within_the_budget() {
    let cases =
        [(12, 3.0, 1), (12, 300.0, 4), (900, 20.0, 2), (900, 150.0, 6), (u32::MAX, 2.0, 4), (u32::MAX, 40.0, 16)];
    for (classes, radius, memory) in cases {
        for (shape, metrics, units) in [
            (Shape::Square, "", Units::Cells),
            (Shape::Disk, "", Units::Cells),
            (Shape::Disk, "", Units::Metres),
            (Shape::Square, "shannon,majority", Units::Cells),
            (Shape::Disk, "simpson", Units::Cells),
        ] {
            // Counting the cells of many classes in wide windows takes long.
            let (radius, memory) = if metrics.is_empty() && units == Units::Cells {
                (radius, memory)
            } else {
                (f64::min(radius, if classes > 12 { 5.0 } else { 60.0 }), 2 * memory)
            };
            let before = HEAP.current_usage();
            HEAP.reset_peak_usage();
            let options = Options {
                radius: List(vec![radius]),
                shape,
                units,
                metrics: metrics.parse().unwrap(),
                ..Options::default()
            };
            let resources = Resources { threads: 3, memory, ..Resources::default() };
            let mut raster = Raster::new(1500, 700, CellType::Uint32);
            // Its cells are about a metre each way.
            (raster.geographic, raster.transform) = (true, Some([0.0, 1e-5, 0.0, 30.0, 0.0, -1e-5]));
            let mut job = Job::tuned(raster, options, resources, Tuning::default()).unwrap();
            loop {
                match job.step().unwrap() {
                    Step::Read(rect) => {
                        let mut cells = Vec::with_capacity(rect.area());
                        for y in rect.rows() {
                            cells.extend(
                                rect.columns().map(|x| fastrand::Rng::with_seed((y << 16 | x) as u64).u32(..classes)),
                            );
                        }
                        job.push(bytemuck::cast_slice(&cells), None).unwrap();
                    }
                    Step::Write(rect) => {
                        let output = job.report().output;
                        job.pull(&mut vec![0; rect.area() * output.bands.len() * output.cell_type.bytes()]).unwrap();
                    }
                    Step::Wait | Step::Notice(_) => {}
                    Step::Done => break,
                }
            }
            let budget = memory as u64 * MEGABYTE;
            let used = (HEAP.peak_usage() - before) as u64;
            let allowed = budget - host_cache_bytes(budget);
            assert!(used <= allowed, "{used} of {allowed} bytes: {classes} classes, {shape:?} {radius} {metrics}");
        }
    }
}
