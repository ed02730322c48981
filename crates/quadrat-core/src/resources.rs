use std::collections::BTreeMap;
use std::num::NonZero;

use serde::Deserialize;

use crate::{Error, Result};

/// The unit of [`Resources::memory`], in bytes.
pub const MEGABYTE: u64 = 1 << 20;

const MAX_THREADS: i64 = 1024;
const LONGEST_PLAIN_NUMBER: usize = 24;

/// A number for a message: to six digits unless it is whole, and with an exponent if it is very large or small.
///
/// ```
/// assert_eq!([1234567.0, 2.0 / 3.0, 1e300].map(quadrat_core::brief), ["1234567", "0.666667", "1e300"]);
/// ```
pub fn brief(number: f64) -> String {
    let is_whole = number.fract() == 0.0 && number.abs() < 1e16;
    let rounded = if is_whole { number } else { format!("{number:.5e}").parse().unwrap_or(number) };
    if rounded == 0.0 || (1e-9..1e16).contains(&rounded.abs()) { rounded.to_string() } else { format!("{rounded:e}") }
}

/// What a host grants a job, and how messages should address its users.
///
/// ```
/// let mut resources = quadrat_core::Resources::default();
/// assert_eq!(resources.name("bin_width"), "--bin-width W");
/// resources.option_names.insert("bin_width".into(), "bin_width=".into());
/// assert_eq!(resources.name("bin_width"), "bin_width=");
/// ```
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Resources {
    /// Worker threads; 0 means one per processor.
    pub threads: i64,
    /// The memory budget in megabytes.
    pub memory: i64,
    /// The host's spelling of each option. One that is absent is spelled as on the command line.
    pub option_names: BTreeMap<String, String>,
}

impl Default for Resources {
    fn default() -> Self {
        Self { threads: 0, memory: 512, option_names: BTreeMap::new() }
    }
}

impl Resources {
    /// How this host's users know an option.
    pub fn name(&self, option: &str) -> String {
        if let Some(name) = self.option_names.get(option) {
            return name.clone();
        }
        let placeholder = match option {
            "bins" => " K",
            "bin_width" => " W",
            _ => "",
        };
        format!("--{}{placeholder}", option.replace('_', "-"))
    }

    /// The error for an option whose value breaks a rule.
    pub fn refuse(&self, option: &str, rule: &str, value: impl std::fmt::Display) -> Error {
        let mut value = value.to_string();
        // Rust writes out every zero of 1e300.
        if let Some(number) = value.parse::<f64>().ok().filter(|_| value.len() > LONGEST_PLAIN_NUMBER) {
            value = format!("{number:e}");
        }
        Error::Invalid(format!("{} must be {rule}, not {value}", self.name(option)))
    }

    /// The number of worker threads.
    pub fn thread_count(&self) -> Result<usize> {
        match self.threads {
            0 => Ok(std::thread::available_parallelism().map_or(1, NonZero::get)),
            count @ 1..=MAX_THREADS => Ok(count as usize),
            other => Err(self.refuse("threads", &format!("from 1 to {MAX_THREADS}, or 0 for all processors"), other)),
        }
    }

    /// The memory budget in bytes.
    pub fn budget(&self) -> Result<u64> {
        if self.memory < 1 {
            return Err(self.refuse("memory", "at least 1 MB", self.memory));
        }
        // No allocation can be larger than isize::MAX.
        Ok((self.memory as u64).saturating_mul(MEGABYTE).min(isize::MAX as u64))
    }
}
