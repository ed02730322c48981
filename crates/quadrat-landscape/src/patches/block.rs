//! What is known of some consecutive rows of a landscape. Two such blocks join along their seam into one.
//!
//! A patch that reaches a block's first or last row is *open*, for it may go on. Any other is *closed*, and is only
//! in the sums. So a block takes memory by its width, however many rows it has.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::nearest::KeptRuns;
use super::spans::{Sets, Span, touching};
use crate::metrics::sums::{Class, Patch, Sides, Sums};
use crate::rules::Rules;

/// The first or the last row of a block.
#[derive(Default, Deserialize, Serialize)]
pub struct Seam {
    /// Labelled with their places among the block's open patches.
    pub patches: Vec<Span>,
    /// Labelled with their places among its open core areas.
    pub cores: Vec<Span>,
}

/// Says that two open patches turned out to be one. Each is named by its first cell.
#[derive(Clone, Copy, Pod, Zeroable, Deserialize, Serialize)]
#[repr(C)]
pub struct Alias {
    pub later: u64,
    pub earlier: u64,
    /// The row below the seam at which they met.
    pub row: u64,
}

/// For a patch of the whole raster, its area in each zone.
pub type Shares = HashMap<u32, u64>;

#[derive(Default, Deserialize, Serialize)]
pub struct Closed {
    pub sums: Sums,
    /// The patches themselves, if they are kept.
    pub patches: Vec<Vec<Patch>>,
    pub aliases: Vec<Alias>,
    /// All runs, for ENN.
    pub runs: Vec<KeptRuns>,
    /// For each zone and class, the sum over its patches of the area in the zone times the whole area.
    pub cross_boundary: HashMap<(u32, Class), u128>,
}

impl Closed {
    pub fn add_shares(&mut self, patch: &Patch, shares: impl IntoIterator<Item = (u32, u64)>) {
        for (zone, area) in shares {
            *self.cross_boundary.entry((zone, patch.class)).or_default() +=
                u128::from(area) * u128::from(patch.size.area);
        }
    }

    fn merge(&mut self, other: Self) {
        self.sums.merge(other.sums);
        self.patches.extend(other.patches);
        self.aliases.extend(other.aliases);
        self.runs.extend(other.runs);
        other.cross_boundary.into_iter().for_each(|(key, sum)| *self.cross_boundary.entry(key).or_default() += sum);
    }
}

#[derive(Default, Deserialize, Serialize)]
pub struct Block {
    pub rows: Range<usize>,
    /// The first row and the last.
    pub seams: [Seam; 2],
    pub open: Vec<Patch>,
    /// For each open patch, if they are followed through zones.
    pub shares: Vec<Shares>,
    /// For each open core area, the open patch that it is in.
    pub open_cores: Vec<u32>,
    pub closed: Closed,
}

/// In place of the new label of what is on no seam.
pub const CLOSED: u32 = u32::MAX;

/// Labels the things on two rows anew, from 0. Gives the new label of each of the `count` old ones, and the old
/// label of each new one.
pub fn relabel(rows: [&mut Vec<Span>; 2], count: usize) -> (Vec<u32>, Vec<u32>) {
    let mut new_labels = vec![CLOSED; count];
    let mut old_labels = Vec::new();
    for span in rows.into_iter().flatten() {
        let new = &mut new_labels[span.label as usize];
        if *new == CLOSED {
            *new = old_labels.len() as u32;
            old_labels.push(span.label);
        }
        span.label = *new;
    }
    (new_labels, old_labels)
}

fn map_labels(spans: &mut [Span], new_label: impl Fn(u32) -> u32) {
    spans.iter_mut().for_each(|span| span.label = new_label(span.label));
}

impl Block {
    /// Joins a block that lies further down.
    pub fn append(&mut self, mut below: Self, rules: &Rules) {
        let [patches_above, cores_above] = [self.open.len(), self.open_cores.len()].map(|count| count as u32);
        for seam in &mut below.seams {
            map_labels(&mut seam.patches, |label| label + patches_above);
            map_labels(&mut seam.cores, |label| label + cores_above);
        }
        self.open.extend(below.open);
        self.shares.extend(below.shares);
        self.open_cores.extend(below.open_cores.iter().map(|patch| patch + patches_above));
        self.closed.merge(below.closed);
        let [lower, last] = below.seams;
        let upper = std::mem::replace(&mut self.seams[1], last);

        let mut patch_sets = Sets::of(self.open.len());
        let mut core_sets = Sets::of(self.open_cores.len());
        let row = below.rows.start;
        if self.rows.end == row {
            self.join_patches([&upper, &lower], row, &mut patch_sets, rules);
            self.join_cores([&upper, &lower], row, &mut core_sets, rules);
        }
        self.rows.end = below.rows.end;
        self.unite(patch_sets, core_sets, row, rules);
        self.close_inner(rules);
    }

    /// Also counts the sides on the seam.
    fn join_patches(&mut self, [above, below]: [&Seam; 2], row: usize, sets: &mut Sets, rules: &Rules) {
        let width = rules.ground.cell_size(row).top;
        touching(&above.patches, &below.patches, |upper, lower, count| {
            let sides = Sides { count: count.into(), across: u64::from(count) * width, down: 0 };
            let [one, other] = [upper, lower].map(|span| self.open[span.label as usize].class);
            if one == other && (count > 0 || rules.needs.corners) {
                sets.join(upper.label, lower.label);
                for span in [upper, lower] {
                    let perimeter = &mut self.open[span.label as usize].size.perimeter;
                    perimeter.count -= sides.count;
                    perimeter.across -= sides.across;
                }
            } else if count > 0 && rules.needs.edges {
                self.closed.sums.add_edge(one, other, sides);
            }
        });
    }

    /// Two core areas that join were counted as two.
    fn join_cores(&mut self, [above, below]: [&Seam; 2], row: usize, sets: &mut Sets, rules: &Rules) {
        let corners = rules.joins_cores_at_corners(row);
        touching(&above.cores, &below.cores, |upper, lower, sides| {
            let [one, other] = [upper, lower].map(|span| self.open_cores[span.label as usize] as usize);
            let touches = (sides > 0 || corners) && self.open[one].class == self.open[other].class;
            if touches && sets.join(upper.label, lower.label) {
                // The piece's count may pass below zero until the pieces are united.
                self.open[other].cores = self.open[other].cores.wrapping_sub(1);
            }
        });
    }

    /// Makes each set one open patch, or one open core area.
    fn unite(&mut self, patch_sets: Sets, core_sets: Sets, row: usize, rules: &Rules) {
        let (patch_labels, count) = patch_sets.numbered();
        let mut united: Vec<Patch> = Vec::with_capacity(count);
        for (piece, &label) in self.open.iter().zip(&patch_labels) {
            match united.get_mut(label as usize) {
                Some(patch) => patch.absorb(piece),
                None => united.push(*piece),
            }
        }
        if rules.needs.aliases {
            let alias = |(piece, &label): (&Patch, &u32)| Alias {
                later: piece.first,
                earlier: united[label as usize].first,
                row: row as u64,
            };
            let aliases = self.open.iter().zip(&patch_labels).map(alias);
            self.closed.aliases.extend(aliases.filter(|alias| alias.later != alias.earlier));
        }
        self.open = united;

        let mut shares = vec![Shares::default(); count.min(self.shares.len())];
        for (mut own, &label) in self.shares.drain(..).zip(&patch_labels) {
            let sum = &mut shares[label as usize];
            if sum.len() < own.len() {
                std::mem::swap(sum, &mut own);
            }
            own.into_iter().for_each(|(zone, area)| *sum.entry(zone).or_default() += area);
        }
        self.shares = shares;

        let (core_labels, count) = core_sets.numbered();
        let mut cores = vec![0; count];
        for (&patch, &label) in self.open_cores.iter().zip(&core_labels) {
            cores[label as usize] = patch_labels[patch as usize];
        }
        self.open_cores = cores;
        for seam in &mut self.seams {
            map_labels(&mut seam.patches, |label| patch_labels[label as usize]);
            map_labels(&mut seam.cores, |label| core_labels[label as usize]);
        }
    }

    /// Closes the open patches that are on neither seam.
    fn close_inner(&mut self, rules: &Rules) {
        let [top, bottom] = &mut self.seams;
        let (new_labels, staying) = relabel([&mut top.patches, &mut bottom.patches], self.open.len());
        let (_, staying_cores) = relabel([&mut top.cores, &mut bottom.cores], self.open_cores.len());
        let mut kept = Vec::new();
        for (label, patch) in self.open.iter().enumerate().filter(|&(label, _)| new_labels[label] == CLOSED) {
            self.closed.sums.classes.entry(patch.class).or_default().add(patch, rules);
            self.closed.add_shares(patch, self.shares.get_mut(label).map(std::mem::take).into_iter().flatten());
            kept.extend(rules.needs.keeps_patches().then_some(*patch));
        }
        self.closed.patches.extend((!kept.is_empty()).then_some(kept));
        self.open = staying.iter().map(|&old| self.open[old as usize]).collect();
        self.shares = staying.iter().filter_map(|&old| self.shares.get_mut(old as usize).map(std::mem::take)).collect();
        self.open_cores = staying_cores.iter().map(|&old| new_labels[self.open_cores[old as usize] as usize]).collect();
    }

    /// For a block that has all rows of its landscape.
    pub fn close(mut self, rules: &Rules) -> Closed {
        self.seams = Default::default();
        self.close_inner(rules);
        self.closed
    }
}
