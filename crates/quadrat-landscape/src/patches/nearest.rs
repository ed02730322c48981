//! ENN: the distance from each patch to the nearest other patch of its class.
//!
//! It cannot stream, since only the last row tells which runs are of one patch. So all runs are kept. Each then looks
//! along its own row and the rows further and further away, until those are further than its patch's nearest so far.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use foldhash::HashMap;
use quadrat_core::{Cancel, Result};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::block::Alias;
use super::labels::Labels;
use super::spans::Span;
use crate::ground::{Ground, Parallel};
use crate::metrics::sums::{Class, Patch};
use crate::rules::Rules;

/// The runs of one class in a slice.
#[derive(Clone, Default, Deserialize, Serialize)]
struct ClassRuns {
    /// Labelled with their pieces.
    spans: Vec<Span>,
    /// Each row that has any, and where they end among the spans.
    rows: Vec<(u32, u32)>,
}

/// The runs of a slice.
#[derive(Deserialize, Serialize)]
pub struct KeptRuns {
    classes: Vec<(Class, ClassRuns)>,
    /// The first cell of each piece.
    firsts: Vec<u64>,
}

impl KeptRuns {
    pub fn of(labels: &Labels, pieces: &[Patch]) -> Self {
        let runs = &labels.runs;
        let mut counts = vec![0; runs.codes.len()];
        labels.rows.clone().flat_map(|row| runs.row(row)).for_each(|run| counts[run.id as usize] += 1);
        counts[0] = 0;
        let empty = |&count: &usize| ClassRuns { spans: Vec::with_capacity(count), rows: Vec::new() };
        let mut by_id: Vec<_> = counts.iter().map(empty).collect();
        for row in labels.rows.clone() {
            for (place, start, run) in runs.with_class(row) {
                by_id[run.id as usize].spans.push(Span { start, end: run.end, label: labels.piece(place) });
            }
            for ClassRuns { spans, rows } in &mut by_id {
                if rows.last().map_or(0, |&(_, end)| end as usize) < spans.len() {
                    rows.push((row as u32, spans.len() as u32));
                }
            }
        }
        let classes = runs.codes.iter().map(|code| code.to_bits()).zip(by_id);
        Self {
            classes: classes.filter(|(_, own)| !own.spans.is_empty()).collect(),
            firsts: pieces.iter().map(|piece| piece.first).collect(),
        }
    }

    /// The memory that they and their patches take, until the distances are found.
    pub fn bytes(&self) -> usize {
        // The runs of one class at a time are held twice.
        let of_class = |(_, own): &(Class, ClassRuns)| 2 * size_of_val(&own.spans[..]) + 4 * size_of_val(&own.rows[..]);
        self.classes.iter().map(of_class).sum::<usize>() + self.firsts.len() * (2 * size_of::<Patch>() + 32)
    }
}

/// A row that has runs of the class in hand.
struct Row {
    number: u32,
    parallel: Parallel,
    /// Labelled with their patches.
    spans: Vec<Span>,
    /// For a row of many spans, the first of each stretch of spans of one patch.
    stretches: Vec<u32>,
}

impl Row {
    /// Going past so many spans of one patch is quicker than searching.
    const FEW: usize = 4;

    /// The fewest columns between a cell of a span and one of another patch in this row. The spans before `next`
    /// end before the span starts.
    #[inline]
    fn gap(&self, own: Span, next: usize) -> Option<u32> {
        let is_other = |span: &&Span| span.label != own.label;
        // All that were passed are of one stretch.
        let stretch = |at: usize| self.stretches.partition_point(|&first| first as usize <= at);
        let (before, after) = self.spans.split_at(next);
        let right = after.iter().take(Self::FEW).find(is_other).or_else(|| {
            after.get(Self::FEW)?;
            self.spans.get(*self.stretches.get(stretch(next))? as usize)
        });
        let left = before.iter().rev().take(Self::FEW).find(is_other).or_else(|| {
            before.get(Self::FEW)?;
            self.spans.get((self.stretches[stretch(next - 1) - 1] as usize).checked_sub(1)?)
        });
        let right = right.map(|span| (span.start + 1).saturating_sub(own.end));
        right.into_iter().chain(left.map(|span| own.start + 1 - span.end)).min()
    }
}

struct Search<'a> {
    ground: &'a Ground,
    /// For each patch, the bits of the least squared chord so far. They are ordered as the numbers are.
    nearest: &'a [AtomicU64],
    /// Whether a corner joins cells.
    corners: bool,
}

impl Search<'_> {
    /// Has each span of one row look for other patches.
    fn around_row(&self, rows: &[Row], at: usize) {
        let Self { ground, nearest, corners } = *self;
        let own = &rows[at];
        let mut looking: Vec<_> = own.spans.clone();
        let least = |span: &Span| f64::from_bits(nearest[span.label as usize].load(Relaxed));
        let [mut up, mut down] = [at, at];
        while !looking.is_empty() {
            // The nearer of the next row above and the next below.
            let to = |row: &Row| ground.squared_chord(own.parallel, row.parallel, 0.0);
            let above = up.checked_sub(1).map(|next| &rows[next]);
            let other = match (above, rows.get(down)) {
                (Some(above), below) if below.is_none_or(|below| to(above) < to(below)) => {
                    up -= 1;
                    above
                }
                (_, Some(below)) => {
                    down += 1;
                    below
                }
                _ => return,
            };
            let straight = to(other);
            // Cells that touch would be of one patch.
            let least_gap = match own.number.abs_diff(other.number) {
                0 => 2.0,
                1 => 1.0 + f64::from(u8::from(corners)),
                _ => 0.0,
            };
            let closest = ground.squared_chord(own.parallel, other.parallel, least_gap);
            looking.retain(|span| straight < least(span));
            let is_sparse = 16 * looking.len() < other.spans.len();
            let mut next = 0;
            for &span in looking.iter().filter(|span| closest < least(span)) {
                if is_sparse {
                    next += other.spans[next..].partition_point(|other| other.end <= span.start);
                }
                while other.spans.get(next).is_some_and(|other| other.end <= span.start) {
                    next += 1;
                }
                let chord =
                    other.gap(span, next).map(|gap| ground.squared_chord(own.parallel, other.parallel, gap.into()));
                if let Some(chord) = chord.filter(|&chord| chord < least(&span)) {
                    nearest[span.label as usize].fetch_min(chord.to_bits(), Relaxed);
                }
            }
        }
    }
}

/// For each of the patches of a landscape, which are in the order of their first cells, its ENN or NaN.
pub fn distances(
    patches: &[Patch],
    mut aliases: Vec<Alias>,
    mut slices: Vec<KeptRuns>,
    rules: &Rules,
    cancel: &Cancel,
) -> Result<Vec<f64>> {
    let firsts: Vec<_> = patches.iter().map(|patch| patch.first).collect();
    // In this order, an alias's earlier piece has been resolved before it.
    aliases.sort_unstable_by_key(|alias| alias.later);
    let mut merged: HashMap<u64, u64> = HashMap::default();
    for Alias { later, earlier, .. } in aliases {
        merged.insert(later, merged.get(&earlier).copied().unwrap_or(earlier));
    }
    let patch_of = |first: &u64| firsts.partition_point(|other| other < merged.get(first).unwrap_or(first)) as u32;
    let labels: Vec<Vec<u32>> = slices.par_iter().map(|slice| slice.firsts.iter().map(patch_of).collect()).collect();
    let mut classes: HashMap<Class, Vec<(usize, ClassRuns)>> = HashMap::default();
    for (number, slice) in slices.iter_mut().enumerate() {
        slice.classes.drain(..).for_each(|(class, runs)| classes.entry(class).or_default().push((number, runs)));
    }
    let mut counts: HashMap<Class, usize> = HashMap::default();
    patches.iter().for_each(|patch| *counts.entry(patch.class).or_default() += 1);

    let nearest: Vec<_> = patches.iter().map(|_| AtomicU64::new(f64::INFINITY.to_bits())).collect();
    let search = Search { ground: &rules.ground, nearest: &nearest, corners: rules.needs.corners };
    for (_, runs) in classes.into_iter().filter(|(class, _)| counts[class] > 1) {
        let of_slice = |(number, runs): (usize, ClassRuns)| rows_of(&runs, &labels[number], &rules.ground);
        let rows: Vec<_> = runs.into_par_iter().flat_map_iter(of_slice).collect();
        let around_row = |at| cancel.check().map(|()| search.around_row(&rows, at));
        (0..rows.len()).into_par_iter().with_min_len(32).try_for_each(around_row)?;
    }
    let distance = |bits: AtomicU64| match f64::from_bits(bits.into_inner()) {
        f64::INFINITY => f64::NAN,
        chord => rules.ground.distance(chord),
    };
    Ok(nearest.into_iter().map(distance).collect())
}

/// `labels` has the patch of each piece.
fn rows_of(runs: &ClassRuns, labels: &[u32], ground: &Ground) -> Vec<Row> {
    let mut start = 0;
    let row = |&(number, end): &(u32, u32)| {
        let own = &runs.spans[std::mem::replace(&mut start, end) as usize..end as usize];
        let spans: Vec<_> = own.iter().map(|&span| Span { label: labels[span.label as usize], ..span }).collect();
        let is_first = |&at: &usize| spans.len() > Row::FEW && (at == 0 || spans[at - 1].label != spans[at].label);
        let stretches = (0..spans.len()).filter(is_first).map(|at| at as u32).collect();
        Row { number, parallel: ground.parallel(f64::from(number) + 0.5), spans, stretches }
    };
    runs.rows.iter().map(row).collect()
}
