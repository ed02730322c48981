//! `quadrat apportion`.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use clap::{ArgGroup, Args};
use gdal::vector::OGRFieldType as Type;
use quadrat_overlay::{Class, Layer, Options};
use quadrat_zonal::{Quantity, Transfer};
use serde_json::json;

use crate::common::{Common, Destination};
use crate::console;
use crate::staging::Staging;
use crate::vector::{ClassField, Field, Input, Kind, Pair, Results, Sink, Validity};

#[derive(Args)]
#[command(
    group(ArgGroup::new("fields").required(true).multiple(true).args(["count", "rate"])),
    after_help = "Example:\n  quadrat apportion tracts.gpkg catchments.gpkg people.gpkg --count population --rate income"
)]
pub struct Arguments {
    /// The polygons that have the values, or their .qdx index
    #[arg(value_name = "SOURCE")]
    source: String,
    /// The polygons that are to get them
    #[arg(value_name = "TARGET")]
    target: String,
    /// Fields that are spread over their polygon, such as people; a target gets the sum of its parts
    #[arg(long, value_name = "FIELD[,FIELD]", value_delimiter = ',')]
    count: Vec<String>,
    /// Fields that hold all over their polygon, such as a density; a target gets the mean by area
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

fn number(class: Class) -> Result<Option<f64>> {
    Ok(match class {
        Class::Integer(value) => Some(value as f64),
        Class::Real(value) if !value.is_infinite() => Some(value),
        Class::Text(text) if text.trim().is_empty() => None,
        Class::Text(text) => match text.trim().parse().ok().filter(|value: &f64| value.is_finite()) {
            None => bail!("'{text}' is not a number; correct it, or choose a numeric field"),
            value => value,
        },
        Class::Real(value) => bail!("{value} cannot be apportioned; correct it"),
        Class::Null => None,
    })
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let destination = &arguments.destination;
    let sink = Sink::of(destination, "polygons")?;
    let source = Input::open(&arguments.source, arguments.source_layer.as_deref(), "--source-layer", Kind::Polygons)?;
    let target = Input::open(&arguments.target, arguments.target_layer.as_deref(), "--target-layer", Kind::Polygons)?;
    let mut fields = Vec::new();
    for (names, option, quantity) in
        [(&arguments.count, "--count", Quantity::Count), (&arguments.rate, "--rate", Quantity::Rate)]
    {
        for name in names {
            fields.push((ClassField::of(&source, Some(name), option)?, quantity, Vec::new()));
        }
    }
    let pair = Pair::new(&source, &target)?;
    let mut layers = pair.layers(Options { invalid: arguments.validity.invalid, ..Options::default() }, common)?;
    let staging = Staging::begin(Path::new(&destination.output), pair.files(), common.overwrite)?;
    let mut targets = 0;
    pair.read(&mut layers, |layer, feature, id| {
        targets += usize::from(layer == Layer::B);
        for (field, _, values) in fields.iter_mut().filter(|_| layer == Layer::A) {
            values.push(number(field.class(feature, id)?)?);
        }
        Ok(())
    })?;
    let added: Vec<_> =
        fields.iter().filter_map(|(field, ..)| Some(Field::new(&field.field()?.name, Type::OFTReal))).collect();
    let mut transfers: Vec<_> =
        fields.into_iter().map(|(_, quantity, values)| Transfer::new(quantity, values, targets)).collect();
    let report = Results::of(layers.tabulate([None, None])?).drain(|row| {
        transfers.iter_mut().for_each(|transfer| transfer.add(&row));
        Ok(())
    })?;
    sink.extend(&target, &added, &staging, |number, record| {
        ensure!(number < targets, "'{}' changed while it was read; run again", target.name);
        transfers.iter().for_each(|transfer| record.push_real(transfer.value(number)));
        Ok(())
    })?;
    staging.commit()?;

    report.warnings.iter().for_each(|text| console::show_warning(text));
    let mut document =
        json!({"a": report.a, "b": report.b, "count": targets, "warnings": report.warnings, "totals": {}});
    for (Field { name, .. }, [given, received]) in
        added.iter().zip(&transfers).filter_map(|(field, transfer)| Some((field, transfer.totals()?)))
    {
        document["totals"][name] = json!({"source": given, "target": received});
        if (received - given).abs() > 1e-9 * given.abs() {
            let cause =
                if received.abs() < given.abs() { "the rest lies outside them" } else { "they overlap each other" };
            console::warn(&format!("'{name}' sums to {given} in the source and to {received} in the targets; {cause}"));
        }
    }
    console::conclude(
        common,
        &destination.output,
        document,
        &format!("{} fields apportioned to {targets} features", added.len()),
    )
}
