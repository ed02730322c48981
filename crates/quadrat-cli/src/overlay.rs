//! `quadrat overlay`.

use anyhow::Result;
use clap::Args;
use quadrat_overlay::{Layer, Operation};

use crate::common::{Common, Destination, choice};
use crate::vector::{self, Attributes, Output, Pair};

#[derive(Args)]
#[command(after_help = "Example:\n  quadrat overlay landuse.gpkg zones.shp pieces.gpkg --op intersection")]
pub struct Arguments {
    #[command(flatten)]
    inputs: vector::Arguments,
    /// Which pieces to keep; difference is A without all of B, and identity is that plus the intersection
    #[arg(long, value_parser = choice::<Operation, _>(["intersection", "union", "identity", "difference", "symdiff"]))]
    op: Operation,
    /// Drop polygons with less area than this; square metres in longitude and latitude
    #[arg(long, value_name = "AREA", allow_negative_numbers = true)]
    min_area: Option<f64>,
    #[command(flatten)]
    destination: Destination,
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let pair = Pair::open(&arguments.inputs)?;
    let mut layers = pair.layers(arguments.min_area, common)?;
    let staging = pair.stage(&arguments.destination.output, common)?;
    let b_fields = if arguments.op == Operation::Difference { &[][..] } else { &pair.b.fields };
    let fields = [&pair.a.fields[..], b_fields];
    let mut output = Output::create(&staging, &arguments.destination, pair.crs(), fields)?;
    let mut attributes = Attributes::new(&staging.scratch("attributes"))?;
    pair.read(&mut layers, |layer: Layer, feature| attributes.add(layer, feature, fields[layer as usize]))?;
    let report = output.write(layers.overlay(arguments.op)?, &mut attributes)?;
    output.close(report.count)?;
    drop(attributes);
    staging.commit()?;
    pair.conclude(common, &arguments.destination.output, &report, "features")
}
