//! Where a table's text is: in its file, in an archive, or copied from a workbook.

use anyhow::{Result, ensure};
use encoding_rs::Encoding;

use super::workbook::copy_sheet;
use crate::io::archives::{self, Content};
use crate::io::encodings;

const TEXT: [&str; 6] = ["csv", "tsv", "psv", "txt", "pnt", "nez"];
const WORKBOOKS: [&str; 4] = ["xlsx", "xlsm", "ods", "xls"];

/// Whether a name means a table of text, or a workbook.
pub fn is_sheet(name: &str) -> bool {
    is_one_of(name, &[&TEXT[..], &WORKBOOKS].concat())
}

pub fn is_text(name: &str) -> bool {
    is_one_of(name, &TEXT)
}

fn is_one_of(name: &str, extensions: &[&str]) -> bool {
    archives::locate(name, Content::Either, None).is_ok_and(|file| file.has_extension(extensions))
}

#[derive(Clone)]
pub struct TableFile {
    /// As the user gave it.
    pub name: String,
    /// As GDAL opens it.
    pub path: String,
    pub encoding: Option<&'static Encoding>,
}

impl TableFile {
    /// `layer` chooses the sheet of a workbook, and comes with its flag.
    pub fn open(name: &str, layer: (Option<&str>, &str)) -> Result<Self> {
        let file = archives::locate(name, Content::Features, None)?;
        if file.has_extension(&WORKBOOKS) {
            return Ok(Self { name: name.into(), path: copy_sheet(name, &file, layer)?, encoding: None });
        }
        ensure!(layer.0.is_none(), "'{name}' is CSV and has no layers; leave out {}", layer.1);
        Ok(Self { name: name.into(), path: file.path, encoding: encodings::given() })
    }
}
