//! The tools that tabulate areas by class, and differ only in what they make of the rows.

use quadrat_core::{Job, Result, Step, Value};
use quadrat_overlay::{Layer, Layers, Purpose, Row};
use quadrat_zonal::{self as zonal, Field, Legend, Page, Records, Table, Tabulation};
use serde_json::Value as Json;

use super::inputs::{NO_CLASSES, NO_VALUES, NO_ZONES};
use super::{Batch, LayerInputs, LayerWork, Role, Wanted};
use crate::misuse;

/// A batch has about this many values.
const VALUES_PER_STEP: usize = 1 << 16;

/// What a tool makes of the rows of a tabulation.
pub trait Summary: Send + 'static {
    /// Whether only shares of areas are used, so that a projection's scale matters less.
    const USES_SHARES: bool = false;
    /// Whether the host gives the classes of A, and of B. Otherwise each feature is a class of its own.
    const TAKES_CLASSES: [bool; 2];
    /// The layer of which each feature gets a record, if there is one.
    const EXTENDS: Option<Layer> = None;

    /// Takes the values of the next feature of A.
    fn push_values(&mut self, _values: Vec<Value>) -> Result<()> {
        misuse(NO_VALUES)
    }

    /// Whether the rows themselves are the results.
    fn gives_rows(&self) -> bool {
        false
    }

    /// Whether a web page may be asked for at the end.
    fn has_page(&self) -> bool {
        false
    }

    /// Sees each row.
    fn add(&mut self, _row: &Row) {}

    /// The results that follow the last row, if there are any. It may change the tabulation's report.
    fn finish(self, table: &Table, report: &mut Json) -> Result<Option<Records>>;
}

pub struct TableInputs<S> {
    inputs: zonal::Inputs,
    summary: S,
}

impl<S: Summary> TableInputs<S> {
    pub fn of(inputs: zonal::Inputs, summary: S) -> Box<dyn LayerInputs> {
        Box::new(Self { inputs, summary })
    }
}

impl<S: Summary> LayerInputs for TableInputs<S> {
    fn layers(&mut self) -> &mut Layers {
        self.inputs.as_mut()
    }

    fn purpose(&self) -> Result<Purpose> {
        Ok(if S::USES_SHARES { Purpose::Shares } else { self.inputs.purpose() })
    }

    fn start(mut self: Box<Self>) -> Result<Box<dyn LayerWork>> {
        S::EXTENDS.map_or(Ok(()), |layer| self.layers().set_copied(layer))?;
        Ok(Box::new(TableWork {
            tabulation: self.inputs.start()?,
            has_page: self.summary.has_page(),
            summary: Some(self.summary),
            fields: None,
            last_records: None,
            report: Json::Null,
        }))
    }

    /// A percentage is of the whole of a class of A.
    fn can_leave_out(&self, layer: Layer, shares_classes: bool) -> bool {
        let needs_whole_classes = layer == Layer::A && shares_classes && S::TAKES_CLASSES[0];
        let is_of_two_layers = self.inputs.purpose() == Purpose::Table && !self.inputs.is_alone();
        is_of_two_layers && S::EXTENDS != Some(layer) && !needs_whole_classes
    }

    /// The zones of two rasters take the place of A.
    fn layer(&self, role: Role) -> Result<Layer> {
        match role {
            Role::Zones if self.inputs.has_zones() => Ok(Layer::A),
            Role::Zones => misuse(NO_ZONES),
            Role::Layer(Layer::B) if self.inputs.is_alone() => misuse("this job has only one layer"),
            Role::Layer(layer) if self.inputs.is_raster(layer) => misuse("that layer is a raster"),
            Role::Layer(layer) => Ok(layer),
        }
    }

    fn push_classes(&mut self, layer: Layer, classes: Vec<Value>) -> Result<()> {
        if !S::TAKES_CLASSES[layer as usize] {
            return misuse(NO_CLASSES);
        }
        self.inputs.push_classes(layer, classes);
        Ok(())
    }

    fn push_values(&mut self, values: Vec<Value>) -> Result<()> {
        self.summary.push_values(values)
    }
}

struct TableWork<S> {
    tabulation: Tabulation,
    has_page: bool,
    /// None once the tabulation is done.
    summary: Option<S>,
    fields: Option<Vec<Field>>,
    /// What the summary gave at the end, and the host has yet to get.
    last_records: Option<Records>,
    report: Json,
}

impl<S: Summary> TableWork<S> {
    fn take_rows(&mut self, rows: Vec<Row>) -> Step<Wanted, Batch> {
        let table = &self.tabulation.table;
        if let Some(summary) = self.summary.as_mut().filter(|summary| !summary.gives_rows()) {
            rows.iter().for_each(|row| summary.add(row));
            return Step::Wait;
        }
        let fields = self.fields.get_or_insert_with(|| table.fields());
        Batch::step_with(rows, |batch, row| {
            batch.records.push(table.record(&row, fields));
            if !table.has_zones() {
                batch.push_features(Some(table.first(Layer::A, row.a)), Some(table.first(Layer::B, row.b)));
                batch.area.push(row.area);
                batch.percent.push(row.percent);
            }
        })
    }

    fn finish(&mut self, mut report: Json) -> Result<()> {
        let table = &self.tabulation.table;
        let summary = self.summary.take().filter(|_| !table.is_interim());
        let records = summary.map_or(Ok(None), |summary| summary.finish(table, &mut report))?;
        if let Some((records, warnings)) = records.as_ref().zip(report["warnings"].as_array_mut()) {
            warnings.extend(records.warnings.iter().cloned().map(Json::from));
        }
        self.fields = Some(records.as_ref().map_or_else(|| table.fields(), |records| records.fields.clone()));
        self.last_records = records;
        self.report = report;
        Ok(())
    }

    fn next_records(&mut self) -> Step<Wanted, Batch> {
        match &mut self.last_records {
            Some(Records { fields, values, .. }) if values.len() > 0 => {
                let records = values.by_ref().take(VALUES_PER_STEP.div_ceil(fields.len())).collect();
                Step::Write(Batch { records, ..Batch::default() })
            }
            _ => Step::Done,
        }
    }
}

impl<S: Summary> Job for TableWork<S> {
    type Request = Wanted;
    type Results = Batch;

    fn step(&mut self) -> Result<Step<Wanted, Batch>> {
        if self.summary.is_none() {
            return Ok(self.next_records());
        }
        Ok(match self.tabulation.step()? {
            zonal::Step::Read(layer, rect) => Step::Read(Wanted { layer, rect }),
            zonal::Step::Rows(rows) => self.take_rows(rows),
            zonal::Step::Wait => Step::Wait,
            zonal::Step::Done(report) => self.finish(report).map(|()| Step::Wait)?,
        })
    }

    fn progress(&self) -> f64 {
        self.tabulation.progress()
    }

    fn report(&self) -> Result<Json> {
        Ok(self.report.clone())
    }
}

impl<S: Summary> LayerWork for TableWork<S> {
    fn push_cells(&mut self, cells: &[u8], mask: Option<&[u8]>) -> Result<()> {
        self.tabulation.push(cells, mask)
    }

    fn fields(&self) -> Result<&[Field]> {
        self.fields.as_deref().map_or_else(|| misuse("the job has no results yet"), Ok)
    }

    fn table(&self) -> Result<&Table> {
        Ok(&self.tabulation.table)
    }

    fn html(&self, legends: [Legend; 2], unit: &str) -> Result<String> {
        if !self.has_page || self.summary.is_some() {
            return misuse("a page needs a tabulation that has keep_rows, and is done");
        }
        Page { table: &self.tabulation.table, legends, unit }.html()
    }
}
