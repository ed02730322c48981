use std::fmt;
use std::str::FromStr;

use serde::de::{self, Deserialize, Deserializer, Visitor};
use serde::{Serialize, Serializer};

/// The value that marks a cell without a class.
///
/// JSON has no NaN or infinity, so it is read from a number or from text:
///
/// ```
/// use quadrat_focal::Nodata;
/// assert_eq!("18446744073709551615".parse(), Ok(Nodata::Integer(u64::MAX.into())));
/// assert_eq!("-inf".parse(), Ok(Nodata::Float(f64::NEG_INFINITY)));
/// assert_eq!("none".parse(), Ok(Nodata::None));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Nodata {
    /// No value does.
    #[default]
    None,
    /// A whole number, exact also beyond 2^53.
    Integer(i128),
    /// Any other number.
    Float(f64),
}

impl FromStr for Nodata {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        if text.eq_ignore_ascii_case("none") {
            return Ok(Self::None);
        }
        (text.parse().map(Self::Integer))
            .or_else(|_| text.parse().map(Self::Float))
            .map_err(|_| format!("a class or nodata must be a number such as -9999 or 0.5, nan, or none, not '{text}'"))
    }
}

impl fmt::Display for Nodata {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::None => f.write_str("none"),
            Self::Integer(value) => write!(f, "{value}"),
            Self::Float(value) if value.abs() < 1e16 => write!(f, "{value}"),
            Self::Float(value) => write!(f, "{value:e}"),
        }
    }
}

impl Serialize for Nodata {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Integer(value) => serializer.serialize_i64(value as i64),
            _ => serializer.serialize_str(&self.to_string().to_lowercase()),
        }
    }
}

impl<'de> Deserialize<'de> for Nodata {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NumberOrText)
    }
}

struct NumberOrText;

impl Visitor<'_> for NumberOrText {
    type Value = Nodata;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a number, a number as text, or null")
    }

    fn visit_unit<E>(self) -> Result<Nodata, E> {
        Ok(Nodata::None)
    }

    fn visit_i64<E>(self, value: i64) -> Result<Nodata, E> {
        Ok(Nodata::Integer(value.into()))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Nodata, E> {
        Ok(Nodata::Integer(value.into()))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Nodata, E> {
        Ok(Nodata::Float(value))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Nodata, E> {
        text.parse().map_err(E::custom)
    }
}
