//! `dissolve`: the union of each group of polygons, with its count and sums.

use std::collections::BTreeMap;

use quadrat_core::{Ellipsoid, Error, Resources, Result, Value};
use quadrat_overlay::{Invalid, Layer, Layers, Merged, Options, Purpose};
use quadrat_zonal::{Field, Kind};
use serde::Deserialize;

use crate::layer_job::{Batches, only_layer};
use crate::{Batch, LayerInputs, LayerTool, LayerWork, Role};

/// Unites the features of A that have the same values. Each result has its first feature in `a`, `area`, `wkb`, and a
/// record of its sums and `count`.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Dissolve {
    /// The names of the fields that make the groups. Their values are pushed first.
    pub by: Vec<String>,
    /// The names of the fields to add up.
    pub sum: Vec<String>,
    /// Gives each polygon of a group as a result of its own.
    pub single_parts: bool,
    /// What to do with invalid polygons.
    pub invalid: Invalid,
    /// The size of a grid to which every vertex is snapped.
    pub grid_size: Option<f64>,
    /// The area below which a polygon joins a neighbour.
    pub sliver_area: Option<f64>,
    /// The extent of the whole, if the layer is a part of it.
    pub extent: Option<[f64; 4]>,
    /// Present when coordinates are longitude and latitude.
    pub ellipsoid: Option<Ellipsoid>,
}

impl LayerTool for Dissolve {
    fn open(self, resources: Resources) -> Result<Box<dyn LayerInputs>> {
        let Self { by, sum, single_parts, invalid, grid_size, sliver_area, extent, ellipsoid } = self;
        let mut layers =
            Layers::new(Options { invalid, grid_size, extent, ellipsoid, ..Options::default() }, resources)?;
        layers.expect_only(Layer::A)?;
        sliver_area.map_or(Ok(()), |area| layers.set_sliver_area(area))?;
        let addends = sum.into_iter().map(Addends::new).collect();
        Ok(Box::new(Inputs { layers, single_parts, key_fields: by.len(), groups: Groups::default(), addends }))
    }
}

/// Collects the group of each feature.
#[derive(Default)]
struct Groups {
    /// The number of each group, in the order met. Beside each value is whether it is text, which tells empty text
    /// from null.
    numbers: BTreeMap<Vec<(Value, bool)>, u32>,
    of_features: Vec<u32>,
}

impl Groups {
    fn push(&mut self, values: Vec<Value>) {
        let key = values.into_iter().map(|value| (matches!(value, Value::Text(_)), value));
        let next = self.numbers.len() as u32;
        self.of_features
            .push(*self.numbers.entry(key.map(|(is_text, value)| (value, is_text)).collect()).or_insert(next));
    }

    /// Each feature's group as its place in the order of their values.
    fn ranks(self) -> Vec<u32> {
        let mut ranks = vec![0; self.numbers.len()];
        self.numbers.into_values().zip(0..).for_each(|(number, rank)| ranks[number as usize] = rank);
        self.of_features.into_iter().map(|number| ranks[number as usize]).collect()
    }
}

/// The values of one field that is added up.
struct Addends {
    name: String,
    /// With NaN for null.
    reals: Vec<f64>,
    /// The same with 0 for null, while all are whole and no sum of them can overflow.
    integers: Option<Vec<i64>>,
    /// The sums of the negative ones, and of the positive.
    extremes: [i64; 2],
}

impl Addends {
    fn new(name: String) -> Self {
        Self { name, reals: Vec::new(), integers: Some(Vec::new()), extremes: [0; 2] }
    }

    fn push(&mut self, value: Value) -> Result<()> {
        let name = &self.name;
        let refuse =
            |cause| Error::Invalid(format!("{cause}; correct it in the field '{name}', or choose a numeric field"));
        let real = value.number().map_err(refuse)?;
        self.reals.push(real);
        let whole = match value {
            Value::Integer(whole) => Some(whole),
            Value::Real(_) => None,
            Value::Null | Value::Text(_) => real.is_nan().then_some(0),
        };
        let extreme = &mut self.extremes[usize::from(real > 0.0)];
        match (whole.and_then(|whole| Some((whole, extreme.checked_add(whole)?))), &mut self.integers) {
            (Some((whole, sum)), Some(integers)) => {
                *extreme = sum;
                integers.push(whole);
            }
            _ => self.integers = None,
        }
        Ok(())
    }

    /// Null if none of the features has a value.
    fn sum(&self, Merged { features, shares, .. }: &Merged) -> Value {
        let terms = features
            .iter()
            .map(|&feature| self.reals[feature as usize])
            .zip(shares.iter().chain(std::iter::repeat(&1.0)));
        let terms = terms.filter(|(value, _)| !value.is_nan()).map(|(value, share)| value * share);
        match (terms.reduce(|sum, term| sum + term), &self.integers) {
            (None, _) => Value::Null,
            (Some(_), Some(integers)) => {
                Value::Integer(features.iter().map(|&feature| integers[feature as usize]).sum())
            }
            (Some(sum), None) => Value::Real(sum),
        }
    }
}

struct Inputs {
    layers: Layers,
    single_parts: bool,
    key_fields: usize,
    groups: Groups,
    addends: Vec<Addends>,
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

    fn push_values(&mut self, mut values: Vec<Value>) -> Result<()> {
        if values.len() != self.key_fields + self.addends.len() {
            return Err(Error::Invalid("each feature needs a value, or null, for each field of by and of sum".into()));
        }
        self.addends
            .iter_mut()
            .zip(values.drain(self.key_fields..))
            .try_for_each(|(field, value)| field.push(value))?;
        self.groups.push(values);
        Ok(())
    }

    fn start(self: Box<Self>) -> Result<Box<dyn LayerWork>> {
        let Self { layers, single_parts, key_fields, groups, mut addends } = *self;
        // A feature that lies in several parts gives each a share.
        addends.iter_mut().filter(|_| single_parts).for_each(|field| field.integers = None);
        let field = |own: &Addends| Field {
            name: own.name.clone(),
            kind: if own.integers.is_some() { Kind::Integer } else { Kind::Real },
        };
        let fields = addends.iter().map(field).chain([("count", Kind::Count).into()]).collect();
        let classes = (key_fields + addends.len() > 0).then(|| groups.ranks());
        let add = move |batch: &mut Batch, union: Merged| {
            let count = Value::Integer(union.features.len() as i64);
            batch.records.push(addends.iter().map(|field| field.sum(&union)).chain([count]).collect());
            batch.push_polygons(union.features[0], &union);
        };
        Ok(Batches::with_fields(layers.unite_classes(classes, single_parts)?, fields, add))
    }
}
