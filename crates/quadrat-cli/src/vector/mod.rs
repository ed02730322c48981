//! Vector files on either side of an overlay.

mod attributes;
mod classes;
mod input;
mod ogr;
mod output;

use std::path::Path;

use anyhow::{Result, anyhow};
use clap::Args;
use gdal::spatial_ref::{CoordTransform, SpatialRef};
use gdal::vector::Feature;
use quadrat_overlay::{Ellipsoid, Invalid, Layer, Layers, Options, Report, Run, Step};

pub use attributes::Attributes;
pub use classes::Classes;
pub use output::Output;

use crate::common::{Common, choice};
use crate::gdal_errors::leniently;
use crate::staging::Staging;
use crate::{console, files};
use input::Input;

/// The part of the progress bar that reading each layer takes.
const READING: f64 = 0.1;

#[derive(Args)]
#[group(id = "inputs")]
pub struct Arguments {
    /// A polygon layer in any format that GDAL reads; the result has its CRS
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
    /// What to do with features that are not valid polygons
    #[arg(long, default_value = "repair", value_parser = choice::<Invalid, _>(["repair", "skip", "fail"]))]
    invalid: Invalid,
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
        let a = Input::open(&arguments.a, arguments.a_layer.as_deref(), "--a-layer")?;
        let b = Input::open(&arguments.b, arguments.b_layer.as_deref(), "--b-layer")?;
        let b_to_a = match (&a.crs, &b.crs) {
            (Some(to), Some(from)) if to != from => {
                Some(leniently(|| CoordTransform::new(from, to)).map_err(|cause| {
                    anyhow!(
                        "cannot reproject '{}' to the CRS of '{}' ({cause}); give both the same CRS",
                        b.name,
                        a.name
                    )
                })?)
            }
            (Some(_), None) | (None, Some(_)) => {
                let (without, with) = if a.crs.is_none() { (&a.name, &b.name) } else { (&b.name, &a.name) };
                console::warn(&format!("'{without}' has no CRS, and is taken to have that of '{with}'"));
                None
            }
            _ => None,
        };
        Ok(Self { a, b, arguments, b_to_a })
    }

    pub fn crs(&self) -> Option<&SpatialRef> {
        self.a.crs.as_ref().or(self.b.crs.as_ref())
    }

    /// The engine, ready for these layers' features.
    pub fn layers(&self, min_area: Option<f64>, common: &Common) -> Result<Layers> {
        let figure = |crs: &SpatialRef| -> Result<_> {
            Ok(Ellipsoid {
                semi_major: crs.semi_major()?,
                semi_minor: crs.semi_minor()?,
                radians_per_unit: crs.angular_units(),
            })
        };
        let ellipsoid = self.crs().filter(|crs| crs.is_geographic()).map(figure).transpose()?;
        let &Arguments { invalid, grid_size, .. } = self.arguments;
        Ok(Layers::new(Options { invalid, grid_size, min_area, ellipsoid }, common.host())?)
    }

    pub fn stage(&self, output: &str, common: &Common) -> Result<Staging> {
        Staging::begin(
            Path::new(output),
            [files::of(&self.a.dataset), files::of(&self.b.dataset)].concat(),
            common.overwrite,
        )
    }

    /// Pushes every feature to the engine, and shows it to `keep`.
    pub fn read(&self, layers: &mut Layers, mut keep: impl FnMut(Layer, &Feature<'_>) -> Result<()>) -> Result<()> {
        for (layer, input, transform) in [(Layer::A, &self.a, None), (Layer::B, &self.b, self.b_to_a.as_ref())] {
            input.read(transform, |feature, id, wkb, share| {
                console::progress(READING * (layer as u8 as f64 + share));
                keep(layer, feature).map_err(|cause| anyhow!("feature {id} of '{}': {cause:#}", input.name))?;
                Ok(layers.push(layer, id, wkb)?)
            })?;
            tracing::debug!("read {}", input.name);
        }
        Ok(())
    }

    pub fn conclude(&self, common: &Common, path: &str, report: &Report, things: &str) -> Result<()> {
        report.warnings.iter().for_each(|text| console::show_warning(text));
        if report.count == 0 {
            console::warn(
                "the result is empty; if that is a surprise, check that the layers overlap and that each has its true CRS",
            );
        }
        let unit = match self.crs() {
            Some(crs) if crs.is_geographic() => "square metre on the ellipsoid".into(),
            crs => format!("square {}", crs.and_then(SpatialRef::linear_units_name).unwrap_or("map unit".into())),
        };
        let dropped =
            if report.dropped_area > 0.0 { format!(", {} dropped", report.dropped_area) } else { String::new() };
        let summary = format!("{} {things}, area {}{dropped} ({unit})", report.count, report.area);
        let mut json = serde_json::to_value(report)?;
        json["area_unit"] = unit.into();
        console::conclude(common, path, json, &summary)
    }
}

/// Shows each result of a run to `write`.
pub fn drain<T: Send + 'static>(mut run: Run<T>, mut write: impl FnMut(T) -> Result<()>) -> Result<Report> {
    loop {
        match run.step()? {
            Step::Batch(results) => {
                tracing::trace!("write {} results", results.len());
                results.into_iter().try_for_each(&mut write)?;
            }
            Step::Wait => {}
            Step::Done(report) => return Ok(report),
        }
        console::progress(2.0 * READING + (1.0 - 2.0 * READING) * run.progress());
    }
}
