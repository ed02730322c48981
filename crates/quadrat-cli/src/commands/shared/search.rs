//! What `nearby`, `select` and `thin` share: points with their classes, and a search's results.

use std::collections::BTreeMap;

use anyhow::{Result, anyhow};
use clap::builder::{PossibleValue, TypedValueParser};
use gdal::spatial_ref::SpatialRef;
use quadrat_core::{Quantity, Resources, Value};
use quadrat_range::{Batch, Input, Report, Search, Step, Times, Units};

use crate::common::choice;
use crate::io::crs;
use crate::io::projections::Projections;
use crate::io::vector::{Column, PointSource, show_progress};

/// The parser of `--units`.
pub fn units() -> impl TypedValueParser<Value = Units> {
    choice([PossibleValue::new("map"), PossibleValue::new("metres").alias("meters")])
}

/// The error for a file that is read twice.
pub fn changed(name: &str) -> String {
    format!("'{name}' changed while it was read; run again")
}

/// The points, in the CRS that they are brought to.
pub fn read(
    source: &PointSource<'_>,
    [class, time]: [Option<Column<'_>>; 2],
    times: &mut Times,
    crs: Option<&SpatialRef>,
    resources: &Resources,
) -> Result<Input> {
    let mut input = Input::default();
    let mut places = BTreeMap::new();
    input.xy = source.scan([class, time], |[class, time]| {
        if let Some(class) = class {
            let next = places.len() as i64;
            input.classes.push(*places.entry(class).or_insert(next));
        }
        input.times.extend(time.map(|time| times.read(&time, resources).map_err(|cause| anyhow!(cause))).transpose()?);
        Ok(())
    })?;
    input.labels = vec![Value::Null; places.len()];
    places.into_iter().for_each(|(class, place)| input.labels[place as usize] = class);
    Ok(Input { ellipsoid: crs::ellipsoid(crs)?, metres_per_unit: crs::metres_per_unit(crs), ..input })
}

/// Warns if distances are to be in metres, and the projection of the points that they are measured from distorts them.
pub fn check_scale(source: &PointSource<'_>, positions: &[[f64; 2]], units: Units) -> Result<()> {
    match units {
        Units::Metres => Projections::of(source.target.as_ref()).check_scale(positions, Quantity::Length, source.name),
        Units::Map => Ok(()),
    }
}

/// The next results, or None at the end.
pub fn next(search: &mut Search) -> Result<Option<Batch>> {
    loop {
        let step = search.step()?;
        show_progress(search.progress());
        match step {
            Step::Batch(batch) => return Ok(Some(batch)),
            Step::Wait => {}
            Step::Done => return Ok(None),
        }
    }
}

/// The end of a summary.
pub fn how(report: &Report) -> String {
    let structure = report.structure.map(|structure| format!(", by {structure}"));
    format!("{} points of {} classes{}", report.points, report.classes, structure.unwrap_or_default())
}
