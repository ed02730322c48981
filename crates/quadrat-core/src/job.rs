//! What every job has in common, whatever it computes.

use serde::Serialize;
use serde_json::Value as Json;

use crate::{Error, Notice, Result};

/// What a job needs its host to do next.
#[derive(Debug)]
pub enum Step<Request, Results> {
    /// Read these cells and push them. The step repeats until it is answered.
    Read(Request),
    /// Write these results.
    Write(Results),
    /// The job is computing: show progress, look for a cancel, and step again.
    Wait,
    /// Show this warning, or log this detail.
    Notice(Notice),
    /// All results have been given.
    Done,
}

/// Work that runs on its own threads while the host steps it to its end. Dropping a job stops it.
///
/// A job reads and writes no layer and no raster: its steps ask the host to do so.
pub trait Job: Send {
    /// How the job names the cells that it needs.
    type Request;
    /// A batch of results, or where to fetch one.
    type Results;

    /// The next step, within a tenth of a second.
    fn step(&mut self) -> Result<Step<Self::Request, Self::Results>>;

    /// The share of the work that is done, from 0 to 1.
    fn progress(&self) -> f64;

    /// What the job has found, with its `warnings`. Some jobs have a report only once they are done.
    fn report(&self) -> Result<Json>;
}

impl<J: Job + ?Sized> Job for Box<J> {
    type Request = J::Request;
    type Results = J::Results;

    fn step(&mut self) -> Result<Step<J::Request, J::Results>> {
        (**self).step()
    }

    fn progress(&self) -> f64 {
        (**self).progress()
    }

    fn report(&self) -> Result<Json> {
        (**self).report()
    }
}

/// An engine's own report as that of a [`Job`].
pub fn report_as_json(report: &impl Serialize) -> Result<Json> {
    serde_json::to_value(report).map_err(|cause| Error::Internal(cause.to_string()))
}
