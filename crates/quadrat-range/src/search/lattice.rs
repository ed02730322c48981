//! The cells whose centres stand for sites.

use quadrat_core::{Error, GEOTIFF_OPTIONS, Resources, Result, brief};
use serde::Serialize;

/// A search over more would take hours, and comes from a cell size in the wrong unit.
const MOST_CELLS: f64 = 4e9;

/// A north-up raster. Its cells are numbered row by row from the top.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Lattice {
    /// The number of columns.
    pub width: usize,
    /// The number of rows.
    pub height: usize,
    /// GDAL's six coefficients.
    pub transform: [f64; 6],
    /// GDAL creation options for a GeoTIFF, unless the user sets them.
    pub geotiff_options: [&'static str; 3],
}

impl Lattice {
    /// From the top left of an `extent` that the user gave, or else on multiples of `size` around that of the points.
    pub(crate) fn new(size: f64, extent: Option<[f64; 4]>, of_points: [f64; 4], resources: &Resources) -> Result<Self> {
        if !(1e-100..=1e100).contains(&size) {
            return Err(resources.refuse("cell_size", "a number from 1e-100 to 1e100", size));
        }
        let [left, bottom, right, top] = match extent {
            Some(own @ [x0, y0, x1, y1]) if x0 < x1 && y0 < y1 && own.iter().all(|value| value.abs() <= 1e100) => own,
            Some(own) => {
                return Err(resources.refuse("extent", "the least x and y and then the greatest", format!("{own:?}")));
            }
            None if of_points[0] > of_points[2] => {
                return Err(Error::Invalid(format!(
                    "there are no points to lay cells around; give {}",
                    resources.name("extent")
                )));
            }
            None => std::array::from_fn(|end| size * [f64::floor, f64::ceil][end / 2](of_points[end] / size)),
        };
        let [width, height] = [right - left, top - bottom].map(|side| (side / size - 1e-6).ceil().max(1.0));
        if width * height > MOST_CELLS || width.max(height) > 1e7 {
            return Err(Error::Invalid(format!(
                "the raster would have {} x {} cells, and the most is {MOST_CELLS:e}, or 1e7 a side; raise {}, which is in the unit of the coordinates",
                brief(width),
                brief(height),
                resources.name("cell_size")
            )));
        }
        let transform = [left, size, 0.0, top, 0.0, -size];
        Ok(Self { width: width as usize, height: height as usize, transform, geotiff_options: GEOTIFF_OPTIONS })
    }

    pub(crate) fn centre(&self, cell: usize) -> [f64; 2] {
        let [left, size, _, top, ..] = self.transform;
        [left + ((cell % self.width) as f64 + 0.5) * size, top - ((cell / self.width) as f64 + 0.5) * size]
    }
}
