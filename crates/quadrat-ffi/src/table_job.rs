//! A tabulation and what is made of its rows, with the results as records.

use quadrat_core::{Error, Result, Value};
use quadrat_focal::Rect;
use quadrat_overlay::{Layer, Row};
use quadrat_zonal::{Apportion, Field, Legend, Page, Records, Step, Tabulation, Zonal};
use serde::Serialize;
use serde_json::Value as Json;

use crate::columns::Columns;

/// A batch has about this many values.
const VALUES_PER_STEP: usize = 1 << 16;

pub enum Product {
    /// The rows as they are.
    Long,
    Wide,
    Zonal(Zonal),
    Apportion(Apportion),
}

/// The last step's results.
#[derive(Serialize)]
pub struct Batch<'a> {
    fields: &'a [Field],
    records: Vec<Vec<Value>>,
}

pub struct TableJob {
    tabulation: Tabulation,
    product: Product,
    keeps_rows: bool,
    /// What the last step asked for, or gave.
    pub wanted: Option<(Layer, Rect)>,
    rows: Vec<Row>,
    values: Vec<Vec<Value>>,
    /// Known from the first results on.
    fields: Option<Vec<Field>>,
    /// What is left to give once the tabulation is done, and the report.
    ending: Option<(Option<Records>, Json)>,
}

impl TableJob {
    pub fn new(tabulation: Tabulation, product: Product, keeps_rows: bool) -> Self {
        let rows = Vec::new();
        let values = Vec::new();
        Self { tabulation, product, keeps_rows, wanted: None, rows, values, fields: None, ending: None }
    }

    pub fn progress(&self) -> f64 {
        self.tabulation.progress()
    }

    /// Returns the report if there are no more results.
    pub fn step(&mut self, columns: &mut Columns) -> Result<Option<Json>> {
        (self.wanted, self.rows, self.values) = (None, Vec::new(), Vec::new());
        if let Some((records, report)) = &mut self.ending {
            let next = |records: &mut Records| {
                records.values.by_ref().take(VALUES_PER_STEP.div_ceil(records.fields.len())).collect()
            };
            self.values = records.as_mut().map(next).unwrap_or_default();
            columns.count = self.values.len();
            return Ok(self.values.is_empty().then(|| report.take()));
        }
        match (self.tabulation.step()?, &mut self.product) {
            (Step::Read(layer, rect), _) => self.wanted = Some((layer, rect)),
            (Step::Rows(rows), Product::Long) => {
                let table = &self.tabulation.table;
                for row in rows.iter().filter(|_| !table.has_zones()) {
                    columns.a.push(table.first(Layer::A, row.a).into());
                    columns.b.push(table.first(Layer::B, row.b).into());
                    columns.area.push(row.area);
                    columns.percent.push(row.percent);
                }
                self.fields.get_or_insert_with(|| table.fields());
                (columns.count, self.rows) = (rows.len(), rows);
            }
            (Step::Rows(rows), Product::Apportion(apportion)) => rows.iter().for_each(|row| apportion.add(row)),
            (Step::Rows(_) | Step::Wait, _) => {}
            (Step::Done(report), _) => self.end(report)?,
        }
        Ok(None)
    }

    fn end(&mut self, mut report: Json) -> Result<()> {
        let table = &self.tabulation.table;
        let records = match std::mem::replace(&mut self.product, Product::Long) {
            Product::Long => None,
            Product::Wide => Some(table.wide()?),
            Product::Zonal(zonal) => Some(zonal.finish(table, &mut report)?),
            Product::Apportion(apportion) => Some(apportion.finish(table, &mut report)?),
        };
        if let Some((records, warnings)) = records.as_ref().zip(report["warnings"].as_array_mut()) {
            warnings.extend(records.warnings.iter().cloned().map(Json::from));
        }
        self.fields = Some(records.as_ref().map_or_else(|| table.fields(), |records| records.fields.clone()));
        self.ending = Some((records, report));
        Ok(())
    }

    pub fn push(&mut self, cells: &[u8], mask: Option<&[u8]>) -> Result<()> {
        self.tabulation.push(cells, mask).map(|()| self.wanted = None)
    }

    pub fn batch(&self) -> Result<Batch<'_>> {
        let fields = self.fields.as_deref().ok_or_else(|| Error::Misuse("the job has no results yet".into()))?;
        let of_rows = self.rows.iter().map(|row| self.tabulation.table.record(row, fields));
        Ok(Batch { fields, records: of_rows.chain(self.values.iter().cloned()).collect() })
    }

    pub fn html(&self, legends: [Legend; 2], unit: &str) -> Result<String> {
        if !self.keeps_rows || self.ending.is_none() {
            return Err(Error::Misuse("a page needs a tabulation that has keep_rows, and is done".into()));
        }
        Page { table: &self.tabulation.table, legends, unit }.html()
    }
}
