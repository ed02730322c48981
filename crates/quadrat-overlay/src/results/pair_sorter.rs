//! Pairs of features in order, however many there are.

use bytemuck::{Pod, Zeroable};
use quadrat_core::Result;

use super::pairs::pack;
use crate::external::sort::{Keyed, Sorter};

const PAIRS_PER_BATCH: usize = 1 << 13;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Pair([u32; 2]);

impl Keyed for Pair {
    const IS_SCATTERED: bool = true;

    fn key(&self) -> u64 {
        pack(self.0[0], self.0[1])
    }
}

/// Sorts pairs of numbers, on disk where they do not fit in memory.
pub struct PairSorter {
    sorter: Sorter<Pair>,
    waiting: Vec<Pair>,
}

impl PairSorter {
    /// With the bytes that it may hold.
    pub fn new(bytes: usize) -> Self {
        Self { sorter: Sorter::new(bytes), waiting: Vec::new() }
    }

    /// Adds a pair.
    #[inline]
    pub fn push(&mut self, pair: [u32; 2]) -> Result<()> {
        if self.waiting.len() == PAIRS_PER_BATCH {
            self.sorter.add(std::mem::take(&mut self.waiting))?;
        }
        self.waiting.push(Pair(pair));
        Ok(())
    }

    /// Shows the pairs in order, some thousands at a time.
    pub fn drain(mut self, mut visit: impl FnMut(&[[u32; 2]]) -> Result<()>) -> Result<()> {
        self.sorter.add(self.waiting)?;
        let mut sorted = self.sorter.finish()?;
        let mut batch = Vec::new();
        while let Some(key) = sorted.next_key() {
            sorted.take(key, &mut batch)?;
            if batch.len() >= PAIRS_PER_BATCH || sorted.next_key().is_none() {
                visit(bytemuck::cast_slice(&batch))?;
                batch.clear();
            }
        }
        Ok(())
    }
}
