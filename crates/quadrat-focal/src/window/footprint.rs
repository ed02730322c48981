//! From a radius to the set of cells around a centre.

use quadrat_core::{Error, Resources, Result};

use crate::{Metric, Options, Raster, Shape, Units};

/// Beyond this radius in cells, a disk's curvature between neighbouring rows nears the rounding
/// error of `f64`, and the envelope kernel could no longer order arcs.
const MAX_DISK_RADIUS: f64 = 1e7;

/// The cells of a window, cut to the offsets that can occur in the raster.
#[derive(Debug)]
pub struct Window {
    /// The largest column offset.
    pub rx: usize,
    /// The largest row offset.
    pub ry: usize,
    /// Absent when the window is the whole rectangle.
    pub disk: Option<Disk>,
}

/// A disk or an ellipse, described both by rows and by columns.
#[derive(Debug)]
pub struct Disk {
    pub rows: Profile,
    pub columns: Profile,
}

/// How far a disk reaches along each line (row or column), by the line's distance from the centre.
#[derive(Debug)]
pub struct Profile {
    /// In whole cells, cut to the raster.
    pub cells: Vec<u32>,
    /// Unrounded and uncut, so strictly concave. Where `cells` is not cut, it is the floor of this.
    pub exact: Vec<f64>,
    /// The radius in lines.
    pub radius: f64,
    /// The length of a step along a line, in lines.
    pub aspect: f64,
}

/// A window before any table is allocated for it.
pub struct Outline {
    rx: usize,
    ry: usize,
    /// The cell's sides, scaled so that the shorter is 1.
    steps: [f64; 2],
    /// A disk's squared radius on that scale.
    limit: Option<f64>,
}

impl Outline {
    pub fn new(raster: &Raster, radius: f64, options: &Options, resources: &Resources) -> Result<Self> {
        let sides = match options.units {
            Units::Cells => [1.0, 1.0],
            Units::Map => cell_sides(raster, resources)?,
            Units::Metres => {
                let unit = raster.metres_per_unit.ok_or_else(|| {
                    Error::Invalid(format!(
                        "the raster has no CRS, so the length of its unit is unknown; give it one, or set {} to map",
                        resources.name("units")
                    ))
                })?;
                cell_sides(raster, resources)?.map(|side| side * unit)
            }
        };
        let shorter = sides[0].min(sides[1]);
        let steps = sides.map(|side| side / shorter);
        let squared = (radius / shorter).powi(2);
        // Hosts derive cell sizes in different ways, so a centre within one part in 10^9 of the
        // border is inside. The cap keeps whole radii exact on square cells, however large.
        let limit = squared + (2e-9 * squared).min(0.25);
        let reach =
            |step: f64, cells: usize| last_inside(limit.sqrt() / step, cells - 1, |d| (d * step).powi(2) <= limit);
        let mut outline =
            Self { rx: reach(steps[0], raster.width), ry: reach(steps[1], raster.height), steps, limit: None };
        let corner = (outline.rx as f64 * steps[0]).powi(2) + (outline.ry as f64 * steps[1]).powi(2);
        if options.shape == Shape::Disk && corner > limit {
            if limit.sqrt() > MAX_DISK_RADIUS {
                let rule = format!("at most {MAX_DISK_RADIUS} cells for a disk");
                return Err(resources.refuse("radius", &rule, limit.sqrt().round()));
            }
            outline.limit = Some(limit);
        }
        Ok(outline)
    }

    /// The memory that [`Self::window`] allocates.
    pub fn bytes(&self) -> u64 {
        self.limit.map_or(0, |_| profile_bytes(self.rx, self.ry))
    }

    pub fn window(&self) -> Window {
        let [sx, sy] = self.steps;
        let disk = self.limit.map(|limit| Disk {
            rows: Profile::new(limit, sy, self.ry, sx, self.rx),
            columns: Profile::new(limit, sx, self.rx, sy, self.ry),
        });
        Window { rx: self.rx, ry: self.ry, disk }
    }
}

fn profile_bytes(rx: usize, ry: usize) -> u64 {
    ((rx + ry + 2) * (size_of::<u32>() + size_of::<f64>())) as u64
}

/// The largest offset up to `most` that is `inside`, given an estimate that is off by rounding only.
fn last_inside(estimate: f64, most: usize, inside: impl Fn(f64) -> bool) -> usize {
    let mut offset = (estimate as usize).saturating_add(1).min(most);
    while offset > 0 && !inside(offset as f64) {
        offset -= 1;
    }
    offset
}

fn cell_sides(raster: &Raster, resources: &Resources) -> Result<[f64; 2]> {
    let refuse = |cause: &str| {
        Error::Invalid(format!(
            "{cause}, so a radius in map units has no meaning; set {} to cells",
            resources.name("units")
        ))
    };
    let [_, xx, xy, _, yx, yy] =
        raster.transform.ok_or_else(|| refuse("the raster is not georeferenced by a cell size"))?;
    let sides = [xx.hypot(yx), xy.hypot(yy)];
    if !(sides.iter().all(|side| side.is_normal()) && (1e-9..1e9).contains(&(sides[0] / sides[1]))) {
        return Err(refuse(&format!("the raster's cells measure {} by {}", sides[0], sides[1])));
    }
    let cosine = (xx / sides[0]) * (xy / sides[1]) + (yx / sides[0]) * (yy / sides[1]);
    // World files round a rotation's coefficients to a few digits; that is no shear.
    if cosine.abs() > 1e-6 {
        return Err(refuse("the raster's grid is sheared (warp it to a rectangular grid to use map units)"));
    }
    Ok(sides)
}

/// On a plane, the metres in a side between two cells of a row, and in one between two rows.
pub fn edge_lengths(raster: &Raster) -> [f64; 2] {
    let [_, xx, xy, _, yx, yy] = raster.transform.unwrap_or_default();
    [xy.hypot(yy), xx.hypot(yx)].map(|side| side * raster.metres_per_unit.unwrap_or(1.0))
}

/// On a plane, in square metres, for a metric that needs it.
pub fn cell_area(raster: &Raster, metric: Metric) -> Result<f64> {
    let area = raster
        .transform
        .map(|[_, xx, xy, _, yx, yy]| (xx * yy - xy * yx).abs() * raster.metres_per_unit.unwrap_or(1.0).powi(2));
    area.filter(|area| area.is_normal())
        .ok_or_else(|| Error::Invalid(format!("{metric} needs the area of a cell; georeference the raster")))
}

impl Profile {
    fn new(limit: f64, line_step: f64, last_line: usize, cell_step: f64, last_cell: usize) -> Self {
        let (cells, exact) = (0..=last_line)
            .map(|line| {
                let across = (line as f64 * line_step).powi(2);
                let exact = (limit - across).sqrt() / cell_step;
                // One symmetric test decides membership, so both profiles hold the same cells.
                let cells = last_inside(exact, last_cell, |d| (d * cell_step).powi(2) + across <= limit);
                let ceiling = if cells < last_cell { (cells as f64 + 1.0).next_down() } else { f64::MAX };
                (cells as u32, exact.clamp(cells as f64, ceiling))
            })
            .unzip();
        Self { cells, exact, radius: limit.sqrt() / line_step, aspect: cell_step / line_step }
    }
}

impl Window {
    /// The largest column offset in the row `dy` away from the centre, for `dy <= ry`.
    pub fn half_width(&self, dy: usize) -> usize {
        self.disk.as_ref().map_or(self.rx, |disk| disk.rows.cells[dy] as usize)
    }

    /// The memory held.
    pub fn bytes(&self) -> u64 {
        self.disk.as_ref().map_or(0, |_| profile_bytes(self.rx, self.ry))
    }

    /// The number of cells.
    pub fn area(&self) -> u64 {
        let row = |half_width: u64| 2 * half_width + 1;
        match &self.disk {
            None => row(self.rx as u64) * row(self.ry as u64),
            Some(disk) => 2 * disk.rows.cells.iter().map(|&cells| row(cells.into())).sum::<u64>() - row(self.rx as u64),
        }
    }

    /// The largest tile, as width and height, that the staircase or envelope kernel takes at once.
    ///
    /// All windows of a rectangle's tile share a cell. Each window of a disk's tile holds the tile.
    pub fn tile(&self) -> (usize, usize) {
        match &self.disk {
            None => (2 * self.rx + 1, 2 * self.ry + 1),
            Some(disk) => {
                let dy = ((disk.rows.radius * std::f64::consts::FRAC_1_SQRT_2) as usize).min(self.ry);
                (self.half_width(dy) + 1, dy + 1)
            }
        }
    }
}
