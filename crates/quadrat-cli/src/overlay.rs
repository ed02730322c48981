//! `quadrat overlay`.

use std::path::Path;

use anyhow::Result;
use clap::Args;
use gdal::vector::OGRwkbGeometryType::wkbMultiPolygon;
use quadrat_overlay::{Operation, Options};

use crate::common::{Common, Destination, choice};
use crate::staging::Staging;
use crate::vector::{self, Attributes, Format, Output, Pair, Results};
use crate::{console, crs};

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
    let [a, b] = arguments.inputs.open()?;
    let (pair, Arguments { inputs, min_area, .. }) = (Pair::new(&a, &b)?, arguments);
    let options =
        Options { invalid: inputs.validity.invalid, grid_size: inputs.grid_size, min_area: *min_area, ellipsoid: None };
    let mut layers = pair.layers(options, common)?;
    let staging = Staging::begin(Path::new(&arguments.destination.output), pair.files(), common.overwrite)?;
    let b_fields = if arguments.op == Operation::Difference { &[][..] } else { &b.fields };
    let (fields, destination) = ([&a.fields[..], b_fields], &arguments.destination);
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
    report.warnings.iter().for_each(|text| console::show_warning(text));
    let (unit, mut document) = (crs::area_unit(pair.crs()), report.document());
    let dropped = if report.dropped_area > 0.0 { format!(", {} dropped", report.dropped_area) } else { String::new() };
    let summary = format!("{} features, area {}{dropped} ({unit})", report.count, report.area);
    document["area_unit"] = unit.into();
    console::conclude(common, &destination.output, document, &summary)
}
