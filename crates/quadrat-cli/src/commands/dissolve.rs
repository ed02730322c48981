//! `quadrat dissolve`.

use anyhow::Result;
use clap::Args;
use quadrat_tools::tools::Dissolve;

use super::shared::one_layer::{self, Kept, OneLayer};
use crate::common::Common;
use crate::io::vector::ClassField;

#[derive(Args)]
#[command(after_help = "Example:\n  quadrat dissolve counties.gpkg states.gpkg --by state --sum population")]
pub struct Arguments {
    /// The fields whose values make a group; without any, all features are one group
    #[arg(long, value_name = "FIELD[,FIELD]", value_delimiter = ',')]
    by: Vec<String>,
    /// The fields to add up in each group
    #[arg(long, value_name = "FIELD[,FIELD]", value_delimiter = ',')]
    sum: Vec<String>,
    /// Write each polygon of a group as a feature of its own; a feature in several gives each its share of a sum by area
    #[arg(long)]
    single_parts: bool,
    #[command(flatten)]
    layer: one_layer::Arguments,
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let layer = OneLayer::open(&arguments.layer)?;
    let by = ClassField::all_of(&layer.input, &arguments.by, "--by")?;
    let sum = ClassField::all_of(&layer.input, &arguments.sum, "--sum")?;
    let tool = Dissolve {
        by: ClassField::names(&by),
        sum: ClassField::names(&sum),
        single_parts: arguments.single_parts,
        invalid: arguments.layer.validity.invalid,
        grid_size: arguments.layer.grid_size,
        sliver_area: arguments.layer.slivers.sliver_area,
        extent: None,
        ellipsoid: layer.ellipsoid,
    };
    let kept: Vec<_> = by.iter().filter_map(ClassField::field).cloned().collect();
    layer.run(tool, Kept::Fields(&kept), common, |inputs, feature, id| {
        let keys = by.iter().map(|field| field.key(feature, id));
        let values = keys.chain(sum.iter().map(|field| field.class(feature, id)));
        Ok(inputs.push_values(values.collect::<Result<_>>()?)?)
    })
}
