//! `locate`: the polygon that each point is in.

use quadrat_core::{Ellipsoid, Resources, Result};
use quadrat_overlay::{Invalid, Layer, Layers, Options, Points, Purpose, Region, Unread};
use serde::Deserialize;

use crate::layer_job::Batches;
use crate::{Batch, LayerInputs, LayerTool, LayerWork, NO_FEATURE};

/// Locates the points of A in the polygons of B. Each point is a result, in order, with its polygon in `b`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Locate {
    /// What to do with invalid polygons.
    #[serde(default)]
    pub invalid: Invalid,
    /// Present when coordinates are longitude and latitude.
    pub ellipsoid: Option<Ellipsoid>,
}

impl LayerTool for Locate {
    fn open(self, resources: Resources) -> Result<Box<dyn LayerInputs>> {
        let points = Points::new(&resources)?;
        let options = Options { invalid: self.invalid, ellipsoid: self.ellipsoid, ..Options::default() };
        Ok(Box::new(Inputs { points, polygons: Layers::new(options, resources)? }))
    }
}

struct Inputs {
    points: Points,
    polygons: Layers,
}

impl LayerInputs for Inputs {
    fn layers(&mut self) -> &mut Layers {
        &mut self.polygons
    }

    fn purpose(&self) -> Result<Purpose> {
        Ok(Purpose::Locate)
    }

    fn start(self: Box<Self>) -> Result<Box<dyn LayerWork>> {
        let mut numbers = 0..;
        let add = move |batch: &mut Batch, polygon: Option<u32>| {
            batch.a.extend(numbers.next());
            batch.b.push(polygon.map_or(NO_FEATURE, i64::from));
        };
        Ok(Batches::of(self.polygons.locate(self.points)?, add))
    }

    fn push(&mut self, layer: Layer, id: i64, wkb: Option<&[u8]>) -> Result<()> {
        match layer {
            Layer::A => self.points.push(id, wkb),
            Layer::B => self.polygons.push(layer, id, wkb),
        }
    }

    fn region(&mut self, unread: Unread<'_>, _shares_classes: bool) -> Result<Option<Region>> {
        if unread.layer == Layer::B { self.polygons.region(unread, Some(&mut self.points)) } else { Ok(None) }
    }

    fn takes_index(&self, layer: Layer) -> bool {
        layer == Layer::B
    }

    fn points(&mut self) -> Result<&mut Points> {
        Ok(&mut self.points)
    }
}
