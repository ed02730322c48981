//! The options that every command takes.

use std::str::FromStr;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{ArgAction, Args};
use encoding_rs::Encoding;
use quadrat_core::Resources;
pub use quadrat_core::output::has_extension;
use quadrat_focal::Metric;
use quadrat_tools::choices::Choice;

use crate::io::encodings;

#[derive(Args)]
#[command(next_help_heading = "Common options")]
pub struct Common {
    /// Worker threads; 0 uses every processor
    #[arg(long, global = true, value_name = "N", default_value_t = Resources::default().threads, allow_negative_numbers = true)]
    threads: i64,
    /// Memory budget in megabytes, GDAL's block cache included
    #[arg(long, global = true, value_name = "MB", default_value_t = Resources::default().memory, allow_negative_numbers = true)]
    memory: i64,
    /// The encoding of tables and shapefiles that are not in Unicode, such as windows-1252
    #[arg(long, global = true, value_name = "NAME", value_parser = encodings::parse)]
    pub encoding: Option<&'static Encoding>,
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
        Resources { option_names: layer_names(layers.iter().copied()).collect(), ..self.resources() }
    }
}

/// What messages call layers A and B, from these files' names.
pub fn layer_names<'a>(files: impl Iterator<Item = &'a str>) -> impl Iterator<Item = (String, String)> {
    ["a", "b"].into_iter().zip(files).map(|(key, name)| (key.into(), format!("'{name}'")))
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

/// Where a command writes features.
#[derive(Args)]
pub struct LayerDestination {
    #[command(flatten)]
    pub file: Destination,
    /// Write only this layer of a GeoPackage and keep its others; to replace a layer, add --overwrite
    #[arg(long, value_name = "NAME", display_order = 100)]
    pub output_layer: Option<String>,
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

/// The same for a metric. Clap would take `mode` for a slip of `modified-simpson`.
pub fn metric(choices: Vec<Choice>) -> impl TypedValueParser<Value = Metric> {
    let names = choices.into_iter().map(|choice| PossibleValue::new(choice.name));
    PossibleValuesParser::new(names.chain([PossibleValue::new("mode").hide(true)]))
        .try_map(|name| name.parse::<Metric>().map_err(|_| "the commonest class is the metric majority"))
}

/// A radius or a distance, whose unit is an option of its own.
pub fn length(text: &str) -> Result<f64, String> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    let in_metres =
        |factor: f64, number: f64| format!("expected a number; give {} with --units metres", number * factor);
    text.parse().map_err(|_| match (digits.trim().parse(), &*text[digits.len()..].to_lowercase()) {
        (Ok(number), "m" | "metres" | "meters") => in_metres(1.0, number),
        (Ok(number), "km") => in_metres(1000.0, number),
        _ => "expected a number, such as 2.5; its unit is set by --units".into(),
    })
}

pub fn creation_option(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((key, value)) if !key.trim().is_empty() => Ok((key.trim().to_uppercase(), value.into())),
        _ => Err("expected KEY=VALUE, such as COMPRESS=ZSTD".into()),
    }
}
