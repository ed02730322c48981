//! The two polygon layers of an overlay.

use std::path::Path;

use anyhow::Result;
use clap::Args;
use gdal::spatial_ref::{CoordTransform, SpatialRef};
use gdal::vector::Feature;
use quadrat_overlay::{Layer, Layers, Options, Report};

use super::Validity;
use super::input::{Input, Kind};
use super::results::READING;
use crate::common::Common;
use crate::staging::Staging;
use crate::{console, crs};

#[derive(Args)]
#[group(id = "inputs")]
pub struct Arguments {
    /// A polygon layer in any format that GDAL reads, or its .qdx index; the result has its CRS
    #[arg(value_name = "A")]
    a: String,
    /// The polygon layer to lay over it
    #[arg(value_name = "B")]
    b: String,
    /// The layer to read, if the file A has several
    #[arg(long, value_name = "NAME")]
    a_layer: Option<String>,
    /// The layer to read, if the file B has several
    #[arg(long, value_name = "NAME")]
    b_layer: Option<String>,
    #[command(flatten)]
    validity: Validity,
    /// Snap every vertex to a grid of this size, in the units of A's coordinates
    #[arg(long, value_name = "SIZE", allow_negative_numbers = true)]
    grid_size: Option<f64>,
}

/// The two open layers.
pub struct Pair<'a> {
    pub a: Input,
    pub b: Input,
    arguments: &'a Arguments,
    b_to_a: Option<CoordTransform>,
}

impl<'a> Pair<'a> {
    pub fn open(arguments: &'a Arguments) -> Result<Self> {
        let a = Input::open(&arguments.a, arguments.a_layer.as_deref(), "--a-layer", Kind::Polygons)?;
        let b = Input::open(&arguments.b, arguments.b_layer.as_deref(), "--b-layer", Kind::Polygons)?;
        let b_to_a = crs::transform((&b.name, b.crs.as_ref()), (&a.name, a.crs.as_ref()))?;
        Ok(Self { a, b, arguments, b_to_a })
    }

    pub fn crs(&self) -> Option<&SpatialRef> {
        self.a.crs.as_ref().or(self.b.crs.as_ref())
    }

    /// The engine, ready for these layers' features.
    pub fn layers(&self, min_area: Option<f64>, common: &Common) -> Result<Layers> {
        let ellipsoid = crs::ellipsoid(self.crs())?;
        let &Arguments { validity: Validity { invalid }, grid_size, .. } = self.arguments;
        Ok(Layers::new(Options { invalid, grid_size, min_area, ellipsoid }, common.host())?)
    }

    pub fn stage(&self, output: &str, common: &Common) -> Result<Staging> {
        Staging::begin(Path::new(output), [self.a.files(), self.b.files()].concat(), common.overwrite)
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

    pub fn conclude(&self, common: &Common, path: &str, report: &Report, things: &str) -> Result<()> {
        report.warnings.iter().for_each(|text| console::show_warning(text));
        let unit = match self.crs() {
            Some(crs) if crs.is_geographic() => "square metre on the ellipsoid".into(),
            crs => format!("square {}", crs.and_then(SpatialRef::linear_units_name).unwrap_or("map unit".into())),
        };
        let dropped =
            if report.dropped_area > 0.0 { format!(", {} dropped", report.dropped_area) } else { String::new() };
        let summary = format!("{} {things}, area {}{dropped} ({unit})", report.count, report.area);
        let mut json = report.document();
        json["area_unit"] = unit.into();
        console::conclude(common, path, json, &summary)
    }
}
