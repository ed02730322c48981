//! `quadrat landscape`.

use anyhow::{Context, Result, ensure};
use clap::Args;
use gdal::vector::OGRwkbGeometryType::wkbNone;
use quadrat_core::{Job, Value};
use quadrat_focal::List;
use quadrat_landscape::{DepthUnits, Layout, Level, Numbering};
use quadrat_tools::tools::{Landscape, Patches};
use quadrat_tools::{Batch, choices};

use super::shared::areas::{self, Described, Tabulation};
use super::shared::classes::ClassArguments;
use super::shared::source::Source;
use crate::common::{Common, Destination, LayerDestination, choice};
use crate::console;
use crate::io::staging::Staging;
use crate::io::vector::{self, Body, ClassField, Field, Kind, PointChoice, PointSource, Record, Sink, Validity, Write};
use crate::io::{jobs, raster, table};

#[derive(Args)]
#[command(after_help = "Names, units and digits are FRAGSTATS'. An undefined metric is empty.

Examples:
  quadrat landscape cover.tif classes.csv --level class
  quadrat landscape cover.tif patches.csv --level patch --metric all --patches patches.tif
  quadrat landscape cover.tif districts.gpkg --zones zones.gpkg --metric ED,MESH,MESH_CBC
  quadrat landscape cover.tif sites.csv --level class --metric PLAND,ED --sites plots.csv --radius 250,500,1000")]
pub struct Arguments {
    /// Any raster that GDAL reads
    #[arg(value_name = "IN")]
    input: String,
    /// What each row describes: all classes together, one class, or one patch
    #[arg(long, default_value = "landscape", value_parser = choice::<Level>(choices::LEVELS))]
    level: Level,
    /// FRAGSTATS' names, such as NP,ED,AREA_MN, or all; by default a few common ones. A wrong name lists them
    #[arg(long, value_name = "M[,M]", value_delimiter = ',')]
    metric: Vec<String>,
    /// 8 joins cells into a patch by their sides and corners, and 4 by their sides only
    #[arg(long, alias = "neighbors", value_name = "8|4", default_value_t = 8, allow_negative_numbers = true)]
    neighbours: i64,
    /// For core areas: a cell is core if every cell within this distance has its class; one cell by default
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    edge_depth: Option<f64>,
    /// The unit of --edge-depth
    #[arg(long, default_value = "cells", value_parser = choice::<DepthUnits>(choices::DEPTH_UNITS))]
    edge_units: DepthUnits,
    /// At the class level: a row for each class, or a column for each metric of each class; wide by default around sites
    #[arg(long, value_parser = choice::<Layout>(choices::LAYOUTS))]
    layout: Option<Layout>,
    /// Also write a raster with the number of its patch, the PID, in each cell
    #[arg(long, value_name = "FILE", conflicts_with_all = ["zones", "sites"])]
    patches: Option<String>,
    /// The band to read, counted from 1
    #[arg(long, value_name = "N", default_value_t = 1, allow_negative_numbers = true)]
    band: i64,
    /// The raster's CRS, such as EPSG:32633, if it has none or a wrong one
    #[arg(long)]
    crs: Option<String>,
    #[command(flatten)]
    classes: ClassArguments,
    #[command(flatten)]
    destination: LayerDestination,
    #[command(flatten, next_help_heading = "Zones")]
    zones: ZoneArguments,
    #[command(flatten, next_help_heading = "Sites")]
    sites: SiteArguments,
}

#[derive(Args)]
struct ZoneArguments {
    /// A polygon layer; each feature is cut out of the raster by the cells' centres, and measured as a landscape
    #[arg(long, conflicts_with = "sites")]
    zones: Option<String>,
    /// A field that names the zones; features of one name are then one zone, and the table has no other of their fields
    #[arg(long, value_name = "FIELD", requires = "zones")]
    zones_field: Option<String>,
    /// The layer to read, if the file of zones has several
    #[arg(long, value_name = "NAME", requires = "zones")]
    zones_layer: Option<String>,
    #[command(flatten)]
    validity: Validity,
}

#[derive(Args)]
struct SiteArguments {
    /// A point layer, or a table with x and y; a circle of each radius around each is measured as a landscape
    #[arg(long)]
    sites: Option<String>,
    /// The radii in metres
    #[arg(long, value_name = "R[,R]", value_parser = metres, value_delimiter = ',', allow_hyphen_values = true)]
    radius: Vec<f64>,
    /// The layer to read, if the file of sites has several
    #[arg(long, value_name = "NAME", requires = "sites")]
    sites_layer: Option<String>,
    /// The CRS of the sites; in a table, longitude and latitude default to WGS 84, and x and y to the raster's
    #[arg(long, value_name = "CRS", requires = "sites")]
    sites_crs: Option<String>,
    #[command(flatten)]
    sheet: table::Arguments,
}

fn metres(text: &str) -> Result<f64, &'static str> {
    text.trim().parse().map_err(|_| "expected a number of metres, such as 500")
}

/// What the rows of the table belong to.
enum Features<'a> {
    None,
    Zones(Box<(vector::Input, ClassField)>),
    Sites(Box<PointSource<'a>>),
}

impl<'a> Features<'a> {
    fn open(Arguments { zones, sites, .. }: &'a Arguments, raster: &Source, for_csv: bool) -> Result<Self> {
        if let Some(name) = &sites.sites {
            let layer = (sites.sites_layer.as_deref(), "--sites-layer");
            let crs = (sites.sites_crs.as_deref(), "--sites-crs");
            let mut source = PointSource::open(PointChoice { name, layer, crs, sheet: sites.sheet.clone() }, for_csv)?;
            source.bring_to((raster.name(), raster.crs().as_ref()))?;
            return Ok(Self::Sites(Box::new(source)));
        }
        ensure!(sites.sheet.is_unused(), "--x, --y and --decimal are for a table of --sites; leave them out");
        let Some(name) = &zones.zones else { return Ok(Self::None) };
        let input = vector::Input::open(name, zones.zones_layer.as_deref(), "--zones-layer", Kind::Polygons)?;
        let field = ClassField::of(&input, zones.zones_field.as_deref(), "--zones-field")?;
        Ok(Self::Zones(Box::new((input, field))))
    }
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let Arguments { input, level, classes, destination, .. } = arguments;
    let sink = Sink::of(&destination.file, "landscape metrics")?;
    raster::configure_gdal(&common.resources())?;
    let mut sources = [Source::of_raster(input, arguments.band, "--band")?];
    Source::assign_crs(&mut sources, arguments.crs.as_deref())?;
    let features = Features::open(arguments, &sources[0], sink.is_csv())?;
    let (zones, sites) = match &features {
        Features::None => (None, None),
        Features::Zones(zones) => (Some(&**zones), None),
        Features::Sites(sites) => (None, Some(&**sites)),
    };
    let mut files = sources[0].files();
    files.extend(zones.iter().flat_map(|(zones, _)| zones.files()).chain(sites.iter().flat_map(|sites| sites.files())));
    let staging = Staging::of_layer(destination, files.clone(), common.overwrite)?;
    let is_table = |name: &String| std::path::absolute(name).ok() == std::path::absolute(&destination.file.output).ok();
    ensure!(
        !arguments.patches.as_ref().is_some_and(is_table),
        "OUT and --patches are the same file; choose another name"
    );
    let numbers = arguments.patches.as_ref().map(|name| Staging::begin(name, files, common.overwrite)).transpose()?;

    let tool = |Described { rasters: [a_raster, _], ellipsoid, metres_per_unit, .. }| Landscape {
        a_raster,
        level: (*level).into(),
        metrics: List(arguments.metric.clone()),
        neighbours: Some(arguments.neighbours),
        edge_depth: arguments.edge_depth,
        edge_units: arguments.edge_units,
        layout: arguments.layout,
        zones: zones.is_some(),
        sites: sites.is_some(),
        radius: List(arguments.sites.radius.clone()),
        ignore: classes.ignore(),
        nodata: classes.nodata,
        bins: classes.bins,
        bin_width: classes.bin_width,
        invalid: arguments.zones.validity.invalid,
        ellipsoid,
        metres_per_unit,
        spread: None,
    };
    let mut resources = common.resources_for(&[input]);
    resources.option_names.insert("metrics".into(), "--metric".into());
    resources.option_names.extend(sites.map(|sites| ("sites".into(), format!("'{}'", sites.name))));
    let mut tabulation =
        areas::start(&sources, zones, resources.clone(), tool, |inputs, pushed| match pushed.field.field() {
            Some(_) => pushed.push_class(inputs),
            None => Ok(()),
        })?;
    if let Some(sites) = sites {
        sites.push_with_ids(tabulation.job.inputs()?.as_mut())?;
    }
    write_table(&mut tabulation, &mut sources, &features, *level, sink, &staging)?;

    if let (Some(staging), [Source::Raster(input)]) = (numbers, &mut sources) {
        let ClassArguments { nodata, bins, bin_width, .. } = *classes;
        let tool =
            Patches { neighbours: Some(arguments.neighbours), ignore: classes.ignore(), nodata, bins, bin_width };
        let mut job = tool.start(input.describe(), resources)?;
        let destination = Destination { output: staging.name.clone(), creation_options: Vec::new() };
        raster::stream(&mut job, (Numbering::output(), None), input, (&staging, &destination), common)?;
        staging.commit()?;
    }
    staging.commit()?;
    let report = tabulation.job.report()?;
    let summary = format!(
        "{} rows, from {} patches of {} classes{}",
        report["count"],
        report["patches"],
        report["classes"],
        areas::bins_in(&report)
    );
    console::conclude(common, &destination.file.output, report, &summary)
}

/// The job's rows, to be written feature by feature.
struct Rows<I: Iterator> {
    rows: std::iter::Peekable<I>,
    feature: i64,
    record: Record,
}

impl<I: Iterator<Item = Result<(i64, Vec<Value>)>>> Rows<I> {
    /// Writes those of the next feature, after its attributes.
    fn write_next(&mut self, attributes: &Record, body: Body<'_>, write: &mut Write<'_>) -> Result<()> {
        while let Some(row) = self.rows.next_if(|row| !row.as_ref().is_ok_and(|(feature, _)| *feature > self.feature)) {
            self.record.0.clear();
            row?.1.iter().for_each(|value| self.record.push_value(value));
            write([attributes, &self.record], body)?;
        }
        self.feature += 1;
        Ok(())
    }
}

/// Each row has the fields of its zone or its site. Unless it is of a class or a patch, it has the geometry too.
fn write_table(
    tabulation: &mut Tabulation,
    sources: &mut [Source],
    features: &Features<'_>,
    level: Level,
    sink: Sink<'_>,
    staging: &Staging,
) -> Result<()> {
    let with_features =
        |batch: Batch| batch.a.into_iter().chain(std::iter::repeat(0)).zip(batch.records).collect::<Vec<_>>();
    // The rows come once every cell has been read, and the first of them settle the fields.
    let first = with_features(tabulation.next(sources)?.unwrap_or_default());
    let added: Vec<_> = tabulation.job.work()?.fields()?.iter().map(Field::from).collect();
    let rest = jobs::one_by_one(&mut tabulation.job, with_features);
    let mut rows =
        Rows { rows: first.into_iter().map(Ok).chain(rest).peekable(), feature: 0, record: Record::default() };
    let has_geometry = !sink.is_csv() && added.iter().all(|field| field.name != "class");
    if has_geometry && level == Level::Class {
        sink.check_class_fields(&added)?;
    }
    let bare = Body { id: None, wkb: None };
    let name = match features {
        Features::Zones(zones) if zones.1.field().is_none() => {
            let zones = &zones.0;
            sink.write_again(zones, &added, has_geometry, staging, |attributes, body, write| {
                rows.write_next(attributes, if has_geometry { body } else { bare }, write)
            })?;
            &zones.name
        }
        Features::Sites(sites) => {
            let geometry = if has_geometry { (sites.geometry_type(), sites.crs.as_ref()) } else { (wkbNone, None) };
            sink.write(staging, geometry, [&sites.fields, &added], |write| {
                sites.read(|attributes, body| {
                    rows.write_next(attributes, Body { wkb: body.wkb.filter(|_| has_geometry), ..bare }, write)
                })
            })?;
            sites.name
        }
        _ => {
            return sink.write(staging, (wkbNone, None), [&[], &added], |write| {
                rows.write_next(&Record::default(), bare, write)
            });
        }
    };
    rows.rows.next().transpose()?.is_none().then_some(()).with_context(|| jobs::changed(name))
}
