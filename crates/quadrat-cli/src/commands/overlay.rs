//! `quadrat overlay`.

use anyhow::Result;
use clap::Args;
use gdal::vector::OGRwkbGeometryType::{wkbMultiLineString, wkbMultiPolygon};
use quadrat_overlay::{Layers, Operation, Options, Purpose};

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
    #[arg(long, value_parser = choice::<Operation, _>(["intersection", "union", "identity", "difference", "symdiff"]))]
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
    let invalid = inputs.validity.invalid;
    let grid_size = inputs.grid_size;
    let ellipsoid = crs::ellipsoid(pair.crs())?;
    let options = Options { lines: a.is_lines, invalid, grid_size, min_area, ellipsoid, extent: None };
    op.check(&options, &common.resources())?;
    let (geometry, quantity) =
        if a.is_lines { ((wkbMultiLineString, "lines"), "length") } else { ((wkbMultiPolygon, "polygons"), "area") };
    let run = (Layers::new(options, common.resources())?, Purpose::Overlay(op), |layers: Layers| layers.overlay(op));
    let report = pair.write(run, geometry, op != Operation::Difference, destination, common)?;
    let unit = crs::unit(pair.crs(), quantity);
    let mut document = report.document();
    let dropped = if report.dropped_area > 0.0 { format!(", {} dropped", report.dropped_area) } else { String::new() };
    let summary = format!("{} features, {quantity} {}{dropped} ({unit})", report.count, report.area);
    document[format!("{quantity}_unit")] = unit.into();
    console::conclude(common, &destination.output, document, &summary)
}
