//! `quadrat tabulate`.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use clap::Args;
use quadrat_core::{Job, Value, csv_text};
use quadrat_focal::{List, Nodata};
use quadrat_overlay::Layer;
use quadrat_tools::tools::Tabulate;
use quadrat_zonal::Legend;

use super::shared::areas::{self, Described, Tabulation};
use super::shared::source::{Choice, Source};
use crate::common::{Common, has_extension, is_csv};
use crate::console;
use crate::io::gdal_errors::write_failed;
use crate::io::staging::Staging;
use crate::io::vector::{self, ClassField, Kind};
use crate::io::{crs, raster};

#[derive(Args)]
#[command(after_help = "A and B may each be a raster too. If A is lines, their lengths are summed.

Examples:
  quadrat tabulate zones.gpkg landuse.gpkg areas.csv --a-field name --b-field class
  quadrat tabulate cover2001.tif cover2015.tif change.csv --wide --report change.html
  quadrat tabulate cover2001.tif cover2015.tif change.csv --zones districts.gpkg --zones-field name")]
pub struct Arguments {
    #[command(flatten)]
    inputs: vector::Arguments,
    /// The CSV file to write, with the columns a, b, area or length, and percent (of the whole of a)
    #[arg(value_name = "OUT.csv")]
    output: String,
    /// The field that holds the classes of A; without it, each feature's id
    #[arg(long, value_name = "FIELD")]
    a_field: Option<String>,
    /// The field that holds the classes of B; without it, each feature's id
    #[arg(long, value_name = "FIELD")]
    b_field: Option<String>,
    /// The band to read, if A is a raster; 1 by default
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    a_band: Option<i64>,
    /// The band to read, if B is a raster
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    b_band: Option<i64>,
    /// Further values of the rasters to treat as nodata
    #[arg(long, value_name = "CLASS[,CLASS]", value_delimiter = ',', allow_hyphen_values = true)]
    ignore: Vec<Nodata>,
    /// A polygon layer of zones in which to tabulate two rasters; the table gets the column zone, and percent is of
    /// each zone's area
    #[arg(long)]
    zones: Option<String>,
    /// The field that names the zones; without it, each feature's id
    #[arg(long, value_name = "FIELD", requires = "zones")]
    zones_field: Option<String>,
    /// The layer to read, if the file of zones has several
    #[arg(long, value_name = "NAME", requires = "zones")]
    zones_layer: Option<String>,
    /// The CRS of A or B if it has none, such as EPSG:32633; if both have one, it replaces that of the rasters
    #[arg(long)]
    crs: Option<String>,
    /// Write a matrix of areas: a row for each class of A, and a column for each class of B
    #[arg(long)]
    wide: bool,
    /// Also write a web page with the matrix as a heat map, and each class's gains and losses
    #[arg(long, value_name = "FILE.html")]
    report: Option<String>,
}

/// Writes the job's records as CSV. The first so many `labels` of each are classes, and the rest numbers.
fn write_table(
    tabulation: &mut Tabulation,
    sources: &mut [Source; 2],
    labels: usize,
    (path, name): (&Path, &str),
) -> Result<()> {
    let failed = |cause: csv::Error| write_failed(name, cause);
    let mut writer = csv::Writer::from_path(path).map_err(failed)?;
    let mut next = tabulation.next(sources)?;
    let header = tabulation.job.work()?.fields()?.iter().map(|field| csv_text(&field.name).into_owned());
    writer.write_record(header).map_err(failed)?;
    while let Some(batch) = next {
        for record in batch.records {
            let (classes, numbers) = record.split_at(labels);
            writer.serialize((Vec::from_iter(classes.iter().map(Value::to_string)), numbers)).map_err(failed)?;
        }
        next = tabulation.next(sources)?;
    }
    writer.flush().map_err(|cause| failed(cause.into()))
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let Arguments { inputs, output: name, .. } = arguments;
    ensure!(is_csv(name), "the table is written as CSV; end the name '{name}' in .csv");
    let is_page = |name: &String| has_extension(name, &["html", "htm"]);
    ensure!(arguments.report.as_ref().is_none_or(is_page), "--report writes a web page; end its name in .html");
    raster::configure_gdal(&common.resources())?;
    let mut sources = [
        Source::open(
            Choice {
                name: &inputs.a,
                layer: (inputs.a_layer.as_deref(), "--a-layer"),
                field: (arguments.a_field.as_deref(), "--a-field"),
                band: (arguments.a_band, "--a-band"),
            },
            Kind::PolygonsOrLines,
        )?,
        Source::open(
            Choice {
                name: &inputs.b,
                layer: (inputs.b_layer.as_deref(), "--b-layer"),
                field: (arguments.b_field.as_deref(), "--b-field"),
                band: (arguments.b_band, "--b-band"),
            },
            Kind::Polygons,
        )?,
    ];
    Source::assign_crs(&mut sources, arguments.crs.as_deref())?;
    let zones = arguments.zones.as_deref().map(|name| open_zones(name, arguments, &sources)).transpose()?;
    let stage = |name: &String| {
        let files = sources.iter().flat_map(Source::files).chain(zones.iter().flat_map(|(zones, _)| zones.files()));
        Staging::begin(name, files.collect(), common.overwrite)
    };
    let staging = stage(name)?;
    let page = arguments.report.as_ref().map(stage).transpose()?;
    let tool = |Described { rasters: [a_raster, b_raster], lines, ellipsoid, metres_per_unit }| Tabulate {
        a_raster,
        b_raster,
        ignore: List(arguments.ignore.clone()),
        lines,
        invalid: inputs.validity.invalid,
        grid_size: inputs.grid_size,
        ellipsoid,
        metres_per_unit,
        wide: arguments.wide,
        keep_rows: page.is_some(),
        zones: zones.is_some(),
    };
    let mut tabulation =
        areas::start(&sources, zones.as_ref(), common, tool, |inputs, pushed| pushed.push_class(inputs))?;
    let labels = usize::from(zones.is_some()) + if arguments.wide { 1 } else { 2 };
    write_table(&mut tabulation, &mut sources, labels, (&staging.path(), name))?;

    let Tabulation { mut job, crs, .. } = tabulation;
    let mut report = job.report()?;
    let quantity = if sources[0].is_lines() { "length" } else { "area" };
    let unit = crs::unit(crs.as_ref(), quantity);
    if let Some((page, name)) = page.zip(arguments.report.as_ref()) {
        let work = job.work()?;
        let table = work.table()?;
        let [a, b] = [Layer::A, Layer::B].map(|layer| legend(&sources[layer as usize], &table.classes(layer)));
        let html = work.html([a?, b?], &unit)?;
        std::fs::write(page.path(), html).map_err(|cause| write_failed(name, cause))?;
        page.commit()?;
    }
    staging.commit()?;
    let summary =
        format!("{} class pairs, {quantity} {} ({unit})", report["count"], report[quantity].as_f64().unwrap_or(0.0));
    report[format!("{quantity}_unit")] = unit.into();
    console::conclude(common, name, report, &summary)
}

fn open_zones(name: &str, arguments: &Arguments, sources: &[Source; 2]) -> Result<(vector::Input, ClassField)> {
    if let Some(features) = sources.iter().find(|source| matches!(source, Source::Features(..))) {
        bail!(
            "--zones is for two rasters, and '{}' is not one; leave it out, or overlay the layers first",
            features.name()
        );
    }
    let zones = vector::Input::open(name, arguments.zones_layer.as_deref(), "--zones-layer", Kind::Polygons)?;
    let field = ClassField::of(&zones, arguments.zones_field.as_deref(), "--zones-field")?;
    Ok((zones, field))
}

fn legend(source: &Source, classes: &[Value]) -> Result<Legend> {
    let title = Path::new(source.name()).file_name().and_then(|name| name.to_str()).unwrap_or(source.name()).into();
    Ok(match source {
        Source::Raster(input) => Legend { title, ..raster::legend(input, classes)? },
        Source::Features(_, field) => Legend { title, has_field: field.field().is_some(), ..Legend::default() },
    })
}
