//! The JSON options of the jobs on layers. Each job has its own, so that a key it would ignore is refused.

use std::path::PathBuf;

use quadrat_core::{Ellipsoid, Resources, Result};
use quadrat_focal::{List, Metric, Nodata, Raster};
use quadrat_overlay::{Invalid, Layers, Operation, Options, Points, Source};
use quadrat_zonal::{self as zonal, Inputs, Settings};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::table_job::Product;
use crate::values::words;
use crate::vector_job::Goal;

pub trait Document: DeserializeOwned {
    fn plan(self, host: Resources) -> Result<Goal>;
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Overlay {
    operation: Operation,
    #[serde(default)]
    lines: bool,
    #[serde(default)]
    invalid: Invalid,
    grid_size: Option<f64>,
    min_area: Option<f64>,
    extent: Option<[f64; 4]>,
    ellipsoid: Option<Ellipsoid>,
}

impl Document for Overlay {
    fn plan(self, host: Resources) -> Result<Goal> {
        let Self { operation, lines, invalid, grid_size, min_area, extent, ellipsoid } = self;
        let options = Options { lines, invalid, grid_size, min_area, extent, ellipsoid };
        operation.check(&options, &host)?;
        Ok(Goal::Overlay(Layers::new(options, host)?, operation))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Crossings {
    ellipsoid: Option<Ellipsoid>,
}

impl Document for Crossings {
    fn plan(self, host: Resources) -> Result<Goal> {
        Layers::of_lines_on(self.ellipsoid, host).map(Goal::Crossings)
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Tabulate {
    a_raster: Option<Raster>,
    b_raster: Option<Raster>,
    ignore: List<Nodata>,
    lines: bool,
    invalid: Invalid,
    grid_size: Option<f64>,
    ellipsoid: Option<Ellipsoid>,
    metres_per_unit: Option<f64>,
    wide: bool,
    keep_rows: bool,
    zones: bool,
}

impl Document for Tabulate {
    fn plan(self, host: Resources) -> Result<Goal> {
        let Self { a_raster, b_raster, ignore, lines, invalid, grid_size, ellipsoid, metres_per_unit, .. } = self;
        let Self { wide, keep_rows, zones, .. } = self;
        let options = Options { lines, invalid, grid_size, ellipsoid, ..Options::default() };
        let settings =
            Settings { rasters: [a_raster, b_raster], ignore, options, metres_per_unit, keeps_rows: keep_rows || wide };
        let inputs = if zones { Inputs::by_zone(settings, host) } else { Inputs::new(settings, host) };
        Ok(Goal::Table(inputs?.into(), if wide { Product::Wide } else { Product::Long }, keep_rows))
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Zonal {
    b_raster: Option<Raster>,
    ignore: List<Nodata>,
    invalid: Invalid,
    ellipsoid: Option<Ellipsoid>,
    metres_per_unit: Option<f64>,
    metrics: List<Metric>,
    classes: Value,
    max_classes: Option<i64>,
    no_shares: bool,
}

impl Document for Zonal {
    fn plan(self, host: Resources) -> Result<Goal> {
        let Self { b_raster, ignore, invalid, ellipsoid, metres_per_unit, metrics, classes, max_classes, no_shares } =
            self;
        let zonal = zonal::Zonal { metrics: metrics.0, classes: words(classes)?, max_classes, no_shares };
        zonal.check(&host)?;
        let options = Options { invalid, ellipsoid, ..Options::default() };
        let settings = Settings { rasters: [None, b_raster], ignore, options, metres_per_unit, keeps_rows: true };
        Ok(Goal::Table(Inputs::new(settings, host)?.into(), Product::Zonal(zonal), false))
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Apportion {
    counts: Vec<String>,
    rates: Vec<String>,
    invalid: Invalid,
    ellipsoid: Option<Ellipsoid>,
}

impl Document for Apportion {
    fn plan(self, host: Resources) -> Result<Goal> {
        let Self { counts, rates, invalid, ellipsoid } = self;
        let product = Product::Apportion(zonal::Apportion::new(counts, rates, &host)?);
        let settings =
            Settings { options: Options { invalid, ellipsoid, ..Options::default() }, ..Settings::default() };
        Ok(Goal::Table(Inputs::new(settings, host)?.into(), product, false))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Locate {
    #[serde(default)]
    invalid: Invalid,
    ellipsoid: Option<Ellipsoid>,
}

impl Document for Locate {
    fn plan(self, host: Resources) -> Result<Goal> {
        let points = Points::new(&host)?.into();
        let options = Options { invalid: self.invalid, ellipsoid: self.ellipsoid, ..Options::default() };
        Ok(Goal::Locate(Layers::new(options, host)?, points))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Index {
    path: PathBuf,
    #[serde(default)]
    invalid: Invalid,
    #[serde(default)]
    source: Origin,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Origin {
    path: Option<PathBuf>,
    layer: Option<String>,
    crs: Option<String>,
}

impl Document for Index {
    fn plan(self, host: Resources) -> Result<Goal> {
        let Self { path, invalid, source } = self;
        let source = Source::new(&path, source.path.as_deref(), source.layer, source.crs)?;
        Ok(Goal::Index(Layers::new(Options { invalid, ..Options::default() }, host)?, path, source))
    }
}
