//! A table with a column of WKT, read as a layer.

use std::path::Path;

use anyhow::{Context, Result, anyhow};
use gdal::spatial_ref::SpatialRef;
use gdal::vector::{Defn, Feature, Geometry, LayerAccess, LayerOptions, OGRwkbGeometryType as Type};
use gdal::{Dataset, DriverManager, Metadata};
use quadrat_core::is_missing;

use super::field::{Field, Place};
use super::record::Record;
use super::{ogr, parse_crs};
use crate::io::gdal_errors::silently;
use crate::io::table::{Saving, Sheet, TableFile};
use crate::io::virtual_file;

/// The flag in the type of PostGIS's WKB that says that the code of a CRS follows.
const HAS_CODE: u8 = 0x20;
const LONGEST_CRS: usize = 1 << 16;

/// A shape as WKT, as GeoJSON or as WKB in hexadecimal, and the EPSG code that PostGIS may have put with it.
pub fn parse_shape(text: &str) -> Result<Option<(Geometry, Option<u32>)>> {
    let read = || match text.strip_prefix("SRID=").and_then(|rest| rest.split_once(';')) {
        Some((code, wkt)) => Some((silently(|| Geometry::from_wkt(wkt)).ok()?, code.parse().ok())),
        None if text.starts_with('{') => Some((silently(|| Geometry::from_geojson(text)).ok()?, None)),
        None if text.starts_with('0') => from_hexadecimal(text),
        None => Some((silently(|| Geometry::from_wkt(text)).ok()?, None)),
    };
    let refuse = || {
        let start: String = text.chars().take(40).collect();
        anyhow!("'{start}' is not WKT like POLYGON ((0 0, 1 0, 1 1, 0 0)); correct it or leave it empty")
    };
    (!is_missing(text)).then(|| read().ok_or_else(refuse)).transpose()
}

fn from_hexadecimal(text: &str) -> Option<(Geometry, Option<u32>)> {
    let byte = |at: usize| u8::from_str_radix(text.get(at..at + 2)?, 16).ok();
    let mut wkb: Vec<_> = (0..text.len()).step_by(2).map(byte).collect::<Option<_>>()?;
    let mut code = None;
    if let [1, _, _, _, flags, a, b, c, d, ..] = wkb[..]
        && flags & HAS_CODE != 0
    {
        code = Some(u32::from_le_bytes([a, b, c, d]));
        wkb.splice(4..9, [flags & !HAS_CODE]);
    }
    Some((silently(|| Geometry::from_wkb(&wkb)).ok()?, code))
}

pub struct WktTable {
    sheet: Sheet,
    shapes: usize,
    /// The sheet's fields, the shapes' included.
    columns: Vec<Field>,
    /// As GDAL has it for a column that is named WKT: all is text, and that column is a field too.
    is_as_in_gdal: bool,
    /// Its one layer has no feature, and only lends its definition.
    pub dataset: Dataset,
    pub crs: Option<SpatialRef>,
    /// That of the first shape.
    pub first_type: Type::Type,
}

impl WktTable {
    pub fn open(file: TableFile) -> Result<Self> {
        let beside = Path::new(&file.path).with_extension("prj").display().to_string();
        let sheet = Sheet::open_table(file, Saving::default(), &[], "")?;
        let shapes = sheet.shapes().context("the table has no shapes")?;
        let is_as_in_gdal = sheet.fields(true)[shapes].name.eq_ignore_ascii_case("wkt");
        let columns = sheet.fields(is_as_in_gdal);
        let first = sheet.find_map(|row| parse_shape(row.text(shapes)).map_err(|cause| row.blame(&cause)))?;
        let code = first.as_ref().and_then(|(_, code)| code.filter(|&code| code > 0)).map(|code| code.to_string());
        let stated =
            virtual_file::start_of(&beside, LONGEST_CRS).map(|text| String::from_utf8_lossy(&text).trim().into());
        let crs = code.or(stated).map(|text: String| parse_crs(&text, "the table's CRS")).transpose()?;

        // Before GDAL 3.11, layers in memory have a driver of their own.
        let is_merged = DriverManager::get_driver_by_name("MEM")?.metadata_item("DCAP_VECTOR", "").is_some();
        let mut dataset =
            DriverManager::get_driver_by_name(if is_merged { "MEM" } else { "Memory" })?.create_vector_only("")?;
        let layer = dataset.create_layer(LayerOptions::default())?;
        columns.iter().try_for_each(|field| ogr::add_field(&layer, &field.name, field, None))?;
        let first_type = first.map_or(Type::wkbUnknown, |(shape, _)| shape.geometry_type());
        Ok(Self { sheet, shapes, columns, is_as_in_gdal, dataset, crs, first_type })
    }

    pub fn fields(&self) -> Vec<Field> {
        let kept = self.columns.iter().enumerate().filter(|&(number, _)| self.is_as_in_gdal || number != self.shapes);
        kept.map(|(number, field)| Field { place: Place::Column(number), ..field.clone() }).collect()
    }

    /// Shows each row as a feature, with its number and the share of the rows read.
    pub fn read(&self, mut visit: impl FnMut(&Feature<'_>, i64, f64) -> Result<()>) -> Result<()> {
        let layer = self.dataset.layer(0)?;
        let definition: &Defn = layer.defn();
        let mut record = Record::default();
        self.sheet.read(|row| {
            let mut feature = Feature::new(definition)?;
            row.fill(&mut record, self.is_as_in_gdal);
            record.set(&self.columns, &mut feature, 0, &[])?;
            ogr::set_id(&mut feature, row.number())?;
            if let Some((shape, _)) = parse_shape(row.text(self.shapes)).map_err(|cause| row.blame(&cause))? {
                feature.set_geometry(shape)?;
            }
            visit(&feature, row.number(), row.share())
        })
    }
}
