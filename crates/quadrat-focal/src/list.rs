//! Options that take several values.

use std::fmt::Display;
use std::str::FromStr;

use serde::de::Error;
use serde::{Deserialize, Deserializer};

/// Values in order. JSON gives them as an array, as one value, or as the text that a user typed.
///
/// ```
/// let list: quadrat_focal::List<f64> = "5, 10,2.5".parse().unwrap();
/// assert_eq!(list.0, [5.0, 10.0, 2.5]);
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct List<T>(pub Vec<T>);

impl<T> Default for List<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> From<T> for List<T> {
    fn from(only: T) -> Self {
        Self(vec![only])
    }
}

impl<T: FromStr<Err: Display>> FromStr for List<T> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let item =
            |item: &str| item.parse().map_err(|cause| format!("cannot read '{item}' in the list '{text}' ({cause})"));
        let items = text.split([',', ';', ' ', '\t']).filter(|item| !item.is_empty());
        items.map(item).collect::<Result<_, _>>().map(Self)
    }
}

impl<'de, T: Deserialize<'de> + FromStr<Err: Display>> Deserialize<'de> for List<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // Going through text keeps the items' own messages, which an untagged enum would lose.
        let text = |value| if let serde_json::Value::String(text) = value { text } else { value.to_string() };
        let text = match serde_json::Value::deserialize(deserializer)? {
            serde_json::Value::Null => String::new(),
            serde_json::Value::Array(items) => items.into_iter().map(text).collect::<Vec<_>>().join(","),
            other => text(other),
        };
        text.parse().map_err(D::Error::custom)
    }
}
