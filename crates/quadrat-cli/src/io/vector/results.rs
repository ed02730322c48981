//! A run's results, one at a time.

use anyhow::Result;
use quadrat_overlay::{Report, Run, Step};

use crate::console;

/// The part of the progress bar that reading each layer takes.
pub const READING: f64 = 0.1;

/// Shows the share that is done of the work after reading.
pub fn show_progress(share: f64) {
    console::progress(2.0 * READING + (1.0 - 2.0 * READING) * share);
}

pub struct Results<T, R = Report> {
    run: Run<T, R>,
    batch: std::vec::IntoIter<T>,
    report: Option<R>,
}

impl<T: Send + 'static, R: Default + Send + 'static> Results<T, R> {
    pub fn of(run: Run<T, R>) -> Self {
        Self { run, batch: Vec::new().into_iter(), report: None }
    }

    pub fn next(&mut self) -> Result<Option<T>> {
        while self.batch.len() == 0 && self.report.is_none() {
            match self.run.step()? {
                Step::Batch(batch) => {
                    tracing::trace!("write {} results", batch.len());
                    self.batch = batch.into_iter();
                }
                Step::Wait => {}
                Step::Done(report) => self.report = Some(*report),
            }
            show_progress(self.run.progress());
        }
        Ok(self.batch.next())
    }

    /// Shows each result that is left to `write`.
    pub fn drain(mut self, mut write: impl FnMut(T) -> Result<()>) -> Result<R> {
        while let Some(result) = self.next()? {
            write(result)?;
        }
        Ok(self.report.unwrap_or_default())
    }

    /// The same for results that are `N` items each.
    pub fn drain_by<const N: usize>(self, mut write: impl FnMut([T; N]) -> Result<()>) -> Result<R>
    where
        T: Copy + Default,
    {
        let mut items = [T::default(); N];
        let mut count = 0;
        self.drain(|item| {
            (items[count], count) = (item, (count + 1) % N);
            if count == 0 { write(items) } else { Ok(()) }
        })
    }
}
