//! A job at work in the background, and what its stages share.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};

use quadrat_core::{Cancel, Error, PATIENCE, Result, Workers};

use crate::Report;
use crate::geometry::grid::Grid;

/// What a run has for its host.
#[derive(Debug)]
pub enum Step<T, R = Report> {
    /// The next results.
    Batch(Vec<T>),
    /// Nothing yet: show progress, and ask again.
    Wait,
    /// All results have been given.
    Done(Box<R>),
}

/// A job at work. Dropping it stops the work and removes its temporary files.
pub struct Run<T, R = Report> {
    // Fields drop in order: without a receiver no worker stays blocked, and then the pool can end.
    batches: Receiver<Vec<T>>,
    outcome: Receiver<Result<R>>,
    progress: Arc<AtomicU64>,
    _workers: Workers,
}

impl<T: Send + 'static> Run<T> {
    pub(crate) fn start(
        workers: Workers,
        report: Report,
        work: impl FnOnce(&Cancel, &AtomicU64, &mut Outlet<T>) -> Result<()> + Send + 'static,
    ) -> Self {
        Self::spawn(workers, |cancel, progress, sender| {
            let mut outlet = Outlet { sender, report };
            work(cancel, progress, &mut outlet).map(|()| outlet.report)
        })
    }
}

impl<T: Send + 'static, R: Send + 'static> Run<T, R> {
    /// Starts `work`, which keeps the bits of its progress up to date, sends its batches and returns its report.
    pub fn spawn(
        workers: Workers,
        work: impl FnOnce(&Cancel, &AtomicU64, SyncSender<Vec<T>>) -> Result<R> + Send + 'static,
    ) -> Self {
        let (sender, batches) = sync_channel(2);
        let progress = Arc::new(AtomicU64::new(0));
        let shared = (workers.cancel.clone(), Arc::clone(&progress));
        let outcome = workers.pool.spawn(move || work(&shared.0, &shared.1, sender));
        Self { batches, outcome, progress, _workers: workers }
    }

    /// The next step, within a tenth of a second.
    pub fn step(&mut self) -> Result<Step<T, R>> {
        match self.batches.recv_timeout(PATIENCE) {
            Ok(batch) => Ok(Step::Batch(batch)),
            Err(RecvTimeoutError::Timeout) => Ok(Step::Wait),
            Err(RecvTimeoutError::Disconnected) => self
                .outcome
                .recv()
                .map_err(|_| Error::Misuse("the run has ended".into()))?
                .map(Box::new)
                .map(Step::Done),
        }
    }

    /// The share of the work that is done, from 0 to 1.
    pub fn progress(&self) -> f64 {
        f64::from_bits(self.progress.load(Ordering::Relaxed))
    }
}

/// Where results go.
pub struct Outlet<T> {
    sender: SyncSender<Vec<T>>,
    pub report: Report,
}

impl<T> Outlet<T> {
    /// Waits while the host is two batches behind.
    pub fn send(&mut self, batch: Vec<T>, area: impl Fn(&T) -> f64) -> Result<()> {
        self.report.count += batch.len() as u64;
        batch.iter().for_each(|result| self.report.area += area(result));
        self.sender.send(batch).map_err(|_| Error::Cancelled)
    }
}

/// The bytes that each holder of records may keep before it spills to disk.
///
/// Those alive together leave a third of the budget for batches, for single large features, and for
/// the host: `edges` and `layer_index` twice with `nodes`; `edges` twice with `nodes` and `fragment_index`;
/// `fragment_index` with `results`.
#[derive(Clone, Copy)]
pub struct Shares {
    budget: usize,
    pub edges: usize,
    pub guards: usize,
    pub layer_index: usize,
    pub nodes: usize,

    pub fragment_index: usize,
    pub results: usize,
    /// For the groups of a layer that overlaps itself. The other holders then have less.
    pub groups: usize,
    /// The edges in one round of parallel work.
    pub batch: usize,
}

impl Shares {
    pub fn of(budget: usize) -> Self {
        let part = budget / 48;
        Self {
            budget,
            edges: 5 * part,
            guards: part,
            layer_index: 8 * part,
            nodes: 4 * part,

            fragment_index: 18 * part,
            results: 14 * part,
            groups: 6 * part,
            batch: (budget >> 12).clamp(256, 1 << 16),
        }
    }
}

/// What every stage needs, and its part of the progress bar.
#[derive(Clone)]
pub struct Stage<'a> {
    pub grid: Grid,
    /// Half way up the inputs.
    pub middle_y: f64,
    pub shares: Shares,
    pub cancel: &'a Cancel,
    pub progress: &'a AtomicU64,
    pub span: Range<f64>,
}

impl Stage<'_> {
    fn at(&self, share: f64) -> f64 {
        self.span.start + share * (self.span.end - self.span.start)
    }

    pub fn part(&self, from: f64, to: f64) -> Self {
        Self { span: self.at(from)..self.at(to), ..self.clone() }
    }

    pub fn with_less_memory(self, divisor: usize) -> Self {
        Self { shares: Shares { batch: self.shares.batch, ..Shares::of(self.shares.budget / divisor) }, ..self }
    }

    /// Notes that a share of this stage is done, and looks for a cancel.
    pub fn advance(&self, share: f64) -> Result<()> {
        // Stages may run side by side. The bits of numbers from 0 up are ordered as the numbers are.
        self.progress.fetch_max(self.at(share).to_bits(), Ordering::Relaxed);
        self.cancel.check()
    }
}
