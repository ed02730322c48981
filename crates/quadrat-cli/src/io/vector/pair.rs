//! The two layers of an overlay, and the writing of their pieces.

use anyhow::Result;
use clap::Args;
use gdal::spatial_ref::SpatialRef;
use gdal::vector::OGRwkbGeometryType;
use quadrat_overlay::Layer;
use quadrat_tools::LayerJob;
use serde_json::Value as Json;

use super::{Attributes, Format, Input, Kind, Output, Validity};
use crate::common::{Common, Destination};
use crate::io::jobs::{self, READING};
use crate::io::projections::Projections;
use crate::io::staging::Staging;

#[derive(Args)]
#[group(id = "inputs")]
pub struct Arguments {
    /// A polygon or line layer in any format that GDAL reads, or its .qdx index; the result has its CRS
    #[arg(value_name = "A")]
    pub a: String,
    /// The polygon layer to lay over A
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
            Input::open(&self.a, self.a_layer.as_deref(), "--a-layer", Kind::PolygonsOrLines)?,
            Input::open(&self.b, self.b_layer.as_deref(), "--b-layer", Kind::Polygons)?,
        ])
    }
}

/// Two open layers.
pub struct Pair<'a> {
    a: &'a Input,
    b: &'a Input,
    projections: Projections,
}

impl<'a> Pair<'a> {
    pub fn new(a: &'a Input, b: &'a Input) -> Result<Self> {
        Ok(Self { a, b, projections: Projections::between((&b.name, b.crs.as_ref()), (&a.name, a.crs.as_ref()))? })
    }

    pub fn crs(&self) -> Option<&SpatialRef> {
        self.projections.target.as_ref()
    }

    /// Runs a job and writes its pieces, with the attributes of A, and perhaps those of B. It gives the job's report.
    pub fn write(
        &mut self,
        mut job: LayerJob,
        (kind, what): (OGRwkbGeometryType::Type, &str),
        has_b_fields: bool,
        destination: &Destination,
        common: &Common,
    ) -> Result<Json> {
        let crs = self.crs().cloned();
        let Self { a, b, projections } = self;
        let staging = Staging::begin(&destination.output, [a.files(), b.files()].concat(), common.overwrite)?;
        let fields = [&a.fields[..], if has_b_fields { &b.fields } else { &[] }];
        let format = Format::of(&destination.output, what, "")?;
        let report = Output::create(format, &staging, destination, (kind, crs.as_ref()), fields)?.write(|write| {
            let mut of_a = Attributes::new(&staging.scratch("a"), fields[0])?;
            let mut of_b = Attributes::new(&staging.scratch("b"), fields[1])?;
            let inputs = job.inputs()?;
            a.push(inputs, Layer::A, false, 0.0, |_, feature, _| of_a.add(feature))?;
            b.push(inputs, Layer::B, projections.has_source(), READING, |_, feature, _| of_b.add(feature))?;
            projections.lend(|systems, transformer| inputs.align(systems, transformer, true))?;
            jobs::finish(&mut job, |batch| {
                let mut pieces = batch.features().zip(batch.geometries());
                pieces.try_for_each(|([in_a, in_b], wkb)| write([of_a.get(in_a)?, of_b.get(in_b)?], Some(wkb)))
            })
        })?;
        staging.commit().map(|()| report)
    }
}
