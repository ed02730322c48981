//! `quadrat nearby`.

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::{ArgGroup, Args};
use gdal::DriverManager;
use gdal::vector::OGRFieldType;
use quadrat_core::{Resources, Value};
use quadrat_focal::{CellType, Rect};
use quadrat_range::{DateOrder, Input, NO_ANSWER, Points, Query, Report, Shape, Structure, TimeField, Times, Units};
use quadrat_tools::choices;

use super::shared::search;
use crate::common::{Common, LayerDestination, choice, length};
use crate::console;
use crate::io::staging::Staging;
use crate::io::vector::{Column, Field, PointArguments, PointSource, Record, Sink, SiteArguments};
use crate::io::{jobs, raster};

#[derive(Args)]
#[command(
    allow_missing_positional = true,
    group(ArgGroup::new("radii").required(true).args(["radius", "radius_field"])),
    after_help = "Distances are measured in the CRS of the sites. A point on the border counts.

Examples:
  quadrat nearby records.csv plots.gpkg counted.gpkg --class-field species --radius 50 --units metres
  quadrat nearby records.gpkg richness.tif --class-field species --radius 500 --cell-size 100"
)]
pub struct Arguments {
    #[command(flatten)]
    points: PointArguments,
    #[command(flatten)]
    sites: SiteArguments,
    /// The field that holds the points' classes; without it, only points are counted
    #[arg(long, value_name = "FIELD")]
    class_field: Option<String>,
    /// Count only the points of these classes
    #[arg(
        long,
        value_name = "CLASS[,CLASS]",
        value_delimiter = ',',
        allow_hyphen_values = true,
        requires = "class_field"
    )]
    classes: Option<Vec<String>>,
    /// The distance from a site within which points are counted
    #[arg(long, value_name = "R", value_parser = length, allow_negative_numbers = true)]
    radius: Option<f64>,
    /// The field that holds each site's own radius
    #[arg(long, value_name = "FIELD", conflicts_with = "cell_size")]
    radius_field: Option<String>,
    /// The shape of the area around a site; a square reaches the radius along each axis
    #[arg(long, default_value = "disk", value_parser = choice::<Shape>(choices::RANGE_SHAPES))]
    shape: Shape,
    /// The unit of the radius; on longitude and latitude, map units are degrees
    #[arg(long, default_value = "map", value_parser = choice::<Units>(choices::DISTANCE_UNITS))]
    units: Units,
    /// The field that holds the dates, or numbers such as years or depths, of the points and of the sites
    #[arg(long, value_name = "FIELD", requires = "time_window")]
    time_field: Option<String>,
    /// Count only points this long before or after the site: days, or 36h, 90min or 30s; for numbers, in their unit
    #[arg(long, value_name = "LENGTH", requires = "time_field", allow_hyphen_values = true)]
    time_window: Option<String>,
    /// The sites' time field, if it is named differently from the points'
    #[arg(long, value_name = "FIELD", requires = "time_field", conflicts_with_all = ["time", "cell_size"])]
    sites_time_field: Option<String>,
    /// One time for all sites or cells
    #[arg(long, value_name = "TIME", requires = "time_field", allow_hyphen_values = true)]
    time: Option<String>,
    /// Whether the day or the month comes first in dates such as 1/2/2020
    #[arg(long, value_name = "ORDER", value_parser = choice::<DateOrder>(choices::DATE_ORDERS))]
    date_order: Option<DateOrder>,
    /// Search faster but approximately: with 0.05, a point up to 5% beyond the radius may be counted or not
    #[arg(long, value_name = "EPS", allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// In place of SITES, write a raster of the richness around the centres of cells of this size, in map units
    #[arg(long, value_name = "SIZE", allow_negative_numbers = true)]
    cell_size: Option<f64>,
    /// The extent of the output raster; by default the extent of the points
    #[arg(long, value_name = "XMIN,YMIN,XMAX,YMAX", value_delimiter = ',', allow_hyphen_values = true)]
    extent: Option<Vec<f64>>,
    /// The search structure to use; by default Quadrat picks the fastest
    #[arg(long, value_parser = choice::<Structure>(choices::STRUCTURES))]
    structure: Option<Structure>,
    #[command(flatten)]
    destination: LayerDestination,
}

impl Arguments {
    fn query(&self) -> Result<Query> {
        let &Self { shape, radius, units, date_order, tolerance, cell_size, structure, .. } = self;
        let four = |extent: &Vec<f64>| {
            extent[..].try_into().ok().context("--extent must be four numbers: XMIN,YMIN,XMAX,YMAX")
        };
        let time_window = self.time_window.clone();
        let time = self.time.clone();
        let extent = self.extent.as_ref().map(four).transpose()?;
        let query = Query { shape, radius, units, time_window, time, date_order, ..Query::default() };
        Ok(Query { tolerance, cell_size, extent, structure, ..query })
    }

    fn columns(&self) -> [Option<Column<'_>>; 2] {
        [Column::of_classes(&self.class_field, "--class-field"), Column::of_numbers(&self.time_field, "--time-field")]
    }

    fn index(&self, input: Input, times: Times, resources: Resources) -> Result<Points> {
        Ok(Points::new(
            Input { only: self.classes.clone(), are_dates: times.are_dates == Some(true), ..input },
            resources,
        )?)
    }
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let query = arguments.query()?;
    query.check(&common.resources())?;
    let (report, summary) = match (&arguments.sites.sites, arguments.cell_size) {
        (Some(sites), None) => at_sites(arguments, sites, query, common)?,
        (None, Some(_)) => in_cells(arguments, query, common)?,
        _ => bail!("give either SITES between POINTS and OUT, or --cell-size for a raster"),
    };
    let summary = format!("{summary}, {}", search::how(&report));
    console::conclude(common, &arguments.destination.file.output, serde_json::to_value(report)?, &summary)
}

fn at_sites(arguments: &Arguments, name: &str, query: Query, common: &Common) -> Result<(Report, String)> {
    let sink = Sink::of(&arguments.destination.file, "sites")?;
    let mut source = PointSource::open(arguments.points.beside(name), false)?;
    let mut sites = arguments.sites.open(name, &arguments.points, sink.is_csv())?;
    source.bring_to((sites.name, sites.target.as_ref()))?;
    sites.target = source.target.clone();
    sites.crs = sites.crs.or(source.target.clone());
    let staging =
        Staging::of_layer(&arguments.destination, [source.files(), sites.files()].concat(), common.overwrite)?;
    let resources = common.resources_for(&[source.name, name]);
    let mut times = Times { order: arguments.date_order, are_dates: None };
    let input = search::read(&source, arguments.columns(), &mut times, sites.target.as_ref(), &resources)?;

    let time_field =
        if arguments.sites_time_field.is_some() { &arguments.sites_time_field } else { &arguments.time_field };
    let time = Column::of_numbers(time_field, "--sites-time-field").filter(|_| arguments.time.is_none());
    let mut radii = Vec::new();
    let mut site_times = TimeField::new(&mut times);
    let positions =
        sites.scan([Column::of_numbers(&arguments.radius_field, "--radius-field"), time], |[radius, time]| {
            let radius = radius.map(|radius| radius.number()).transpose();
            radii.extend(radius.map_err(|cause| anyhow!("{cause}; correct the radius or leave it empty"))?);
            time.map_or(Ok(()), |time| site_times.push(&time, &resources).map_err(|cause| anyhow!(cause)))
        })?;
    let site_times = site_times.finish().map_err(|cause| anyhow!("'{name}': {cause}"))?;
    search::check_scale(&sites, &positions, query.units)?;
    let numbers_of = |(at, xy): (usize, &[f64; 2])| {
        xy.map(Some).into_iter().chain([radii.get(at).copied(), site_times.get(at).copied()])
    };
    let numbers = positions.iter().enumerate().flat_map(numbers_of).flatten().collect();
    let mut search = arguments.index(input, times, resources)?.search(query, numbers)?;

    let added = ["count", "richness"].map(|name| Field::new(name, OGRFieldType::OFTInteger));
    let added = &added[..1 + usize::from(arguments.class_field.is_some())];
    let changed = || jobs::changed(name);
    sink.write(&staging, (sites.geometry_type(), sites.crs.as_ref()), [&sites.fields, added], |write| {
        let mut found = Vec::new().into_iter().zip(Vec::new());
        let mut record = Record::default();
        sites.read(|own, body| {
            if found.len() == 0 {
                found = jobs::next(&mut search)?
                    .map(|batch| batch.counts.into_iter().zip(batch.richness))
                    .with_context(changed)?;
            }
            record.0.clear();
            for count in <[i64; 2]>::from(found.next().with_context(changed)?) {
                record.push_value(&if count == NO_ANSWER { Value::Null } else { Value::Integer(count) });
            }
            write([own, &record], body)
        })?;
        ensure!(found.len() == 0 && jobs::next(&mut search)?.is_none(), changed());
        Ok(())
    })?;
    staging.commit()?;
    Ok((search.report().clone(), format!("{} sites", positions.len())))
}

fn in_cells(arguments: &Arguments, query: Query, common: &Common) -> Result<(Report, String)> {
    raster::configure_gdal(&common.resources())?;
    let source = PointSource::open(arguments.points.choice(), false)?;
    ensure!(arguments.destination.output_layer.is_none(), "--cell-size gives a raster; leave out --output-layer");
    let destination = &arguments.destination.file;
    let staging = Staging::begin(&destination.output, source.files(), common.overwrite)?;
    let resources = common.resources_for(&[source.name]);
    let mut times = Times { order: arguments.date_order, are_dates: None };
    let input = search::read(&source, arguments.columns(), &mut times, source.target.as_ref(), &resources)?;
    search::check_scale(&source, &input.xy, query.units)?;
    let mut search = arguments.index(input, times, resources)?.search(query, Vec::new())?;
    let cells = search.report().raster.context("the search has no cells")?;
    let mut like = DriverManager::get_driver_by_name("VRT")?.create("", cells.width, cells.height, 0)?;
    like.set_geo_transform(&cells.transform)?;

    let has_classes = arguments.class_field.is_some();
    let band =
        quadrat_focal::Output::new(CellType::Uint32, None, vec![if has_classes { "richness" } else { "count" }.into()]);
    let mut output = raster::Output::create(
        &staging,
        destination,
        (&like, source.target.as_ref()),
        &band,
        None,
        common.resources().thread_count()?,
    )?;
    let mut y = 0;
    while let Some(batch) = jobs::next(&mut search)? {
        let values: Vec<_> =
            if has_classes { batch.richness } else { batch.counts }.into_iter().map(|count| count as u32).collect();
        let rect = Rect { x: 0, y, width: cells.width, height: values.len() / cells.width };
        output.drain(rect, &mut |buffer| {
            buffer.copy_from_slice(bytemuck::cast_slice(&values));
            Ok(())
        })?;
        y += rect.height;
    }
    output.close()?;
    staging.commit()?;
    Ok((search.report().clone(), format!("{} x {} cells", cells.width, cells.height)))
}
