//! Adding rows to a table of SQLite, many with each statement.
//!
//! Running a statement takes longer than storing a small row.

use std::ops::Range;

use anyhow::Result;
use rusqlite::Connection;
use rusqlite::types::{ToSqlOutput, ValueRef};

use super::writer::Writer;

/// Every version of SQLite takes this many parameters in one statement.
const MOST_PARAMETERS: usize = 999;
/// Rows wait for others until they take about this many bytes.
const BYTES_PER_ORDER: usize = 1 << 18;

/// A name as SQL spells it.
pub fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// Text and blobs are kept among the bytes of their rows.
enum Value {
    Null,
    Integer(i64),
    Real(f64),
    Text(Range<usize>),
    Blob(Range<usize>),
}

#[derive(Default)]
struct Rows {
    values: Vec<Value>,
    bytes: Vec<u8>,
}

impl Rows {
    fn size(&self) -> usize {
        self.bytes.len() + size_of_val(&self.values[..])
    }

    fn insert(&self, database: &Connection, table: &str, columns: usize) -> rusqlite::Result<()> {
        let per_statement = rows_per_statement(columns);
        let (full, rest) = self.values.split_at(self.values.len() - self.values.len() % (per_statement * columns));
        for (values, rows) in [(full, per_statement), (rest, 1)] {
            let places = vec![format!("(?{})", ", ?".repeat(columns - 1)); rows].join(", ");
            let mut statement = database.prepare_cached(&format!("INSERT INTO {table} VALUES {places}"))?;
            for values in values.chunks(rows * columns) {
                for (place, value) in (1..).zip(values) {
                    statement.raw_bind_parameter(place, ToSqlOutput::Borrowed(self.borrowed(value)))?;
                }
                statement.raw_execute()?;
            }
        }
        Ok(())
    }

    fn borrowed(&self, value: &Value) -> ValueRef<'_> {
        match value {
            Value::Null => ValueRef::Null,
            Value::Integer(number) => ValueRef::Integer(*number),
            Value::Real(number) => ValueRef::Real(*number),
            Value::Text(place) => ValueRef::Text(&self.bytes[place.clone()]),
            Value::Blob(place) => ValueRef::Blob(&self.bytes[place.clone()]),
        }
    }
}

fn rows_per_statement(columns: usize) -> usize {
    (MOST_PARAMETERS / columns).max(1)
}

/// Takes each row's values in the order of the columns. The last rows wait for [`Self::flush`].
pub struct Inserter {
    table: String,
    columns: usize,
    waiting: Rows,
    greatest_id: Option<i64>,
}

impl Inserter {
    pub fn new(table: &str, columns: usize) -> Self {
        Self { table: quoted(table), columns, waiting: Rows::default(), greatest_id: None }
    }

    /// Adds a row's primary key. Any rows that the table had before have lesser ones.
    ///
    /// SQLite appends a row that it numbers itself, and first searches for one that is given a key.
    #[inline]
    pub fn push_id(&mut self, id: i64) {
        let is_next = id > 1 && self.greatest_id == Some(id - 1);
        self.greatest_id = self.greatest_id.max(Some(id));
        self.push(if is_next { ValueRef::Null } else { ValueRef::Integer(id) });
    }

    #[inline]
    pub fn push(&mut self, value: ValueRef<'_>) {
        let Rows { values, bytes } = &mut self.waiting;
        let mut keep = |own: &[u8]| {
            bytes.extend(own);
            bytes.len() - own.len()..bytes.len()
        };
        values.push(match value {
            ValueRef::Null => Value::Null,
            ValueRef::Integer(number) => Value::Integer(number),
            ValueRef::Real(number) => Value::Real(number),
            ValueRef::Text(text) => Value::Text(keep(text)),
            ValueRef::Blob(blob) => Value::Blob(keep(blob)),
        });
    }

    /// Follows each row's last value.
    #[inline]
    pub fn end_row(&mut self, writer: &mut Writer) -> Result<()> {
        let size = self.waiting.size();
        let fills_statements =
            || self.waiting.values.len().is_multiple_of(self.columns * rows_per_statement(self.columns));
        if size >= 2 * BYTES_PER_ORDER || (size >= BYTES_PER_ORDER && fills_statements()) {
            self.flush(writer)?;
        }
        Ok(())
    }

    /// Hands over the rows that wait.
    pub fn flush(&mut self, writer: &mut Writer) -> Result<()> {
        let rows = std::mem::take(&mut self.waiting);
        self.waiting.values.reserve(rows.values.len());
        self.waiting.bytes.reserve(rows.bytes.len().min(2 * BYTES_PER_ORDER));
        let table = self.table.clone();
        let columns = self.columns;
        writer.run(move |database| rows.insert(database, &table, columns))
    }
}
