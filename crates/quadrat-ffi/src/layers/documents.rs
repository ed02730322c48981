//! The JSON documents that carry classes, records and legends.

use quadrat_core::{Result, Value};
use quadrat_tools::json::value;
use quadrat_zonal::{AttributeTable, Field, Legend};
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ClassList {
    pub classes: Vec<Json>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RecordList {
    pub records: Vec<Vec<Json>>,
}

/// The last step's results.
#[derive(Serialize)]
pub struct Records<'a> {
    pub fields: &'a [Field],
    pub records: &'a [Vec<Value>],
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PageOptions {
    pub a: LayerLegend,
    #[serde(default)]
    pub b: LayerLegend,
    pub unit: String,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LayerLegend {
    title: String,
    #[serde(default)]
    has_field: bool,
    #[serde(default)]
    classes: Vec<Entry>,
    /// The header, and then the rows.
    #[serde(default)]
    attribute_table: Vec<Vec<String>>,
    /// GDAL's usage of each of its columns, and its linear binning.
    #[serde(default)]
    usages: Vec<u32>,
    binning: Option<[f64; 2]>,
    /// The attributes of the CF conventions.
    flag_values: Option<String>,
    flag_meanings: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    class: Json,
    name: Option<String>,
    colour: Option<[u8; 3]>,
}

impl LayerLegend {
    /// `classes` are those that the layer has.
    pub fn legend(self, classes: &[Value]) -> Result<Legend> {
        let mut legend = Legend { title: self.title, has_field: self.has_field, ..Legend::default() };
        for Entry { class, name, colour } in self.classes {
            let class = value(class)?;
            // Hosts label a class that has no name with its code.
            let name = name.map(|name| name.trim().to_owned()).filter(|name| !name.is_empty() && *name != class.text());
            legend.names.extend(name.map(|name| (class.clone(), name)));
            legend.colours.extend(colour.map(|colour| (class, colour)));
        }
        let mut rows = self.attribute_table.into_iter();
        let header = rows.next().unwrap_or_default();
        let table = AttributeTable { header, rows: rows.collect(), usages: self.usages, binning: self.binning };
        legend.read_attributes(&table, classes);
        if let Some((values, meanings)) = self.flag_values.zip(self.flag_meanings) {
            legend.read_flags(&values, &meanings);
        }
        Ok(legend)
    }
}
