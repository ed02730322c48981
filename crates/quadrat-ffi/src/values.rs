//! The JSON documents that carry classes and other values of fields.

use quadrat_core::{Error, Result, Value};
use quadrat_zonal::Legend;
use serde::Deserialize;
use serde_json::Value as Json;

pub fn class(value: Json) -> Result<Value> {
    match value {
        Json::Null => Ok(Value::Null),
        Json::Bool(value) => Ok(Value::Integer(value.into())),
        Json::Number(value) => {
            Ok(value.as_i64().map(Value::Integer).or(value.as_f64().map(Value::Real)).unwrap_or(Value::Null))
        }
        Json::String(text) => Ok(Value::Text(text)),
        _ => Err(Error::Invalid("a class must be null, a number or text, not a list; choose another field".into())),
    }
}

/// Classes as users name them: an array, one value, or text with commas.
pub fn words(list: Json) -> Result<Vec<String>> {
    match list {
        Json::Null => Ok(Vec::new()),
        Json::String(text) => Ok(text.split(',').filter(|word| !word.trim().is_empty()).map(String::from).collect()),
        Json::Array(items) => items.into_iter().map(|item| Ok(class(item)?.text())).collect(),
        only => Ok(vec![class(only)?.text()]),
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ClassList {
    classes: Vec<Json>,
}

impl ClassList {
    pub fn values(self) -> Result<Vec<Value>> {
        self.classes.into_iter().map(class).collect()
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RecordList {
    records: Vec<Vec<Json>>,
}

impl RecordList {
    pub fn values(self) -> Result<Vec<Vec<Value>>> {
        self.records.into_iter().map(|values| values.into_iter().map(class).collect()).collect()
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PageOptions {
    pub a: LayerLegend,
    pub b: LayerLegend,
    pub unit: String,
}

#[derive(Deserialize)]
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
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    class: Json,
    name: Option<String>,
    colour: Option<[u8; 3]>,
}

impl LayerLegend {
    pub fn legend(self) -> Result<Legend> {
        let mut legend = Legend { title: self.title, has_field: self.has_field, ..Legend::default() };
        for Entry { class: value, name, colour } in self.classes {
            let class = class(value)?;
            // Hosts label a class that has no name with its code.
            let name = name.map(|name| name.trim().to_owned()).filter(|name| !name.is_empty() && *name != class.text());
            legend.names.extend(name.map(|name| (class.clone(), name)));
            legend.colours.extend(colour.map(|colour| (class, colour)));
        }
        if let [header, rows @ ..] = &self.attribute_table[..] {
            legend.read_table(header, rows);
        }
        Ok(legend)
    }
}
