//! The wavelet matrix: a sequence of numbers in a few bits each, which counts and lists those in a range.

use std::ops::Range;

use quadrat_core::{Cancel, Result};

/// Bits, in words of 64 that each follow the number of ones before them.
pub struct Bits {
    words: Vec<[u32; 3]>,
    zeros: usize,
}

impl Bits {
    /// Notes one bit of each item, and moves the items that have a 0 there to the front, in their order.
    pub fn partition<T: Copy>(items: &mut Vec<T>, spare: &mut Vec<T>, bit: impl Fn(&T) -> bool) -> Self {
        let mut words = Vec::with_capacity(items.len() / 64 + 1);
        let mut ones = 0;
        for start in (0..=items.len()).step_by(64) {
            let some = items[start..].iter().take(64).enumerate();
            let word = some.fold(0u64, |word, (at, item)| word | u64::from(bit(item)) << at);
            words.push([ones, word as u32, (word >> 32) as u32]);
            ones += word.count_ones();
        }
        let zeros = items.len() - ones as usize;
        spare.clone_from(items);
        let mut next = [0, zeros];
        for item in &*spare {
            let place = &mut next[usize::from(bit(item))];
            (items[*place], *place) = (*item, *place + 1);
        }
        Self { words, zeros }
    }

    /// Where a place comes to be among the items with a 0, and among those with a 1.
    #[inline]
    pub fn split(&self, place: usize) -> [usize; 2] {
        let [before, low, high] = self.words[place / 64];
        let word = (u64::from(high) << 32 | u64::from(low)) & ((1 << (place % 64)) - 1);
        let ones = (before + word.count_ones()) as usize;
        [place - ones, self.zeros + ones]
    }

    pub fn zeros(&self) -> usize {
        self.zeros
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[..])
    }
}

/// The bits that a number needs.
pub fn width(number: usize) -> u32 {
    usize::BITS - number.leading_zeros()
}

/// A level for each bit, from the highest down.
pub struct Wavelet(Vec<Bits>);

impl Wavelet {
    pub fn new(mut values: Vec<u32>, cancel: &Cancel) -> Result<Self> {
        let bits = width(values.iter().max().map_or(0, |&most| most as usize));
        let mut spare = Vec::new();
        let level =
            |bit| cancel.check().map(|()| Bits::partition(&mut values, &mut spare, |value| value >> bit & 1 == 1));
        (0..bits).rev().map(level).collect::<Result<_>>().map(Self)
    }

    /// The values below `limit` at some places.
    #[inline]
    pub fn below(&self, places: Range<usize>, limit: u32) -> usize {
        if u64::from(limit) >> self.0.len() > 0 {
            return places.len();
        }
        let Range { mut start, mut end } = places;
        let mut count = 0;
        for (level, bit) in self.0.iter().zip((0..self.0.len()).rev()) {
            if start == end {
                break;
            }
            let starts = level.split(start);
            let ends = level.split(end);
            let side = (limit >> bit & 1) as usize;
            count += side * (ends[0] - starts[0]);
            (start, end) = (starts[side], ends[side]);
        }
        count
    }

    /// Shows each value in a range that is at some places, once.
    pub fn list(&self, places: Range<usize>, values: &Range<usize>, found: &mut impl FnMut(usize)) {
        self.list_under(0, 0, places, values, found);
    }

    fn list_under(
        &self,
        depth: usize,
        least: usize,
        places: Range<usize>,
        values: &Range<usize>,
        found: &mut impl FnMut(usize),
    ) {
        let span = 1 << (self.0.len() - depth);
        if places.is_empty() || least >= values.end || least + span <= values.start {
            return;
        }
        let Some(level) = self.0.get(depth) else { return found(least) };
        let starts = level.split(places.start);
        let ends = level.split(places.end);
        for side in 0..2 {
            self.list_under(depth + 1, least + side * span / 2, starts[side]..ends[side], values, found);
        }
    }

    /// For each of some values in order, how often it comes before each of two places. Values that start with
    /// the same bits share those steps.
    pub fn ranks(&self, values: &[u32], places: [usize; 2], found: &mut Vec<[usize; 2]>) {
        let known = values.partition_point(|&value| u64::from(value) >> self.0.len() == 0);
        self.ranks_under(0, &values[..known], [0, places[0], places[1]], found);
        found.extend(values[known..].iter().map(|_| [0; 2]));
    }

    fn ranks_under(&self, depth: usize, values: &[u32], places: [usize; 3], found: &mut Vec<[usize; 2]>) {
        if values.is_empty() {
            return;
        }
        let Some(level) = self.0.get(depth) else { return found.push([places[1] - places[0], places[2] - places[0]]) };
        let bit = self.0.len() - 1 - depth;
        let split = places.map(|place| level.split(place));
        let (with_zero, with_one) = values.split_at(values.partition_point(|value| value >> bit & 1 == 0));
        self.ranks_under(depth + 1, with_zero, split.map(|sides| sides[0]), found);
        self.ranks_under(depth + 1, with_one, split.map(|sides| sides[1]), found);
    }

    pub fn bytes(&self) -> usize {
        self.0.iter().map(Bits::bytes).sum()
    }
}
