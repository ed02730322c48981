//! Finding the band that a name and a number mean.

use anyhow::{Result, bail, ensure};
use gdal::config::{clear_thread_local_config_option, set_thread_local_config_option};
use gdal::{Dataset, Metadata};

use super::cell_type::StoredType;
use crate::io::archives::{self, Content};
use crate::io::datasets::{self, Kind};

/// The drivers of grids in text, each with its setting for the type of the cells.
const TEXT_GRIDS: [(&str, &str); 2] = [("AAIGrid", "AAIGRID_DATATYPE"), ("GRASSASCIIGrid", "GRASSASCIIGRID_DATATYPE")];

/// Gives the dataset and the number of the band. `option` is the flag that chooses the band.
pub fn open(name: &str, band: i64, option: &str) -> Result<(Dataset, usize)> {
    let path = archives::locate(name, Content::Raster, None)?.path;
    let open = |path: &str| datasets::open(name, path, Kind::Raster, &[]);
    let mut dataset = open(&path)?;
    if dataset.raster_count() == 0 {
        dataset = open(&only_raster(&dataset, name)?)?;
    }
    if let Some(setting) = needs_doubles(&dataset) {
        set_thread_local_config_option(setting, "Float64")?;
        let reopened = open(&path);
        clear_thread_local_config_option(setting)?;
        dataset = reopened?;
    }
    let count = dataset.raster_count();
    ensure!((1..=count as i64).contains(&band), "'{name}' has no band {band}; {option} must be from 1 to {count}");
    Ok((dataset, band as usize))
}

/// GDAL's names for the rasters in a file that has several.
pub fn subdatasets(dataset: &Dataset) -> Vec<String> {
    let entries = dataset.metadata_domain("SUBDATASETS").unwrap_or_default();
    entries.iter().filter_map(|entry| Some(entry.split_once("_NAME=")?.1.into())).collect()
}

/// NetCDF lists the bounds of its axes as rasters too.
fn only_raster(dataset: &Dataset, name: &str) -> Result<String> {
    let mut names = subdatasets(dataset);
    names.retain(|own| !["_bnds", "_bounds"].iter().any(|ending| own.ends_with(ending)));
    names.truncate(20);
    match &names[..] {
        [] => bail!("'{name}' has no raster band; give a raster as the input"),
        [only] => Ok(only.clone()),
        _ => bail!("'{name}' holds several rasters; give one of them as the input:\n  {}", names.join("\n  ")),
    }
}

/// GDAL reads a text grid that has a decimal point as single floats, which hold seven digits. This gives the setting
/// that mends it, unless nodata is the greatest single float, which such files round in several ways.
fn needs_doubles(dataset: &Dataset) -> Option<&'static str> {
    let (_, setting) = TEXT_GRIDS.into_iter().find(|(driver, _)| *driver == dataset.driver().short_name())?;
    let band = dataset.rasterband(1).ok()?;
    let has_extreme_nodata = band.no_data_value().is_some_and(|nodata| nodata.abs() > 1e38);
    (StoredType::of(&band).name == "Float32" && !has_extreme_nodata).then_some(setting)
}
