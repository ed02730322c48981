//! `quadrat overlay`.

use anyhow::Result;
use clap::Args;
use gdal::vector::OGRwkbGeometryType::{wkbMultiLineString, wkbMultiPolygon};
use quadrat_overlay::Operation;
use quadrat_tools::tools::Overlay;
use quadrat_tools::{LayerJob, choices};

use crate::common::{Common, Destination, choice};
use crate::console;
use crate::io::crs;
use crate::io::vector::{self, Pair};

#[derive(Args)]
#[command(after_help = "Example:\n  quadrat overlay landuse.gpkg zones.shp pieces.gpkg --op intersection")]
pub struct Arguments {
    #[command(flatten)]
    inputs: vector::Arguments,
    /// The overlay operation; difference is A without all of B, and identity is the difference plus the intersection
    #[arg(long, value_parser = choice::<Operation>(choices::OPERATIONS))]
    op: Operation,
    /// Drop polygons with less area than this; square metres in longitude and latitude
    #[arg(long, value_name = "AREA", allow_negative_numbers = true)]
    min_area: Option<f64>,
    #[command(flatten)]
    destination: Destination,
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let [a, b] = arguments.inputs.open()?;
    let mut pair = Pair::new(&a, &b)?;
    let &Arguments { ref inputs, op, min_area, ref destination } = arguments;
    let tool = Overlay {
        operation: op,
        lines: a.is_lines,
        invalid: inputs.validity.invalid,
        grid_size: inputs.grid_size,
        min_area,
        extent: None,
        ellipsoid: crs::ellipsoid(pair.crs())?,
    };
    let job = LayerJob::new(tool, common.resources())?;
    let (geometry, quantity) =
        if a.is_lines { ((wkbMultiLineString, "lines"), "length") } else { ((wkbMultiPolygon, "polygons"), "area") };
    let mut report = pair.write(job, geometry, op != Operation::Difference, destination, common)?;

    let unit = crs::unit(pair.crs(), quantity);
    let [total, dropped] = [quantity, "dropped_area"].map(|key| report[key].as_f64().unwrap_or(0.0));
    let dropped = if dropped > 0.0 { format!(", {dropped} dropped") } else { String::new() };
    let summary = format!("{} features, {quantity} {total}{dropped} ({unit})", report["count"]);
    report[format!("{quantity}_unit")] = unit.into();
    console::conclude(common, &destination.output, report, &summary)
}
