//! From a file's bytes to rows of trimmed cells.

use std::io::{self, BufRead, BufReader, Read};

use anyhow::{Result, anyhow, bail};
use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::file::TableFile;
use crate::io::virtual_file;

/// A quote that is never closed would otherwise take the rest of the file into memory.
const LONGEST_ROW: usize = 16 << 20;
/// A line put after the file. It is a row of its own unless a quote is still open.
const LAST_LINE: &str = "\u{0}end\u{0}";

/// Text in UTF-8, whose lines all end in a line feed.
struct Lines {
    text: Box<dyn Read>,
    follows_return: bool,
    /// The bytes given since the last row ended.
    pending: usize,
}

impl Read for Lines {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.pending > LONGEST_ROW {
            return Err(io::Error::other(format!(
                "a row is longer than {} MB; look for a stray quote",
                LONGEST_ROW >> 20
            )));
        }
        loop {
            let count = self.text.read(buffer)?;
            let mut kept = 0;
            if !self.follows_return && !buffer[..count].contains(&b'\r') {
                self.pending += count;
                return Ok(count);
            }
            for at in 0..count {
                let byte = buffer[at];
                buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                kept += usize::from(!(std::mem::replace(&mut self.follows_return, byte == b'\r') && byte == b'\n'));
            }
            self.pending += kept;
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
    }
}

/// How a file sets its cells apart.
#[derive(Clone, Copy)]
pub struct Dialect {
    /// A space stands for any run of spaces and tabs.
    pub delimiter: u8,
    /// Whether quotes can take delimiters and line breaks into a cell. If not, only those around a whole cell go.
    pub has_quoting: bool,
}

pub struct Rows<'a> {
    name: &'a str,
    dialect: Dialect,
    reader: csv::Reader<Lines>,
    record: csv::StringRecord,
}

fn trim(cell: &str) -> &str {
    cell.trim_matches(|letter: char| letter.is_whitespace() || letter.is_control() || letter == '\u{feff}')
}

/// A cell without the quotes around it, if it is quoted by the rules of CSV.
fn unquoted(cell: &str) -> String {
    let inner = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inner
        .filter(|inner| !inner.replace("\"\"", "").contains('"'))
        .map_or(cell.into(), |inner| inner.replace("\"\"", "\""))
}

impl<'a> Rows<'a> {
    /// A byte-order mark overrules the file's `encoding`.
    pub fn open(TableFile { name, path, encoding }: &'a TableFile, dialect: Dialect) -> Result<Self> {
        let failed = |cause: io::Error| anyhow!("cannot open '{name}' ({cause}); check the path");
        if std::fs::metadata(path).is_ok_and(|found| !found.is_file()) {
            bail!("'{name}' is not a file; save the table as one");
        }
        let mut file = BufReader::with_capacity(1 << 16, virtual_file::open(path).map_err(failed)?);
        let unmarked = match file.fill_buf().map_err(failed)? {
            [1..=255, 0, ..] => Some(UTF_16LE),
            [0, 1..=255, ..] => Some(UTF_16BE),
            _ => None,
        };
        let mut decoding = DecodeReaderBytesBuilder::new();
        decoding.encoding(encoding.or(unmarked));
        let text = decoding.bom_override(true).utf8_passthru(true).strip_bom(true).build(file);
        let text = Box::new(text.chain(io::Cursor::new(format!("\n{LAST_LINE}\n"))));
        let lines = Lines { text, follows_return: false, pending: 0 };
        let mut builder = csv::ReaderBuilder::new();
        builder.has_headers(false).flexible(true).delimiter(dialect.delimiter).quoting(dialect.has_quoting);
        Ok(Self { name, dialect, reader: builder.from_reader(lines), record: csv::StringRecord::new() })
    }

    /// Moves to the next row that has anything in it. False at the end.
    pub fn advance(&mut self) -> Result<bool> {
        loop {
            let name = self.name;
            let before = self.reader.position().line();
            self.reader.get_mut().pending = 0;
            match self.reader.read_record(&mut self.record) {
                Err(error) if matches!(error.kind(), csv::ErrorKind::Utf8 { .. }) => bail!(
                    "line {} of '{name}' is not in UTF-8; save it as CSV UTF-8, or name its encoding, such as --encoding windows-1252",
                    self.reader.position().line() - 1
                ),
                Err(error) => bail!("cannot read '{name}' from line {before}: {error}"),
                Ok(true) if self.record.as_slice() == LAST_LINE => return Ok(false),
                Ok(_) if self.reader.is_done() || self.record.as_slice().ends_with("\u{0}\n") => {
                    bail!("a quote on line {before} of '{name}' or just after it is never closed; close or remove it")
                }
                Ok(_) => self.tidy(),
            }
            if self.cells().any(|cell| !cell.is_empty()) {
                return Ok(true);
            }
        }
    }

    fn tidy(&mut self) {
        if self.dialect.delimiter == b' ' {
            self.record =
                self.record.iter().flat_map(|cell| cell.split('\t')).filter(|cell| !cell.is_empty()).collect();
        } else if !self.dialect.has_quoting && self.record.as_slice().contains('"') {
            self.record = self.record.iter().map(unquoted).collect();
        }
    }

    /// The number of cells in the row.
    pub fn width(&self) -> usize {
        self.record.len()
    }

    /// Whether the row has a quote that is left in a cell.
    pub fn has_quote(&self) -> bool {
        self.record.as_slice().contains('"')
    }

    /// Whether a quoted cell has line breaks and as many delimiters as a whole row, as after a stray quote.
    pub fn may_hide_rows(&self) -> bool {
        let is_like_rows = |cell: &str| {
            cell.contains('\n')
                && cell.bytes().filter(|&byte| byte == self.dialect.delimiter).count() + 1 >= self.width().max(2)
        };
        self.record.as_slice().contains('\n') && self.record.iter().any(is_like_rows)
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        self.record.iter().map(trim)
    }

    /// Empty past the end of a short row.
    pub fn cell(&self, column: usize) -> &str {
        self.record.get(column).map_or("", trim)
    }

    /// The line on which the row starts.
    pub fn line(&self) -> u64 {
        self.reader.position().line() - 1 - self.record.as_slice().matches('\n').count() as u64
    }
}
