//! What the dense counts share. Each group of classes in turn gets its counts along a row, and adds them to the row's
//! sums.

use quadrat_core::Result;

use super::task::Task;
use crate::diversity::entropy::ENTROPY;
use crate::diversity::metric::Sums;
use crate::raster::word::Word;
use crate::window::padded_rows::{Footprint, PaddedRows};

/// The classes of a patch that are counted together. Each is alone, unless all that matters is which are chosen.
pub struct Groups {
    /// One class of each group, in the order of their codes.
    pub ids: Vec<u32>,
    /// By id, the number of its group, from 1. It is 0 for a cell without a class.
    pub numbers: Vec<u32>,
}

impl Groups {
    pub fn new(classes: &[u32], task: &Task<'_>) -> Self {
        let codes = &task.legend.codes;
        let is_chosen = |id: u32| task.legend.is_chosen[id as usize];
        let mut ids = classes.to_vec();
        if task.needs.classes {
            ids.sort_unstable_by(|&a, &b| codes[a as usize].total_cmp(&codes[b as usize]));
            return Self::of_each(ids, codes.len());
        }
        ids.retain(|&id| is_chosen(id) != is_chosen(classes[0]));
        ids = classes.iter().take(1).chain(ids.first()).copied().collect();
        let mut numbers = vec![0; codes.len()];
        classes.iter().for_each(|&id| numbers[id as usize] = 1 + u32::from(is_chosen(id) != is_chosen(ids[0])));
        Self { ids, numbers }
    }

    /// Each of these ids alone, in their order. All ids are below `limit`, and the others are not counted.
    pub fn of_each(ids: Vec<u32>, limit: usize) -> Self {
        let mut numbers = vec![0; limit];
        ids.iter().zip(1..).for_each(|(&id, number)| numbers[id as usize] = number);
        Self { ids, numbers }
    }
}

/// The cells of each group in the window of a row's first cell.
pub struct FirstWindow<'a> {
    groups: &'a Groups,
    /// By the group's number. Cells take turns at its parts, so that a run of one class does not wait on one count.
    parts: Vec<[u32; 4]>,
    counts: Vec<u32>,
}

impl<'a> FirstWindow<'a> {
    pub fn new(groups: &'a Groups) -> Self {
        Self { groups, parts: vec![[0; 4]; groups.ids.len() + 1], counts: Vec::new() }
    }

    /// Moves to the next row, and gives the counts in the order of the groups.
    #[inline(always)]
    pub fn next<I: Word>(
        &mut self,
        padded: PaddedRows<'_, I>,
        task: &Task<'_>,
        footprints: [&Footprint; 2],
    ) -> Result<&[u32]> {
        let numbers = &self.groups.numbers[..];
        let parts = &mut self.parts[..];
        padded.shift(task.patch.x, footprints, task.cancel, |_, cells, change| {
            for (at, id) in cells.iter().enumerate() {
                parts[numbers[id.index()] as usize][at % 4].add(change);
            }
        })?;
        self.counts.clear();
        self.counts.extend(parts[1..].iter().map(|parts| parts.iter().fold(0, |sum, &part| part.plus(sum))));
        Ok(&self.counts)
    }
}

/// A line of numbers for each group, and one before them for the cells without a class.
pub struct Lines<T> {
    ids: Vec<u32>,
    /// Where the line of each id starts.
    pub starts: Vec<u32>,
    pub stride: usize,
    pub numbers: Vec<T>,
}

impl<T: Copy + Default> Lines<T> {
    pub fn new(groups: &Groups, length: usize) -> Self {
        let stride = stride(length);
        Self {
            ids: groups.ids.clone(),
            starts: groups.numbers.iter().map(|number| number * stride as u32).collect(),
            stride,
            numbers: vec![T::default(); (groups.ids.len() + 1) * stride],
        }
    }

    /// Each group's line, with one of its classes.
    #[inline(always)]
    pub fn of_groups(&mut self) -> impl Iterator<Item = (u32, &mut [T])> {
        self.ids.iter().copied().zip(self.numbers.chunks_exact_mut(self.stride).skip(1))
    }
}

/// Lines a power of two apart would crowd each other out of the cache.
pub fn stride(length: usize) -> usize {
    length.next_multiple_of(64) + 32
}

/// A row's [`Sums`], field by field, so that loops over them vectorise.
pub struct Totals {
    narrow: [Vec<u32>; 5],
    wide: [Vec<u64>; 3],
}

impl Totals {
    pub fn new(width: usize) -> Self {
        Self { narrow: [(); 5].map(|()| vec![0; width]), wide: [(); 3].map(|()| vec![0; width]) }
    }

    /// Classes come in the order of their codes, so the first of several as common stays the majority.
    #[inline(always)]
    pub fn add(&mut self, id: u32, counts: &[u32], task: &Task<'_>) {
        let Self { narrow: [cells, classes, chosen, majority, most], wide: [entropy, squares, _] } = self;
        for ((cells, classes), &count) in cells.iter_mut().zip(classes).zip(counts) {
            *cells += count;
            *classes += u32::from(count != 0);
        }
        if task.needs.entropy {
            ENTROPY.add_all(counts, entropy);
        }
        if task.needs.squares {
            for (sum, &count) in squares.iter_mut().zip(counts) {
                *sum += u64::from(count) * u64::from(count);
            }
        }
        if task.needs.majority {
            for ((majority, most), &count) in majority.iter_mut().zip(most).zip(counts) {
                (*majority, *most) = (if count > *most { id } else { *majority }, count.max(*most));
            }
        }
        if task.legend.is_chosen[id as usize] {
            for (sum, &count) in chosen.iter_mut().zip(counts) {
                *sum += count;
            }
        }
    }

    /// Hands the sums over, and starts again.
    #[inline(always)]
    pub fn drain(&mut self, task: &Task<'_>, sums: &mut [Sums]) {
        if task.needs.entropy {
            ENTROPY.add_all(&self.narrow[0], &mut self.wide[2]);
        }
        let [cells, classes, chosen, majority, most] = self.narrow.each_ref().map(|field| &field[..sums.len()]);
        let [entropy, squares, whole] = self.wide.each_ref().map(|field| &field[..sums.len()]);
        for (at, sums) in sums.iter_mut().enumerate() {
            *sums = Sums {
                cells: cells[at],
                classes: classes[at],
                entropy: whole[at].saturating_sub(entropy[at]),
                squares: squares[at],
                majority: (majority[at], most[at]),
                chosen: chosen[at],
            };
        }
        self.narrow.iter_mut().for_each(|field| field.fill(0));
        self.wide.iter_mut().for_each(|field| field.fill(0));
    }
}
