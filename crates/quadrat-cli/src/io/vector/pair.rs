//! The two layers of an overlay, and the writing of their pieces.

use anyhow::Result;
use clap::Args;
use gdal::spatial_ref::SpatialRef;
use gdal::vector::{Feature, OGRwkbGeometryType};
use quadrat_overlay::Layer;
use quadrat_tools::LayerJob;
use serde_json::Value as Json;

use super::{Attributes, Body, Format, Input, Output, Validity, smaller_first};
use crate::common::{Common, LayerDestination};
use crate::io::jobs::{self, READING};
use crate::io::projections::Projections;
use crate::io::staging::Staging;

// How the two layers A and B are read.
#[derive(Args)]
#[group(id = "inputs")]
pub struct Arguments {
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

    /// Pushes what a job needs of both layers, shows each feature to `keep` with its id, and aligns them.
    pub fn push(
        &mut self,
        job: &mut LayerJob,
        mut keep: impl FnMut(Layer, &Feature<'_>, i64) -> Result<()>,
    ) -> Result<()> {
        let Self { a, b, projections } = self;
        let inputs = job.inputs()?;
        for (layer, done) in smaller_first([Some(a), Some(b)]).into_iter().zip([0.0, READING]) {
            let input = [&a, &b][layer as usize];
            let region = if done > 0.0 { input.region(inputs.as_mut(), layer, projections, false)? } else { None };
            let is_reprojected = layer == Layer::B && projections.has_source();
            input.push(inputs, (layer, region), is_reprojected, done, |_, feature, id| keep(layer, feature, id))?;
        }
        projections.lend(|systems, transformer| inputs.align(systems, transformer, true)).map(drop)
    }

    /// Runs a job and writes its pieces, with the attributes of A and B. It gives the job's report.
    ///
    /// If the pieces are only what is left of each feature of A, they have no fields of B, and keep their ids.
    pub fn write(
        &mut self,
        mut job: LayerJob,
        (kind, what): (OGRwkbGeometryType::Type, &str),
        is_rest_of_a: bool,
        destination: &LayerDestination,
        common: &Common,
    ) -> Result<Json> {
        let crs = self.crs().cloned();
        let Self { a, b, .. } = *self;
        let staging = Staging::of_layer(destination, [a.files(), b.files()].concat(), common.overwrite)?;
        let destination = &destination.file;
        let fields = [&a.fields[..], if is_rest_of_a { &[] } else { &b.fields }];
        let format = Format::of(&destination.output, what, "")?;
        let report = Output::write_pieces(format, &staging, destination, (kind, crs.as_ref()), fields, |write| {
            let mut attributes =
                [Attributes::new(&staging, "a", fields[0])?, Attributes::new(&staging, "b", fields[1])?];
            let mut ids = Vec::new();
            self.push(&mut job, |layer, feature, id| {
                ids.extend((layer == Layer::A && is_rest_of_a && a.has_own_ids).then_some(id));
                attributes[layer as usize].add(feature)
            })?;
            let [of_a, of_b] = &mut attributes;
            jobs::finish(&mut job, |batch| {
                batch.features().zip(batch.geometries()).try_for_each(|([in_a, in_b], wkb)| {
                    let id = in_a.and_then(|feature| ids.get(feature as usize).copied());
                    write([of_a.get(in_a)?, of_b.get(in_b)?], Body { id, wkb: Some(wkb) })
                })
            })
        })?;
        staging.commit().map(|()| report)
    }
}
