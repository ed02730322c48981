//! `overlay`: the pieces of polygons or lines under polygons.

use quadrat_core::{Ellipsoid, Resources, Result};
use quadrat_overlay::{Invalid, Layer, Layers, Operation, Options, Purpose};
use serde::Deserialize;

use crate::layer_job::Batches;
use crate::{Batch, LayerInputs, LayerTool, LayerWork};

/// Overlays A with the polygons of B. Each result has `a`, `b`, `area` and `wkb`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Overlay {
    /// Which pieces to keep.
    pub operation: Operation,
    /// Whether A is lines.
    #[serde(default)]
    pub lines: bool,
    /// What to do with invalid polygons.
    #[serde(default)]
    pub invalid: Invalid,
    /// The size of a grid to which every vertex is snapped.
    pub grid_size: Option<f64>,
    /// The area below which a polygon is dropped.
    pub min_area: Option<f64>,
    /// The area below which a polygon joins a neighbour.
    pub sliver_area: Option<f64>,
    /// The extent of the whole, if the layers are parts of it.
    pub extent: Option<[f64; 4]>,
    /// Present when coordinates are longitude and latitude.
    pub ellipsoid: Option<Ellipsoid>,
    /// Gives a feature without geometry as a result with no WKB, if the operation keeps the rest of its layer.
    #[serde(default)]
    pub keep_null_geometry: bool,
}

impl LayerTool for Overlay {
    fn open(self, resources: Resources) -> Result<Box<dyn LayerInputs>> {
        let Self { operation, lines, invalid, grid_size, min_area, sliver_area, extent, ellipsoid, keep_null_geometry } =
            self;
        let options = Options { lines, invalid, grid_size, min_area, extent, ellipsoid };
        operation.check(&options, &resources)?;
        let mut layers = Layers::new(options, resources)?;
        sliver_area.map_or(Ok(()), |area| layers.set_sliver_area(area))?;
        if keep_null_geometry {
            layers.keep_empty_features(operation)?;
        }
        Ok(Box::new(Inputs { layers, operation }))
    }
}

struct Inputs {
    layers: Layers,
    operation: Operation,
}

impl LayerInputs for Inputs {
    fn layers(&mut self) -> &mut Layers {
        &mut self.layers
    }

    fn purpose(&self) -> Result<Purpose> {
        Ok(Purpose::Overlay(self.operation))
    }

    fn can_leave_out(&self, layer: Layer, _shares_classes: bool) -> bool {
        match self.operation {
            Operation::Intersection | Operation::Clip => true,
            Operation::Identity | Operation::Difference => layer == Layer::B,
            Operation::Union | Operation::Symdiff => false,
        }
    }

    fn start(self: Box<Self>) -> Result<Box<dyn LayerWork>> {
        Ok(Batches::of(self.layers.overlay(self.operation)?, Batch::push_piece))
    }
}
