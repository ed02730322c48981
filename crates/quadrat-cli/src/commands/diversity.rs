//! `quadrat diversity`.

use anyhow::Result;
use clap::Args;
use quadrat_focal::{List, Metric, Nodata, Options};
use quadrat_tools::choices;

use super::shared::window;
use crate::common::{Common, metric};

#[derive(Args)]
#[command(
    after_help = "Example:\n  quadrat diversity landcover.tif mix.tif --radius 10 --metric shannon,share --classes 41,42,43"
)]
pub struct Arguments {
    /// The metrics to compute; each becomes a band of the output
    #[arg(long, required = true, value_name = "M[,M]", value_delimiter = ',', value_parser = metric(choices::window_metrics()))]
    metric: Vec<Metric>,
    /// The classes that `share` adds up, whose edge `edge-density` measures, and that `shares` gives a band each
    #[arg(long, value_name = "CLASS[,CLASS]", value_delimiter = ',', allow_hyphen_values = true)]
    classes: Vec<Nodata>,
    /// The number of possible classes, for relative-richness; by default the number of classes in the raster, or of
    /// bins
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    max_classes: Option<i64>,
    #[command(flatten)]
    window: window::Arguments,
}

pub fn run(Arguments { metric, classes, max_classes, window }: &Arguments, common: &Common) -> Result<()> {
    let metrics = List(metric.clone());
    let classes = List(classes.clone());
    let options = Options { metrics, classes, max_classes: *max_classes, ..window.options() };
    window.run("diversity", options, common)
}
