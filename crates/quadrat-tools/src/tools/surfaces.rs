//! The `tin` tools: building, measuring, sampling, exporting and editing triangulated surfaces.

use std::convert::Infallible;
use std::path::PathBuf;

use quadrat_core::{Cancel, Ellipsoid, Job, Resources, Result, Step};
use quadrat_focal::{Classifier, Nodata, Raster};
use quadrat_overlay::tin::{self, Duplicates, Options, Task};
use quadrat_overlay::{self as overlay, Invalid, Layer, Run};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value as Json;

use crate::{Inputs, PushJob, misuse};

const METRES: &str = "metres";
const FEET: &str = "feet";

/// The options of a tool on surfaces.
pub trait SurfaceTool: DeserializeOwned {
    /// What the engine is to do, and how it treats its input.
    fn plan(self, resources: &Resources) -> Plan;
}

/// What a tool on surfaces asks of the engine.
pub struct Plan {
    task: Task,
    options: Options,
    max_edge: Option<f64>,
    /// What the options themselves give cause for.
    warning: Option<String>,
}

impl Plan {
    fn new(task: Task, duplicates: Duplicates, max_edge: Option<f64>) -> Self {
        Self { task, options: Options { duplicates, ..Options::default() }, max_edge, warning: None }
    }
}

/// Stores surface A in a `.qtin` file. It has no results.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Build {
    /// The file.
    pub path: PathBuf,
    /// The surface's CRS, as WKT.
    pub crs: Option<String>,
    /// What to do with points that share a position but not a height.
    #[serde(default)]
    pub duplicates: Duplicates,
    /// Leaves out the triangles between points that have a longer edge than this.
    pub max_edge: Option<f64>,
}

impl SurfaceTool for Build {
    fn plan(self, _: &Resources) -> Plan {
        Plan::new(Task::Build { path: self.path, crs: self.crs }, self.duplicates, self.max_edge)
    }
}

/// Measures cut and fill between surfaces A and B. Each zone is a result: its cut, fill and area.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Volume {
    /// Whether there is a layer of zones.
    pub zones: bool,
    /// Present when coordinates are longitude and latitude.
    pub ellipsoid: Option<Ellipsoid>,
    /// What to do with points that share a position but not a height.
    pub duplicates: Duplicates,
    /// What to do with zones that are not valid polygons.
    pub invalid: Invalid,
    /// Leaves out the triangles between points that have a longer edge than this.
    pub max_edge: Option<f64>,
    /// For A and for B, the name of the field of heights or the unit of the band, if that may tell their unit.
    pub height_names: [Option<String>; 2],
    /// The length of a projected CRS's unit, with which that unit is compared.
    pub metres_per_unit: Option<f64>,
}

impl SurfaceTool for Volume {
    fn plan(self, resources: &Resources) -> Plan {
        let Self { zones, ellipsoid, duplicates, invalid, max_edge, .. } = self;
        let task = Task::Volume { has_zones: zones, ellipsoid };
        Plan { task, options: Options { duplicates, invalid }, max_edge, warning: self.unit_warning(resources) }
    }
}

impl Volume {
    /// Heights are never converted, so feet against metres give volumes that are wrong, or in a mixed unit.
    fn unit_warning(&self, resources: &Resources) -> Option<String> {
        let [a, b] = [Layer::A, Layer::B].map(|layer| layer.name(resources));
        let on_the_map = match self.ellipsoid.map_or(self.metres_per_unit, |_| Some(1.0)) {
            Some(1.0) => Some(METRES),
            Some(length) if (length - 0.3048).abs() < 1e-4 => Some(FEET),
            _ => None,
        };
        match self.height_names.each_ref().map(|name| unit_in(name.as_ref()?)) {
            [Some(of_a), Some(of_b)] if of_a != of_b => Some(format!(
                "the heights of {a} are named as {of_a} and those of {b} as {of_b}; heights are never converted, so \
                 give both in one unit"
            )),
            [Some(heights), _] | [_, Some(heights)] => on_the_map.filter(|&unit| unit != heights).map(|unit| {
                format!("heights are named as {heights} and areas are in square {unit}, so volumes are in {heights} times square {unit}")
            }),
            [None, None] => None,
        }
    }
}

/// The unit that a name such as `z (ft)` or `elev_m` ends in.
fn unit_in(name: &str) -> Option<&'static str> {
    match &*name.split(|letter: char| !letter.is_alphabetic()).rfind(|word| !word.is_empty())?.to_lowercase() {
        "m" | "metre" | "metres" | "meter" | "meters" => Some(METRES),
        "ft" | "foot" | "feet" | "usft" | "ftus" => Some(FEET),
        _ => None,
    }
}

/// Gives the height of surface A at each point, or NaN.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Sample {
    /// What to do with points of the surface that share a position but not a height.
    pub duplicates: Duplicates,
    /// Leaves out the triangles between points that have a longer edge than this.
    pub max_edge: Option<f64>,
}

impl SurfaceTool for Sample {
    fn plan(self, _: &Resources) -> Plan {
        Plan::new(Task::Sample, self.duplicates, self.max_edge)
    }
}

/// Gives the x, y and z of the three corners of each triangle of surface A.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Export {
    /// What to do with points that share a position but not a height.
    pub duplicates: Duplicates,
    /// Leaves out the triangles between points that have a longer edge than this.
    pub max_edge: Option<f64>,
}

impl SurfaceTool for Export {
    fn plan(self, _: &Resources) -> Plan {
        Plan::new(Task::Export, self.duplicates, self.max_edge)
    }
}

/// Changes a `.qtin` file in one transaction. It has no results.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Edit {
    /// The file.
    pub path: PathBuf,
    /// How far a change's position may be from the vertex that it names.
    #[serde(default)]
    pub tolerance: f64,
}

impl SurfaceTool for Edit {
    fn plan(self, _: &Resources) -> Plan {
        Plan::new(Task::Edit { path: self.path, tolerance: self.tolerance }, Duplicates::default(), None)
    }
}

/// A run of a tool on surfaces.
pub type SurfaceJob = PushJob<SurfaceInputs>;

impl SurfaceJob {
    /// A job of the tool whose options these are.
    pub fn new(tool: impl SurfaceTool, resources: Resources) -> Result<Self> {
        let Plan { task, options, max_edge, warning } = tool.plan(&resources);
        let width = task.width();
        let mut engine = tin::Inputs::new(task, options, resources)?;
        max_edge.map_or(Ok(()), |length| engine.set_max_edge(length))?;
        warning.into_iter().for_each(|text| engine.warn(text));
        Ok(Self::collecting(SurfaceInputs { engine, width, next_ids: [0; 2], rasters: [None, None] }))
    }
}

/// The input of a tool on surfaces.
pub struct SurfaceInputs {
    /// What takes features, files, zones, sites and changes.
    pub engine: tin::Inputs,
    /// The numbers in each result.
    width: usize,
    /// For each surface, the id of its next point or triangle that comes without one.
    next_ids: [i64; 2],
    rasters: [Option<RasterSurface>; 2],
}

struct RasterSurface {
    cells: Classifier,
    /// The cells that have been counted and have a height, and those that have not been counted.
    with_height: u64,
    uncounted: u64,
}

impl SurfaceInputs {
    /// Adds points to a surface. Messages count them from 0.
    pub fn push_points(&mut self, layer: Layer, points: &[[f64; 3]]) -> Result<()> {
        let surface = self.engine.surface(layer)?;
        let id = &mut self.next_ids[layer as usize];
        points.iter().try_for_each(|&point| surface.push_point(*id, point).map(|()| *id += 1))
    }

    /// The same for triangles.
    pub fn push_triangles(&mut self, layer: Layer, triangles: &[[[f64; 3]; 3]]) -> Result<()> {
        let surface = self.engine.surface(layer)?;
        let id = &mut self.next_ids[layer as usize];
        triangles.iter().try_for_each(|&corners| surface.push_triangle(*id, corners).map(|()| *id += 1))
    }

    /// Makes a surface a raster of heights, whose rows are to be pushed next.
    pub fn use_raster(&mut self, layer: Layer, raster: &Raster) -> Result<()> {
        let cells = Classifier::new(raster, Default::default(), &Resources::default())?;
        let surface = self.engine.surface(layer)?;
        let uncounted = raster.width as u64 * raster.height as u64;
        if raster.nodata == Nodata::None {
            surface.check_cell_count(uncounted, 0)?;
        }
        surface.begin_raster(raster.transform, raster.width, raster.height)?;
        self.rasters[layer as usize] = Some(RasterSurface { cells, with_height: 0, uncounted });
        Ok(())
    }

    /// Counts the heights in the next rows of that raster, to refuse one with too many before any is stored. Returns
    /// whether the rest need no counting, which for most rasters is so with no rows at all.
    pub fn count_cells(&mut self, layer: Layer, cells: &[u8], mask: Option<&[u8]>) -> Result<bool> {
        let Some(raster) = &mut self.rasters[layer as usize] else { return misuse("the surface is no raster") };
        let heights = raster.cells.numbers(cells, mask)?;
        raster.with_height += heights.iter().filter(|height| !height.is_nan()).count() as u64;
        raster.uncounted = raster.uncounted.saturating_sub(heights.len() as u64);
        self.engine.surface(layer)?.check_cell_count(raster.with_height, raster.uncounted)
    }

    /// Adds whole rows to that raster, perhaps with a mask that is 0 where a cell has no height.
    pub fn push_cells(&mut self, layer: Layer, cells: &[u8], mask: Option<&[u8]>) -> Result<()> {
        let Some(raster) = &self.rasters[layer as usize] else { return misuse("the surface is no raster") };
        self.engine.surface(layer)?.push_rows(&raster.cells.numbers(cells, mask)?)
    }
}

impl Inputs for SurfaceInputs {
    type Work = SurfaceWork;

    const WORK_ANSWERS_CANCEL: bool = true;

    fn canceller(&mut self) -> Cancel {
        self.engine.canceller()
    }

    fn check_whole(&self) -> Result<()> {
        self.engine.check_whole()
    }

    fn start(self) -> Result<SurfaceWork> {
        Ok(SurfaceWork { run: self.engine.start()?, width: self.width, report: Json::Null })
    }
}

/// A tool on surfaces, once it has started. Its results are numbers, one result after another.
pub struct SurfaceWork {
    run: Run<f64, Json>,
    /// The numbers in each result.
    pub width: usize,
    report: Json,
}

impl Job for SurfaceWork {
    type Request = Infallible;
    type Results = Vec<f64>;

    fn step(&mut self) -> Result<Step<Infallible, Vec<f64>>> {
        Ok(match self.run.step()? {
            overlay::Step::Batch(numbers) if !numbers.is_empty() => Step::Write(numbers),
            overlay::Step::Batch(_) | overlay::Step::Wait => Step::Wait,
            overlay::Step::Done(report) => {
                self.report = *report;
                Step::Done
            }
        })
    }

    fn progress(&self) -> f64 {
        self.run.progress()
    }

    fn report(&self) -> Result<Json> {
        Ok(self.report.clone())
    }
}
