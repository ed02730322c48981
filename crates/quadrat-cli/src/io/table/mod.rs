//! Points or ranges in a CSV file, as spreadsheets save it.
//!
//! GDAL's reader takes an unreadable coordinate for none, and knows neither UTF-16 nor title rows.

mod arguments;
mod degrees;
mod header;
mod numbers;
mod rows;

use anyhow::{Context, Error, Result, anyhow, bail, ensure};
use encoding_rs::Encoding;
use gdal::vector::OGRFieldType as Type;
use quadrat_core::{Value, is_missing};

use super::vector::{Field, Record, find};
use crate::common::has_extension;
use crate::console;
use header::Header;
pub use header::{Further, HEIGHTS};

pub use arguments::{Arguments, Saving};
use numbers::{Content, Mark};
use rows::Rows;

/// What spreadsheets and people put first in a row of sums.
const TOTALS: [&str; 5] = ["total", "total:", "totals", "grand total", "sum"];

pub fn is_sheet(name: &str) -> bool {
    has_extension(name, &["csv", "tsv", "psv", "txt"])
}

pub struct Sheet {
    name: String,
    encoding: Option<&'static Encoding>,
    header: Header,
    is_in_degrees: bool,
    /// For x and for y, whether the column counts west or south.
    is_backwards: [bool; 2],
    mark: Mark,
    /// The columns that have a name or a value.
    columns: Vec<(usize, Content)>,
    rows: u64,
    /// The number of the row of totals, which is not shown.
    totals: Option<u64>,
}

impl Sheet {
    /// A file of points.
    pub fn open(name: &str, arguments: &Arguments, is_geographic: Option<bool>) -> Result<Self> {
        Self::open_with(name, arguments, is_geographic, []).map(|(sheet, [])| sheet)
    }

    /// The same, with the place among the [fields](Self::fields) of each further column that is there. Numbers in
    /// them help to show the decimal mark.
    pub fn open_with<const N: usize>(
        name: &str,
        arguments: &Arguments,
        is_geographic: Option<bool>,
        further: [Further<'_>; N],
    ) -> Result<(Self, [Option<usize>; N])> {
        let mut header = Header::find(name, arguments, is_geographic)?;
        let mut found = [None; N];
        for (column, wanted) in found.iter_mut().zip(further) {
            *column = header.further(name, wanted)?;
        }
        header.columns.extend(found.into_iter().flatten());
        let is_in_degrees = is_geographic.unwrap_or(header.names_degrees());
        let mut sheet = Self::survey(name, header, arguments.saving, is_in_degrees)?;
        sheet.settle_degrees()?;
        let places = found.map(|column| sheet.place(column?));
        Ok((sheet, places))
    }

    /// A file that has the columns which `option` named, or if there are none, [shapes](Self::shapes). It has no
    /// positions.
    pub fn open_table(name: &str, saving: Saving, wanted: &[&str], option: &str) -> Result<Self> {
        Self::survey(name, Header::find_named(name, saving, wanted, option)?, saving, false)
    }

    /// Reads all of the file, to learn its decimal mark and what each column holds.
    fn survey(name: &str, header: Header, saving: Saving, is_in_degrees: bool) -> Result<Self> {
        match header.above {
            0 => {}
            1 => console::warn(&format!("'{name}': the row above its header is left out")),
            count => console::warn(&format!("'{name}': the {count} rows above its header are left out")),
        }
        let encoding = saving.encoding;
        let columns = Vec::new();
        let mut sheet = Self {
            name: name.into(),
            encoding,
            header,
            is_in_degrees,
            is_backwards: [false; 2],
            mark: Mark::Point,
            columns,
            rows: 0,
            totals: None,
        };
        let mut contents = vec![[Content::Nothing; 2]; sheet.header.names.len()];
        // Per mark, the coordinates that only it can read; and one that both read, each in its own way.
        let mut votes = [0u64; 2];
        let mut doubtful = None;
        let mut rows = 0;
        let mut ends_in_total = false;
        sheet.read(|row| {
            rows += 1;
            ends_in_total = TOTALS.iter().any(|word| row.rows.cell(0).eq_ignore_ascii_case(word));
            for (content, cell) in
                contents.iter_mut().zip(row.rows.cells()).filter(|(content, _)| **content != [Content::Text; 2])
            {
                *content = Mark::BOTH.map(|mark| content[mark as usize].max(mark.content(cell)));
            }
            // With a clear lead the mark is known, and reading the positions names any value that breaks with it.
            let cells = row.sheet.header.columns.iter().map(|&column| row.rows.cell(column));
            for cell in cells.filter(move |_| votes[0].abs_diff(votes[1]) < 100) {
                match Mark::BOTH.map(|mark| mark.coordinate(cell)) {
                    [Some(one), Some(other)] if one != other => {
                        _ = doubtful.get_or_insert_with(|| (row.rows.line(), cell.to_owned()))
                    }
                    [one, other] => {
                        votes = [
                            votes[0] + u64::from(other.is_none() && one.is_some()),
                            votes[1] + u64::from(one.is_none() && other.is_some()),
                        ]
                    }
                }
            }
            Ok(())
        })?;
        sheet.mark = match (saving.decimal, doubtful) {
            (Some(mark), _) => mark,
            _ if votes != [0, 0] => Mark::BOTH[usize::from(votes[1] > votes[0])],
            // No angle has thousands.
            (_, Some((_, cell))) if is_in_degrees => Mark::BOTH[usize::from(cell.contains(','))],
            (_, Some((line, cell))) if cell.contains(',') || sheet.header.delimiter != b',' => bail!(
                "'{cell}' on line {line} of '{name}' may have a decimal mark or a thousands separator; give --decimal point or --decimal comma"
            ),
            _ => Mark::Point,
        };
        let contents = contents.iter().map(|content| content[sheet.mark as usize]).enumerate();
        sheet.columns = contents
            .filter(|&(at, content)| content != Content::Nothing || !sheet.header.names[at].is_empty())
            .collect();
        sheet.rows = rows;
        if ends_in_total && rows > 2 && sheet.ends_in_sum()? {
            console::warn(&format!("'{name}': its last row holds totals, and is left out"));
            sheet.totals = Some(rows);
        }
        Ok(sheet)
    }

    /// Whether the last row's first coordinate is the sum of those above, perhaps rounded. Its label alone does not
    /// tell, since a place may be called Total.
    fn ends_in_sum(&self) -> Result<bool> {
        let mut above = 0.0;
        let mut last = 0.0;
        self.read(|row| {
            let cell = self.header.columns.first().map_or("", |&column| row.rows.cell(column));
            above += std::mem::replace(&mut last, self.mark.coordinate(cell).unwrap_or(0.0));
            Ok(())
        })?;
        Ok((last - above).abs() < 1e-4 * above.abs())
    }

    pub fn is_in_degrees(&self) -> bool {
        self.is_in_degrees
    }

    /// The place among the [fields](Self::fields) of the column of WKT, if there is one.
    pub fn shapes(&self) -> Option<usize> {
        self.place(self.header.shapes()?)
    }

    fn place(&self, column: usize) -> Option<usize> {
        self.columns.iter().position(|&(own, _)| own == column)
    }

    /// Whether the coordinates are named as longitude and latitude.
    pub fn names_degrees(&self) -> bool {
        self.header.names_degrees()
    }

    /// Its columns, for a message.
    pub fn names(&self) -> String {
        self.columns.iter().map(|&(column, _)| &*self.header.names[column]).collect::<Vec<_>>().join(", ")
    }

    /// With `as_text`, numbers keep their spelling, but for a decimal comma.
    pub fn fields(&self, as_text: bool) -> Vec<Field> {
        let field = |&(column, content): &(usize, Content)| {
            let kind = match content {
                _ if as_text => Type::OFTString,
                _ if self.header.columns.contains(&column) => Type::OFTReal,
                Content::Whole => Type::OFTInteger64,
                Content::Real => Type::OFTReal,
                _ => Type::OFTString,
            };
            let name = &self.header.names[column];
            Field::new(&if name.is_empty() { format!("field_{}", column + 1) } else { name.clone() }, kind)
        };
        self.columns.iter().map(field).collect()
    }

    /// The place of a column among the [fields](Self::fields). `option` is what named it.
    pub fn column(&self, name: &str, option: &str) -> Result<usize> {
        let names = self.columns.iter().map(|&(column, _)| &*self.header.names[column]);
        find(names, name).with_context(|| {
            format!("'{}' has no column '{name}'; {option} must be one of: {}", self.name, self.names())
        })
    }

    /// Shows each row below the header.
    pub fn read(&self, mut visit: impl FnMut(Row<'_>) -> Result<()>) -> Result<()> {
        let Header { delimiter, above, ref names, .. } = self.header;
        let mut rows = Rows::open(&self.name, self.encoding, delimiter)?;
        let mut number = 0;
        (0..=above).try_for_each(|_| rows.advance().map(drop))?;
        while rows.advance()? {
            ensure!(
                rows.cells().skip(names.len()).all(str::is_empty),
                "line {} of '{}' has more cells than the header; name every column, and put quotes around a value that holds '{}'",
                rows.line(),
                self.name,
                char::from(delimiter).escape_default()
            );
            // Files that were joined repeat their header.
            if !rows.cells().eq(names) {
                number += 1;
                if self.totals != Some(number) {
                    visit(Row { sheet: self, rows: &rows, number })?;
                }
            }
        }
        Ok(())
    }
}

pub struct Row<'a> {
    sheet: &'a Sheet,
    rows: &'a Rows<'a>,
    number: u64,
}

impl Row<'_> {
    /// Counted from 1 below the header.
    pub fn number(&self) -> i64 {
        self.number as i64
    }

    /// Where it starts in the file.
    pub fn line(&self) -> u64 {
        self.rows.line()
    }

    /// The share of the rows that have been read.
    pub fn share(&self) -> f64 {
        (self.number as f64 / self.sheet.rows as f64).min(1.0)
    }

    pub fn blame(&self, cause: &Error) -> Error {
        anyhow!("line {} of '{}': {cause:#}", self.rows.line(), self.sheet.name)
    }

    /// A cell is a number if its column has only those, or with `has_numbers` if it can be read as one.
    pub fn value(&self, place: usize, has_numbers: bool) -> Value {
        let (column, content) = self.sheet.columns[place];
        let cell = self.rows.cell(column);
        let number =
            || cell.parse().ok().map(Value::Integer).or_else(|| self.sheet.mark.coordinate(cell).map(Value::Real));
        match has_numbers || matches!(content, Content::Whole | Content::Real) {
            true if is_missing(cell) => Value::Null,
            true => number().unwrap_or_else(|| Value::Text(cell.into())),
            false => Value::Text(cell.into()),
        }
    }

    /// None if a coordinate is missing.
    pub fn position(&self) -> Result<Option<[f64; 2]>> {
        let Sheet { name, header, mark, is_in_degrees, is_backwards, .. } = self.sheet;
        let cells = [0, 1].map(|axis| self.rows.cell(header.columns[axis]));
        let [x, y] = [0, 1].map(|axis| {
            let refuse = |why: &str| {
                let column = &header.names[header.columns[axis]];
                anyhow!("'{}' in the column '{column}' on line {} of '{name}' {why}", cells[axis], self.rows.line())
            };
            match mark.coordinate(cells[axis]) {
                Some(value) if *is_in_degrees && value.abs() > header::LARGEST[axis] => {
                    Err(refuse("is too large for degrees; check that x and y are not swapped, or give the true --crs"))
                }
                None if !is_missing(cells[axis]) => Err(refuse(
                    [
                        "is not a number like 12.5; correct it or leave it empty",
                        "is not a number like 12,5; correct it or leave it empty",
                    ][*mark as usize],
                )),
                value => Ok(value.map(|value| if is_backwards[axis] { 0.0 - value } else { value })),
            }
        });
        Ok(x?.zip(y?).map(Into::into))
    }

    /// Replaces `record` by the row's values for the sheet's [`Sheet::fields`].
    pub fn fill(&self, record: &mut Record, as_text: bool) {
        let Sheet { header, mark, columns, .. } = self.sheet;
        record.0.clear();
        for &(column, content) in columns {
            let cell = self.rows.cell(column);
            let is_coordinate = header.columns.contains(&column);
            let is_number = is_coordinate || matches!(content, Content::Whole | Content::Real);
            match (content, as_text) {
                _ if cell.is_empty() || (is_number && is_missing(cell)) => record.push(None),
                (Content::Real, true) => record.push(Some(mark.standard(cell).as_bytes())),
                (Content::Text, true) if is_coordinate => {
                    record.push(mark.coordinate(cell).map(|value| value.to_string()).as_deref().map(str::as_bytes));
                }
                (_, false) if is_coordinate || content == Content::Real => {
                    record.push_real(mark.coordinate(cell));
                }
                _ => record.push(Some(cell.as_bytes())),
            }
        }
    }
}
