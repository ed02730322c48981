//! `patches`: the raster of the patch numbers that `landscape` gives.

use quadrat_core::{Resources, Result};
use quadrat_focal::{ClassOptions, List, Nodata, Raster};
use quadrat_landscape::Numbering;
use serde::Deserialize;

/// Writes the number of its patch in each cell. The options are those of [`Landscape`](super::Landscape).
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Patches {
    /// 8 or 4.
    pub neighbours: Option<i64>,
    /// Values of the raster that count as nodata too.
    pub ignore: List<Nodata>,
    /// Replaces the raster's own nodata value.
    pub nodata: Option<Nodata>,
    /// Makes classes from this many equal intervals between the raster's lowest and highest value.
    pub bins: Option<i64>,
    /// Makes classes from intervals of this width, counted from zero.
    pub bin_width: Option<f64>,
}

impl Patches {
    /// Checks the options.
    pub fn start(self, raster: Raster, resources: Resources) -> Result<Numbering> {
        let Self { neighbours, ignore, nodata, bins, bin_width } = self;
        Numbering::new(raster, neighbours, ClassOptions { ignore, nodata, bins, bin_width }, resources)
    }
}
