//! Where a table's text is: in its file, in an archive, or copied from a workbook.

use std::sync::atomic::{AtomicU32, Ordering};

use anyhow::{Result, bail, ensure};
use encoding_rs::Encoding;
use gdal::config::set_config_option;
use gdal::vector::LayerAccess;

use crate::io::archives::{self, Content, Located};
use crate::io::datasets::{self, Kind};
use crate::io::encodings;
use crate::io::gdal_errors::{read_failed, strictly};
use crate::io::vector::find;

const TEXT: [&str; 4] = ["csv", "tsv", "psv", "txt"];
const WORKBOOKS: [&str; 4] = ["xlsx", "xlsm", "ods", "xls"];

/// Whether a name means a table of text, or a workbook.
pub fn is_sheet(name: &str) -> bool {
    is_one_of(name, &[TEXT, WORKBOOKS].concat())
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

/// Copies a sheet to CSV in memory, where GDAL holds the whole workbook anyway, and gives the copy's path.
fn copy_sheet(name: &str, file: &Located, (wanted, option): (Option<&str>, &str)) -> Result<String> {
    static COPIES: AtomicU32 = AtomicU32::new(0);
    // GDAL would guess the header and each column's type, and knows no title rows.
    for format in ["XLSX", "ODS", "XLS"] {
        set_config_option(&format!("OGR_{format}_HEADERS"), "DISABLE")?;
        set_config_option(&format!("OGR_{format}_FIELD_TYPES"), "STRING")?;
    }
    let workbook = datasets::open(name, &file.path, Kind::Vector, &[])?;
    let mut sheets: Vec<_> = workbook.layers().filter(|sheet| sheet.feature_count() > 0).collect();
    let names: Vec<_> = sheets.iter().map(LayerAccess::name).collect();
    let listed = names.join(", ");
    let place = match (wanted, names.len()) {
        (_, 0) => bail!("'{name}' is empty; it needs a header row and rows below it"),
        (None, 1) => 0,
        (None, _) => bail!("'{name}' has several sheets; choose one with {option}: {listed}"),
        (Some(wanted), _) => match find(names.iter().map(String::as_str), wanted) {
            Some(place) => place,
            None => bail!("'{name}' has no sheet '{wanted}'; {option} must be one of: {listed}"),
        },
    };
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
    let mut rows = sheets[place].features();
    while let Some(row) = strictly(|| Ok(rows.next())).map_err(|cause| read_failed(name, cause))? {
        let cells = (0..row.field_count()).map(|column| row.field_as_string(column).ok().flatten().unwrap_or_default());
        writer.write_record(cells)?;
    }
    let copy = format!("/vsimem/sheet{}.csv", COPIES.fetch_add(1, Ordering::Relaxed));
    gdal::vsi::create_mem_file(&copy, writer.into_inner()?)?;
    Ok(copy)
}
