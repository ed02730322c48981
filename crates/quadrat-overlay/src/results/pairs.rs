//! Which results a labelled fragment bounds.

use crate::labelling::covers::Cover;
use crate::{Layer, Operation};

/// Stands for the absent side of a pair, and sorts last.
pub const NONE: u32 = u32::MAX;

/// A feature or class of A and one of B, in a word that sorts by A first.
pub fn pack(a: u32, b: u32) -> u64 {
    u64::from(a) << 32 | u64::from(b)
}

pub fn unpack(pair: u64) -> [Option<u32>; 2] {
    [(pair >> 32) as u32, pair as u32].map(|side| (side != NONE).then_some(side))
}

/// The kinds of region that are wanted.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Wanted {
    /// Each feature of A with each of B.
    pub both: bool,
    /// Per layer, each feature without all of the other layer.
    pub alone: [bool; 2],
    /// Each feature of A within all of B, paired with [`NONE`]. It is never wanted with the others.
    pub within_b: bool,
    /// Each feature of A as it is, paired with [`NONE`].
    pub whole_a: bool,
    /// All features of A together.
    pub union_of_a: bool,
}

impl Wanted {
    /// Results that depend on A's union alone, so that a feature within the others changes nothing.
    pub const UNION_OF_A: Self =
        Self { both: false, alone: [false; 2], within_b: false, whole_a: false, union_of_a: true };

    /// Whether they depend on what a layer has far from the other.
    pub fn needs_whole(self, layer: Layer) -> bool {
        self.alone[layer as usize] || (layer == Layer::A && (self.whole_a || self.union_of_a))
    }

    /// Those that some features of a layer give without the rest of it.
    pub fn of_some_features(self, layer: Layer) -> Self {
        let alone = [Layer::A, Layer::B].map(|own| own == layer && self.alone[own as usize]);
        let is_a = layer == Layer::A;
        Self {
            both: self.both,
            alone,
            within_b: self.within_b && is_a,
            whole_a: self.whole_a && is_a,
            union_of_a: false,
        }
    }

    /// As [`Pairs::bounded`], where neither side has two polygons of one layer. Most fragments are such.
    #[inline]
    fn bounded_by_pairs(self, sides: [[u32; 2]; 2], mut found: impl FnMut(u32, u32, bool)) {
        for (side, [a, b]) in sides.into_iter().enumerate() {
            let there = sides[1 - side];
            if self.within_b && a != NONE && b != NONE && (a != there[0] || there[1] == NONE) {
                found(a, NONE, side == 0);
            }
            let is_wanted = match (a != NONE, b != NONE) {
                (true, true) => self.both,
                (true, false) => self.alone[0],
                (false, true) => self.alone[1],
                (false, false) => false,
            };
            let bounds_pair = is_wanted && [a, b] != there;
            if bounds_pair {
                found(a, b, side == 0);
            }
            if self.whole_a && a != NONE && a != there[0] && !(bounds_pair && b == NONE) {
                found(a, NONE, side == 0);
            }
        }
    }
}

/// The feature of each layer in a cover, or [`NONE`], unless it has two polygons of one layer.
#[inline]
fn only_pair(cover: &Cover) -> Option<[u32; 2]> {
    match cover.0[..] {
        [] => Some([NONE; 2]),
        [only] if only.layer() == 0 => Some([only.feature(), NONE]),
        [only] => Some([NONE, only.feature()]),
        [a, b] if a.layer() != b.layer() => Some([a.feature(), b.feature()]),
        _ => None,
    }
}

impl From<Operation> for Wanted {
    fn from(operation: Operation) -> Self {
        let (both, alone) = match operation {
            Operation::Intersection => (true, [false, false]),
            Operation::Union => (true, [true, true]),
            Operation::Identity => (true, [true, false]),
            Operation::Difference => (false, [true, false]),
            Operation::Symdiff => (false, [true, true]),
            Operation::Clip => (false, [false, false]),
        };
        Self { both, alone, within_b: operation == Operation::Clip, ..Self::default() }
    }
}

#[derive(Default)]
pub struct Pairs {
    wanted: Wanted,
    /// Per side of the fragment and per layer.
    features: [[Vec<u32>; 2]; 2],
    ending_b: Vec<u32>,
}

impl Pairs {
    pub fn new(wanted: Wanted) -> Self {
        Self { wanted, ..Self::default() }
    }

    /// Calls `found(b)` for each result that a fragment of a line is in. A polygon holds its border.
    pub fn along(&mut self, one_side: &Cover, other_side: &Cover, mut found: impl FnMut(u32)) {
        one_side.features(&mut self.features[0]);
        other_side.features(&mut self.features[1]);
        let [[_, here], [_, there]] = &self.features;
        if self.wanted.both {
            here.iter().chain(there.iter().filter(|b| here.binary_search(b).is_err())).for_each(|&b| found(b));
        }
        let is_outside = here.is_empty() && there.is_empty();
        if self.wanted.whole_a || (self.wanted.alone[0] && is_outside) || (self.wanted.within_b && !is_outside) {
            found(NONE);
        }
    }

    /// Calls `found(a, b, is_on_left)` for each region that is on one side of a fragment only.
    #[inline]
    pub fn bounded(&mut self, left: &Cover, right: &Cover, mut found: impl FnMut(u32, u32, bool)) {
        if let (Some(left), Some(right)) = (only_pair(left), only_pair(right)) {
            return self.wanted.bounded_by_pairs([left, right], found);
        }
        left.features(&mut self.features[0]);
        right.features(&mut self.features[1]);
        for side in 0..2 {
            let [here_a, here_b] = &self.features[side];
            let [there_a, there_b] = &self.features[1 - side];
            let mut found = |a, b| found(a, b, side == 0);
            self.ending_b.clear();
            self.ending_b.extend(here_b.iter().filter(|b| there_b.binary_search(b).is_err()));
            for &a in here_a {
                let ends = there_a.binary_search(&a).is_err();
                if self.wanted.both {
                    if ends { here_b } else { &self.ending_b }.iter().for_each(|&b| found(a, b));
                }
                if (self.wanted.whole_a && ends)
                    || (self.wanted.alone[0] && here_b.is_empty() && (ends || !there_b.is_empty()))
                    || (self.wanted.within_b && !here_b.is_empty() && (ends || there_b.is_empty()))
                {
                    found(a, NONE);
                }
            }
            if self.wanted.alone[1] && here_a.is_empty() {
                if there_a.is_empty() { &self.ending_b } else { here_b }.iter().for_each(|&b| found(NONE, b));
            }
        }
    }
}
