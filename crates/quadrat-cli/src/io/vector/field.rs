//! A field's definition, and the reading of its values.

use std::rc::Rc;

use anyhow::{Context, Result};
use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use gdal::vector::{Feature, OGRFieldType};
use gdal_sys::OGRFieldSubType;
use quadrat_zonal::Kind;

use super::domains::Domain;
use super::ogr;
use crate::console;

/// Where a feature has a field's value.
#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    /// In the field of this number.
    Column(usize),
    /// In its id, which is the layer's primary key.
    Id,
    /// In the `id` of its GeoJSON text. GDAL changes ids that repeat, and makes up those that are missing.
    JsonId,
}

/// It has no constraints, since a piece may repeat a value or lack it.
#[derive(Clone)]
pub struct Field {
    pub name: String,
    pub kind: OGRFieldType::Type,
    pub subtype: OGRFieldSubType::Type,
    pub width: i32,
    pub precision: i32,
    pub alias: String,
    pub domain: Option<Rc<Domain>>,
    pub place: Place,
    /// That of text which GDAL passes on as something other than UTF-8.
    pub encoding: Option<&'static Encoding>,
}

impl Field {
    pub fn new(name: &str, kind: OGRFieldType::Type) -> Self {
        Self {
            name: name.into(),
            kind,
            subtype: OGRFieldSubType::OFSTNone,
            width: 0,
            precision: 0,
            alias: String::new(),
            domain: None,
            place: Place::Column(0),
            encoding: None,
        }
    }

    /// A field whose values are the features' ids.
    pub fn of_ids(name: &str, place: Place) -> Self {
        Self { place, ..Self::new(name, OGRFieldType::OFTInteger64) }
    }

    pub fn is_list(&self) -> bool {
        use OGRFieldType::{OFTInteger64List, OFTIntegerList, OFTRealList, OFTStringList};
        [OFTIntegerList, OFTInteger64List, OFTRealList, OFTStringList].contains(&self.kind)
    }

    /// The number of the feature's field that has the value. None if that is null, or was left unset.
    pub fn column_in(&self, feature: &Feature<'_>) -> Option<usize> {
        let Place::Column(number) = self.place else { return None };
        ogr::has_value(feature, number).then_some(number)
    }

    pub fn integer(&self, feature: &Feature<'_>) -> Result<Option<i64>> {
        Ok(match self.place {
            Place::Id => ogr::id(feature),
            Place::JsonId => self.text(feature)?.and_then(|id| id.parse().ok()),
            Place::Column(_) => {
                self.column_in(feature).map_or(Ok(None), |number| feature.field_as_integer64(number))?
            }
        })
    }

    pub fn real(&self, feature: &Feature<'_>) -> Result<Option<f64>> {
        Ok(self.column_in(feature).map_or(Ok(None), |number| feature.field_as_double(number))?)
    }

    /// With dates as OGR spells them.
    pub fn text(&self, feature: &Feature<'_>) -> Result<Option<String>> {
        match self.place {
            Place::Id => Ok(self.integer(feature)?.map(|id| id.to_string())),
            Place::JsonId => Ok(ogr::native_text(feature).and_then(|text| super::json::id_in(&text))),
            Place::Column(number) => ogr::bytes(feature, number, false).map(|bytes| self.decode(bytes)).transpose(),
        }
    }

    pub fn decode(&self, bytes: Vec<u8>) -> Result<String> {
        let broken = match String::from_utf8(bytes) {
            Ok(text) => return Ok(text),
            Err(broken) => broken,
        };
        let (bytes, flaw) = (broken.as_bytes(), broken.utf8_error());
        let name = &self.name;
        let encoding = self.encoding.unwrap_or_else(|| {
            console::warn(&format!(
                "the field '{name}' is not in UTF-8, and is read as windows-1252; if its letters come out wrong, name \
                 its encoding with --encoding"
            ));
            WINDOWS_1252
        });
        // A shapefile's field has a width in bytes, which may end inside a letter.
        if encoding == UTF_8 && flaw.error_len().is_none() && bytes.len() >= self.width as usize {
            console::warn(&format!("text in the field '{name}' was cut inside its last letter, which is left out"));
            return Ok(String::from_utf8_lossy(&bytes[..flaw.valid_up_to()]).into());
        }
        let text = encoding.decode_without_bom_handling_and_without_replacement(bytes).with_context(|| {
            format!("the field '{name}' is not in {}; name its encoding with --encoding", encoding.name())
        })?;
        Ok(text.into())
    }
}

impl From<&quadrat_zonal::Field> for Field {
    fn from(field: &quadrat_zonal::Field) -> Self {
        let kind = match field.kind {
            Kind::Count => OGRFieldType::OFTInteger,
            Kind::Integer => OGRFieldType::OFTInteger64,
            Kind::Real => OGRFieldType::OFTReal,
            Kind::Text => OGRFieldType::OFTString,
        };
        Self::new(&field.name, kind)
    }
}
