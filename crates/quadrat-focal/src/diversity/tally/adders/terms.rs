//! What to add to the counts of one row's ends, and what to take from them, to get those of the next row.
//!
//! Along part of a large rim, most ends move by the same number of columns from one row of windows to the next. If the
//! columns of each row are sheared by as much, those ends stay on their cells, and only the others are counted again.

use std::ops::Range;

use super::carry_save::BUNDLE;
use crate::window::padded_rows::Footprint;

/// The most columns by which one row is sheared against the one before. Each widens the work on a patch.
const MOST_SHEAR: isize = 3;

/// How far each of some rows of a patch is moved to the right.
#[derive(Clone, Copy, Default)]
pub struct Shear {
    per_row: isize,
    rows: usize,
}

impl Shear {
    /// The one that keeps most of the ends in some lines in place, judged by the middle two footprints.
    /// `end_of` turns a half width into the column of an end.
    #[inline(always)]
    pub fn best(lines: Range<usize>, footprints: &[Footprint], end_of: impl Fn(usize) -> isize) -> Self {
        let rows = footprints.len();
        let Some([before, after]) = footprints[rows.saturating_sub(2) / 2..].first_chunk() else {
            return Self { per_row: 0, rows };
        };
        let mut votes = [0; 2 * MOST_SHEAR as usize + 1];
        let mut voters = 0;
        for (before, after) in lines.filter_map(|y| before.half(y).zip(after.half(y))) {
            let step = end_of(after) - end_of(before);
            votes.get_mut((step + MOST_SHEAR) as usize).into_iter().for_each(|count| *count += 1);
            voters += 1;
        }
        // An end that moves is counted twice, so a shear that holds fewer than half of them gains nothing.
        let winner = votes.iter().position(|&count| 2 * count > voters);
        Self { per_row: winner.map_or(0, |place| place as isize - MOST_SHEAR), rows }
    }

    #[inline(always)]
    pub fn of_row(self, row: usize) -> usize {
        self.per_row.unsigned_abs() * if self.per_row < 0 { self.rows - 1 - row } else { row }
    }

    /// That of the row which is moved furthest.
    pub fn most(self) -> usize {
        self.per_row.unsigned_abs() * self.rows.saturating_sub(1)
    }
}

/// Places among painted bytes, in bundles that are filled up with 0, the place of bytes without a class.
pub type Bundles = [[u32; BUNDLE]];

/// How the counts of a row follow from those of the row before.
pub struct Step<'a> {
    /// Whether they start from nothing instead, which takes fewer terms where most ends have moved.
    pub starts_anew: bool,
    pub added: &'a Bundles,
    pub removed: &'a Bundles,
}

/// The steps of some rows.
#[derive(Default)]
pub struct Terms {
    places: Vec<u32>,
    /// For each row, whether it starts anew, and how many bundles it adds and removes.
    rows: Vec<(bool, usize, usize)>,
}

impl Terms {
    pub fn clear(&mut self) {
        self.places.clear();
        self.rows.clear();
    }

    /// Adds a row, from the place of each line's end in the row before and in this one. It is 0 for none.
    #[inline(always)]
    pub fn push(&mut self, before: &[u32], after: &[u32]) {
        let moved = before.iter().zip(after).filter(|(before, after)| before != after).count();
        let starts_anew =
            self.rows.is_empty() || 2 * moved + BUNDLE > after.iter().filter(|&&place| place != 0).count();
        let added =
            self.push_bundles(after.iter().zip(before).map(|(&own, &other)| (own, starts_anew | (own != other))));
        let removed = match starts_anew {
            true => 0,
            false => self.push_bundles(before.iter().zip(after).map(|(&own, &other)| (own, own != other))),
        };
        self.rows.push((starts_anew, added, removed));
    }

    /// Appends the places that are wanted, and gives the number of their bundles. Which are is too irregular for a branch.
    #[inline(always)]
    fn push_bundles(&mut self, places: impl ExactSizeIterator<Item = (u32, bool)>) -> usize {
        let start = self.places.len();
        self.places.resize(start + places.len(), 0);
        let room = &mut self.places[start..];
        let mut count = 0;
        for (place, is_wanted) in places {
            room[count] = place;
            count += usize::from(is_wanted & (place != 0));
        }
        self.places.truncate(start + count);
        self.places.resize(start + count.next_multiple_of(BUNDLE), 0);
        count.div_ceil(BUNDLE)
    }

    #[inline(always)]
    pub fn steps(&self) -> impl Iterator<Item = Step<'_>> {
        let mut rest = self.places.as_chunks().0;
        self.rows.iter().map(move |&(starts_anew, added, removed)| {
            let (added, later) = rest.split_at(added);
            let (removed, later) = later.split_at(removed);
            rest = later;
            Step { starts_anew, added, removed }
        })
    }
}
