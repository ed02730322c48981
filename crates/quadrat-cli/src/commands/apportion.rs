//! `quadrat apportion`.

use anyhow::Result;
use clap::{ArgGroup, Args};
use quadrat_overlay::Layer;
use quadrat_tools::tools::Apportion;

use super::shared::areas::{self, Described, Pushed};
use super::shared::source::Source;
use crate::common::{Common, LayerDestination};
use crate::console;
use crate::io::staging::Staging;
use crate::io::vector::{ClassField, Input, Kind, Sink, Validity};

#[derive(Args)]
#[command(
    group(ArgGroup::new("fields").required(true).multiple(true).args(["count", "rate"])),
    after_help = "Example:\n  quadrat apportion tracts.gpkg catchments.gpkg people.gpkg --count population --rate income"
)]
pub struct Arguments {
    /// The polygon layer whose values are moved, or its .qdx index
    #[arg(value_name = "SOURCE")]
    source: String,
    /// The polygon layer that receives the values
    #[arg(value_name = "TARGET")]
    target: String,
    /// Fields of counts, such as population; each target gets its share of every source by area
    #[arg(long, value_name = "FIELD[,FIELD]", value_delimiter = ',')]
    count: Vec<String>,
    /// Fields of rates, such as a density; each target gets the mean of its sources, weighted by area
    #[arg(long, value_name = "FIELD[,FIELD]", value_delimiter = ',')]
    rate: Vec<String>,
    /// The layer to read, if the file SOURCE has several
    #[arg(long, value_name = "NAME")]
    source_layer: Option<String>,
    /// The layer to read, if the file TARGET has several
    #[arg(long, value_name = "NAME")]
    target_layer: Option<String>,
    #[command(flatten)]
    validity: Validity,
    #[command(flatten)]
    destination: LayerDestination,
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let destination = &arguments.destination;
    let sink = Sink::of(&destination.file, "polygons")?;
    let source = Input::open(&arguments.source, arguments.source_layer.as_deref(), "--source-layer", Kind::Polygons)?;
    let target = Input::open(&arguments.target, arguments.target_layer.as_deref(), "--target-layer", Kind::Polygons)?;
    let counts = ClassField::all_of(&source, &arguments.count, "--count")?;
    let fields = [counts, ClassField::all_of(&source, &arguments.rate, "--rate")?];
    let [counts, rates] = fields.each_ref().map(|fields| ClassField::names(fields));
    let fields: Vec<_> = fields.into_iter().flatten().collect();
    let staging = Staging::of_layer(destination, [source.files(), target.files()].concat(), common.overwrite)?;
    let mut sources = [source, target].map(|input| Source::Features(input, ClassField::default()));

    let invalid = arguments.validity.invalid;
    let tool = |layers: Described| Apportion { counts, rates, invalid, ellipsoid: layers.ellipsoid };
    let mut tabulation =
        areas::start(&sources, None, common.resources(), tool, |inputs, Pushed { layer, feature, id, .. }| {
            if layer == Layer::A {
                inputs.push_values(fields.iter().map(|field| field.class(feature, id)).collect::<Result<_>>()?)?;
            }
            Ok(())
        })?;
    let report = tabulation.extend(&mut sources, Layer::B, sink, staging)?;
    let summary = format!("{} fields apportioned to {} features", fields.len(), report["count"]);
    console::conclude(common, &destination.file.output, report, &summary)
}
