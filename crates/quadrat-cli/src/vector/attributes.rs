//! The inputs' attributes, kept in a file until their pieces are written.
//!
//! Reading them back from the inputs would parse a large feature's geometry once per piece, and some
//! formats cannot seek at all.

use std::fs::File;
use std::io::{BufWriter, Read, Seek, SeekFrom, Write};
use std::path::Path;

use anyhow::{Context, Result};
use bytemuck::{cast_slice, pod_collect_to_vec, pod_read_unaligned};
use gdal::vector::{Feature, FieldValue, OGRFieldType as Type};
use quadrat_overlay::Layer;

use super::ogr::{self, Field};

const DISK_FULL: &str =
    "cannot keep attributes beside the output; if the disk is full, free some space or write to another";
/// In place of a value's length.
const NULL: u32 = u32::MAX;

pub struct Attributes {
    file: BufWriter<File>,
    /// Per layer, where each feature's record starts, and where the last ends.
    bounds: [Vec<u64>; 2],
    length: u64,
    record: Vec<u8>,
}

/// A field's value as text, with dates as OGR spells them.
pub fn text(feature: &Feature<'_>, number: usize, field: &Field) -> Result<Option<String>> {
    ogr::bytes(feature, number, field).map(String::from_utf8).transpose().ok().with_context(|| {
        format!(
            "the field '{}' is not in UTF-8; save the layer as UTF-8, or give a shapefile a .cpg file that names its encoding, such as CP1252",
            field.name
        )
    })
}

fn encode(feature: &Feature<'_>, number: usize, field: &Field) -> Result<Option<Vec<u8>>> {
    Ok(match field.kind {
        Type::OFTBinary => ogr::bytes(feature, number, field),
        // OGR's text for a real has too few digits, and that for a list is ambiguous.
        Type::OFTReal | Type::OFTIntegerList | Type::OFTInteger64List | Type::OFTRealList | Type::OFTStringList => {
            feature.field(number)?.map(|value| match value {
                FieldValue::IntegerListValue(list) => cast_slice(&list).to_vec(),
                FieldValue::Integer64ListValue(list) => cast_slice(&list).to_vec(),
                FieldValue::RealListValue(list) => cast_slice(&list).to_vec(),
                FieldValue::StringListValue(list) => list.iter().flat_map(|item| item.bytes().chain([0])).collect(),
                real => real.into_real().unwrap_or(f64::NAN).to_ne_bytes().to_vec(),
            })
        }
        _ => text(feature, number, field)?.map(String::into_bytes),
    })
}

fn decode(feature: &mut Feature<'_>, number: usize, field: &Field, bytes: &[u8]) -> Result<()> {
    let text = || std::str::from_utf8(bytes);
    match field.kind {
        Type::OFTBinary => ogr::set_binary(feature, number, bytes),
        Type::OFTReal => feature.set_field_double(number, pod_read_unaligned(bytes)),
        Type::OFTIntegerList => feature.set_field_integer_list(number, &pod_collect_to_vec(bytes)),
        Type::OFTInteger64List => feature.set_field_integer64_list(number, &pod_collect_to_vec(bytes)),
        Type::OFTRealList => feature.set_field_double_list(number, &pod_collect_to_vec(bytes)),
        Type::OFTStringList => {
            feature.set_field_string_list(number, &text()?.split_terminator('\0').collect::<Vec<_>>())
        }
        _ => feature.set_field_string(number, text()?),
    }?;
    Ok(())
}

impl Attributes {
    pub fn new(path: &Path) -> Result<Self> {
        let file = BufWriter::new(File::create_new(path).context(DISK_FULL)?);
        Ok(Self { file, bounds: Default::default(), length: 0, record: Vec::new() })
    }

    /// Keeps the next feature of a layer. All of one layer are added together, before any is copied.
    pub fn add(&mut self, layer: Layer, feature: &Feature<'_>, fields: &[Field]) -> Result<()> {
        let bounds = &mut self.bounds[layer as usize];
        if bounds.is_empty() {
            bounds.push(self.length);
        }
        self.record.clear();
        for (number, field) in fields.iter().enumerate() {
            let value = encode(feature, number, field)?;
            self.record.extend(value.as_ref().map_or(NULL, |bytes| bytes.len() as u32).to_ne_bytes());
            self.record.extend(value.unwrap_or_default());
        }
        self.file.write_all(&self.record).context(DISK_FULL)?;
        self.length += self.record.len() as u64;
        bounds.push(self.length);
        Ok(())
    }

    /// Sets the fields of `into`, from the one numbered `first`, to those of a kept feature.
    pub fn copy(
        &mut self,
        layer: Layer,
        feature: u32,
        fields: &[Field],
        into: &mut Feature<'_>,
        first: usize,
    ) -> Result<()> {
        let bounds = &self.bounds[layer as usize][feature as usize..];
        self.record.resize((bounds[1] - bounds[0]) as usize, 0);
        self.file
            .seek(SeekFrom::Start(bounds[0]))
            .and_then(|_| self.file.get_mut().read_exact(&mut self.record))
            .context(DISK_FULL)?;
        let mut rest = &self.record[..];
        for (number, field) in (first..).zip(fields) {
            let mut take = |length: usize| rest.split_off(..length).context("a temporary file was changed");
            match pod_read_unaligned(take(size_of::<u32>())?) {
                NULL => into.set_field_null(number)?,
                length => decode(into, number, field, take(length as usize)?)?,
            }
        }
        Ok(())
    }
}
