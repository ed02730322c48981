//! The JSON options of the jobs on surfaces. Each job has its own, so that a key it would ignore is refused.

use std::path::PathBuf;

use quadrat_core::Ellipsoid;
use quadrat_overlay::Invalid;
use quadrat_overlay::tin::{Duplicates, Options, Task};
use serde::Deserialize;

fn options(duplicates: Duplicates) -> Options {
    Options { duplicates, ..Options::default() }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Build {
    path: PathBuf,
    crs: Option<String>,
    #[serde(default)]
    duplicates: Duplicates,
}

impl Build {
    pub fn plan(self) -> (Task, Options) {
        (Task::Build { path: self.path, crs: self.crs }, options(self.duplicates))
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Volume {
    zones: bool,
    ellipsoid: Option<Ellipsoid>,
    duplicates: Duplicates,
    invalid: Invalid,
}

impl Volume {
    pub fn plan(self) -> (Task, Options) {
        let Self { zones, ellipsoid, duplicates, invalid } = self;
        (Task::Volume { has_zones: zones, ellipsoid }, Options { duplicates, invalid })
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Reading {
    duplicates: Duplicates,
}

impl Reading {
    pub fn plan(self, task: Task) -> (Task, Options) {
        (task, options(self.duplicates))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Edit {
    path: PathBuf,
    #[serde(default)]
    tolerance: f64,
}

impl Edit {
    pub fn plan(self) -> (Task, Options) {
        (Task::Edit { path: self.path, tolerance: self.tolerance }, Options::default())
    }
}
