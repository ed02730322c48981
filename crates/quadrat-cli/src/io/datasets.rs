//! Opening a file through GDAL, and saying why that fails.

use std::path::Path;

use anyhow::{Error, Result, anyhow};
use gdal::vector::LayerAccess;
use gdal::{Dataset, DatasetOptions, DriverManager, GdalOpenFlags};
use quadrat_core::{SIGNATURE_BYTES, foreign_format};

use super::gdal_errors::{leniently, silently};
use super::virtual_file;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Raster,
    Vector,
}

fn try_open(path: &str, kind: Kind, options: &[&str]) -> gdal::errors::Result<Dataset> {
    let flag = if kind == Kind::Raster { GdalOpenFlags::GDAL_OF_RASTER } else { GdalOpenFlags::GDAL_OF_VECTOR };
    let open_flags = flag | GdalOpenFlags::GDAL_OF_VERBOSE_ERROR;
    // GDAL would otherwise leave a note beside a .gz file.
    gdal::config::set_config_option("CPL_VSIL_GZIP_WRITE_PROPERTIES", "NO")?;
    Dataset::open_ex(path, DatasetOptions { open_flags, open_options: Some(options), ..Default::default() })
}

/// The dataset, if the file is of this kind.
pub fn probe(path: &str, kind: Kind) -> Option<Dataset> {
    silently(|| try_open(path, kind, &[])).ok()
}

/// Opens the file at `path`, which the user calls `name`, with GDAL's open `options`.
pub fn open(name: &str, path: &str, kind: Kind, options: &[&str]) -> Result<Dataset> {
    leniently(|| try_open(path, kind, options)).map_err(|cause| explain(name, path, kind, &cause))
}

pub fn is_spatial(layer: &gdal::vector::Layer<'_>) -> bool {
    layer.defn().geom_fields().next().is_some()
}

fn explain(name: &str, path: &str, kind: Kind, cause: &Error) -> Error {
    let start = virtual_file::start_of(path, SIGNATURE_BYTES).unwrap_or_default();
    let has_layers = || probe(path, Kind::Vector).is_some_and(|own| own.layers().any(|layer| is_spatial(&layer)));
    let clause = match (foreign_format(&start), kind) {
        (Some(clause), _) => clause,
        _ if start.starts_with(b"PAR1") && DriverManager::get_driver_by_name("Parquet").is_err() => {
            "is Parquet, for which this GDAL has no driver; use a GDAL that is built with Arrow, or convert the file, \
             as with geopandas.read_parquet('in.parquet').to_file('in.gpkg')"
        }
        _ if cause.to_string().contains("SHAPE_RESTORE_SHX") => {
            "is a shapefile without its .shx; put that beside the .shp, or unpack any archive and run \
             ogrinfo --config SHAPE_RESTORE_SHX YES on the .shp to make it anew"
        }
        (_, Kind::Raster) if has_layers() => "is a vector layer; give a raster, or make one with gdal_rasterize",
        (_, Kind::Vector) if probe(path, Kind::Raster).is_some() => {
            "is a raster; give a vector layer, or make one with gdal_polygonize"
        }
        _ => {
            let what = if kind == Kind::Raster { "raster" } else { "vector layer" };
            let fix = if Path::new(name).exists() { "check" } else { "check the path, and" };
            return anyhow!("cannot open '{name}' ({cause}); {fix} that the file is a complete {what}");
        }
    };
    anyhow!("'{name}' {clause}")
}
