//! `flatten`: the features of one layer, cut into pieces that do not overlap.

use quadrat_core::{Classes, Ellipsoid, Error, Resources, Result, Value};
use quadrat_overlay::{Invalid, Layer, Layers, Merged, Operation, Options, Purpose};
use quadrat_zonal::{Field, Kind};
use serde::Deserialize;

use crate::layer_job::{Batches, only_layer};
use crate::{Batch, LayerInputs, LayerTool, LayerWork, Role, misuse};

/// Cuts the features of A against each other. Each result has the first feature that covers it in `a`, `area`, `wkb`,
/// and a record of its `count`.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Flatten {
    /// Whether the features have classes. A record then has their `richness` too.
    pub classes: bool,
    /// Whether the features' classes are priorities instead. Each result is then what the feature `a` keeps, and has no
    /// record.
    pub priority: bool,
    /// Gives each piece once for each feature that covers it, with that feature in `a` and no record. A feature
    /// without geometry is then a result with no WKB.
    pub each_feature: bool,
    /// What to do with invalid polygons.
    pub invalid: Invalid,
    /// The size of a grid to which every vertex is snapped.
    pub grid_size: Option<f64>,
    /// The area below which a polygon is dropped.
    pub min_area: Option<f64>,
    /// The area below which a polygon joins a neighbour.
    pub sliver_area: Option<f64>,
    /// Present when coordinates are longitude and latitude.
    pub ellipsoid: Option<Ellipsoid>,
}

/// What is made of the pieces.
#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Count,
    Richness,
    Priority,
    EachFeature,
}

impl Flatten {
    fn mode(&self, resources: &Resources) -> Result<Mode> {
        match (self.classes, self.priority, self.each_feature) {
            (false, false, false) => Ok(Mode::Count),
            (true, false, false) => Ok(Mode::Richness),
            (false, true, false) => Ok(Mode::Priority),
            (false, false, true) => Ok(Mode::EachFeature),
            (_, _, true) => {
                Err(Error::Invalid("each_feature takes no classes and no priority; leave those out".into()))
            }
            (true, true, false) => {
                let [classes, priority] = ["class_field", "priority"].map(|option| resources.name(option));
                Err(Error::Invalid(format!(
                    "with {priority} each piece is of one feature, so it has no richness; leave out {classes} or {priority}"
                )))
            }
        }
    }
}

impl LayerTool for Flatten {
    fn open(self, resources: Resources) -> Result<Box<dyn LayerInputs>> {
        let mode = self.mode(&resources)?;
        let Self { invalid, grid_size, min_area, sliver_area, ellipsoid, .. } = self;
        let mut layers =
            Layers::new(Options { invalid, grid_size, min_area, ellipsoid, ..Options::default() }, resources)?;
        layers.expect_only(Layer::A)?;
        if mode == Mode::EachFeature {
            layers.keep_empty_features(Operation::Union)?;
        }
        sliver_area.map_or(Ok(()), |area| layers.set_sliver_area(area))?;
        Ok(Box::new(Inputs { layers, mode, classes: Classes::default() }))
    }
}

struct Inputs {
    layers: Layers,
    mode: Mode,
    classes: Classes,
}

impl LayerInputs for Inputs {
    fn layers(&mut self) -> &mut Layers {
        &mut self.layers
    }

    fn purpose(&self) -> Result<Purpose> {
        Ok(Purpose::Table)
    }

    fn layer(&self, role: Role) -> Result<Layer> {
        only_layer(role)
    }

    fn push_classes(&mut self, _layer: Layer, classes: Vec<Value>) -> Result<()> {
        if !matches!(self.mode, Mode::Richness | Mode::Priority) {
            return misuse("flatten takes classes only with the option classes or priority");
        }
        classes.into_iter().for_each(|class| self.classes.push(class));
        Ok(())
    }

    fn start(self: Box<Self>) -> Result<Box<dyn LayerWork>> {
        let Self { mut layers, mode, classes } = *self;
        let (of_features, sorted) = classes.sorted();
        let values: Vec<_> = sorted.into_iter().map(|(value, _)| value).collect();
        let for_each_feature = |batch: &mut Batch, piece: Merged| {
            piece.features.iter().for_each(|&feature| batch.push_polygons(feature, &piece));
        };
        match mode {
            Mode::EachFeature => Ok(Batches::with_fields(layers.flatten()?, Vec::new(), for_each_feature)),
            Mode::Priority => {
                let ranks = ranks_of_priorities(&values);
                let run = layers.flatten_by_rank(of_features.into_iter().map(|own| ranks[own as usize]).collect())?;
                Ok(Batches::with_fields(run, Vec::new(), for_each_feature))
            }
            Mode::Richness if layers.feature_count(Layer::A)? != of_features.len() as u64 => {
                Err(Error::Invalid("each feature needs one class".into()))
            }
            Mode::Count | Mode::Richness => {
                let names = if mode == Mode::Count { &["count"][..] } else { &["count", "richness"] };
                let fields = names.iter().map(|&name| Field::from((name, Kind::Count))).collect();
                let add = move |batch: &mut Batch, piece: Merged| {
                    let richness = (mode == Mode::Richness).then(|| richness(&piece.features, &of_features, &values));
                    let counts = [piece.features.len()].into_iter().chain(richness);
                    batch.records.push(counts.map(|count| Value::Integer(count as i64)).collect());
                    batch.push_polygons(piece.features[0], &piece);
                };
                Ok(Batches::with_fields(layers.flatten()?, fields, add))
            }
        }
    }
}

/// The distinct classes of some features. `classes` has each feature's place among the `values`. Null is no class.
fn richness(features: &[u32], classes: &[u32], values: &[Value]) -> usize {
    let mut met: Vec<_> = features.iter().map(|&feature| classes[feature as usize]).collect();
    met.sort_unstable();
    met.dedup();
    met.into_iter().filter(|&class| values[class as usize] != Value::Null).count()
}

/// The rank of each of some sorted values as a priority. Null comes last, and text that is all numbers goes by those.
fn ranks_of_priorities(values: &[Value]) -> Vec<u32> {
    let are_numbers = values.iter().all(|value| value.number().is_ok());
    let mut priorities = Classes::default();
    for value in values {
        match value {
            Value::Text(_) if are_numbers => priorities.push(value.number().map_or(Value::Null, Value::Real)),
            _ => priorities.push(value.clone()),
        }
    }
    let (ranks, sorted) = priorities.sorted();
    let last = sorted.len() as u32;
    ranks.into_iter().map(|rank| if sorted[rank as usize].0 == Value::Null { last } else { rank }).collect()
}
