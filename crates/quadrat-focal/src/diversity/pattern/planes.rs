//! The pairs of neighbours in a row block, as rasters. A pair lies at its western cell, or at its northern one.

use quadrat_core::{Error, Result};
use rayon::prelude::*;

use super::Ids;
use crate::Metric;
use crate::raster::classes::Legend;
use crate::raster::word::Word;
use crate::richness::Source;
use crate::schedule::recipe::Recipe;
use crate::window::padded_rows::{Changes, Counted, PaddedRows};

/// The most classes whose pairs are told apart. Those then have ids of 16 bits.
const MOST_CLASSES: usize = 255;
const KINDS: [Counted; 2] = [Counted::PairsInRows, Counted::PairsInColumns];

/// It is 0 if either cell has no class.
#[inline(always)]
pub fn pair_id(one: u16, other: u16) -> u16 {
    let [low, high] = [one.min(other), one.max(other)];
    if low == 0 { 0 } else { high * (high - 1) / 2 + low }
}

/// The ids of a pair's two classes.
pub fn classes_of_pair(pair: u32) -> [u32; 2] {
    let high = (8 * pair - 7).isqrt().div_ceil(2);
    [pair - high * (high - 1) / 2, high]
}

/// The pairs within rows, and those within columns.
struct PlaneCells<P> {
    cells: [Vec<P>; 2],
    /// The highest id that a pair can have.
    ids: usize,
}

impl<P: Word> PlaneCells<P> {
    fn of<I: Word>(source: &Source<'_, I>, wraps: bool, ids: usize, id: impl Fn(I, I) -> P + Sync) -> Self {
        let width = source.rect.width;
        let mut cells = [(); 2].map(|()| vec![P::ZERO; source.rect.area()]);
        let [in_rows, in_columns] = &mut cells;
        let fill = |line: &mut [P], ones: &[I], others: &[I]| {
            line.iter_mut().zip(ones).zip(others).for_each(|((pair, &one), &other)| *pair = id(one, other));
        };
        in_rows.par_chunks_mut(width).zip(in_columns.par_chunks_mut(width)).enumerate().for_each(
            |(y, (across, down))| {
                let row = source.rows[y];
                fill(across, row, &row[1..]);
                if wraps && width > 1 {
                    across[width - 1] = id(row[width - 1], row[0]);
                }
                fill(down, row, source.rows.get(y + 1).copied().unwrap_or_default());
            },
        );
        Self { cells, ids }
    }

    fn sources<I>(&self, like: &Source<'_, I>, needs_changes: bool) -> [(Source<'_, P>, Changes); 2] {
        self.cells.each_ref().map(|cells| {
            let source = Source { rect: like.rect, rows: cells.chunks(like.rect.width).collect(), classes: self.ids };
            let changes = if needs_changes { Changes::of(&source, |a, b| a != b) } else { Changes::default() };
            (source, changes)
        })
    }
}

/// Those that the metrics need, each as the pairs within rows and the pairs within columns.
#[derive(Clone, Copy)]
pub struct Planes<'a> {
    /// 1 where a pair is an edge.
    pub edges: Option<[Ids<'a, u8>; 2]>,
    /// With a [`pair_id`] each.
    pub pairs: Option<[Ids<'a, u16>; 2]>,
}

fn padded<'a, P>(sources: &'a [(Source<'a, P>, Changes); 2], wraps: bool) -> [Ids<'a, P>; 2] {
    [0, 1].map(|at| (PaddedRows { source: &sources[at].0, wraps, counted: KINDS[at] }, &sources[at].1))
}

impl Planes<'_> {
    /// The bytes that they take for each cell.
    pub fn cell_bytes(recipe: &Recipe) -> usize {
        let bytes = |is_needed: bool, size: usize| if is_needed { 2 * size + 1 } else { 0 };
        bytes(recipe.metrics.contains(&Metric::EdgeDensity), 1) + bytes(recipe.counts_pairs(), 2)
    }

    /// Makes those of a source, for as long as `work` lasts.
    pub fn with<I: Word, T>(
        source: &Source<'_, I>,
        recipe: &Recipe,
        legend: &Legend,
        work: impl FnOnce(Planes<'_>) -> Result<T>,
    ) -> Result<T> {
        if recipe.counts_pairs() && legend.classes > MOST_CLASSES {
            return Err(Error::Invalid(format!(
                "aggregation and contagion take up to {MOST_CLASSES} classes; {}",
                recipe.fewer_classes
            )));
        }
        let wraps = recipe.reaches[0].wraps();
        let have_classes = |one: I, other: I| (one != I::ZERO) & (other != I::ZERO);
        let is_chosen = |id: I| legend.is_chosen[id.index()];
        let edges = recipe.metrics.contains(&Metric::EdgeDensity).then(|| match recipe.has_chosen_classes {
            true => PlaneCells::of(source, wraps, 1, |one, other| {
                u8::from(have_classes(one, other) & (is_chosen(one) != is_chosen(other)))
            }),
            false => PlaneCells::of(source, wraps, 1, |one, other| u8::from(have_classes(one, other) & (one != other))),
        });
        let pairs = recipe.counts_pairs().then(|| {
            let most = legend.classes as u16;
            PlaneCells::of(source, wraps, pair_id(most, most).into(), |one, other| {
                pair_id(one.into() as u16, other.into() as u16)
            })
        });
        let edges = edges.as_ref().map(|own| own.sources(source, recipe.needs_changes() || recipe.needs_borders()));
        let pairs = pairs.as_ref().map(|own| own.sources(source, recipe.needs_changes()));
        work(Planes {
            edges: edges.as_ref().map(|own| padded(own, wraps)),
            pairs: pairs.as_ref().map(|own| padded(own, wraps)),
        })
    }
}
