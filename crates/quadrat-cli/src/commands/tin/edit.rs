//! `quadrat tin edit`.

use anyhow::{Result, anyhow, ensure};
use clap::Args;
use gdal::spatial_ref::SpatialRef;
use gdal::vector::geometry_type_has_z;
use quadrat_core::Value;
use quadrat_overlay::tin::Change;
use quadrat_tools::SurfaceJob;
use quadrat_tools::tools::surfaces::Edit;

use super::surface::crs_of;
use crate::common::Common;
use crate::console;
use crate::io::jobs::READING;
use crate::io::table::{self, HEIGHTS, Sheet};
use crate::io::vector::{ClassField, Input, Kind, find, position_of, try_each};
use crate::io::{crs, jobs};

#[derive(Args)]
#[command(after_help = "Each row of CHANGES has an `action`, and they are made in order:
  insert  x, y, z           adds a vertex; so does every row of a file with no `action`
  move    x, y              moves that vertex to to_x and to_y, or to the height z, or both
  delete  x, y              removes that vertex
  flip    x, y, to_x, to_y  replaces that edge by the other diagonal of its two triangles
If one is refused, or the command is stopped, none is made.

Example:\n  quadrat tin edit site.qtin today.csv")]
pub struct Arguments {
    /// The stored surface, which is changed in place
    #[arg(value_name = "TIN.qtin")]
    tin: String,
    /// A CSV file or a point layer, in the coordinates of the TIN
    #[arg(value_name = "CHANGES")]
    changes: String,
    /// The layer to read, if the file CHANGES has several
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    /// The field or CSV column of the heights; by default the points' Z values, or a column such as z or elevation
    #[arg(long, value_name = "FIELD")]
    z: Option<String>,
    /// How far a position may be from the vertex that it names, in map units
    #[arg(long, value_name = "DISTANCE", default_value_t = 0.0, allow_negative_numbers = true)]
    tolerance: f64,
    #[command(flatten)]
    sheet: table::Arguments,
}

/// The values are the action, z, to_x and to_y, each if there is such a field.
fn change(id: i64, [x, y, z]: [f64; 3], [action, rest @ ..]: [Option<Value>; 4]) -> Result<Change> {
    let mut numbers = [x, y, z, f64::NAN, f64::NAN];
    for (number, value) in numbers[2..].iter_mut().zip(rest) {
        *number = value.map_or(Ok(*number), |value| value.number()).map_err(|cause| anyhow!("{cause}; correct it"))?;
    }
    Ok(Change::new(id, action.map(|action| action.text()).as_deref(), numbers)?)
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let Arguments { tin, changes: name, layer, z, .. } = arguments;
    let tool = Edit { path: tin.into(), tolerance: arguments.tolerance };
    let mut job = SurfaceJob::new(tool, common.resources())?;
    let inputs = &mut job.inputs()?.engine;
    let own = crs_of(tin)?;
    let elsewhere = || {
        format!(
            "'{name}' is in another CRS than '{tin}'; a change names a vertex by its exact coordinates, so reproject the changes first"
        )
    };
    let unnamed = |usual| ((None, ""), usual);
    let wanted = [unnamed(&["action"][..]), ((z.as_deref(), "--z"), HEIGHTS), unnamed(&["tox"]), unnamed(&["toy"])];
    let open = |file| Sheet::open_with(file, &arguments.sheet, own.as_ref().map(SpatialRef::is_geographic), wanted);
    if let Some((sheet, columns)) = Sheet::unless_layer(name, (layer.as_deref(), "--layer"), &arguments.sheet, open)? {
        ensure!(!sheet.names_degrees() || own.as_ref().is_none_or(SpatialRef::is_geographic), elsewhere());
        sheet.read(|row| {
            console::progress(READING * row.share());
            let [x, y] = row.position()?.unwrap_or([f64::NAN; 2]);
            let values = columns.map(|column| Some(row.value(column?, true)));
            Ok(inputs
                .push_change(change(row.number(), [x, y, f64::NAN], values).map_err(|cause| row.blame(&cause))?)?)
        })?;
    } else {
        arguments.sheet.check_unused(name)?;
        let input = Input::open(name, layer.as_deref(), "--layer", Kind::Points)?;
        if let Some((one, other)) = input.crs.as_ref().zip(own.as_ref()) {
            ensure!(crs::without_heights(one) == crs::without_heights(other), elsewhere());
        }
        let names = input.fields.iter().map(|field| &*field.name);
        let has_z = geometry_type_has_z(input.geometry_type);
        let present = |name: &'static str| find(names.clone(), name).map(|_| name);
        let named =
            [present("action"), z.as_deref().or(present("z").filter(|_| !has_z)), present("to_x"), present("to_y")];
        let fields = try_each(named, |name| ClassField::of(&input, Some(name), "--z"))?;
        input.read(|feature, id, share| {
            console::progress(READING * share);
            let read = || {
                let [x, y, z] = position_of(feature, "split it into single points")?.unwrap_or([f64::NAN; 3]);
                let has_z = feature.geometry().is_some_and(|point| geometry_type_has_z(point.geometry_type()));
                let values = try_each(fields.each_ref().map(Option::as_ref), |field| field.class(feature, id))?;
                change(id, [x, y, if has_z { z } else { f64::NAN }], values)
            };
            Ok(inputs.push_change(read().map_err(|cause| input.blame(id, &cause))?)?)
        })?;
    }
    let report = jobs::finish(&mut job, |_| Ok(()))?;
    let made: u64 = report["changes"].as_object().into_iter().flatten().filter_map(|(_, count)| count.as_u64()).sum();
    let summary = format!("{made} changes; now {} vertices and {} triangles", report["vertices"], report["triangles"]);
    console::conclude(common, tin, report, &summary)
}
