//! `quadrat tin build`.

use anyhow::Result;
use clap::Args;
use quadrat_overlay::Layer;
use quadrat_tools::SurfaceJob;
use quadrat_tools::tools::surfaces::Build;

use super::surface::{Reading, Single};
use crate::common::Common;
use crate::console;
use crate::io::staging::Staging;
use crate::io::{crs, jobs};

#[derive(Args)]
#[command(after_help = "Points are joined by Delaunay's rule. Triangles are kept as they are given.

Example:\n  quadrat tin build survey.csv site.qtin --crs EPSG:32633")]
pub struct Arguments {
    #[command(flatten)]
    surface: Single,
    /// The file to write
    #[arg(value_name = "OUT.qtin")]
    output: String,
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let mut surface = arguments.surface.open()?;
    let name = &arguments.output;
    let staging = Staging::begin(name, surface.files(), common.overwrite)?;
    if let Some(epoch) = surface.crs.as_ref().and_then(crs::epoch) {
        console::warn(&format!(
            "a .qtin file does not record the coordinate epoch; its coordinates are those of {epoch}"
        ));
    }
    let crs = surface.crs.as_ref().map(crs::to_wkt).transpose()?;
    let Reading { duplicates, max_edge, .. } = arguments.surface.reading;
    let tool = Build { path: staging.path(), crs, duplicates, max_edge };
    let mut job = SurfaceJob::new(tool, common.resources_for(&[&surface.name]))?;
    surface.push(job.inputs()?, Layer::A, None)?;
    let report = jobs::finish(&mut job, |_| Ok(()))?;
    staging.commit()?;
    let summary = format!("a TIN of {} vertices and {} triangles", report["vertices"], report["triangles"]);
    console::conclude(common, name, report, &summary)
}
