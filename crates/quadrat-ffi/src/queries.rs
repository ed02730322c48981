//! The JSON documents of range searching.

use quadrat_core::{Ellipsoid, Error, Resources, Result, Value};
use quadrat_range::{DateOrder, Input, Query, Spacing, Times};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value as Json, json};

use crate::values::{class, words};

fn classes(values: Vec<Json>) -> Result<Vec<Value>> {
    values.into_iter().map(class).collect()
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PointOptions {
    labels: Option<Vec<Json>>,
    dates: bool,
    classes: Option<Json>,
    aspect: Option<[f64; 2]>,
    ellipsoid: Option<Ellipsoid>,
    metres_per_unit: Option<f64>,
}

impl PointOptions {
    pub fn input(self, xy: &[[f64; 2]], numbers: &[i64], times: &[f64]) -> Result<Input> {
        let Self { labels, dates, classes: only, aspect, ellipsoid, metres_per_unit } = self;
        let (labels, places) = match labels {
            Some(labels) => (classes(labels)?, numbers.into()),
            None => {
                let mut distinct: Vec<_> = numbers.iter().copied().filter(|&number| number >= 0).collect();
                distinct.sort_unstable();
                distinct.dedup();
                let places = numbers
                    .iter()
                    .map(|number| distinct.binary_search(number).map_or(-1, |place| place as i64))
                    .collect();
                (distinct.into_iter().map(Value::Integer).collect(), places)
            }
        };
        let xy = xy.into();
        let times = times.into();
        let only = only.map(words).transpose()?;
        Ok(Input { xy, classes: places, labels, times, are_dates: dates, only, aspect, ellipsoid, metres_per_unit })
    }
}

/// What is no number fails the engine's check, which names the option as the host does.
fn number(value: Json) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}

/// The options that the engine reads as they are.
fn rest<T: DeserializeOwned>(options: Map<String, Json>) -> Result<T> {
    T::deserialize(options).map_err(|cause| Error::Invalid(format!("options: {cause}")))
}

/// The options of a search, of which four may be written in several ways.
pub fn query(mut options: Map<String, Json>) -> Result<Query> {
    let [radius, time_window, time, classes] =
        ["radius", "time_window", "time", "classes"].map(|key| options.remove(key).filter(|value| !value.is_null()));
    let text = |value: Option<Json>| value.map(|value| class(value).map(|own| own.text())).transpose();
    Ok(Query {
        radius: radius.map(number),
        time_window: text(time_window)?,
        time: text(time)?,
        classes: classes.map(words).transpose()?,
        ..rest(options)?
    })
}

pub fn spacing(mut options: Map<String, Json>) -> Result<Spacing> {
    Ok(Spacing { distance: options.remove("distance").map_or(f64::NAN, number), ..rest(options)? })
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TimeList {
    values: Vec<Json>,
    ids: Vec<i64>,
    layer: String,
    dates: Option<bool>,
    date_order: Option<DateOrder>,
}

impl TimeList {
    pub fn read(self, host: &Resources) -> Result<Json> {
        let Self { values, ids, layer, dates, date_order } = self;
        if ids.len() != values.len() {
            return Err(Error::Misuse("each value needs one id".into()));
        }
        let mut times = Times { order: date_order, are_dates: dates };
        let read = |(value, id): (Value, i64)| {
            times.read(&value, host).map_err(|cause| Error::Invalid(format!("feature {id} of {layer}: {cause}")))
        };
        let read: Vec<_> = classes(values)?.into_iter().zip(ids).map(read).collect::<Result<_>>()?;
        Ok(json!({"times": read, "dates": times.are_dates}))
    }
}
