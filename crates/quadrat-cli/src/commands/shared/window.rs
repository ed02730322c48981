//! What `quadrat richness` and `quadrat diversity` share.

use anyhow::Result;
use clap::Args;
use quadrat_core::{Job, brief, grid_over};
use quadrat_focal::{List, Options, Shape, Units};
use quadrat_tools::choices;
use quadrat_tools::tools::windows;

use super::classes::ClassArguments;
use crate::common::{Common, Destination, choice, length};
use crate::console;
use crate::io::projections::Projections;
use crate::io::raster;
use crate::io::staging::Staging;
use crate::io::vector::parse_crs;

#[derive(Args)]
#[group(id = "window")]
pub struct Arguments {
    /// Any raster that GDAL reads
    #[arg(value_name = "IN")]
    input: String,
    /// How far the window reaches from its centre cell; 0 is the cell alone, and several radii give a band each
    #[arg(long, required = true, value_name = "R[,R]", value_parser = length, value_delimiter = ',', allow_hyphen_values = true)]
    radius: Vec<f64>,
    /// The shape of the window
    #[arg(long, default_value = "square", value_parser = choice::<Shape>(choices::WINDOW_SHAPES))]
    shape: Shape,
    /// The unit of the radius: cells, map units or metres; metres are measured on the ground in longitude and latitude,
    /// and otherwise on the map
    #[arg(long, default_value = "cells", value_parser = choice::<Units>(choices::WINDOW_UNITS))]
    units: Units,
    /// The band to read, counted from 1
    #[arg(long, value_name = "N", default_value_t = 1, allow_negative_numbers = true)]
    band: i64,
    /// The raster's CRS, such as EPSG:32633, if it has none or a wrong one
    #[arg(long)]
    crs: Option<String>,
    #[command(flatten)]
    classes: ClassArguments,
    /// Give nodata where less than this share of the window has a class, such as 0.5
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true)]
    min_valid: Option<f64>,
    /// Also compute a result for cells that are themselves nodata
    #[arg(long)]
    fill_nodata: bool,
    #[command(flatten)]
    destination: Destination,
}

impl Arguments {
    pub fn options(&self) -> Options {
        let &Self { shape, units, min_valid, fill_nodata, .. } = self;
        let ClassArguments { nodata, bins, bin_width, .. } = self.classes;
        let radius = List(self.radius.clone());
        let ignore = self.classes.ignore();
        Options { radius, shape, units, nodata, fill_nodata, bins, bin_width, ignore, min_valid, ..Options::default() }
    }

    /// Runs the moving window that `tool` names, with these options.
    pub fn run(&self, tool: &str, options: Options, common: &Common) -> Result<()> {
        let mut resources = common.resources();
        resources.option_names.insert("metrics".into(), "--metric".into());
        raster::configure_gdal(&resources)?;
        let mut input = raster::Input::open(&self.input, self.band, "--band")?;
        input.warn_if_picture();
        if let Some(text) = &self.crs {
            input.set_crs(parse_crs(text, "--crs")?)?;
        }
        let quantity = options.quantity();
        let mut job = windows::start(tool, input.describe(), options.clone(), resources.clone())?;
        if let Some((extent, quantity)) = input.describe().map_extent().zip(quantity) {
            Projections::of(input.crs().as_ref()).check_scale(&grid_over(extent), quantity, &self.input)?;
        }
        let staging = Staging::begin(&self.destination.output, input.files(), common.overwrite)?;
        if job.needs_classes() {
            raster::next_to_write(&mut job, &mut input)?;
            job = quadrat_focal::Job::shares(input.describe(), options, job.found_classes(), resources)?;
        }
        let outputs = (job.report().output, job.class_output(input.is_masked()));
        raster::stream(&mut job, outputs, &mut input, (&staging, &self.destination), common)?;
        staging.commit()?;

        let report = job.report();
        let describe = |(band, range): (&String, &Option<[f64; 2]>)| {
            range
                .map_or(format!("{band} all nodata"), |[low, high]| format!("{band} {} to {}", brief(low), brief(high)))
        };
        let ranges: Vec<_> = report.output.bands.iter().zip(&report.ranges).map(describe).collect();
        let window = if self.radius.len() > 1 { "the largest window is" } else { "the window is" };
        let summary = format!(
            "{} x {} cells, {}; {window} {}",
            report.width,
            report.height,
            ranges.join(", "),
            job.window_size()
        );
        let mut document = Job::report(&job)?;
        // The job's warnings were shown as they came.
        document["warnings"] = serde_json::json!([]);
        console::conclude(common, &self.destination.output, document, &summary)
    }
}
