//! Memory stays within the budget on the worst rasters. The allocator counts for the whole process, so this test has one.

use peak_alloc::PeakAlloc;
use quadrat_core::{Job, MEGABYTE, Resources, Step};
use quadrat_focal::{CellType, Raster, Rect};
use quadrat_landscape::{Inputs, Level, Numbering, Options};

#[global_allocator]
static ALLOCATOR: PeakAlloc = PeakAlloc;

const SIDE: usize = 1500;
const BUDGET: i64 = 32;

/// With four neighbours, each cell of a checkerboard is a patch.
fn checkerboard(rect: Rect) -> Vec<u8> {
    rect.rows().flat_map(|y| rect.columns().map(move |x| ((x + y) % 2) as u8)).collect()
}

#[test]
fn millions_of_patches_in_a_small_budget() {
    let raster = Raster::new(SIDE, SIDE, CellType::Uint8);
    let resources = Resources { threads: 3, memory: BUDGET, ..Resources::default() };
    for (level, expected) in [(Level::Class, 2), (Level::Patch, SIDE * SIDE)] {
        let options = Options { levels: vec![level], neighbours: Some(4), ..Options::default() };
        let mut job =
            Inputs::new(raster.clone(), options, Default::default(), resources.clone()).unwrap().start().unwrap();
        let mut rows = 0;
        loop {
            match job.step().unwrap() {
                Step::Read(rect) => job.push(&checkerboard(rect), None).unwrap(),
                Step::Write(own) => rows += own.records.len(),
                Step::Done => break,
                _ => {}
            }
        }
        assert_eq!(rows, expected);
    }
    let mut job = Numbering::new(raster, Some(4), Default::default(), resources).unwrap();
    loop {
        match job.step().unwrap() {
            Step::Read(rect) => job.push(&checkerboard(rect), None).unwrap(),
            Step::Write(rect) => {
                let mut numbers = vec![0u32; rect.area()];
                job.pull(bytemuck::cast_slice_mut(&mut numbers)).unwrap();
                assert!(numbers.into_iter().eq((rect.y * SIDE + 1..).map(|number| number as u32).take(rect.area())));
            }
            Step::Done => break,
            _ => {}
        }
    }
    assert!(ALLOCATOR.peak_usage() as u64 <= BUDGET as u64 * MEGABYTE, "{} MB", ALLOCATOR.peak_usage_as_mb());
}
