//! Points, shapes or ranges in a table, as spreadsheets, databases and surveyors save it.
//!
//! GDAL's reader takes an unreadable coordinate for none, and knows neither UTF-16 nor title rows.

mod arguments;
mod degrees;
mod file;
mod header;
mod numbers;
mod rows;
mod survey;
mod workbook;

use anyhow::{Context, Error, Result, anyhow, ensure};
use gdal::vector::OGRFieldType as Type;
use quadrat_core::{Value, is_missing};

use super::vector::{Field, Record, find};

pub use arguments::{Arguments, Saving};
pub use file::{TableFile, is_sheet, is_text};
pub use header::{Further, HEIGHTS, NoHeader};

use header::{Header, numbered};
use numbers::{Content, Mark};
use rows::Rows;

pub struct Sheet {
    file: TableFile,
    header: Header,
    is_in_degrees: bool,
    /// For x and for y, whether the column counts west or south.
    is_backwards: [bool; 2],
    mark: Mark,
    /// The columns that have a name or a value.
    columns: Vec<(usize, Content)>,
    /// For each column of the file, the line and the text of a number that the other mark may be meant in.
    doubtful: Vec<Option<(u64, String)>>,
    /// Whether a coordinate is written as an angle, such as 7°30'E.
    has_angles: bool,
    rows: u64,
    /// The number of the row of totals, which is not shown.
    totals: Option<u64>,
}

impl Sheet {
    /// A file of points.
    pub fn open(file: TableFile, arguments: &Arguments, is_geographic: Option<bool>) -> Result<Self> {
        Self::open_with(file, arguments, is_geographic, []).map(|(sheet, [])| sheet)
    }

    /// The same, with the place among the [fields](Self::fields) of each further column that is there. Numbers in
    /// them help to show the decimal mark.
    pub fn open_with<const N: usize>(
        file: TableFile,
        arguments: &Arguments,
        is_geographic: Option<bool>,
        further: [Further<'_>; N],
    ) -> Result<(Self, [Option<usize>; N])> {
        let is_number = |given: Option<&str>| given.and_then(numbered).is_some();
        let by_usual_names = (arguments.is_shared && is_number(arguments.x.as_deref()))
            .then(|| Header::find(&file, &Arguments::default(), is_geographic).ok())
            .flatten();
        let takes_numbers = by_usual_names.is_none();
        let mut header = by_usual_names.map_or_else(|| Header::find(&file, arguments, is_geographic), Ok)?;
        let mut found = [None; N];
        for (column, ((given, option), usual)) in found.iter_mut().zip(further) {
            let given = given.filter(|_| takes_numbers || !is_number(given));
            *column = header.further(&file.name, ((given, option), usual))?;
        }
        header.columns.extend(found.into_iter().flatten());
        let is_in_degrees = is_geographic.unwrap_or(header.names_degrees());
        let mut sheet = Self::survey(file, header, arguments.saving, is_in_degrees)?;
        sheet.settle_degrees(is_geographic)?;
        let places = found.map(|column| sheet.place(column?));
        places.into_iter().flatten().try_for_each(|place| sheet.check_numbers(place))?;
        Ok((sheet, places))
    }

    /// A file that has the columns which `option` named, or if there are none, [shapes](Self::shapes). It has no
    /// positions.
    pub fn open_table(file: TableFile, saving: Saving, wanted: &[&str], option: &str) -> Result<Self> {
        let header = Header::find_named(&file, wanted, option)?;
        Self::survey(file, header, saving, false)
    }

    /// Lets `open` open a table. None if the file is to be read as a layer: it is one, or it has shapes in place of the
    /// columns that are sought.
    pub fn unless_layer<T>(
        name: &str,
        layer: (Option<&str>, &str),
        arguments: &Arguments,
        open: impl FnOnce(TableFile) -> Result<T>,
    ) -> Result<Option<T>> {
        if !is_sheet(name) {
            return Ok(None);
        }
        let file = TableFile::open(name, layer)?;
        match open(file.clone()) {
            Err(error)
                if error.is::<NoHeader>() && arguments.x.is_none() && Header::find_named(&file, &[], "").is_ok() =>
            {
                Ok(None)
            }
            opened => opened.map(Some),
        }
    }

    /// Refuses a column of numbers that may have another decimal mark than the coordinates.
    fn check_numbers(&self, place: usize) -> Result<()> {
        let column = self.columns[place].0;
        let Some((line, cell)) = &self.doubtful[column] else { return Ok(()) };
        Err(anyhow!(
            "'{cell}' in the column '{}' on line {line} of '{}' has another decimal mark than the coordinates, or a \
             thousands separator; write all numbers with one mark, or if it is thousands, give --decimal {}",
            self.header.names[column],
            self.file.name,
            ["point", "comma"][self.mark as usize]
        ))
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

    pub fn name_at(&self, place: usize) -> &str {
        &self.header.names[self.columns[place].0]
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
        find(names, name).or_else(|| self.place(numbered(name)?)).with_context(|| {
            format!("'{}' has no column '{name}'; {option} must be one of: {}", self.file.name, self.names())
        })
    }

    /// The same for a column that is read as numbers.
    pub fn column_of_numbers(&self, name: &str, option: &str) -> Result<usize> {
        let place = self.column(name, option)?;
        self.check_numbers(place).map(|()| place)
    }

    /// Shows each row below the header.
    pub fn read(&self, mut visit: impl FnMut(Row<'_>) -> Result<()>) -> Result<()> {
        self.find_map(|row| visit(row).map(|()| None::<()>)).map(drop)
    }

    /// The same, until `visit` finds something.
    pub fn find_map<T>(&self, mut visit: impl FnMut(Row<'_>) -> Result<Option<T>>) -> Result<Option<T>> {
        let Header { dialect, above, is_in_file, ref names, .. } = self.header;
        let mut rows = Rows::open(&self.file, dialect)?;
        let mut number = 0;
        (0..above + usize::from(is_in_file)).try_for_each(|_| rows.advance().map(drop))?;
        while rows.advance()? {
            ensure!(
                rows.cells().skip(names.len()).all(str::is_empty),
                "line {} of '{}' has more cells than the header; name every column, and put quotes around a value that holds '{}'",
                rows.line(),
                self.file.name,
                char::from(dialect.delimiter).escape_default()
            );
            // Files that were joined repeat their header.
            if !rows.cells().eq(names) {
                number += 1;
                if self.totals != Some(number)
                    && let Some(found) = visit(Row { sheet: self, rows: &rows, number })?
                {
                    return Ok(Some(found));
                }
            }
        }
        Ok(None)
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
        anyhow!("line {} of '{}': {cause:#}", self.rows.line(), self.sheet.file.name)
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

    /// A cell as it is written.
    pub fn text(&self, place: usize) -> &str {
        self.rows.cell(self.sheet.columns[place].0)
    }

    /// The number in one of the columns that the header was found by.
    fn coordinate(&self, column: usize) -> Option<f64> {
        self.sheet.mark.coordinate(self.rows.cell(column)).or_else(|| Some(self.angle(column)?.degrees))
    }

    fn angle(&self, column: usize) -> Option<numbers::Angle> {
        let Sheet { header, mark, is_in_degrees, .. } = self.sheet;
        let axis = header.columns.iter().take(2).position(|&own| own == column).filter(|_| *is_in_degrees)?;
        mark.angle(self.rows.cell(column), axis)
    }

    /// None if a coordinate is missing.
    pub fn position(&self) -> Result<Option<[f64; 2]>> {
        let Sheet { file: TableFile { name, .. }, header, mark, is_in_degrees, is_backwards, .. } = self.sheet;
        let cells = [0, 1].map(|axis| self.rows.cell(header.columns[axis]));
        let [x, y] = [0, 1].map(|axis| {
            let refuse = |why: &str| {
                let column = &header.names[header.columns[axis]];
                anyhow!("'{}' in the column '{column}' on line {} of '{name}' {why}", cells[axis], self.rows.line())
            };
            let is_signed = || self.angle(header.columns[axis]).is_some_and(|angle| angle.has_hemisphere);
            match self.coordinate(header.columns[axis]) {
                Some(value) if *is_in_degrees && value.abs() > header::LARGEST[axis] => {
                    Err(refuse("is too large for degrees; check that x and y are not swapped, or give the true --crs"))
                }
                None if mark.angle(cells[axis], axis).is_some() => {
                    Err(refuse("is an angle, and the CRS is projected; give one in degrees, such as --crs EPSG:4326"))
                }
                None if mark.angle(cells[axis], 1 - axis).is_some() => {
                    Err(refuse("has a hemisphere of the other axis; check that x and y are not swapped"))
                }
                None if !is_missing(cells[axis]) => Err(refuse(
                    [
                        "is not a number like 12.5; correct it or leave it empty",
                        "is not a number like 12,5; correct it or leave it empty",
                    ][*mark as usize],
                )),
                value => Ok(value.map(|value| if is_backwards[axis] && !is_signed() { 0.0 - value } else { value })),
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
                    record.push(self.coordinate(column).map(|value| value.to_string()).as_deref().map(str::as_bytes));
                }
                (_, false) if is_coordinate || content == Content::Real => {
                    record.push_real(self.coordinate(column));
                }
                _ => record.push(Some(cell.as_bytes())),
            }
        }
    }
}
