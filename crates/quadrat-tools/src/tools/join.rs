//! `join`: for each feature of one layer, the polygon of another that covers most of it.

use quadrat_core::{Ellipsoid, Resources, Result, Value};
use quadrat_overlay::{Invalid, Layer, Layers, Options, Overlap, Purpose};
use quadrat_zonal::Kind;
use serde::Deserialize;

use crate::layer_job::Batches;
use crate::{Batch, LayerInputs, LayerTool, LayerWork};

/// Joins by largest overlap. Each feature of A is a result, in order, with `b`, `area`, `percent`, and a record of its
/// `overlap_share`.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Join {
    /// Whether A is lines.
    pub lines: bool,
    /// What to do with invalid polygons.
    pub invalid: Invalid,
    /// The extent of the whole, if the layers are parts of it.
    pub extent: Option<[f64; 4]>,
    /// Present when coordinates are longitude and latitude.
    pub ellipsoid: Option<Ellipsoid>,
}

impl LayerTool for Join {
    fn open(self, resources: Resources) -> Result<Box<dyn LayerInputs>> {
        let Self { lines, invalid, extent, ellipsoid } = self;
        let mut layers = Layers::new(Options { lines, invalid, extent, ellipsoid, ..Options::default() }, resources)?;
        layers.set_copied(Layer::A)?;
        Ok(Box::new(Inputs(layers)))
    }
}

struct Inputs(Layers);

impl LayerInputs for Inputs {
    fn layers(&mut self) -> &mut Layers {
        &mut self.0
    }

    fn purpose(&self) -> Result<Purpose> {
        Ok(Purpose::Shares)
    }

    fn can_leave_out(&self, layer: Layer, _shares_classes: bool) -> bool {
        layer == Layer::B
    }

    fn start(self: Box<Self>) -> Result<Box<dyn LayerWork>> {
        let mut features = 0..;
        let add = move |batch: &mut Batch, Overlap { b, area, percent, .. }| {
            batch.push_features(features.next(), b);
            batch.area.push(area);
            batch.percent.push(percent);
            batch.records.push(vec![Value::Real(percent / 100.0)]);
        };
        Ok(Batches::with_fields(self.0.largest_overlaps()?, vec![("overlap_share", Kind::Real).into()], add))
    }
}
