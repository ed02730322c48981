//! The sides between each pair of ids in a slice.

use foldhash::HashMap;

use crate::metrics::sums::{Sides, Sums};

/// A matrix of more entries than this would fall out of the cache.
const MOST_IN_MATRIX: usize = 1 << 14;

/// A matrix for few ids, and a map for many.
pub struct Edges {
    ids: usize,
    matrix: Vec<Sides>,
    map: HashMap<[u32; 2], Sides>,
}

impl Edges {
    pub fn new(ids: usize) -> Self {
        let entries = if ids * ids <= MOST_IN_MATRIX { ids * ids } else { 0 };
        Self { ids, matrix: vec![Sides::default(); entries], map: HashMap::default() }
    }

    /// The two may be alike, or outside the landscape. Sorting those out later spares a branch.
    #[inline(always)]
    pub fn between(&mut self, one: u32, other: u32) -> &mut Sides {
        match self.matrix.get_mut(one as usize * self.ids + other as usize) {
            Some(sides) => sides,
            None => self.map.entry([one, other]).or_default(),
        }
    }

    /// The matrix and its width, if the ids are few. A loop that cannot meet the map keeps its state in registers.
    #[inline(always)]
    pub fn matrix(&mut self) -> Option<(&mut [Sides], usize)> {
        (!self.matrix.is_empty()).then_some((&mut self.matrix, self.ids))
    }

    /// `codes` has the code of each id.
    pub fn add_to(self, sums: &mut Sums, codes: &[f64]) {
        let mut add = |one: usize, other: usize, sides: Sides| {
            if one != other && one != 0 && other != 0 && sides.count > 0 {
                sums.add_edge(codes[one].to_bits(), codes[other].to_bits(), sides);
            }
        };
        for (one, line) in self.matrix.chunks(self.ids).enumerate() {
            for (other, mut sides) in line[..one].iter().copied().enumerate() {
                sides += self.matrix[other * self.ids + one];
                add(one, other, sides);
            }
        }
        self.map.into_iter().for_each(|([one, other], sides)| add(one as usize, other as usize, sides));
    }
}
