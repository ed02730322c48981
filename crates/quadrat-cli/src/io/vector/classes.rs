//! The field that holds a layer's classes.

use anyhow::{Context, Result};
use gdal::vector::{Feature, OGRFieldType as Type};
use quadrat_core::Value;

use super::input::{Input, find};
use super::ogr::Field;
use super::record::text;

/// None stands for the features' ids.
#[derive(Default)]
pub struct ClassField(Option<(usize, Field)>);

impl ClassField {
    /// `option` is the flag that named the field.
    pub fn of(input: &Input, name: Option<&str>, option: &str) -> Result<Self> {
        let names = input.fields.iter().map(|field| &*field.name);
        let locate = |name| {
            let listed = || names.clone().collect::<Vec<_>>().join(", ");
            find(names.clone(), name).with_context(|| {
                format!("'{}' has no field '{name}'; {option} must be one of: {}", input.name, listed())
            })
        };
        Ok(Self(name.map(locate).transpose()?.map(|number| (number, input.fields[number].clone()))))
    }

    pub fn field(&self) -> Option<&Field> {
        self.0.as_ref().map(|(_, field)| field)
    }

    pub fn class(&self, feature: &Feature<'_>, id: i64) -> Result<Value> {
        let &Some((number, ref field)) = &self.0 else { return Ok(Value::Integer(id)) };
        let class = match field.kind {
            Type::OFTInteger | Type::OFTInteger64 => feature.field_as_integer64(number)?.map(Value::Integer),
            Type::OFTReal => feature.field_as_double(number)?.map(Value::Real),
            _ => text(feature, number, field)?.map(Value::Text),
        };
        Ok(class.unwrap_or(Value::Null))
    }
}
