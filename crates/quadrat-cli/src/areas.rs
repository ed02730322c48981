//! The areas of the class pairs of two layers, each of which is features or a raster.

use std::path::PathBuf;

use anyhow::{Result, bail};
use gdal::spatial_ref::SpatialRef;
use gdal::vector::Feature;
use gdal::{Dataset, DatasetOptions, GdalOpenFlags};
use quadrat_overlay::{Layer, Options, Row};
use quadrat_zonal::{Inputs, Settings, Step, Table};
use serde_json::Value;

use crate::common::{Common, has_extension};
use crate::gdal_errors::silently;
use crate::vector::{self, ClassField, Kind, READING};
use crate::{console, crs, files, raster};

/// A file with such a name that does not open was meant as a raster.
const RASTER_EXTENSIONS: [&str; 7] = ["tif", "tiff", "img", "asc", "hgt", "jp2", "png"];

/// What the user said of one layer, each with the flag that says it.
pub struct Choice<'a> {
    pub name: &'a str,
    pub layer: (Option<&'a str>, &'a str),
    pub field: (Option<&'a str>, &'a str),
    pub band: (Option<i64>, &'a str),
}

pub enum Source {
    Features(vector::Input, ClassField),
    Raster(raster::Input),
}

impl Source {
    /// A file that has both a raster and layers gives a layer, unless a band is chosen.
    pub fn open(Choice { name, layer, field, band }: Choice<'_>, kind: Kind) -> Result<Self> {
        let probe =
            |open_flags| silently(|| Dataset::open_ex(name, DatasetOptions { open_flags, ..Default::default() }));
        let has_layers = || probe(GdalOpenFlags::GDAL_OF_VECTOR).is_ok_and(|dataset| dataset.layer_count() > 0);
        let is_raster = || has_extension(name, &RASTER_EXTENSIONS) || probe(GdalOpenFlags::GDAL_OF_RASTER).is_ok();
        if band.0.is_none() && (!is_raster() || has_layers()) {
            let input = vector::Input::open(name, layer.0, layer.1, kind)?;
            let field = ClassField::of(&input, field.0, field.1)?;
            return Ok(Self::Features(input, field));
        }
        if let Some((_, option)) = [layer, field].into_iter().find(|(given, _)| given.is_some()) {
            bail!("'{name}' is a raster, whose classes are its values; leave out {option}");
        }
        Ok(Self::Raster(raster::Input::open(name, band.0.unwrap_or(1), band.1)?))
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Features(input, _) => &input.name,
            Self::Raster(input) => &input.name,
        }
    }

    fn crs(&self) -> Option<SpatialRef> {
        match self {
            Self::Features(input, _) => input.crs.clone(),
            Self::Raster(input) => input.crs(),
        }
    }

    pub fn files(&self) -> Vec<PathBuf> {
        match self {
            Self::Features(input, _) => input.files(),
            Self::Raster(input) => files::of(&input.dataset),
        }
    }
}

/// A tabulation that is done.
pub struct Outcome {
    pub table: Table,
    pub report: Value,
    /// The one that it was measured in.
    pub crs: Option<SpatialRef>,
}

/// What a command does while its layers are tabulated.
pub trait Listener {
    /// Takes a feature that has been pushed, and the field of its layer.
    fn feature(
        &mut self,
        inputs: &mut Inputs,
        layer: Layer,
        field: &ClassField,
        feature: &Feature<'_>,
        id: i64,
    ) -> Result<()> {
        inputs.push_classes(layer, [field.class(feature, id)?]);
        Ok(())
    }

    fn rows(&mut self, _table: &Table, _rows: &[Row]) -> Result<()> {
        Ok(())
    }
}

/// `settings` has what the user chose, and gets what the layers say of themselves.
pub fn tabulate(
    sources: &mut [Source; 2],
    settings: Settings,
    common: &Common,
    listener: &mut impl Listener,
) -> Result<Outcome> {
    // Features go to the CRS of a raster, since reprojecting that would change its cells.
    let fixed = usize::from(matches!(sources, [Source::Features(..), Source::Raster(_)]));
    let (own, other) = (sources[fixed].crs(), sources[1 - fixed].crs());
    let transform = crs::transform((sources[1 - fixed].name(), other.as_ref()), (sources[fixed].name(), own.as_ref()))?;
    let mut warped = None;
    if let ([Source::Raster(a), Source::Raster(b)], Some(_)) = (&*sources, &transform) {
        warped = Some(b.warped(a)?);
        console::warn(&format!(
            "the CRSs differ, so each cell of '{}' gets the class of '{}' at its centre (nearest neighbour)",
            a.name, b.name
        ));
    }
    let (crs, host) = (own.or(other), common.host_for(&sources.each_ref().map(Source::name)));
    let mut rasters =
        sources.each_ref().map(|source| if let Source::Raster(input) = source { Some(input.describe()) } else { None });
    rasters[1] = warped.as_ref().map(raster::Input::describe).or(rasters[1].take());
    let lines = matches!(&sources[0], Source::Features(input, _) if input.is_lines);
    let options = Options { lines, ellipsoid: crs::ellipsoid(crs.as_ref())?, ..settings.options };
    let metres_per_unit = crs::metres_per_unit(crs.as_ref());
    let mut inputs = Inputs::new(Settings { rasters, options, metres_per_unit, ..settings }, host)?;

    let mut done = 0.0;
    for (layer, source) in [Layer::A, Layer::B].into_iter().zip(&*sources) {
        let Source::Features(input, field) = source else { continue };
        let transform = transform.as_ref().filter(|_| layer as usize != fixed);
        input.push(&mut inputs, layer, transform, done, |inputs, feature, id| {
            listener.feature(inputs, layer, field, feature, id)
        })?;
        done += READING;
    }
    let mut job = inputs.start()?;
    loop {
        match job.step()? {
            Step::Read(layer, rect) => {
                if let Source::Raster(input) = &mut sources[layer as usize] {
                    let input = warped.as_mut().filter(|_| layer == Layer::B).unwrap_or(input);
                    input.feed(rect, &mut |cells, mask| job.push(cells, mask))?;
                }
            }
            Step::Rows(rows) => listener.rows(&job.table, &rows)?,
            Step::Wait => {}
            Step::Done(report) => return Ok(Outcome { table: job.table, report, crs }),
        }
        console::progress(done + (1.0 - done) * job.progress());
    }
}
