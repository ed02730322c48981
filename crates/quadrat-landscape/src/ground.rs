//! The size of a raster's cells in metres.
//!
//! Lengths and areas are summed as whole numbers of units. On a plane a unit is one cell, or one of its sides. On
//! longitude and latitude it is a tiny part of the largest cell, and each row has its own number of them.

use std::f64::consts::{FRAC_PI_2, PI};
use std::ops::Range;

use quadrat_core::{Ellipsoid, Error, Result, least_perimeter};
use quadrat_focal::{Raster, Rect};
use quadrat_zonal::Frame;

use crate::metrics::sums::{Sides, Size};

/// As in a moving window, a centre this little beyond a radius is within it.
pub const TOLERANCE: f64 = 1.0 + 1e-9;

/// A cell of one row, in units.
#[derive(Clone, Copy)]
pub struct CellSize {
    pub area: u64,
    pub height: u64,
    /// The length of its side towards the row before, and of that towards the next.
    pub top: u64,
    pub bottom: u64,
}

/// A raster in longitude and latitude. Angles are in radians.
#[derive(Clone, Copy)]
struct Globe {
    figure: Ellipsoid,
    /// The latitude at which the first row starts.
    start: f64,
    row_step: f64,
    column_step: f64,
}

impl Globe {
    fn latitude(&self, row: f64) -> f64 {
        (self.start + row * self.row_step).clamp(-FRAC_PI_2, FRAC_PI_2)
    }

    /// The radius of the ball on which a chord is bent into a distance.
    fn radius(&self) -> f64 {
        (2.0 * self.figure.semi_major + self.figure.semi_minor) / 3.0
    }

    /// A cell's length along the parallel at this place among the rows.
    fn width(&self, row: f64) -> f64 {
        self.figure.parallel(self.latitude(row)).0 * self.column_step
    }

    fn height(&self, row: f64) -> f64 {
        self.figure.meridian_arc(self.latitude(row), self.latitude(row + 1.0))
    }

    fn area(&self, row: f64) -> f64 {
        let [one, other] = [row, row + 1.0].map(|side| self.figure.zone(self.latitude(side)).0);
        (one - other).abs() * self.column_step
    }
}

#[derive(Clone)]
pub struct Ground {
    pub frame: Frame,
    globe: Option<Globe>,
    /// The width and the height of a cell in metres. On a globe, those of the row nearest the equator.
    pub cell: [f64; 2],
    /// The units in each of those, and in their product.
    units: f64,
}

impl Ground {
    /// Messages call the raster `name`. Without a CRS, its unit is taken for the metre.
    pub fn new(raster: &Raster, name: &str) -> Result<Self> {
        let frame = Frame::new(raster, name)?;
        let [_, xx, xy, top, yx, yy] = frame.transform;
        if let Some(figure) = frame.ellipsoid {
            let [start, row_step, column_step] = [top, yy, xx.abs()].map(|angle| angle * figure.radians_per_unit);
            let globe = Globe { figure, start, row_step, column_step };
            let row = (-start / row_step).floor().clamp(0.0, (frame.height - 1) as f64);
            // No sum over the raster's cells may pass 64 bits.
            let bits = 59u32.saturating_sub((frame.width as u64 * frame.height as u64).ilog2()).min(40);
            let cell = [globe.width(row + 0.5), globe.height(row)];
            return Ok(Self { frame, globe: Some(globe), cell, units: (1u64 << bits) as f64 });
        }
        let sides = [xx.hypot(yx), xy.hypot(yy)];
        // World files round a rotation's coefficients to a few digits; that is no shear.
        if (xx * xy + yx * yy).abs() > 1e-6 * sides[0] * sides[1] {
            return Err(Error::Invalid(format!("the grid of {name} is sheared; warp it to a rectangular grid")));
        }
        let cell = sides.map(|side| side * raster.metres_per_unit.unwrap_or(1.0));
        Ok(Self { frame, globe: None, cell, units: 1.0 })
    }

    /// All cells.
    pub fn extent(&self) -> Rect {
        Rect { x: 0, y: 0, width: self.frame.width, height: self.frame.height }
    }

    /// Whether the raster goes all around the Earth.
    pub fn wraps(&self) -> bool {
        self.globe.is_some_and(|globe| globe.column_step * (self.frame.width as f64 + 0.01) >= 2.0 * PI)
    }

    /// The columns in a turn of the Earth, on longitude and latitude.
    pub fn columns_per_turn(&self) -> Option<f64> {
        self.globe.map(|globe| 2.0 * PI / globe.column_step)
    }

    pub fn cell_size(&self, row: usize) -> CellSize {
        let Some(globe) = &self.globe else { return CellSize { area: 1, height: 1, top: 1, bottom: 1 } };
        let row = row as f64;
        let [width, height] = self.cell;
        let units = |share: f64| (share * self.units).round() as u64;
        CellSize {
            area: units(globe.area(row) / (width * height)).max(1),
            height: units(globe.height(row) / height).max(1),
            top: units(globe.width(row) / width),
            bottom: units(globe.width(row + 1.0) / width),
        }
    }

    /// The width and the height of the cells of a row, in metres.
    pub fn cell_sides(&self, row: usize) -> [f64; 2] {
        self.globe.map_or(self.cell, |globe| [globe.width(row as f64 + 0.5), globe.height(row as f64)])
    }

    /// No two rows' centres are nearer than this many metres for each row that they are apart.
    pub fn least_row_step(&self) -> f64 {
        let at_equator =
            |globe: Globe| globe.row_step.abs() * globe.figure.semi_minor.powi(2) / globe.figure.semi_major;
        self.globe.map_or(self.cell[1], at_equator)
    }

    #[inline]
    pub fn square_metres(&self, area: u64) -> f64 {
        area as f64 * (self.cell[0] * self.cell[1] / self.units)
    }

    #[inline]
    pub fn hectares(&self, area: u64) -> f64 {
        self.square_metres(area) / 1e4
    }

    #[inline]
    pub fn metres(&self, sides: Sides) -> f64 {
        (sides.across as f64 * self.cell[0] + sides.down as f64 * self.cell[1]) / self.units
    }

    /// The shortest perimeter in metres that so many cells of their mean width and height can have.
    #[inline]
    pub fn least_perimeter(&self, size: &Size) -> f64 {
        let [width, height] = self.cell;
        match self.globe {
            _ if size.cells == 0 => 0.0,
            None if width == height => least_perimeter(size.cells as f64) * width,
            None => least_perimeter_of_oblongs(size.cells, width, height),
            Some(_) => {
                let mean_height = size.heights as f64 * height / self.units / size.cells as f64;
                let mean_width = self.square_metres(size.area) / size.cells as f64 / mean_height;
                least_perimeter_of_oblongs(size.cells, mean_width, mean_height)
            }
        }
    }

    /// The place of a row, for distances. It is given in rows, so that a centre is at a half.
    pub fn parallel(&self, row: f64) -> Parallel {
        let (from_axis, along_axis) = self.globe.map_or((0.0, row), |globe| globe.figure.parallel(globe.latitude(row)));
        Parallel { from_axis, along_axis }
    }

    /// The square of the straight distance in metres between places that are so many columns apart.
    #[inline]
    pub fn squared_chord(&self, one: Parallel, other: Parallel, columns: f64) -> f64 {
        let along = one.along_axis - other.along_axis;
        let Some(globe) = &self.globe else { return (along * self.cell[1]).powi(2) + (columns * self.cell[0]).powi(2) };
        let turn = if columns == 0.0 { 0.0 } else { ((columns * globe.column_step).min(PI) / 2.0).sin().powi(2) };
        along.powi(2) + (one.from_axis - other.from_axis).powi(2) + 4.0 * one.from_axis * other.from_axis * turn
    }

    /// The distance along the ground that such a chord spans.
    pub fn distance(&self, squared_chord: f64) -> f64 {
        let chord = squared_chord.sqrt();
        self.globe.map_or(chord, |globe| 2.0 * globe.radius() * (chord / (2.0 * globe.radius())).min(1.0).asin())
    }

    /// The least column and row of a box around a circle, and the greatest.
    pub fn around_circle(&self, [column, row]: [f64; 2], radius: f64) -> [f64; 4] {
        let radius = radius * TOLERANCE.powi(2);
        let rows = radius / self.least_row_step();
        let on_globe = |globe: Globe| {
            let narrowest = self.parallel(row - rows).from_axis.min(self.parallel(row + rows).from_axis);
            2.0 * (radius / (2.0 * narrowest)).min(1.0).asin() / globe.column_step
        };
        let columns = self.globe.map_or(radius / self.cell[0], on_globe);
        [column - columns, row - rows, column + columns, row + rows]
    }

    /// For a circle around a column and a row, the columns of any row whose centres it holds. They may be off the raster.
    pub fn circle(&self, [column, row]: [f64; 2], radius: f64) -> impl Fn(i64) -> Range<i64> {
        let radius = radius * TOLERANCE;
        let centre = self.parallel(row);
        let chord = |globe: Globe| 2.0 * globe.radius() * (radius / (2.0 * globe.radius())).min(FRAC_PI_2).sin();
        let limit = self.globe.map_or(radius, chord).powi(2);
        move |other| {
            let row = other as f64 + 0.5;
            let parallel = self.parallel(row);
            let left_over = limit - self.squared_chord(centre, parallel, 0.0);
            let half = match &self.globe {
                _ if left_over < 0.0 => return 0..0,
                None => left_over.sqrt() / self.cell[0],
                Some(globe) if (globe.start + row * globe.row_step).abs() > FRAC_PI_2 * TOLERANCE => return 0..0,
                Some(globe) => {
                    let turn = left_over / (4.0 * centre.from_axis * parallel.from_axis);
                    2.0 * turn.sqrt().min(1.0).asin() / globe.column_step
                }
            };
            (column - half - 0.5).ceil() as i64..(column + half - 0.5).floor() as i64 + 1
        }
    }
}

/// On a globe, the distances of a row from the axis and from the equator's plane. On a plane, 0 and the row.
#[derive(Clone, Copy)]
pub struct Parallel {
    from_axis: f64,
    along_axis: f64,
}

/// That of the smallest rectangle of columns and rows that has room for the cells.
fn least_perimeter_of_oblongs(cells: u64, width: f64, height: f64) -> f64 {
    // The search is shorter over the number of the longer sides.
    let [long, short] = [width.max(height), width.min(height)];
    let half = |longs: u64| longs as f64 * long + cells.div_ceil(longs) as f64 * short;
    // This is convex and never above that, and is least at the start.
    let bound = |longs: u64| longs as f64 * long + cells as f64 / longs as f64 * short;
    let start = ((cells as f64 * short / long).sqrt() as u64).max(1);
    let mut least = half(start);
    let mut improve = |longs: u64| (bound(longs) < least).then(|| least = least.min(half(longs)));
    (start + 1..=cells).try_for_each(&mut improve);
    (1..start).rev().try_for_each(&mut improve);
    2.0 * least
}
