//! External sorting: runs sorted in memory, then one merge of them all.
//!
//! Records come in parts from the threads that made them, mostly in stretches of one key. So the
//! stretches are sorted, and the records stay where they are until they are taken or spilled.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use bytemuck::Pod;
use quadrat_core::Result;
use rayon::prelude::*;

use super::spool::{SpillFile, capacity};

/// Records with equal keys come out together. Unless they are scattered, those that follow each other in one part keep
/// their order.
pub trait Keyed: Pod + Send + Sync {
    /// Whether keys come in no order. Fetching such records one by one is slower than sorting them.
    const IS_SCATTERED: bool = false;
    fn key(&self) -> u64;
}

/// A longer run could take over half a second to sort, during which a cancel goes unnoticed.
const LONGEST_RUN: usize = 1 << 22;
/// The most records in one read or write.
const BLOCK: usize = 4096;

/// Where records of one key start.
#[derive(Clone, Copy)]
struct Stretch {
    key: u64,
    part: u32,
    start: u32,
}

/// A run in memory.
struct Held<T> {
    parts: Vec<Vec<T>>,
    stretches: Vec<Stretch>,
    next: usize,
}

impl<T: Keyed> Held<T> {
    fn sort(mut parts: Vec<Vec<T>>) -> Self {
        parts.iter_mut().filter(|_| T::IS_SCATTERED).for_each(|part| part.par_sort_unstable_by_key(T::key));
        let starts = |(part, records): (usize, &Vec<T>)| {
            let is_first = |&at: &usize| at == 0 || records[at - 1].key() != records[at].key();
            let stretch = |at: usize| Stretch { key: records[at].key(), part: part as u32, start: at as u32 };
            (0..records.len()).filter(is_first).map(stretch).collect::<Vec<_>>()
        };
        let mut stretches = Vec::new();
        for (first, some) in (0..).step_by(64).zip(parts.chunks(64)) {
            let found: Vec<_> = (first..first + some.len()).into_par_iter().zip(some).map(starts).collect();
            found
                .into_iter()
                .for_each(|found| if stretches.is_empty() { stretches = found } else { stretches.extend(found) });
        }
        stretches.par_sort_unstable_by_key(|stretch| stretch.key);
        Self { parts, stretches, next: 0 }
    }

    #[inline]
    fn next_key(&self) -> Option<u64> {
        self.stretches.get(self.next).map(|stretch| stretch.key)
    }

    #[inline]
    fn take_through(&mut self, last: u64, mut most: usize, group: &mut Vec<T>) {
        while let Some(stretch) = self.stretches.get_mut(self.next).filter(|stretch| stretch.key <= last && most > 0) {
            let rest = &self.parts[stretch.part as usize][stretch.start as usize..];
            let count = rest.iter().take(most).take_while(|record| record.key() == stretch.key).count();
            group.extend_from_slice(&rest[..count]);
            (stretch.start, most) = (stretch.start + count as u32, most - count);
            self.next += usize::from(rest.get(count).is_none_or(|record| record.key() != stretch.key));
        }
    }
}

/// A run on disk.
struct Spilled<T> {
    unread: Range<u64>,
    buffer: Vec<T>,
    at: usize,
}

pub struct Sorter<T> {
    file: SpillFile,
    runs: Vec<Spilled<T>>,
    parts: Vec<Vec<T>>,
    /// The records in those parts, and the most that they may have.
    held: usize,
    capacity: usize,
    length: u64,
}

impl<T: Keyed> Sorter<T> {
    pub fn new(bytes: usize) -> Self {
        let capacity = capacity::<(T, Stretch)>(bytes).min(LONGEST_RUN);
        Self { file: SpillFile::default(), runs: Vec::new(), parts: Vec::new(), held: 0, capacity, length: 0 }
    }

    pub fn add(&mut self, mut part: Vec<T>) -> Result<()> {
        if part.len() > LONGEST_RUN {
            return part.chunks(LONGEST_RUN).try_for_each(|some| self.add(some.into()));
        }
        if self.held > 0 && self.held + part.len() > self.capacity {
            self.spill()?;
        }
        if !part.is_empty() {
            part.shrink_to_fit();
            // A vector itself takes about as much as a record.
            (self.held, self.length) = (self.held + part.len() + 1, self.length + part.len() as u64);
            match self.parts.last_mut() {
                Some(only) if T::IS_SCATTERED => only.extend(part),
                _ => self.parts.push(part),
            }
        }
        Ok(())
    }

    fn spill(&mut self) -> Result<()> {
        let mut held = Held::sort(std::mem::take(&mut self.parts));
        let mut block = Vec::new();
        let start = self.file.len();
        while held.next_key().is_some() {
            block.clear();
            held.take_through(u64::MAX, BLOCK, &mut block);
            self.file.append(&block)?;
        }
        self.runs.push(Spilled { unread: start..self.file.len(), buffer: Vec::new(), at: 0 });
        self.held = 0;
        Ok(())
    }

    /// The last run stays in memory, unless the others need its room.
    pub fn finish(mut self) -> Result<Sorted<T>> {
        if self.held + self.runs.len() * BLOCK > self.capacity && !self.runs.is_empty() {
            self.spill()?;
        }
        let per_run = (self.capacity / self.runs.len().max(1)).clamp(16, BLOCK);
        let mut heads = BinaryHeap::new();
        for (number, run) in self.runs.iter_mut().enumerate() {
            self.file.take(&mut run.unread, per_run, &mut run.buffer)?;
            heads.extend(run.buffer.first().map(|first| Reverse((first.key(), number))));
        }
        let Self { file, runs, parts, length, .. } = self;
        Ok(Sorted { held: Held::sort(parts), file, runs, heads, per_run, length, taken: 0 })
    }
}

pub struct Sorted<T> {
    held: Held<T>,
    file: SpillFile,
    runs: Vec<Spilled<T>>,
    /// The next key of each run on disk that has one.
    heads: BinaryHeap<Reverse<(u64, usize)>>,
    per_run: usize,
    length: u64,
    taken: u64,
}

impl<T: Keyed> Sorted<T> {
    #[inline]
    pub fn next_key(&self) -> Option<u64> {
        self.heads.peek().map(|head| head.0.0).into_iter().chain(self.held.next_key()).min()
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
    #[inline]
    pub fn take_through(&mut self, last: u64, most: usize, group: &mut Vec<T>) -> Result<()> {
        let before = group.len();
        let full = group.len().saturating_add(most);
        self.held.take_through(last, most, group);
        while let Some(mut head) = self.heads.peek_mut().filter(|head| head.0.0 <= last && group.len() < full) {
            let run = &mut self.runs[head.0.1];
            let rest = &run.buffer[run.at..];
            let count = rest.iter().take(full - group.len()).take_while(|record| record.key() <= last).count();
            group.extend_from_slice(&rest[..count]);
            run.at += count;
            if run.at == run.buffer.len() {
                self.file.take(&mut run.unread, self.per_run, &mut run.buffer)?;
                run.at = 0;
            }
            match run.buffer.get(run.at) {
                Some(next) => head.0.0 = next.key(),
                None => _ = PeekMut::pop(head),
            }
        }
        self.taken += (group.len() - before) as u64;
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
        for (count, bytes) in [(0, 0), (64, 0), (65, 0), (5000, 0), (5000, 20_000), (20_000, 400_000), (5000, 1 << 20)]
        {
            let mut records: Vec<_> = (0..count).map(|number| [rng.u64(..40).pow(2) / 30, number]).collect();
            let mut sorter = Sorter::new(bytes);
            records.chunks(rng.usize(1..100)).for_each(|part| sorter.add(part.into()).unwrap());
            let mut sorted = sorter.finish().unwrap();
            records.sort_unstable();
            for expected in records.chunk_by(|a, b| a[0] == b[0]) {
                let mut group = Vec::new();
                let key = sorted.next_key().unwrap();
                sorted.take_through(key, 3, &mut group).unwrap();
                assert_eq!(group.len(), expected.len().min(3));
                sorted.take(key, &mut group).unwrap();
                group.sort_unstable();
                assert_eq!(group, expected);
            }
            assert_eq!(sorted.next_key(), None);
        }
    }
}
