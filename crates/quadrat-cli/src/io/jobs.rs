//! The one loop that steps a job, shows its progress and passes on its notices.

use anyhow::{Result, bail};
use quadrat_core::{Job, Step};
use serde_json::Value as Json;

use crate::console;

/// The part of the progress bar that reading each layer takes.
pub const READING: f64 = 0.1;

/// Steps a job to its next results, or gives None at its end. `read` answers its requests for cells. The job fills the
/// progress bar from `start` on.
pub fn next_reading<J: Job>(
    job: &mut J,
    start: f64,
    mut read: impl FnMut(&mut J, J::Request) -> Result<()>,
) -> Result<Option<J::Results>> {
    loop {
        let step = job.step()?;
        console::progress(start + (1.0 - start) * job.progress());
        match step {
            Step::Read(request) => read(job, request)?,
            Step::Write(results) => return Ok(Some(results)),
            Step::Wait => {}
            Step::Notice(notice) => console::notice(&notice),
            Step::Done => return Ok(None),
        }
    }
}

/// The same for a job that has been given two layers, and reads no raster.
pub fn next<J: Job>(job: &mut J) -> Result<Option<J::Results>> {
    let results = next_reading(job, 2.0 * READING, |_, _| bail!("the job asks for cells, and has no raster"))?;
    Ok(results.inspect(|_| tracing::trace!("write a batch of results")))
}

/// Shows each batch that is left to `write`, and gives the job's report.
pub fn finish<J: Job>(job: &mut J, mut write: impl FnMut(J::Results) -> Result<()>) -> Result<Json> {
    while let Some(results) = next(job)? {
        write(results)?;
    }
    Ok(job.report()?)
}

/// The results that are left, one at a time. `split` gives those of a batch.
pub fn one_by_one<J: Job, T>(job: &mut J, split: impl Fn(J::Results) -> Vec<T>) -> impl Iterator<Item = Result<T>> {
    let mut waiting = Vec::new().into_iter();
    std::iter::from_fn(move || {
        while waiting.len() == 0 {
            match next(job).transpose()? {
                Ok(results) => waiting = split(results).into_iter(),
                Err(error) => return Some(Err(error)),
            }
        }
        waiting.next().map(Ok)
    })
}

/// The error for a file that is read twice, and does not have as many features the second time.
pub fn changed(name: &str) -> String {
    format!("'{name}' changed while it was read; run again")
}
