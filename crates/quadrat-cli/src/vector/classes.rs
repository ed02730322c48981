//! The classes of a layer's features, for a table.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use anyhow::{Context, Result};
use gdal::vector::{Feature, OGRFieldType as Type};

use super::attributes::text;
use super::input::{Input, find};
use super::ogr::Field;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Class {
    Null,
    Integer(i64),
    Real(Real),
    Text(String),
}

struct Real(f64);

impl Ord for Real {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl PartialOrd for Real {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Real {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Real {}

impl Class {
    /// The class in a CSV cell. Text that a spreadsheet would run as a formula gets an apostrophe.
    fn label(self) -> String {
        match self {
            Self::Null => String::new(),
            Self::Integer(value) => value.to_string(),
            Self::Real(value) => value.0.to_string(),
            Self::Text(text) => {
                let is_number = text.parse::<f64>().is_ok_and(f64::is_finite);
                let is_formula = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
                if is_formula && !is_number { format!("'{text}") } else { text }
            }
        }
    }
}

pub struct Classes<'a> {
    field: Option<(usize, &'a Field)>,
    /// Each class, numbered in the order of its first feature.
    numbers: BTreeMap<Class, u32>,
    of_features: Vec<u32>,
}

impl<'a> Classes<'a> {
    /// `option` is the flag that named the field.
    pub fn of(input: &'a Input, name: Option<&str>, option: &str) -> Result<Self> {
        let names = input.fields.iter().map(|field| &*field.name);
        let locate = |name| {
            let listed = || names.clone().collect::<Vec<_>>().join(", ");
            find(names.clone(), name).with_context(|| {
                format!("'{}' has no field '{name}'; {option} must be one of: {}", input.name, listed())
            })
        };
        let field = name.map(locate).transpose()?.map(|number| (number, &input.fields[number]));
        Ok(Self { field, numbers: BTreeMap::new(), of_features: Vec::new() })
    }

    pub fn add(&mut self, feature: &Feature<'_>) -> Result<()> {
        let class = match self.field {
            None => Some(Class::Integer(feature.fid().unwrap_or(self.of_features.len() as u64) as i64)),
            Some((number, field)) => match field.kind {
                Type::OFTInteger | Type::OFTInteger64 => feature.field_as_integer64(number)?.map(Class::Integer),
                // Adding zero turns -0 into 0.
                Type::OFTReal => feature
                    .field_as_double(number)?
                    .filter(|value| !value.is_nan())
                    .map(|value| Class::Real(Real(value + 0.0))),
                // CSV cannot tell empty text from null.
                _ => text(feature, number, field)?.filter(|text| !text.is_empty()).map(Class::Text),
            },
        };
        let next = self.numbers.len() as u32;
        self.of_features.push(*self.numbers.entry(class.unwrap_or(Class::Null)).or_insert(next));
        Ok(())
    }

    /// Each feature's class as its rank among the classes, and the label of each rank.
    pub fn sorted(self) -> (Vec<u32>, Vec<String>) {
        let mut ranks = vec![0; self.numbers.len()];
        self.numbers.values().zip(0..).for_each(|(&number, rank)| ranks[number as usize] = rank);
        let of_features = self.of_features.into_iter().map(|number| ranks[number as usize]).collect();
        (of_features, self.numbers.into_keys().map(Class::label).collect())
    }
}
