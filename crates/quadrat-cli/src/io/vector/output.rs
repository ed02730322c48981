//! The layer that a command writes.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use gdal::raster::RasterCreationOptions;
use gdal::spatial_ref::SpatialRef;
use gdal::vector::{Feature, Geometry, LayerAccess, LayerOptions, OGRwkbGeometryType};
use gdal::{Dataset, Driver, DriverManager, DriverType, Metadata};
use quadrat_core::output_names;

use super::ogr::{self, Field};
use super::read_back::{self, Counts};
use super::record::Record;
use crate::common::Destination;
use crate::console;
use crate::io::crs;
use crate::io::full_disk::{self, writing};
use crate::io::gdal_errors::write_failed;
use crate::io::staging::Staging;

/// Takes one feature: the attributes from each input, and its WKB.
pub type Write<'a> = dyn FnMut([&Record; 2], Option<&[u8]>) -> Result<()> + 'a;

/// The formats that keep geometry, its coordinates and its CRS, each with its default layer
/// options and the column names that it keeps for itself.
const FORMATS: [(&str, &[&str], &[&str]); 4] = [
    ("GPKG", &[], &["fid", "geom"]),
    ("ESRI Shapefile", &["ENCODING=UTF-8"], &[]),
    ("FlatGeobuf", &[], &[]),
    ("GeoJSON", &["SIGNIFICANT_FIGURES=17"], &[]),
];

pub struct Format {
    driver: Driver,
    defaults: &'static [&'static str],
    reserved: &'static [&'static str],
}

impl Format {
    /// By the name's extension. A refusal says `what` is written, and lists `others` among the extensions.
    pub fn of(name: &str, what: &str, others: &str) -> Result<Self> {
        DriverManager::get_output_drivers_for_dataset_name(name, DriverType::Vector)
            .filter(|_| Path::new(name).extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("dbf")))
            .find_map(|driver| {
                let (_, defaults, reserved) = FORMATS.into_iter().find(|format| format.0 == driver.short_name())?;
                Some(Self { driver, defaults, reserved })
            })
            .with_context(|| {
                format!("cannot write {what} to '{name}'; end its name in {others}.gpkg, .shp, .fgb or .geojson")
            })
    }
}

/// GeoJSON names a CRS by its EPSG code, and a file that names none is read as WGS 84. So one that has no code is
/// reprojected to that, unless the user has decided.
fn geojson_options(crs: &SpatialRef, destination: &Destination) -> &'static [(&'static str, &'static str)] {
    let name = &destination.output;
    let choice = destination.creation_options.iter().find(|(key, _)| key == "RFC7946");
    let is_reprojected =
        choice.is_some_and(|(_, value)| !["NO", "FALSE", "OFF", "0"].contains(&&*value.to_uppercase()));
    let has_code = crs.auth_name().is_some_and(|authority| authority.eq_ignore_ascii_case("EPSG"));
    if has_code || is_reprojected || crs::is_wgs84(crs) {
        return &[];
    }
    if choice.is_some() || crs::geographic_base(crs).is_none() {
        console::warn(&format!(
            "'{name}' will open as WGS 84, since GeoJSON cannot name a CRS that has no EPSG code; to keep the CRS, use .gpkg"
        ));
        return &[];
    }
    console::warn(&format!(
        "'{name}' is reprojected to WGS 84, since GeoJSON cannot name a CRS that has no EPSG code; \
         only vertices are moved, so long edges and features at the map's outline may be misplaced; use .gpkg to keep them"
    ));
    &[("RFC7946", "YES"), ("COORDINATE_PRECISION", "15")]
}

pub struct Output<'a> {
    dataset: Dataset,
    name: &'a str,
    path: PathBuf,
    fields: [&'a [Field]; 2],
}

impl<'a> Output<'a> {
    pub fn create(
        Format { driver, defaults, reserved }: Format,
        staging: &Staging,
        destination: &'a Destination,
        (kind, crs): (OGRwkbGeometryType::Type, Option<&SpatialRef>),
        fields: [&'a [Field]; 2],
    ) -> Result<Self> {
        let name = &*destination.output;
        let path = staging.path();
        let of_layers = driver.metadata_item("DS_LAYER_CREATIONOPTIONLIST", "").unwrap_or_default();
        let mut file_options = RasterCreationOptions::new();
        let mut layer_options = defaults.iter().copied().collect::<RasterCreationOptions>();
        if driver.short_name() == "GeoJSON"
            && let Some(crs) = crs
        {
            geojson_options(crs, destination)
                .iter()
                .try_for_each(|(key, value)| layer_options.set_name_value(key, value))?;
        }
        for (key, value) in &destination.creation_options {
            let is_of_layer = ['\'', '"'].iter().any(|quote| of_layers.contains(&format!("name={quote}{key}{quote}")));
            if is_of_layer { &mut layer_options } else { &mut file_options }.set_name_value(key, value)?;
        }
        let layer_options: Vec<_> = layer_options.iter().map(|option| option.to_string()).collect();
        let all = || fields.into_iter().flatten();
        let names = output_names(&all().map(|field| &*field.name).collect::<Vec<_>>(), reserved);
        let (dataset, created) = writing(|| {
            let mut dataset = driver.create_with_band_type_with_options::<u8, _>(&path, 0, 0, 0, &file_options)?;
            let layer = dataset.create_layer(LayerOptions {
                name: &path.file_stem().unwrap_or_default().to_string_lossy(),
                srs: crs,
                ty: kind,
                options: Some(&layer_options.iter().map(String::as_str).collect::<Vec<_>>()),
            })?;
            all().zip(&names).try_for_each(|(field, name)| ogr::add_field(&layer, name, field))?;
            let created = layer.defn().fields().count();
            Ok((dataset, created))
        })
        .map_err(|cause| {
            anyhow!("cannot create '{name}' ({cause}); check the --co options and the free disk space, or use .gpkg")
        })?;
        // A field that --co names as the feature id is swallowed, and all after it would shift.
        ensure!(created == names.len(), "'{name}' would lose a field; check the --co options, or use .gpkg");
        Ok(Self { dataset, name, path, fields })
    }

    /// Lets `fill` write every feature, in one transaction where the format has them, and closes the file.
    pub fn write<T>(mut self, fill: impl FnOnce(&mut Write<'_>) -> Result<T>) -> Result<T> {
        let Self { dataset, name, fields, .. } = &mut self;
        let mut counts = Counts::default();
        let write_all = |dataset: &Dataset| {
            let layer = dataset.layer(0)?;
            fill(&mut |[first, second], wkb| {
                let mut feature = Feature::new(layer.defn())?;
                first.set(fields[0], &mut feature, 0)?;
                second.set(fields[1], &mut feature, fields[0].len())?;
                writing(|| {
                    let geometry = wkb.map(Geometry::from_wkb).transpose()?.filter(|geometry| !geometry.is_empty());
                    counts.add(geometry.is_some());
                    geometry.map_or(Ok(()), |geometry| feature.set_geometry(geometry))?;
                    feature.create(&layer)
                })
                .map_err(|cause| {
                    let other = if dataset.driver().short_name() == "GPKG" {
                        ""
                    } else {
                        "; if the format is the cause, use .gpkg"
                    };
                    anyhow!("{}{other}", write_failed(name, &cause))
                })
            })
        };
        let outcome = if dataset.has_capability(gdal::DatasetCapability::TRANSACTIONS) {
            let transaction = writing(|| dataset.start_transaction()).map_err(|cause| write_failed(name, &cause))?;
            let outcome = write_all(&transaction)?;
            writing(|| transaction.commit()).map(|()| outcome).map_err(|cause| write_failed(name, &cause))?
        } else {
            write_all(dataset)?
        };
        self.close(counts).map(|()| outcome)
    }

    /// Closes the file, and proves that it has the features that were written.
    fn close(self, written: Counts) -> Result<()> {
        let name = self.name;
        let failed = |cause: anyhow::Error| write_failed(name, cause);
        let incomplete = || write_failed(name, "it does not read back whole");
        let is_geopackage = self.dataset.driver().short_name() == "GPKG";
        writing(|| self.dataset.close()).map_err(failed)?;
        full_disk::check(&self.path).map_err(|cause| write_failed(name, cause))?;
        ensure!(self.path.exists(), "GDAL wrote no file named '{name}'; give the extension in lower case");
        if is_geopackage {
            ensure!(read_back::count_rows(&self.path).map_err(failed)? == written.total(), incomplete());
        } else if written.total() > 0 {
            let has_fields = self.fields.iter().any(|fields| !fields.is_empty());
            let found = read_back::count_features(&self.path, has_fields).map_err(|_| incomplete())?;
            ensure!(found.with_geometry == written.with_geometry && found.total() > 0, incomplete());
            ensure!(found == written, "'{name}' would lose the features that have no geometry; use .gpkg");
        }
        Ok(())
    }
}
