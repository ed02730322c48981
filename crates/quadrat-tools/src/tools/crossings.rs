//! `crossings`: the points where the lines of two layers cross or touch.

use quadrat_core::{Ellipsoid, Resources, Result};
use quadrat_overlay::{Layer, Layers, Purpose};
use serde::Deserialize;

use crate::layer_job::Batches;
use crate::{Batch, LayerInputs, LayerTool, LayerWork};

/// Finds the crossings of A and B. Each result has `a`, `b` and a point in `wkb`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Crossings {
    /// Present when coordinates are longitude and latitude.
    pub ellipsoid: Option<Ellipsoid>,
}

impl LayerTool for Crossings {
    fn open(self, resources: Resources) -> Result<Box<dyn LayerInputs>> {
        Ok(Box::new(Inputs(Layers::of_lines_on(self.ellipsoid, resources)?)))
    }
}

struct Inputs(Layers);

impl LayerInputs for Inputs {
    fn layers(&mut self) -> &mut Layers {
        &mut self.0
    }

    fn purpose(&self) -> Result<Purpose> {
        Ok(Purpose::Crossings)
    }

    fn can_leave_out(&self, _layer: Layer, _shares_classes: bool) -> bool {
        true
    }

    fn start(self: Box<Self>) -> Result<Box<dyn LayerWork>> {
        Ok(Batches::of(self.0.crossings()?, Batch::push_piece))
    }
}
