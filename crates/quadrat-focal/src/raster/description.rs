use std::fmt;

use quadrat_core::{Ellipsoid, Error, Result, check_unit};
use serde::{Deserialize, Serialize};

use crate::{Nodata, Rect};

/// The most cells along one side: the equator at 15 cm. Kernels keep sums of four such lengths in 31 bits.
const MAX_SIDE: usize = 1 << 28;

/// The type of a raster's cells, named as in NumPy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
#[expect(missing_docs, reason = "the names say it all")]
pub enum CellType {
    Uint8,
    Int8,
    Uint16,
    Int16,
    Uint32,
    Int32,
    Uint64,
    Int64,
    Float32,
    Float64,
}

impl fmt::Display for CellType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

impl CellType {
    /// The size of one cell.
    pub fn bytes(self) -> usize {
        match self {
            Self::Uint8 | Self::Int8 => 1,
            Self::Uint16 | Self::Int16 => 2,
            Self::Uint32 | Self::Int32 | Self::Float32 => 4,
            Self::Uint64 | Self::Int64 | Self::Float64 => 8,
        }
    }
}

/// What a host knows about its input band before reading it.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Raster {
    /// The number of columns.
    pub width: usize,
    /// The number of rows.
    pub height: usize,
    /// The type of the cells that the host will push.
    pub cell_type: CellType,
    /// The band's own nodata value.
    #[serde(default)]
    pub nodata: Nodata,
    /// GDAL's six coefficients from cell to map coordinates; map units need them.
    pub transform: Option<[f64; 6]>,
    /// Whether map coordinates are longitude and latitude.
    #[serde(default)]
    pub geographic: bool,
    /// Their ellipsoid and unit, if they are; WGS 84 in degrees by default.
    pub ellipsoid: Option<Ellipsoid>,
    /// The length of their unit, if they are not.
    pub metres_per_unit: Option<f64>,
    /// A cell stands for `stored * scale + offset`. Only binning depends on it.
    pub scale: Option<f64>,
    /// See `scale`.
    pub offset: Option<f64>,
    /// Rows in one block of the input. Reads follow the blocks when memory allows.
    pub block_height: Option<usize>,
}

impl Raster {
    /// A raster with no nodata value and no georeferencing.
    pub fn new(width: usize, height: usize, cell_type: CellType) -> Self {
        Self {
            width,
            height,
            cell_type,
            nodata: Nodata::None,
            transform: None,
            geographic: false,
            ellipsoid: None,
            metres_per_unit: None,
            scale: None,
            offset: None,
            block_height: None,
        }
    }

    /// The least x and y on the map and the greatest, if it is georeferenced.
    pub fn map_extent(&self) -> Option<[f64; 4]> {
        let [left, xx, xy, top, yx, yy] = self.transform?;
        let range = |start: f64, across: f64, down: f64| {
            let steps = [across * self.width as f64, down * self.height as f64];
            [f64::min, f64::max].map(|extreme| start + extreme(steps[0], 0.0) + extreme(steps[1], 0.0))
        };
        let [west, east] = range(left, xx, xy);
        let [south, north] = range(top, yx, yy);
        Some([west, south, east, north])
    }

    pub(crate) fn extent(&self) -> Rect {
        Rect::new(0..self.width, 0..self.height)
    }

    pub(crate) fn check(&self) -> Result<()> {
        let Self { width, height, .. } = *self;
        check_unit(self.metres_per_unit)?;
        if width == 0 || height == 0 || width.max(height) > MAX_SIDE || width.checked_mul(height).is_none() {
            return Err(Error::Invalid(format!(
                "the raster has {width} x {height} cells; each side must have from 1 to {MAX_SIDE}"
            )));
        }
        Ok(())
    }
}
