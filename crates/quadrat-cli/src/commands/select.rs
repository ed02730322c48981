//! `quadrat select`.

use std::path::PathBuf;

use anyhow::{Result, anyhow, ensure};
use clap::Args;
use gdal::spatial_ref::SpatialRef;
use gdal::vector::OGRFieldType;
use quadrat_core::Value;
use quadrat_range::{Points, Query, Shape, Times};

use super::shared::search;
use crate::common::{Common, LayerDestination};
use crate::console;
use crate::io::jobs;
use crate::io::staging::Staging;
use crate::io::table::Sheet;
use crate::io::vector::{Attributes, Body, Column, Field, Input, Kind, PointArguments, PointSource, Record, Sink};

const SIDES: [&str; 4] = ["xmin", "ymin", "xmax", "ymax"];

#[derive(Args)]
#[command(after_help = "A point comes once for each window that holds it, inside or on its border.

Example:\n  quadrat select records.csv sheets.gpkg oaks.gpkg --class-field species --classes quru,qual")]
pub struct Arguments {
    #[command(flatten)]
    points: PointArguments,
    /// A layer of axis-aligned rectangles; or a CSV file with xmin, ymin, xmax and ymax, where an empty cell is an open
    /// side
    #[arg(value_name = "WINDOWS")]
    windows: String,
    /// The layer to read, if the file WINDOWS has several
    #[arg(long, value_name = "NAME")]
    windows_layer: Option<String>,
    /// The field that holds the points' classes
    #[arg(long, value_name = "FIELD", requires = "classes")]
    class_field: Option<String>,
    /// The classes to select; by default every point
    #[arg(
        long,
        value_name = "CLASS[,CLASS]",
        value_delimiter = ',',
        allow_hyphen_values = true,
        requires = "class_field"
    )]
    classes: Option<Vec<String>>,
    #[command(flatten)]
    destination: LayerDestination,
}

enum Windows {
    Layer(Input),
    Sheet(Sheet),
}

impl Windows {
    fn open(Arguments { windows: name, windows_layer: layer, points, .. }: &Arguments) -> Result<Self> {
        let layer = (layer.as_deref(), "--windows-layer");
        let columns = points.sheet.with_columns(
            [SIDES[0], SIDES[1]].map(|side| Some(side.into())),
            "windows need xmin, ymin, xmax and ymax among",
        );
        match Sheet::unless_layer(name, layer, &Default::default(), |file| Sheet::open(file, &columns, Some(false)))? {
            Some(sheet) => Ok(Self::Sheet(sheet)),
            None => Input::open(name, layer.0, layer.1, Kind::Polygons).map(Self::Layer),
        }
    }

    /// Those of a CSV file are in that of the points.
    fn crs(&self, of_points: &Option<SpatialRef>) -> Option<SpatialRef> {
        if let Self::Layer(input) = self { input.crs.clone() } else { of_points.clone() }
    }

    fn files(&self, name: &str) -> Vec<PathBuf> {
        if let Self::Layer(input) = self { input.files() } else { vec![name.into()] }
    }

    /// The window's id, and then its own.
    fn fields(&self, for_csv: bool) -> Vec<Field> {
        let own = match self {
            Self::Layer(input) => input.fields.clone(),
            Self::Sheet(sheet) => sheet.fields(for_csv),
        };
        [vec![Field::new("window", OGRFieldType::OFTInteger64)], own].concat()
    }

    /// The sides of each window in turn. Its values for those fields are kept.
    fn read(&self, for_csv: bool, kept: &mut Attributes<'_>) -> Result<Vec<f64>> {
        let mut sides = Vec::new();
        let mut record = Record::default();
        let mut keep = |id: i64, own: &Record| {
            let mut record = Record::default();
            record.push_value(&Value::Integer(id));
            record.0.extend(&own.0);
            kept.add_record(&record)
        };
        match self {
            Self::Layer(input) => {
                let mut others = 0;
                input.read(|feature, id, _| {
                    let geometry = feature.geometry().filter(|geometry| !geometry.is_empty());
                    let own @ [x0, y0, x1, y1] = geometry
                        .map(|geometry| geometry.envelope())
                        .map_or([f64::NAN; 4], |own| [own.MinX, own.MinY, own.MaxX, own.MaxY]);
                    others += usize::from(
                        geometry.is_some_and(|geometry| geometry.area() < (1.0 - 1e-9) * (x1 - x0) * (y1 - y0)),
                    );
                    sides.extend(own);
                    record.0.clear();
                    record.push_all(feature, &input.fields).map_err(|cause| input.blame(id, &cause))?;
                    keep(id, &record)
                })?;
                if others > 0 {
                    console::warn(&format!(
                        "{others} windows of '{}' are not axis-aligned rectangles, so the boxes around them are used; for the points in polygons, use locate",
                        input.name
                    ));
                }
            }
            Self::Sheet(sheet) => {
                let columns = SIDES
                    .iter()
                    .map(|side| sheet.column(side, "each of xmin, ymin, xmax and ymax"))
                    .collect::<Result<Vec<_>>>()?;
                sheet.read(|row| {
                    for (side, &column) in columns.iter().enumerate() {
                        let value = row.value(column, true).number().map_err(|cause| {
                            row.blame(&anyhow!("{cause}; correct it, or leave it empty for an open side"))
                        })?;
                        sides.push(if value.is_nan() { [f64::NEG_INFINITY, f64::INFINITY][side / 2] } else { value });
                    }
                    row.fill(&mut record, for_csv);
                    keep(sides.len() as i64 / 4, &record)
                })?;
            }
        }
        Ok(sides)
    }
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let Arguments { windows: name, destination, .. } = arguments;
    let sink = Sink::of(&destination.file, "points")?;
    let mut source = PointSource::open(arguments.points.beside(name), sink.is_csv())?;
    let windows = Windows::open(arguments)?;
    source.bring_to((name, windows.crs(&source.crs).as_ref()))?;
    let staging = Staging::of_layer(destination, [source.files(), windows.files(name)].concat(), common.overwrite)?;
    let resources = common.resources_for(&[source.name, name]);
    let of_windows = windows.fields(sink.is_csv());
    let mut kept_windows = Attributes::new(&staging, "windows", &of_windows)?;
    let sides = windows.read(sink.is_csv(), &mut kept_windows)?;
    let columns = [Column::of_classes(&arguments.class_field, "--class-field"), None];
    let input = search::read(&source, columns, &mut Times::default(), source.target.as_ref(), &resources)?;
    let count = input.xy.len();
    let query = Query { shape: Shape::Rectangle, list: true, classes: arguments.classes.clone(), ..Query::default() };
    let mut search = Points::new(input, resources)?.search(query, sides)?;

    // Each point's geometry is kept after its fields.
    let mut kept_points = Attributes::new(&staging, "points", &source.fields)?;
    let mut record = Record::default();
    let mut read = 0;
    source.read(|own, body| {
        record.0.clone_from(&own.0);
        record.push(body.wkb);
        read += 1;
        kept_points.add_record(&record)
    })?;
    ensure!(read == count, jobs::changed(source.name));
    sink.write(&staging, (source.geometry_type(), source.crs.as_ref()), [&source.fields, &of_windows], |write| {
        while let Some(batch) = jobs::next(&mut search)? {
            for (window, point) in batch.ranges.into_iter().zip(batch.points) {
                let own = kept_points.get(Some(point as u32))?;
                let body = Body { id: None, wkb: own.values().nth(source.fields.len()).flatten() };
                write([own, kept_windows.get(Some(window as u32))?], body)?;
            }
        }
        Ok(())
    })?;
    drop((kept_points, kept_windows));
    staging.commit()?;
    let report = search.report();
    let summary = format!("{} found in {} windows, among {}", report.count, report.ranges, search::how(report));
    console::conclude(common, &destination.file.output, serde_json::to_value(report)?, &summary)
}
