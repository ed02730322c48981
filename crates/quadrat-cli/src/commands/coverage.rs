//! `quadrat coverage`.

use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use clap::Args;
use quadrat_core::{Resources, Value};
use quadrat_overlay::{Invalid, Layer};
use quadrat_range::coverage::{Method, Settings};
use quadrat_range::{DateOrder, TimeField, Times};
use quadrat_tools::tools::Coverage;
use quadrat_tools::{LayerJob, choices, json};
use serde_json::Value as Json;

use crate::common::{Common, choice, is_csv};
use crate::console;
use crate::io::footprints::{Source, Wanted};
use crate::io::gdal_errors::write_failed;
use crate::io::projections::Projections;
use crate::io::staging::Staging;
use crate::io::table::Saving;
use crate::io::vector::parse_crs;
use crate::io::{crs, jobs};

#[derive(Args)]
#[command(after_help = "Dates are measured in days. Features that only touch do not overlap.

Examples:
  quadrat coverage parcels.gpkg --group-by owner
  quadrat coverage permits.gpkg --range start,end --envelopes --pairs clashes.csv --json
  quadrat coverage scenes.csv --range west,east --range south,north --crs EPSG:4326")]
pub struct Arguments {
    /// A layer or a table in any format that GDAL reads, or a CSV file with ranges or a column of WKT
    #[arg(value_name = "IN")]
    input: String,
    /// The layer to read, if the file has several
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    /// The fields in which each feature starts and ends, in time or depth, so that ground times that is measured; may
    /// be repeated
    #[arg(long = "range", value_name = "LOW,HIGH", value_parser = two_fields)]
    ranges: Vec<[String; 2]>,
    /// Also measure each group of features that share a value of this field
    #[arg(long, value_name = "FIELD")]
    group_by: Option<String>,
    /// Use each feature's bounding box; ranges and pairs need this unless all features are axis-aligned rectangles
    #[arg(long)]
    envelopes: bool,
    /// Ignore the geometry, and measure only the ranges
    #[arg(long)]
    no_geometry: bool,
    /// Write the pairs of features that overlap, within each group, as the columns a, b and overlap
    #[arg(long, value_name = "OUT.csv")]
    pairs: Option<String>,
    /// The field that names the features in the pairs; without it, each feature's id or row
    #[arg(long, value_name = "FIELD", requires = "pairs")]
    id_field: Option<String>,
    /// The CRS of the geometry, such as EPSG:4326; with no geometry, that of the first two ranges as x and y
    #[arg(long)]
    crs: Option<String>,
    /// Whether the day or the month comes first in dates such as 1/2/2020
    #[arg(long, value_name = "ORDER", value_parser = choice::<DateOrder>(choices::DATE_ORDERS))]
    date_order: Option<DateOrder>,
    /// What to do with invalid polygons; a missing or reversed range is skipped unless this is fail
    #[arg(long, default_value = "repair", value_parser = choice::<Invalid>(choices::INVALID_POLICIES))]
    invalid: Invalid,
    /// The method for measuring rectangles and ranges; by default Quadrat picks the fastest
    #[arg(long, value_parser = choice::<Method>(choices::COVERAGE_METHODS))]
    method: Option<Method>,
    #[command(flatten)]
    saving: Saving,
}

fn two_fields(text: &str) -> Result<[String; 2], &'static str> {
    match text.split(',').map(str::trim).collect::<Vec<_>>()[..] {
        [low, high] if !low.is_empty() && !high.is_empty() => Ok([low.into(), high.into()]),
        _ => Err("expected the names of two fields, such as start,end"),
    }
}

impl Arguments {
    fn settings(&self, source: &Source) -> Result<(Settings, Projections)> {
        let no_geometry = self.no_geometry || !source.has_geometry();
        let given = self.crs.as_deref().map(|text| parse_crs(text, "--crs")).transpose()?;
        let crs = given.or_else(|| source.crs().filter(|_| !no_geometry));
        let settings = Settings {
            ranges: self.ranges.clone(),
            no_geometry,
            envelopes: self.envelopes,
            pairs: self.pairs.is_some(),
            invalid: self.invalid,
            method: self.method,
            ellipsoid: crs::ellipsoid(crs.as_ref())?,
            area_unit: crs.as_ref().map(|crs| crs::unit(Some(crs), "area")),
        };
        Ok((settings, Projections::of(crs.as_ref())))
    }

    /// Pushes every feature. If there are to be pairs, it also gives what each is called in them.
    fn start(&self, source: &Source, resources: &Resources) -> Result<(LayerJob, Vec<Value>)> {
        let (settings, mut projections) = self.settings(source)?;
        let with_geometry = !settings.no_geometry;
        let mut job = LayerJob::new(Coverage(settings), resources.clone())?;
        let inputs = job.inputs()?;
        let mut labels = Vec::new();
        let ends = self.ranges.iter().flatten().map(|name| Wanted { name, option: "--range", is_end: true });
        let others = [(&self.group_by, "--group-by"), (&self.id_field, "--id-field")];
        let others = others.map(|(name, option)| Some(Wanted { name: name.as_ref()?, option, is_end: false }));
        let wanted: Vec<_> = ends.chain(others.into_iter().flatten()).collect();

        let mut times = vec![Times { order: self.date_order, are_dates: None }; self.ranges.len()];
        let mut ends: Vec<_> = times.iter_mut().map(TimeField::new).collect();
        let check = |values: Vec<Value>| {
            for ((field, values), names) in ends.iter_mut().zip(values.chunks(2)).zip(&self.ranges) {
                for (value, name) in values.iter().zip(names) {
                    field.push(value, resources).map_err(|cause| anyhow!("in '{name}', {cause}"))?;
                }
            }
            Ok(values)
        };
        source.read(&wanted, with_geometry, check, |id, wkb, mut values| {
            inputs.push(Layer::A, id, wkb)?;
            let label = values.pop_if(|_| self.id_field.is_some()).unwrap_or(Value::Integer(id));
            labels.extend(self.pairs.is_some().then_some(label));
            if let Some(group) = values.pop_if(|_| self.group_by.is_some()) {
                inputs.push_classes(Layer::A, vec![group])?;
            }
            Ok(())
        })?;
        let ends = ends.into_iter().map(TimeField::finish).collect::<Result<Vec<_>, _>>();
        for (range, ends) in ends.map_err(|cause| anyhow!("'{}': {cause}", self.input))?.iter().enumerate() {
            inputs.push_range(range, ends.as_chunks().0, times[range].are_dates == Some(true))?;
        }
        projections.lend(|systems, transformer| inputs.align(systems, transformer, true))?;
        Ok((job, labels))
    }
}

/// Runs the job into a CSV file of pairs, and gives its report. `labels` has what each feature is called there.
fn write_pairs(job: &mut LayerJob, labels: &[Value], path: &Path, name: &str) -> Result<Json> {
    let failed = |cause: csv::Error| write_failed(name, cause);
    let mut writer = csv::Writer::from_path(path).map_err(failed)?;
    writer.write_record(["a", "b", "overlap"]).map_err(failed)?;
    let report = jobs::finish(job, |batch| {
        for ((&a, &b), overlap) in batch.a.iter().zip(&batch.b).zip(&batch.area) {
            let [a, b] = [a, b].map(|feature| labels[feature as usize].to_string());
            writer.serialize((a, b, overlap)).map_err(failed)?;
        }
        Ok(())
    })?;
    writer.flush().map_err(|cause| failed(cause.into()))?;
    Ok(report)
}

/// The groups as CSV, if there are any, and then a line for all features.
fn summary(report: &Json, name: &str) -> Result<String> {
    let totals = |of: &Json| ["measure", "sum", "overlap"].map(|key| of[key].as_f64().unwrap_or(f64::NAN));
    let groups = report["groups"].as_array().map(Vec::as_slice).unwrap_or_default();
    let mut table = csv::Writer::from_writer(Vec::new());
    if !groups.is_empty() {
        table.write_record(["group", "features", "measure", "sum", "overlap"])?;
    }
    for group in groups {
        let label = json::value(group["group"].clone())?.to_string();
        table.serialize((label, group["features"].as_u64(), totals(group)))?;
    }
    let table = String::from_utf8(table.into_inner()?)?;
    let [measure, sum, overlap] = totals(report);
    let pairs = report["pairs"].as_u64().map(|count| format!(", {count} pairs")).unwrap_or_default();
    let unit = report["unit"].as_str().unwrap_or_default();
    Ok(format!("{table}{name}: measure {measure}, sum {sum}, overlap {overlap} ({unit}){pairs}"))
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let name = &arguments.input;
    let pairs = arguments.pairs.as_deref();
    ensure!(pairs.is_none_or(is_csv), "--pairs is written as CSV; end its name in .csv");
    let ends: Vec<_> = arguments.ranges.iter().flatten().map(String::as_str).collect();
    let source = Source::open(name, arguments.layer.as_deref(), arguments.saving, &ends)?;
    let staging = pairs.map(|pairs| Staging::begin(pairs, source.files(name), common.overwrite)).transpose()?;
    let (mut job, labels) = arguments.start(&source, &common.resources_for(&[name]))?;
    let mut report = match staging.as_ref().zip(pairs) {
        Some((staging, pairs)) => write_pairs(&mut job, &labels, &staging.path(), pairs)?,
        None => jobs::finish(&mut job, |_| Ok(()))?,
    };
    staging.map(Staging::commit).transpose()?;

    let summary = summary(&report, name)?;
    pairs.into_iter().for_each(|path| report["output"]["path"] = path.into());
    console::answer(common, report, &summary).context("cannot print the report")
}
