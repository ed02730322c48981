//! `quadrat locate`.

use std::path::Path;

use anyhow::{Context, Result, bail};
use clap::Args;
use quadrat_overlay::{Layer, Layers, Options, Points, Purpose};

use crate::common::{Common, Destination};
use crate::console;
use crate::io::crs;
use crate::io::projections::Projections;
use crate::io::staging::Staging;
use crate::io::vector::{Attributes, Input, Kind, PointArguments, PointSource, Results, Sink, Validity, Write};

#[derive(Args)]
#[command(after_help = "Each point gets the first polygon that holds it, inside or on its border.

Example:\n  quadrat locate sightings.csv habitats.gpkg joined.csv")]
pub struct Arguments {
    #[command(flatten)]
    points: PointArguments,
    /// A polygon layer in any format that GDAL reads, or its .qdx index
    #[arg(value_name = "POLYGONS")]
    polygons: String,
    /// The layer to read, if the file POLYGONS has several
    #[arg(long, value_name = "NAME")]
    polygons_layer: Option<String>,
    #[command(flatten)]
    validity: Validity,
    #[command(flatten)]
    destination: Destination,
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let name = &arguments.destination.output;
    let sink = Sink::of(&arguments.destination, "points")?;
    let polygons =
        Input::open(&arguments.polygons, arguments.polygons_layer.as_deref(), "--polygons-layer", Kind::Polygons)?;
    let mut source = PointSource::open(arguments.points.choice(), sink.is_csv())?;
    source.bring_to((&polygons.name, polygons.crs.as_ref()))?;
    let resources = common.resources_for(&[source.name, &polygons.name]);
    let mut points = Points::new(&resources)?;
    let ellipsoid = crs::ellipsoid(source.target.as_ref())?;
    let options = Options { invalid: arguments.validity.invalid, ellipsoid, ..Options::default() };
    let mut layers = Layers::new(options, resources)?;
    let staging = Staging::begin(Path::new(name), [source.files(), polygons.files()].concat(), common.overwrite)?;
    let fields = [&source.fields[..], &polygons.fields];
    let mut attributes = Attributes::new(&staging.scratch("attributes"), &polygons.fields)?;

    let join = |write: &mut Write<'_>| {
        polygons.push(&mut layers, Layer::B, false, 0.0, |_, feature, _| attributes.add(feature))?;
        let mut projections = Projections::of(source.target.as_ref());
        projections.lend(|systems, transformer| layers.align(Purpose::Locate, systems, transformer, false))?;
        source.push(&mut points)?;
        let mut found = Results::of(layers.locate(points)?);
        let changed = || format!("'{}' changed while it was read; run again", source.name);
        source.read(|record, wkb| write([record, attributes.get(found.next()?.with_context(changed)?)?], wkb))?;
        drop(attributes);
        found.drain(|_| bail!(changed()))
    };
    let report = sink.write(&staging, (source.geometry_type(), source.crs.as_ref()), fields, join)?;
    staging.commit()?;

    let summary = format!(
        "{} of {} points are in a polygon",
        report.points.as_ref().map_or(0, |points| points.located),
        report.count
    );
    console::conclude(common, name, report.document(), &summary)
}
