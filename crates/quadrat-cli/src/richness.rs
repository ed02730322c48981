//! `quadrat richness`.

use anyhow::Result;
use clap::Args;

use quadrat_focal::{Job, Nodata, Options, Shape, Units};

use crate::common::{Common, Destination, choice};
use crate::{console, raster};

#[derive(Args)]
#[command(after_help = "Example:\n  quadrat richness landcover.tif richness.tif --radius 500 --units map --shape disk")]
pub struct Arguments {
    /// Any raster that GDAL reads
    #[arg(value_name = "IN")]
    input: String,
    /// How far the window reaches from its centre cell; 0 is the cell alone
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    radius: f64,
    /// The outline of the window
    #[arg(long, default_value = "square", value_parser = choice::<Shape, _>(["square", "disk"]))]
    shape: Shape,
    /// What the radius is measured in: cells, or the unit of the map coordinates
    #[arg(long, default_value = "cells", value_parser = choice::<Units, _>(["cells", "map"]))]
    units: Units,
    /// The band to read, counted from 1
    #[arg(long, value_name = "N", default_value_t = 1, allow_negative_numbers = true)]
    band: i64,
    /// The value that is no class, in place of the band's own; `none` makes every value a class
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    nodata: Option<Nodata>,
    /// Also compute the cells that are nodata; an empty window gives 0
    #[arg(long)]
    fill_nodata: bool,
    /// Make classes from K equal intervals between the lowest and highest value
    #[arg(long, value_name = "K", allow_negative_numbers = true)]
    bins: Option<i64>,
    /// Make classes from intervals of width W, counted from zero
    #[arg(long, value_name = "W", allow_negative_numbers = true)]
    bin_width: Option<f64>,
    #[command(flatten)]
    destination: Destination,
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let &Arguments { radius, shape, units, nodata, fill_nodata, bins, bin_width, .. } = arguments;
    let options = Options { radius, shape, units, nodata, fill_nodata, bins, bin_width };
    let host = common.host();
    raster::configure_gdal(&host)?;
    let mut input = raster::Input::open(&arguments.input, arguments.band)?;
    let mut job = Job::richness(input.describe(), options, host)?;
    raster::stream(&mut job, &mut input, &arguments.destination, common)?;

    let report = job.report();
    let range = report
        .minimum
        .zip(report.maximum)
        .map_or("all nodata".into(), |(low, high)| format!("richness {low} to {high}"));
    let summary = format!("{} x {} cells, {range}", report.width, report.height);
    console::conclude(common, &arguments.destination.output, serde_json::to_value(report)?, &summary)
}
