//! One surface while its host gives it: points, triangles, rows of a raster, or a file.

use std::path::Path;

use quadrat_core::{Cancel, Error, MEGABYTE, Resources, Result};

use super::build::{Blame, Heap};
use super::delaunay::{self, BYTES_PER_POINT, Rules};
use super::heights::Heights;
use super::pages::Pages;
use super::store::Stored;
use super::triangle::{Triangle, Xyz, number};
use crate::geometry::edge::Bounds;
use crate::geometry::wkb;
use crate::run::Shares;

const MOST_TRIANGLES: u64 = (1 << 31) - 1;
/// Each cell with a height adds up to two triangles.
const MOST_CELLS: u64 = 1 << 30;

enum Source {
    Nothing,
    /// With their ids.
    Points(Vec<(Xyz, i64)>),
    Triangles,
    Raster(Rows),
    Stored(Box<Stored>),
}

struct Rows {
    transform: [f64; 6],
    width: usize,
    height: usize,
    given: usize,
    /// The last row's cell centres.
    last: Vec<Option<Xyz>>,
}

/// One input of a job. It is given in one way only.
pub struct Surface {
    source: Source,
    heap: Heap,
    blame: Blame,
    resources: Resources,
    budget: u64,
    pub(super) cancel: Cancel,
    /// The features with no geometry, and the triangles with no area.
    empty: u64,
    flat: u64,
    heights: Heights,
}

/// A surface that is complete.
pub(super) struct Closed {
    pub pages: Pages,
    /// Whether edits should keep it a Delaunay triangulation.
    pub is_delaunay: bool,
    pub warnings: Vec<String>,
}

impl Surface {
    pub(super) fn new(layer: String, resources: &Resources, cancel: Cancel) -> Result<Self> {
        let budget = resources.budget()?;
        let blame = Blame { layer, noun: "feature" };
        let source = Source::Nothing;
        let heap = Heap::new(budget as usize / 16);
        let resources = resources.clone();
        Ok(Self { source, heap, blame, resources, budget, cancel, empty: 0, flat: 0, heights: Heights::default() })
    }

    pub(super) fn use_stored(&mut self, path: &Path) -> Result<()> {
        self.source = Source::Stored(Stored::open(path)?.into());
        Ok(())
    }

    /// Adds a point. One whose x or y is NaN has no position, and is left out.
    pub fn push_point(&mut self, id: i64, point: Xyz) -> Result<()> {
        self.add_point("point", id, point)
    }

    /// The same for a point that messages name by its line in a file.
    pub fn push_line(&mut self, line: u64, point: Xyz) -> Result<()> {
        self.add_point("line", line as i64, point)
    }

    /// Adds a triangle, whose corners may run either way.
    pub fn push_triangle(&mut self, id: i64, corners: [Xyz; 3]) -> Result<()> {
        self.add_triangle("triangle", id, corners)
    }

    /// Adds the points or the triangles of a feature. A `height` from a field takes the place of a point's own.
    pub fn push_feature(&mut self, id: i64, wkb: Option<&[u8]>, height: Option<f64>) -> Result<()> {
        let refuse = |cause: &str| wkb::refuse(id, &self.blame.layer, cause);
        let relief = wkb.map(wkb::read_relief).transpose().map_err(|cause| refuse(&cause))?.unwrap_or_default();
        let layer = &self.blame.layer;
        let option = || self.resources.name("z");
        if height.is_some() && !relief.triangles.is_empty() {
            return Err(Error::Invalid(format!(
                "{layer} is triangles, whose heights are their Z values; leave out {}",
                option()
            )));
        }
        if height.is_none() && relief.lacks_z {
            let fix = match relief.triangles.is_empty() {
                true => format!("name the field of its heights with {}, or give it Z values", option()),
                false => "give triangles with a height at each corner".into(),
            };
            return Err(Error::Invalid(format!("feature {id} in {layer} has no Z values; {fix}")));
        }
        self.empty += u64::from(relief.points.is_empty() && relief.triangles.is_empty());
        (relief.points.into_iter())
            .try_for_each(|[x, y, z]| self.add_point("feature", id, [x, y, height.unwrap_or(z)]))?;
        relief.triangles.into_iter().try_for_each(|corners| self.add_triangle("feature", id, corners))
    }

    /// Makes the surface a raster of this size, with GDAL's six coefficients. Its vertices are the cells' centres.
    pub fn begin_raster(&mut self, transform: Option<[f64; 6]>, width: usize, height: usize) -> Result<()> {
        self.check_unused()?;
        self.check_memory(2 * width, size_of::<Option<Xyz>>() as u64, "columns")?;
        let transform = transform.unwrap_or([0.0, 1.0, 0.0, 0.0, 0.0, 1.0]);
        self.source = Source::Raster(Rows { transform, width, height, given: 0, last: Vec::new() });
        Ok(())
    }

    /// Adds the next rows of that raster, with NaN where a cell has no height.
    ///
    /// Four neighbouring centres lie on a circle, so either diagonal makes Delaunay triangles of them.
    pub fn push_rows(&mut self, heights: &[f64]) -> Result<()> {
        let Source::Raster(rows) = &mut self.source else {
            return Err(Error::Misuse("the surface is no raster".into()));
        };
        if rows.width == 0
            || !heights.len().is_multiple_of(rows.width)
            || rows.given + heights.len() / rows.width > rows.height
        {
            return Err(Error::Misuse("the cells must be whole rows of the raster".into()));
        }
        let [x, xx, xy, y, yx, yy] = rows.transform;
        let layer = &self.blame.layer;
        for heights in heights.chunks(rows.width) {
            let row = rows.given as f64 + 0.5;
            let centre = |(column, &z): (usize, &f64)| {
                let across = column as f64 + 0.5;
                let at = [x + across * xx + row * xy, y + across * yx + row * yy, z];
                (!z.is_nan()).then(|| checked(at)).transpose().map_err(|cause| {
                    Error::Invalid(format!(
                        "a cell of {layer} {cause}; correct it, or make that value the raster's nodata"
                    ))
                })
            };
            let next = heights.iter().enumerate().map(centre).collect::<Result<Vec<_>>>()?;
            next.iter().flatten().for_each(|vertex| self.heights.add(vertex[2]));
            for (above, below) in rows.last.windows(2).zip(next.windows(2)) {
                let halves = match [above[0], above[1], below[1], below[0]] {
                    [Some(a), Some(b), Some(c), Some(d)] => [Some([a, b, c]), Some([a, c, d])],
                    [Some(a), Some(b), Some(c), None]
                    | [Some(a), Some(b), None, Some(c)]
                    | [Some(a), None, Some(b), Some(c)]
                    | [None, Some(a), Some(b), Some(c)] => [Some([a, b, c]), None],
                    _ => continue,
                };
                halves.into_iter().flatten().filter_map(Triangle::new).try_for_each(|half| self.heap.push(0, half))?;
            }
            (rows.last, rows.given) = (next, rows.given + 1);
            self.cancel.check()?;
        }
        self.check_count()
    }

    /// Refuses a raster with more `cells` with a height than a surface can have. Returns whether it would pass even if
    /// all its `uncounted` cells had one.
    pub fn check_cell_count(&self, cells: u64, uncounted: u64) -> Result<bool> {
        if cells > MOST_CELLS {
            return Err(Error::Invalid(format!(
                "{} has more than {MOST_CELLS} cells with a height, and so more than {MOST_TRIANGLES} triangles; crop \
                 it, resample it to larger cells, or give its empty cells a nodata value",
                self.blame.layer
            )));
        }
        Ok(cells + uncounted <= MOST_CELLS)
    }

    /// Its heights, and what messages call it.
    pub(super) fn heights(&self) -> (&Heights, &str) {
        (&self.heights, &self.blame.layer)
    }

    pub(super) fn is_points(&self) -> bool {
        matches!(self.source, Source::Points(_))
    }

    /// A box around what has been given.
    pub(super) fn bounds(&self) -> Bounds {
        match &self.source {
            Source::Points(points) => {
                points.iter().fold(Bounds::EMPTY, |bounds, &([x, y, _], _)| bounds.join(Bounds::of(&[[x, y]])))
            }
            Source::Stored(stored) => stored.bounds(),
            _ => self.heap.bounds,
        }
    }

    fn add_point(&mut self, noun: &'static str, id: i64, point: Xyz) -> Result<()> {
        if point[0].is_nan() || point[1].is_nan() {
            self.empty += 1;
            return Ok(());
        }
        let point = self.vertex(noun, id, point)?;
        if let Source::Nothing = self.source {
            self.source = Source::Points(Vec::new());
        }
        let Source::Points(points) = &mut self.source else { return Err(self.mixed()) };
        points.push((point, id));
        let count = points.len();
        self.check_memory(count, BYTES_PER_POINT, "points")
    }

    pub(super) fn add_triangle(&mut self, noun: &'static str, id: i64, [a, b, c]: [Xyz; 3]) -> Result<()> {
        let corners = [self.vertex(noun, id, a)?, self.vertex(noun, id, b)?, self.vertex(noun, id, c)?];
        if !matches!(self.source, Source::Nothing | Source::Triangles) {
            return Err(self.mixed());
        }
        self.source = Source::Triangles;
        match Triangle::new(corners) {
            Some(triangle) => self.heap.push(id, triangle)?,
            None => self.flat += 1,
        }
        self.check_count()
    }

    #[inline]
    fn vertex(&mut self, noun: &'static str, id: i64, vertex: Xyz) -> Result<Xyz> {
        self.blame.noun = noun;
        self.heights.add(vertex[2]);
        checked(vertex).map_err(|cause| {
            let cause = if vertex[2].is_nan() { "has no height" } else { &cause };
            Error::Invalid(format!("{noun} {id} in {} {cause}; correct or remove it", self.blame.layer))
        })
    }

    fn mixed(&self) -> Error {
        match self.source {
            Source::Points(_) | Source::Triangles => {
                Error::Invalid(format!("{} has both points and triangles; give it only one kind", self.blame.layer))
            }
            _ => Error::Misuse("the surface has been given in another way".into()),
        }
    }

    pub(super) fn check_whole(&self) -> Result<()> {
        match self.source {
            Source::Raster(Rows { given, height, .. }) if given < height => {
                Err(Error::Misuse(format!("a raster has only {given} of its {height} rows")))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn check_unused(&self) -> Result<()> {
        matches!(self.source, Source::Nothing)
            .then_some(())
            .ok_or_else(|| Error::Misuse("the surface has been given before".into()))
    }

    #[inline]
    fn check_count(&self) -> Result<()> {
        (self.heap.len() <= MOST_TRIANGLES).then_some(()).ok_or_else(|| {
            Error::Invalid(format!("{} has more than {MOST_TRIANGLES} triangles; split it", self.blame.layer))
        })
    }

    /// What must be in memory at once may take five eighths of the budget.
    #[inline]
    pub(super) fn check_memory(&self, count: usize, bytes: u64, what: &str) -> Result<()> {
        let most = self.budget / 8 * 5 / bytes;
        (count as u64 <= most).then_some(()).ok_or_else(|| {
            Error::Memory(format!(
                "{} has more {what} than the {most} that fit in {} MB; raise {} by {} for each million more",
                self.blame.layer,
                self.budget / MEGABYTE,
                self.resources.name("memory"),
                (1_600_000 * bytes).div_ceil(MEGABYTE)
            ))
        })
    }

    /// Whether two surfaces can be closed side by side.
    pub(super) fn fits_beside(&self, other: &Self) -> bool {
        let points = |surface: &Self| if let Source::Points(points) = &surface.source { points.len() } else { 0 };
        self.check_memory(points(self) + points(other), BYTES_PER_POINT, "points").is_ok()
    }

    pub(super) fn close(self, rules: Rules) -> Result<Closed> {
        let Self { source, mut heap, blame, resources, budget, cancel, empty, flat, heights } = self;
        let is_delaunay = !matches!(source, Source::Triangles);
        let layer = &blame.layer;
        let mut warnings = Vec::new();
        let mut lack = "has no points and no triangles with any area; give it some";
        match source {
            Source::Stored(stored) => {
                return Ok(Closed {
                    is_delaunay: stored.is_delaunay(),
                    pages: Pages::stored(stored),
                    warnings: Vec::new(),
                });
            }
            Source::Points(points) => {
                warnings = delaunay::triangulate(points, (rules, &blame, &resources), &mut heap, &cancel)?
            }
            Source::Raster(_) => {
                lack = "has no three neighbouring cells with heights; check its nodata value and its cell size"
            }
            Source::Nothing | Source::Triangles => {}
        }
        if heap.len() == 0 {
            return Err(Error::Invalid(format!("{layer} {lack}")));
        }
        let counts =
            [(empty, "without a position, which are left out"), (flat, "triangles with no area, which are left out")];
        let counts = counts.iter().filter(|(count, _)| *count > 0);
        warnings.splice(..0, counts.map(|(count, what)| format!("{layer} has {count} {what}")));
        warnings.extend(heights.warning(layer));
        let count = heap.len();
        let bounds = heap.bounds;
        let batch = Shares::of(budget as usize).batch;
        let fresh = heap.sort(budget as usize / 5, batch, (!is_delaunay).then_some(blame), &cancel)?;
        Ok(Closed { pages: Pages::fresh(fresh, count, bounds), is_delaunay, warnings })
    }
}

#[inline]
fn checked([x, y, z]: Xyz) -> std::result::Result<Xyz, String> {
    Ok([number(x)?, number(y)?, number(z)?])
}
