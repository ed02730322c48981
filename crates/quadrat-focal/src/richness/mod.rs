//! Exact ways to count the classes in the windows of a patch, and the choice between them.
//!
//! Every kernel reads ids from a [`Source`] and adds to [`Counts`] that start at zero.

mod arcs;
mod census;
mod choice;
pub mod context;
mod envelopes;
pub mod geodesic;
mod intervals;
mod marks;
mod masks;
mod scan;
mod staircases;
mod stamps;
mod transpose;
mod view;

use fearless_simd::Level;
use quadrat_core::Result;

pub use view::{Counts, Source};

use crate::Rect;
use crate::raster::word::Word;
use crate::window::footprint::Window;
use crate::window::padded_rows::{Counted, PaddedRows};
use context::{Context, Kernel, Pass, grow};

/// One thread's working memory, kept from patch to patch.
#[derive(Default)]
pub struct Scratch {
    marks: marks::Marks,
    classes: Vec<u32>,
    /// By id, for a tally, which has no use for the sweeps' tables.
    counts: Vec<u32>,
    masks: masks::Scratch,
    stamps: stamps::Scratch,
    staircases: staircases::Scratch,
    envelopes: envelopes::Scratch,
}

impl Scratch {
    /// The tables indexed by class id: a mark, a census entry and a sweep's four numbers.
    pub const BYTES_PER_CLASS: u64 = 4 + 4 + 16;
    /// An event, or an arc and its sorted copy, in a vector that grows by doubling.
    pub const BYTES_PER_EVENT: usize = 48;

    /// The memory that follows the window and the patch, whatever the cells hold: one line's events
    /// beyond the limit, the arrays along a tile's sides, and a few transposed columns.
    pub fn line_bytes(window: &Window, patch_width: usize, patch_height: usize) -> u64 {
        128 * (window.rx + window.ry + patch_width + patch_height) as u64
    }
}

/// Patches are at least this wide and high, unless the row block is smaller: large enough to amortise
/// the margins of a small window, small enough for a bit plane to stay in the second-level cache.
pub const PATCH: (usize, usize) = (512, 256);

/// The size of the patches that a row block is cut into.
pub fn patch_size(window: &Window) -> (usize, usize) {
    let (width, height) = window.tile();
    (width.max(PATCH.0), height.max(PATCH.1))
}

/// Counts the classes in the window of every cell of a patch, and tells which kernel did it.
pub fn count<I: Word, O: Word>(
    context: &Context,
    source: &Source<'_, I>,
    counts: &mut Counts<'_, O>,
    scratch: &mut Scratch,
) -> Result<Kernel> {
    let window = &*context.window;
    let patch = counts.rect;

    let Scratch { marks, classes, .. } = scratch;
    let kernel = choice::choose(context, patch, source.around(patch, window), |rect, most| {
        census::take(context.simd, source, rect, most, marks, classes);
        classes.len()
    });
    match kernel {
        Kernel::Masks => {
            let stencil = window.disk.as_ref().map(|_| [masks::Stencil::of(window, patch.height)]);
            let shape = (window, stencil.as_ref().map(|only| &only[..]));
            masks::count(
                context,
                PaddedRows { source, wraps: false, counted: Counted::Cells },
                shape,
                classes,
                counts,
                &mut scratch.masks,
            )?;
        }
        Kernel::Stamps => {
            scratch.stamps.prepare(window, classes.len());
            for tile in patch.tiles(stamps::SIDE, stamps::SIDE) {
                context.cancel.check()?;
                stamps::count(context, source, tile, counts, marks, &mut scratch.stamps);
            }
        }
        Kernel::Sweep => {
            let (width, height) = window.tile();
            for tile in patch.tiles(width, height) {
                sweep(context, source, tile, counts, scratch)?;
            }
        }
    }
    Ok(kernel)
}

/// The ids in `rect`, and a table of zeros by id, which must be left so.
pub fn census_with_counts<'a, I: Word>(
    simd: Level,
    source: &Source<'_, I>,
    rect: Rect,
    scratch: &'a mut Scratch,
) -> (&'a [u32], &'a mut [u32]) {
    census::take(simd, source, rect, usize::MAX, &mut scratch.marks, &mut scratch.classes);
    grow(&mut scratch.counts, source.classes + 1, 0);
    (&scratch.classes, &mut scratch.counts)
}

/// Sweeps one tile. Counts add up over disjoint sets of classes, so a tile with more events than
/// memory allows is swept for half of the classes at a time.
fn sweep<I: Word, O: Word>(
    context: &Context,
    source: &Source<'_, I>,
    tile: Rect,
    counts: &mut Counts<'_, O>,
    scratch: &mut Scratch,
) -> Result<()> {
    let mut later = Vec::new();
    let mut next = Some(1..source.classes + 1);
    while let Some(ids) = next {
        let mut scan = scan::Scan { context, marks: &mut scratch.marks, classes: source.classes, ids: ids.clone() };
        let pass = match &context.window.disk {
            None => staircases::count(&context.window, source, tile, counts, &mut scan, &mut scratch.staircases)?,
            Some(disk) => envelopes::add(disk, source, tile, counts, &mut scan, &mut scratch.envelopes)?,
        };
        if pass == Pass::TooManyEvents {
            let middle = ids.start.midpoint(ids.end);
            later.extend([ids.start..middle, middle..ids.end]);
        }
        next = later.pop();
    }
    if context.window.disk.is_some() {
        envelopes::finish(tile, counts);
    }
    Ok(())
}
