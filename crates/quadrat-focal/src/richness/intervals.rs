//! Large windows that differ from row to row, in O(K) time per cell.
//!
//! A window narrows steadily above and below its widest line. So of a class's cells in one column, only the nearest
//! above that line and the nearest below it matter. Each is seen from an interval of the row, and the class counts in
//! the union of those intervals. Most are never looked at, since a bound for a whole block of columns shows that they
//! add nothing.

use std::ops::Range;

use fearless_simd::dispatch;
use quadrat_core::Result;

use super::Counts;
use super::context::Context;
use crate::Rect;
use crate::raster::word::Word;
use crate::window::padded_rows::{Footprint, PaddedRows};

const BLOCK: usize = 32;
/// As a distance in rows, no cell at all. Windows must have fewer rows than this.
pub const FAR: u16 = u16::MAX;

/// The window of one row, from its widest line outwards.
pub struct Taper {
    widest: usize,
    /// The half width of each line upwards, and of each downwards. The last is -1, for any line beyond.
    halves: [Vec<i32>; 2],
}

impl Taper {
    /// None if a window does not taper, as one that covers most of the Earth may not.
    pub fn of_each(footprints: &[Footprint]) -> Option<Vec<Self>> {
        let mut widest = 0;
        let taper = |Footprint { top, halves }: &Footprint| {
            let most = halves.iter().max()?;
            // Kernels pass over the rows once, so the widest line must never move up.
            widest = (widest.max(*top)..top + halves.len()).find(|line| halves[line - top] == *most)?;
            let narrow = |&half: &usize| half as i32;
            let sides: [Vec<_>; 2] = [
                halves[..=widest - top].iter().rev().map(narrow).chain([-1]).collect(),
                halves[widest - top..].iter().map(narrow).chain([-1]).collect(),
            ];
            let tapers = sides.iter().all(|side| side.is_sorted_by(|inner, outer| inner >= outer));
            (tapers && halves.len() < FAR.into()).then_some(Self { widest, halves: sides })
        };
        footprints.iter().map(taper).collect()
    }

    /// How far to either side a column is seen, if its nearest cells are so far above and below. -1 if not at all.
    #[inline(always)]
    fn reach(&self, above: u16, below: u16) -> i32 {
        let half = |side: &[i32], distance: u16| side[usize::from(distance).min(side.len() - 1)];
        half(&self.halves[0], above).max(half(&self.halves[1], below))
    }
}

/// The memory that a tile needs, whose windows reach `half` columns to either side.
pub fn bytes(tile: Rect, half: usize) -> usize {
    (tile.width + 2 * half + 4 * BLOCK) * (tile.height + 8) * size_of::<u16>()
}

/// `tapers` has the window of each row of the tile, and `lines` are the rows that those hold.
pub fn count<I: Word, O: Word>(
    context: &Context,
    padded: PaddedRows<'_, I>,
    (tapers, lines): (&[Taper], Range<usize>),
    classes: &[u32],
    counts: &mut Counts<'_, O>,
) -> Result<()> {
    let tile = counts.rect;
    let margin = tapers.iter().map(|taper| taper.halves[0][0] as usize).max().unwrap_or(0).next_multiple_of(BLOCK);
    let length = tile.width.next_multiple_of(BLOCK) + 2 * margin;
    let first = tile.x as isize - margin as isize;
    let columns = first..first + length as isize;
    let mut distances = vec![FAR; length];
    let mut below = vec![FAR; length * tile.height];
    let mut union = Union { within: margin..margin + tile.width, ..Union::default() };
    for &id in classes {
        context.cancel.check()?;
        let id = I::truncate(id);
        dispatch!(context.simd, _ => {
            distances.fill(FAR);
            let mut next = lines.end;
            for (taper, below) in tapers.iter().zip(below.chunks_exact_mut(length)).rev() {
                for y in (taper.widest..next).rev() {
                    step(&mut distances, padded.stretches(y, columns.clone()), id);
                }
                next = taper.widest;
                below.copy_from_slice(&distances);
            }
            distances.fill(FAR);
            let mut next = lines.start;
            for ((taper, below), row) in tapers.iter().zip(below.chunks_exact(length)).zip(&mut counts.rows) {
                for y in next..=taper.widest {
                    step(&mut distances, padded.stretches(y, columns.clone()), id);
                }
                next = taper.widest + 1;
                union.find(taper, &distances, below);
                union.add_differences(row);
            }
        });
    }
    for row in &mut counts.rows {
        let mut running = O::ZERO;
        for count in row.iter_mut() {
            running = running.plus(*count);
            *count = running;
        }
    }
    Ok(())
}

/// Moves on by one row. Each column has the rows since it last had the class.
#[inline(always)]
fn step<'a, I: Word>(distances: &mut [u16], stretches: impl Iterator<Item = (usize, &'a [I])>, class: I) {
    for (at, ids) in stretches {
        for (distance, &id) in distances[at..].iter_mut().zip(ids) {
            *distance = if id == class { 0 } else { distance.saturating_add(1) };
        }
    }
}

/// The columns of one row that see a class.
#[derive(Default)]
struct Union {
    /// The columns of the tile.
    within: Range<usize>,
    /// For each block, the longest reach of any of its columns.
    reaches: Vec<i32>,
    /// For each block, the number of the tile's blocks before it that are not surely covered.
    doubtful: Vec<i32>,
    /// The first and last column of each, in order. They do not touch.
    intervals: Vec<[i32; 2]>,
}

impl Union {
    #[inline(always)]
    fn find(&mut self, taper: &Taper, above: &[u16], below: &[u16]) {
        const LAST: i32 = BLOCK as i32 - 1;
        let blocks = || above.as_chunks::<BLOCK>().0.iter().zip(below.as_chunks::<BLOCK>().0);
        let least = |distances: &[u16; BLOCK]| distances.iter().fold(FAR, |least, &distance| least.min(distance));
        self.reaches.resize(above.len() / BLOCK, 0);
        for (reach, (above, below)) in self.reaches.iter_mut().zip(blocks()) {
            *reach = taper.reach(least(above), least(below));
        }
        self.count_doubtful();
        self.intervals.clear();
        let count = self.reaches.len() as i32;
        for (number, (above, below)) in (0..).zip(blocks()) {
            let reach = self.reaches[number as usize];
            if reach < 0 {
                continue;
            }
            let start = number * BLOCK as i32;
            let around = (reach + LAST) / BLOCK as i32;
            let [from, to] = [(number - around).max(0), (number + around + 1).min(count)];
            let is_needed = self.doubtful[from as usize] != self.doubtful[to as usize];
            let columns = (start..start + LAST + 1).zip(above.iter().zip(below));
            let intervals = columns.map(|(x, (&above, &below))| (x, taper.reach(above, below)));
            let intervals = intervals.filter(|&(_, reach)| reach >= 0).map(|(x, reach)| [x - reach, x + reach]);
            match (is_needed, reach >= LAST) {
                (false, false) => {}
                (false, true) => self.add([start + LAST - reach, start + reach]),
                (true, false) => intervals.for_each(|interval| self.add(interval)),
                // One of them holds the whole block, so they all touch.
                (true, true) => {
                    self.add(intervals.fold([start; 2], |[first, last], [from, to]| [first.min(from), last.max(to)]))
                }
            }
        }
    }

    /// A block is surely covered if a reach from anywhere in some block holds all of it.
    #[inline(always)]
    fn count_doubtful(&mut self) {
        let Self { within, reaches, doubtful, .. } = self;
        // The blocks, from its own on, that a reach surely holds.
        let held = |reach: i32| (reach + 1) / BLOCK as i32;
        doubtful.resize(reaches.len() + 1, 0);
        let mut left = 0;
        for (from_the_right, &reach) in doubtful[1..].iter_mut().zip(&*reaches).rev() {
            left = held(reach).max(left - 1);
            *from_the_right = left;
        }
        let own = within.start / BLOCK..within.end.div_ceil(BLOCK);
        let (mut left, mut count) = (0, 0);
        for (number, (entry, &reach)) in doubtful[1..].iter_mut().zip(&*reaches).enumerate() {
            left = held(reach).max(left - 1);
            count += i32::from((left == 0) & (*entry == 0) & own.contains(&number));
            *entry = count;
        }
    }

    /// The interval holds a column that is right of one in each interval before it.
    #[inline(always)]
    fn add(&mut self, [mut first, mut last]: [i32; 2]) {
        while let Some([from, to]) = self.intervals.pop_if(|[_, to]| first <= *to + 1) {
            (first, last) = (first.min(from), last.max(to));
        }
        self.intervals.push([first, last]);
    }

    #[inline(always)]
    fn add_differences<O: Word>(&self, row: &mut [O]) {
        for &[first, last] in &self.intervals {
            for (column, change) in [(first, 1), (last + 1, -1)] {
                if let Some(count) = row.get_mut((column - self.within.start as i32).max(0) as usize) {
                    count.add(change);
                }
            }
        }
    }
}
