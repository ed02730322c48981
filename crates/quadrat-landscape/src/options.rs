//! What the user asks of a landscape, and what must be measured to answer that.

use std::fmt;

use quadrat_core::{Error, Resources, Result};
use quadrat_focal::ClassOptions;
use serde::{Deserialize, Serialize};

use crate::metrics::names::{Metric, OfClasses, OfPatch};

const MOST_RADII: usize = 100;

/// What each row of a table describes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    /// All classes together.
    #[default]
    Landscape,
    /// One class.
    Class,
    /// One patch.
    Patch,
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// How a table of the class level is laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Layout {
    /// A row for each class that a landscape has.
    Long,
    /// A row for each landscape, and a column for each metric of each class.
    Wide,
}

/// What a depth of edge is measured in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DepthUnits {
    /// Columns and rows.
    #[default]
    Cells,
    /// Metres.
    #[serde(alias = "meters")]
    Metres,
}

quadrat_core::parse_by_name!(Level, Layout, DepthUnits);

/// What is cut out of the raster and measured as a landscape.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Scope {
    /// All of it.
    #[default]
    Whole,
    /// Each of some polygons.
    Zones,
    /// A circle of each of these radii, in metres, around each of some points.
    Sites(Vec<f64>),
}

/// What the user asks of a landscape.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Each gives a table. None means the landscape level.
    pub levels: Vec<Level>,
    /// FRAGSTATS' names in either case, or `all`. None means a few common ones.
    pub metrics: Vec<String>,
    /// 8 if a corner joins cells into a patch, which is the default, or 4.
    pub neighbours: Option<i64>,
    /// A cell is core if all cells this near have its class. It is one cell by default.
    pub edge_depth: Option<f64>,
    /// What that is measured in.
    pub edge_units: DepthUnits,
    /// By default wide around sites, and otherwise long.
    pub layout: Option<Layout>,
    /// What the landscapes are.
    pub scope: Scope,
    /// How the raster's values become classes.
    pub classes: ClassOptions,
}

/// The columns of one table.
#[derive(Clone)]
pub struct Request {
    pub level: Level,
    pub metrics: Vec<Metric>,
    pub is_wide: bool,
}

/// What is measured besides the size of each patch.
#[derive(Clone, Default)]
pub struct Needs {
    /// Whether a corner joins cells.
    pub corners: bool,
    /// The sides between each pair of classes.
    pub edges: bool,
    /// The depth of edge, if core areas are wanted.
    pub cores: Option<(f64, DepthUnits)>,
    pub cohesion: bool,
    /// The patch metrics of which statistics are wanted.
    pub statistics: Vec<OfPatch>,
    /// Whether ENN is wanted.
    pub nearest: bool,
    /// Whether each patch gets a row.
    pub patch_rows: bool,
    /// Whether the patches of the whole raster are followed through the zones.
    pub cross_boundary: bool,
    /// Whether to note which pieces of patches turn out to be one.
    pub aliases: bool,
}

impl Needs {
    /// Whether a patch is kept once it has been added to its class's sums.
    pub fn keeps_patches(&self) -> bool {
        self.nearest || self.patch_rows
    }
}

/// Whether a corner joins cells.
pub fn joins_corners(neighbours: Option<i64>, resources: &Resources) -> Result<bool> {
    match neighbours {
        None | Some(8) => Ok(true),
        Some(4) => Ok(false),
        Some(other) => Err(resources.refuse("neighbours", "8 or 4", other)),
    }
}

impl Options {
    /// Checks the options, and gives the tables to make and what they need.
    pub(crate) fn resolve(&self, resources: &Resources) -> Result<(Vec<Request>, Needs)> {
        self.check_radii(resources)?;
        let levels = if self.levels.is_empty() { &[Level::Landscape][..] } else { &self.levels };
        if let Some(twice) = (1..levels.len()).find(|&at| levels[..at].contains(&levels[at])) {
            let option = resources.name("level");
            return Err(Error::Invalid(format!("{option} lists {} twice; give each once", levels[twice])));
        }
        if self.layout == Some(Layout::Wide) && levels == [Level::Patch] {
            let option = resources.name("layout");
            return Err(Error::Invalid(format!("a table of patches cannot be wide; leave out {option}")));
        }
        let is_wide = self.layout.map_or(matches!(self.scope, Scope::Sites(_)), |layout| layout == Layout::Wide);
        let chosen = Metric::choose(&self.metrics, levels, self.scope == Scope::Zones, resources)?;
        let request = |(&level, metrics)| Request { level, metrics, is_wide: is_wide && level == Level::Class };
        let requests: Vec<_> = levels.iter().zip(chosen).map(request).collect();

        let metrics: Vec<_> = requests.iter().flat_map(|request| &request.metrics).copied().collect();
        let mut statistics: Vec<_> = metrics.iter().filter_map(Metric::summed_patch_metric).collect();
        statistics.sort_unstable();
        statistics.dedup();
        let depth = self.depth(resources)?;
        let needs = Needs {
            corners: joins_corners(self.neighbours, resources)?,
            edges: metrics.iter().any(Metric::needs_edges),
            cores: metrics.iter().any(Metric::needs_cores).then_some(depth),
            cohesion: metrics.contains(&Metric::Classes(OfClasses::Cohesion)),
            nearest: statistics.contains(&OfPatch::Enn) || metrics.contains(&Metric::Patch(OfPatch::Enn)),
            statistics,
            patch_rows: levels.contains(&Level::Patch),
            cross_boundary: metrics.contains(&Metric::Classes(OfClasses::CrossBoundaryMesh)),
            aliases: false,
        };
        Ok((requests, Needs { aliases: needs.nearest, ..needs }))
    }

    fn depth(&self, resources: &Resources) -> Result<(f64, DepthUnits)> {
        match self.edge_depth {
            None if self.edge_units == DepthUnits::Metres => {
                let [units, depth] = ["edge_units", "edge_depth"].map(|option| resources.name(option));
                Err(Error::Invalid(format!("{units} is metres, and there is no {depth}; give one")))
            }
            None => Ok((1.0, DepthUnits::Cells)),
            Some(depth) if depth.is_finite() && depth >= 0.0 => Ok((depth, self.edge_units)),
            Some(depth) => Err(resources.refuse("edge_depth", "a finite number, 0 or more", depth)),
        }
    }

    fn check_radii(&self, resources: &Resources) -> Result<()> {
        let Scope::Sites(radii) = &self.scope else { return Ok(()) };
        if !(1..=MOST_RADII).contains(&radii.len()) {
            return Err(resources.refuse("radius", &format!("from 1 to {MOST_RADII} numbers"), radii.len()));
        }
        if let Some(radius) = radii.iter().find(|radius| !(radius.is_finite() && **radius > 0.0)) {
            return Err(resources.refuse("radius", "a finite number of metres above 0", radius));
        }
        match (1..radii.len()).find(|&at| radii[..at].contains(&radii[at])) {
            Some(at) => {
                Err(Error::Invalid(format!("{} lists {} twice; give each once", resources.name("radius"), radii[at])))
            }
            None => Ok(()),
        }
    }
}
