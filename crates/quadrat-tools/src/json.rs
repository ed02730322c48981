//! Options and field values as hosts write them in JSON.

use quadrat_core::{Error, Result, Value};
use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer};
use serde_json::Value as Json;

/// Parses a JSON object, which messages call `name`.
pub fn object<T: DeserializeOwned>(name: &str, text: &[u8]) -> Result<T> {
    // serde would also take an array, which would make the order of the fields part of the ABI.
    if !text.trim_ascii_start().starts_with(b"{") {
        return Err(Error::Invalid(format!("{name} must be a JSON object")));
    }
    serde_json::from_slice(text).map_err(|cause| {
        // Where the text is sound and a value is not, a host wrote that text, and its user has never seen it.
        let position = format!(" at line {} column {}", cause.line(), cause.column());
        let whole = cause.to_string();
        let shown = whole.strip_suffix(&position).filter(|_| cause.is_data()).unwrap_or(&whole);
        Error::Invalid(format!("{name}: {shown}"))
    })
}

/// The value of a field, such as a class.
pub fn value(given: Json) -> Result<Value> {
    match given {
        Json::Null => Ok(Value::Null),
        Json::Bool(flag) => Ok(Value::Integer(flag.into())),
        // As reals, those beyond a signed integer would lose their last digits.
        Json::Number(number) if number.is_u64() && !number.is_i64() => Ok(Value::Text(number.to_string())),
        Json::Number(number) => {
            Ok(number.as_i64().map(Value::Integer).or(number.as_f64().map(Value::Real)).unwrap_or(Value::Null))
        }
        Json::String(text) => Ok(Value::Text(text)),
        _ => Err(Error::Invalid("a class must be null, a number or text, not a list; choose another field".into())),
    }
}

/// The same for each item of an array.
pub fn values(given: Vec<Json>) -> Result<Vec<Value>> {
    given.into_iter().map(value).collect()
}

/// Classes as users name them: an array, one value, or text with commas.
pub(crate) fn class_names(list: Json) -> Result<Vec<String>> {
    match list {
        Json::Null => Ok(Vec::new()),
        Json::String(text) => Ok(text.split(',').filter(|word| !word.trim().is_empty()).map(String::from).collect()),
        Json::Array(items) => items.into_iter().map(|item| Ok(value(item)?.text())).collect(),
        only => Ok(vec![value(only)?.text()]),
    }
}

/// The same for a field of a tool's options.
pub(crate) fn deserialize_class_names<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> std::result::Result<Vec<String>, D::Error> {
    class_names(Json::deserialize(deserializer)?).map_err(D::Error::custom)
}
