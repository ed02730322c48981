//! `quadrat zonal`.

use anyhow::{Result, bail};
use clap::Args;
use quadrat_focal::{List, Metric};
use quadrat_overlay::Layer;
use quadrat_tools::choices;
use quadrat_tools::tools::Zonal;

use super::shared::areas::{self, Described};
use super::shared::classes::ClassArguments;
use super::shared::source::{Choice, Source};
use crate::common::{Common, LayerDestination, metric};
use crate::console;
use crate::io::staging::Staging;
use crate::io::vector::{Kind, Sink, Validity};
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
    #[command(flatten)]
    raster_classes: ClassArguments,
    /// The CRS of the inputs that have none, such as EPSG:32633; if both have one, it replaces the raster's
    #[arg(long)]
    crs: Option<String>,
    /// The metrics to add; by default those from shannon to majority-share, and share if --classes is given
    #[arg(long, value_name = "M[,M]", value_delimiter = ',', value_parser = metric(choices::metrics()))]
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
    destination: LayerDestination,
}

pub fn run(arguments: &Arguments, common: &Common) -> Result<()> {
    let Arguments { zones, cover, destination, .. } = arguments;
    let sink = Sink::of(&destination.file, "zones")?;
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
    let staging = Staging::of_layer(destination, sources.iter().flat_map(Source::files).collect(), common.overwrite)?;
    let tool = |Described { rasters: [_, b_raster], ellipsoid, metres_per_unit, .. }| Zonal {
        b_raster,
        ignore: arguments.raster_classes.ignore(),
        nodata: arguments.raster_classes.nodata,
        bins: arguments.raster_classes.bins,
        bin_width: arguments.raster_classes.bin_width,
        invalid: arguments.validity.invalid,
        ellipsoid,
        metres_per_unit,
        metrics: List(arguments.metric.clone()),
        classes: arguments.classes.clone(),
        max_classes: arguments.max_classes,
        no_shares: arguments.no_shares,
        spread: None,
    };
    // Each zone is a class of its own.
    let mut tabulation = areas::start(&sources, None, common.resources(), tool, |inputs, pushed| match pushed.layer {
        Layer::A => Ok(()),
        Layer::B => pushed.push_class(inputs),
    })?;
    let mut report = tabulation.extend(&mut sources, Layer::A, sink, staging)?;
    report["area_unit"] = crs::unit(tabulation.crs.as_ref(), "area").into();
    let summary = format!("{} zones, {} classes{}", report["count"], report["classes"], areas::bins_in(&report));
    console::conclude(common, &destination.file.output, report, &summary)
}
