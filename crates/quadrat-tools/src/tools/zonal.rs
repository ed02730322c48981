//! `zonal`: the mix of classes in each polygon.

use quadrat_core::{Ellipsoid, Resources, Result};
use quadrat_focal::{ClassOptions, List, Metric, Nodata, Raster};
use quadrat_overlay::{Invalid, Layer, Options};
use quadrat_zonal::{Inputs, RasterOptions, Records, Settings, Spread, Table};
use serde::Deserialize;
use serde_json::Value as Json;

use crate::layer_job::table::{Summary, TableInputs};
use crate::{LayerInputs, LayerTool};

/// Measures the classes of B in each polygon of A. Each feature of A gets a record, in order.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Zonal {
    /// Present if B is a raster.
    pub b_raster: Option<Raster>,
    /// Values of the raster that count as nodata too.
    pub ignore: List<Nodata>,
    /// Replaces the raster's own nodata value.
    pub nodata: Option<Nodata>,
    /// Makes classes from this many equal intervals between the raster's lowest and highest value.
    pub bins: Option<i64>,
    /// Makes classes from intervals of this width, counted from zero.
    pub bin_width: Option<f64>,
    /// What to do with invalid polygons.
    pub invalid: Invalid,
    /// Present when coordinates are longitude and latitude.
    pub ellipsoid: Option<Ellipsoid>,
    /// The length of a projected CRS's unit.
    pub metres_per_unit: Option<f64>,
    /// What to measure. An empty list means the default metrics.
    pub metrics: List<Metric>,
    /// The classes that the metric `share` adds up.
    #[serde(deserialize_with = "crate::json::deserialize_class_names")]
    pub classes: Vec<String>,
    /// The number of possible classes, for relative richness.
    pub max_classes: Option<i64>,
    /// Leaves out the field for each class's share.
    pub no_shares: bool,
    /// Its role, if it is one of the jobs of a run on several machines.
    pub spread: Option<Spread>,
}

impl LayerTool for Zonal {
    fn open(self, resources: Resources) -> Result<Box<dyn LayerInputs>> {
        let Self { classes, no_shares, invalid, ellipsoid, ignore, nodata, bins, bin_width, .. } = self;
        let max_classes = self.max_classes.or(bins.filter(|&count| count > 0));
        let measures = quadrat_zonal::Zonal { metrics: self.metrics.0, classes, max_classes, no_shares };
        measures.check(&resources)?;
        let settings = Settings {
            rasters: [None, self.b_raster],
            options: Options { invalid, ellipsoid, ..Options::default() },
            metres_per_unit: self.metres_per_unit,
            keeps_rows: true,
            ..Settings::default()
        };
        let shared = ClassOptions { ignore, nodata, bins, bin_width };
        let inputs =
            Inputs::new(settings, resources)?.with_raster_options(RasterOptions { shared, ..Default::default() })?;
        Ok(TableInputs::of(inputs.with_spread(self.spread)?, measures))
    }
}

impl Summary for quadrat_zonal::Zonal {
    const TAKES_CLASSES: [bool; 2] = [false, true];
    const EXTENDS: Option<Layer> = Some(Layer::A);

    fn finish(self, table: &Table, report: &mut Json) -> Result<Option<Records>> {
        Self::finish(&self, table, report).map(Some)
    }
}
