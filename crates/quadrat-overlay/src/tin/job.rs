//! The inputs of a job on surfaces, and the work that each task does.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::mpsc::SyncSender;

use quadrat_core::output::{Draft, Target, write_failed};
use quadrat_core::{Cancel, Ellipsoid, Error, Resources, Result, Systems, Transformer, Turn, brief};
use serde_json::{Value, json};

use super::change::{Action, Change};
use super::delaunay::{Duplicates, Rules};
use super::edit::Editor;
use super::heights::{Heights, is_placeholder};
use super::mesh::Mesh;
use super::page::Counts;
use super::store::{Header, Store, is_stored};
use super::surface::{Closed, Surface};
use super::{sample, volume};
use crate::external::spool::Spool;
use crate::geometry::area::check_latitude;
use crate::geometry::edge::Bounds;
use crate::geometry::grid::Grid;
use crate::input::ingest::Input;
use crate::run::{Shares, Stage};
use crate::{Invalid, Layer, Layers, Points, Purpose, Run};

const APART: &str = "the surfaces share no area; if that is a surprise, check that each has its true CRS";
const LONGITUDES: &str = "the surfaces give some places different longitudes, such as 190 and -170, and are not measured there; give both the same range of longitudes";
const OFF: &str = "no point is on the surface; if that is a surprise, check that each layer has its true CRS, and that x and y are not swapped";

/// What a job does, and the numbers that it gives for each result.
#[derive(Clone, Debug)]
pub enum Task {
    /// Stores surface A in a file, which appears whole or not at all. It has no results.
    Build {
        /// It ends in `.qtin`.
        path: PathBuf,
        /// As WKT.
        crs: Option<String>,
    },
    /// Measures between surfaces A and B. Each zone is a result: its cut, fill and area.
    Volume {
        /// Whether there is a layer of zones.
        has_zones: bool,
        /// Present when coordinates are longitude and latitude; areas are then in square metres.
        ellipsoid: Option<Ellipsoid>,
    },
    /// Gives the height of surface A at each point, or NaN.
    Sample,
    /// Gives the x, y and z of the three corners of each triangle of surface A, anticlockwise.
    Export,
    /// Changes a stored surface in one transaction. It has no results.
    Edit {
        /// The file.
        path: PathBuf,
        /// How far a change's position may be from the vertex that it names.
        tolerance: f64,
    },
}

impl Task {
    /// The numbers in each result.
    pub fn width(&self) -> usize {
        match self {
            Self::Volume { .. } => 3,
            Self::Export => 9,
            _ => 1,
        }
    }

    fn check(&self, resources: &Resources) -> Result<()> {
        match self {
            Self::Build { path, .. } if !is_stored(path) => Err(Error::Invalid(format!(
                "a stored TIN is known by its extension; end the name '{}' in .qtin",
                path.file_name().unwrap_or_default().display()
            ))),
            Self::Edit { path, .. } if !is_stored(path) => Err(Error::Invalid(format!(
                "only a stored TIN can be edited; build a .qtin file from '{}' first",
                path.display()
            ))),
            Self::Edit { tolerance, .. } if !(0.0..f64::INFINITY).contains(tolerance) => {
                Err(resources.refuse("tolerance", "a finite number, 0 or more", format!("{tolerance:?}")))
            }
            Self::Volume { ellipsoid: Some(figure), .. } => figure.check(),
            _ => Ok(()),
        }
    }
}

/// How a job treats its input.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// What to do with points that share a position but not a height.
    pub duplicates: Duplicates,
    /// What to do with zones that are not valid polygons.
    pub invalid: Invalid,
}

/// What a job is given before it starts. Messages call the zones and the points what the host calls `zones` and
/// `points`.
pub struct Inputs {
    task: Task,
    options: Options,
    resources: Resources,
    surfaces: Vec<Surface>,
    /// It also has the job's threads.
    zones: Layers,
    points: Points,
    changes: Spool<Change>,
    has_extent: bool,
    max_edge: Option<f64>,
    warnings: Vec<String>,
}

fn unused<T>(what: &str) -> Result<T> {
    Err(Error::Misuse(format!("this job takes no {what}")))
}

impl Inputs {
    /// Checks the task, and has no input yet.
    pub fn new(task: Task, options: Options, resources: Resources) -> Result<Self> {
        task.check(&resources)?;
        let mut others = resources.clone();
        for (layer, name) in [("a", "points"), ("b", "zones")] {
            others
                .option_names
                .insert(layer.into(), resources.option_names.get(name).cloned().unwrap_or(format!("the {name}")));
        }
        let points = Points::new(&others)?;
        let mut ellipsoid = None;
        if let Task::Volume { ellipsoid: given, .. } = task {
            ellipsoid = given;
            others.option_names.insert("a".into(), Layer::A.name(&resources));
        }
        let zones = Layers::new(crate::Options { invalid: options.invalid, ellipsoid, ..Default::default() }, others)?;
        let layers = match task {
            Task::Edit { .. } => &[][..],
            Task::Volume { .. } => &[Layer::A, Layer::B],
            _ => &[Layer::A],
        };
        let surfaces = layers
            .iter()
            .map(|layer| Surface::new(layer.name(&resources), &resources, zones.canceller()))
            .collect::<Result<_>>()?;
        let changes = Spool::new(Shares::of(resources.budget()? as usize).edges);
        let warnings = Vec::new();
        Ok(Self {
            task,
            options,
            resources,
            surfaces,
            zones,
            points,
            changes,
            has_extent: false,
            max_edge: None,
            warnings,
        })
    }

    /// Leaves out, from each surface that is given as points, the triangles that have a longer edge than this.
    pub fn set_max_edge(&mut self, length: f64) -> Result<()> {
        if !(length > 0.0 && length.is_finite()) {
            return Err(self.resources.refuse("max_edge", "a finite number above 0", length));
        }
        self.max_edge = Some(length);
        Ok(())
    }

    /// Adds to the report's warnings.
    pub fn warn(&mut self, text: String) {
        self.warnings.push(text);
    }

    /// A flag with which another thread can stop the input and the run. An edit that is committed stays so.
    pub fn canceller(&self) -> Cancel {
        self.zones.canceller()
    }

    /// One of the task's surfaces.
    pub fn surface(&mut self, layer: Layer) -> Result<&mut Surface> {
        self.surfaces.get_mut(layer as usize).map_or_else(|| unused("such surface"), Ok)
    }

    /// The zones of a volume, which are layer B of these.
    pub fn zones(&mut self) -> Result<&mut Layers> {
        if matches!(self.task, Task::Volume { has_zones: true, .. }) { Ok(&mut self.zones) } else { unused("zones") }
    }

    /// The points to sample.
    pub fn points(&mut self) -> Result<&mut Points> {
        if matches!(self.task, Task::Sample) { Ok(&mut self.points) } else { unused("points to sample") }
    }

    /// Adds the next change of an edit.
    pub fn push_change(&mut self, change: Change) -> Result<()> {
        if matches!(self.task, Task::Edit { .. }) { self.changes.push(change) } else { unused("changes") }
    }

    /// Ends the input of a volume, reprojects its zones if `systems` has a source, and has the report warn if the
    /// projection distorts areas. See [`Layers::align`]. Points to sample only learn whether they are longitudes.
    pub fn align(&mut self, systems: &Systems, transformer: &mut dyn Transformer) -> Result<()> {
        let has_zones = match self.task {
            Task::Volume { has_zones, .. } => has_zones,
            Task::Sample if systems.metres_per_unit.is_none() => return self.points.set_ellipsoid(&systems.ellipsoid),
            Task::Sample => return Ok(()),
            _ => return unused("CRSs"),
        };
        let extent = self.set_extent()?;
        if !has_zones && !extent.is_empty() {
            self.zones.set_extent(Layer::B, extent.sides())?;
        }
        self.zones.align(Purpose::Cells(Layer::B), systems, transformer, true)
    }

    /// Tells the zones, once, where all surfaces are.
    fn set_extent(&mut self) -> Result<Bounds> {
        let extent = self.surfaces.iter().map(Surface::bounds).reduce(Bounds::shared).unwrap_or(Bounds::EMPTY);
        if !std::mem::replace(&mut self.has_extent, true) && !extent.is_empty() {
            self.zones.set_extent(Layer::A, extent.sides())?;
        }
        Ok(extent)
    }

    /// Refuses to go on while a raster lacks rows.
    pub fn check_whole(&self) -> Result<()> {
        self.surfaces.iter().try_for_each(Surface::check_whole)
    }

    /// Ends the input. The run's batches have [`Task::width`] numbers for each result, and its report is JSON.
    pub fn start(mut self) -> Result<Run<f64, Value>> {
        self.check_whole()?;
        if matches!(self.task, Task::Volume { has_zones: true, .. }) {
            self.set_extent()?;
        }
        let Self { task, options, resources, surfaces, zones, points, changes, max_edge, mut warnings, .. } = self;
        if max_edge.is_some() && !surfaces.iter().any(Surface::is_points) {
            let option = resources.name("max_edge");
            return Err(Error::Invalid(format!("{option} is for a surface that is given as points; leave it out")));
        }
        if let [a, b] = &surfaces[..] {
            warnings.extend(Heights::unit_warning([a.heights(), b.heights()]));
        }
        let (ingest, workers) = zones.close(Purpose::Cells(Layer::B))?;
        let [_, zones] = ingest.inputs;
        let shares = Shares::of(resources.budget()? as usize);
        if points.sites.len() + points.without_position > points.count {
            let name = Layer::A.name(&ingest.resources);
            return Err(Error::Invalid(format!(
                "{name} has features of several points, which have no one height; split them into single points"
            )));
        }
        Ok(Run::spawn(workers, move |cancel, progress, outlet| {
            let stage =
                Stage { grid: Grid::finest(zones.bounds), middle_y: 0.0, shares, cancel, progress, span: 0.0..1.0 };
            warnings.extend(ingest.alignment.warnings);
            let mut work = Work { stage, outlet, warnings, rules: Rules { duplicates: options.duplicates, max_edge } };
            let mut surfaces = surfaces.into_iter();
            let mut next = || surfaces.next().ok_or(Error::Cancelled);
            let mut report = match task {
                Task::Build { path, crs } => work.build(next()?, &path, crs),
                Task::Volume { has_zones, ellipsoid } => {
                    if has_zones {
                        work.warnings.extend(zones.report.warnings(&Layer::B.name(&ingest.resources), options.invalid));
                    }
                    work.volume([next()?, next()?], has_zones.then_some(zones), ellipsoid)
                }
                Task::Sample => work.sample(next()?, points),
                Task::Export => work.export(next()?),
                Task::Edit { path, tolerance } => work.edit(&path, changes, tolerance, &resources),
            }?;
            report["warnings"] = work.warnings.into();
            Ok(report)
        }))
    }
}

struct Work<'a> {
    stage: Stage<'a>,
    outlet: SyncSender<Vec<f64>>,
    warnings: Vec<String>,
    rules: Rules,
}

impl Work<'_> {
    fn close(&mut self, surface: Surface) -> Result<Closed> {
        surface.close(self.rules).inspect(|closed| self.warnings.extend_from_slice(&closed.warnings))
    }

    fn send(&self, numbers: Vec<f64>) -> Result<()> {
        self.outlet.send(numbers).map_err(|_| Error::Cancelled)
    }

    fn build(&mut self, surface: Surface, path: &Path, crs: Option<String>) -> Result<Value> {
        let draft = Draft::begin(Target::replacing(path))?;
        let name = path.file_name().unwrap_or_default().display();
        let file = File::create_new(draft.path()).map_err(|cause| write_failed(name, cause))?;
        let Closed { mut pages, is_delaunay, .. } = self.close(surface)?;
        let reach = pages.lattice.reach;
        let extent = [pages.bounds.low, pages.bounds.high];
        let header = Header { crs, delaunay: is_delaunay, reach, extent, counts: Counts::default() };
        let report = Store::create(file, path)?.write(header, |tree| {
            while let Some(page) = pages.next(self.stage.cancel)? {
                tree.put(&page).and_then(|()| self.stage.advance(pages.progress()))?;
            }
            Ok(())
        })?;
        // The surface may be the file that is replaced.
        drop(pages);
        self.stage.advance(1.0)?;
        draft.commit().map(|()| report)
    }

    fn volume(&mut self, [a, b]: [Surface; 2], zones: Option<Input>, ellipsoid: Option<Ellipsoid>) -> Result<Value> {
        let rules = self.rules;
        let cancel = self.stage.cancel;
        let (a, b) = match a.fits_beside(&b) {
            true => rayon::join(|| a.close(rules), || b.close(rules)),
            false => (Ok(a.close(rules)?), b.close(rules)),
        };
        let mut surfaces = [a?, b?].map(|closed| {
            self.warnings.extend(closed.warnings);
            closed.pages
        });
        for (figure, pages) in ellipsoid.iter().cycle().zip(&surfaces) {
            check_latitude(figure, pages.bounds.reach(1))?;
        }
        let [of_a, of_b] = surfaces.each_ref().map(|pages| pages.bounds.along(0));
        if ellipsoid.is_some_and(|ellipsoid| Turn::of(&ellipsoid).meet_when_shifted(of_a, of_b)) {
            self.warnings.push(LONGITUDES.into());
        }
        zones.iter().flat_map(|zones| &zones.stored).try_for_each(|stored| stored.check(cancel))?;
        let of_zones = zones.as_ref().map(|zones| json!(zones.report));
        let (total, in_zones) = volume::measure(&mut surfaces, zones, ellipsoid, &self.stage)?;
        let [a, b] = surfaces.map(|pages| pages.finish(cancel));
        let mut report = json!({"a": a?, "b": b?, "cut": total.cut, "fill": total.fill, "area": total.area});
        of_zones.into_iter().for_each(|zones| report["zones"] = zones);
        for sums in in_zones.chunks(self.stage.shares.batch) {
            self.send(sums.iter().flat_map(|sums| [sums.cut, sums.fill, sums.area]).collect())?;
        }
        let is_in_no_zone = !in_zones.is_empty() && in_zones.iter().all(|sums| sums.area == 0.0);
        self.warnings.extend(match total.area > 0.0 {
            false => Some(APART.into()),
            true => is_in_no_zone.then(|| {
                "no zone has any of the surfaces' common area; if that is a surprise, check the zones' CRS".into()
            }),
        });
        Ok(report)
    }

    fn sample(&mut self, surface: Surface, points: Points) -> Result<Value> {
        let mut pages = self.close(surface)?.pages;
        let count = points.count;
        let without_position = points.without_position;
        let located = sample::sample_heights(points, &mut pages, &self.stage, &self.outlet)?;
        self.warnings.extend(
            (without_position > 0)
                .then(|| format!("{without_position} of {count} points have no position, and so no height")),
        );
        self.warnings.extend((located == 0 && count > without_position).then(|| OFF.into()));
        Ok(
            json!({"a": pages.finish(self.stage.cancel)?, "count": count, "located": located, "without_position": without_position}),
        )
    }

    fn export(&mut self, surface: Surface) -> Result<Value> {
        let mut pages = self.close(surface)?.pages;
        let mut numbers = Vec::new();
        while let Some(page) = pages.next(self.stage.cancel)? {
            page.own().for_each(|triangle| numbers.extend(triangle.0.as_flattened()));
            if numbers.len() >= self.stage.shares.batch {
                self.send(std::mem::take(&mut numbers)).and_then(|()| self.stage.advance(pages.progress()))?;
            }
        }
        self.send(numbers)?;
        Ok(json!(pages.finish(self.stage.cancel)?))
    }

    fn edit(
        &mut self,
        path: &Path,
        mut changes: Spool<Change>,
        tolerance: f64,
        resources: &Resources,
    ) -> Result<Value> {
        let store = Store::open(path, true)?;
        let stage = &self.stage;
        let header = store.read()?.header;
        let total = changes.len();
        let mut done = 0;
        let mut counts = [0u64; 4];
        let mut placeholder = None;
        let mut report = store.write(header, |tree| {
            let mut editor =
                Editor { mesh: Mesh::new(tree, stage.shares.fragment_index, stage.cancel), tolerance, resources };
            changes.read(stage.shares.batch, |changes| {
                changes.iter().try_for_each(|change| {
                    counts[change.action() as usize] += u64::from(editor.apply(change)?);
                    placeholder = placeholder.or(Some(change.z).filter(|&height| is_placeholder(height)));
                    done += 1;
                    stage.advance(0.8 * done as f64 / total as f64)
                })
            })?;
            editor.mesh.finish().and_then(|()| stage.advance(1.0))
        })?;
        Action::ALL.iter().zip(counts).for_each(|(action, count)| report["changes"][action.name()] = count.into());
        self.warnings.extend(placeholder.map(|height| {
            format!("a change has the height {}; if that means no height, delete that vertex", brief(height))
        }));
        self.warnings.extend(match total - counts.iter().sum::<u64>() {
            _ if total == 0 => Some("there are no changes".into()),
            0 => None,
            idle => Some(format!("{idle} of {total} changes made no difference to the TIN")),
        });
        Ok(report)
    }
}
