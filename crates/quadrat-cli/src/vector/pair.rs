//! The two polygon layers of an overlay.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use gdal::spatial_ref::{CoordTransform, SpatialRef};
use gdal::vector::Feature;
use quadrat_overlay::{Layer, Layers, Options};

use super::Validity;
use super::input::{Input, Kind};
use super::results::READING;
use crate::common::Common;
use crate::crs;

#[derive(Args)]
#[group(id = "inputs")]
pub struct Arguments {
    /// A polygon layer in any format that GDAL reads, or its .qdx index; the result has its CRS
    #[arg(value_name = "A")]
    pub a: String,
    /// The polygon layer to lay over it
    #[arg(value_name = "B")]
    pub b: String,
    /// The layer to read, if the file A has several
    #[arg(long, value_name = "NAME")]
    pub a_layer: Option<String>,
    /// The layer to read, if the file B has several
    #[arg(long, value_name = "NAME")]
    pub b_layer: Option<String>,
    #[command(flatten)]
    pub validity: Validity,
    /// Snap every vertex to a grid of this size, in the units of A's coordinates
    #[arg(long, value_name = "SIZE", allow_negative_numbers = true)]
    pub grid_size: Option<f64>,
}

impl Arguments {
    pub fn open(&self) -> Result<[Input; 2]> {
        Ok([
            Input::open(&self.a, self.a_layer.as_deref(), "--a-layer", Kind::Polygons)?,
            Input::open(&self.b, self.b_layer.as_deref(), "--b-layer", Kind::Polygons)?,
        ])
    }
}

/// Two open layers.
pub struct Pair<'a> {
    a: &'a Input,
    b: &'a Input,
    b_to_a: Option<CoordTransform>,
}

impl<'a> Pair<'a> {
    pub fn new(a: &'a Input, b: &'a Input) -> Result<Self> {
        Ok(Self { a, b, b_to_a: crs::transform((&b.name, b.crs.as_ref()), (&a.name, a.crs.as_ref()))? })
    }

    pub fn crs(&self) -> Option<&SpatialRef> {
        self.a.crs.as_ref().or(self.b.crs.as_ref())
    }

    /// The engine, ready for these layers' features.
    pub fn layers(&self, options: Options, common: &Common) -> Result<Layers> {
        Ok(Layers::new(Options { ellipsoid: crs::ellipsoid(self.crs())?, ..options }, common.host())?)
    }

    pub fn files(&self) -> Vec<PathBuf> {
        [self.a.files(), self.b.files()].concat()
    }

    /// Pushes every feature to the engine, and shows it to `keep` with its id.
    pub fn read(
        &self,
        layers: &mut Layers,
        mut keep: impl FnMut(Layer, &Feature<'_>, i64) -> Result<()>,
    ) -> Result<()> {
        self.a.push(layers, Layer::A, None, 0.0, |feature, id| keep(Layer::A, feature, id))?;
        self.b.push(layers, Layer::B, self.b_to_a.as_ref(), READING, |feature, id| keep(Layer::B, feature, id))
    }
}
