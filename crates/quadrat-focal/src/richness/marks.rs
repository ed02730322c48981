//! A number per class that kernels raise as they scan, and that never needs clearing between tiles.

use std::ops::Range;

use super::context::grow;

/// No mark is higher, so a class that has it is never reported.
const IGNORED: u32 = u32::MAX;
/// The table is never shorter, so that it can be loaded into vectors whole while classes are few.
pub const SHORTEST_TABLE: usize = 64;

#[derive(Default)]
pub struct Marks {
    pub table: Vec<u32>,
    /// No mark handed out so far is higher.
    top: u32,
    /// Whether the table holds `IGNORED` for real classes.
    filtered: bool,
}

impl Marks {
    /// Readies the table for ids up to `classes` and returns a base: every class's mark is at most
    /// the base, and the caller may use the `span` values above it. Id 0 is ignored.
    pub fn fresh(&mut self, classes: usize, span: usize) -> u32 {
        grow(&mut self.table, SHORTEST_TABLE.max(classes + 1), 0);
        if self.filtered || span >= (IGNORED - self.top) as usize {
            self.table.fill(0);
            (self.top, self.filtered) = (0, false);
        }
        self.table[0] = IGNORED;
        let base = self.top;
        self.top += span as u32;
        base
    }

    /// Ignores all but `ids` until the next [`Self::fresh`].
    pub fn keep_only(&mut self, ids: Range<usize>) {
        self.table[..ids.start].fill(IGNORED);
        self.table[ids.end..].fill(IGNORED);
        self.filtered = true;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_restart_before_they_overflow() {
        let mut marks = Marks::default();
        for _ in 0..9 {
            let base = marks.fresh(2, 1 << 30);
            let table = &mut marks.table;
            assert!(table[1..].iter().all(|&mark| mark <= base));
            table[1] = base.checked_add(1 << 30).filter(|&mark| mark != IGNORED).unwrap();
        }
    }
}
