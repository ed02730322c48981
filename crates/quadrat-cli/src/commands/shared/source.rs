//! A layer that may be features or a raster.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use gdal::spatial_ref::SpatialRef;

use crate::console;
use crate::io::archives::{self, Content};
use crate::io::datasets::{self, is_spatial, probe};
use crate::io::raster;
use crate::io::vector::{self, ClassField, Kind, parse_crs};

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
        let content = if layer.0.is_some() || field.0.is_some() { Content::Features } else { Content::Either };
        let file = archives::locate(name, if band.0.is_some() { Content::Raster } else { content }, layer.0)?;
        // NetCDF shows its time axis as a table.
        let has_layers = || {
            probe(&file.path, datasets::Kind::Vector).is_some_and(|own| own.layers().any(|layer| is_spatial(&layer)))
        };
        // A file with such a name that does not open was meant as a raster.
        let is_raster = || file.has_extension(archives::RASTERS) || probe(&file.path, datasets::Kind::Raster).is_some();
        if band.0.is_none() && (!is_raster() || has_layers()) {
            let input = vector::Input::open(name, layer.0, layer.1, kind)?;
            let field = ClassField::of(&input, field.0, field.1)?;
            return Ok(Self::Features(input, field));
        }
        if let Some((_, option)) = [layer, field].into_iter().find(|(given, _)| given.is_some()) {
            bail!("'{name}' is a raster, whose classes are its values; leave out {option}");
        }
        Self::of_raster(name, band.0.unwrap_or(1), band.1)
    }

    /// `option` is the flag that gives the band.
    pub fn of_raster(name: &str, band: i64, option: &str) -> Result<Self> {
        let input = raster::Input::open(name, band, option)?;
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

    pub fn is_lines(&self) -> bool {
        matches!(self, Self::Features(input, _) if input.is_lines)
    }

    pub fn crs(&self) -> Option<SpatialRef> {
        match self {
            Self::Features(input, _) => input.crs.clone(),
            Self::Raster(input) => input.crs(),
        }
    }

    /// Gives `--crs` to the inputs that have none. If all have one, it replaces that of the rasters.
    pub fn assign_crs(sources: &mut [Self], text: Option<&str>) -> Result<()> {
        let Some(given) = text.map(|text| parse_crs(text, "--crs")).transpose()? else { return Ok(()) };
        let lacks = |source: &Self| match source {
            Self::Features(input, _) => input.crs.is_none(),
            Self::Raster(input) => !input.states_crs(),
        };
        let any_lacks = sources.iter().any(lacks);
        let has_raster = sources.iter().any(|source| matches!(source, Self::Raster(_)));
        ensure!(any_lacks || has_raster, "every layer has a CRS of its own; leave out --crs");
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
            Self::Raster(input) => input.files(),
        }
    }
}
