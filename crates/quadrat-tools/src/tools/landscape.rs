//! `landscape`: FRAGSTATS' metrics of a raster, of its zones, or around sites.

use quadrat_core::{Ellipsoid, Error, Job, Resources, Result, Step, Value};
use quadrat_focal::{ClassOptions, List, Nodata, Raster};
use quadrat_landscape::{self as landscape, DepthUnits, Inputs, Layout, Level, Options, Scope, Spread};
use quadrat_overlay::{Invalid, Layer, Layers, Points, Purpose};
use quadrat_zonal::Field;
use serde::Deserialize;
use serde_json::Value as Json;

use crate::{Batch, LayerInputs, LayerTool, LayerWork, NO_FEATURE, Role, Wanted, misuse};

/// Measures the patches of the raster A. Each row of the table is a record, with its zone or its site in `a`.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Landscape {
    /// The raster.
    pub a_raster: Option<Raster>,
    /// What a row describes. Several levels give a table each, one after another.
    pub level: List<Level>,
    /// FRAGSTATS' names, or `all`. An empty list means the default metrics.
    pub metrics: List<String>,
    /// 8 or 4.
    pub neighbours: Option<i64>,
    /// How far an edge reaches into a patch.
    pub edge_depth: Option<f64>,
    /// What that is measured in.
    pub edge_units: DepthUnits,
    /// That of a table of classes.
    pub layout: Option<Layout>,
    /// Whether polygons are pushed as the zones.
    pub zones: bool,
    /// Whether points are pushed in their place.
    pub sites: bool,
    /// The radii around those, in metres.
    pub radius: List<f64>,
    /// Values of the raster that count as nodata too.
    pub ignore: List<Nodata>,
    /// Replaces the raster's own nodata value.
    pub nodata: Option<Nodata>,
    /// Makes classes from this many equal intervals between the raster's lowest and highest value.
    pub bins: Option<i64>,
    /// Makes classes from intervals of this width, counted from zero.
    pub bin_width: Option<f64>,
    /// What to do with invalid polygons.
    pub invalid: Invalid,
    /// That of the features, which a raster without a CRS takes if they are in longitude and latitude.
    pub ellipsoid: Option<Ellipsoid>,
    /// The length of their unit, likewise.
    pub metres_per_unit: Option<f64>,
    /// Its role, if it is one of the jobs of a run on several machines.
    pub spread: Option<Spread>,
}

impl Landscape {
    fn scope(&self, resources: &Resources) -> Result<Scope> {
        let radius = resources.name("radius");
        match (self.zones, self.sites, self.radius.0.is_empty()) {
            (true, true, _) => Err(Error::Invalid("there are both zones and sites; give only one of the two".into())),
            (_, true, true) => Err(Error::Invalid(format!("sites need a radius in metres; give {radius}"))),
            (_, true, false) => Ok(Scope::Sites(self.radius.0.clone())),
            (_, false, false) => Err(Error::Invalid(format!("{radius} is for sites; give those, or leave it out"))),
            (true, ..) => Ok(Scope::Zones),
            (false, ..) => Ok(Scope::Whole),
        }
    }
}

impl LayerTool for Landscape {
    fn open(self, resources: Resources) -> Result<Box<dyn LayerInputs>> {
        let scope = self.scope(&resources)?;
        let Self { neighbours, edge_depth, edge_units, layout, ignore, nodata, bins, bin_width, .. } = self;
        let mut raster =
            self.a_raster.ok_or_else(|| Error::Invalid("landscape needs a raster; give a_raster".into()))?;
        if !raster.geographic && raster.metres_per_unit.is_none() {
            raster.geographic = self.ellipsoid.is_some();
            raster.ellipsoid = self.ellipsoid;
            raster.metres_per_unit = self.metres_per_unit;
        }
        let options = Options {
            levels: self.level.0,
            metrics: self.metrics.0,
            neighbours,
            edge_depth,
            edge_units,
            layout,
            scope,
            classes: ClassOptions { ignore, nodata, bins, bin_width },
        };
        let mut inputs = Inputs::new(raster, options, self.invalid, resources)?;
        inputs.spread = self.spread;
        Ok(Box::new(inputs))
    }
}

impl LayerInputs for Inputs {
    fn layers(&mut self) -> &mut Layers {
        &mut self.layers
    }

    fn purpose(&self) -> Result<Purpose> {
        Ok(Purpose::Cells(Layer::A))
    }

    fn start(self: Box<Self>) -> Result<Box<dyn LayerWork>> {
        Ok(Box::new(Work(Inputs::start(*self)?)))
    }

    /// The sites take the place of the zones.
    fn layer(&self, role: Role) -> Result<Layer> {
        match role {
            Role::Zones if *self.scope() != Scope::Whole => Ok(Layer::A),
            _ => misuse("this job takes features only as its zones, and only with the option zones or sites"),
        }
    }

    fn push(&mut self, _layer: Layer, id: i64, wkb: Option<&[u8]>) -> Result<()> {
        Inputs::push(self, id, wkb)
    }

    fn takes_index(&self, _layer: Layer) -> bool {
        *self.scope() == Scope::Zones
    }

    fn points(&mut self) -> Result<&mut Points> {
        if matches!(self.scope(), Scope::Sites(_)) { Ok(&mut self.sites) } else { misuse("this job has no sites") }
    }

    fn push_classes(&mut self, _layer: Layer, names: Vec<Value>) -> Result<()> {
        if *self.scope() != Scope::Zones {
            return misuse("only zones have names");
        }
        self.push_names(names);
        Ok(())
    }
}

struct Work(landscape::Job);

impl Job for Work {
    type Request = Wanted;
    type Results = Batch;

    fn step(&mut self) -> Result<Step<Wanted, Batch>> {
        Ok(match self.0.step()? {
            Step::Read(rect) => Step::Read(Wanted { layer: Layer::A, rect }),
            Step::Write(rows) => Step::Write(Batch {
                b: vec![NO_FEATURE; rows.features.len()],
                a: rows.features.into_iter().map(i64::from).collect(),
                records: rows.records,
                ..Batch::default()
            }),
            Step::Wait => Step::Wait,
            Step::Notice(notice) => Step::Notice(notice),
            Step::Done => Step::Done,
        })
    }

    fn progress(&self) -> f64 {
        self.0.progress()
    }

    fn report(&self) -> Result<Json> {
        self.0.report()
    }
}

impl LayerWork for Work {
    fn push_cells(&mut self, cells: &[u8], mask: Option<&[u8]>) -> Result<()> {
        self.0.push(cells, mask)
    }

    fn fields(&self) -> Result<&[Field]> {
        self.0.fields()
    }
}
