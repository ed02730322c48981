//! `quadrat tin export`.

use anyhow::Result;
use clap::Args;
use gdal::vector::{OGRFieldType, OGRwkbGeometryType};
use quadrat_overlay::Layer;
use quadrat_overlay::tin::polygon_wkb;
use quadrat_tools::SurfaceJob;
use quadrat_tools::tools::surfaces::Export;

use super::surface::Single;
use crate::common::{Common, LayerDestination};
use crate::console;
use crate::io::jobs;
use crate::io::staging::Staging;
use crate::io::vector::{Body, Field, Format, Output, Record};

#[derive(Args)]
#[command(after_help = "Each triangle has its mean height in the field `height`.

Example:\n  quadrat tin export site.qtin triangles.gpkg")]
pub struct Arguments {
    #[command(flatten)]
    surface: Single,
    #[command(flatten)]
    destination: LayerDestination,
}

pub fn run(Arguments { surface: given, destination }: &Arguments, common: &Common) -> Result<()> {
    let format = Format::of(&destination.file.output, "triangles", "")?;
    let mut surface = given.open()?;
    let tool = Export { duplicates: given.reading.duplicates, max_edge: given.reading.max_edge };
    let mut job = SurfaceJob::new(tool, common.resources_for(&[&surface.name]))?;
    let staging = Staging::of_layer(destination, surface.files(), common.overwrite)?;
    surface.push(job.inputs()?, Layer::A, None)?;
    let geometry = (OGRwkbGeometryType::wkbPolygon25D, surface.crs.as_ref());
    let fields = [Field::new("height", OGRFieldType::OFTReal)];
    let report = Output::create(format, &staging, &destination.file, geometry, [&fields, &[]])?.write(|write| {
        let mut records = <[Record; 2]>::default();
        jobs::finish(&mut job, |numbers| {
            numbers.as_chunks::<9>().0.iter().try_for_each(|corners| {
                records[0].0.clear();
                records[0].push_real(Some((corners[2] + corners[5] + corners[8]) / 3.0));
                write(records.each_ref(), Body { id: None, wkb: Some(&polygon_wkb(corners)) })
            })
        })
    })?;
    staging.commit()?;
    let summary = format!("{} triangles", report["triangles"]);
    console::conclude(common, &destination.file.output, report, &summary)
}
