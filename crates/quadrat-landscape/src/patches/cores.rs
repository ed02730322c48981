//! Core areas: what is left of each run once all cells within the depth of edge of another class are cut off.

use quadrat_core::{Cancel, Result};

use super::labels::Labels;
use super::runs::Run;
use super::spans::{Sets, Span, touching};
use crate::ground::{Ground, TOLERANCE};
use crate::metrics::sums::Patch;
use crate::options::DepthUnits;
use crate::rules::Rules;

/// The depth of edge, and the width and the height of a row's cells in the same unit.
fn depth_and_sides((depth, units): (f64, DepthUnits), ground: &Ground, row: usize) -> (f64, [f64; 2]) {
    (depth * TOLERANCE, if units == DepthUnits::Cells { [1.0; 2] } else { ground.cell_sides(row) })
}

impl Rules {
    /// The rows above and below a slice that its core areas depend on.
    pub fn margin(&self) -> usize {
        let Some((depth, units)) = self.needs.cores else { return 0 };
        let height = self.ground.frame.height;
        // A row that ends at a pole may be cut short, but has no rows beyond it.
        let step = if units == DepthUnits::Cells { 1.0 } else { self.ground.least_row_step() };
        ((depth * TOLERANCE / step) as usize).min(height)
    }

    /// Whether core cells of a row and of the row before are one core area if they meet at a corner. With a depth of
    /// less than a cell, a core area is its patch.
    pub fn joins_cores_at_corners(&self, row: usize) -> bool {
        let reaches_a_cell = |depth| {
            let (depth, [width, height]) = depth_and_sides(depth, &self.ground, row);
            depth >= width.min(height)
        };
        self.needs.corners || self.needs.cores.is_some_and(reaches_a_cell)
    }
}

/// The core areas in a slice.
#[derive(Default)]
pub struct Cores {
    /// Those of the first row and of the last, labelled with their numbers.
    pub ends: [Vec<Span>; 2],
    /// The piece that each is in.
    pub pieces: Vec<u32>,
}

/// A stretch of a run that may be core.
#[derive(Clone, Copy)]
struct Candidate {
    span: Span,
    id: u32,
}

/// Keeps the cells that have their own class in a row, for `half` columns to either side.
#[inline]
fn narrow(candidates: &[Candidate], runs: &[Run], half: u32, kept: &mut Vec<Candidate>) {
    let is_sparse = 16 * candidates.len() < runs.len();
    let mut at = 0;
    for &Candidate { span, id } in candidates {
        if is_sparse {
            at += runs[at..].partition_point(|run| run.end <= span.start);
        }
        while runs[at].end <= span.start {
            at += 1;
        }
        let mut run_start = if at > 0 { runs[at - 1].end } else { 0 };
        for run in &runs[at..] {
            let start = span.start.max(run_start + half);
            let end = span.end.min(run.end.saturating_sub(half));
            if (run.id == id) & (start < end) {
                kept.push(Candidate { span: Span { start, end, ..span }, id });
            }
            if run.end >= span.end {
                break;
            }
            run_start = run.end;
        }
    }
}

/// Leaves the core cells of a row in `found`, labelled with their pieces.
fn find_in_row(labels: &Labels, row: usize, rules: &Rules, found: &mut Vec<Candidate>, spare: &mut Vec<Candidate>) {
    found.clear();
    let Some(depth) = rules.needs.cores else { return };
    let (depth, [width, height]) = depth_and_sides(depth, &rules.ground, row);
    let reach = ((depth / height) as usize).min(rules.margin());
    let runs = &labels.runs;
    if row < runs.rows.start + reach || row + reach >= runs.rows.end {
        return;
    }
    let half = |apart: usize| {
        let columns = (depth * depth - (apart as f64 * height).powi(2)).max(0.0).sqrt() / width;
        (columns as u32).min(rules.ground.frame.width as u32)
    };
    let own_half = half(0);
    // Which runs are long enough is too irregular for a branch.
    found.resize(runs.row(row).len(), Candidate { span: Span { start: 0, end: 0, label: 0 }, id: 0 });
    let mut count = 0;
    for (place, start, Run { end, id }) in runs.with_class(row) {
        let span = Span { start: start + own_half, end: end.saturating_sub(own_half), label: labels.piece(place) };
        found[count] = Candidate { span, id };
        count += usize::from(span.start < span.end);
    }
    found.truncate(count);
    // The furthest rows are the likeliest to have another class.
    for apart in (1..=reach).rev() {
        if found.is_empty() {
            return;
        }
        for other in [row - apart, row + apart] {
            spare.clear();
            narrow(found, runs.row(other), half(apart), spare);
            std::mem::swap(found, spare);
        }
    }
}

impl Cores {
    /// Finds those of the labelled rows, and adds them to their pieces.
    pub fn find(labels: &Labels, pieces: &mut [Patch], rules: &Rules, cancel: &Cancel) -> Result<Self> {
        let mut spans = Vec::new();
        let mut of_spans: Vec<u32> = Vec::new();
        let mut rows = Vec::new();
        let [mut found, mut spare] = [Vec::new(), Vec::new()];
        for row in labels.rows.clone() {
            cancel.check()?;
            find_in_row(labels, row, rules, &mut found, &mut spare);
            let area = labels.cell_size(row).area;
            rows.push(spans.len()..spans.len() + found.len());
            for &Candidate { span, .. } in &found {
                pieces[span.label as usize].core_area += u64::from(span.end - span.start) * area;
                spans.push(Span { label: spans.len() as u32, ..span });
                of_spans.push(span.label);
            }
        }
        let mut sets = Sets::of(spans.len());
        for (pair, row) in rows.windows(2).zip(labels.rows.start + 1..) {
            let corners = rules.joins_cores_at_corners(row);
            touching(&spans[pair[0].clone()], &spans[pair[1].clone()], |upper, lower, sides| {
                if (sides > 0 || corners) && of_spans[upper.label as usize] == of_spans[lower.label as usize] {
                    sets.join(upper.label, lower.label);
                }
            });
        }
        let (numbers, count) = sets.numbered();
        let mut of_cores = vec![0; count];
        numbers.iter().zip(&of_spans).for_each(|(&core, &piece)| of_cores[core as usize] = piece);
        of_cores.iter().for_each(|&piece| pieces[piece as usize].cores += 1);
        let numbered = |&span: &Span| Span { label: numbers[span.label as usize], ..span };
        let ends = [0, rows.len() - 1].map(|at| spans[rows[at].clone()].iter().map(numbered).collect());
        Ok(Self { ends, pieces: of_cores })
    }
}
