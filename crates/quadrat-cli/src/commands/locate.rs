//! `quadrat locate`.

use anyhow::{Context, Result, ensure};
use clap::Args;
use quadrat_core::Job;
use quadrat_overlay::Layer;
use quadrat_tools::LayerJob;
use quadrat_tools::tools::Locate;

use crate::common::{Common, LayerDestination};
use crate::console;
use crate::io::projections::Projections;
use crate::io::staging::Staging;
use crate::io::vector::{Attributes, Input, Kind, PointArguments, PointSource, Sink, Validity, Write};
use crate::io::{crs, jobs};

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
    destination: LayerDestination,
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let name = &arguments.destination.file.output;
    let sink = Sink::of(&arguments.destination.file, "points")?;
    let polygons =
        Input::open(&arguments.polygons, arguments.polygons_layer.as_deref(), "--polygons-layer", Kind::Polygons)?;
    let mut source = PointSource::open(arguments.points.choice(), sink.is_csv())?;
    source.bring_to((&polygons.name, polygons.crs.as_ref()))?;
    let resources = common.resources_for(&[source.name, &polygons.name]);
    let tool = Locate { invalid: arguments.validity.invalid, ellipsoid: crs::ellipsoid(source.target.as_ref())? };
    let mut job = LayerJob::new(tool, resources)?;
    let staging =
        Staging::of_layer(&arguments.destination, [source.files(), polygons.files()].concat(), common.overwrite)?;
    let fields = [&source.fields[..], &polygons.fields];
    let mut attributes = Attributes::new(&staging, "attributes", &polygons.fields)?;

    let join = |write: &mut Write<'_>| {
        let inputs = job.inputs()?;
        source.push(inputs.points()?, 0.0)?;
        let mut projections = Projections::of(source.target.as_ref());
        let is_larger = polygons.count() > Some(inputs.points()?.count());
        let region =
            if is_larger { polygons.region(inputs.as_mut(), Layer::B, &mut projections, false)? } else { None };
        polygons.push(inputs, (Layer::B, region), false, jobs::READING, |_, feature, _| attributes.add(feature))?;
        projections.lend(|systems, transformer| inputs.align(systems, transformer, false))?;
        let mut found = jobs::one_by_one(&mut job, |batch| batch.features().map(|[_, polygon]| polygon).collect());
        let changed = || jobs::changed(source.name);
        source.read(|record, body| write([record, attributes.get(found.next().with_context(changed)??)?], body))?;
        drop(attributes);
        ensure!(found.next().transpose()?.is_none(), changed());
        Ok(())
    };
    sink.write(&staging, (source.geometry_type(), source.crs.as_ref()), fields, join)?;
    staging.commit()?;

    let report = job.report()?;
    let summary = format!("{} of {} points are in a polygon", report["points"]["located"], report["count"]);
    console::conclude(common, name, report, &summary)
}
