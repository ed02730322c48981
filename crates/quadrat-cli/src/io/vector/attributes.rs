//! A layer's attributes, kept until their results are written.
//!
//! Reading them back from the input would parse a large feature's geometry once per piece, and some
//! formats cannot seek at all.

use std::fs::File;
use std::io::{BufWriter, Read, Seek, SeekFrom, Write};

use anyhow::Result;
use gdal::vector::Feature;

use super::field::Field;
use super::record::Record;
use crate::io::gdal_errors::write_failed;
use crate::io::staging::Staging;

/// The first records are kept in memory, up to this many bytes, and the rest in a file.
const MOST_IN_MEMORY: usize = 16 << 20;

pub struct Attributes<'a> {
    fields: &'a [Field],
    /// The output that they are kept beside.
    output: &'a str,
    first: Vec<u8>,
    file: BufWriter<File>,
    /// Where each feature's record starts, and where the last ends.
    bounds: Vec<u64>,
    record: Record,
    /// Whose record that is, once adding is over.
    held: Option<u32>,
}

impl<'a> Attributes<'a> {
    /// Their file has this `name` in the hidden folder of `staging`.
    pub fn new(staging: &'a Staging, name: &str, fields: &'a [Field]) -> Result<Self> {
        let output = &staging.name;
        let file =
            BufWriter::new(File::create_new(staging.scratch(name)).map_err(|cause| write_failed(output, cause))?);
        Ok(Self { fields, output, first: Vec::new(), file, bounds: vec![0], record: Record::default(), held: None })
    }

    /// Keeps the next feature's. All are added before any is fetched.
    pub fn add(&mut self, feature: &Feature<'_>) -> Result<()> {
        let mut record = std::mem::take(&mut self.record);
        record.push_all(feature, self.fields)?;
        self.add_record(&record)?;
        record.0.clear();
        self.record = record;
        Ok(())
    }

    /// The same for values that are at hand.
    pub fn add_record(&mut self, record: &Record) -> Result<()> {
        let end = self.bounds[self.bounds.len() - 1] + record.0.len() as u64;
        self.bounds.push(end);
        if end <= MOST_IN_MEMORY as u64 {
            self.first.extend(&record.0);
            return Ok(());
        }
        self.file.write_all(&record.0).map_err(|cause| write_failed(self.output, cause))
    }

    /// Those of a feature, or all null.
    pub fn get(&mut self, feature: Option<u32>) -> Result<&Record> {
        if std::mem::replace(&mut self.held, feature) != feature {
            self.record.0.clear();
            if let Some(bounds) = feature.map(|feature| &self.bounds[feature as usize..]) {
                if bounds[1] <= MOST_IN_MEMORY as u64 {
                    self.record.0.extend(&self.first[bounds[0] as usize..bounds[1] as usize]);
                    return Ok(&self.record);
                }
                self.record.0.resize((bounds[1] - bounds[0]) as usize, 0);
                (self.file.seek(SeekFrom::Start(bounds[0] - self.first.len() as u64)))
                    .and_then(|_| self.file.get_mut().read_exact(&mut self.record.0))
                    .map_err(|cause| write_failed(self.output, cause))?;
            }
        }
        Ok(&self.record)
    }
}
