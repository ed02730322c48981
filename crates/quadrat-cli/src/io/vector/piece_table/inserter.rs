//! Adding rows to a table of SQLite, many with each statement.
//!
//! Running a statement takes longer than storing a small row.

use anyhow::Result;
use rusqlite::{Connection, Statement, ToSql};

/// Every version of SQLite takes this many parameters in one statement.
const MOST_PARAMETERS: usize = 999;

/// A name as SQL spells it.
pub fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// Fills an empty table. It takes each row's id, and then its other values in the order of the columns.
/// The last rows wait for [`Self::flush`].
pub struct Inserter<'a> {
    statement: Statement<'a>,
    columns: usize,
    /// The values that the statement holds, and the most that it can.
    held: usize,
    capacity: usize,
    greatest_id: Option<i64>,
}

impl<'a> Inserter<'a> {
    pub fn new(database: &'a Connection, table: &str, columns: usize) -> Result<Self> {
        let rows = ((MOST_PARAMETERS - 1) / columns).max(1);
        let values = vec![format!("(?{})", ", ?".repeat(columns - 1)); rows].join(", ");
        let statement =
            database.prepare(&format!("INSERT INTO {} SELECT * FROM (VALUES {values}) LIMIT ?", quoted(table)))?;
        Ok(Self { statement, columns, held: 0, capacity: rows * columns, greatest_id: None })
    }

    /// SQLite appends a row that it numbers itself, and first searches for one that is given an id.
    #[inline]
    pub fn push_id(&mut self, id: i64) -> Result<()> {
        let is_next = id > 1 && self.greatest_id == Some(id - 1);
        self.greatest_id = self.greatest_id.max(Some(id));
        self.push((!is_next).then_some(id))
    }

    #[inline]
    pub fn push(&mut self, value: impl ToSql) -> Result<()> {
        self.held += 1;
        self.statement.raw_bind_parameter(self.held, value)?;
        if self.held == self.capacity { self.flush() } else { Ok(()) }
    }

    /// Stores the rows that wait. The last of them is whole.
    pub fn flush(&mut self) -> Result<()> {
        let rows = std::mem::take(&mut self.held) / self.columns;
        self.statement.raw_bind_parameter(self.capacity + 1, rows as i64)?;
        self.statement.raw_execute()?;
        self.statement.clear_bindings();
        Ok(())
    }
}
