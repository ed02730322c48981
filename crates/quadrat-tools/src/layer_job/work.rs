//! A tool on layers at work.

use quadrat_core::{Job, Result, Step};
use quadrat_focal::Rect;
use quadrat_overlay::{self as overlay, Layer, Run};
use quadrat_zonal::{Field, Legend, Table};
use serde_json::Value as Json;

use super::Batch;
use crate::misuse;

/// The cells that a job needs of a layer that is a raster.
#[derive(Clone, Copy, Debug)]
pub struct Wanted {
    /// Which raster.
    pub layer: Layer,
    /// Which of its cells.
    pub rect: Rect,
}

const NO_TABLE: &str = "the job makes no table";

/// A tool on layers, once it has started. By default it reads no raster and gives no records.
pub trait LayerWork: Job<Request = Wanted, Results = Batch> {
    /// Answers a read with its cells, row by row, and perhaps a mask that is 0 where a cell has no class.
    fn push_cells(&mut self, _cells: &[u8], _mask: Option<&[u8]>) -> Result<()> {
        misuse("the job has no raster")
    }

    /// The fields of the records. They are known from the first results on, and in any case at the end.
    fn fields(&self) -> Result<&[Field]> {
        misuse(NO_TABLE)
    }

    /// The classes of both layers.
    fn table(&self) -> Result<&Table> {
        misuse(NO_TABLE)
    }

    /// The web page of a tabulation that has kept its rows and is done. `unit` is that of its areas.
    fn html(&self, _legends: [Legend; 2], _unit: &str) -> Result<String> {
        misuse(NO_TABLE)
    }
}

/// A run of the overlay engine, whose results `add` puts into batches.
pub(crate) struct Batches<T, F> {
    run: Run<T>,
    add: F,
    /// Those of the records, if the results have any.
    fields: Option<Vec<Field>>,
    report: Json,
}

impl<T: Send + 'static, F: FnMut(&mut Batch, T) + Send + 'static> Batches<T, F> {
    pub fn of(run: Run<T>, add: F) -> Box<dyn LayerWork> {
        Box::new(Self { run, add, fields: None, report: Json::Null })
    }

    pub fn with_fields(run: Run<T>, fields: Vec<Field>, add: F) -> Box<dyn LayerWork> {
        Box::new(Self { run, add, fields: Some(fields), report: Json::Null })
    }
}

impl<T: Send + 'static, F: FnMut(&mut Batch, T) + Send> LayerWork for Batches<T, F> {
    fn fields(&self) -> Result<&[Field]> {
        self.fields.as_deref().map_or_else(|| misuse(NO_TABLE), Ok)
    }
}

impl<T: Send + 'static, F: FnMut(&mut Batch, T) + Send> Job for Batches<T, F> {
    type Request = Wanted;
    type Results = Batch;

    fn step(&mut self) -> Result<Step<Wanted, Batch>> {
        Ok(match self.run.step()? {
            overlay::Step::Batch(results) => Batch::step_with(results, &mut self.add),
            overlay::Step::Wait => Step::Wait,
            overlay::Step::Done(report) => {
                self.report = report.document();
                Step::Done
            }
        })
    }

    fn progress(&self) -> f64 {
        self.run.progress()
    }

    fn report(&self) -> Result<Json> {
        Ok(self.report.clone())
    }
}

impl Batch {
    /// The step that gives these results, or a wait if `add` keeps none of them.
    pub(crate) fn step_with<T>(
        results: impl IntoIterator<Item = T>,
        mut add: impl FnMut(&mut Self, T),
    ) -> Step<Wanted, Self> {
        let mut batch = Self::default();
        results.into_iter().for_each(|result| add(&mut batch, result));
        if batch.count() == 0 { Step::Wait } else { Step::Write(batch) }
    }
}
