//! The layer that a command writes.

use std::ffi::CString;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::{Context, Result, ensure};
use bytemuck::pod_read_unaligned;
use gdal::raster::RasterCreationOptions;
use gdal::spatial_ref::SpatialRef;
use gdal::vector::OGRFieldType::{self, OFTBinary, OFTDateTime, OFTTime};
use gdal::vector::OGRFieldType::{OFTInteger64List, OFTIntegerList, OFTRealList, OFTStringList};
use gdal::vector::{Feature, Geometry, LayerAccess, LayerOptions, OGRwkbGeometryType};
use gdal::{Dataset, Driver, DriverManager, DriverType, Metadata};
use gdal_sys::OGRFieldSubType;
use quadrat_core::{brief, dbase_names, output_names};

use super::domains::Domain;
use super::field::Field;
use super::piece_table::PieceTable;
use super::read_back::{self, Counts};
use super::record::Record;
use super::{ogr, shapefile};
use crate::common::Destination;
use crate::console;
use crate::io::crs;
use crate::io::full_disk::{self, writing};
use crate::io::gdal_errors::{silently, write_failed, write_failed_or};
use crate::io::staging::Staging;

/// What a feature has besides its attributes.
#[derive(Clone, Copy)]
pub struct Body<'a> {
    /// The id that it keeps from its input. Without one, the output numbers it.
    pub id: Option<i64>,
    pub wkb: Option<&'a [u8]>,
}

/// Takes one feature: the attributes from each input, and the rest.
pub type Write<'a> = dyn FnMut([&Record; 2], Body<'_>) -> Result<()> + 'a;

#[derive(Clone, Copy)]
struct Traits {
    driver: &'static str,
    layer_options: &'static [&'static str],
    /// The column names that it keeps for itself.
    reserved: &'static [&'static str],
    /// The types of field that become text in it.
    lacks: &'static [OGRFieldType::Type],
    has_ids: bool,
}

const GEOPACKAGE: &str = "GPKG";
const NO_LISTS: [OGRFieldType::Type; 5] = [OFTIntegerList, OFTInteger64List, OFTRealList, OFTStringList, OFTTime];

/// SQLite has 2,000 columns, of which the id and the geometry take two.
const MOST_GEOPACKAGE_FIELDS: usize = 1998;

/// The formats that keep geometry, its coordinates and its CRS.
const FORMATS: [Traits; 4] = [
    Traits { driver: GEOPACKAGE, layer_options: &[], reserved: &["fid", "geom"], lacks: &NO_LISTS, has_ids: true },
    Traits {
        driver: shapefile::DRIVER,
        layer_options: &["ENCODING=UTF-8"],
        reserved: &[],
        lacks: &[OFTIntegerList, OFTInteger64List, OFTRealList, OFTStringList, OFTTime, OFTDateTime, OFTBinary],
        has_ids: false,
    },
    Traits { driver: "FlatGeobuf", layer_options: &[], reserved: &[], lacks: &NO_LISTS, has_ids: false },
    Traits {
        driver: "GeoJSON",
        layer_options: &["SIGNIFICANT_FIGURES=17"],
        reserved: &[],
        lacks: &[OFTBinary],
        has_ids: true,
    },
];

pub struct Format {
    driver: Driver,
    traits: Traits,
}

impl Format {
    /// By the name's extension. A refusal says `what` is written, and lists `others` among the extensions.
    pub fn of(name: &str, what: &str, others: &str) -> Result<Self> {
        DriverManager::get_output_drivers_for_dataset_name(name, DriverType::Vector)
            .filter(|_| Path::new(name).extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("dbf")))
            .find_map(|driver| {
                let traits = FORMATS.into_iter().find(|format| format.driver == driver.short_name())?;
                Some(Self { driver, traits })
            })
            .with_context(|| {
                format!("cannot write {what} to '{name}'; end its name in {others}.gpkg, .shp, .fgb or .geojson")
            })
    }

    pub fn is_shapefile(&self) -> bool {
        self.traits.driver == shapefile::DRIVER
    }

    /// Whether a layer of it may have no geometry.
    pub fn holds_tables(&self) -> bool {
        !self.is_shapefile() && self.traits.driver != "FlatGeobuf"
    }
}

impl Traits {
    /// The field that holds the values of `field` in this format.
    fn adapted(&self, field: &Field) -> Field {
        if !self.lacks.contains(&field.kind) {
            return field.clone();
        }
        let is_json = field.is_list() && self.driver == GEOPACKAGE;
        Field {
            subtype: if is_json { OGRFieldSubType::OFSTJSON } else { OGRFieldSubType::OFSTNone },
            alias: field.alias.clone(),
            ..Field::new(&field.name, OGRFieldType::OFTString)
        }
    }
}

/// Adds the fields' domains to a GeoPackage, and gives the name of each field's there. Two inputs may use one name,
/// and so may the `package` that the layer will be copied into.
fn add_domains(dataset: &Dataset, fields: &[Field], package: Option<&Dataset>) -> Vec<Option<CString>> {
    let mut distinct: Vec<&Rc<Domain>> = Vec::new();
    for domain in fields.iter().filter_map(|field| field.domain.as_ref()) {
        if dataset.driver().short_name() == GEOPACKAGE && !distinct.iter().any(|own| Rc::ptr_eq(own, domain)) {
            distinct.push(domain);
        }
    }
    let mut names: Vec<String> = Vec::new();
    for domain in &distinct {
        let is_free = |name: &String| {
            let present =
                package.zip(CString::new(&**name).ok()).and_then(|(package, name)| Domain::read(package, &name));
            !names.contains(name) && present.is_none_or(|present| present.is_like(domain))
        };
        let own = domain.name.to_string_lossy();
        let numbered = (2..).map(|number| format!("{own}_{number}"));
        names.extend([own.to_string()].into_iter().chain(numbered).find(is_free));
    }
    let add = |(domain, name): (&&Rc<Domain>, String)| {
        let added =
            CString::new(&*name).ok().filter(|name| silently(|| Ok(domain.add_to(dataset, name))).unwrap_or(false));
        added.or_else(|| {
            console::warn(&format!("a GeoPackage cannot hold the domain '{name}', which is left out"));
            None
        })
    };
    let added: Vec<_> = distinct.iter().zip(names).map(add).collect();
    let of_field = |field: &Field| {
        added[distinct.iter().position(|own| field.domain.as_ref().is_some_and(|domain| Rc::ptr_eq(own, domain)))?]
            .clone()
    };
    fields.iter().map(of_field).collect()
}

/// A shapefile writes a real with 15 decimals in 24 places. Warns of one that this cuts to fewer than seven digits.
fn check_digits(record: &Record, fields: &[Field], name: &str) {
    for (field, value) in fields.iter().zip(record.values()).filter(|(field, _)| field.kind == OGRFieldType::OFTReal) {
        let number = value.map_or(0.0, pod_read_unaligned::<f64>);
        if number != 0.0 && !(1e-9..1e23).contains(&number.abs()) && number.is_finite() {
            let limit = brief(if number.abs() < 1.0 { 1e-9 } else { 1e23 });
            console::warn(&format!(
                "'{name}' loses digits of the numbers in the field '{}' that are beyond {limit} in size; to keep them, use .gpkg",
                field.name
            ));
        }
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

fn shortened(names: &[String]) -> Vec<String> {
    let short = dbase_names(names);
    for (name, short) in names.iter().zip(&short).filter(|(name, short)| name != short) {
        console::warn(&format!("the field '{name}' is named '{short}' in a shapefile; to keep its name, use .gpkg"));
    }
    short
}

fn warn_if_lossy(name: &str, key: &str, value: &str) {
    let effect = match &*key.to_uppercase() {
        "SIGNIFICANT_FIGURES" if value.parse().is_ok_and(|digits: u32| digits < 17) => "rounds coordinates and numbers",
        "COORDINATE_PRECISION" if value.parse().is_ok_and(|digits: u32| digits < 15) => "rounds coordinates",
        "SHPT" if !value.to_uppercase().ends_with("ZM") => "drops any Z or M that this type lacks",
        _ => return,
    };
    console::warn(&format!("'{name}': --co {key}={value} {effect}; leave it out to keep them as they are"));
}

pub struct Output<'a> {
    dataset: Dataset,
    name: &'a str,
    path: PathBuf,
    traits: Traits,
    fields: [&'a [Field]; 2],
    has_options: bool,
}

impl<'a> Output<'a> {
    pub fn create(
        Format { driver, traits }: Format,
        staging: &Staging,
        destination: &'a Destination,
        (kind, crs): (OGRwkbGeometryType::Type, Option<&SpatialRef>),
        fields: [&'a [Field]; 2],
    ) -> Result<Self> {
        let name = &*destination.output;
        let path = staging.path();
        let of_layers = driver.metadata_item("DS_LAYER_CREATIONOPTIONLIST", "").unwrap_or_default();
        let mut file_options = RasterCreationOptions::new();
        let mut layer_options = traits.layer_options.iter().copied().collect::<RasterCreationOptions>();
        if driver.short_name() == "GeoJSON"
            && let Some(crs) = crs
        {
            geojson_options(crs, destination)
                .iter()
                .try_for_each(|(key, value)| layer_options.set_name_value(key, value))?;
        }
        for (key, value) in &destination.creation_options {
            warn_if_lossy(name, key, value);
            let is_of_layer = ['\'', '"'].iter().any(|quote| of_layers.contains(&format!("name={quote}{key}{quote}")));
            if is_of_layer { &mut layer_options } else { &mut file_options }.set_name_value(key, value)?;
        }
        let layer_options: Vec<_> = layer_options.iter().map(|option| option.to_string()).collect();
        let all: Vec<_> = fields.into_iter().flatten().map(|field| traits.adapted(field)).collect();
        let mut names = output_names(&all.iter().map(|field| &*field.name).collect::<Vec<_>>(), traits.reserved);
        ensure!(
            traits.driver != GEOPACKAGE || names.len() <= MOST_GEOPACKAGE_FIELDS,
            "'{name}' would have {} fields, and a GeoPackage holds {MOST_GEOPACKAGE_FIELDS}; ask for fewer, drop some from the input, or use .fgb",
            names.len()
        );
        let is_utf8 = layer_options.iter().any(|option| option.eq_ignore_ascii_case("ENCODING=UTF-8"));
        if traits.driver == shapefile::DRIVER && is_utf8 {
            names = shortened(&names);
        }
        let failed = |cause| write_failed_or(name, cause, "check any --co options, or use .gpkg");
        let mut dataset = writing(|| driver.create_with_band_type_with_options::<u8, _>(&path, 0, 0, 0, &file_options))
            .map_err(failed)?;
        let domains = add_domains(&dataset, &all, staging.package().as_ref());
        let created = writing(|| {
            let layer = dataset.create_layer(LayerOptions {
                name: &staging.layer_name(),
                srs: crs,
                ty: kind,
                options: Some(&layer_options.iter().map(String::as_str).collect::<Vec<_>>()),
            })?;
            for ((field, name), domain) in all.iter().zip(&names).zip(&domains) {
                ogr::add_field(&layer, name, field, domain.as_deref())?;
            }
            Ok(layer.defn().fields().count())
        })
        .map_err(failed)?;
        // A field that --co names as the feature id is swallowed, and all after it would shift.
        ensure!(created == names.len(), "'{name}' would lose a field; check the --co options, or use .gpkg");
        Ok(Self { dataset, name, path, traits, fields, has_options: !destination.creation_options.is_empty() })
    }

    /// Creates and [writes](Self::write) a layer of the engine's own geometries, which allow faster ways.
    pub fn write_pieces<T>(
        format: Format,
        staging: &Staging,
        destination: &'a Destination,
        geometry: (OGRwkbGeometryType::Type, Option<&SpatialRef>),
        fields: [&'a [Field]; 2],
        fill: impl FnOnce(&mut Write<'_>) -> Result<T>,
    ) -> Result<T> {
        let has_rings = format.traits.driver == shapefile::DRIVER && geometry.0 == OGRwkbGeometryType::wkbMultiPolygon;
        let create = || Self::create(format, staging, destination, geometry, fields);
        if !has_rings {
            return create()?.write_by_sqlite(fill);
        }
        shapefile::trusting_rings(create)?.write(|write| {
            fill(&mut |records, Body { id, wkb }| {
                write(records, Body { id, wkb: wkb.map(shapefile::clockwise).as_deref() })
            })
        })
    }

    /// For a plain GeoPackage, that is several times as fast as GDAL, which writes anything else.
    fn write_by_sqlite<T>(self, fill: impl FnOnce(&mut Write<'_>) -> Result<T>) -> Result<T> {
        let is_plain = self.traits.driver == GEOPACKAGE && !self.has_options;
        if !is_plain || !self.fields.into_iter().flatten().all(PieceTable::takes) {
            return self.write(fill);
        }
        let Self { dataset, name, path, fields, .. } = self;
        let failed = |cause: anyhow::Error| write_failed(name, format!("{cause:#}"));
        writing(|| dataset.close()).map_err(failed)?;
        let database = rusqlite::Connection::open(&path).map_err(|cause| failed(cause.into()))?;
        let mut table = PieceTable::begin(database, fields).map_err(failed)?;
        let outcome = fill(&mut |records, body| table.add(records, body).map_err(failed))?;
        let count = table.commit().map_err(failed)?;
        full_disk::check(&path).map_err(|cause| write_failed(name, cause))?;
        ensure!(
            read_back::count_rows(&path).map_err(failed)? == count,
            write_failed(name, "it does not read back whole")
        );
        Ok(outcome)
    }

    /// Lets `fill` write every feature, in one transaction where the format has them, and closes the file.
    pub fn write<T>(mut self, fill: impl FnOnce(&mut Write<'_>) -> Result<T>) -> Result<T> {
        let Self { dataset, name, fields, traits, .. } = &mut self;
        let mut counts = Counts::default();
        let write_all = |dataset: &Dataset| {
            let layer = dataset.layer(0)?;
            fill(&mut |[first, second], Body { id, wkb }| {
                let mut feature = Feature::new(layer.defn())?;
                first.set(fields[0], &mut feature, 0, traits.lacks)?;
                second.set(fields[1], &mut feature, fields[0].len(), traits.lacks)?;
                id.filter(|_| traits.has_ids).map_or(Ok(()), |id| ogr::set_id(&mut feature, id))?;
                if traits.driver == shapefile::DRIVER {
                    check_digits(first, fields[0], name);
                    check_digits(second, fields[1], name);
                }
                writing(|| {
                    let geometry = wkb.map(Geometry::from_wkb).transpose()?.filter(|geometry| !geometry.is_empty());
                    counts.add(geometry.is_some());
                    geometry.map_or(Ok(()), |geometry| feature.set_geometry(geometry))?;
                    feature.create(&layer)
                })
                .map_err(|cause| match traits.driver {
                    GEOPACKAGE => write_failed(name, &cause),
                    _ => write_failed_or(name, &cause, "if the format is the cause, use .gpkg"),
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
        let is_geopackage = self.traits.driver == GEOPACKAGE;
        writing(|| self.dataset.close()).map_err(failed)?;
        full_disk::check(&self.path).map_err(|cause| write_failed(name, cause))?;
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
