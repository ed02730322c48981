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
use super::shared::classes::ClassArguments;
use super::shared::source::{Choice, Source};
use crate::common::{Common, has_extension, is_csv};
use crate::console;
use crate::io::gdal_errors::write_failed;
use crate::io::staging::Staging;
use crate::io::vector::{self, ClassField, Kind};
use crate::io::{crs, raster};

#[derive(Args)]
#[command(
    allow_missing_positional = true,
    after_help = "If A is lines, their lengths are summed.

Examples:
  quadrat tabulate cover.tif areas.csv
  quadrat tabulate zones.gpkg landuse.gpkg areas.csv --a-field name --b-field class
  quadrat tabulate cover2001.tif cover2015.tif change.csv --wide --report change.html
  quadrat tabulate cover2001.tif cover2015.tif change.csv --zones districts.gpkg --zones-field name"
)]
pub struct Arguments {
    /// A raster, a polygon or line layer, or a .qdx index
    #[arg(value_name = "A")]
    a: String,
    /// A second raster or polygon layer; without it, the table has the area of each class of A
    #[arg(value_name = "B")]
    b: Option<String>,
    /// The CSV file to write: each class of A and of B, their shared area, and that as a percentage of the class of A
    #[arg(value_name = "OUT.csv")]
    output: String,
    #[command(flatten)]
    inputs: vector::Arguments,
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
    #[command(flatten)]
    classes: ClassArguments,
    /// As --ignore, for A alone
    #[arg(long, value_name = "CLASS[,CLASS]", value_delimiter = ',', allow_hyphen_values = true)]
    a_ignore: Vec<Nodata>,
    /// As --nodata, for A alone
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    a_nodata: Option<Nodata>,
    /// As --bins, for A alone
    #[arg(long, value_name = "K", allow_negative_numbers = true)]
    a_bins: Option<i64>,
    /// As --bin-width, for A alone
    #[arg(long, value_name = "W", allow_negative_numbers = true)]
    a_bin_width: Option<f64>,
    /// As --ignore, for B alone
    #[arg(long, value_name = "CLASS[,CLASS]", value_delimiter = ',', allow_hyphen_values = true)]
    b_ignore: Vec<Nodata>,
    /// As --nodata, for B alone
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    b_nodata: Option<Nodata>,
    /// As --bins, for B alone
    #[arg(long, value_name = "K", allow_negative_numbers = true)]
    b_bins: Option<i64>,
    /// As --bin-width, for B alone
    #[arg(long, value_name = "W", allow_negative_numbers = true)]
    b_bin_width: Option<f64>,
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
    sources: &mut [Source],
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
    let mut sources = open_sources(arguments)?;
    let one_layer = sources.len() == 1;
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
        ignore: arguments.classes.ignore(),
        nodata: arguments.classes.nodata,
        bins: arguments.classes.bins,
        bin_width: arguments.classes.bin_width,
        a_ignore: List(arguments.a_ignore.clone()),
        a_nodata: arguments.a_nodata,
        a_bins: arguments.a_bins,
        a_bin_width: arguments.a_bin_width,
        b_ignore: List(arguments.b_ignore.clone()),
        b_nodata: arguments.b_nodata,
        b_bins: arguments.b_bins,
        b_bin_width: arguments.b_bin_width,
        lines,
        invalid: inputs.validity.invalid,
        grid_size: inputs.grid_size,
        ellipsoid,
        metres_per_unit,
        wide: arguments.wide,
        keep_rows: page.is_some(),
        zones: zones.is_some(),
        one_layer,
        spread: None,
    };
    let mut tabulation =
        areas::start(&sources, zones.as_ref(), common.resources(), tool, |inputs, pushed| pushed.push_class(inputs))?;
    let labels = usize::from(zones.is_some()) + if arguments.wide || one_layer { 1 } else { 2 };
    write_table(&mut tabulation, &mut sources, labels, (&staging.path(), name))?;

    let Tabulation { mut job, crs, .. } = tabulation;
    let mut report = job.report()?;
    let quantity = if sources[0].is_lines() { "length" } else { "area" };
    let unit = crs::unit(crs.as_ref(), quantity);
    if let Some((page, name)) = page.zip(arguments.report.as_ref()) {
        let work = job.work()?;
        let table = work.table()?;
        let [a, b] = [Layer::A, Layer::B].map(|layer| {
            sources.get(layer as usize).map_or(Ok(Legend::default()), |source| legend(source, &table.classes(layer)))
        });
        let html = work.html([a?, b?], &unit)?;
        std::fs::write(page.path(), html).map_err(|cause| write_failed(name, cause))?;
        page.commit()?;
    }
    staging.commit()?;
    let rows = if one_layer { "classes" } else { "class pairs" };
    let total = report[quantity].as_f64().unwrap_or(0.0);
    let summary = format!("{} {rows}, {quantity} {total} ({unit}){}", report["count"], areas::bins_in(&report));
    report[format!("{quantity}_unit")] = unit.into();
    console::conclude(common, name, report, &summary)
}

fn open_sources(arguments: &Arguments) -> Result<Vec<Source>> {
    let Arguments { a, b, inputs, a_field, b_field, a_band, b_band, .. } = arguments;
    let of_a = Choice {
        name: a,
        layer: (inputs.a_layer.as_deref(), "--a-layer"),
        field: (a_field.as_deref(), "--a-field"),
        band: (*a_band, "--a-band"),
    };
    let mut sources = vec![Source::open(of_a, Kind::PolygonsOrLines)?];
    let layer = (inputs.b_layer.as_deref(), "--b-layer");
    let field = (b_field.as_deref(), "--b-field");
    match b {
        Some(name) => {
            sources.push(Source::open(Choice { name, layer, field, band: (*b_band, "--b-band") }, Kind::Polygons)?)
        }
        None => ensure!(
            layer.0.is_none() && field.0.is_none() && b_band.is_none(),
            "an option is for B, and only A and OUT.csv are given; put B between them"
        ),
    }
    Ok(sources)
}

fn open_zones(name: &str, arguments: &Arguments, sources: &[Source]) -> Result<(vector::Input, ClassField)> {
    ensure!(sources.len() > 1, "--zones is for two rasters; for one, give the zones as A and the raster as B");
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
