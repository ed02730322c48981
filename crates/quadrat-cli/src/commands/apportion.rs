//! `quadrat apportion`.

use std::path::Path;

use anyhow::{Result, bail};
use clap::{ArgGroup, Args};
use gdal::vector::Feature;
use quadrat_overlay::{Layer, Options, Row};
use quadrat_zonal::{Apportion, Inputs, Settings, Table};

use super::shared::areas::{self, Listener, Outcome, Source};
use crate::common::{Common, Destination};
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
    destination: Destination,
}

/// The values of these fields go to the engine.
struct Transfer(Vec<ClassField>, Apportion);

impl Listener for Transfer {
    const USES_SHARES: bool = true;

    fn feature(&mut self, _: &mut Inputs, layer: Layer, _: &ClassField, feature: &Feature<'_>, id: i64) -> Result<()> {
        if layer == Layer::A {
            self.1.push(self.0.iter().map(|field| field.class(feature, id)).collect::<Result<_>>()?)?;
        }
        Ok(())
    }

    fn rows(&mut self, _: &Table, rows: &[Row]) -> Result<()> {
        rows.iter().for_each(|row| self.1.add(row));
        Ok(())
    }
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let destination = &arguments.destination;
    let sink = Sink::of(destination, "polygons")?;
    let source = Input::open(&arguments.source, arguments.source_layer.as_deref(), "--source-layer", Kind::Polygons)?;
    let target = Input::open(&arguments.target, arguments.target_layer.as_deref(), "--target-layer", Kind::Polygons)?;
    let find = |names: &[String], option| {
        names.iter().map(|name| ClassField::of(&source, Some(name), option)).collect::<Result<Vec<_>>>()
    };
    let fields = [find(&arguments.count, "--count")?, find(&arguments.rate, "--rate")?];
    let [counts, rates] =
        fields.each_ref().map(|fields| fields.iter().filter_map(|field| Some(field.field()?.name.clone())).collect());
    let mut transfer =
        Transfer(fields.into_iter().flatten().collect(), Apportion::new(counts, rates, &common.resources())?);
    let staging =
        Staging::begin(Path::new(&destination.output), [source.files(), target.files()].concat(), common.overwrite)?;
    let mut sources = [source, target].map(|input| Source::Features(input, ClassField::default()));
    let options = Options { invalid: arguments.validity.invalid, ..Options::default() };
    let Outcome { table, mut report, .. } =
        areas::tabulate(&mut sources, None, Settings { options, ..Settings::default() }, common, &mut transfer)?;
    let [_, Source::Features(target, _)] = &sources else { bail!("the targets are no polygons") };
    sink.extend(target, transfer.1.finish(&table, &mut report)?, &staging)?;
    staging.commit()?;
    let summary = format!("{} fields apportioned to {} features", transfer.0.len(), report["count"]);
    console::conclude(common, &destination.output, report, &summary)
}
