//! `quadrat index`.

use std::path::Path;

use anyhow::{Result, ensure};
use clap::Args;
use quadrat_overlay::{Layer, is_index};
use quadrat_tools::LayerJob;
use quadrat_tools::tools::{Index, IndexedLayer};

use crate::common::Common;
use crate::console;
use crate::io::jobs;
use crate::io::staging::Staging;
use crate::io::vector::{Input, Kind, Validity};

#[derive(Args)]
#[command(
    after_help = "The index can stand for the layer in the other commands. Keep the layer too: it has the attributes.

Example:\n  quadrat index landuse.gpkg landuse.qdx"
)]
pub struct Arguments {
    /// A polygon layer in any format that GDAL reads
    #[arg(value_name = "IN")]
    input: String,
    /// The index to write
    #[arg(value_name = "OUT.qdx")]
    output: String,
    /// The layer to read, if the file has several
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    #[command(flatten)]
    validity: Validity,
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let name = &arguments.input;
    let output = &arguments.output;
    ensure!(!is_index(Path::new(name)), "'{name}' is an index already; give the layer that it was built from");
    let input = Input::open(name, arguments.layer.as_deref(), "--layer", Kind::Polygons)?;
    ensure!(
        Path::new(name).exists(),
        "an index finds its layer by its path, and '{name}' is not a file here; save it as one"
    );
    let source = IndexedLayer {
        path: Some(name.into()),
        layer: Some(input.layer_name.clone()),
        crs: input.crs.as_ref().and_then(|crs| crs.to_wkt().ok()),
    };
    let staging = Staging::begin(output, input.files(), common.overwrite)?;
    let tool = Index { path: output.into(), draft: Some(staging.path()), invalid: arguments.validity.invalid, source };
    let mut job = LayerJob::new(tool, common.resources_for(&[name]))?;
    input.push(job.inputs()?, (Layer::A, None), false, 0.0, |_, _, _| Ok(()))?;
    let report = jobs::finish(&mut job, |_| Ok(()))?;
    staging.commit()?;

    let summary = format!("an index of {} features", report["a"]["features"]);
    console::conclude(common, output, report, &summary)
}
