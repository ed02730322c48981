//! External sorting: runs sorted in memory, then one merge of them all.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use bytemuck::Pod;
use quadrat_core::Result;
use rayon::prelude::*;

use crate::spool::{SpillFile, capacity, push_within};

/// Records with equal keys come out together, in no particular order.
pub trait Keyed: Pod + Send {
    fn key(&self) -> u64;
}

/// A longer run would take over half a second to sort, during which a cancel goes unnoticed.
const LONGEST_RUN: usize = 1 << 22;

pub struct Sorter<T> {
    file: SpillFile,
    runs: Vec<Run<T>>,
    newest: Vec<T>,
    capacity: usize,
    length: u64,
}

struct Run<T> {
    unread: Range<u64>,
    buffer: Vec<T>,
    at: usize,
}

impl<T: Keyed> Sorter<T> {
    pub fn new(bytes: usize) -> Self {
        let capacity = capacity::<T>(bytes).min(LONGEST_RUN);
        Self { file: SpillFile::default(), runs: Vec::new(), newest: Vec::new(), capacity, length: 0 }
    }

    pub fn extend(&mut self, records: impl IntoIterator<Item = T>) -> Result<()> {
        for record in records {
            if self.newest.len() == self.capacity {
                self.spill()?;
            }
            push_within(&mut self.newest, self.capacity, record);
        }
        Ok(())
    }

    fn spill(&mut self) -> Result<()> {
        self.newest.par_sort_unstable_by_key(T::key);
        self.runs.push(Run { unread: self.file.append(&self.newest)?, buffer: Vec::new(), at: 0 });
        self.length += self.newest.len() as u64;
        self.newest.clear();
        Ok(())
    }

    pub fn finish(mut self) -> Result<Sorted<T>> {
        if self.runs.is_empty() {
            self.newest.par_sort_unstable_by_key(T::key);
            self.length = self.newest.len() as u64;
            self.runs.push(Run { unread: 0..0, buffer: self.newest, at: 0 });
        } else {
            self.spill()?;
            self.newest = Vec::new();
        }
        let per_run = (self.capacity / self.runs.len()).clamp(16, 4096);
        let mut heads = BinaryHeap::new();
        for (number, run) in self.runs.iter_mut().enumerate() {
            if run.buffer.is_empty() {
                self.file.take(&mut run.unread, per_run, &mut run.buffer)?;
            }
            heads.extend(run.buffer.first().map(|first| Reverse((first.key(), number))));
        }
        Ok(Sorted { file: self.file, runs: self.runs, heads, per_run, length: self.length, taken: 0 })
    }
}

pub struct Sorted<T> {
    file: SpillFile,
    runs: Vec<Run<T>>,
    /// The next key of each run that has one.
    heads: BinaryHeap<Reverse<(u64, usize)>>,
    per_run: usize,
    length: u64,
    taken: u64,
}

impl<T: Keyed> Sorted<T> {
    #[inline]
    pub fn next_key(&self) -> Option<u64> {
        self.heads.peek().map(|head| head.0.0)
    }

    /// The share of the records that have been taken.
    pub fn progress(&self) -> f64 {
        self.taken as f64 / self.length.max(1) as f64
    }

    /// Appends the records that have `key`, which must not be above the next key.
    #[inline]
    pub fn take(&mut self, key: u64, group: &mut Vec<T>) -> Result<()> {
        self.take_through(key, usize::MAX, group)
    }

    /// Appends up to `most` of the records whose keys are not above `last`, in no particular order.
    pub fn take_through(&mut self, last: u64, mut most: usize, group: &mut Vec<T>) -> Result<()> {
        while let Some(mut head) = self.heads.peek_mut().filter(|head| head.0.0 <= last && most > 0) {
            let run = &mut self.runs[head.0.1];
            let rest = &run.buffer[run.at..];
            let count = rest.iter().take(most).take_while(|record| record.key() <= last).count();
            most -= count;
            group.extend_from_slice(&rest[..count]);
            (run.at, self.taken) = (run.at + count, self.taken + count as u64);
            if run.at == run.buffer.len() {
                self.file.take(&mut run.unread, self.per_run, &mut run.buffer)?;
                run.at = 0;
            }
            match run.buffer.get(run.at) {
                Some(next) => head.0.0 = next.key(),
                None => _ = PeekMut::pop(head),
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Keyed for [u64; 2] {
        fn key(&self) -> u64 {
            self[0]
        }
    }

    #[test]
    fn any_budget_gives_the_groups_of_a_sort_in_memory() {
        let mut rng = fastrand::Rng::with_seed(0);
        for (count, bytes) in [(0, 0), (64, 0), (65, 0), (5000, 0), (5000, 20_000), (5000, 1 << 20)] {
            let mut records: Vec<_> = (0..count).map(|number| [rng.u64(..40).pow(2) / 30, number]).collect();
            let mut sorter = Sorter::new(bytes);
            sorter.extend(records.clone()).unwrap();
            let mut sorted = sorter.finish().unwrap();
            records.sort_unstable();
            for expected in records.chunk_by(|a, b| a[0] == b[0]) {
                let mut group = Vec::new();
                sorted.take(sorted.next_key().unwrap(), &mut group).unwrap();
                group.sort_unstable();
                assert_eq!(group, expected);
            }
            assert_eq!(sorted.next_key(), None);
        }
    }
}
