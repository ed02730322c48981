//! `quadrat thin`.

use anyhow::{Result, ensure};
use clap::Args;
use quadrat_range::{Points, Spacing, Times, Units};
use quadrat_tools::choices;

use super::shared::search;
use crate::common::{Common, LayerDestination, choice, length};
use crate::console;
use crate::io::jobs;
use crate::io::staging::Staging;
use crate::io::vector::{Column, PointArguments, PointSource, Record, Sink};

#[derive(Args)]
#[command(after_help = "Points are taken in the order of the file, so sort the best records first.

Example:\n  quadrat thin records.csv thinned.csv --distance 10000 --units metres --class-field species")]
pub struct Arguments {
    #[command(flatten)]
    points: PointArguments,
    /// The least distance between two points that are kept
    #[arg(long, value_name = "D", value_parser = length, allow_negative_numbers = true)]
    distance: f64,
    /// The unit of the distance; on longitude and latitude, map units are degrees
    #[arg(long, default_value = "map", value_parser = choice::<Units>(choices::DISTANCE_UNITS))]
    units: Units,
    /// The field that holds the points' classes; each class is thinned separately
    #[arg(long, value_name = "FIELD")]
    class_field: Option<String>,
    #[command(flatten)]
    destination: LayerDestination,
}

pub fn run(Arguments { points, distance, units, class_field, destination }: &Arguments, common: &Common) -> Result<()> {
    let spacing = Spacing { distance: *distance, units: *units };
    spacing.check(&common.resources())?;
    let sink = Sink::of(&destination.file, "points")?;
    let source = PointSource::open(points.choice(), sink.is_csv())?;
    let staging = Staging::of_layer(destination, source.files(), common.overwrite)?;
    let resources = common.resources_for(&[source.name]);
    let columns = [Column::of_classes(class_field, "--class-field"), None];
    let input = search::read(&source, columns, &mut Times::default(), source.target.as_ref(), &resources)?;
    search::check_scale(&source, &input.xy, *units)?;
    let mut is_kept = vec![false; input.xy.len()];
    let mut search = Points::new(input, resources)?.thin(spacing)?;
    while let Some(batch) = jobs::next(&mut search)? {
        batch.points.into_iter().for_each(|point| is_kept[point as usize] = true);
    }
    sink.write(&staging, (source.geometry_type(), source.crs.as_ref()), [&source.fields, &[]], |write| {
        let mut read = 0;
        source.read(|own, body| {
            read += 1;
            if is_kept.get(read - 1) == Some(&true) { write([own, &Record::default()], body) } else { Ok(()) }
        })?;
        ensure!(read == is_kept.len(), jobs::changed(source.name));
        Ok(())
    })?;
    staging.commit()?;
    let report = search.report();
    let summary = format!("{} kept of {}", report.count, search::how(report));
    console::conclude(common, &destination.file.output, serde_json::to_value(report)?, &summary)
}
