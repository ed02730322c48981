//! External sorting: runs sorted in memory, then one merge of them all.
//!
//! Records come in parts from the threads that made them, mostly in stretches of one key. So the
//! stretches are sorted, and the records stay where they are until they are taken or spilled.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use bytemuck::Pod;
use foldhash::HashMap;
use quadrat_core::Result;
use rayon::prelude::*;

use super::spool::{SpillFile, capacity};

/// Records with equal keys come out together. Unless they are scattered, those that follow each other in one part keep
/// their order.
pub trait Keyed: Pod + Send + Sync {
    /// Whether keys come in no order. Fetching such records one by one is slower than sorting them.
    const IS_SCATTERED: bool = false;
    /// What records are sorted by.
    fn key(&self) -> u64;
}

/// A longer run could take over half a second to sort, during which a cancel goes unnoticed.
const LONGEST_RUN: usize = 1 << 22;
/// The most records in one read or write.
const BLOCK: usize = 4096;
/// Room is made for so many stretches before they are taken.
const MOST_RESERVED: usize = 16;

/// Records of one key that follow each other in a part.
#[derive(Clone, Copy)]
struct Stretch {
    key: u64,
    part: usize,
    start: u32,
    length: u32,
}

/// Records for a [`Sorter`], with their stretches. Making it on the thread that made the records spares the sorter's.
pub struct Part<T> {
    records: Vec<T>,
    stretches: Vec<Stretch>,
}

impl<T> Default for Part<T> {
    fn default() -> Self {
        Self { records: Vec::new(), stretches: Vec::new() }
    }
}

fn stretches_of<T: Keyed>(records: &[T]) -> Vec<Stretch> {
    let mut end = 0;
    let stretch = |own: &[T]| {
        end += own.len();
        Stretch { key: own[0].key(), part: 0, start: (end - own.len()) as u32, length: own.len() as u32 }
    };
    records.chunk_by(|one, other| one.key() == other.key()).map(stretch).collect()
}

impl<T: Keyed> Part<T> {
    /// Puts the records of each key together in their order, which leaves far fewer stretches to sort and to fetch.
    pub fn grouped(records: &[T]) -> Self {
        let mut stretches = Vec::new();
        let mut numbers = HashMap::with_capacity_and_hasher(records.len() / 4, Default::default());
        let count = |record: &T| {
            let number = *numbers.entry(record.key()).or_insert_with(|| {
                stretches.push(Stretch { key: record.key(), part: 0, start: 0, length: 0 });
                stretches.len() as u32 - 1
            });
            stretches[number as usize].length += 1;
            number
        };
        let of_records: Vec<u32> = records.iter().map(count).collect();
        // Each stretch is filled from its end, and so is left with its start.
        let mut end = 0;
        for stretch in &mut stretches {
            end += stretch.length;
            stretch.start = end;
        }
        let mut order = vec![0; records.len()];
        for (place, &number) in of_records.iter().enumerate().rev() {
            let stretch = &mut stretches[number as usize];
            stretch.start -= 1;
            order[stretch.start as usize] = place as u32;
        }
        Self { records: order.into_iter().map(|place| records[place as usize]).collect(), stretches }
    }

    pub fn records(&self) -> &[T] {
        &self.records
    }
}

/// A run in memory.
struct Held<T> {
    parts: Vec<Vec<T>>,
    stretches: Vec<Stretch>,
    next: usize,
}

impl<T: Keyed> Held<T> {
    fn new() -> Self {
        Self { parts: Vec::new(), stretches: Vec::new(), next: 0 }
    }

    fn add(&mut self, Part { records, stretches }: Part<T>) {
        let part = self.parts.len();
        self.stretches.extend(stretches.into_iter().map(|stretch| Stretch { part, ..stretch }));
        match self.parts.last_mut() {
            Some(only) if T::IS_SCATTERED => only.extend(records),
            _ => self.parts.push(records),
        }
    }

    fn sorted(mut self) -> Self {
        match self.parts.first_mut() {
            Some(only) if T::IS_SCATTERED => {
                only.par_sort_unstable_by_key(T::key);
                self.stretches = stretches_of(only);
            }
            _ => self.stretches.par_sort_unstable_by_key(|stretch| stretch.key),
        }
        self
    }

    #[inline]
    fn next_key(&self) -> Option<u64> {
        self.stretches.get(self.next).map(|stretch| stretch.key)
    }

    #[inline]
    fn take_through(&mut self, last: u64, mut most: usize, group: &mut Vec<T>) {
        let wanted = self.stretches[self.next..].iter().take_while(|stretch| stretch.key <= last);
        group.reserve(wanted.take(MOST_RESERVED).map(|stretch| stretch.length as usize).sum::<usize>().min(most));
        while let Some(stretch) = self.stretches.get_mut(self.next).filter(|stretch| stretch.key <= last && most > 0) {
            let count = most.min(stretch.length as usize);
            group.extend_from_slice(&self.parts[stretch.part][stretch.start as usize..][..count]);
            stretch.start += count as u32;
            stretch.length -= count as u32;
            most -= count;
            self.next += usize::from(stretch.length == 0);
        }
    }
}

/// A run on disk.
struct Spilled<T> {
    unread: Range<u64>,
    buffer: Vec<T>,
    at: usize,
}

/// Takes records, and spills them to a temporary file past its memory. Use it on a job's own threads.
pub struct Sorter<T> {
    file: SpillFile,
    runs: Vec<Spilled<T>>,
    held: Held<T>,
    /// The room that those take, and the most that they may, both counted in records.
    room: usize,
    capacity: usize,
    length: u64,
}

impl<T: Keyed> Sorter<T> {
    /// One that holds at most so many bytes.
    pub fn new(bytes: usize) -> Self {
        let capacity = capacity::<T>(bytes).min(LONGEST_RUN);
        Self { file: SpillFile::default(), runs: Vec::new(), held: Held::new(), room: 0, capacity, length: 0 }
    }

    /// Takes some records, in any order.
    pub fn add(&mut self, mut records: Vec<T>) -> Result<()> {
        if records.len() > LONGEST_RUN {
            return records.chunks(LONGEST_RUN).try_for_each(|some| self.add(some.into()));
        }
        records.shrink_to_fit();
        let stretches = if T::IS_SCATTERED { Vec::new() } else { stretches_of(&records) };
        self.add_part(Part { records, stretches })
    }

    pub(crate) fn add_part(&mut self, part: Part<T>) -> Result<()> {
        let count = part.records.len();
        if count == 0 {
            return Ok(());
        }
        let stretches = if T::IS_SCATTERED { count } else { part.stretches.len() };
        // A vector itself takes about as much as a stretch.
        let room = count + ((stretches + 1) * size_of::<Stretch>()).div_ceil(size_of::<T>());
        if self.room > 0 && self.room + room > self.capacity {
            self.spill()?;
        }
        self.room += room;
        self.length += count as u64;
        self.held.add(part);
        Ok(())
    }

    /// One thread gathers the next block while another writes the last.
    fn spill(&mut self) -> Result<()> {
        let mut held = std::mem::replace(&mut self.held, Held::new()).sorted();
        let per_block = (self.capacity / 64).max(BLOCK / 4);
        let start = self.file.len();
        let mut gathered = Vec::new();
        let mut next = Vec::new();
        while held.next_key().is_some() || !gathered.is_empty() {
            next.clear();
            rayon::join(|| self.file.append(&gathered), || held.take_through(u64::MAX, per_block, &mut next)).0?;
            std::mem::swap(&mut gathered, &mut next);
        }
        self.runs.push(Spilled { unread: start..self.file.len(), buffer: Vec::new(), at: 0 });
        self.room = 0;
        Ok(())
    }

    /// The last run stays in memory, unless the others need its room.
    pub fn finish(mut self) -> Result<Sorted<T>> {
        if self.room + self.runs.len() * BLOCK > self.capacity && !self.runs.is_empty() {
            self.spill()?;
        }
        let per_run = (self.capacity / self.runs.len().max(1)).clamp(16, BLOCK);
        let mut heads = BinaryHeap::new();
        for (number, run) in self.runs.iter_mut().enumerate() {
            self.file.take(&mut run.unread, per_run, &mut run.buffer)?;
            heads.extend(run.buffer.first().map(|first| Reverse((first.key(), number))));
        }
        let Self { file, runs, held, length, .. } = self;
        Ok(Sorted { held: held.sorted(), file, runs, heads, per_run, length, taken: 0 })
    }
}

/// The records of a [`Sorter`], to be taken in the order of their keys.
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
    /// The lowest key that has not been taken.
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
            for part in records.chunks(rng.usize(1..100)) {
                if rng.bool() { sorter.add(part.into()) } else { sorter.add_part(Part::grouped(part)) }.unwrap();
            }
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
