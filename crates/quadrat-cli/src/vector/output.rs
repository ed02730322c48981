//! The polygon layer that an overlay writes.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, ensure};
use gdal::raster::RasterCreationOptions;
use gdal::spatial_ref::SpatialRef;
use gdal::vector::{Feature, Geometry, LayerAccess, LayerOptions, OGRwkbGeometryType};
use gdal::{Dataset, DriverManager, DriverType, Metadata};
use quadrat_overlay::{Layer, Piece, Report, Run, output_names};

use super::attributes::Attributes;
use super::ogr::{self, Field};
use crate::common::Destination;
use crate::gdal_errors::{strictly, write_failed};
use crate::staging::Staging;

/// The formats that keep polygons, their coordinates and their CRS, each with its default layer
/// options and the column names that it keeps for itself.
const FORMATS: [(&str, &[&str], &[&str]); 4] = [
    ("GPKG", &[], &["fid", "geom"]),
    ("ESRI Shapefile", &["ENCODING=UTF-8"], &[]),
    ("FlatGeobuf", &[], &[]),
    ("GeoJSON", &["SIGNIFICANT_FIGURES=17"], &[]),
];

pub struct Output<'a> {
    dataset: Dataset,
    name: &'a str,
    path: PathBuf,
    fields: [&'a [Field]; 2],
}

impl<'a> Output<'a> {
    pub fn create(
        staging: &Staging,
        destination: &'a Destination,
        crs: Option<&SpatialRef>,
        fields: [&'a [Field]; 2],
    ) -> Result<Self> {
        let (name, path) = (&*destination.output, staging.path());
        let drivers = DriverManager::get_output_drivers_for_dataset_name(&path, DriverType::Vector);
        let (driver, (_, defaults, reserved)) = drivers
            .filter(|_| path.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("dbf")))
            .find_map(|driver| {
                FORMATS.into_iter().find(|format| format.0 == driver.short_name()).map(|format| (driver, format))
            })
            .with_context(|| {
                format!("cannot write polygons to '{name}'; end its name in .gpkg, .shp, .fgb or .geojson")
            })?;
        let of_layers = driver.metadata_item("DS_LAYER_CREATIONOPTIONLIST", "").unwrap_or_default();
        let (mut file_options, mut layer_options) =
            (RasterCreationOptions::new(), defaults.iter().copied().collect::<RasterCreationOptions>());
        for (key, value) in &destination.creation_options {
            let is_of_layer = ['\'', '"'].iter().any(|quote| of_layers.contains(&format!("name={quote}{key}{quote}")));
            if is_of_layer { &mut layer_options } else { &mut file_options }.set_name_value(key, value)?;
        }
        let layer_options: Vec<_> = layer_options.iter().map(|option| option.to_string()).collect();
        let all = || fields.into_iter().flatten();
        let names = output_names(&all().map(|field| &*field.name).collect::<Vec<_>>(), reserved);
        let (dataset, created) = strictly(|| {
            let mut dataset = driver.create_with_band_type_with_options::<u8, _>(&path, 0, 0, 0, &file_options)?;
            let layer = dataset.create_layer(LayerOptions {
                name: &path.file_stem().unwrap_or_default().to_string_lossy(),
                srs: crs,
                ty: OGRwkbGeometryType::wkbMultiPolygon,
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

    /// Writes every piece of a run, in one transaction where the format has them.
    pub fn write(&mut self, run: Run<Piece>, attributes: &mut Attributes) -> Result<Report> {
        let Self { dataset, name, fields, .. } = self;
        let write_all = |dataset: &Dataset| {
            let layer = dataset.layer(0)?;
            super::drain(run, |piece| {
                let mut feature = Feature::new(layer.defn())?;
                for (side, source, first) in [(Layer::A, piece.a, 0), (Layer::B, piece.b, fields[0].len())] {
                    let own = fields[side as usize];
                    match source {
                        Some(source) => attributes.copy(side, source, own, &mut feature, first)?,
                        None => (first..first + own.len()).try_for_each(|number| feature.set_field_null(number))?,
                    }
                }
                strictly(|| feature.set_geometry(Geometry::from_wkb(&piece.wkb)?).and_then(|()| feature.create(&layer)))
                    .map_err(|cause| write_failed(name, &cause))
            })
        };
        if !dataset.has_capability(gdal::DatasetCapability::TRANSACTIONS) {
            return write_all(dataset);
        }
        let transaction = strictly(|| dataset.start_transaction()).map_err(|cause| write_failed(name, &cause))?;
        let report = write_all(&transaction)?;
        strictly(|| transaction.commit()).map_err(|cause| write_failed(name, &cause))?;
        Ok(report)
    }

    /// Only GeoPackage reports every failed write, so another format must read back as `count` features.
    pub fn close(self, count: u64) -> Result<()> {
        let reports_failures = self.dataset.driver().short_name() == "GPKG";
        strictly(|| self.dataset.close()).map_err(|cause| write_failed(self.name, &cause))?;
        if !reports_failures && count > 0 {
            let read_back = || {
                Ok(Dataset::open(&self.path)?
                    .layer(0)?
                    .features()
                    .filter(|feature| feature.geometry().is_some())
                    .count())
            };
            ensure!(
                strictly(read_back).is_ok_and(|found| found as u64 == count),
                write_failed(self.name, "it does not read back whole")
            );
        }
        Ok(())
    }
}
