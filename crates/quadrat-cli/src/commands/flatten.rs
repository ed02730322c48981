//! `quadrat flatten`.

use anyhow::Result;
use clap::Args;
use quadrat_overlay::Layer;
use quadrat_tools::tools::Flatten;

use super::shared::one_layer::{self, Kept, OneLayer};
use crate::common::Common;
use crate::io::vector::ClassField;

#[derive(Args)]
#[command(after_help = "Each piece has the field `count`, the number of features that cover it.

Examples:
  quadrat flatten ranges.gpkg richness.gpkg --class-field species
  quadrat flatten reserves.gpkg flat.gpkg --priority year")]
pub struct Arguments {
    /// The field that holds the features' classes; each piece then gets `richness`, the number of classes that cover it
    #[arg(long, value_name = "FIELD")]
    class_field: Option<String>,
    /// Give each place to the feature with the lowest value in this field, with all its fields; a tie goes to the first
    #[arg(long, value_name = "FIELD")]
    priority: Option<String>,
    #[command(flatten)]
    layer: one_layer::Arguments,
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let layer = OneLayer::open(&arguments.layer)?;
    let (field, kept) = match &arguments.priority {
        Some(name) => (ClassField::of(&layer.input, Some(name), "--priority")?, Kept::Everything),
        None => (ClassField::of(&layer.input, arguments.class_field.as_deref(), "--class-field")?, Kept::Fields(&[])),
    };
    let tool = Flatten {
        classes: arguments.class_field.is_some(),
        priority: arguments.priority.is_some(),
        invalid: arguments.layer.validity.invalid,
        grid_size: arguments.layer.grid_size,
        sliver_area: arguments.layer.slivers.sliver_area,
        ellipsoid: layer.ellipsoid,
        ..Flatten::default()
    };
    layer.run(tool, kept, common, |inputs, feature, id| match field.field() {
        Some(_) => Ok(inputs.push_classes(Layer::A, vec![field.key(feature, id)?])?),
        None => Ok(()),
    })
}
