//! `quadrat tin export`.

use std::path::Path;

use anyhow::Result;
use clap::Args;
use gdal::vector::{OGRFieldType, OGRwkbGeometryType};
use quadrat_overlay::Layer;
use quadrat_overlay::tin::{Inputs, Task, polygon_wkb};

use super::surface::Single;
use crate::common::{Common, Destination};
use crate::console;
use crate::io::staging::Staging;
use crate::io::vector::{Field, Format, Output, Record, Results};

#[derive(Args)]
#[command(after_help = "Each triangle has its mean height in the field `height`.

Example:\n  quadrat tin export site.qtin triangles.gpkg")]
pub struct Arguments {
    #[command(flatten)]
    surface: Single,
    #[command(flatten)]
    destination: Destination,
}

pub fn run(Arguments { surface: given, destination }: &Arguments, common: &Common) -> Result<()> {
    let format = Format::of(&destination.output, "triangles", "")?;
    let mut surface = given.open()?;
    let mut inputs = Inputs::new(Task::Export, given.reading.options(), common.resources_for(&[&surface.name]))?;
    let staging = Staging::begin(Path::new(&destination.output), surface.files(), common.overwrite)?;
    surface.push(&mut inputs, Layer::A, None)?;
    let geometry = (OGRwkbGeometryType::wkbPolygon25D, surface.crs.as_ref());
    let fields = [Field::new("height", OGRFieldType::OFTReal)];
    let report = Output::create(format, &staging, destination, geometry, [&fields, &[]])?.write(|write| {
        let mut records = <[Record; 2]>::default();
        Results::of(inputs.start()?).drain_by(|corners: [f64; 9]| {
            records[0].0.clear();
            records[0].push_real(Some((corners[2] + corners[5] + corners[8]) / 3.0));
            write(records.each_ref(), Some(&polygon_wkb(&corners)))
        })
    })?;
    staging.commit()?;
    let summary = format!("{} triangles", report["triangles"]);
    console::conclude(common, &destination.output, report, &summary)
}
