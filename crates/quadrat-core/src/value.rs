//! The values of fields, and the classes that they make.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::fmt;

use serde::{Serialize, Serializer};

/// The value of a field. Null sorts first, then numbers, then text.
#[derive(Clone, Debug)]
pub enum Value {
    /// No value. NaN and empty text count as this too, since CSV cannot tell them apart.
    Null,
    /// A whole number.
    Integer(i64),
    /// Any other number.
    Real(f64),
    /// Text, or a date as text.
    Text(String),
}

impl Value {
    /// The classes that a user may mean by a word.
    pub fn named(word: &str) -> impl Iterator<Item = Self> {
        let bare = word.trim();
        let number = bare.parse().map(Self::Integer).or(bare.parse().map(Self::Real)).ok();
        // A raster of 32-bit floats holds 0.1 as another number than a double does.
        let short = bare.parse::<f32>().ok().filter(|short| short.fract() != 0.0).map(|short| Self::Real(short.into()));
        [Self::Text(word.into()), Self::Text(bare.into())]
            .into_iter()
            .chain(number)
            .chain(short)
            .filter(|class| *class != Self::Null)
    }

    /// The value as a number, and NaN for null or blank text. The error is a clause.
    pub fn number(&self) -> Result<f64, String> {
        match self {
            Self::Integer(number) => Ok(*number as f64),
            Self::Real(number) => Ok(*number),
            Self::Text(text) if !text.trim().is_empty() => text
                .trim()
                .parse()
                .ok()
                .filter(|number: &f64| !number.is_nan())
                .ok_or_else(|| format!("'{text}' is not a number")),
            _ => Ok(f64::NAN),
        }
    }

    /// The class as a name: as in a CSV cell, but with text as it is.
    pub fn text(&self) -> String {
        if let Self::Text(text) = self { text.clone() } else { self.to_string() }
    }

    fn rank(&self) -> (u8, f64, i64, &str) {
        match *self {
            Self::Integer(value) => (1, value as f64, value, ""),
            Self::Real(value) if !value.is_nan() => (1, value, value as i64, ""),
            Self::Text(ref text) if !text.is_empty() => (2, 0.0, 0, text),
            _ => (0, 0.0, 0, ""),
        }
    }
}

impl Ord for Value {
    fn cmp(&self, other: &Self) -> Ordering {
        // A rank holds no NaN.
        self.rank().partial_cmp(&other.rank()).unwrap_or(Ordering::Equal)
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Value {}

/// JSON has no infinity, so that is text.
impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            _ if *self == Self::Null => serializer.serialize_none(),
            Self::Integer(value) => value.serialize(serializer),
            Self::Real(value) if value.is_finite() => value.serialize(serializer),
            other => other.text().serialize(serializer),
        }
    }
}

/// The class in a CSV cell.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(value) => value.fmt(f),
            // Adding zero turns -0 into 0.
            Self::Real(value) if !value.is_nan() => (value + 0.0).fmt(f),
            Self::Text(text) => csv_text(text).fmt(f),
            _ => Ok(()),
        }
    }
}

/// Text for a CSV cell: what a spreadsheet would run as a formula gets an apostrophe.
///
/// ```
/// assert_eq!(["=A1", "-2.5", "a=b"].map(quadrat_core::csv_text), ["'=A1", "-2.5", "a=b"]);
/// ```
pub fn csv_text(text: &str) -> Cow<'_, str> {
    let is_formula = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if is_formula && !text.parse::<f64>().is_ok_and(f64::is_finite) { format!("'{text}").into() } else { text.into() }
}

/// Whether a cell is empty, or is what R, databases and spreadsheets write for that.
pub fn is_missing(cell: &str) -> bool {
    ["", "-", "NA", "N/A", "#N/A", "NULL", "None", "NaN"].iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// Collects the class of each feature.
///
/// ```
/// use quadrat_core::{Value, Classes};
///
/// let mut classes = Classes::default();
/// [Value::Real(2.5), Value::Integer(1), Value::Null, Value::Real(1.0)].into_iter().for_each(|class| classes.push(class));
/// let (ranks, sorted) = classes.sorted();
/// assert_eq!((ranks, &sorted[1]), (vec![2, 1, 0, 1], &(Value::Integer(1), 1)));
/// ```
#[derive(Default)]
pub struct Classes {
    /// The first feature of each class.
    firsts: BTreeMap<Value, u32>,
    of_features: Vec<u32>,
}

impl Classes {
    /// Adds the class of the next feature.
    pub fn push(&mut self, class: Value) {
        let next = self.of_features.len() as u32;
        self.of_features.push(*self.firsts.entry(class).or_insert(next));
    }

    /// Each feature's class as its rank, and the classes in that order, each with its first feature.
    pub fn sorted(self) -> (Vec<u32>, Vec<(Value, u32)>) {
        let mut ranks = vec![0; self.of_features.len()];
        self.firsts.values().zip(0..).for_each(|(&first, rank)| ranks[first as usize] = rank);
        (self.of_features.into_iter().map(|first| ranks[first as usize]).collect(), self.firsts.into_iter().collect())
    }
}
