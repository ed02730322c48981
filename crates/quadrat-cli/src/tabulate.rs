//! `quadrat tabulate`.

use anyhow::{Result, ensure};
use clap::Args;
use quadrat_overlay::Classes;

use crate::common::{Common, is_csv};
use crate::gdal_errors::write_failed;
use crate::vector::{self, ClassField, Pair, Results};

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
    ensure!(is_csv(name), "the table is written as CSV; end the name '{name}' in .csv");
    let pair = Pair::open(&arguments.inputs)?;
    let fields = [
        ClassField::of(&pair.a, arguments.a_field.as_deref(), "--a-field")?,
        ClassField::of(&pair.b, arguments.b_field.as_deref(), "--b-field")?,
    ];
    let mut layers = pair.layers(None, common)?;
    let staging = pair.stage(name, common)?;
    let mut classes = <[Classes; 2]>::default();
    pair.read(&mut layers, |layer, feature, id| {
        fields[layer as usize].class(feature, id).map(|class| classes[layer as usize].push(class))
    })?;
    let [(of_a, a_classes), (of_b, b_classes)] = classes.map(Classes::sorted);

    let failed = |cause: csv::Error| write_failed(name, cause);
    let mut table = csv::Writer::from_path(staging.path()).map_err(failed)?;
    table.write_record(["a", "b", "area", "percent"]).map_err(failed)?;
    let report = Results::of(layers.tabulate([Some(of_a), Some(of_b)])?).drain(|row| {
        let [a, b] = [&a_classes[row.a as usize], &b_classes[row.b as usize]].map(|(class, _)| class.to_string());
        table.serialize((a, b, row.area, row.percent)).map_err(failed)
    })?;
    table.flush().map_err(|cause| failed(cause.into()))?;
    drop(table);
    staging.commit()?;
    pair.conclude(common, name, &report, "class pairs")
}
