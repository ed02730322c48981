//! A search at work: one task at a time on the points' threads, so that searches can share those.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError};

use quadrat_core::{Cancel, Error, PATIENCE, Pool, Result};
use serde::Serialize;

use crate::points::store::Store;
use crate::{Lattice, Structure};

/// In place of the counts of a range that lacks a number.
pub const NO_ANSWER: i64 = -1;
/// A batch has about this many results.
pub const RESULTS: usize = 1 << 16;

/// Results, as columns. With a lattice, a batch is whole rows.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Batch {
    /// For a list, the range of each result; each range's points are in order. Counts come one for each range.
    pub ranges: Vec<i64>,
    /// For a list, the number of each point. For thinning, those that are kept, in order.
    pub points: Vec<i64>,
    /// The points in each range.
    pub counts: Vec<i64>,
    /// The classes in each.
    pub richness: Vec<i64>,
}

impl Batch {
    fn len(&self) -> usize {
        self.points.len() + self.counts.len()
    }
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

impl Report {
    /// Before any result.
    pub(crate) fn new(store: &Store, ranges: usize, warnings: &[String]) -> Self {
        Self {
            points: store.kept,
            classes: store.labels.len(),
            ranges,
            count: 0,
            structure: None,
            bytes: 0,
            raster: None,
            warnings: [&store.warnings, warnings].concat(),
        }
    }
}

/// What a task shares with its search.
#[derive(Default)]
pub struct Watch {
    pub cancel: Cancel,
    done: AtomicUsize,
}

impl Watch {
    /// Notes that some more ranges are done.
    pub fn add(&self, ranges: usize) {
        self.done.fetch_add(ranges, Relaxed);
    }
}

pub type Task = Box<dyn FnOnce(&Watch) -> Result<Part> + Send>;

/// What a task gives.
pub struct Part {
    pub batches: Vec<Batch>,
    pub structure: Structure,
    pub bytes: u64,
    /// The task that follows, if there is one.
    pub rest: Option<Task>,
}

/// Dropping it stops the work. See the [crate's example](crate).
pub struct Search {
    task: Option<Receiver<Result<Part>>>,
    ready: std::vec::IntoIter<Batch>,
    pool: Arc<Pool>,
    watch: Arc<Watch>,
    failure: Option<Error>,
    report: Report,
    has_found: bool,
}

impl Search {
    pub(crate) fn new(pool: &Arc<Pool>, report: Report, task: Task) -> Self {
        let pool = Arc::clone(pool);
        let (ready, watch) = Default::default();
        let mut search = Self { task: None, ready, pool, watch, failure: None, report, has_found: false };
        search.spawn(task);
        search
    }

    fn spawn(&mut self, task: Task) {
        let watch = Arc::clone(&self.watch);
        self.task = Some(self.pool.spawn(move || task(&watch)));
    }

    /// The flag that stops this search, from any thread.
    pub fn canceller(&self) -> Cancel {
        self.watch.cancel.clone()
    }

    /// The share of the ranges that are done, from 0 to 1.
    pub fn progress(&self) -> f64 {
        let done = self.watch.done.load(Relaxed);
        if self.task.is_some() { done as f64 / self.report.ranges.max(1) as f64 } else { 1.0 }
    }

    /// What it has found so far.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The next step, within a tenth of a second. An error repeats.
    pub fn step(&mut self) -> Result<Step> {
        if self.ready.len() > 0 {
            self.watch.cancel.check()?;
        }
        if let Some(batch) = self.ready.find(|batch| batch.len() > 0) {
            self.report.count += batch.len() as u64;
            return Ok(Step::Batch(batch));
        }
        let Some(task) = &self.task else { return self.failure.clone().map_or(Ok(Step::Done), Err) };
        let outcome = match task.recv_timeout(PATIENCE) {
            Err(RecvTimeoutError::Timeout) => return self.watch.cancel.check().map(|()| Step::Wait),
            Err(RecvTimeoutError::Disconnected) => Err(Error::Internal("a worker thread has stopped".into())),
            Ok(outcome) => self.watch.cancel.check().and(outcome),
        };
        self.task = None;
        let Part { batches, structure, bytes, rest } =
            outcome.inspect_err(|error| self.failure = Some(error.clone()))?;
        self.has_found |=
            batches.iter().any(|batch| !batch.points.is_empty() || batch.counts.iter().any(|&count| count > 0));
        (self.report.structure, self.report.bytes, self.ready) = (Some(structure), bytes, batches.into_iter());
        if let Some(task) = rest {
            self.spawn(task);
        } else if !self.has_found && self.report.points > 0 && self.report.ranges > 0 {
            self.report.warnings.push("no point was found; if that is a surprise, check the unit of the ranges, and that each layer has its true CRS".into());
        }
        self.step()
    }
}

impl Drop for Search {
    fn drop(&mut self) {
        self.watch.cancel.raise();
        // Its task must not outlive it: the host may then free the points, and unload the library.
        self.task.iter().for_each(|task| _ = task.recv());
    }
}

impl quadrat_core::Job for Search {
    type Request = Infallible;
    type Results = Batch;

    fn step(&mut self) -> Result<quadrat_core::Step<Infallible, Batch>> {
        Ok(match self.step()? {
            Step::Batch(batch) => quadrat_core::Step::Write(batch),
            Step::Wait => quadrat_core::Step::Wait,
            Step::Done => quadrat_core::Step::Done,
        })
    }

    fn progress(&self) -> f64 {
        self.progress()
    }

    fn report(&self) -> Result<serde_json::Value> {
        quadrat_core::report_as_json(self.report())
    }
}
