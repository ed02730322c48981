//! Labelled stretches of a row, and the sets that their labels join.

use serde::{Deserialize, Serialize};

/// The columns from `start` up to `end`.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct Span {
    pub start: u32,
    pub end: u32,
    pub label: u32,
}

/// Shows each span of one row with each span of the next that it touches, and the number of sides that they share.
/// That is 0 if they only meet at a corner.
#[inline]
pub fn touching(above: &[Span], below: &[Span], mut visit: impl FnMut(Span, Span, u32)) {
    let mut first = 0;
    for &lower in below {
        while above.get(first).is_some_and(|upper| upper.end < lower.start) {
            first += 1;
        }
        for &upper in above[first..].iter().take_while(|upper| upper.start <= lower.end) {
            visit(upper, lower, upper.end.min(lower.end) - upper.start.max(lower.start));
        }
    }
}

/// Union-find, in which the lowest member stands for its set.
#[derive(Default)]
pub struct Sets {
    parents: Vec<u32>,
}

impl Sets {
    /// So many members, each alone.
    pub fn of(count: usize) -> Self {
        Self { parents: (0..count as u32).collect() }
    }

    #[inline]
    fn find(&mut self, mut member: u32) -> u32 {
        loop {
            let parent = self.parents[member as usize];
            let grandparent = self.parents[parent as usize];
            self.parents[member as usize] = grandparent;
            if parent == grandparent {
                return parent;
            }
            member = grandparent;
        }
    }

    /// False if the two were in one set already.
    #[inline]
    pub fn join(&mut self, one: u32, other: u32) -> bool {
        let [one, other] = [self.find(one), self.find(other)];
        self.parents[one.max(other) as usize] = one.min(other);
        one != other
    }

    /// Joins pairs of an old member and a new one. The new ones are above all old ones, and each is still alone.
    ///
    /// Most new members are in one pair only, and then need no search.
    #[inline]
    pub fn join_new(&mut self, pairs: impl Iterator<Item = [u32; 2]> + Clone) {
        for [old, new] in pairs.clone() {
            self.parents[new as usize] = self.parents[old as usize];
        }
        for [old, new] in pairs {
            if self.parents[new as usize] != self.parents[old as usize] {
                self.join(old, new);
            }
        }
    }

    /// Numbers the sets in the order of their lowest members. Gives that of each member, and how many there are.
    pub fn numbered(self) -> (Vec<u32>, usize) {
        let mut numbers = self.parents;
        let mut count = 0;
        for member in 0..numbers.len() {
            let parent = numbers[member] as usize;
            // A parent is never above its member, so it has its number by now.
            numbers[member] = count;
            numbers[member] = numbers[parent];
            count += u32::from(parent == member);
        }
        (numbers, count as usize)
    }
}
