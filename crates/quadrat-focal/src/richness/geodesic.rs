//! Richness in metres on longitude and latitude, where each row has its own window.

use std::ops::Range;

use quadrat_core::Result;

use super::context::{Context, Kernel};
use super::intervals::{self, Taper};
use super::masks::{self, Stencil};
use super::{Counts, PATCH, Scratch, Source, census, choice};
use crate::Rect;
use crate::raster::rect::split;
use crate::raster::word::Word;
use crate::window::footprint::Window;
use crate::window::padded_rows::{Footprint, PaddedRows};
use crate::window::reach::Reach;

/// A footprint's line, and the copies of it that the kernels make.
const BYTES_PER_LINE: usize = 24;
/// Bands of fewer rows would spend most of their time on their margins.
const LEAST_ROWS: usize = 16;
const MANY_CLASSES: usize = 64;

/// Counts the classes in the window of every cell of a patch, and tells which kernel did the last of it.
///
/// Gives none, and leaves the counts meaningless, if that would cost more than `rival` nanoseconds per cell.
pub fn count<I: Word, O: Word>(
    context: &Context,
    (padded, reach): (PaddedRows<'_, I>, &Reach),
    rival: f64,
    counts: &mut Counts<'_, O>,
    scratch: &mut Scratch,
) -> Result<Option<Kernel>> {
    let patch = counts.rect;
    let lines = padded.source.around(patch, &reach.window).rows();
    let most_rows = context.kernel_bytes / 2 / (BYTES_PER_LINE * lines.len().min(2 * reach.window.ry + 1));
    if most_rows < LEAST_ROWS {
        return Ok(None);
    }
    let mut windows = reach.footprints(lines);
    let mut footprints = Vec::new();
    let mut kernel = None;
    // Many classes are mostly steps of a measurement, of which a lower band meets fewer.
    let height = if padded.source.classes > MANY_CLASSES { (4 * reach.window.ry).max(2 * LEAST_ROWS) } else { PATCH.1 };
    for rows in split(patch.rows(), height.min(most_rows).min(PATCH.1)) {
        footprints.resize(rows.len(), Footprint::default());
        for (y, footprint) in rows.clone().zip(&mut footprints) {
            context.cancel.check()?;
            windows.fill(y, footprint);
        }
        let band = Band::of(rows, &footprints);
        for columns in split(patch.columns(), PATCH.0.max(16 * band.bounds.rx)) {
            let mut tile = counts.part(Rect::new(columns, band.rows.clone()));
            kernel = band.count(context, padded, rival, &mut tile, scratch)?;
            if kernel.is_none() {
                return Ok(None);
            }
        }
    }
    Ok(kernel)
}

/// Some rows of a patch, with their windows as each kernel takes them.
struct Band {
    rows: Range<usize>,
    /// A rectangle around the window of each.
    bounds: Window,
    /// The lines in which every window is at least half as wide as that.
    core: Range<usize>,
    stencils: Vec<Stencil>,
    tapers: Option<Vec<Taper>>,
}

impl Band {
    fn of(rows: Range<usize>, footprints: &[Footprint]) -> Self {
        let height = |(y, footprint): (usize, &Footprint)| (y - footprint.top).max(footprint.rows().end - 1 - y);
        let ry = rows.clone().zip(footprints).map(height).max().unwrap_or(0);
        let rx = footprints.iter().flat_map(|footprint| &footprint.halves).copied().max().unwrap_or(0);
        let core = footprints.iter().fold(0..usize::MAX, |core, footprint| {
            let mut wide =
                footprint.lines().skip_while(|&(_, half)| half < rx / 2).take_while(|&(_, half)| half >= rx / 2);
            let Some((first, _)) = wide.next() else { return 0..0 };
            core.start.max(first)..core.end.min(first + 1 + wide.count())
        });
        let mut stencils: Vec<Stencil> = Vec::new();
        for (row, Footprint { top, halves }) in footprints.iter().enumerate() {
            let top = top + ry - (rows.start + row);
            match stencils.last_mut().filter(|last| last.lines.top == top && last.lines.halves == *halves) {
                Some(last) => last.rows.end += 1,
                None => stencils.push(Stencil { rows: row..row + 1, lines: Footprint { top, halves: halves.clone() } }),
            }
        }
        Self { rows, bounds: Window { rx, ry, disk: None }, core, stencils, tapers: Taper::of_each(footprints) }
    }

    fn count<I: Word, O: Word>(
        &self,
        context: &Context,
        padded: PaddedRows<'_, I>,
        rival: f64,
        counts: &mut Counts<'_, O>,
        scratch: &mut Scratch,
    ) -> Result<Option<Kernel>> {
        let (source, tile) = (padded.source, counts.rect);
        let mut around = source.around(tile, &self.bounds);
        if padded.wraps && around.width < tile.width + 2 * self.bounds.rx {
            around = Rect::new(source.rect.columns(), around.rows());
        }
        let everywhere = self.everywhere(context, source, tile, scratch);
        let Scratch { marks, classes, .. } = scratch;
        census::take(context.simd, source, around, usize::MAX, marks, classes);
        classes.retain(|id| everywhere.binary_search(id).is_err());
        let [by_masks, by_intervals] = choice::geodesic_costs(context, &self.bounds, tile, classes.len());
        let prefers_masks = context.forced.map_or(by_masks < by_intervals, |kernel| kernel == Kernel::Masks);
        let kernel = match self.tapers.as_ref().filter(|_| !prefers_masks) {
            Some(tapers) if by_intervals <= rival => {
                intervals::count(context, padded, (tapers, around.rows()), classes, counts)?;
                Kernel::Sweep
            }
            None if by_masks <= rival => {
                masks::count(
                    context,
                    padded,
                    (&self.bounds, Some(&self.stencils)),
                    classes,
                    counts,
                    &mut scratch.masks,
                )?;
                Kernel::Masks
            }
            _ => return Ok(None),
        };
        for row in counts.rows.iter_mut().filter(|_| !everywhere.is_empty()) {
            row.iter_mut().for_each(|count| count.add(everywhere.len() as i32));
        }
        Ok(Some(kernel))
    }

    /// Some classes that every window of a tile holds, in order. Each stretch of the core lies in the window of every
    /// cell in its columns.
    fn everywhere<I: Word>(
        &self,
        context: &Context,
        source: &Source<'_, I>,
        tile: Rect,
        scratch: &mut Scratch,
    ) -> Vec<u32> {
        let Scratch { marks, classes, .. } = scratch;
        let mut common: Option<Vec<u32>> = None;
        for columns in split(tile.columns(), self.bounds.rx / 2 + 1).filter(|_| !self.core.is_empty()) {
            census::take(context.simd, source, Rect::new(columns, self.core.clone()), usize::MAX, marks, classes);
            classes.sort_unstable();
            let common = common.get_or_insert_with(|| classes.clone());
            common.retain(|id| classes.binary_search(id).is_ok());
            if common.is_empty() {
                break;
            }
        }
        common.unwrap_or_default()
    }
}
