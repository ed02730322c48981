//! The areas of the class pairs of two layers, each of which is features or a raster.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use gdal::spatial_ref::SpatialRef;
use gdal::vector::Feature;
use gdal::{Dataset, DatasetOptions, GdalOpenFlags};
use quadrat_overlay::{Layer, Options, Purpose, Row};
use quadrat_zonal::{Inputs, Settings, Step, Table};
use serde_json::Value;

use crate::common::{Common, has_extension};
use crate::console;
use crate::io::gdal_errors::silently;
use crate::io::projections::Projections;
use crate::io::vector::{self, ClassField, Kind, READING, parse_crs};
use crate::io::{crs, files, raster};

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
        let input = raster::Input::open(name, band.0.unwrap_or(1), band.1)?;
        ensure!(
            !input.has_uneven_cells(),
            "the cells of '{name}' are not evenly spaced, so their areas are unknown; warp it to an even grid with gdalwarp"
        );
        if input.has_only_control_points() {
            console::warn(&format!(
                "'{name}' has control points but no cell size, so areas are numbers of cells; warp it with gdalwarp"
            ));
        }
        Ok(Self::Raster(input))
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

    /// Gives `--crs` to the inputs that have none. If all have one, it replaces that of the rasters.
    pub fn assign_crs(sources: &mut [Self; 2], text: Option<&str>) -> Result<()> {
        let Some(given) = text.map(|text| parse_crs(text, "--crs")).transpose()? else { return Ok(()) };
        let lacks = |source: &Self| match source {
            Self::Features(input, _) => input.crs.is_none(),
            Self::Raster(input) => !input.states_crs(),
        };
        let any_lacks = sources.iter().any(lacks);
        let has_raster = sources.iter().any(|source| matches!(source, Self::Raster(_)));
        ensure!(any_lacks || has_raster, "both layers have a CRS of their own; leave out --crs");
        for source in sources.iter_mut().filter(|source| !any_lacks || lacks(source)) {
            match source {
                Self::Raster(input) => input.set_crs(given.clone())?,
                Self::Features(input, _) => input.crs = input.crs.take().or(Some(given.clone())),
            }
        }
        Ok(())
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
    /// Whether the command uses only shares of areas.
    const USES_SHARES: bool = false;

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

/// Has a second raster in another CRS read on the grid of the first.
fn warp(sources: &[Source; 2]) -> Result<Option<raster::Input>> {
    let [Source::Raster(a), Source::Raster(b)] = sources else { return Ok(None) };
    let warped = b.warped(a)?;
    console::warn(&format!(
        "the CRSs differ, so each cell of '{}' gets the class of '{}' at its centre (nearest neighbour)",
        a.name, b.name
    ));
    Ok(Some(warped))
}

/// `settings` has what the user chose, and gets what the layers say of themselves. Two rasters may have `zones`.
pub fn tabulate<L: Listener>(
    sources: &mut [Source; 2],
    zones: Option<&(vector::Input, ClassField)>,
    settings: Settings,
    common: &Common,
    listener: &mut L,
) -> Result<Outcome> {
    // Features go to the CRS of a raster, since reprojecting that would change its cells.
    let fixed = usize::from(matches!(sources, [Source::Features(..), Source::Raster(_)]));
    let own = sources[fixed].crs();
    let other = sources[1 - fixed].crs();
    let mut projections =
        Projections::between((sources[1 - fixed].name(), other.as_ref()), (sources[fixed].name(), own.as_ref()))?;
    let mut warped = if projections.has_source() { warp(sources)? } else { None };
    if warped.is_some() {
        projections = Projections::of(own.as_ref());
    }
    let mut resources = common.resources_for(&sources.each_ref().map(Source::name));
    if let Some((zones, _)) = zones {
        projections =
            Projections::between((&zones.name, zones.crs.as_ref()), (sources[0].name(), projections.target.as_ref()))?;
        resources.option_names.insert("zones".into(), format!("'{}'", zones.name));
    }
    let crs = projections.target.clone();
    let mut rasters =
        sources.each_ref().map(|source| if let Source::Raster(input) = source { Some(input.describe()) } else { None });
    rasters[1] = warped.as_ref().map(raster::Input::describe).or(rasters[1].take());
    let lines = matches!(&sources[0], Source::Features(input, _) if input.is_lines);
    let options = Options { lines, ellipsoid: crs::ellipsoid(crs.as_ref())?, ..settings.options };
    let settings = Settings { rasters, options, metres_per_unit: crs::metres_per_unit(crs.as_ref()), ..settings };
    let mut inputs =
        if zones.is_some() { Inputs::by_zone(settings, resources) } else { Inputs::new(settings, resources) }?;

    let mut features = sources.each_ref().map(|source| match source {
        Source::Features(input, field) => Some((input, field)),
        Source::Raster(_) => None,
    });
    features[0] = zones.map(|(input, field)| (input, field)).or(features[0]);
    let mut done = 0.0;
    for (layer, features) in [Layer::A, Layer::B].into_iter().zip(features) {
        let Some((input, field)) = features else { continue };
        let is_reprojected = projections.has_source() && (layer as usize != fixed || zones.is_some());
        input.push(&mut inputs, layer, is_reprojected, done, |inputs, feature, id| {
            listener.feature(inputs, layer, field, feature, id)
        })?;
        done += READING;
    }
    let purpose = if L::USES_SHARES { Purpose::Shares } else { inputs.purpose() };
    projections.lend(|systems, transformer| inputs.as_mut().align(purpose, systems, transformer, true))?;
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
