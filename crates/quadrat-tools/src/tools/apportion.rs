//! `apportion`: counts and rates, moved from one polygon layer to another in proportion to area.

use quadrat_core::{Ellipsoid, Resources, Result, Value};
use quadrat_overlay::{Invalid, Layer, Options, Row};
use quadrat_zonal::{Inputs, Records, Settings, Table};
use serde::Deserialize;
use serde_json::Value as Json;

use crate::layer_job::table::{Summary, TableInputs};
use crate::{LayerInputs, LayerTool};

/// Moves the values of A to the polygons of B. Each feature of B gets a record, in order.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Apportion {
    /// The names of the fields that are spread over their polygon. Their values are pushed first.
    pub counts: Vec<String>,
    /// The names of the fields that hold all over their polygon.
    pub rates: Vec<String>,
    /// What to do with invalid polygons.
    pub invalid: Invalid,
    /// Present when coordinates are longitude and latitude.
    pub ellipsoid: Option<Ellipsoid>,
}

impl LayerTool for Apportion {
    fn open(self, resources: Resources) -> Result<Box<dyn LayerInputs>> {
        let Self { counts, rates, invalid, ellipsoid } = self;
        let transfers = quadrat_zonal::Apportion::new(counts, rates, &resources)?;
        let options = Options { invalid, ellipsoid, ..Options::default() };
        Ok(TableInputs::of(Inputs::new(Settings { options, ..Settings::default() }, resources)?, transfers))
    }
}

impl Summary for quadrat_zonal::Apportion {
    const USES_SHARES: bool = true;
    const TAKES_CLASSES: [bool; 2] = [false, false];
    const EXTENDS: Option<Layer> = Some(Layer::B);

    fn push_values(&mut self, values: Vec<Value>) -> Result<()> {
        self.push(values)
    }

    fn add(&mut self, row: &Row) {
        Self::add(self, row);
    }

    fn finish(self, table: &Table, report: &mut Json) -> Result<Option<Records>> {
        Self::finish(self, table, report).map(Some)
    }
}
