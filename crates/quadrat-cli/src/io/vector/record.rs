//! One feature's attributes as bytes.

use std::borrow::Cow;

use anyhow::Result;
use bytemuck::{cast_slice, pod_collect_to_vec, pod_read_unaligned};
use gdal::vector::{Feature, FieldValue, OGRFieldType as Type};
use gdal_sys::OGRFieldSubType;
use quadrat_core::Value;

use super::field::Field;
use super::ogr;

/// In place of a value's length.
const NULL: u32 = u32::MAX;

/// Each value after its length. Reals and lists of numbers are binary, and all else but blobs is text.
#[derive(Default)]
pub struct Record(pub Vec<u8>);

fn encode(feature: &Feature<'_>, field: &Field) -> Result<Option<Vec<u8>>> {
    Ok(match field.kind {
        Type::OFTBinary => field.column_in(feature).and_then(|number| ogr::bytes(feature, number, true)),
        // OGR's text for a list is ambiguous.
        _ if field.is_list() => {
            field.column_in(feature).map_or(Ok(None), |number| feature.field(number))?.map(|value| match value {
                FieldValue::IntegerListValue(list) => cast_slice(&list).to_vec(),
                FieldValue::Integer64ListValue(list) => cast_slice(&list).to_vec(),
                FieldValue::RealListValue(list) => cast_slice(&list).to_vec(),
                FieldValue::StringListValue(list) => list.iter().flat_map(|item| item.bytes().chain([0])).collect(),
                _ => Vec::new(),
            })
        }
        _ => field.text(feature)?.map(String::into_bytes),
    })
}

/// A field's value as text of any kind of field.
pub fn text(feature: &Feature<'_>, field: &Field) -> Result<Option<String>> {
    if !field.is_list() {
        return field.text(feature);
    }
    encode(feature, field)?.map(|bytes| Ok(text_of(field, &bytes)?.into())).transpose()
}

fn strings(bytes: &[u8]) -> Result<Vec<&str>> {
    Ok(std::str::from_utf8(bytes)?.split_terminator('\0').collect())
}

fn decode(feature: &mut Feature<'_>, number: usize, field: &Field, bytes: &[u8]) -> Result<()> {
    match field.kind {
        Type::OFTBinary => ogr::set_binary(feature, number, bytes),
        Type::OFTReal => feature.set_field_double(number, pod_read_unaligned(bytes)),
        Type::OFTIntegerList => feature.set_field_integer_list(number, &pod_collect_to_vec(bytes)),
        Type::OFTInteger64List => feature.set_field_integer64_list(number, &pod_collect_to_vec(bytes)),
        Type::OFTRealList => feature.set_field_double_list(number, &pod_collect_to_vec(bytes)),
        Type::OFTStringList => feature.set_field_string_list(number, &strings(bytes)?),
        _ => feature.set_field_string(number, std::str::from_utf8(bytes)?),
    }?;
    Ok(())
}

/// A value for a format that lacks its type: lists as JSON, and blobs in hexadecimal.
pub fn text_of<'a>(field: &Field, bytes: &'a [u8]) -> Result<Cow<'a, str>> {
    Ok(Cow::Owned(match field.kind {
        Type::OFTBinary => bytes.iter().map(|byte| format!("{byte:02X}")).collect(),
        Type::OFTReal => pod_read_unaligned::<f64>(bytes).to_string(),
        Type::OFTIntegerList if field.subtype == OGRFieldSubType::OFSTBoolean => serde_json::to_string(
            &Vec::from_iter(pod_collect_to_vec::<_, i32>(bytes).into_iter().map(|flag| flag != 0)),
        )?,
        Type::OFTIntegerList => serde_json::to_string(&pod_collect_to_vec::<_, i32>(bytes))?,
        Type::OFTInteger64List => serde_json::to_string(&pod_collect_to_vec::<_, i64>(bytes))?,
        Type::OFTRealList => serde_json::to_string(&pod_collect_to_vec::<_, f64>(bytes))?,
        Type::OFTStringList => serde_json::to_string(&strings(bytes)?)?,
        _ => return Ok(std::str::from_utf8(bytes)?.into()),
    }))
}

impl Record {
    pub fn push(&mut self, value: Option<&[u8]>) {
        self.0.extend(value.map_or(NULL, |bytes| bytes.len() as u32).to_ne_bytes());
        self.0.extend(value.unwrap_or_default());
    }

    pub fn push_real(&mut self, value: Option<f64>) {
        self.push(value.map(f64::to_ne_bytes).as_ref().map(|bytes| &bytes[..]));
    }

    fn push_integer(&mut self, value: Option<i64>) {
        let mut digits = itoa::Buffer::new();
        self.push(value.map(|number| digits.format(number).as_bytes()));
    }

    /// Appends a value of an engine, whose field is of its own type.
    pub fn push_value(&mut self, value: &Value) {
        match value {
            Value::Null => self.push(None),
            Value::Real(number) => self.push_real(Some(*number)),
            Value::Integer(number) => self.push_integer(Some(*number)),
            other => self.push(Some(other.text().as_bytes())),
        }
    }

    /// Appends a feature's values.
    pub fn push_all(&mut self, feature: &Feature<'_>, fields: &[Field]) -> Result<()> {
        for field in fields {
            match field.kind {
                Type::OFTInteger | Type::OFTInteger64 => self.push_integer(field.integer(feature)?),
                // OGR's text for a real has too few digits.
                Type::OFTReal => self.push_real(field.real(feature)?),
                _ => self.push(encode(feature, field)?.as_deref()),
            }
        }
        Ok(())
    }

    /// The values, and then nulls without end.
    pub fn values(&self) -> impl Iterator<Item = Option<&[u8]>> {
        let mut rest = &self.0[..];
        std::iter::repeat_with(move || {
            let length: u32 = pod_read_unaligned(rest.split_off(..size_of::<u32>())?);
            if length == NULL { None } else { rest.split_off(..length as usize) }
        })
    }

    /// Sets the fields of `into` from the one numbered `first`. Those of a kind that it `lacks` are text there.
    pub fn set(&self, fields: &[Field], into: &mut Feature<'_>, first: usize, lacks: &[Type::Type]) -> Result<()> {
        (first..).zip(fields).zip(self.values()).try_for_each(|((number, field), value)| match value {
            Some(bytes) if lacks.contains(&field.kind) => Ok(into.set_field_string(number, &text_of(field, bytes)?)?),
            Some(bytes) => decode(into, number, field, bytes),
            None => Ok(into.set_field_null(number)?),
        })
    }
}
