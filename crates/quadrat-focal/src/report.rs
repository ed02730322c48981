use serde::Serialize;

use crate::{CellType, Nodata};

/// The raster that a host creates for a job's results. It has the input's grid.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Output {
    /// For richness, the narrowest unsigned type that no count can overflow; for diversity, a float.
    pub cell_type: CellType,
    /// NaN for diversity. For richness 0, since a valid centre counts itself, unless 0 is a result.
    pub nodata: Option<Nodata>,
    /// The name of each band.
    pub bands: Vec<String>,
    /// GDAL creation options for a GeoTIFF, unless the user sets them.
    pub geotiff_options: Vec<String>,
}

impl Output {
    /// With the default options.
    pub fn new(cell_type: CellType, nodata: Option<Nodata>, bands: Vec<String>) -> Self {
        let apart = (bands.len() > 1).then_some(["INTERLEAVE=BAND", "PHOTOMETRIC=MINISBLACK"]);
        let options = quadrat_core::GEOTIFF_OPTIONS.into_iter().chain(apart.into_iter().flatten());
        Self { cell_type, nodata, bands, geotiff_options: options.map(String::from).collect() }
    }
}

/// What a job will write, and what it has found so far.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Report {
    /// The number of columns.
    pub width: usize,
    /// The number of rows.
    pub height: usize,
    /// How many columns and rows the largest window reaches from its centre, cut to the raster's size.
    pub radius_cells: [usize; 2],
    /// The raster to create.
    pub output: Output,
    /// The lowest result of richness, over all radii; absent while every cell is nodata, and for diversity.
    pub minimum: Option<u32>,
    /// The highest, likewise.
    pub maximum: Option<u32>,
    /// The lowest and highest result in each band.
    pub ranges: Vec<Option<[f64; 2]>>,
    /// Every warning given.
    pub warnings: Vec<String>,
    /// Present if the job only surveys, and its options need a survey.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub survey: Option<Findings>,
}

/// What a survey of a region found. A host that computes a raster in parts joins those of all parts, and gives
/// each part's job the whole range as `bin_range`, or the number of distinct keys as `max_classes`.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Findings {
    /// For bins, the lowest and highest value, if there is any.
    pub range: Option<[f64; 2]>,
    /// For relative richness, a key for each class.
    pub classes: Vec<u64>,
}
