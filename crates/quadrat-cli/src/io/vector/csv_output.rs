//! A table of results as CSV, with every digit of its numbers and its text kept as text.

use std::borrow::Cow;
use std::fs::File;
use std::path::Path;

use anyhow::Result;
use bytemuck::pod_read_unaligned;
use gdal::vector::OGRFieldType;
use quadrat_core::{csv_text, output_names};

use super::field::Field;
use super::record::{Record, text_of};
use crate::io::gdal_errors::write_failed;

pub struct CsvOutput<'a> {
    writer: csv::Writer<File>,
    name: &'a str,
    fields: [&'a [Field]; 2],
}

impl<'a> CsvOutput<'a> {
    pub fn create(path: &Path, name: &'a str, fields: [&'a [Field]; 2]) -> Result<Self> {
        let names: Vec<_> = fields.into_iter().flatten().map(|field| csv_text(&field.name)).collect();
        let names = output_names(&names.iter().map(|name| &**name).collect::<Vec<_>>(), &[]);
        let mut writer = csv::Writer::from_path(path).map_err(|cause| write_failed(name, cause))?;
        writer.write_record(names).map_err(|cause| write_failed(name, cause))?;
        Ok(Self { writer, name, fields })
    }

    pub fn write(&mut self, records: [&Record; 2]) -> Result<()> {
        let failed = |cause| write_failed(self.name, cause);
        for (fields, record) in self.fields.into_iter().zip(records) {
            for (field, value) in fields.iter().zip(record.values()) {
                match value {
                    None => self.writer.write_field(""),
                    // A negative infinity is no formula.
                    Some(bytes) if field.kind == OGRFieldType::OFTReal => {
                        self.writer.write_field(decimal(pod_read_unaligned(bytes), &mut ryu::Buffer::new()).as_bytes())
                    }
                    Some(bytes) => self.writer.write_field(csv_text(&text_of(field, bytes)?).as_bytes()),
                }
                .map_err(failed)?;
            }
        }
        self.writer.write_record(None::<&[u8]>).map_err(failed)
    }

    pub fn close(mut self) -> Result<()> {
        self.writer.flush().map_err(|cause| write_failed(self.name, cause))
    }
}

/// The shortest digits that give the number back, with no exponent. Where `ryu` needs none, it takes half the time.
fn decimal(number: f64, buffer: &mut ryu::Buffer) -> Cow<'_, str> {
    if number == 0.0 || (1e-4..1e15).contains(&number.abs()) {
        let text = buffer.format_finite(number);
        return text.strip_suffix(".0").unwrap_or(text).into();
    }
    number.to_string().into()
}
