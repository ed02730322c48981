//! Distances and areas in metres on a raster in longitude and latitude.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::Range;

use geographiclib_rs::{Geodesic, InverseGeodesic};
use quadrat_core::{Ellipsoid, Error, Result};

use super::footprint::Window;
use super::padded_rows::Footprint;
use crate::{Raster, Shape};

/// As on the plane, a centre this little beyond the border is inside.
const TOLERANCE: f64 = 1.0 + 1e-9;

pub struct Globe {
    figure: Ellipsoid,
    geodesic: Geodesic,
    /// The latitude of the first row's centres, and the steps between rows and between columns, in radians.
    first: f64,
    row_step: f64,
    column_step: f64,
    width: usize,
    height: usize,
}

impl Globe {
    pub fn new(raster: &Raster) -> Result<Self> {
        let figure = raster.ellipsoid.unwrap_or(Ellipsoid::WGS84);
        figure.check()?;
        let refuse = |cause: &str| Error::Invalid(format!("the raster is in longitude and latitude, but {cause}"));
        let [_, xx, xy, top, yx, yy] =
            (raster.transform.map(|transform| transform.map(|value| value * figure.radians_per_unit)))
                .filter(|transform| transform[1].is_normal() && transform[5].is_normal())
                .ok_or_else(|| refuse("has no cell size; georeference it to measure in metres"))?;
        if xy != 0.0 || yx != 0.0 {
            return Err(refuse("its grid is rotated; warp it to rows of one latitude to measure in metres"));
        }
        let geodesic = Geodesic::new(figure.semi_major, 1.0 - figure.semi_minor / figure.semi_major);
        let first = top + yy / 2.0;
        let width = raster.width;
        let height = raster.height;
        let ends = [first, first + yy * (height - 1) as f64];
        // Grids whose nodes are the poles miss them by rounding.
        if !ends.iter().all(|latitude| latitude.abs() <= FRAC_PI_2 + 0.01 * yy.abs()) {
            return Err(refuse("it reaches beyond a pole; give it the CRS that its coordinates are in"));
        }
        Ok(Self { figure, geodesic, first, row_step: yy, column_step: xx.abs(), width, height })
    }

    /// Whether the last column is beside the first.
    pub fn wraps(&self) -> bool {
        (self.column_step * self.width as f64 - TAU).abs() <= 0.01 * self.column_step
    }

    /// Whether a window reaches around the Earth to cells that it does not count.
    pub fn misses_cells(&self, bounds: &Window) -> bool {
        !self.wraps() && (self.width - 1 + bounds.rx) as f64 * self.column_step >= TAU
    }

    fn latitude(&self, row: f64) -> f64 {
        (self.first + row * self.row_step).clamp(-FRAC_PI_2, FRAC_PI_2)
    }

    /// A row's distance from the axis, and from the equator's plane.
    fn place(&self, row: usize) -> (f64, f64) {
        self.figure.parallel(self.latitude(row as f64))
    }

    pub fn cell_area(&self, row: usize) -> f64 {
        let [one, other] = [-0.5, 0.5].map(|side| self.figure.zone(self.latitude(row as f64 + side)).0);
        (one - other).abs() * self.column_step
    }

    /// The length of a side between two cells of a row, and of one between that row and the next.
    pub fn edge_lengths(&self, row: usize) -> [f64; 2] {
        let [start, end] = [-0.5, 0.5].map(|side| self.latitude(row as f64 + side));
        [self.figure.meridian_arc(start, end), self.figure.parallel(end).0 * self.column_step]
    }

    /// About the longest that those can be.
    pub fn longest_edges(&self) -> [f64; 2] {
        [self.row_step.abs(), self.column_step].map(|step| step * self.figure.semi_major)
    }

    /// At least that of any row.
    pub fn largest_cell_area(&self) -> f64 {
        let nearest = (-self.first / self.row_step).clamp(0.0, (self.height - 1) as f64);
        1.01 * self.cell_area(nearest.round() as usize)
    }

    /// The most columns that two cells can be apart.
    fn furthest(&self) -> usize {
        if self.wraps() { self.width / 2 } else { (self.width - 1).min((PI / self.column_step) as usize) }
    }

    /// The whole columns within an angle.
    fn columns(&self, angle: f64) -> usize {
        if angle >= PI { self.furthest() } else { ((angle / self.column_step) as usize).min(self.furthest()) }
    }

    /// A rectangle that holds the window of every row. On a raster that wraps, it holds whole rows.
    pub fn bounds(&self, radius: f64) -> Window {
        let radius = radius * TOLERANCE.powi(2);
        let Ellipsoid { semi_major, semi_minor, .. } = self.figure;
        let ry = (radius / (semi_minor.powi(2) / semi_major * self.row_step.abs())) as usize;
        let narrowest = self.place(0).0.min(self.place(self.height - 1).0);
        let rx = self.columns(2.0 * (radius / (2.0 * narrowest)).min(1.0).asin());
        Window { rx: if self.wraps() { self.width - 1 } else { rx }, ry: ry.min(self.height - 1), disk: None }
    }

    /// The most columns that a cell of `other` can be from one of `row`, with a geodesic of at most `radius` between
    /// them.
    fn half_width(&self, row: usize, other: usize, radius: f64) -> Option<usize> {
        let columns_within = |chord: f64| {
            let haversine = haversine(chord, self.place(row), self.place(other));
            (chord >= 0.0 && haversine >= 0.0).then(|| self.columns(2.0 * haversine.sqrt().min(1.0).asin()))
        };
        let [surely, perhaps] = self.figure.chords(radius);
        let mut inside = columns_within(surely);
        let mut most = columns_within(perhaps)?;
        while inside != Some(most) {
            let middle = inside.map_or(0, |inside| (inside + 1).midpoint(most));
            let [from, to] = [row, other].map(|row| self.latitude(row as f64).to_degrees());
            let length: f64 = self.geodesic.inverse(from, 0.0, to, (middle as f64 * self.column_step).to_degrees());
            if length <= radius { inside = Some(middle) } else { most = middle.checked_sub(1)? }
        }
        inside
    }

    /// The values of [`haversine`] between which an angle surely holds this many whole columns.
    fn haversines_of(&self, half: usize) -> Range<f64> {
        const MARGIN: f64 = 1e-12;
        let at = |columns: usize| ((columns as f64 * self.column_step).min(PI) / 2.0).sin().powi(2);
        at(half) * (1.0 + MARGIN)..if half < self.furthest() { at(half + 1) * (1.0 - MARGIN) } else { f64::INFINITY }
    }
}

/// The haversine of the longitude between points on two parallels, if a chord of this length joins them.
#[inline(always)]
fn haversine(chord: f64, (out, up): (f64, f64), (other_out, other_up): (f64, f64)) -> f64 {
    (chord * chord - (out - other_out).powi(2) - (up - other_up).powi(2)) / (4.0 * out * other_out)
}

/// The windows of some rows. Each is much like the one before, so a line's last width is tried first.
pub struct GeodesicWindows<'a> {
    globe: &'a Globe,
    radius: f64,
    shape: Shape,
    chords: [f64; 2],
    /// The rows that the windows may hold, and the place of each.
    rows: Range<usize>,
    places: Vec<(f64, f64)>,
    /// For the lines above the centre and for the others, outwards: the last half width, with its haversines.
    guesses: [Vec<(usize, Range<f64>)>; 2],
}

impl<'a> GeodesicWindows<'a> {
    pub fn new(globe: &'a Globe, radius: f64, shape: Shape, rows: Range<usize>) -> Self {
        let radius = radius * TOLERANCE;
        let places = rows.clone().map(|row| globe.place(row)).collect();
        Self { globe, radius, shape, chords: globe.figure.chords(radius), rows, places, guesses: Default::default() }
    }

    /// The window of the cells in `row`. A square is as wide in every row as along its centre's parallel.
    pub fn fill(&mut self, row: usize, footprint: &mut Footprint) {
        let Range { start, end } = self.rows;
        footprint.halves.clear();
        self.add_lines(row, 0, (start..row).rev(), &mut footprint.halves);
        footprint.halves.reverse();
        footprint.top = row - footprint.halves.len();
        self.add_lines(row, 1, row..end, &mut footprint.halves);
        if self.shape == Shape::Square {
            footprint.halves.fill(self.globe.columns(self.radius / self.places[row - start].0));
        }
    }

    fn add_lines(&mut self, row: usize, side: usize, others: impl Iterator<Item = usize>, halves: &mut Vec<usize>) {
        let Self { globe, radius, chords: [surely, perhaps], .. } = *self;
        let guesses = &mut self.guesses[side];
        let place = |row: usize| self.places[row - self.rows.start];
        for (line, other) in others.enumerate() {
            let [least, most] = [surely, perhaps].map(|chord| haversine(chord, place(row), place(other)));
            if !guesses.get(line).is_some_and(|(_, sure)| surely >= 0.0 && sure.start <= least && most < sure.end) {
                let Some(half) = globe.half_width(row, other, radius) else { return };
                guesses.resize(guesses.len().max(line + 1), Default::default());
                guesses[line] = (half, globe.haversines_of(half));
            }
            halves.push(guesses[line].0);
        }
    }
}
