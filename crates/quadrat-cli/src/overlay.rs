//! `quadrat overlay`.

use anyhow::Result;
use clap::Args;
use gdal::vector::OGRwkbGeometryType::wkbMultiPolygon;
use quadrat_overlay::Operation;

use crate::common::{Common, Destination, choice};
use crate::vector::{self, Attributes, Format, Output, Pair, Results};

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
    let (fields, destination) = ([&pair.a.fields[..], b_fields], &arguments.destination);
    let format = Format::of(&destination.output, "polygons", "")?;
    let report =
        Output::create(format, &staging, destination, (wkbMultiPolygon, pair.crs()), fields)?.write(|write| {
            let mut kept = [
                Attributes::new(&staging.scratch("a"), fields[0])?,
                Attributes::new(&staging.scratch("b"), fields[1])?,
            ];
            pair.read(&mut layers, |layer, feature, _| kept[layer as usize].add(feature))?;
            let [of_a, of_b] = &mut kept;
            Results::of(layers.overlay(arguments.op)?)
                .drain(|piece| write([of_a.get(piece.a)?, of_b.get(piece.b)?], Some(&piece.wkb)))
        })?;
    staging.commit()?;
    pair.conclude(common, &arguments.destination.output, &report, "features")
}
