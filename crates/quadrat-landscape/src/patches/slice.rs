//! From the runs of a slice of rows to its block.

use std::ops::Range;

use foldhash::HashMap;
use quadrat_core::{Cancel, Result};

use super::block::{Block, CLOSED, Closed, Seam, Shares, relabel};
use super::cores::Cores;
use super::edges::Edges;
use super::labels::Labels;
use super::nearest::KeptRuns;
use super::runs::{Columns, Runs};
use crate::metrics::sums::PatchSums;
use crate::rules::Rules;

/// Measures the own `rows` of some runs. If their patches are followed through `zones`, those come with their numbers.
pub fn measure(
    runs: Runs,
    rows: Range<usize>,
    zones: impl Iterator<Item = (u32, Columns)>,
    rules: &Rules,
    cancel: &Cancel,
) -> Result<Block> {
    let Rules { ground, needs, .. } = rules;
    let mut edges = needs.edges.then(|| Edges::new(runs.codes.len()));
    let labels = Labels::new(runs, rows.clone(), needs.corners, ground, edges.as_mut());
    let codes = &labels.runs.codes;
    let mut pieces = labels.measure(ground.frame.width);
    let mut cores =
        if needs.cores.is_some() { Cores::find(&labels, &mut pieces, rules, cancel)? } else { Cores::default() };

    let mut ends = [rows.start, rows.end - 1].map(|row| labels.spans(row).collect());
    let (open_labels, open_pieces) = relabel(ends.each_mut(), pieces.len());
    let (_, open_cores) = relabel(cores.ends.each_mut(), cores.pieces.len());

    let mut closed = Closed::default();
    closed.runs.extend(needs.nearest.then(|| KeptRuns::of(&labels, &pieces)));
    edges.into_iter().for_each(|edges| edges.add_to(&mut closed.sums, codes));
    let mut by_id = vec![PatchSums::default(); codes.len()];
    for (piece, &label) in pieces.iter_mut().zip(&open_labels).filter(|(piece, _)| piece.size.cells > 0) {
        let id = piece.class as usize;
        piece.class = codes[id].to_bits();
        if label == CLOSED {
            by_id[id].add(piece, rules);
        }
    }
    let classes = codes.iter().map(|code| code.to_bits()).zip(by_id);
    closed.sums.classes.extend(classes.filter(|(_, sums)| sums.patches > 0));

    let mut shares = vec![Shares::default(); if needs.cross_boundary { open_pieces.len() } else { 0 }];
    for (zone, columns) in zones {
        cancel.check()?;
        for (piece, area) in areas_in(&labels, &columns) {
            match open_labels[piece as usize] {
                CLOSED => closed.add_shares(&pieces[piece as usize], [(zone, area)]),
                label => _ = shares[label as usize].insert(zone, area),
            }
        }
    }

    let open = open_pieces.iter().map(|&piece| pieces[piece as usize]).collect();
    if needs.keeps_patches() {
        let mut labels = open_labels.iter();
        pieces.retain(|piece| labels.next() == Some(&CLOSED) && piece.size.cells > 0);
        closed.patches.push(pieces);
    }
    let open_cores = open_cores.iter().map(|&core| open_labels[cores.pieces[core as usize] as usize]).collect();
    let ([top, bottom], [top_cores, bottom_cores]) = (ends, cores.ends);
    let seams = [Seam { patches: top, cores: top_cores }, Seam { patches: bottom, cores: bottom_cores }];
    Ok(Block { rows, seams, open, shares, open_cores, closed })
}

/// The area of each piece within some columns.
fn areas_in(labels: &Labels, columns: &Columns) -> HashMap<u32, u64> {
    let mut areas = HashMap::default();
    for (row, own) in columns {
        let runs = labels.runs.row(*row);
        let first = runs.partition_point(|run| run.end as usize <= own.start);
        let mut start = own.start;
        for (place, run) in labels.runs.places(*row).zip(runs).skip(first) {
            let end = own.end.min(run.end as usize);
            if run.id != 0 {
                *areas.entry(labels.piece(place)).or_default() += (end - start) as u64 * labels.cell_size(*row).area;
            }
            if end == own.end {
                break;
            }
            start = end;
        }
    }
    areas
}
