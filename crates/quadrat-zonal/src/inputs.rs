//! The two layers of a tabulation, while the host pushes their features.

use quadrat_core::{Classes, Ellipsoid, Error, Resources, Result, Value, lookalike_warning};
use quadrat_focal::{List, Nodata, Raster, Rect};
use quadrat_overlay::{Layer, Layers, Options, Purpose};

use crate::RasterOptions;
use crate::frame::Frame;
use crate::strips::{Polygons, Spread, Strips};
use crate::tabulation::{Table, Tabulation, Work, ZoneColumn};

/// What is known of the layers before they are read.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// For each layer that is a raster. All layers are in one CRS.
    pub rasters: [Option<Raster>; 2],
    /// Values of the rasters that count as nodata too.
    pub ignore: List<Nodata>,
    /// How features are taken. Without an ellipsoid here, that of a raster holds.
    pub options: Options,
    /// The length of the CRS's unit, unless it has an ellipsoid. Without it, that of a raster holds.
    pub metres_per_unit: Option<f64>,
    /// Whether the [`Table`] keeps the rows that have been given.
    pub keeps_rows: bool,
}

/// A tabulation that has not started. See the [crate's example](crate).
pub struct Inputs {
    layers: Layers,
    classes: [Option<Classes>; 2],
    settings: Settings,
    raster_options: RasterOptions,
    spread: Option<Spread>,
    has_zones: bool,
    is_alone: bool,
    resources: Resources,
}

fn zones_name(resources: &Resources) -> String {
    resources.option_names.get("zones").cloned().unwrap_or_else(|| "the zones".into())
}

impl Settings {
    fn check(&self, has_zones: bool, resources: &Resources) -> Result<()> {
        let Self { rasters, options, .. } = self;
        let [a, b] = [Layer::A, Layer::B].map(|layer| layer.name(resources));
        let refuse = |text: String| Err(Error::Invalid(text));
        match rasters.each_ref().map(Option::is_some) {
            is_raster if has_zones && is_raster != [true; 2] => {
                refuse(format!("{} is for two rasters; leave it out", resources.name("zones")))
            }
            [true, true] if options.grid_size.is_some() && !has_zones => {
                refuse(format!("{} is for polygons; leave it out", resources.name("grid_size")))
            }
            [true, _] if options.lines => refuse(format!("{a} cannot be both a raster and lines")),
            [false, true] if options.lines => refuse(format!(
                "{a} is lines, whose lengths are measured in polygons; turn the raster {b} into polygons"
            )),
            _ => quadrat_core::check_unit(self.metres_per_unit),
        }
    }
}

/// These take the features of each layer that is no raster.
impl AsMut<Layers> for Inputs {
    fn as_mut(&mut self) -> &mut Layers {
        &mut self.layers
    }
}

impl Inputs {
    /// Checks the settings.
    pub fn new(settings: Settings, resources: Resources) -> Result<Self> {
        Self::with(settings, false, resources)
    }

    /// For two rasters that are tabulated in each zone. The zones' features and classes are pushed as layer A, and
    /// messages call them what the host calls `zones`.
    pub fn by_zone(settings: Settings, resources: Resources) -> Result<Self> {
        Self::with(settings, true, resources)
    }

    /// For layer A alone. The [`Table`] then gives its [areas by class](Table::by_class).
    pub fn alone(settings: Settings, resources: Resources) -> Result<Self> {
        let extent = match &settings.rasters {
            [_, Some(_)] => return Err(Error::Invalid("a tabulation of one layer has no raster B".into())),
            [Some(_), None] if settings.options.grid_size.is_some() => {
                return Err(Error::Invalid(format!("{} is for polygons; leave it out", resources.name("grid_size"))));
            }
            [Some(raster), None] => Some(Frame::new(raster, &Layer::A.name(&resources))?.extent()),
            [None, None] => None,
        };
        let mut inputs = Self::new(Settings { keeps_rows: true, ..settings }, resources)?;
        // The projection's scale is checked where both extents meet.
        extent.map_or(Ok(()), |extent| inputs.layers.set_extent(Layer::B, extent))?;
        Ok(Self { is_alone: true, ..inputs })
    }

    /// Says how the rasters' values become classes, in place of the settings' `ignore`.
    pub fn with_raster_options(self, raster_options: RasterOptions) -> Result<Self> {
        raster_options.check(self.settings.rasters.each_ref().map(Option::is_some), &self.resources)?;
        Ok(Self { raster_options, ..self })
    }

    /// Gives the job a role in a tabulation on several machines.
    pub fn with_spread(self, spread: Option<Spread>) -> Result<Self> {
        if spread.is_some() && self.settings.rasters.iter().all(Option::is_none) {
            return Err(Error::Invalid("spread is for rasters; leave it out".into()));
        }
        Ok(Self { spread, ..self })
    }

    fn with(mut settings: Settings, has_zones: bool, resources: Resources) -> Result<Self> {
        settings.check(has_zones, &resources)?;
        resources.budget()?;
        let Settings { rasters, options, metres_per_unit, .. } = &mut settings;
        for raster in rasters.iter().flatten() {
            options.ellipsoid =
                options.ellipsoid.or(raster.geographic.then(|| raster.ellipsoid.unwrap_or(Ellipsoid::WGS84)));
            *metres_per_unit = metres_per_unit.or(raster.metres_per_unit);
        }
        for raster in rasters.iter_mut().flatten() {
            (raster.geographic, raster.ellipsoid) = (options.ellipsoid.is_some(), options.ellipsoid);
        }
        let memory = if rasters.iter().any(Option::is_some) {
            resources.memory - resources.memory / 2
        } else {
            resources.memory
        };
        let mut of_layers = Resources { memory, ..resources.clone() };
        // The zones are A among the layers of features, and the first raster stands for B.
        let mut layers_of_rasters = [Some(Layer::A), Some(Layer::B)];
        if has_zones {
            of_layers
                .option_names
                .extend([("a".into(), zones_name(&resources)), ("b".into(), Layer::A.name(&resources))]);
            layers_of_rasters = [Some(Layer::B), None];
        }
        let mut layers = Layers::new(options.clone(), of_layers)?;
        match &rasters {
            [Some(_), None] => layers.expect_only(Layer::B)?,
            [_, Some(_)] => layers.expect_only(Layer::A)?,
            [None, None] => {}
        }
        for (own, layer) in [Layer::A, Layer::B].into_iter().zip(layers_of_rasters) {
            if let Some((raster, layer)) = rasters[own as usize].as_ref().zip(layer) {
                layers.set_extent(layer, Frame::new(raster, &own.name(&resources))?.extent())?;
            }
        }
        let mut ignoring = RasterOptions::default();
        ignoring.shared.ignore = settings.ignore.clone();
        let raster_options = RasterOptions::default();
        Self {
            layers,
            classes: [None, None],
            settings,
            raster_options,
            spread: None,
            has_zones,
            is_alone: false,
            resources,
        }
        .with_raster_options(ignoring)
    }

    /// Whether there is only [one layer](Self::alone).
    pub fn is_alone(&self) -> bool {
        self.is_alone
    }

    /// Whether two rasters are tabulated [by zone](Self::by_zone).
    pub fn has_zones(&self) -> bool {
        self.has_zones
    }

    /// What to [align](Layers::align) the layers for, unless only shares of their areas are wanted.
    pub fn purpose(&self) -> Purpose {
        match [Layer::A, Layer::B].map(|layer| self.is_raster(layer)) {
            _ if self.has_zones => Purpose::Cells(Layer::A),
            [false, true] => Purpose::Cells(Layer::A),
            [true, _] => Purpose::Cells(Layer::B),
            [false, false] => Purpose::Table,
        }
    }

    /// Whether a layer's classes come from cells.
    pub fn is_raster(&self, layer: Layer) -> bool {
        self.settings.rasters[layer as usize].is_some()
    }

    /// Adds the classes of a layer's next features. In a layer that is given none, each feature is a class.
    pub fn push_classes(&mut self, layer: Layer, values: impl IntoIterator<Item = Value>) {
        let classes = self.classes[layer as usize].get_or_insert_default();
        values.into_iter().for_each(|class| classes.push(class));
    }

    /// Ends the input.
    pub fn start(self) -> Result<Tabulation> {
        let Self { layers, classes, settings, raster_options, spread, has_zones, is_alone, resources } = self;
        let Settings { rasters, options, metres_per_unit, keeps_rows, .. } = settings;
        let [(of_a, a_classes), (of_b, b_classes)] = classes.map(|classes| classes.map(Classes::sorted).unzip());
        let is_raster = rasters.each_ref().map(Option::is_some);
        let name = |layer: Layer| if has_zones { zones_name(&resources) } else { layer.name(&resources) };
        let extent = |raster: &Raster| Rect { x: 0, y: 0, width: raster.width, height: raster.height };
        let extents = rasters.each_ref().map(|raster| raster.as_ref().map(extent));
        let has_no_features =
            is_alone || (is_raster == [true; 2] && !has_zones) || spread.as_ref().is_some_and(Spread::is_of_a_chunk);
        let work = match is_raster {
            [false, false] if is_alone => Work::Features(layers.measure_classes(of_a)?),
            [false, false] => Work::Features(layers.tabulate([of_a, of_b])?),
            [_, has_second] => {
                let strips = if has_no_features {
                    Strips::of_rasters(rasters, raster_options, layers, &resources)?
                } else {
                    let (layer, classes) = if has_second { (Layer::A, of_a) } else { (Layer::B, of_b) };
                    let polygons = Polygons { layers, layer, classes, name: name(layer) };
                    Strips::of_polygons(polygons, rasters, raster_options, &resources)?
                };
                Work::Cells(Box::new(match spread {
                    Some(spread) => strips.spread(spread, extents)?,
                    None => strips,
                }))
            }
        };
        let [(mut a_classes, mut a_firsts), (b_classes, b_firsts)]: [(Option<Vec<_>>, _); 2] =
            [a_classes, b_classes].map(|sorted| sorted.map(|sorted| sorted.into_iter().unzip()).unzip());
        let named = [(Layer::A, &a_classes), (Layer::B, &b_classes)].into_iter();
        let warnings =
            named.filter_map(|(layer, classes)| lookalike_warning(classes.as_ref()?, &name(layer))).collect();
        let zones = has_zones.then(|| {
            a_firsts = None;
            ZoneColumn { classes: a_classes.take(), of_ranks: Vec::new() }
        });
        let table = Table {
            rows: Vec::new(),
            classes: [a_classes, b_classes],
            firsts: [a_firsts, b_firsts],
            features: [0; 2],
            is_raster,
            is_length: options.lines,
            metres_per_unit: options.ellipsoid.map_or(metres_per_unit, |_| Some(1.0)),
            bins: [None; 2],
            is_alone,
            is_interim: false,
            zones,
            resources,
        };
        Ok(Tabulation::new(work, table, keeps_rows, warnings))
    }
}
