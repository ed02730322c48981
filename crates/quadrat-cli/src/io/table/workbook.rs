//! One sheet of a workbook, copied to CSV in memory.

use std::io::{Cursor, Read};
use std::sync::atomic::{AtomicU32, Ordering};

use anyhow::{Result, anyhow, bail};
use calamine::{DataRef, ExcelDateTime, Reader, Xlsx, XlsxError};
use gdal::config::set_config_option;
use gdal::vector::LayerAccess;

use crate::io::archives::Located;
use crate::io::datasets::{self, Kind};
use crate::io::gdal_errors::{read_failed, strictly};
use crate::io::vector::find;
use crate::io::virtual_file;

/// The sheet that the user chose, with the flag for that.
type Choice<'a> = (Option<&'a str>, &'a str);
type Rows = csv::Writer<Vec<u8>>;

/// Gives the path of the copy.
pub fn copy_sheet(name: &str, file: &Located, choice: Choice<'_>) -> Result<String> {
    let mut bytes = Vec::new();
    virtual_file::open(&file.path)
        .and_then(|mut workbook| workbook.read_to_end(&mut bytes))
        .map_err(|cause| anyhow!("cannot open '{name}' ({cause}); check the path"))?;
    let mut rows = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
    if file.has_extension(&["xlsx", "xlsm"]) {
        read_xlsx(name, bytes, choice, &mut rows)?;
    } else if file.has_extension(&["ods"]) {
        // It is a zip file itself, which GDAL does not open inside another.
        read_with_gdal(name, &in_memory(bytes, "ods")?, choice, &mut rows)?;
    } else {
        read_with_gdal(name, &file.path, choice, &mut rows)?;
    }
    in_memory(rows.into_inner()?, "csv")
}

fn in_memory(bytes: Vec<u8>, extension: &str) -> Result<String> {
    static COPIES: AtomicU32 = AtomicU32::new(0);
    let path = format!("/vsimem/sheet{}.{extension}", COPIES.fetch_add(1, Ordering::Relaxed));
    gdal::vsi::create_mem_file(&path, bytes)?;
    Ok(path)
}

/// The place of the chosen sheet among those that are not empty.
fn choose(name: &str, sheets: &[String], (wanted, option): Choice<'_>) -> Result<usize> {
    let listed = sheets.join(", ");
    match (wanted, sheets.len()) {
        (_, 0) => bail!("'{name}' is empty; it needs a header row and rows below it"),
        (None, 1) => Ok(0),
        (None, _) => bail!("'{name}' has several sheets; choose one with {option}: {listed}"),
        (Some(wanted), _) => find(sheets.iter().map(String::as_str), wanted)
            .ok_or_else(|| anyhow!("'{name}' has no sheet '{wanted}'; {option} must be one of: {listed}")),
    }
}

fn read_with_gdal(name: &str, path: &str, choice: Choice<'_>, rows: &mut Rows) -> Result<()> {
    // GDAL would guess the header and each column's type, and knows no title rows.
    for format in ["ODS", "XLS"] {
        set_config_option(&format!("OGR_{format}_HEADERS"), "DISABLE")?;
        set_config_option(&format!("OGR_{format}_FIELD_TYPES"), "STRING")?;
    }
    let workbook = datasets::open(name, path, Kind::Vector, &[])?;
    let mut sheets: Vec<_> = workbook.layers().filter(|sheet| sheet.feature_count() > 0).collect();
    let place = choose(name, &sheets.iter().map(LayerAccess::name).collect::<Vec<_>>(), choice)?;
    let mut features = sheets[place].features();
    while let Some(row) = strictly(|| Ok(features.next())).map_err(|cause| read_failed(name, cause))? {
        let cells = (0..row.field_count()).map(|column| row.field_as_string(column).ok().flatten().unwrap_or_default());
        rows.write_record(cells)?;
    }
    Ok(())
}

/// GDAL's reader drops the time of day under some cell formats, and does not know dates that count from 1904.
fn read_xlsx(name: &str, bytes: Vec<u8>, choice: Choice<'_>, rows: &mut Rows) -> Result<()> {
    /// A sheet has no more rows, and no more columns.
    const LARGEST: (u32, u32) = (1 << 20, 1 << 14);
    let damaged = |cause: XlsxError| read_failed(name, cause);
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut sheets = Vec::new();
    for sheet in workbook.sheet_names() {
        let mut cells = match workbook.worksheet_cells_reader(&sheet) {
            Err(XlsxError::NotAWorksheet(_)) => continue,
            cells => cells.map_err(damaged)?,
        };
        while let Some(cell) = cells.next_cell().map_err(damaged)? {
            if *cell.get_value() != DataRef::Empty {
                sheets.push(sheet);
                break;
            }
        }
    }
    let mut cells = workbook.worksheet_cells_reader(&sheets[choose(name, &sheets, choice)?]).map_err(damaged)?;
    let mut row = vec![String::new()];
    let mut line = 0;
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let (own_line, column) = cell.get_position();
        if own_line < line || own_line >= LARGEST.0 || column >= LARGEST.1 {
            return Err(read_failed(name, "a cell is out of place"));
        }
        // Empty rows are written too, so that a message has the sheet's own numbers.
        for _ in std::mem::replace(&mut line, own_line)..own_line {
            rows.write_record(std::mem::replace(&mut row, vec![String::new()]))?;
        }
        if *cell.get_value() != DataRef::Empty {
            row.resize(row.len().max(column as usize + 1), String::new());
            row[column as usize] = text(cell.get_value());
        }
    }
    Ok(rows.write_record(row)?)
}

fn text(cell: &DataRef<'_>) -> String {
    match cell {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::SharedString(text) => (*text).into(),
        DataRef::Bool(flag) => u8::from(*flag).to_string(),
        DataRef::DateTime(moment) => moment_text(moment),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// A date, a time of day, or both. A duration is its days.
fn moment_text(moment: &ExcelDateTime) -> String {
    const LAST_DAY: f64 = 2_958_465.0;
    let days = moment.as_f64();
    if moment.is_duration() || !(0.0..LAST_DAY).contains(&days) {
        return days.to_string();
    }
    let (year, month, day, hour, minute, second, milliseconds) = moment.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    let fraction = if milliseconds > 0 { format!(".{milliseconds:03}") } else { String::new() };
    let clock = format!("{hour:02}:{minute:02}:{second:02}{fraction}");
    match days {
        ..1.0 => clock,
        _ if days.fract() == 0.0 => date,
        _ => format!("{date} {clock}"),
    }
}
