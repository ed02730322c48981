//! The field that holds a layer's classes.

use anyhow::{Context, Result};
use gdal::vector::{Feature, OGRFieldType as Type};
use quadrat_core::Value;

use super::field::{Field, Place};
use super::input::{Input, find};
use super::record::text;

/// None stands for the features' ids.
#[derive(Default)]
pub struct ClassField(Option<Field>);

impl ClassField {
    /// `option` is the flag that named the field.
    pub fn of(input: &Input, name: Option<&str>, option: &str) -> Result<Self> {
        let names = input.fields.iter().map(|field| &*field.name);
        let locate = |name| {
            let listed = || names.clone().collect::<Vec<_>>().join(", ");
            let found = find(names.clone(), name).map(|number| input.fields[number].clone());
            found.or_else(|| input.id_field(name)).with_context(|| {
                format!("'{}' has no field '{name}'; {option} must be one of: {}", input.name, listed())
            })
        };
        Ok(Self(name.map(locate).transpose()?))
    }

    /// The same for a list.
    pub fn all_of(input: &Input, names: &[String], option: &str) -> Result<Vec<Self>> {
        names.iter().map(|name| Self::of(input, Some(name), option)).collect()
    }

    /// As the layer spells them.
    pub fn names(fields: &[Self]) -> Vec<String> {
        fields.iter().filter_map(|field| Some(field.field()?.name.clone())).collect()
    }

    pub fn field(&self) -> Option<&Field> {
        self.0.as_ref()
    }

    pub fn class(&self, feature: &Feature<'_>, id: i64) -> Result<Value> {
        let Some(field) = &self.0 else { return Ok(Value::Integer(id)) };
        let class = match field.kind {
            Type::OFTInteger | Type::OFTInteger64 => field.integer(feature)?.map(Value::Integer),
            Type::OFTReal => field.real(feature)?.map(Value::Real),
            _ => text(feature, field)?.map(Value::Text),
        };
        Ok(class.unwrap_or(Value::Null))
    }

    /// The class for sorting and grouping, in which a date with a time is its instant, in milliseconds.
    pub fn key(&self, feature: &Feature<'_>, id: i64) -> Result<Value> {
        let class = self.class(feature, id)?;
        if let (Some(Field { kind: Type::OFTDateTime, place: Place::Column(number), .. }), Value::Text(text)) =
            (&self.0, &class)
            && let Ok(Some(time)) = feature.field_as_datetime(*number)
        {
            // That has whole seconds. GDAL writes any fraction with three digits.
            let fraction = text.split_once('.').and_then(|(_, rest)| rest.get(..3)?.parse().ok());
            return Ok(Value::Integer(time.timestamp_millis() + fraction.unwrap_or(0)));
        }
        Ok(class)
    }
}
