//! `tabulate`: the area that each class of one layer shares with each class of another.

use quadrat_core::{Ellipsoid, Error, Resources, Result};
use quadrat_focal::{ClassOptions, List, Nodata, Raster};
use quadrat_overlay::{Invalid, Options};
use quadrat_zonal::{Inputs, RasterOptions, Records, Settings, Spread, Table};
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
    /// Replaces the rasters' own nodata values.
    pub nodata: Option<Nodata>,
    /// Makes classes from this many equal intervals between the rasters' lowest and highest value.
    pub bins: Option<i64>,
    /// Makes classes from intervals of this width, counted from zero.
    pub bin_width: Option<f64>,
    /// Values that count as nodata in A alone.
    pub a_ignore: List<Nodata>,
    /// Replaces the nodata value of A alone.
    pub a_nodata: Option<Nodata>,
    /// The number of bins of A alone.
    pub a_bins: Option<i64>,
    /// The width of the bins of A alone.
    pub a_bin_width: Option<f64>,
    /// Values that count as nodata in B alone.
    pub b_ignore: List<Nodata>,
    /// Replaces the nodata value of B alone.
    pub b_nodata: Option<Nodata>,
    /// The number of bins of B alone.
    pub b_bins: Option<i64>,
    /// The width of the bins of B alone.
    pub b_bin_width: Option<f64>,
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
    /// Whether there is no B. Each class of A is then a record, with its area and its percentage of all classes.
    pub one_layer: bool,
    /// Its role, if it is one of the jobs of a run on several machines.
    pub spread: Option<Spread>,
}

impl LayerTool for Tabulate {
    fn open(self, resources: Resources) -> Result<Box<dyn LayerInputs>> {
        let Self { lines, invalid, grid_size, ellipsoid, .. } = self;
        let raster_options = RasterOptions {
            shared: ClassOptions {
                ignore: self.ignore,
                nodata: self.nodata,
                bins: self.bins,
                bin_width: self.bin_width,
            },
            own: [
                ClassOptions {
                    ignore: self.a_ignore,
                    nodata: self.a_nodata,
                    bins: self.a_bins,
                    bin_width: self.a_bin_width,
                },
                ClassOptions {
                    ignore: self.b_ignore,
                    nodata: self.b_nodata,
                    bins: self.b_bins,
                    bin_width: self.b_bin_width,
                },
            ],
        };
        let settings = Settings {
            rasters: [self.a_raster, self.b_raster],
            options: Options { lines, invalid, grid_size, ellipsoid, ..Options::default() },
            metres_per_unit: self.metres_per_unit,
            keeps_rows: self.keep_rows || self.wide,
            ..Settings::default()
        };
        let needs_two = [("zones", self.zones), ("wide", self.wide)].into_iter().find(|&(_, is_given)| is_given);
        let (inputs, form) = match (self.one_layer, needs_two) {
            (true, Some((option, _))) => {
                let option = resources.name(option);
                return Err(Error::Invalid(format!("{option} is for two layers; give a second, or leave it out")));
            }
            (true, None) => (Inputs::alone(settings, resources)?, Form::ByClass),
            (false, _) => {
                let open = if self.zones { Inputs::by_zone } else { Inputs::new };
                (open(settings, resources)?, if self.wide { Form::Wide } else { Form::Long })
            }
        };
        let inputs = inputs.with_raster_options(raster_options)?.with_spread(self.spread)?;
        Ok(TableInputs::of(inputs, Layout { form, has_page: self.keep_rows }))
    }
}

/// What each record stands for.
#[derive(PartialEq)]
enum Form {
    /// A class pair.
    Long,
    /// A class of A, with a field for each class of B.
    Wide,
    /// A class of the one layer.
    ByClass,
}

struct Layout {
    form: Form,
    has_page: bool,
}

impl Summary for Layout {
    const TAKES_CLASSES: [bool; 2] = [true, true];

    fn gives_rows(&self) -> bool {
        self.form == Form::Long
    }

    fn has_page(&self) -> bool {
        self.has_page
    }

    fn finish(self, table: &Table, _report: &mut Json) -> Result<Option<Records>> {
        match self.form {
            Form::Long => Ok(None),
            Form::Wide => table.wide().map(Some),
            Form::ByClass => Ok(Some(table.by_class())),
        }
    }
}
