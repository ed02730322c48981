//! `quadrat tabulate`.

use std::path::Path;

use anyhow::{Result, ensure};
use clap::Args;

use crate::common::Common;
use crate::gdal_errors::write_failed;
use crate::vector::{self, Classes, Pair};

#[derive(Args)]
#[command(after_help = "Example:\n  quadrat tabulate zones.gpkg landuse.gpkg areas.csv --a-field name --b-field class")]
pub struct Arguments {
    #[command(flatten)]
    inputs: vector::Arguments,
    /// The CSV file to write, with the columns a, b, area and percent (of the whole of a)
    #[arg(value_name = "OUT.csv")]
    output: String,
    /// The field that holds the classes of A; without it, each feature's id
    #[arg(long, value_name = "FIELD")]
    a_field: Option<String>,
    /// The field that holds the classes of B; without it, each feature's id
    #[arg(long, value_name = "FIELD")]
    b_field: Option<String>,
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let name = &arguments.output;
    let is_csv = Path::new(name).extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv"));
    ensure!(is_csv, "the table is written as CSV; end the name '{name}' in .csv");
    let pair = Pair::open(&arguments.inputs)?;
    let mut classes = [
        Classes::of(&pair.a, arguments.a_field.as_deref(), "--a-field")?,
        Classes::of(&pair.b, arguments.b_field.as_deref(), "--b-field")?,
    ];
    let mut layers = pair.layers(None, common)?;
    let staging = pair.stage(name, common)?;
    pair.read(&mut layers, |layer, feature| classes[layer as usize].add(feature))?;
    let [(a_numbers, a_labels), (b_numbers, b_labels)] = classes.map(Classes::sorted);

    let failed = |cause: csv::Error| write_failed(name, cause);
    let mut table = csv::Writer::from_path(staging.path()).map_err(failed)?;
    table.write_record(["a", "b", "area", "percent"]).map_err(failed)?;
    let report = vector::drain(layers.tabulate([a_numbers, b_numbers])?, |row| {
        table.serialize((&a_labels[row.a as usize], &b_labels[row.b as usize], row.area, row.percent)).map_err(failed)
    })?;
    table.flush().map_err(|cause| failed(cause.into()))?;
    drop(table);
    staging.commit()?;
    pair.conclude(common, name, &report, "class pairs")
}
