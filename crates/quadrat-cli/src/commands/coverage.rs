//! `quadrat coverage`.

use std::fs::File;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use clap::Args;
use quadrat_core::{Resources, Value};
use quadrat_overlay::{Invalid, Step};
use quadrat_range::coverage::{Coverage, Footprints, Group, Method, Report, Settings, Totals};
use quadrat_range::{DateOrder, Times};

use crate::common::{Common, choice, is_csv};
use crate::console;
use crate::io::crs;
use crate::io::footprints::{Source, Wanted};
use crate::io::gdal_errors::write_failed;
use crate::io::projections::Projections;
use crate::io::staging::Staging;
use crate::io::table::Saving;
use crate::io::vector::{parse_crs, show_progress};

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
    /// Two fields of numbers or dates that add a dimension; may be repeated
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
    /// Write the boxes that overlap, within each group, as the columns a, b and overlap
    #[arg(long, value_name = "OUT.csv")]
    pairs: Option<String>,
    /// The field that names the features in the pairs; without it, each feature's id or row
    #[arg(long, value_name = "FIELD", requires = "pairs")]
    id_field: Option<String>,
    /// The CRS of the geometry, such as EPSG:4326; with no geometry, that of the first two ranges as x and y
    #[arg(long)]
    crs: Option<String>,
    /// Whether the day or the month comes first in dates such as 1/2/2020
    #[arg(long, value_name = "ORDER", value_parser = choice::<DateOrder, _>(["dmy", "mdy"]))]
    date_order: Option<DateOrder>,
    /// What to do with invalid polygons; a missing or reversed range is skipped unless this is fail
    #[arg(long, default_value = "repair", value_parser = choice::<Invalid, _>(["repair", "skip", "fail"]))]
    invalid: Invalid,
    /// The method for measuring boxes; by default Quadrat picks the fastest
    #[arg(long, value_parser = choice::<Method, _>(["sweep", "divide"]))]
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
    fn start(&self, source: &Source, resources: &Resources) -> Result<(Coverage, Vec<Value>)> {
        let (settings, mut projections) = self.settings(source)?;
        let with_geometry = !settings.no_geometry;
        let mut footprints = Footprints::new(settings, resources.clone())?;
        let mut labels = Vec::new();
        let ends = self.ranges.iter().flatten().map(|name| Wanted { name, option: "--range", is_end: true });
        let others = [(&self.group_by, "--group-by"), (&self.id_field, "--id-field")];
        let others = others.map(|(name, option)| Some(Wanted { name: name.as_ref()?, option, is_end: false }));
        let wanted: Vec<_> = ends.chain(others.into_iter().flatten()).collect();

        let mut times = vec![Times { order: self.date_order, are_dates: None }; self.ranges.len()];
        let check = |values: Vec<Value>| {
            let mut spans = Vec::with_capacity(times.len());
            for ((times, ends), names) in times.iter_mut().zip(values.chunks(2)).zip(&self.ranges) {
                let [low, high] = [0, 1].map(|end| match (&ends[end], times.are_dates) {
                    // Reading a number through its text would take longer than measuring it.
                    (&Value::Real(number), Some(false)) => Ok(number),
                    (value, _) => times.read(value, resources).map_err(|cause| anyhow!("in '{}', {cause}", names[end])),
                });
                spans.push(([low?, high?], times.are_dates == Some(true)));
            }
            Ok((spans, values))
        };
        source.read(&wanted, with_geometry, check, |id, wkb, (spans, mut values)| {
            footprints.push(id, wkb)?;
            for (range, (span, are_dates)) in spans.into_iter().enumerate() {
                footprints.push_range(range, &[span], are_dates)?;
            }
            let label = values.pop_if(|_| self.id_field.is_some()).unwrap_or(Value::Integer(id));
            labels.extend(self.pairs.is_some().then_some(label));
            values.pop_if(|_| self.group_by.is_some()).into_iter().for_each(|group| footprints.push_group(group));
            Ok(())
        })?;
        projections.lend(|systems, transformer| footprints.check_scale(systems, transformer))?;
        Ok((footprints.start()?, labels))
    }
}

/// Takes the job's steps to its end, and writes its pairs if there is a file for them.
fn finish(mut job: Coverage, labels: &[Value], mut pairs: Option<(csv::Writer<File>, &str)>) -> Result<Report> {
    loop {
        match (job.step()?, &mut pairs) {
            (Step::Batch(batch), Some((writer, name))) => {
                for pair in batch {
                    let [a, b] = [pair.a, pair.b].map(|feature| labels[feature as usize].to_string());
                    writer.serialize((a, b, pair.overlap)).map_err(|cause| write_failed(name, cause))?;
                }
            }
            (Step::Done(report), pairs) => {
                pairs
                    .iter_mut()
                    .try_for_each(|(writer, name)| writer.flush().map_err(|cause| write_failed(name, cause)))?;
                return Ok(*report);
            }
            _ => {}
        }
        show_progress(job.progress());
    }
}

/// The groups as CSV, if there are any, and then a line for all features.
fn summary(report: &Report, name: &str) -> Result<String> {
    let mut table = csv::Writer::from_writer(Vec::new());
    if !report.groups.is_empty() {
        table.write_record(["group", "features", "measure", "sum", "overlap"])?;
    }
    for Group { group, features, totals } in &report.groups {
        table.serialize((group.to_string(), features, totals.measure, totals.sum, totals.overlap))?;
    }
    let table = String::from_utf8(table.into_inner()?)?;
    let Totals { measure, sum, overlap } = report.totals;
    let pairs = report.pairs.map(|count| format!(", {count} pairs")).unwrap_or_default();
    Ok(format!("{table}{name}: measure {measure}, sum {sum}, overlap {overlap} ({}){pairs}", report.unit))
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let name = &arguments.input;
    let pairs = arguments.pairs.as_deref();
    ensure!(pairs.is_none_or(is_csv), "--pairs is written as CSV; end its name in .csv");
    let ends: Vec<_> = arguments.ranges.iter().flatten().map(String::as_str).collect();
    let source = Source::open(name, arguments.layer.as_deref(), arguments.saving, &ends)?;
    let staging =
        pairs.map(|pairs| Staging::begin(Path::new(pairs), source.files(name), common.overwrite)).transpose()?;
    let (job, labels) = arguments.start(&source, &common.resources_for(&[name]))?;

    let create = |(staging, name): (&Staging, _)| {
        let mut writer = csv::Writer::from_path(staging.path()).map_err(|cause| write_failed(name, cause))?;
        writer.write_record(["a", "b", "overlap"]).map_err(|cause| write_failed(name, cause))?;
        anyhow::Ok((writer, name))
    };
    let report = finish(job, &labels, staging.as_ref().zip(pairs).map(create).transpose()?)?;
    staging.map(Staging::commit).transpose()?;

    let mut document = serde_json::to_value(&report)?;
    pairs.into_iter().for_each(|path| document["output"]["path"] = path.into());
    console::answer(common, document, &summary(&report, name)?).context("cannot print the report")
}
