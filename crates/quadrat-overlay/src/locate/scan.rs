//! Batched point location: the points are sorted in z-order and scanned beside the cells.

use bytemuck::{Pod, Zeroable};
use quadrat_core::Result;

use super::cells::{self, Cell, Finder};
use crate::external::parallel_scan::{Feed, parallel_scan};
use crate::external::sort::{Keyed, Sorted, Sorter};
use crate::geometry::edge::{Bounds, Xy};
use crate::input::ingest::Input;
use crate::input::points::Site;
use crate::quadtree::index::Tree;
use crate::quadtree::zorder::key;
use crate::run::{Outlet, Stage};
use crate::{PointReport, Points};

/// Answers are put back in order, and sent, this many bits of points at a time.
pub const BATCH_BITS: u32 = 16;
pub const QUERIES_PER_TASK: usize = 512;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Query {
    key: u64,
    pub at: Xy,
    pub number: u64,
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

/// A cell, and some of the points in it.
type Task = (Cell, Vec<Query>);

/// Sends, for each point in order, the first feature that holds it.
pub fn locate_points(
    points: Points,
    mut polygons: Input,
    stage: &Stage<'_>,
    outlet: &mut Outlet<Option<u32>>,
) -> Result<()> {
    let Points { count, without_position, .. } = points;
    let preparing = stage.part(0.0, 0.2);
    let scanning = stage.part(0.2, 0.4);
    let bounds = polygons.bounds;
    let stored = polygons.stored.take();
    let (queries, index) = rayon::join(
        || sort(points, bounds, |at| key(stage.grid.point(at)), &preparing),
        || stored.is_none().then(|| polygons.index(Tree::for_cells, &preparing)).transpose(),
    );
    drop(polygons);
    let mut queries = queries?;
    let index = index?;
    let scan = |feed: &mut Feed<'_, Task>| {
        let mut visit = |cell: Cell| {
            while queries.next_key().is_some_and(|key| key < cell.square.end()) {
                let mut own = Vec::new();
                queries.take_through(cell.square.end() - 1, QUERIES_PER_TASK, &mut own)?;
                if let records @ 1.. = cell.entries.len() + cell.cover.0.len() {
                    let records = records + own.len();
                    feed((cell.clone(), own), records)?;
                }
                scanning.advance(queries.progress())?;
            }
            stage.cancel.check()
        };
        match index {
            Some(index) => cells::visit(index, &stage.grid, |cell, _| visit(cell)),
            None => stored.iter().try_for_each(|stored| stored.visit_cells(&mut visit)),
        }
    };
    let mut answers = Sorter::new(stage.shares.results);
    let mut in_overlaps = 0;
    parallel_scan(
        stage.shares.batch,
        scan,
        |tasks| answer(&tasks, stage),
        |(found, overlaps)| {
            in_overlaps += overlaps;
            answers.add(found)
        },
    )?;
    drop(queries);

    let mut answers = answers.finish()?;
    let mut group = Vec::new();
    let sending = stage.part(0.4, 1.0);
    let mut report = PointReport { located: 0, without_position, in_overlaps };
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

/// Points outside the bounds are in no polygon, and perhaps off the grid. On a map that repeats, a point is looked for
/// in each repeat that the bounds reach.
pub fn sort(
    Points { mut sites, period, .. }: Points,
    bounds: Bounds,
    key: impl Fn(Xy) -> u64,
    stage: &Stage<'_>,
) -> Result<Sorted<Query>> {
    let mut queries = Sorter::new(stage.shares.fragment_index);
    let shifts = period.map_or(vec![0.0], |period| [0.0, -1.0, 1.0, -2.0, 2.0].map(|count| count * period).into());
    sites.read(stage.shares.batch, |sites| {
        let mut within = Vec::with_capacity(sites.len());
        for shift in &shifts {
            let shifted = sites.iter().map(|&Site { at: [x, y], number }| ([x + shift, y], number));
            within.extend(shifted.filter(|&(at, _)| bounds.holds(at)).map(|(at, number)| Query {
                key: key(at),
                at,
                number,
            }));
        }
        queries.add(within)?;
        stage.cancel.check()
    })?;
    drop(sites);
    queries.finish()
}

/// Also counts the positions that are in overlaps.
fn answer(tasks: &[Task], stage: &Stage<'_>) -> Result<(Vec<Answer>, u64)> {
    let mut finder = Finder::default();
    let mut answers = Vec::new();
    let mut overlaps = 0;
    for (cell, queries) in tasks {
        for query in queries {
            stage.cancel.check()?;
            let Some(hit) = finder.find(cell, query.at) else { continue };
            answers.push(Answer { point: query.number as u32, feature: hit.feature });
            overlaps += u64::from(hit.is_in_overlap);
        }
    }
    answers.sort_unstable_by_key(Answer::key);
    Ok((answers, overlaps))
}
