//! Aggregation and contagion, from the cells of each class and the neighbours of each pair of classes.

use quadrat_core::{Result, least_perimeter};

use super::planes::{classes_of_pair, pair_id};
use super::{GroupCounts, Ids};
use crate::diversity::entropy::{ENTROPY, SCALE};
use crate::diversity::tally::lines::Groups;
use crate::diversity::tally::task::Task;
use crate::raster::word::Word;

/// Sums for each window of a row.
#[derive(Clone)]
struct Line {
    counts: Vec<u32>,
    /// Of n ln n, in fixed point.
    terms: Vec<u64>,
}

impl Line {
    #[inline(always)]
    fn clear(&mut self) {
        self.counts.fill(0);
        self.terms.fill(0);
    }

    /// Takes a count for each window, and finds its term.
    #[inline(always)]
    fn set(&mut self, counts: impl Iterator<Item = u32>) {
        self.counts.iter_mut().zip(counts).for_each(|(own, count)| *own = count);
        self.terms.fill(0);
        ENTROPY.add_all(&self.counts, &mut self.terms);
    }

    #[inline(always)]
    fn add(&mut self, other: &Self) {
        self.counts.iter_mut().zip(&other.counts).for_each(|(sum, count)| *sum += count);
        self.terms.iter_mut().zip(&other.terms).for_each(|(sum, term)| *sum += term);
    }
}

pub struct PairRows<'a> {
    pub counts: GroupCounts<'a, u16>,
    /// By id, the sides of a class's cells, summed over the classes that they face. Made when first needed.
    sides: Vec<Option<Line>>,
    in_hand: Line,
    /// The cells of the classes that have any such sides.
    cells: Line,
    /// For contagion the classes in each window, and for aggregation its cells.
    tallies: Vec<u32>,
}

impl<'a> PairRows<'a> {
    pub fn new(groups: &'a Groups, planes: [Ids<'a, u16>; 2], task: &Task<'a>) -> Result<Self> {
        let width = task.patch.width;
        let line = Line { counts: vec![0; width], terms: vec![0; width] };
        let counts = GroupCounts::new(groups, &planes, task)?;
        Ok(Self {
            counts,
            sides: vec![None; task.legend.codes.len()],
            in_hand: line.clone(),
            cells: line,
            tallies: vec![0; width],
        })
    }

    /// The mean over the cells of their class's like neighbours, as a percentage of the most that it could have.
    #[inline(always)]
    pub fn aggregation<I: Word>(&mut self, classes: &GroupCounts<'_, I>, values: &mut [f64]) {
        // A class of one cell has no value. Where all are such, NaN stays.
        let most_of_a_class = &mut self.in_hand.counts;
        most_of_a_class.fill(0);
        self.tallies.fill(0);
        values.fill(0.0);
        for (id, cells) in classes.lines() {
            for ((most, all), &count) in most_of_a_class.iter_mut().zip(&mut self.tallies).zip(cells) {
                *most = count.max(*most);
                *all += count;
            }
            let likes = self.counts.of(pair_id(id as u16, id as u16).into()).unwrap_or_default();
            for ((sum, &cells), &likes) in values.iter_mut().zip(cells).zip(likes) {
                let cells = f64::from(cells as i32);
                *sum += cells * 2.0 * f64::from(likes as i32) / (4.0 * cells - least_perimeter(cells)).max(1.0);
            }
        }
        for ((value, &most), &all) in values.iter_mut().zip(&*most_of_a_class).zip(&self.tallies) {
            *value = if most > 1 { 100.0 * *value / f64::from(all as i32) } else { f64::NAN };
        }
    }

    /// FRAGSTATS weighs each class by its cells, which it shares out among the classes that its sides face. The entropy
    /// of those weights is that of the cells, plus the mean over the cells of the entropy of their class's sides.
    #[inline(always)]
    pub fn contagion<I: Word>(&mut self, classes: &GroupCounts<'_, I>, values: &mut [f64]) {
        let Self { counts, sides, in_hand, cells: all_cells, tallies: richness } = self;
        for (id, _) in classes.lines() {
            sides[id as usize].get_or_insert_with(|| in_hand.clone()).clear();
        }
        for (pair, line) in counts.lines() {
            let [one, other] = classes_of_pair(pair);
            // Two like neighbours are two sides of one class.
            let doubling = u32::from(one == other);
            in_hand.set(line.iter().map(|count| count << doubling));
            for id in [one, other].into_iter().skip(doubling as usize) {
                sides[id as usize].iter_mut().for_each(|own| own.add(in_hand));
            }
        }
        all_cells.clear();
        richness.fill(0);
        values.fill(0.0);
        for (id, cells) in classes.lines() {
            let Some(own) = &sides[id as usize] else { continue };
            in_hand.set(own.counts.iter().copied());
            for ((sum, &cells), ((&sides, &whole), &parts)) in
                values.iter_mut().zip(cells).zip(own.counts.iter().zip(&in_hand.terms).zip(&own.terms))
            {
                *sum +=
                    f64::from(cells as i32) * whole.wrapping_sub(parts) as i64 as f64 / f64::from(sides.max(1) as i32);
            }
            richness.iter_mut().zip(cells).for_each(|(count, &cells)| *count += u32::from(cells > 0));
            in_hand.set(cells.iter().zip(&own.counts).map(|(&cells, &sides)| if sides > 0 { cells } else { 0 }));
            all_cells.add(in_hand);
        }
        in_hand.set(all_cells.counts.iter().copied());
        let table = &*ENTROPY;
        for (at, value) in values.iter_mut().enumerate() {
            let of_cells = in_hand.terms[at].wrapping_sub(all_cells.terms[at]) as i64 as f64;
            let entropy = (of_cells + *value) / (SCALE * f64::from(all_cells.counts[at]));
            let logarithm = table.of(richness[at]) as f64 / (SCALE * f64::from(richness[at]));
            *value = if richness[at] > 1 {
                (100.0 * (1.0 - entropy / (2.0 * logarithm))).clamp(0.0, 100.0)
            } else {
                f64::NAN
            };
        }
    }
}
