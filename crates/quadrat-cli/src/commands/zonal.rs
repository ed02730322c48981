//! `quadrat zonal`.

use std::path::Path;

use anyhow::{Result, bail};
use clap::Args;
use gdal::vector::Feature;
use quadrat_focal::{List, Metric, Nodata};
use quadrat_overlay::{Layer, Options};
use quadrat_zonal::{Inputs, Settings, Zonal};

use super::shared::areas::{self, Choice, Listener, Outcome, Source};
use crate::common::{Common, Destination, choice};
use crate::console;
use crate::io::staging::Staging;
use crate::io::vector::{ClassField, Kind, Sink, Validity};
use crate::io::{crs, raster};

#[derive(Args)]
#[command(after_help = "Example:\n  quadrat zonal districts.gpkg landcover.tif diversity.gpkg")]
pub struct Arguments {
    /// The polygon layer of zones, or its .qdx index
    #[arg(value_name = "ZONES")]
    zones: String,
    /// The classes: a raster, or a polygon layer with --field
    #[arg(value_name = "COVER")]
    cover: String,
    /// The layer to read, if the file ZONES has several
    #[arg(long, value_name = "NAME")]
    zones_layer: Option<String>,
    /// The layer to read, if the file COVER has several
    #[arg(long, value_name = "NAME")]
    cover_layer: Option<String>,
    /// The field that holds the classes, if COVER is polygons
    #[arg(long)]
    field: Option<String>,
    /// The band to read, if COVER is a raster; 1 by default
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    band: Option<i64>,
    /// Further values of the raster to treat as nodata
    #[arg(long, value_name = "CLASS[,CLASS]", value_delimiter = ',', allow_hyphen_values = true)]
    ignore: Vec<Nodata>,
    /// The CRS of the inputs that have none, such as EPSG:32633; if both have one, it replaces the raster's
    #[arg(long)]
    crs: Option<String>,
    /// The metrics to add; by default those from shannon to majority-share, and share if --classes is given
    #[arg(long, value_name = "M[,M]", value_delimiter = ',', value_parser = choice::<Metric, _>(Metric::NAMES))]
    metric: Vec<Metric>,
    /// The classes that the metric `share` adds up
    #[arg(long, value_name = "CLASS[,CLASS]", value_delimiter = ',', allow_hyphen_values = true)]
    classes: Vec<String>,
    /// The number of possible classes, for relative-richness; by default the number of classes in all zones together
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    max_classes: Option<i64>,
    /// Leave out the field for each class's share
    #[arg(long)]
    no_shares: bool,
    #[command(flatten)]
    validity: Validity,
    #[command(flatten)]
    destination: Destination,
}

/// Each zone is a class of its own.
struct Cover;

impl Listener for Cover {
    fn feature(
        &mut self,
        inputs: &mut Inputs,
        layer: Layer,
        field: &ClassField,
        feature: &Feature<'_>,
        id: i64,
    ) -> Result<()> {
        if layer == Layer::B {
            inputs.push_classes(layer, [field.class(feature, id)?]);
        }
        Ok(())
    }
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let Arguments { zones, cover, destination, metric, classes, max_classes, no_shares, .. } = arguments;
    let zonal =
        Zonal { metrics: metric.clone(), classes: classes.clone(), max_classes: *max_classes, no_shares: *no_shares };
    zonal.check(&common.resources())?;
    let sink = Sink::of(destination, "zones")?;
    raster::configure_gdal(&common.resources())?;
    let mut sources = [
        Source::open(
            Choice {
                name: zones,
                layer: (arguments.zones_layer.as_deref(), "--zones-layer"),
                field: (None, ""),
                band: (None, ""),
            },
            Kind::Polygons,
        )?,
        Source::open(
            Choice {
                name: cover,
                layer: (arguments.cover_layer.as_deref(), "--cover-layer"),
                field: (arguments.field.as_deref(), "--field"),
                band: (arguments.band, "--band"),
            },
            Kind::Polygons,
        )?,
    ];
    Source::assign_crs(&mut sources, arguments.crs.as_deref())?;
    match &sources {
        [Source::Raster(_), _] => bail!("'{zones}' is a raster; give the polygons of the zones first"),
        [_, Source::Features(_, field)] if field.field().is_none() => {
            bail!("'{cover}' is polygons; name the field of their classes with --field")
        }
        _ => {}
    }
    let staging = Staging::begin(
        Path::new(&destination.output),
        sources.iter().flat_map(Source::files).collect(),
        common.overwrite,
    )?;
    let options = Options { invalid: arguments.validity.invalid, ..Options::default() };
    let settings =
        Settings { ignore: List(arguments.ignore.clone()), options, keeps_rows: true, ..Settings::default() };
    let Outcome { table, mut report, crs } = areas::tabulate(&mut sources, None, settings, common, &mut Cover)?;
    let [Source::Features(input, _), _] = &sources else { bail!("the zones are no polygons") };
    sink.extend(input, zonal.finish(&table, &mut report)?, &staging)?;
    staging.commit()?;
    report["area_unit"] = crs::unit(crs.as_ref(), "area").into();
    let summary = format!("{} zones, {} classes", report["count"], report["classes"]);
    console::conclude(common, &destination.output, report, &summary)
}
