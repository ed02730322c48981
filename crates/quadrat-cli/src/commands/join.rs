//! `quadrat join`.

use anyhow::{Context, Result, ensure};
use clap::Args;
use gdal::vector::OGRFieldType;
use quadrat_core::Job;
use quadrat_overlay::Layer;
use quadrat_tools::tools::Join;
use quadrat_tools::{Batch, LayerJob};

use crate::common::{Common, LayerDestination};
use crate::console;
use crate::io::staging::Staging;
use crate::io::vector::{Attributes, Field, Input, Kind, Pair, Sink, Validity};
use crate::io::{crs, jobs};

#[derive(Args)]
#[command(
    after_help = "Of polygons that cover as much, the first in B is taken. The field `overlap_share` tells how much
that is, from 0 to 1.

Example:\n  quadrat join parcels.gpkg zones.gpkg zoned.gpkg"
)]
pub struct Arguments {
    /// The polygon or line layer that gets the fields; the result has all its features, and its CRS
    #[arg(value_name = "A")]
    a: String,
    /// The polygon layer that has them, or its .qdx index
    #[arg(value_name = "B")]
    b: String,
    /// The layer to read, if the file A has several
    #[arg(long, value_name = "NAME")]
    a_layer: Option<String>,
    /// The layer to read, if the file B has several
    #[arg(long, value_name = "NAME")]
    b_layer: Option<String>,
    #[command(flatten)]
    validity: Validity,
    #[command(flatten)]
    destination: LayerDestination,
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let destination = &arguments.destination;
    let sink = Sink::of(&destination.file, "features")?;
    let a = Input::open(&arguments.a, arguments.a_layer.as_deref(), "--a-layer", Kind::PolygonsOrLines)?;
    let b = Input::open(&arguments.b, arguments.b_layer.as_deref(), "--b-layer", Kind::Polygons)?;
    let mut pair = Pair::new(&a, &b)?;
    let invalid = arguments.validity.invalid;
    let tool = Join { lines: a.is_lines, invalid, extent: None, ellipsoid: crs::ellipsoid(pair.crs())? };
    let mut job = LayerJob::new(tool, common.resources_for(&[&a.name, &b.name]))?;
    let staging = Staging::of_layer(destination, [a.files(), b.files()].concat(), common.overwrite)?;

    let mut attributes = Attributes::new(&staging, "attributes", &b.fields)?;
    pair.push(&mut job, |layer, feature, _| if layer == Layer::B { attributes.add(feature) } else { Ok(()) })?;
    let added = [&b.fields[..], &[Field::new("overlap_share", OGRFieldType::OFTReal)]].concat();
    let split = |batch: Batch| batch.features().map(|[_, in_b]| in_b).zip(batch.percent.iter().copied()).collect();
    let mut overlaps = jobs::one_by_one(&mut job, split);
    sink.extend_with(&a, &added, &staging, |record| {
        let (in_b, percent) = overlaps.next().with_context(|| jobs::changed(&a.name))??;
        attributes.get(in_b)?.values().take(b.fields.len()).for_each(|value| record.push(value));
        record.push_real(Some(percent / 100.0));
        Ok(())
    })?;
    ensure!(overlaps.next().transpose()?.is_none(), jobs::changed(&a.name));
    drop((overlaps, attributes));
    staging.commit()?;

    let mut report = job.report()?;
    let quantity = if a.is_lines { "length" } else { "area" };
    report[format!("{quantity}_unit")] = crs::unit(pair.crs(), quantity).into();
    let summary = format!("{} of {} features overlap a polygon", report["joined"], report["count"]);
    console::conclude(common, &destination.file.output, report, &summary)
}
