//! Results as a host writes them: named fields, and their values.

use quadrat_core::Value;
use serde::Serialize;

/// What a field holds, besides null.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// Numbers of classes, which fit in 32 bits.
    Count,
    /// Whole numbers of 64 bits.
    Integer,
    /// Doubles.
    Real,
    /// Text.
    Text,
}

impl Kind {
    /// The narrowest that holds all these classes.
    pub fn of(classes: &[Value]) -> Self {
        let is_whole =
            |class: &Value| !matches!(class, Value::Real(code) if code.abs() > 1e15 || code.fract().abs() > 0.0);
        match classes.iter().any(|class| matches!(class, Value::Text(text) if !text.is_empty())) {
            true => Self::Text,
            false if classes.iter().all(is_whole) => Self::Integer,
            false => Self::Real,
        }
    }

    /// The same for the values of a field, which stays one of reals if it is.
    pub fn of_field(classes: &[Value]) -> Self {
        match Self::of(classes) {
            Self::Integer if classes.iter().any(|class| matches!(class, Value::Real(_))) => Self::Real,
            kind => kind,
        }
    }

    /// A class as a value of a field that [holds](Self::of) it.
    pub fn cast(self, class: Value) -> Value {
        match (self, class) {
            (_, Value::Null) => Value::Null,
            (_, Value::Text(text)) if text.is_empty() => Value::Null,
            (_, Value::Real(code)) if code.is_nan() => Value::Null,
            (Self::Text, class) => Value::Text(class.text()),
            (Self::Integer, Value::Real(code)) => Value::Integer(code as i64),
            (Self::Real, Value::Integer(code)) => Value::Real(code as f64),
            (_, class) => class,
        }
    }
}

/// A column.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Field {
    /// It may come from a class, so it may be any text.
    pub name: String,
    /// What it holds.
    #[serde(rename = "type")]
    pub kind: Kind,
}

impl From<(&str, Kind)> for Field {
    fn from((name, kind): (&str, Kind)) -> Self {
        Self { name: name.into(), kind }
    }
}

/// A table to write, or fields to add to a layer.
pub struct Records {
    /// Its columns.
    pub fields: Vec<Field>,
    /// Each record, with a value for each field.
    pub values: Box<dyn ExactSizeIterator<Item = Vec<Value>> + Send>,
    /// What the user should know.
    pub warnings: Vec<String>,
}
