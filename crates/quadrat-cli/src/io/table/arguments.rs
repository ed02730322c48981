//! The options that say how a table was saved, and which columns hold its coordinates.

use clap::Args;

use super::numbers::Mark;

#[derive(Args, Clone, Default)]
#[group(id = "sheet")]
pub struct Arguments {
    /// A table's column of x or longitude, if its name is not a usual one; or its number, counted from 1
    #[arg(long, value_name = "COLUMN")]
    pub(super) x: Option<String>,
    /// A table's column of y or latitude
    #[arg(long, value_name = "COLUMN")]
    pub(super) y: Option<String>,
    #[command(flatten)]
    pub saving: Saving,
    /// What a list of the columns follows, if x and y are not found and are not those flags.
    #[arg(skip)]
    pub(super) fix: Option<&'static str>,
    /// Whether they serve several tables, so that numbers of columns are not for one whose header has the usual names.
    #[arg(skip)]
    pub is_shared: bool,
}

// What a file may not tell of how it was saved.
#[derive(Args, Clone, Copy, Default, PartialEq)]
pub struct Saving {
    /// A table's decimal mark, if its coordinates do not show it
    #[arg(long, value_name = "MARK")]
    pub(super) decimal: Option<Mark>,
}

impl Arguments {
    pub fn is_unused(&self) -> bool {
        self.x.is_none() && self.y.is_none() && self.saving == Saving::default()
    }

    /// Refuses these options, since the file `name` is no table with columns of coordinates.
    pub fn check_unused(&self, name: &str) -> anyhow::Result<()> {
        anyhow::ensure!(
            self.is_unused(),
            "--x, --y and --decimal are for CSV files and workbooks, and '{name}' is read as a layer; leave them out, or if it is a table of text, end its name in .txt"
        );
        Ok(())
    }

    pub fn columns(&self) -> [Option<String>; 2] {
        [self.x.clone(), self.y.clone()]
    }

    /// For another file that is saved in the same way.
    pub fn with_columns(&self, [x, y]: [Option<String>; 2], fix: &'static str) -> Self {
        Self { x, y, fix: Some(fix), ..*self }
    }
}
