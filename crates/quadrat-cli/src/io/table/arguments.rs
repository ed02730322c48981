//! The options that say how a table was saved, and which columns hold its coordinates.

use anyhow::Result;
use clap::Args;
use encoding_rs::Encoding;

use super::numbers::Mark;

#[derive(Args, Clone, Default)]
#[group(id = "sheet")]
pub struct Arguments {
    /// The CSV column of x or longitude, if its name is not a usual one
    #[arg(long, value_name = "COLUMN")]
    pub(super) x: Option<String>,
    /// The CSV column of y or latitude
    #[arg(long, value_name = "COLUMN")]
    pub(super) y: Option<String>,
    #[command(flatten)]
    pub(super) saving: Saving,
    /// What a list of the columns follows, if x and y are not found and are not those flags.
    #[arg(skip)]
    pub(super) fix: Option<&'static str>,
}

// What a file may not tell of how it was saved.
#[derive(Args, Clone, Copy, Default, PartialEq)]
pub struct Saving {
    /// The CSV file's decimal mark, if its coordinates do not show it
    #[arg(long, value_name = "MARK")]
    pub(super) decimal: Option<Mark>,
    /// The CSV file's encoding, such as windows-1252, if it is not Unicode
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    pub(super) encoding: Option<&'static Encoding>,
}

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("expected a name such as windows-1252, latin2 or shift_jis")
}

impl Arguments {
    pub fn is_default(&self) -> bool {
        self.x.is_none() && self.y.is_none() && self.saving == Saving::default()
    }

    pub fn columns(&self) -> [Option<String>; 2] {
        [self.x.clone(), self.y.clone()]
    }

    /// For another file that is saved in the same way.
    pub fn with_columns(&self, [x, y]: [Option<String>; 2], fix: &'static str) -> Self {
        Self { x, y, fix: Some(fix), ..*self }
    }
}
