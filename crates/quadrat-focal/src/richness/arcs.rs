//! How far into a tile the disks on one of its sides reach.
//!
//! *Lines* are the rows or columns that cross the side, numbered from the tile's first. The outlines
//! of two equal disks centred beyond the side cross at most once inside it, so their envelope is
//! built with a stack in one pass.

use crate::window::footprint::Profile;

/// The centre of a disk: on a line, `depth` cells before the tile's first cell.
#[derive(Clone, Copy, Default)]
pub struct Centre {
    pub line: i32,
    pub depth: u32,
}

/// The lines `first..=last`, on which a disk reaches furthest.
#[derive(Clone, Copy)]
pub struct Arc {
    centre: Centre,
    first: i32,
    last: i32,
}

/// One side of a tile.
#[derive(Clone, Copy)]
pub struct Side<'a> {
    /// The disk's reach along the lines.
    pub along: &'a Profile,
    /// The disk's reach across them.
    pub across: &'a Profile,
    /// The number of lines in the tile.
    pub lines: usize,
    /// The number of cells on each.
    pub cells: usize,
}

impl Side<'_> {
    /// Sets `covered` to the number of the tile's cells that some disk covers on each line.
    /// The centres come by increasing line, and each disk must reach the tile.
    pub fn cover(&self, centres: &[Centre], arcs: &mut Vec<Arc>, covered: &mut [u32]) {
        arcs.clear();
        centres.iter().for_each(|&centre| self.insert(centre, arcs));
        covered.fill(0);
        for &Arc { centre, first, last } in arcs.iter() {
            for (line, covered) in (first..).zip(&mut covered[first as usize..=last as usize]) {
                let reach = self.along.cells[line.abs_diff(centre.line) as usize];
                *covered = (reach + 1 - centre.depth).min(self.cells as u32);
            }
        }
    }

    #[inline(always)]
    fn insert(&self, centre: Centre, arcs: &mut Vec<Arc>) {
        let spread = self.across.cells[centre.depth as usize] as i32;
        let start = (centre.line - spread).max(0);
        let last = (centre.line + spread).min(self.lines as i32 - 1);
        // A later disk only gains on an earlier one from line to line. Behind on its last, it never leads.
        if arcs.last().is_some_and(|top| last < top.last || (last == top.last && !self.leads(centre, top.centre, last)))
        {
            return;
        }
        let mut first = start;
        while let Some(top) = arcs.last_mut().filter(|top| start <= top.last) {
            let shared = start.max(top.first);
            if !self.leads(centre, top.centre, shared) {
                first = self.overtakes(centre, top.centre, shared + 1, top.last + 1);
            } else if shared == top.first {
                arcs.pop();
                continue;
            }
            top.last = first - 1;
            break;
        }
        arcs.push(Arc { centre, first, last });
    }

    /// Whether disk `a` reaches at least as far as `b` on a line where both enter the tile.
    /// The subtractions are exact, so the answer agrees with the counts of whole cells.
    #[inline(always)]
    fn leads(&self, a: Centre, b: Centre, line: i32) -> bool {
        let reach = |centre: Centre| self.along.exact[line.abs_diff(centre.line) as usize] - f64::from(centre.depth);
        reach(a) >= reach(b)
    }

    /// The first line in `from..to` on which `late` leads, or `to`.
    #[inline(always)]
    fn overtakes(&self, late: Centre, early: Centre, from: i32, to: i32) -> i32 {
        // Where the two circles cross. This only saves steps: the comparisons below decide.
        let apart = f64::from(late.line - early.line);
        let nearer = (f64::from(early.depth) - f64::from(late.depth)) * self.along.aspect;
        let height = (self.along.radius.powi(2) / (apart * apart + nearer * nearer) - 0.25).max(0.0).sqrt();
        let crossing = f64::from(early.line) + apart / 2.0 - nearer * height;
        let mut line = ((crossing + 1.0) as i32).clamp(from, to);
        while line > from && self.leads(late, early, line - 1) {
            line -= 1;
        }
        while line < to && !self.leads(late, early, line) {
            line += 1;
        }
        line
    }
}
