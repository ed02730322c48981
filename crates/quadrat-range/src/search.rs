//! A search at work: one task at a time on the points' threads, so that searches can share those.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};

use quadrat_core::{Cancel, Error, PATIENCE, Pool, Result};
use rayon::prelude::*;
use serde::Serialize;

use crate::finder::{Finder, fetch};
use crate::points::Store;
use crate::ranges::Ranges;
use crate::tree::Tally;
use crate::{Lattice, Query, Structure, choice};

/// In place of the counts of a range that lacks a number.
pub const NO_ANSWER: i64 = -1;
/// A batch has about this many results.
const RESULTS: usize = 1 << 16;

/// Results, as columns. With a lattice, a batch is whole rows.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Batch {
    /// For a list, the range of each result; each range's points are in order. Counts come one for each range.
    pub ranges: Vec<i64>,
    /// For a list, the number of each point.
    pub points: Vec<i64>,
    /// The points in each range.
    pub counts: Vec<i64>,
    /// The classes in each.
    pub richness: Vec<i64>,
}

/// What a search has for its host.
#[derive(Debug)]
pub enum Step {
    /// The next results.
    Batch(Batch),
    /// Nothing yet: show progress, and ask again.
    Wait,
    /// All results have been given.
    Done,
}

/// What a search has found so far.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Report {
    /// The points that can be found.
    pub points: usize,
    /// The distinct classes of all points that were given.
    pub classes: usize,
    /// The ranges.
    pub ranges: usize,
    /// The results given.
    pub count: u64,
    /// What answers, from the first results on.
    pub structure: Option<Structure>,
    /// Its size.
    pub bytes: u64,
    /// With a cell size, the cells.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub raster: Option<Lattice>,
    /// What the user should know.
    pub warnings: Vec<String>,
}

/// What a task needs.
#[derive(Clone)]
struct Work {
    store: Arc<Store>,
    ranges: Arc<Ranges>,
    cancel: Cancel,
    /// With its size.
    finder: Option<(Arc<Finder>, u64, Structure)>,
    next: usize,
}

impl Work {
    fn advance(mut self) -> Result<(Self, Batch)> {
        let (store, ranges, cancel) = (&*self.store, &*self.ranges, &self.cancel);
        let (finder, ..) = match &mut self.finder {
            Some(finder) => &*finder,
            empty => {
                let design =
                    choice::asked(store, ranges)?.map_or_else(|| choice::fastest(store, ranges, cancel), Ok)?;
                let (finder, bytes) = fetch(store, design, cancel)?;
                empty.insert((finder, bytes, design.structure()))
            }
        };
        let (mut batch, range) = (Batch::default(), |at: usize| cancel.check().map(|()| ranges.get(at, store)));
        if !ranges.query.list {
            // A raster's batch is a row of its tiles, if that is not too large.
            let cells = |cells: Lattice| cells.width * (32 * RESULTS / cells.width).clamp(1, 256);
            let end = ranges.count.min(self.next + ranges.lattice.map_or(RESULTS, cells));
            let count = |tally: &mut Tally, at| {
                Ok(range(at)?.map_or([NO_ANSWER; 2], |own| finder.count(&own, ranges, store, tally).map(i64::from)))
            };
            let found: Vec<_> = (self.next..end)
                .into_par_iter()
                .with_min_len(16)
                .map_init(Tally::default, count)
                .collect::<Result<_>>()?;
            (batch.counts, batch.richness) = found.into_iter().map(|[points, classes]| (points, classes)).unzip();
            self.next = end;
        }
        // Any range may hold every point.
        let at_once = (store.host.budget()? as usize / 128 / store.kept.max(1)).clamp(1, 1024);
        while ranges.query.list && self.next < ranges.count && batch.points.len() < RESULTS {
            let some = self.next..ranges.count.min(self.next + at_once);
            let list = |at| Ok(range(at)?.map_or_else(Vec::new, |own| finder.list(&own, ranges, store)));
            for (numbers, at) in
                some.clone().into_par_iter().map(list).collect::<Result<Vec<_>>>()?.into_iter().zip(some.clone())
            {
                batch.ranges.extend(std::iter::repeat_n(at as i64, numbers.len()));
                batch.points.extend(numbers.into_iter().map(i64::from));
            }
            self.next = some.end;
        }
        Ok((self, batch))
    }
}

/// Dropping it stops the work. See the [crate's example](crate).
pub struct Search {
    task: Option<Receiver<Result<(Work, Batch)>>>,
    pool: Arc<Pool>,
    cancel: Cancel,
    failure: Option<Error>,
    report: Report,
    done: usize,
    has_found: bool,
}

impl Search {
    pub(crate) fn new(store: Arc<Store>, pool: Arc<Pool>, query: Query, numbers: Vec<f64>) -> Result<Self> {
        let ranges = Ranges::new(&store, query, numbers)?;
        choice::asked(&store, &ranges)?;
        let report = Report {
            points: store.kept,
            classes: store.labels.len(),
            ranges: ranges.count,
            count: 0,
            structure: None,
            bytes: 0,
            raster: ranges.lattice,
            warnings: [&store.warnings[..], &ranges.warnings].concat(),
        };
        let work = Work { store, ranges: Arc::new(ranges), cancel: Cancel::default(), finder: None, next: 0 };
        let cancel = work.cancel.clone();
        Ok(Self {
            task: Some(pool.spawn(|| work.advance())),
            pool,
            cancel,
            failure: None,
            report,
            done: 0,
            has_found: false,
        })
    }

    /// The flag that stops this search, from any thread.
    pub fn canceller(&self) -> Cancel {
        self.cancel.clone()
    }

    /// The share of the ranges that are done, from 0 to 1.
    pub fn progress(&self) -> f64 {
        if self.task.is_some() { self.done as f64 / self.report.ranges.max(1) as f64 } else { 1.0 }
    }

    /// What it has found so far.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The next step, within a tenth of a second. An error repeats.
    pub fn step(&mut self) -> Result<Step> {
        let Some(task) = &self.task else { return self.failure.clone().map_or(Ok(Step::Done), Err) };
        let outcome = match task.recv_timeout(PATIENCE) {
            Err(RecvTimeoutError::Timeout) => return self.cancel.check().map(|()| Step::Wait),
            Err(RecvTimeoutError::Disconnected) => Err(Error::Internal("a worker thread has stopped".into())),
            Ok(outcome) => self.cancel.check().and(outcome),
        };
        self.task = None;
        let (work, batch) = outcome.inspect_err(|error| self.failure = Some(error.clone()))?;
        let results = batch.points.len() + batch.counts.len();
        self.has_found |= !batch.points.is_empty() || batch.counts.iter().any(|&count| count > 0);
        self.report.count += results as u64;
        (self.report.structure, self.report.bytes) = work.finder.as_ref().map_or((None, 0), |own| (Some(own.2), own.1));
        self.done = work.next;
        if work.next < work.ranges.count {
            self.task = Some(self.pool.spawn(|| work.advance()));
        } else if !self.has_found && self.report.points > 0 && self.report.ranges > 0 {
            self.report.warnings.push("no point was found; if that is a surprise, check the unit of the ranges, and that each layer has its true CRS".into());
        }
        if results > 0 { Ok(Step::Batch(batch)) } else { self.step() }
    }
}

impl Drop for Search {
    fn drop(&mut self) {
        self.cancel.raise();
        // Its task must not outlive it: the host may then free the points, and unload the library.
        self.task.iter().for_each(|task| _ = task.recv());
    }
}
