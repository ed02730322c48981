//! The JSON options of the vector jobs. Each job has its own, so that a key it would ignore is refused.

use std::path::PathBuf;

use quadrat_core::{Ellipsoid, Error, Host, Result};
use quadrat_overlay::{Class, Invalid, Operation, Options, Points, Source};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::vector_job::Goal;

pub trait Document: DeserializeOwned {
    fn plan(self, host: &Host) -> Result<(Goal, Options)>;
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Overlay {
    operation: Operation,
    #[serde(default)]
    invalid: Invalid,
    grid_size: Option<f64>,
    min_area: Option<f64>,
    ellipsoid: Option<Ellipsoid>,
}

impl Document for Overlay {
    fn plan(self, _: &Host) -> Result<(Goal, Options)> {
        let Self { operation, invalid, grid_size, min_area, ellipsoid } = self;
        Ok((Goal::Overlay(operation), Options { invalid, grid_size, min_area, ellipsoid }))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tabulate {
    #[serde(default)]
    invalid: Invalid,
    grid_size: Option<f64>,
    ellipsoid: Option<Ellipsoid>,
}

impl Document for Tabulate {
    fn plan(self, _: &Host) -> Result<(Goal, Options)> {
        let Self { invalid, grid_size, ellipsoid } = self;
        Ok((Goal::Tabulate([None, None]), Options { invalid, grid_size, min_area: None, ellipsoid }))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Locate {
    #[serde(default)]
    invalid: Invalid,
}

impl Document for Locate {
    fn plan(self, host: &Host) -> Result<(Goal, Options)> {
        Ok((Goal::Locate(Points::new(host)?), Options { invalid: self.invalid, ..Options::default() }))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Index {
    path: PathBuf,
    #[serde(default)]
    invalid: Invalid,
    #[serde(default)]
    source: Origin,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Origin {
    path: Option<PathBuf>,
    layer: Option<String>,
    crs: Option<String>,
}

impl Document for Index {
    fn plan(self, _: &Host) -> Result<(Goal, Options)> {
        let Self { path, invalid, source } = self;
        let source = Source::new(&path, source.path.as_deref(), source.layer, source.crs)?;
        Ok((Goal::Index(path, source), Options { invalid, ..Options::default() }))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ClassList {
    classes: Vec<Value>,
}

impl ClassList {
    pub fn values(self) -> Result<Vec<Class>> {
        let class = |value| match value {
            Value::Null => Ok(Class::Null),
            Value::Bool(value) => Ok(Class::Integer(value.into())),
            Value::Number(value) => {
                Ok(value.as_i64().map(Class::Integer).or(value.as_f64().map(Class::Real)).unwrap_or(Class::Null))
            }
            Value::String(text) => Ok(Class::Text(text)),
            _ => Err(Error::Invalid("a class must be null, a number or text, not a list; choose another field".into())),
        };
        self.classes.into_iter().map(class).collect()
    }
}
