//! `quadrat tin volume`.

use anyhow::{Context, Result, ensure};
use clap::Args;
use gdal::spatial_ref::{CoordTransform, SpatialRef};
use quadrat_core::Value;
use quadrat_overlay::Layer;
use quadrat_tools::SurfaceJob;
use quadrat_tools::tools::surfaces::Volume;
use serde_json::json;

use super::surface::{Beside, Reading, Surface};
use crate::commands::shared::source::Choice;
use crate::common::{Common, Destination, LayerDestination, creation_option};
use crate::console;
use crate::io::jobs::READING;
use crate::io::projections::Projections;
use crate::io::staging::Staging;
use crate::io::vector::{Input, Kind, Sink, Validity};
use crate::io::{crs, jobs};

const SUMS: [&str; 3] = ["cut", "fill", "area"];

#[derive(Args)]
#[command(
    after_help = "Cut is the volume where B is below A, and fill where B is above A, over the area that both cover.

Examples:\n  quadrat tin volume before.qtin after.csv\n  quadrat tin volume ground.tif design.2dm by_lot.gpkg --zones lots.gpkg"
)]
pub struct Arguments {
    /// The earlier surface: a .qtin file, a .2dm mesh, a raster, points (a layer, .csv or .xyz), or triangles with Z
    #[arg(value_name = "A")]
    a: String,
    /// The later surface, in any of the same forms
    #[arg(value_name = "B")]
    b: String,
    /// Where to write the zones with their cut, fill and area; without it, they are printed
    #[arg(value_name = "OUT", requires = "zones")]
    output: Option<String>,
    /// A polygon layer of zones, or its .qdx index; cut and fill are also measured in each zone
    #[arg(long)]
    zones: Option<String>,
    /// The layer to read, if the file of zones has several
    #[arg(long, value_name = "NAME", requires = "zones")]
    zones_layer: Option<String>,
    #[command(flatten)]
    validity: Validity,
    /// The layer to read, if the file A has several
    #[arg(long, value_name = "NAME")]
    a_layer: Option<String>,
    /// The layer to read, if the file B has several
    #[arg(long, value_name = "NAME")]
    b_layer: Option<String>,
    /// The band to read, if A is a raster; 1 by default
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    a_band: Option<i64>,
    /// The band to read, if B is a raster; 1 by default
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    b_band: Option<i64>,
    /// The field of A's heights, if it is not that of --z
    #[arg(long, value_name = "FIELD")]
    a_z: Option<String>,
    /// The field of B's heights, if it is not that of --z
    #[arg(long, value_name = "FIELD")]
    b_z: Option<String>,
    #[command(flatten)]
    reading: Reading,
    /// A creation option of the output's GDAL format; may be repeated
    #[arg(long = "co", value_name = "KEY=VALUE", value_parser = creation_option, requires = "output")]
    creation_options: Vec<(String, String)>,
    /// Write only this layer of a GeoPackage and keep its others; to replace a layer, add --overwrite
    #[arg(long, value_name = "NAME", requires = "output")]
    output_layer: Option<String>,
}

/// The CRS that two surfaces meet in, and what brings each there.
fn meet(surfaces: &[Surface; 2]) -> Result<(Option<SpatialRef>, [Option<CoordTransform>; 2])> {
    let fixed = usize::from(surfaces[0].can_move() && !surfaces[1].can_move());
    let moved = &surfaces[1 - fixed];
    let kept = &surfaces[fixed];
    let mut transforms = [None, None];
    let (from, to) = (moved.plan_crs(), kept.plan_crs());
    transforms[1 - fixed] = crs::transform((&moved.name, from.as_ref()), (&kept.name, to.as_ref()))?;
    let name = &moved.name;
    let other = &kept.name;
    ensure!(
        transforms[1 - fixed].is_none() || moved.can_move(),
        "'{name}' and '{other}' are in different CRSs, and only points and layers of triangles are reprojected; warp the raster, or export one TIN as triangles"
    );
    if moved.crs.as_ref().zip(kept.crs.as_ref()).is_some_and(|(from, to)| from != to) {
        console::warn(&format!(
            "'{name}' is brought into the CRS of '{other}'; its heights stay as they are, so they must have the same unit and datum"
        ));
    }
    Ok((to.or(from), transforms))
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let Arguments { a, b, a_layer, b_layer, a_z, b_z, reading, .. } = arguments;
    let creation_options = arguments.creation_options.clone();
    let file = arguments.output.clone().map(|output| Destination { output, creation_options });
    let destination = file.map(|file| LayerDestination { file, output_layer: arguments.output_layer.clone() });
    let sink = destination.as_ref().map(|destination| Sink::of(&destination.file, "zones")).transpose()?;
    let choices = [
        Choice {
            name: a,
            layer: (a_layer.as_deref(), "--a-layer"),
            field: (a_z.as_deref(), "--a-z"),
            band: (arguments.a_band, "--a-band"),
        },
        Choice {
            name: b,
            layer: (b_layer.as_deref(), "--b-layer"),
            field: (b_z.as_deref(), "--b-z"),
            band: (arguments.b_band, "--b-band"),
        },
    ];
    let (mut surfaces, _) = reading.open(choices, Beside::default())?;
    let zones = arguments
        .zones
        .as_ref()
        .map(|name| Input::open(name, arguments.zones_layer.as_deref(), "--zones-layer", Kind::Polygons));
    let zones = zones.transpose()?;
    let (mut crs, transforms) = meet(&surfaces)?;
    let mut resources = common.resources_for(&[a, b]);
    let mut projections = Projections::of(crs.as_ref());
    if let Some(zones) = &zones {
        let own = zones.crs.as_ref().map(crs::without_heights);
        projections = Projections::between((&zones.name, own.as_ref()), (a, crs.as_ref()))?;
        crs = crs.or(own);
        resources.option_names.insert("zones".into(), format!("'{}'", zones.name));
    }
    let tool = Volume {
        zones: zones.is_some(),
        ellipsoid: crs::ellipsoid(crs.as_ref())?,
        duplicates: reading.duplicates,
        invalid: arguments.validity.invalid,
        max_edge: reading.max_edge,
        height_names: surfaces.each_ref().map(Surface::height_name),
        metres_per_unit: crs::metres_per_unit(crs.as_ref()),
    };
    let mut job = SurfaceJob::new(tool, resources)?;
    let files = || surfaces.iter().map(Surface::files).chain(zones.iter().map(Input::files)).flatten().collect();
    let staging = destination
        .as_ref()
        .map(|destination| Staging::of_layer(destination, files(), common.overwrite))
        .transpose()?;

    let inputs = job.inputs()?;
    for ((surface, layer), transform) in surfaces.iter_mut().zip([Layer::A, Layer::B]).zip(&transforms) {
        surface.push(inputs, layer, transform.as_ref())?;
    }
    let mut ids = Vec::new();
    let mut sums = Vec::new();
    if let Some(zones) = &zones {
        zones.push(inputs.engine.zones()?, (Layer::B, None), projections.has_source(), READING, |_, _, id| {
            ids.push(id);
            Ok(())
        })?;
    }
    projections.lend(|systems, transformer| inputs.engine.align(systems, transformer))?;
    let mut report = jobs::finish(&mut job, |numbers| {
        sums.extend_from_slice(numbers.as_chunks::<3>().0);
        Ok(())
    })?;
    let unit = crs::unit(crs.as_ref(), "area");
    let [cut, fill, area] = SUMS.map(|key| report[key].as_f64().unwrap_or(f64::NAN));
    let summary = format!("cut {cut}, fill {fill}, over {area} ({unit})");
    report["area_unit"] = unit.into();

    if let (Some(sink), Some(staging), Some(zones), Some(name)) = (sink, staging, &zones, &arguments.output) {
        let fields = SUMS.map(|name| (name, quadrat_zonal::Kind::Real).into());
        sink.extend(zones, &fields, sums.iter().map(|zone| Ok(zone.map(Value::Real).into())), &staging)?;
        return staging.commit().and_then(|()| console::conclude(common, name, report, &summary));
    }
    let by_zone = ids.iter().zip(&sums);
    let mut lines = String::new();
    if zones.is_some() {
        lines.extend(
            by_zone.clone().map(|(id, [cut, fill, area])| format!("zone {id}: cut {cut}, fill {fill}, over {area}\n")),
        );
        report["by_zone"] =
            by_zone.map(|(id, [cut, fill, area])| json!({"id": id, "cut": cut, "fill": fill, "area": area})).collect();
    }
    console::answer(common, report, &(lines + &summary)).context("cannot print the result")
}
