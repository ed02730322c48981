//! Finding the band that a name and a number mean.

use std::io::{BufRead, BufReader};

use anyhow::{Result, bail, ensure};
use gdal::config::{clear_thread_local_config_option, set_thread_local_config_option};
use gdal::{Dataset, Metadata};

use super::cell_type::StoredType;
use crate::console;
use crate::io::archives::{self, Content};
use crate::io::datasets::{self, Kind};
use crate::io::virtual_file;

/// The drivers of grids in text, each with its setting for the type of the cells.
const TEXT_GRIDS: [(&str, &str); 2] = [("AAIGrid", "AAIGRID_DATATYPE"), ("GRASSASCIIGrid", "GRASSASCIIGRID_DATATYPE")];

/// Gives the dataset and the number of the band. `option` is the flag that chooses the band.
pub fn open(name: &str, band: i64, option: &str) -> Result<(Dataset, usize)> {
    let file = archives::locate(name, Content::Raster, None)?;
    let path = &file.path;
    let open = |path: &str| datasets::open(name, path, Kind::Raster, &[]);
    let mut dataset = open(path)?;
    // GDAL tells NetCDF-4 from other HDF5 by its extension, and its driver for those reads no position and no nodata.
    if file.has_extension(&["nc", "nc4"]) && dataset.driver().short_name().starts_with("HDF5") {
        dataset = open(&format!("NETCDF:\"{path}\""))?;
    }
    if dataset.raster_count() == 0 {
        dataset = open(&only_raster(&dataset, name)?)?;
    }
    if let Some(setting) = needs_doubles(&dataset, path, name) {
        set_thread_local_config_option(setting, "Float64")?;
        let reopened = open(path);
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

/// GDAL reads a text grid as single floats if it has a decimal point, and otherwise as 32-bit integers. This gives the
/// setting that keeps every digit, if they may not.
fn needs_doubles(dataset: &Dataset, path: &str, name: &str) -> Option<&'static str> {
    let (_, setting) = TEXT_GRIDS.into_iter().find(|(driver, _)| *driver == dataset.driver().short_name())?;
    let band = dataset.rasterband(1).ok()?;
    let stored = StoredType::of(&band).name;
    if stored != "Float32" {
        let is_huge = |value: f64| !(f64::from(i32::MIN)..=f64::from(i32::MAX)).contains(&value);
        return (stored == "Int32" && long_numbers(path).any(is_huge)).then_some(setting);
    }
    // Files round the greatest single float in several ways, which are one nodata value only as single floats.
    let is_extreme = |value: &f64| value.abs() > 1e38;
    let has_two_spellings = || {
        let mut extremes = long_numbers(path).filter(is_extreme);
        extremes.next().is_some_and(|first| extremes.any(|other| other != first))
    };
    if !(band.no_data_value().is_some_and(|nodata| is_extreme(&nodata)) && has_two_spellings()) {
        return Some(setting);
    }
    if long_numbers(path).any(|value| value.fract() == 0.0 && f64::from(value as f32) != value && !is_extreme(&value)) {
        console::warn(&format!(
            "'{name}' spells its nodata value in two ways, so its values are read to seven digits; give its header \
             the value that its cells have"
        ));
    }
    None
}

/// The numbers of more than seven characters in a text, its header included.
fn long_numbers(path: &str) -> impl Iterator<Item = f64> + use<> {
    let lines =
        virtual_file::open(path).into_iter().flat_map(|file| BufReader::new(file).lines().map_while(Result::ok));
    lines.flat_map(|line| {
        Vec::from_iter(line.split_ascii_whitespace().filter(|word| word.len() > 7).filter_map(|word| word.parse().ok()))
    })
}
