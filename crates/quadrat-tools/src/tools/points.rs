//! `nearby`, `select` and `thin`: the searches on a set of points, with their options as hosts write them in JSON.

use quadrat_core::{Ellipsoid, Error, Resources, Result, Value};
use quadrat_range::{DateOrder, Input, Points, Query, Search, Spacing, TimeField, Times};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value as Json, json};

use crate::json::{class_names, value, values};
use crate::misuse;

/// What is known of a set of points besides their numbers.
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
    /// Copies the points. A class number is a place in `labels`, or without those the class itself.
    pub fn points(self, xy: &[[f64; 2]], class_numbers: &[i64], times: &[f64], resources: Resources) -> Result<Points> {
        let (labels, classes) = match self.labels {
            Some(labels) => (values(labels)?, class_numbers.into()),
            None => labelled(class_numbers),
        };
        let input = Input {
            xy: xy.into(),
            classes,
            labels,
            times: times.into(),
            are_dates: self.dates,
            only: self.classes.map(class_names).transpose()?,
            aspect: self.aspect,
            ellipsoid: self.ellipsoid,
            metres_per_unit: self.metres_per_unit,
        };
        Points::new(input, resources)
    }
}

/// The distinct classes, and the place of each point's among them. A negative number is no class.
fn labelled(classes: &[i64]) -> (Vec<Value>, Vec<i64>) {
    let mut distinct: Vec<_> = classes.iter().copied().filter(|&class| class >= 0).collect();
    distinct.sort_unstable();
    distinct.dedup();
    let places = classes.iter().map(|class| distinct.binary_search(class).map_or(-1, |place| place as i64)).collect();
    (distinct.into_iter().map(Value::Integer).collect(), places)
}

/// What is no number fails the engine's check, which names the option as the host does.
fn number(given: Json) -> f64 {
    given.as_f64().unwrap_or(f64::NAN)
}

/// The options that the engine reads as they are.
fn rest<T: DeserializeOwned>(options: Map<String, Json>) -> Result<T> {
    T::deserialize(options).map_err(|cause| Error::Invalid(format!("options: {cause}")))
}

/// Starts a search in the ranges that `numbers` give. Four of its options may be written in several ways.
pub fn search(points: &Points, mut options: Map<String, Json>, numbers: &[f64]) -> Result<Search> {
    let [radius, time_window, time, classes] =
        ["radius", "time_window", "time", "classes"].map(|key| options.remove(key).filter(|given| !given.is_null()));
    let text = |given: Option<Json>| given.map(|given| value(given).map(|own| own.text())).transpose();
    let query = Query {
        radius: radius.map(number),
        time_window: text(time_window)?,
        time: text(time)?,
        classes: classes.map(class_names).transpose()?,
        ..rest(options)?
    };
    points.search(query, numbers.into())
}

/// Starts a search for the points to keep, so that those of one class are a distance apart.
pub fn thin(points: &Points, mut options: Map<String, Json>) -> Result<Search> {
    points.thin(Spacing { distance: options.remove("distance").map_or(f64::NAN, number), ..rest(options)? })
}

/// All values of a field that are to be read as times.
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
    /// Gives the `times`, and whether they are `dates`.
    pub fn read(self, resources: &Resources) -> Result<Json> {
        if self.ids.len() != self.values.len() {
            return misuse("each value needs one id");
        }
        let mut times = Times { order: self.date_order, are_dates: self.dates };
        let mut field = TimeField::new(&mut times);
        for (value, id) in values(self.values)?.into_iter().zip(self.ids) {
            field
                .push(&value, resources)
                .map_err(|cause| Error::Invalid(format!("feature {id} of {}: {cause}", self.layer)))?;
        }
        let read = field.finish().map_err(|cause| Error::Invalid(format!("{}: {cause}", self.layer)))?;
        Ok(json!({"times": read, "dates": times.are_dates}))
    }
}
