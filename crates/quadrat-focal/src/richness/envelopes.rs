//! Disks in O(1 + K/r) time per cell, for any number of classes K.
//!
//! This is the disk algorithm of de Berg, Tsirogiannis and Wilkinson. A tile is small enough to lie
//! in the window of each of its cells, so a class inside it counts everywhere. Any other class is
//! seen from the parts of the tile under four envelopes of disks, one per side. Only the border of
//! what they leave uncovered is written, as differences down each column.

use quadrat_core::Result;

use super::arcs::{Arc, Centre, Side};
use super::context::{Pass, grow};
use super::scan::Scan;
use super::{Counts, Source, transpose};
use crate::Rect;
use crate::raster::word::Word;
use crate::window::footprint::Disk;

const LEFT: usize = 0;
const RIGHT: usize = 1;
const TOP: usize = 2;
const BOTTOM: usize = 3;

#[derive(Default)]
pub struct Scratch {
    /// Per side, the centres that may be on an envelope, by increasing line, with their class.
    found: Vec<(u32, Centre)>,
    /// The same centres, by class and then by side.
    sorted: Vec<Centre>,
    /// Per class and side, a count and then a position in `sorted`. All 0 between tiles.
    places: Vec<[u32; 4]>,
    outside: Vec<u32>,
    columns: Vec<u32>,
    arcs: Vec<Arc>,
    covered: [Vec<u32>; 4],
}

/// Adds the scan's classes to the tile as differences, which [`finish`] turns into counts.
pub(super) fn add<I: Word, O: Word>(
    disk: &Disk,
    source: &Source<'_, I>,
    tile: Rect,
    counts: &mut Counts<'_, O>,
    scan: &mut Scan<'_>,
    scratch: &mut Scratch,
) -> Result<Pass> {
    let span = 2 * disk.rows.cells[0].max(disk.columns.cells[0]) + 2;
    // Three stretches of marks for each side's lines, and above them all one for the tile itself.
    let inside_span = tile.width as u32;
    let base = scan.start((12 * span + inside_span) as usize);
    let mut inside = 0;
    let inside_mark = base + 12 * span + inside_span;
    for y in tile.rows() {
        scan.context.cancel.check()?;
        scan.line::<I, false>(source.row(y, tile.columns()), inside_mark, |_, _, mark| {
            *mark = inside_mark;
            inside += 1;
        });
    }
    scratch.outside.clear();
    if inside < scan.ids.len() {
        let mut search = Search { source, tile, disk, scan, base, span, found: &mut scratch.found };
        let Some(ends) = search.all_sides(&mut scratch.columns)? else {
            return Ok(Pass::TooManyEvents);
        };
        scratch.sort(source.classes, ends);
        scratch.subtract_gaps(disk, tile, counts, scan)?;
    }
    let classes = (inside + scratch.outside.len()) as i32;
    counts.row(tile.y, tile.columns()).iter_mut().for_each(|count| count.add(classes));
    Ok(Pass::Done)
}

/// Sums the differences down each column of the tile.
pub fn finish<O: Word>(tile: Rect, counts: &mut Counts<'_, O>) {
    let x = tile.x - counts.rect.x;
    let mut rows =
        counts.rows[tile.y - counts.rect.y..][..tile.height].iter_mut().map(|row| &mut row[x..][..tile.width]);
    let Some(mut above) = rows.next() else { return };
    for row in rows {
        row.iter_mut().zip(&*above).for_each(|(count, &above)| *count = count.plus(above));
        above = row;
    }
}

/// The search around a tile for the nearest cell of each outside class on each line.
struct Search<'a, 'b, I> {
    source: &'a Source<'a, I>,
    tile: Rect,
    disk: &'a Disk,
    scan: &'a mut Scan<'b>,
    base: u32,
    span: u32,
    found: &'a mut Vec<(u32, Centre)>,
}

impl<I: Word> Search<'_, '_, I> {
    /// Returns where each side's centres start and end, unless there are too many.
    fn all_sides(&mut self, columns: &mut Vec<u32>) -> Result<Option<[usize; 5]>> {
        self.found.clear();
        let mut ends = [0; 5];
        for side in [LEFT, RIGHT, TOP, BOTTOM] {
            let fits = match side {
                LEFT => self.beside::<true>()?,
                RIGHT => self.beside::<false>()?,
                _ => self.over_or_under(side, columns)?,
            };
            if !fits {
                return Ok(None);
            }
            ends[side + 1] = self.found.len();
        }
        Ok(Some(ends))
    }

    /// Starts a stretch of marks above all earlier ones; returns its middle.
    fn next_stretch(&mut self) -> u32 {
        self.base += self.span;
        self.base - self.span / 2
    }

    /// Searches the rows left or right of the tile, corners included.
    ///
    /// In a corner, going outwards, a cell matters only if it is nearer than all before it. Level
    /// with the tile, it matters only if its disk is not behind an earlier one on the tile's last row.
    fn beside<const ON_LEFT: bool>(&mut self) -> Result<bool> {
        let tile = self.tile;
        let source = self.source;
        let reach = &self.disk.rows.cells;
        let rows = tile.grown(0, reach.len() - 1, source.rect).rows();
        let cells = |y: usize, distance: usize| {
            let columns = tile.grown(reach[distance] as usize, 0, source.rect).columns();
            source.row(y, if ON_LEFT { columns.start..tile.x } else { tile.right()..columns.end })
        };
        let line = |y: usize| y as i32 - tile.y as i32;
        let start = self.found.len();
        let mark = self.next_stretch();
        for y in (rows.start..tile.y).rev() {
            if !self.line::<ON_LEFT>(cells(y, tile.y - y), line(y), mark, 0)? {
                return Ok(false);
            }
        }
        self.found[start..].reverse();
        let mark = self.next_stretch();
        for y in tile.rows() {
            if !self.line::<ON_LEFT>(cells(y, 0), line(y), mark + reach[tile.bottom() - 1 - y], 1)? {
                return Ok(false);
            }
        }
        let mark = self.next_stretch();
        for y in tile.bottom()..rows.end {
            if !self.line::<ON_LEFT>(cells(y, y + 1 - tile.bottom()), line(y), mark, 0)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Searches the columns above or below the tile.
    fn over_or_under(&mut self, side: usize, buffer: &mut Vec<u32>) -> Result<bool> {
        let tile = self.tile;
        let reach = &self.disk.columns.cells;
        let rows = tile.grown(0, reach[0] as usize, self.source.rect).rows();
        let length = if side == TOP { tile.y - rows.start } else { rows.end - tile.bottom() };
        let mark = self.next_stretch();
        for x in tile.columns().step_by(transpose::SIDE).filter(|_| length > 0) {
            let columns = x..tile.right().min(x + transpose::SIDE);
            let row = |depth| {
                self.source.row(if side == TOP { tile.y - 1 - depth } else { tile.bottom() + depth }, columns.clone())
            };
            let lines = transpose::columns(self.scan.context.simd, length, row, buffer);
            for (x, cells) in columns.clone().zip(lines) {
                if !self.line::<false>(cells, (x - tile.x) as i32, mark + reach[tile.right() - 1 - x], 1)? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// With `keep_ties` 1, a later line with an equal mark is kept too: rounding may hide its lead.
    fn line<const BACKWARD: bool>(&mut self, cells: &[I], line: i32, first: u32, keep_ties: u32) -> Result<bool> {
        self.scan.line::<I, BACKWARD>(cells, first, |id, at, mark| {
            *mark = first - at - keep_ties;
            self.found.push((id, Centre { line, depth: at + 1 }));
        });
        self.scan.has_room(self.found.len())
    }
}

impl Scratch {
    /// A counting sort, which keeps the order of the lines. It leaves each list's end in `places`.
    fn sort(&mut self, classes: usize, ends: [usize; 5]) {
        grow(&mut self.places, classes + 1, [0; 4]);
        for side in 0..4 {
            for &(id, _) in &self.found[ends[side]..ends[side + 1]] {
                let places = &mut self.places[id as usize];
                if places[..=side].iter().all(|&count| count == 0) {
                    self.outside.push(id);
                }
                places[side] += 1;
            }
        }
        let mut total = 0;
        for &id in &self.outside {
            for place in &mut self.places[id as usize] {
                total += std::mem::replace(place, total);
            }
        }
        grow(&mut self.sorted, self.found.len(), Centre::default());
        for side in 0..4 {
            for &(id, centre) in &self.found[ends[side]..ends[side + 1]] {
                let place = &mut self.places[id as usize][side];
                self.sorted[*place as usize] = centre;
                *place += 1;
            }
        }
    }

    fn subtract_gaps<O: Word>(
        &mut self,
        disk: &Disk,
        tile: Rect,
        counts: &mut Counts<'_, O>,
        scan: &Scan<'_>,
    ) -> Result<()> {
        let vertical = Side { along: &disk.rows, across: &disk.columns, lines: tile.height, cells: tile.width };
        let horizontal = Side { along: &disk.columns, across: &disk.rows, lines: tile.width, cells: tile.height };
        let mut start = 0;
        for &id in &self.outside {
            scan.context.cancel.check()?;
            let ends = std::mem::take(&mut self.places[id as usize]);
            for ((side, end), covered) in
                [vertical, vertical, horizontal, horizontal].iter().zip(ends).zip(&mut self.covered)
            {
                covered.resize(side.lines, 0);
                side.cover(&self.sorted[start..end as usize], &mut self.arcs, covered);
                start = end as usize;
            }
            subtract_gap(&self.covered, tile, counts);
        }
        Ok(())
    }
}

/// Subtracts 1 where a column enters the cells that no side covers, and adds 1 where it leaves them.
fn subtract_gap<O: Word>(covered: &[Vec<u32>; 4], tile: Rect, counts: &mut Counts<'_, O>) {
    let (width, height) = (tile.width, tile.height);
    let (left, right) = (&covered[LEFT][..height], &covered[RIGHT][..height]);
    let (top, bottom) = (&covered[TOP][..width], &covered[BOTTOM][..width]);
    let row_gap = |y: usize| (left[y] as usize, (width - right[y] as usize).max(left[y] as usize));
    let column_gap = |x: usize| (top[x] as usize, height - bottom[x] as usize);
    let rows = &mut counts.rows[tile.y - counts.rect.y..][..height];
    let offset = tile.x - counts.rect.x;
    // Where a column passes the top and the bottom envelope.
    for x in 0..width {
        let (start, end) = column_gap(x);
        if start < end {
            let open = |y: usize| i32::from((row_gap(y).0 <= x) & (x < row_gap(y).1));
            rows[start][offset + x].add(-open(start));
            if end < height {
                rows[end][offset + x].add(open(end - 1));
            }
        }
    }
    // Where it passes the left and the right one in between.
    let mut before = row_gap(0);
    for (y, row) in rows.iter_mut().enumerate().skip(1) {
        let now = row_gap(y);
        for (from, to) in [(before.0, now.0), (now.1, before.1)] {
            let sign = if from < to { 1 } else { -1 };
            for x in from.min(to)..from.max(to) {
                let (start, end) = column_gap(x);
                row[offset + x].add(sign * i32::from((start < y) & (y < end)));
            }
        }
        before = now;
    }
}
