//! What `nearby`, `select` and `thin` share: points with their classes, and the end of a summary.

use std::collections::BTreeMap;

use anyhow::{Result, anyhow};
use gdal::spatial_ref::SpatialRef;
use quadrat_core::{Quantity, Resources, Value};
use quadrat_range::{Input, Report, TimeField, Times, Units};

use crate::io::crs;
use crate::io::projections::Projections;
use crate::io::vector::{Column, PointSource};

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
    let mut time_field = TimeField::new(times);
    input.xy = source.scan([class, time], |[class, time]| {
        if let Some(class) = class {
            let next = places.len() as i64;
            input.classes.push(*places.entry(class).or_insert(next));
        }
        time.map_or(Ok(()), |time| time_field.push(&time, resources).map_err(|cause| anyhow!(cause)))
    })?;
    input.times = time_field.finish().map_err(|cause| anyhow!("'{}': {cause}", source.name))?;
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

/// The end of a summary.
pub fn how(report: &Report) -> String {
    let structure = report.structure.map(|structure| format!(", by {structure}"));
    format!("{} points of {} classes{}", report.points, report.classes, structure.unwrap_or_default())
}
