//! `tabulate`: the area that each class of one layer shares with each class of another.

use quadrat_core::{Ellipsoid, Resources, Result};
use quadrat_focal::{List, Nodata, Raster};
use quadrat_overlay::{Invalid, Options};
use quadrat_zonal::{Inputs, Records, Settings, Table};
use serde::Deserialize;
use serde_json::Value as Json;

use crate::layer_job::table::{Summary, TableInputs};
use crate::{LayerInputs, LayerTool};

/// Sums the area of each class pair, or the length if A is lines. Each pair is a record, in the order of the classes.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Tabulate {
    /// Present if A is a raster.
    pub a_raster: Option<Raster>,
    /// Present if B is a raster.
    pub b_raster: Option<Raster>,
    /// Values of the rasters that count as nodata too.
    pub ignore: List<Nodata>,
    /// Whether A is lines.
    pub lines: bool,
    /// What to do with invalid polygons.
    pub invalid: Invalid,
    /// The size of a grid to which every vertex is snapped.
    pub grid_size: Option<f64>,
    /// Present when coordinates are longitude and latitude.
    pub ellipsoid: Option<Ellipsoid>,
    /// The length of a projected CRS's unit.
    pub metres_per_unit: Option<f64>,
    /// Gives a matrix instead, with a record for each class of A and a field for each class of B.
    pub wide: bool,
    /// Keeps the rows, so that a web page can be made of them.
    pub keep_rows: bool,
    /// Whether two rasters are tabulated in each of some zones.
    pub zones: bool,
}

impl LayerTool for Tabulate {
    fn open(self, resources: Resources) -> Result<Box<dyn LayerInputs>> {
        let Self { lines, invalid, grid_size, ellipsoid, .. } = self;
        let settings = Settings {
            rasters: [self.a_raster, self.b_raster],
            ignore: self.ignore,
            options: Options { lines, invalid, grid_size, ellipsoid, ..Options::default() },
            metres_per_unit: self.metres_per_unit,
            keeps_rows: self.keep_rows || self.wide,
        };
        let inputs = if self.zones { Inputs::by_zone(settings, resources) } else { Inputs::new(settings, resources) };
        Ok(TableInputs::of(inputs?, Layout { is_wide: self.wide, has_page: self.keep_rows }))
    }
}

struct Layout {
    is_wide: bool,
    has_page: bool,
}

impl Summary for Layout {
    const TAKES_CLASSES: [bool; 2] = [true, true];

    fn gives_rows(&self) -> bool {
        !self.is_wide
    }

    fn has_page(&self) -> bool {
        self.has_page
    }

    fn finish(self, table: &Table, _report: &mut Json) -> Result<Option<Records>> {
        self.is_wide.then(|| table.wide()).transpose()
    }
}
