//! Batched point location: the points are sorted in z-order and scanned beside the cells.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use quadrat_core::Result;
use rayon::prelude::*;

use crate::cells::{self, Cell, Finder};
use crate::edge::{Bounds, Xy};
use crate::index::Builder;
use crate::intake::Input;
use crate::points::Site;
use crate::run::{Outlet, Stage};
use crate::sort::{Keyed, Sorted, Sorter};
use crate::spool::Spool;
use crate::zorder::key;
use crate::{PointReport, Points};

/// Answers are put back in order, and sent, this many bits of points at a time.
const BATCH_BITS: u32 = 16;
const QUERIES_PER_TASK: usize = 512;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Query {
    key: u64,
    at: Xy,
    number: u64,
}

impl Keyed for Query {
    const IS_SCATTERED: bool = true;
    fn key(&self) -> u64 {
        self.key
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Answer {
    point: u32,
    feature: u32,
}

impl Keyed for Answer {
    fn key(&self) -> u64 {
        (self.point >> BATCH_BITS).into()
    }
}

/// Sends, for each point in order, the first feature that holds it.
pub fn send(points: Points, mut polygons: Input, stage: &Stage<'_>, outlet: &mut Outlet<Option<u32>>) -> Result<()> {
    let Points { sites, count, without_position, .. } = points;
    let (preparing, scanning, bounds) = (stage.part(0.0, 0.2), stage.part(0.2, 0.4), polygons.bounds);
    let stored = polygons.stored.take();
    let (queries, index) = rayon::join(
        || sort(sites, bounds, &preparing),
        || stored.is_none().then(|| polygons.index(Builder::for_cells, &preparing)).transpose(),
    );
    drop(polygons);
    let answers = Sorter::new(stage.shares.results);
    let mut scan = Scan {
        stage: &scanning,
        queries: queries?,
        held: Vec::new(),
        tasks: Vec::new(),
        edges: 0,
        answers,
        overlaps: 0,
    };
    match (index?, stored) {
        (Some(index), _) => cells::visit(index, &stage.grid, |cell, _| scan.cell(cell))?,
        (None, stored) => stored.iter().try_for_each(|stored| stored.visit_cells(|cell| scan.cell(cell)))?,
    }
    scan.flush()?;

    let Scan { answers, overlaps, .. } = scan;
    let (mut answers, mut group, sending) = (answers.finish()?, Vec::new(), stage.part(0.4, 1.0));
    let mut report = PointReport { located: 0, without_position, in_overlaps: overlaps };
    for first in (0..count).step_by(1 << BATCH_BITS) {
        let mut features = vec![None; (count - first).min(1 << BATCH_BITS) as usize];
        group.clear();
        answers.take(first >> BATCH_BITS, &mut group)?;
        for &Answer { point, feature } in &group {
            let place: &mut Option<u32> = &mut features[(u64::from(point) - first) as usize];
            report.located += u64::from(place.is_none());
            *place = Some(place.map_or(feature, |other| other.min(feature)));
        }
        outlet.send(features, |_| 0.0)?;
        sending.advance(first as f64 / count as f64)?;
    }
    outlet.report.points = Some(report);
    Ok(())
}

/// Points outside the bounds are in no polygon, and perhaps off the grid.
fn sort(mut sites: Spool<Site>, bounds: Bounds, stage: &Stage<'_>) -> Result<Sorted<Query>> {
    let mut queries = Sorter::new(stage.shares.planar_index);
    sites.read(stage.shares.batch, |sites| {
        let within = sites.iter().filter(|site| bounds.holds(site.at));
        queries
            .add(within.map(|&Site { at, number }| Query { key: key(stage.grid.point(at)), at, number }).collect())?;
        stage.cancel.check()
    })?;
    drop(sites);
    queries.finish()
}

struct Scan<'a> {
    stage: &'a Stage<'a>,
    queries: Sorted<Query>,
    /// The queries that wait, their cells with the range that each has of them, and those cells' edges.
    held: Vec<Query>,
    tasks: Vec<(Cell, Range<usize>)>,
    edges: usize,
    answers: Sorter<Answer>,
    overlaps: u64,
}

impl Scan<'_> {
    fn cell(&mut self, cell: Cell) -> Result<()> {
        while self.queries.next_key().is_some_and(|key| key < cell.square.end()) {
            let start = self.held.len();
            self.queries.take_through(cell.square.end() - 1, QUERIES_PER_TASK, &mut self.held)?;
            if cell.entries.is_empty() && cell.cover.0.is_empty() {
                self.held.truncate(start);
                continue;
            }
            self.edges += cell.entries.len() + cell.cover.0.len();
            self.tasks.push((cell.clone(), start..self.held.len()));
            if self.held.len() + self.edges >= 2 * self.stage.shares.batch {
                self.flush()?;
            }
        }
        self.stage.cancel.check()
    }

    fn flush(&mut self) -> Result<()> {
        type Found = (Finder, Vec<Answer>, u64);
        let answer = |(mut finder, mut answers, mut overlaps): Found, (cell, range): &(Cell, Range<usize>)| {
            self.stage.cancel.check()?;
            for query in &self.held[range.clone()] {
                if let Some(hit) = finder.find(cell, query.at) {
                    answers.push(Answer { point: query.number as u32, feature: hit.feature });
                    overlaps += u64::from(hit.is_in_overlap);
                }
            }
            Ok((finder, answers, overlaps))
        };
        let mut found: Vec<_> = self.tasks.par_iter().try_fold(Found::default, answer).collect::<Result<_>>()?;
        found.par_iter_mut().for_each(|(_, answers, _)| answers.sort_unstable_by_key(Answer::key));
        for (_, answers, overlaps) in found {
            self.answers.add(answers)?;
            self.overlaps += overlaps;
        }
        self.held.clear();
        self.tasks.clear();
        self.edges = 0;
        self.stage.advance(self.queries.progress())
    }
}
