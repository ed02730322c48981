//! Rectangular windows in constant time per cell, for any number of classes.
//!
//! This is the square algorithm of de Berg, Tsirogiannis and Wilkinson on tiles no larger than a
//! window, so that all windows of a tile share one *pivot* cell. A cell in one of the four quadrants
//! around the pivot is seen from a rectangle in the tile's nearest corner, and the rectangles of one
//! class form a staircase. Scanning outwards from the pivot meets its steps in order. Going down the
//! tile, each step edits a row of differences whose running sum is the richness.

use quadrat_core::Result;

use super::context::{Pass, grow};
use super::scan::Scan;
use super::{Counts, Source};
use crate::Rect;
use crate::raster::word::Word;
use crate::window::footprint::Window;

/// Quadrants are numbered by these bits.
const RIGHT: usize = 1;
const BELOW: usize = 2;

/// From row `y` outwards, a class is seen from `after` columns of the tile instead of `before`.
#[derive(Clone, Copy)]
struct Step {
    id: u32,
    y: u32,
    before: u32,
    after: u32,
}

#[derive(Default)]
pub struct Scratch {
    steps: Vec<Step>,
    /// Per class and quadrant, how many columns of the current row see it. All 0 between tiles.
    columns: Vec<[u32; 4]>,
    differences: Vec<i32>,
    sums: Vec<u32>,
}

pub(super) fn count<I: Word, O: Word>(
    window: &Window,
    source: &Source<'_, I>,
    tile: Rect,
    counts: &mut Counts<'_, O>,
    scan: &mut Scan<'_>,
    scratch: &mut Scratch,
) -> Result<Pass> {
    let Some(ends) = find_steps(window, source, tile, scan, &mut scratch.steps)? else {
        return Ok(Pass::TooManyEvents);
    };
    grow(&mut scratch.columns, source.classes + 1, [0; 4]);
    scratch.differences.clear();
    scratch.differences.resize(tile.width + 1, 0);
    scratch.sums.clear();
    scratch.sums.resize(tile.width, 0);
    let mut row = Row { columns: &mut scratch.columns, differences: &mut scratch.differences, changed: false };
    let mut pending: [&[Step]; 4] = std::array::from_fn(|quadrant| &scratch.steps[ends[quadrant]..ends[quadrant + 1]]);
    for quadrant in [0, RIGHT] {
        pending[quadrant].iter().for_each(|step| row.set(step.id, quadrant, step.after));
    }
    for y in tile.rows() {
        scan.context.cancel.check()?;
        for quadrant in [0, RIGHT] {
            while let Some((step, rest)) =
                pending[quadrant].split_last().filter(|(step, _)| step.y as usize + window.ry < y)
            {
                row.set(step.id, quadrant, step.before);
                pending[quadrant] = rest;
            }
        }
        for quadrant in [BELOW, BELOW | RIGHT] {
            while let Some((step, rest)) =
                pending[quadrant].split_first().filter(|(step, _)| step.y as usize <= y + window.ry)
            {
                row.set(step.id, quadrant, step.after);
                pending[quadrant] = rest;
            }
        }
        if std::mem::take(&mut row.changed) {
            let mut running = 0;
            for (sum, difference) in scratch.sums.iter_mut().zip(&*row.differences) {
                running += difference;
                *sum = running as u32;
            }
        }
        for (count, &sum) in counts.row(y, tile.columns()).iter_mut().zip(&scratch.sums) {
            *count = count.plus(O::truncate(sum));
        }
    }
    scratch.steps.iter().for_each(|step| scratch.columns[step.id as usize] = [0; 4]);
    Ok(Pass::Done)
}

/// Lists the steps of each quadrant from the pivot outwards; returns where each list starts and ends.
fn find_steps<I: Word>(
    window: &Window,
    source: &Source<'_, I>,
    tile: Rect,
    scan: &mut Scan<'_>,
    steps: &mut Vec<Step>,
) -> Result<Option<[usize; 5]>> {
    let reach = source.around(tile, window);
    // The first column and row beyond the pivot.
    let split_x = tile.x + tile.width.div_ceil(2);
    let split_y = tile.y + tile.height.div_ceil(2);
    let span = tile.width + window.rx;
    let width = tile.width as u32;
    let mut base = scan.start(4 * span);
    let mut ends = [0; 5];
    steps.clear();
    for quadrant in 0..4 {
        let rows = if quadrant & BELOW == 0 { split_y - reach.y } else { reach.bottom() - split_y };
        // How many columns see the cell next to the pivot, were the tile wide enough.
        let nearest =
            (window.rx + if quadrant & RIGHT == 0 { split_x - tile.x } else { tile.right() - split_x }) as u32;
        for distance in 0..rows {
            if !scan.has_room(steps.len())? {
                return Ok(None);
            }
            let y = if quadrant & BELOW == 0 { split_y - 1 - distance } else { split_y + distance };
            let found = |id, at: u32, mark: &mut u32| {
                let before = mark.saturating_sub(base);
                let after = (nearest - at).min(width);
                // A class that every column sees has no further step.
                *mark = base + if after == width { span as u32 } else { after };
                steps.push(Step { id, y: y as u32, before, after });
            };
            if quadrant & RIGHT == 0 {
                scan.line::<I, true>(source.row(y, reach.x..split_x), base + nearest, found);
            } else {
                scan.line::<I, false>(source.row(y, split_x..reach.right()), base + nearest, found);
            }
        }
        ends[quadrant + 1] = steps.len();
        base += span as u32;
    }
    Ok(Some(ends))
}

/// The current row of the tile. Each class is seen from all of it but one gap.
struct Row<'a> {
    columns: &'a mut [[u32; 4]],
    differences: &'a mut [i32],
    changed: bool,
}

impl Row<'_> {
    #[inline(always)]
    fn set(&mut self, id: u32, quadrant: usize, columns: u32) {
        let width = self.differences.len() as u32 - 1;
        let gap = |seen: &[u32; 4]| {
            let start = seen[0].max(seen[BELOW]);
            (start as usize, start.max(width - seen[RIGHT].max(seen[BELOW | RIGHT])) as usize)
        };
        let seen = &mut self.columns[id as usize];
        let old = gap(seen);
        seen[quadrant] = columns;
        let new = gap(seen);
        self.differences[old.0] += 1;
        self.differences[old.1] -= 1;
        self.differences[new.0] -= 1;
        self.differences[new.1] += 1;
        self.changed = true;
    }
}
