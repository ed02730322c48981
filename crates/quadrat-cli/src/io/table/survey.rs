//! A first pass over a table, to learn its quoting, its decimal mark and what each column holds.

use anyhow::{Result, bail, ensure};

use super::header::Header;
use super::numbers::{Content, Mark};
use super::{Row, Saving, Sheet, TableFile};
use crate::console;

/// What spreadsheets and people put first in a row of sums.
const TOTALS: [&str; 5] = ["total", "total:", "totals", "grand total", "sum"];
/// With such a lead the mark is known, and reading the positions names any value that breaks with it.
const CLEAR_LEAD: u64 = 100;
const MOST_KINDS: usize = 64;

/// A cell with its line.
type Example = Option<(u64, String)>;

#[derive(Default)]
struct Findings {
    rows: u64,
    /// For each column, what it holds by each mark, and a cell that each reads in its own way.
    contents: Vec<[Content; 2]>,
    doubtful: Vec<Example>,
    /// For each mark, the coordinates that only it can read.
    votes: [u64; 2],
    /// Whether a coordinate has both a point and a comma, so that the file sets thousands apart.
    has_thousands: bool,
    has_angles: bool,
    ends_in_total: bool,
    /// The first line of a row that may have swallowed others.
    hiding_line: Option<u64>,
    /// Between spaces, the first line of each kind of row. A kind is which of its cells are numbers.
    kinds: Vec<(u64, Vec<bool>)>,
}

impl Findings {
    fn add(&mut self, row: &Row<'_>) {
        let rows = row.rows;
        self.rows += 1;
        self.ends_in_total = TOTALS.iter().any(|word| rows.cell(0).eq_ignore_ascii_case(word));
        self.hiding_line = self.hiding_line.or_else(|| rows.may_hide_rows().then(|| rows.line()));
        if row.sheet.header.dialect.delimiter == b' ' && self.kinds.len() < MOST_KINDS {
            let kind = || {
                rows.cells().map(|cell| cell.trim_start_matches('-').starts_with(|first: char| first.is_ascii_digit()))
            };
            if !self.kinds.iter().any(|(_, known)| kind().eq(known.iter().copied())) {
                self.kinds.push((rows.line(), kind().collect()));
            }
        }
        for ((content, doubtful), cell) in self.contents.iter_mut().zip(&mut self.doubtful).zip(rows.cells()) {
            if *content != [Content::Text; 2] {
                *content = Mark::BOTH.map(|mark| content[mark as usize].max(mark.content(cell)));
            }
            if doubtful.is_none() && is_doubtful(cell) {
                *doubtful = Some((rows.line(), cell.into()));
            }
        }
        if self.votes[0].abs_diff(self.votes[1]) < CLEAR_LEAD {
            row.sheet.header.columns.iter().enumerate().for_each(|(axis, &column)| self.vote(rows.cell(column), axis));
        }
    }

    fn vote(&mut self, cell: &str, axis: usize) {
        let mut is_read = Mark::BOTH.map(|mark| mark.coordinate(cell).is_some());
        if is_read == [false; 2] && axis < 2 {
            is_read = Mark::BOTH.map(|mark| mark.angle(cell, axis).is_some());
            self.has_angles |= is_read != [false; 2];
        }
        if is_read[0] != is_read[1] {
            self.votes[usize::from(is_read[1])] += 1;
            self.has_thousands |= cell.contains('.') && cell.contains(',');
        }
    }
}

/// Whether a cell such as 1.250 is one number by one mark and another by the other.
fn is_doubtful(cell: &str) -> bool {
    let bytes = cell.trim_end_matches('°').as_bytes();
    let has_separator = bytes.len() > 4 && matches!(bytes[bytes.len() - 4], b'.' | b',');
    has_separator && matches!(Mark::BOTH.map(|mark| mark.coordinate(cell)), [Some(one), Some(other)] if one != other)
}

impl Sheet {
    pub(super) fn survey(file: TableFile, header: Header, saving: Saving, is_in_degrees: bool) -> Result<Self> {
        let name = file.name.clone();
        let first_row = if header.is_in_file { "header" } else { "first row of numbers" };
        match header.above {
            0 => {}
            1 => console::warn(&format!("'{name}': the row above its {first_row} is left out")),
            count => console::warn(&format!("'{name}': the {count} rows above its {first_row} are left out")),
        }
        let mut sheet = Self {
            file,
            header,
            is_in_degrees,
            is_backwards: [false; 2],
            mark: Mark::Point,
            columns: Vec::new(),
            doubtful: Vec::new(),
            has_angles: false,
            rows: 0,
            totals: None,
        };
        let findings = sheet.settle_quoting()?;
        if let Some(line) = findings.hiding_line {
            console::warn(&format!(
                "'{name}': a quoted cell that starts on line {line} takes in the lines below it, which look like rows; \
                 if they are, remove the stray quote"
            ));
        }
        sheet.check_spaced_rows(&findings.kinds)?;
        sheet.mark = saving.decimal.map_or_else(|| sheet.choose_mark(&findings), Ok)?;
        let contents = findings.contents.iter().map(|content| content[sheet.mark as usize]).enumerate();
        sheet.columns = contents
            .filter(|&(at, content)| content != Content::Nothing || !sheet.header.names[at].is_empty())
            .collect();
        // Among commas, only quotes let a number have one, and spreadsheets put those around thousands.
        let is_usual = sheet.mark == Mark::Point && sheet.header.dialect.delimiter == b',';
        let is_settled = saving.decimal.is_some() || findings.has_thousands || is_usual;
        let separator = [',', '.'][sheet.mark as usize];
        let unsettled = |example: Example| example.filter(|(_, cell)| !is_settled && cell.contains(separator));
        sheet.doubtful = findings.doubtful.into_iter().map(unsettled).collect();
        sheet.has_angles = findings.has_angles;
        sheet.rows = findings.rows;
        if findings.ends_in_total && sheet.rows > 2 && sheet.ends_in_sum()? {
            console::warn(&format!("'{name}': its last row holds totals, and is left out"));
            sheet.totals = Some(sheet.rows);
        }
        Ok(sheet)
    }

    /// Between spaces, a name of two words or an empty cell would put values in the wrong columns.
    fn check_spaced_rows(&self, kinds: &[(u64, Vec<bool>)]) -> Result<()> {
        let Some((_, widest)) = kinds.iter().max_by_key(|(_, kind)| kind.len()) else { return Ok(()) };
        let (name, names) = (&self.file.name, self.header.names.len());
        ensure!(
            widest.len() >= names,
            "the header of '{name}' has {names} names, and no row has more than {} values; write each name as one \
             word, and remove those of empty columns",
            widest.len()
        );
        // A row may lack a description at its end, and its point may have any name.
        let is_shifted =
            |kind: &[bool]| kind.len() < names && (widest[kind.len()] || kind[1..] != widest[1..kind.len()]);
        if let Some((line, _)) = kinds.iter().find(|(_, kind)| is_shifted(kind)) {
            console::warn(&format!(
                "line {line} of '{name}' has fewer values than columns, and they are taken from the left; if another \
                 than the last is missing, write NA in its place"
            ));
        }
        Ok(())
    }

    /// Files with tabs or bars often have no quoting, so that a quote in them is text. Such a file is read a line to a
    /// row, unless it has both quotes and lines that are then of the wrong width.
    fn settle_quoting(&mut self) -> Result<Findings> {
        if b"\t|".contains(&self.header.dialect.delimiter) {
            self.header.dialect.has_quoting = false;
            let mut has_quote = false;
            let mut is_ragged = false;
            let unquoted = self.examine(|row| {
                has_quote |= row.rows.has_quote();
                is_ragged |= row.rows.width() != self.header.names.len();
                ensure!(!(has_quote && is_ragged), "the file has quoting");
                Ok(())
            });
            if unquoted.is_ok() {
                return unquoted;
            }
            self.header.dialect.has_quoting = true;
        }
        self.examine(|_| Ok(()))
    }

    fn examine(&self, mut check: impl FnMut(&Row<'_>) -> Result<()>) -> Result<Findings> {
        let width = self.header.names.len();
        let mut findings = Findings {
            contents: vec![[Content::Nothing; 2]; width],
            doubtful: vec![None; width],
            ..Findings::default()
        };
        let twins = self.header.twins();
        self.read(|row| {
            check(&row)?;
            if let Some(&[column, _]) = twins.iter().find(|&&[one, other]| row.rows.cell(one) != row.rows.cell(other)) {
                bail!(
                    "'{}' has several columns named '{}', which differ on line {}; rename or remove all but one",
                    self.file.name,
                    self.header.names[column],
                    row.line()
                );
            }
            findings.add(&row);
            Ok(())
        })?;
        Ok(findings)
    }

    fn choose_mark(&self, Findings { votes, doubtful, .. }: &Findings) -> Result<Mark> {
        let examples = self.header.columns.iter().filter_map(|&column| doubtful[column].as_ref());
        Ok(match examples.min_by_key(|(line, _)| line) {
            _ if *votes != [0, 0] => Mark::BOTH[usize::from(votes[1] > votes[0])],
            // No angle has thousands.
            Some((_, cell)) if self.is_in_degrees => Mark::BOTH[usize::from(cell.contains(','))],
            Some((line, cell)) if cell.contains(',') || !b", ".contains(&self.header.dialect.delimiter) => bail!(
                "'{cell}' on line {line} of '{}' may have a decimal mark or a thousands separator; give --decimal \
                 point or --decimal comma",
                self.file.name
            ),
            _ => Mark::Point,
        })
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
}
