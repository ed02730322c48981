//! The `tin` tools: building, measuring, sampling, exporting and editing triangulated surfaces.

use std::convert::Infallible;
use std::path::PathBuf;

use quadrat_core::{Cancel, Ellipsoid, Job, Resources, Result, Step};
use quadrat_focal::{Classifier, Raster};
use quadrat_overlay::tin::{self, Duplicates, Options, Task};
use quadrat_overlay::{self as overlay, Invalid, Layer, Run};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value as Json;

use crate::{Inputs, PushJob, misuse};

/// The options of a tool on surfaces.
pub trait SurfaceTool: DeserializeOwned {
    /// What the engine is to do, and how it treats its input.
    fn plan(self) -> (Task, Options);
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
}

impl SurfaceTool for Build {
    fn plan(self) -> (Task, Options) {
        (Task::Build { path: self.path, crs: self.crs }, with_duplicates(self.duplicates))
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
}

impl SurfaceTool for Volume {
    fn plan(self) -> (Task, Options) {
        let Self { zones, ellipsoid, duplicates, invalid } = self;
        (Task::Volume { has_zones: zones, ellipsoid }, Options { duplicates, invalid })
    }
}

/// Gives the height of surface A at each point, or NaN.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Sample {
    /// What to do with points of the surface that share a position but not a height.
    pub duplicates: Duplicates,
}

impl SurfaceTool for Sample {
    fn plan(self) -> (Task, Options) {
        (Task::Sample, with_duplicates(self.duplicates))
    }
}

/// Gives the x, y and z of the three corners of each triangle of surface A.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Export {
    /// What to do with points that share a position but not a height.
    pub duplicates: Duplicates,
}

impl SurfaceTool for Export {
    fn plan(self) -> (Task, Options) {
        (Task::Export, with_duplicates(self.duplicates))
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
    fn plan(self) -> (Task, Options) {
        (Task::Edit { path: self.path, tolerance: self.tolerance }, Options::default())
    }
}

fn with_duplicates(duplicates: Duplicates) -> Options {
    Options { duplicates, ..Options::default() }
}

/// A run of a tool on surfaces.
pub type SurfaceJob = PushJob<SurfaceInputs>;

impl SurfaceJob {
    /// A job of the tool whose options these are.
    pub fn new(tool: impl SurfaceTool, resources: Resources) -> Result<Self> {
        let (task, options) = tool.plan();
        let width = task.width();
        let engine = tin::Inputs::new(task, options, resources)?;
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
    /// For each surface that is a raster, what reads its cells.
    rasters: [Option<Classifier>; 2],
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
        self.engine.surface(layer)?.begin_raster(raster.transform, raster.width, raster.height)?;
        self.rasters[layer as usize] = Some(cells);
        Ok(())
    }

    /// Adds whole rows to that raster, perhaps with a mask that is 0 where a cell has no height.
    pub fn push_cells(&mut self, layer: Layer, cells: &[u8], mask: Option<&[u8]>) -> Result<()> {
        let Some(raster) = &self.rasters[layer as usize] else { return misuse("the surface is no raster") };
        self.engine.surface(layer)?.push_rows(&raster.numbers(cells, mask)?)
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
