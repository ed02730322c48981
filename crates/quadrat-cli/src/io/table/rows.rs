//! From a file's bytes to rows of trimmed cells.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};

use anyhow::{Result, anyhow, bail};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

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

pub struct Rows<'a> {
    name: &'a str,
    reader: csv::Reader<Lines>,
    record: csv::StringRecord,
}

fn trim(cell: &str) -> &str {
    cell.trim_matches(|letter: char| letter.is_whitespace() || letter.is_control() || letter == '\u{feff}')
}

impl<'a> Rows<'a> {
    /// A byte-order mark overrules `encoding`.
    pub fn open(name: &'a str, encoding: Option<&'static Encoding>, delimiter: u8) -> Result<Self> {
        let failed = |cause: io::Error| anyhow!("cannot open '{name}' ({cause}); check the path");
        // Opening a pipe could wait for ever, and it could not be read twice.
        if !std::fs::metadata(name).map_err(failed)?.is_file() {
            bail!("'{name}' is not a file; save the table as one");
        }
        let mut file = BufReader::with_capacity(1 << 16, File::open(name).map_err(failed)?);
        let unmarked = match file.fill_buf().map_err(failed)? {
            [1..=255, 0, ..] => Some(UTF_16LE),
            [0, 1..=255, ..] => Some(UTF_16BE),
            _ => None,
        };
        let mut decoding = DecodeReaderBytesBuilder::new();
        decoding.encoding(encoding.filter(|&given| given != encoding_rs::UTF_8).or(unmarked));
        let text = decoding.bom_override(true).utf8_passthru(true).strip_bom(true).build(file);
        let text = Box::new(text.chain(io::Cursor::new(format!("\n{LAST_LINE}\n"))));
        let lines = Lines { text, follows_return: false, pending: 0 };
        let reader =
            csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(lines);
        Ok(Self { name, reader, record: csv::StringRecord::new() })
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
                Ok(_) if self.cells().any(|cell| !cell.is_empty()) => return Ok(true),
                Ok(_) => {}
            }
        }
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
