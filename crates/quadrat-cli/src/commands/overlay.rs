//! `quadrat overlay`.

use anyhow::Result;
use clap::Args;
use gdal::vector::OGRwkbGeometryType::{wkbMultiLineString, wkbMultiPolygon};
use quadrat_overlay::Operation;
use quadrat_tools::tools::Overlay;
use quadrat_tools::{LayerJob, choices};

use super::shared::pieces;
use crate::common::{Common, LayerDestination, choice};
use crate::io::crs;
use crate::io::vector::{self, Input, Kind, Pair, Slivers};

#[derive(Args)]
#[command(after_help = "Example:\n  quadrat overlay landuse.gpkg zones.shp pieces.gpkg --op intersection")]
pub struct Arguments {
    /// A polygon or line layer in any format that GDAL reads, or its .qdx index; the result has its CRS
    #[arg(value_name = "A")]
    a: String,
    /// The polygon layer to lay over A
    #[arg(value_name = "B")]
    b: String,
    #[command(flatten)]
    inputs: vector::Arguments,
    /// The overlay operation; difference is A without all of B, identity is the difference plus the intersection, and clip is A within all of B
    #[arg(long, value_parser = choice::<Operation>(choices::OPERATIONS))]
    op: Operation,
    /// Drop polygons with less area than this, in square map units, or in square metres if A is in longitude and latitude
    #[arg(long, value_name = "AREA", allow_negative_numbers = true)]
    min_area: Option<f64>,
    #[command(flatten)]
    slivers: Slivers,
    #[command(flatten)]
    destination: LayerDestination,
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let &Arguments { ref inputs, op, min_area, ref destination, .. } = arguments;
    let a = Input::open(&arguments.a, inputs.a_layer.as_deref(), "--a-layer", Kind::PolygonsOrLines)?;
    let b = Input::open(&arguments.b, inputs.b_layer.as_deref(), "--b-layer", Kind::Polygons)?;
    let mut pair = Pair::new(&a, &b)?;
    let tool = Overlay {
        operation: op,
        lines: a.is_lines,
        invalid: inputs.validity.invalid,
        grid_size: inputs.grid_size,
        min_area,
        sliver_area: arguments.slivers.sliver_area,
        extent: None,
        ellipsoid: crs::ellipsoid(pair.crs())?,
        keep_null_geometry: false,
    };
    let job = LayerJob::new(tool, common.resources())?;
    let (geometry, quantity) =
        if a.is_lines { ((wkbMultiLineString, "lines"), "length") } else { ((wkbMultiPolygon, "polygons"), "area") };
    let report = pair.write(job, geometry, op.keeps_features_of_a(), destination, common)?;
    pieces::conclude(common, &destination.file.output, report, pair.crs(), quantity)
}
