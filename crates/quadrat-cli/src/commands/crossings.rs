//! `quadrat crossings`.

use anyhow::Result;
use clap::Args;
use gdal::vector::OGRwkbGeometryType::wkbPoint;
use quadrat_tools::LayerJob;
use quadrat_tools::tools::Crossings;

use crate::common::{Common, LayerDestination};
use crate::console;
use crate::io::crs;
use crate::io::vector::{Input, Kind, Pair};

#[derive(Args)]
#[command(after_help = "Lines that only touch give a point too. A stretch that they share gives none.

Example:\n  quadrat crossings roads.gpkg rivers.gpkg bridges.gpkg")]
pub struct Arguments {
    /// A line layer in any format that GDAL reads; the result has its CRS
    #[arg(value_name = "A")]
    a: String,
    /// The second line layer
    #[arg(value_name = "B")]
    b: String,
    /// The layer to read, if the file A has several
    #[arg(long, value_name = "NAME")]
    a_layer: Option<String>,
    /// The layer to read, if the file B has several
    #[arg(long, value_name = "NAME")]
    b_layer: Option<String>,
    #[command(flatten)]
    destination: LayerDestination,
}

pub fn run(Arguments { a, b, a_layer, b_layer, destination }: &Arguments, common: &Common) -> Result<()> {
    let a = Input::open(a, a_layer.as_deref(), "--a-layer", Kind::Lines)?;
    let b = Input::open(b, b_layer.as_deref(), "--b-layer", Kind::Lines)?;
    let mut pair = Pair::new(&a, &b)?;
    let job = LayerJob::new(Crossings { ellipsoid: crs::ellipsoid(pair.crs())? }, common.resources())?;
    let report = pair.write(job, (wkbPoint, "points"), false, destination, common)?;
    let summary = format!("{} crossings", report["count"]);
    console::conclude(common, &destination.file.output, report, &summary)
}
