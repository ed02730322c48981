//! The features of `coverage`, from a layer or a CSV file: each with an id, perhaps a geometry, and some values.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use gdal::spatial_ref::SpatialRef;
use gdal::vector::OGRwkbGeometryType;
use quadrat_core::Value;

use super::gdal_errors::leniently;
use super::table::{self, Saving, Sheet, TableFile};
use super::vector::{ClassField, Input, Kind, export, parse_shape};
use crate::console;
use crate::io::jobs::READING;

pub enum Source {
    Layer(Input),
    Sheet(Sheet),
}

/// A field that the user named.
pub struct Wanted<'a> {
    pub name: &'a str,
    /// The flag that named it.
    pub option: &'a str,
    /// Whether it is an end of a range, and so has numbers or dates.
    pub is_end: bool,
}

impl Source {
    /// A CSV file's header is the row that has the `ends` of the ranges.
    pub fn open(name: &str, layer: Option<&str>, saving: Saving, ends: &[&str]) -> Result<Self> {
        if table::is_text(name) || (table::is_sheet(name) && ends.is_empty()) {
            return Sheet::open_table(TableFile::open(name, (layer, "--layer"))?, saving, ends, "--range")
                .map(Self::Sheet);
        }
        ensure!(saving == Saving::default(), "--decimal is for CSV; leave it out, or save '{name}' as .csv");
        Input::open(name, layer, "--layer", Kind::Any).map(Self::Layer)
    }

    pub fn has_geometry(&self) -> bool {
        match self {
            Self::Layer(input) => input.geometry_type != OGRwkbGeometryType::wkbNone,
            Self::Sheet(sheet) => sheet.shapes().is_some(),
        }
    }

    pub fn crs(&self) -> Option<SpatialRef> {
        if let Self::Layer(input) = self { input.crs.clone() } else { None }
    }

    pub fn files(&self, name: &str) -> Vec<PathBuf> {
        if let Self::Layer(input) = self { input.files() } else { vec![name.into()] }
    }

    /// Shows each feature's values to `check`, whose errors are blamed on the feature. Then it shows what that made
    /// of them to `keep`, with the id and, if `with_geometry`, the WKB. The id of a row is its number.
    pub fn read<T>(
        &self,
        wanted: &[Wanted<'_>],
        with_geometry: bool,
        mut check: impl FnMut(Vec<Value>) -> Result<T>,
        mut keep: impl FnMut(i64, Option<&[u8]>, T) -> Result<()>,
    ) -> Result<()> {
        match self {
            Self::Layer(input) => {
                let field = |wanted: &Wanted<'_>| ClassField::of(input, Some(wanted.name), wanted.option);
                let fields = wanted.iter().map(field).collect::<Result<Vec<_>>>()?;
                let mut wkb = Vec::new();
                input.read(|feature, id, share| {
                    console::progress(2.0 * READING * share);
                    let mut read = || {
                        let values =
                            check(fields.iter().map(|field| field.class(feature, id)).collect::<Result<_>>()?)?;
                        Ok((with_geometry && leniently(|| export(feature, None, &mut wkb))?, values))
                    };
                    let (has_wkb, values) = read().map_err(|cause| input.blame(id, &cause))?;
                    keep(id, has_wkb.then_some(&wkb), values)
                })
            }
            Self::Sheet(sheet) => {
                let place = |wanted: &Wanted<'_>| Ok((sheet.column(wanted.name, wanted.option)?, wanted.is_end));
                let places = wanted.iter().map(place).collect::<Result<Vec<_>>>()?;
                let shapes = sheet.shapes().filter(|_| with_geometry);
                sheet.read(|row| {
                    console::progress(2.0 * READING * row.share());
                    let mut read = || {
                        let wkb = shapes.map_or(Ok(None), |place| parse_shape(row.text(place)))?;
                        let wkb = wkb.map(|(shape, _)| shape.wkb()).transpose()?;
                        Ok((wkb, check(places.iter().map(|&(place, is_end)| row.value(place, is_end)).collect())?))
                    };
                    let (wkb, values) = read().map_err(|cause| row.blame(&cause))?;
                    keep(row.number(), wkb.as_deref(), values)
                })
            }
        }
    }
}
