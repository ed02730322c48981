use serde::Serialize;

use crate::word::bytes_for;
use crate::{CellType, Options};

/// The raster that a host creates for a job's results. It has the input's grid.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Output {
    /// The narrowest unsigned type that no count can overflow.
    pub cell_type: CellType,
    /// 0, since a valid centre counts itself; absent when nodata is filled and 0 is a result.
    pub nodata: Option<u32>,
    /// The name of each band.
    pub bands: Vec<String>,
    /// GDAL creation options for a GeoTIFF, unless the user sets them.
    pub geotiff_options: Vec<String>,
}

impl Output {
    pub(crate) fn richness(highest_possible: u64, options: &Options) -> Self {
        let cell_type = match bytes_for(highest_possible) {
            1 => CellType::Uint8,
            2 => CellType::Uint16,
            _ => CellType::Uint32,
        };
        Self {
            cell_type,
            nodata: (!options.fill_nodata).then_some(0),
            bands: vec!["richness".into()],
            geotiff_options: ["TILED=YES", "COMPRESS=DEFLATE", "BIGTIFF=IF_SAFER"].map(String::from).into(),
        }
    }
}

/// What a job will write, and what it has found so far.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Report {
    /// The number of columns.
    pub width: usize,
    /// The number of rows.
    pub height: usize,
    /// How many columns and rows the window reaches from its centre, cut to the raster's size.
    pub radius_cells: [usize; 2],
    /// The raster to create.
    pub output: Output,
    /// The lowest result; absent while every cell is nodata.
    pub minimum: Option<u32>,
    /// The highest result; absent while every cell is nodata.
    pub maximum: Option<u32>,
    /// Every warning given.
    pub warnings: Vec<String>,
}
