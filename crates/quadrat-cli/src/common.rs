//! The options that every command takes.

use std::str::FromStr;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{ArgAction, Args};
use quadrat_core::Resources;
pub use quadrat_core::output::has_extension;
use quadrat_tools::choices::Choice;

#[derive(Args)]
#[command(next_help_heading = "Common options")]
pub struct Common {
    /// Worker threads; 0 uses every processor
    #[arg(long, global = true, value_name = "N", default_value_t = Resources::default().threads, allow_negative_numbers = true)]
    threads: i64,
    /// Memory budget in megabytes, GDAL's block cache included
    #[arg(long, global = true, value_name = "MB", default_value_t = Resources::default().memory, allow_negative_numbers = true)]
    memory: i64,
    /// Replace the output if it exists
    #[arg(long, global = true)]
    pub overwrite: bool,
    /// Print only warnings and errors
    #[arg(long, short, global = true, conflicts_with = "verbose")]
    pub quiet: bool,
    /// Print a JSON report on standard output
    #[arg(long, global = true)]
    pub json: bool,
    /// Log how the job is run; give it twice to log every read and write too
    #[arg(long, short, global = true, action = ArgAction::Count)]
    pub verbose: u8,
}

impl Common {
    pub fn resources(&self) -> Resources {
        Resources { threads: self.threads, memory: self.memory, ..Resources::default() }
    }

    /// The same, with messages that call the layers by these files' names.
    pub fn resources_for(&self, layers: &[&str]) -> Resources {
        let option_names =
            ["a", "b"].iter().zip(layers).map(|(&key, name)| (key.into(), format!("'{name}'"))).collect();
        Resources { option_names, ..self.resources() }
    }
}

/// Where a command writes.
#[derive(Args)]
pub struct Destination {
    /// The file to write; its extension chooses the format
    #[arg(value_name = "OUT")]
    pub output: String,
    /// A creation option of the output's GDAL format; may be repeated
    #[arg(long = "co", value_name = "KEY=VALUE", value_parser = creation_option, display_order = 100)]
    pub creation_options: Vec<(String, String)>,
}

pub fn is_csv(name: &str) -> bool {
    has_extension(name, &["csv"])
}

/// A parser for an engine's enum, which takes these choices.
pub fn choice<T>(choices: &[Choice]) -> impl TypedValueParser<Value = T> + use<T>
where
    T: FromStr<Err: std::error::Error + Send + Sync + 'static> + Clone + Send + Sync + 'static,
{
    let values = choices.iter().map(|choice| PossibleValue::new(choice.name).aliases(choice.alias));
    PossibleValuesParser::new(values).try_map(|name| name.parse::<T>())
}

pub fn creation_option(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((key, value)) if !key.trim().is_empty() => Ok((key.trim().to_uppercase(), value.into())),
        _ => Err("expected KEY=VALUE, such as COMPRESS=ZSTD".into()),
    }
}
