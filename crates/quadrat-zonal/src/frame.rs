//! Where a raster's cells lie, and their areas as whole numbers, which add up alike in any order.

use std::f64::consts::FRAC_PI_2;

use quadrat_core::{Ellipsoid, Error, Result};
use quadrat_focal::Raster;

/// The units in the largest cell. A strip's cells then sum to less than 2^63.
const UNITS: f64 = (1u64 << 38) as f64;
pub const MOST_CELLS_PER_STRIP: usize = 1 << 24;

/// The least x and y of some points, and the greatest.
pub fn extent_of(points: impl IntoIterator<Item = [f64; 2]>) -> [f64; 4] {
    let empty = [f64::INFINITY, f64::INFINITY, f64::NEG_INFINITY, f64::NEG_INFINITY];
    points.into_iter().fold(empty, |[x0, y0, x1, y1], [x, y]| [x0.min(x), y0.min(y), x1.max(x), y1.max(y)])
}

/// The grid of a raster that areas can be measured on.
#[derive(Clone, Copy)]
pub struct Frame {
    /// The number of columns.
    pub width: usize,
    /// The number of rows.
    pub height: usize,
    /// GDAL's six coefficients.
    pub transform: [f64; 6],
    /// Present on longitude and latitude.
    pub ellipsoid: Option<Ellipsoid>,
    /// The area of one unit.
    pub(crate) unit: f64,
}

impl Frame {
    /// A raster that is not georeferenced has cells of side 1.
    pub fn new(raster: &Raster, name: &str) -> Result<Self> {
        let refuse = |cause: &str| Err(Error::Invalid(format!("{name} {cause}")));
        let transform @ [_, xx, xy, top, yx, yy] = raster.transform.unwrap_or([0.0, 1.0, 0.0, 0.0, 0.0, 1.0]);
        let ellipsoid = raster.geographic.then(|| raster.ellipsoid.unwrap_or(Ellipsoid::WGS84));
        let mut frame = Self { width: raster.width, height: raster.height, transform, ellipsoid, unit: 0.0 };
        if !(transform.iter().all(|value| value.is_finite()) && (1e-100..1e100).contains(&frame.determinant().abs())) {
            return refuse("has cells of no size; georeference it again");
        }
        if raster.width > MOST_CELLS_PER_STRIP {
            return refuse(&format!("has more than {MOST_CELLS_PER_STRIP} columns; split it"));
        }
        frame.unit = frame.determinant().abs() / UNITS;
        if let Some(figure) = ellipsoid {
            figure.check()?;
            if xy != 0.0 || yx != 0.0 {
                return refuse("is a rotated grid in longitude and latitude; warp it to rows of one latitude");
            }
            let centres = [0.5, raster.height as f64 - 0.5].map(|row| (top + row * yy).abs() - 0.01 * yy.abs());
            if centres.iter().any(|latitude| latitude * figure.radians_per_unit > FRAC_PI_2) {
                return refuse(
                    "is in longitude and latitude, but reaches beyond a pole; give it the CRS that its coordinates are in",
                );
            }
            frame.unit = (xx * yy).abs() * (figure.radians_per_unit * figure.semi_major).powi(2) / UNITS;
        }
        Ok(frame)
    }

    /// The same cells, further east by this much.
    pub(crate) fn shifted(mut self, east: f64) -> Self {
        self.transform[0] += east;
        self
    }

    /// As columns and rows.
    pub fn corners(&self) -> [[f64; 2]; 4] {
        let (width, height) = (self.width as f64, self.height as f64);
        [[0.0, 0.0], [width, 0.0], [0.0, height], [width, height]]
    }

    /// The least x and y on the map, and the greatest.
    pub fn extent(&self) -> [f64; 4] {
        extent_of(self.corners().map(|corner| self.place(corner)))
    }

    pub(crate) fn determinant(&self) -> f64 {
        let [_, xx, xy, _, yx, yy] = self.transform;
        xx * yy - xy * yx
    }

    /// From a column and a row to map coordinates.
    #[inline]
    pub fn place(&self, [column, row]: [f64; 2]) -> [f64; 2] {
        let [x, xx, xy, y, yx, yy] = self.transform;
        [x + column * xx + row * xy, y + column * yx + row * yy]
    }

    /// From map coordinates to a column and a row.
    ///
    /// A place that misses a cell's side only by rounding is put on it, or a zone drawn along the cells would get
    /// a trace of the classes beside it.
    #[inline]
    pub fn cell(&self, at: [f64; 2]) -> [f64; 2] {
        let [x, xx, xy, y, yx, yy] = self.transform;
        let dx = at[0] - x;
        let dy = at[1] - y;
        let determinant = self.determinant();
        let tidy =
            |value: f64| Some(nearest(value) as f64).filter(|whole| (value - whole).abs() < 1e-7).unwrap_or(value);
        [tidy((dx * yy - dy * xy) / determinant), tidy((dy * xx - dx * yx) / determinant)]
    }

    /// For a row, the units of area in one column between the row's start and a place in it.
    #[inline]
    pub(crate) fn measure(&self, row: usize) -> impl Fn(f64) -> i64 {
        let start = row as f64;
        let base = self.ellipsoid.is_some().then(|| self.units_from_equator(start));
        move |at| nearest(base.map_or((at - start) * UNITS, |base| (self.units_from_equator(at) - base).abs()))
    }

    /// On longitude and latitude, the units of area in one column between the equator and a place in a row.
    ///
    /// Inlined, part of it would be computed ahead for a plane too, on the stray bits of an absent ellipsoid. Those may
    /// be subnormal numbers, which are a hundred times as slow.
    #[inline(never)]
    fn units_from_equator(&self, row: f64) -> f64 {
        let [_, xx, _, top, _, yy] = self.transform;
        self.ellipsoid.map_or(0.0, |figure| {
            let latitude = ((top + row * yy) * figure.radians_per_unit).clamp(-FRAC_PI_2, FRAC_PI_2);
            figure.zone(latitude).0 * xx * figure.radians_per_unit / self.unit
        })
    }

    /// The units in a cell of this row.
    pub(crate) fn weight(&self, row: usize) -> i64 {
        self.measure(row)(row as f64 + 1.0)
    }
}

/// The nearest whole number. On most processors `f64::round` is a call, and costs several times as much.
#[inline]
pub fn nearest(value: f64) -> i64 {
    (value + 0.5f64.copysign(value)) as i64
}
