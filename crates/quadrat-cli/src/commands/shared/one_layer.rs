//! The tools that make new polygons of one layer.

use anyhow::Result;
use clap::Args;
use gdal::vector::Feature;
use gdal::vector::OGRwkbGeometryType::wkbMultiPolygon;
use quadrat_core::{Ellipsoid, Job};
use quadrat_overlay::Layer;
use quadrat_tools::{LayerInputs, LayerJob, LayerTool};

use crate::common::{Common, LayerDestination};
use crate::io::projections::Projections;
use crate::io::staging::Staging;
use crate::io::vector::{Attributes, Body, Field, Format, Input, Kind, Output, Record, Slivers, Validity};
use crate::io::{crs, jobs};

#[derive(Args)]
#[group(id = "one_layer")]
pub struct Arguments {
    /// A polygon layer in any format that GDAL reads, or its .qdx index
    #[arg(value_name = "IN")]
    input: String,
    /// The layer to read, if the file IN has several
    #[arg(long, value_name = "NAME", display_order = 50)]
    layer: Option<String>,
    #[command(flatten)]
    pub validity: Validity,
    /// Snap every vertex to a grid of this size, in the units of the coordinates
    #[arg(long, value_name = "SIZE", allow_negative_numbers = true, display_order = 50)]
    pub grid_size: Option<f64>,
    #[command(flatten)]
    pub slivers: Slivers,
    #[command(flatten)]
    destination: LayerDestination,
}

/// What each result takes from its feature of the layer.
pub enum Kept<'a> {
    Fields(&'a [Field]),
    /// All its fields, and its id. No feature has two results.
    Everything,
}

/// An open layer, and where its results go.
pub struct OneLayer<'a> {
    pub input: Input,
    pub ellipsoid: Option<Ellipsoid>,
    destination: &'a LayerDestination,
}

impl<'a> OneLayer<'a> {
    pub fn open(arguments: &'a Arguments) -> Result<Self> {
        let input = Input::open(&arguments.input, arguments.layer.as_deref(), "--layer", Kind::Polygons)?;
        Ok(Self { ellipsoid: crs::ellipsoid(input.crs.as_ref())?, input, destination: &arguments.destination })
    }

    /// Runs a tool, and writes each result with its record after what is `kept`. `push_values` sees each feature with
    /// its id.
    pub fn run(
        &self,
        tool: impl LayerTool,
        kept: Kept<'_>,
        common: &Common,
        mut push_values: impl FnMut(&mut dyn LayerInputs, &Feature<'_>, i64) -> Result<()>,
    ) -> Result<()> {
        let Self { input, destination, .. } = self;
        let (kept, keeps_ids) = match kept {
            Kept::Fields(fields) => (fields, false),
            Kept::Everything => (&input.fields[..], input.has_own_ids),
        };
        let mut job = LayerJob::new(tool, common.resources_for(&[&input.name]))?;
        let staging = Staging::of_layer(destination, input.files(), common.overwrite)?;
        let format = Format::of(&destination.file.output, "polygons", "")?;

        let mut attributes = Attributes::new(&staging, "attributes", kept)?;
        let mut ids = Vec::new();
        let inputs = job.inputs()?;
        input.push(inputs, (Layer::A, None), false, 0.0, |inputs, feature, id| {
            ids.extend(keeps_ids.then_some(id));
            attributes.add(feature)?;
            push_values(inputs.as_mut(), feature, id)
        })?;
        Projections::of(input.crs.as_ref()).lend(|systems, transformer| inputs.align(systems, transformer, true))?;

        // The type of a sum depends on its values, so the job must have begun.
        let mut next = jobs::next(&mut job)?;
        let added: Vec<_> = job.work()?.fields()?.iter().map(Field::from).collect();
        let geometry = (wkbMultiPolygon, input.crs.as_ref());
        Output::write_pieces(format, &staging, &destination.file, geometry, [kept, &added], |write| {
            let mut record = Record::default();
            while let Some(batch) = next.take() {
                for (number, ([feature, _], wkb)) in batch.features().zip(batch.geometries()).enumerate() {
                    record.0.clear();
                    batch.records.get(number).into_iter().flatten().for_each(|value| record.push_value(value));
                    let id = feature.and_then(|feature| ids.get(feature as usize).copied());
                    write([attributes.get(feature)?, &record], Body { id, wkb: Some(wkb) })?;
                }
                next = jobs::next(&mut job)?;
            }
            Ok(())
        })?;
        drop(attributes);
        staging.commit()?;
        super::pieces::conclude(common, &destination.file.output, job.report()?, input.crs.as_ref(), "area")
    }
}
