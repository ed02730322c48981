//! A window's size, as a summary tells it.

use std::fmt;

use quadrat_core::{Ellipsoid, brief};
use serde::Serialize;

use crate::{Options, Raster, Shape, Units};

/// How wide and how high a job's largest window is, before it is cut to the raster.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct WindowSize {
    /// In columns and rows.
    pub cells: [f64; 2],
    /// In metres from side to side of those cells, if the raster has a CRS.
    pub metres: Option<[f64; 2]>,
    #[serde(skip)]
    shape: Shape,
    /// On longitude and latitude, the sizes are those at the raster's centre.
    #[serde(skip)]
    is_geographic: bool,
}

/// The width and the height of the raster's middle cell: in map units, and in metres.
fn cell_sides(raster: &Raster) -> [Option<[f64; 2]>; 2] {
    let Some([_, xx, xy, top, yx, yy]) = raster.transform else { return [None, None] };
    let sides = [xx.hypot(yx), xy.hypot(yy)];
    if !raster.geographic {
        return [Some(sides), raster.metres_per_unit.map(|unit| sides.map(|side| side * unit))];
    }
    let Ellipsoid { semi_major, semi_minor, radians_per_unit } = raster.ellipsoid.unwrap_or(Ellipsoid::WGS84);
    let (sine, cosine) = ((top + yy * raster.height as f64 / 2.0) * radians_per_unit).sin_cos();
    let across = (semi_major * cosine).hypot(semi_minor * sine);
    let parallel = semi_major.powi(2) / across * cosine.abs();
    let meridian = (semi_major * semi_minor).powi(2) / across.powi(3);
    [Some(sides), Some([sides[0] * radians_per_unit * parallel, sides[1] * radians_per_unit * meridian])]
}

impl WindowSize {
    pub(crate) fn of(raster: &Raster, options: &Options) -> Self {
        let radius = options.radius.0.iter().copied().fold(0.0, f64::max);
        let [in_map_units, in_metres] = cell_sides(raster);
        let steps = match options.units {
            Units::Cells => None,
            Units::Map => in_map_units,
            Units::Metres => in_metres,
        };
        // A centre within one part in 10^9 of the border is inside.
        let cells = steps.unwrap_or([1.0; 2]).map(|step| 2.0 * (radius / step * (1.0 + 1e-9)).floor() + 1.0);
        let metres = in_metres.map(|sides| [0, 1].map(|axis| cells[axis] * sides[axis]));
        Self { cells, metres, shape: options.shape, is_geographic: raster.geographic }
    }
}

impl fmt::Display for WindowSize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shape = if self.shape == Shape::Disk { "disk" } else { "square" };
        let [columns, rows] = self.cells.map(brief);
        write!(f, "a {shape} of {columns} x {rows} cells")?;
        let Some([width, height]) = self.metres.map(|sides| sides.map(brief)) else { return Ok(()) };
        let place = if self.is_geographic { " at the raster's centre" } else { "" };
        write!(f, " ({width} x {height} m{place})")
    }
}
