//! The metrics that need more than sums over the classes: those of pairs of neighbours, and the share of each class.
//!
//! The pairs of neighbours are rasters of their own, the `planes`, and are counted by the kernels that count cells.

mod edges;
mod pairs;
pub mod planes;

use quadrat_core::{Error, Result};

use super::metric::Metric;
use super::tally::dense::DenseRows;
use super::tally::lines::Groups;
use super::tally::task::Task;
use crate::raster::word::Word;
use crate::schedule::recipe::Recipe;
use crate::window::padded_rows::{Changes, Footprint, PaddedRows};
use edges::EdgeRows;
use pairs::PairRows;
use planes::{Planes, classes_of_pair};

/// A raster of ids, with where those change along its rows.
type Ids<'a, I> = (PaddedRows<'a, I>, &'a Changes);

/// The ids other than 0 in the windows of a patch, in order.
fn present<I: Word>(padded: PaddedRows<'_, I>, task: &Task<'_>) -> Vec<u32> {
    let (around, _) = task.around(padded);
    let mut is_present = vec![false; padded.source.classes + 1];
    for y in around.rows() {
        padded.source.row(y, around.columns()).iter().for_each(|id| is_present[id.index()] = true);
    }
    (1..is_present.len() as u32).filter(|&id| is_present[id as usize]).collect()
}

/// The count of each group in each window of a row, summed over some rasters of the same ids.
struct GroupCounts<'a, I> {
    groups: &'a Groups,
    rasters: Vec<DenseRows<'a, I>>,
    width: usize,
    counts: Vec<u32>,
    /// For each group, whether a window of the row has it. If none does, its counts are stale.
    is_met: Vec<bool>,
}

impl<'a, I: Word> GroupCounts<'a, I> {
    fn new(groups: &'a Groups, rasters: &[Ids<'a, I>], task: &Task<'a>) -> Result<Self> {
        // Up to four rasters are counted side by side, and the counts need room too.
        let task = &Task { bytes: task.bytes / 4, ..*task };
        let start = |&raster: &Ids<'a, I>| match task.cheapest(groups, raster) {
            (method, cost) if cost.is_finite() || task.forced.is_some() => {
                Ok(DenseRows::new(method, groups, raster, task))
            }
            _ => Err(Error::Memory(task.too_many_lines.into())),
        };
        let width = task.patch.width;
        Ok(Self {
            groups,
            rasters: rasters.iter().map(start).collect::<Result<_>>()?,
            width,
            counts: vec![0; groups.ids.len() * width],
            is_met: vec![false; groups.ids.len()],
        })
    }

    fn next_row(&mut self) -> Result<()> {
        let Self { groups, rasters, width, counts, is_met } = self;
        is_met.fill(false);
        for raster in rasters {
            raster.next(
                #[inline(always)]
                |id, own| {
                    let group = groups.numbers[id as usize] as usize - 1;
                    let line = &mut counts[group * *width..][..*width];
                    match std::mem::replace(&mut is_met[group], true) {
                        true => line.iter_mut().zip(own).for_each(|(sum, count)| *sum += count),
                        false => line.copy_from_slice(own),
                    }
                },
            )?;
        }
        Ok(())
    }

    /// None if no window of the row has this id.
    #[inline(always)]
    fn of(&self, id: u32) -> Option<&[u32]> {
        let group = (*self.groups.numbers.get(id as usize)? as usize).checked_sub(1)?;
        self.is_met[group].then(|| &self.counts[group * self.width..][..self.width])
    }

    /// Each id that the row has, in the order of the groups, with its counts.
    #[inline(always)]
    fn lines(&self) -> impl Iterator<Item = (u32, &[u32])> {
        self.groups.ids.iter().filter_map(|&id| Some((id, self.of(id)?)))
    }
}

/// The groups that the counts of one patch borrow.
pub struct PatternGroups {
    edges: Groups,
    classes: Groups,
    pairs: Groups,
}

impl PatternGroups {
    pub fn new<I: Word>(recipe: &Recipe, padded: PaddedRows<'_, I>, planes: &Planes<'_>, task: &Task<'_>) -> Self {
        let codes = &task.legend.codes;
        let mut classes = if recipe.counts_each_class() { present(padded, task) } else { Vec::new() };
        classes.retain(|&id| planes.pairs.is_some() || recipe.band_classes.contains(&codes[id as usize]));
        // Floats are added in this order, which must not depend on where the ids were first met.
        classes.sort_unstable_by(|&one, &other| codes[one as usize].total_cmp(&codes[other as usize]));
        let mut pairs: Vec<_> = planes.pairs.iter().flatten().flat_map(|plane| present(plane.0, task)).collect();
        pairs.sort_unstable();
        pairs.dedup();
        let is_like = |pair| matches!(classes_of_pair(pair), [one, other] if one == other);
        pairs.retain(|&pair| recipe.metrics.contains(&Metric::Contagion) || is_like(pair));
        let pair_ids = planes.pairs.as_ref().map_or(0, |[plane, _]| plane.0.source.classes);
        Self {
            edges: Groups::of_each(vec![1], 2),
            classes: Groups::of_each(classes, if recipe.counts_each_class() { codes.len() } else { 0 }),
            pairs: Groups::of_each(pairs, pair_ids + 1),
        }
    }
}

/// What those metrics need of each row of a patch in turn.
pub struct PatternRows<'a, I> {
    task: Task<'a>,
    edges: Option<EdgeRows<'a>>,
    classes: Option<GroupCounts<'a, I>>,
    pairs: Option<PairRows<'a>>,
}

impl<'a, I: Word> PatternRows<'a, I> {
    pub fn new(
        recipe: &'a Recipe,
        cells: Ids<'a, I>,
        planes: &Planes<'a>,
        groups: &'a PatternGroups,
        task: &Task<'a>,
    ) -> Result<Self> {
        let classes = recipe.counts_each_class().then(|| GroupCounts::new(&groups.classes, &[cells], task));
        Ok(Self {
            task: *task,
            edges: planes.edges.map(|planes| EdgeRows::new(recipe, planes, &groups.edges, task)).transpose()?,
            classes: classes.transpose()?,
            pairs: planes.pairs.map(|planes| PairRows::new(&groups.pairs, planes, task)).transpose()?,
        })
    }

    /// Moves to the row whose window has changed from one footprint to the other.
    pub fn next(&mut self, footprints: [&Footprint; 2]) -> Result<()> {
        self.edges.iter_mut().try_for_each(|edges| edges.next(&self.task, footprints))?;
        self.classes.iter_mut().try_for_each(GroupCounts::next_row)?;
        self.pairs.iter_mut().try_for_each(|pairs| pairs.counts.next_row())
    }

    /// The metres of edge in each window.
    pub fn edge_lengths(&self) -> &[f64] {
        self.edges.as_ref().map_or(&[], |edges| &edges.lengths)
    }

    /// The cells of the class with this code in each window, unless all have none.
    pub fn cells_of(&self, code: f64) -> Option<&[u32]> {
        let mut lines = self.classes.as_ref()?.lines();
        lines.find_map(|(id, counts)| (self.task.legend.codes[id as usize] == code).then_some(counts))
    }

    /// Aggregation or contagion, with NaN where that is undefined.
    pub fn evaluate(&mut self, metric: Metric, values: &mut [f64]) {
        if let Some((pairs, classes)) = self.pairs.as_mut().zip(self.classes.as_ref()) {
            fearless_simd::dispatch!(self.task.simd, _ => match metric {
                Metric::Contagion => pairs.contagion(classes, values),
                _ => pairs.aggregation(classes, values),
            });
        }
    }
}
