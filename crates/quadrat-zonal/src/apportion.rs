//! Moving values from one polygon layer to another in proportion to area.

use quadrat_core::{Error, Resources, Result, Value};
use quadrat_overlay::Row;
use serde_json::{Map, Value as Json, json};

use crate::{Field, Kind, Records, Table};

/// One field on its way.
struct Transfer {
    name: String,
    /// A count is spread over its polygon, as people are. A rate holds all over it, as a density does.
    is_count: bool,
    /// NaN where a source has no value.
    sources: Vec<f64>,
    /// For each target, its sum and the area that it is from.
    targets: Vec<[f64; 2]>,
}

impl Transfer {
    /// Null for a target under no source that has a value.
    fn value(&self, target: usize) -> Value {
        let [sum, area] = self.targets.get(target).copied().unwrap_or_default();
        if area > 0.0 { Value::Real(if self.is_count { sum } else { sum / area }) } else { Value::Null }
    }

    fn number(&self, value: Value) -> Result<f64> {
        value.number().ok().filter(|number| !number.is_infinite()).ok_or_else(|| {
            let text = value.text();
            let name = &self.name;
            Error::Invalid(format!(
                "'{text}' is not a number; correct it in the field '{name}', or choose a numeric field"
            ))
        })
    }
}

/// Fields on their way from the sources, which are layer A, to the targets. Each feature is a class.
pub struct Apportion(Vec<Transfer>);

impl Apportion {
    /// Takes the fields' names. A target gets the sum of its parts of each count, and the mean of each rate by area.
    pub fn new(counts: Vec<String>, rates: Vec<String>, resources: &Resources) -> Result<Self> {
        if counts.is_empty() && rates.is_empty() {
            let [counts, rates] = ["counts", "rates"].map(|option| resources.name(option));
            return Err(Error::Invalid(format!("there is nothing to apportion; choose fields in {counts} or {rates}")));
        }
        let fields = counts.into_iter().map(|name| (name, true)).chain(rates.into_iter().map(|name| (name, false)));
        let transfer = |(name, is_count)| Transfer { name, is_count, sources: Vec::new(), targets: Vec::new() };
        Ok(Self(fields.map(transfer).collect()))
    }

    /// Takes the next source's counts and then its rates. One with no value gives nothing.
    pub fn push(&mut self, values: Vec<Value>) -> Result<()> {
        if values.len() != self.0.len() {
            return Err(Error::Invalid("each source needs a value, or null, for each count and each rate".into()));
        }
        for (transfer, value) in self.0.iter_mut().zip(values) {
            transfer.sources.push(transfer.number(value)?);
        }
        Ok(())
    }

    /// Takes a row of the tabulation.
    pub fn add(&mut self, row: &Row) {
        for Transfer { is_count, sources, targets, .. } in &mut self.0 {
            if let Some(value) = sources.get(row.a as usize).filter(|value| !value.is_nan()) {
                targets.resize(targets.len().max(row.b as usize + 1), [0.0; 2]);
                let [sum, area] = &mut targets[row.b as usize];
                *sum += value * if *is_count { row.percent / 100.0 } else { row.area };
                *area += row.area;
            }
        }
    }

    /// A record for each target, once every row has been added. The tabulation's report becomes this job's.
    pub fn finish(self, table: &Table, report: &mut Json) -> Result<Records> {
        let [sources, targets] = table.features;
        if self.0.iter().any(|transfer| transfer.sources.len() != sources) {
            return Err(Error::Invalid("each source needs its values, once".into()));
        }
        let mut totals = Map::new();
        let mut warnings = Vec::new();
        let source = if report["a"]["partial"] == true { "sources near the targets" } else { "source" };
        for Transfer { name, sources, targets, .. } in self.0.iter().filter(|transfer| transfer.is_count) {
            let given = sources.iter().filter(|value| !value.is_nan()).sum::<f64>() + 0.0;
            let received = targets.iter().map(|[sum, _]| sum).sum::<f64>() + 0.0;
            totals.insert(name.clone(), json!({"source": given, "target": received}));
            if (received - given).abs() > 1e-9 * given.abs() {
                let cause =
                    if received.abs() < given.abs() { "the rest lies outside them" } else { "they overlap each other" };
                warnings.push(format!(
                    "'{name}' sums to {given} in the {source} and to {received} in the targets; {cause}"
                ));
            }
        }
        *report = json!({"a": report["a"], "b": report["b"], "count": targets, "warnings": report["warnings"], "totals": totals});
        let fields = self.0.iter().map(|transfer| Field::from((&*transfer.name, Kind::Real))).collect();
        let record = move |target| self.0.iter().map(|transfer| transfer.value(target)).collect();
        Ok(Records { fields, values: Box::new((0..targets).map(record)), warnings })
    }
}
