//! Heights at many points: they are sorted in z-order and scanned beside the pages.

use std::sync::Arc;
use std::sync::mpsc::SyncSender;

use bytemuck::{Pod, Zeroable};
use quadrat_core::{Error, Result};

use super::page::Page;
use super::pages::Pages;
use crate::Points;
use crate::external::parallel_scan::{Feed, parallel_scan};
use crate::external::sort::{Keyed, Sorter};
use crate::locate::scan::{BATCH_BITS, QUERIES_PER_TASK, Query, sort};
use crate::run::Stage;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Answer {
    point: u64,
    height: f64,
}

impl Keyed for Answer {
    fn key(&self) -> u64 {
        self.point >> BATCH_BITS
    }
}

/// Sends each point's height in order, and NaN for one that has none. Returns how many have one.
pub fn sample_heights(
    points: Points,
    pages: &mut Pages,
    stage: &Stage<'_>,
    outlet: &SyncSender<Vec<f64>>,
) -> Result<u64> {
    let lattice = pages.lattice;
    let count = points.count;
    let mut queries = sort(points, pages.bounds, |at| lattice.key(at), stage)?;
    let scan = |feed: &mut Feed<'_, _>| {
        while let Some(key) = queries.next_key() {
            let Some(page) = pages.seek(key, stage.cancel)? else { break };
            while queries.next_key().is_some_and(|key| key < page.square.end()) {
                let mut own = Vec::new();
                queries.take_through(page.square.end() - 1, QUERIES_PER_TASK, &mut own)?;
                let records = own.len() + page.corners.len();
                feed((page.clone(), own), records)?;
                stage.advance(0.7 * queries.progress())?;
            }
        }
        Ok(())
    };
    let work = |tasks: Vec<(Arc<Page>, Vec<Query>)>| {
        let mut answers = Vec::new();
        for (page, queries) in &tasks {
            let within = queries.iter().filter(|query| page.tile.holds(query.at));
            answers.extend(
                within.filter_map(|query| Some(Answer { point: query.number, height: page.height(query.at)? })),
            );
        }
        answers.sort_unstable_by_key(Answer::key);
        stage.cancel.check().map(|()| answers)
    };
    let mut answers = Sorter::new(stage.shares.nodes);
    parallel_scan(stage.shares.batch, scan, work, |found| answers.add(found))?;
    drop(queries);

    let mut answers = answers.finish()?;
    let mut group = Vec::new();
    let mut located = 0;
    for first in (0..count).step_by(1 << BATCH_BITS) {
        let mut heights = vec![f64::NAN; (count - first).min(1 << BATCH_BITS) as usize];
        answers.take(first >> BATCH_BITS, &mut group)?;
        // A point on the antimeridian may be on both sides of a surface that goes around the Earth.
        for answer in group.drain(..) {
            let height: &mut f64 = &mut heights[(answer.point - first) as usize];
            located += u64::from(height.is_nan());
            *height = height.min(answer.height);
        }
        outlet.send(heights).map_err(|_| Error::Cancelled)?;
        stage.advance(0.7 + 0.3 * first as f64 / count as f64)?;
    }
    Ok(located)
}
