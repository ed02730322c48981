//! `quadrat tabulate`.

use std::fs::File;
use std::path::Path;

use anyhow::{Result, bail, ensure};
use clap::Args;
use quadrat_core::{Value, csv_text};
use quadrat_focal::{List, Nodata};
use quadrat_overlay::{Layer, Options, Row};
use quadrat_zonal::{Legend, Page, Records, Settings, Table};

use super::shared::areas::{self, Choice, Listener, Outcome, Source};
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

/// The CSV file.
struct Sheet<'a> {
    writer: csv::Writer<File>,
    name: &'a str,
    is_wide: bool,
}

impl Listener for Sheet<'_> {
    fn rows(&mut self, table: &Table, rows: &[Row]) -> Result<()> {
        for row in rows.iter().filter(|_| !self.is_wide) {
            let a = table.class(Layer::A, row.a).to_string();
            let b = table.class(Layer::B, row.b).to_string();
            let zone = Vec::from_iter(table.zone(row.a).as_ref().map(Value::to_string));
            self.writer
                .serialize((zone, a, b, row.area, row.percent))
                .map_err(|cause| write_failed(self.name, cause))?;
        }
        Ok(())
    }
}

impl Sheet<'_> {
    /// The first so many `labels` of a record are classes, and the rest areas.
    fn write_wide(&mut self, Records { fields, mut values, .. }: Records, labels: usize) -> csv::Result<()> {
        self.writer.write_record(fields.iter().map(|field| csv_text(&field.name).into_owned()))?;
        values.try_for_each(|record: Vec<Value>| {
            let (classes, areas) = record.split_at(labels);
            self.writer.serialize((Vec::from_iter(classes.iter().map(Value::to_string)), areas))
        })
    }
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
        Staging::begin(Path::new(name), files.collect(), common.overwrite)
    };
    let staging = stage(name)?;
    let page = arguments.report.as_ref().map(stage).transpose()?;
    let options = Options { invalid: inputs.validity.invalid, grid_size: inputs.grid_size, ..Options::default() };
    let ignore = List(arguments.ignore.clone());
    let keeps_rows = arguments.wide || page.is_some();
    let settings = Settings { ignore, options, keeps_rows, ..Settings::default() };
    let quantity = if matches!(&sources[0], Source::Features(input, _) if input.is_lines) { "length" } else { "area" };

    let failed = |cause: csv::Error| write_failed(name, cause);
    let mut sheet =
        Sheet { writer: csv::Writer::from_path(staging.path()).map_err(failed)?, name, is_wide: arguments.wide };
    if !arguments.wide {
        let header = ["zone", "a", "b", quantity, "percent"];
        sheet.writer.write_record(&header[usize::from(zones.is_none())..]).map_err(failed)?;
    }
    let Outcome { table, mut report, crs } =
        areas::tabulate(&mut sources, zones.as_ref(), settings, common, &mut sheet)?;
    if arguments.wide {
        sheet.write_wide(table.wide()?, 1 + usize::from(zones.is_some())).map_err(failed)?;
    }
    sheet.writer.flush().map_err(|cause| failed(cause.into()))?;
    drop(sheet);
    let unit = crs::unit(crs.as_ref(), quantity);
    if let Some((page, name)) = page.zip(arguments.report.as_ref()) {
        let [a, b] = [Layer::A, Layer::B].map(|layer| legend(&sources[layer as usize], &table.classes(layer)));
        let html = Page { table: &table, legends: [a?, b?], unit: &unit }.html()?;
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
            "--zones is for two rasters, and '{}' is none; leave it out, or overlay the layers first",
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
