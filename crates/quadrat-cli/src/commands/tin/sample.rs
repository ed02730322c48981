//! `quadrat tin sample`.

use anyhow::{Context, Result, ensure};
use clap::Args;
use gdal::vector::OGRFieldType;
use quadrat_core::Job;
use quadrat_overlay::Layer;
use quadrat_tools::SurfaceJob;
use quadrat_tools::tools::surfaces::Sample;

use super::surface::{Beside, Single};
use crate::common::{Common, LayerDestination};
use crate::console;
use crate::io::projections::Projections;
use crate::io::staging::Staging;
use crate::io::vector::{Field, PointChoice, PointSource, Record, Sink};
use crate::io::{jobs, table};

#[derive(Args)]
#[command(after_help = "Each point gets the field `height`, which is empty off the surface.

Example:\n  quadrat tin sample site.qtin checks.csv heights.csv")]
pub struct Arguments {
    #[command(flatten)]
    surface: Single,
    /// A point layer in any format that GDAL reads, or a CSV file with a column each for x and y
    #[arg(value_name = "POINTS")]
    points: String,
    /// The layer to read, if the file POINTS has several
    #[arg(long, value_name = "NAME")]
    points_layer: Option<String>,
    #[command(flatten)]
    destination: LayerDestination,
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let Arguments { surface: given, points, points_layer, destination } = arguments;
    let sink = Sink::of(&destination.file, "points")?;
    let reading = &given.reading;
    let is_sheet = table::is_sheet(points);
    let open = |has_crs: bool| {
        let layer = (points_layer.as_deref(), "--points-layer");
        let crs = (reading.crs.as_deref().filter(|_| has_crs), "--crs");
        let mut sheet = if is_sheet { reading.sheet.clone() } else { Default::default() };
        sheet.is_shared = table::is_sheet(&given.surface);
        PointSource::open(PointChoice { name: points, layer, crs, sheet }, sink.is_csv())
    };
    let mut source = open(is_sheet)?;
    let ([mut surface], is_for_points) =
        reading.open([given.choice()], Beside { is_sheet, has_crs: Some(!is_sheet && source.crs.is_some()) })?;
    if is_for_points && !is_sheet {
        source = open(true)?;
    }
    source.bring_to((&surface.name, surface.plan_crs().as_ref()))?;
    let mut resources = common.resources_for(&[&surface.name]);
    resources.option_names.insert("points".into(), format!("'{points}'"));
    let mut job = SurfaceJob::new(Sample { duplicates: reading.duplicates, max_edge: reading.max_edge }, resources)?;
    let staging = Staging::of_layer(destination, [surface.files(), source.files()].concat(), common.overwrite)?;
    let inputs = job.inputs()?;
    surface.push(inputs, Layer::A, None)?;
    source.push(inputs.engine.points()?, jobs::READING)?;
    Projections::of(source.target.as_ref()).lend(|systems, transformer| inputs.engine.align(systems, transformer))?;

    let added = [Field::new("height", OGRFieldType::OFTReal)];
    let changed = || jobs::changed(points);
    sink.write(&staging, (source.geometry_type(), source.crs.as_ref()), [&source.fields, &added], |write| {
        let mut heights = jobs::one_by_one(&mut job, |heights| heights);
        let mut height = Record::default();
        source.read(|record, body| {
            height.0.clear();
            height.push_real(Some(heights.next().with_context(changed)??).filter(|height| !height.is_nan()));
            write([record, &height], body)
        })?;
        ensure!(heights.next().transpose()?.is_none(), changed());
        Ok(())
    })?;
    staging.commit()?;
    let report = job.report()?;
    let summary = format!("{} of {} points are on the surface", report["located"], report["count"]);
    console::conclude(common, &destination.file.output, report, &summary)
}
