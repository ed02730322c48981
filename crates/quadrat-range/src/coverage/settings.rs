use quadrat_core::{Ellipsoid, Error, Resources, Result};
use quadrat_overlay::Invalid;
use serde::Deserialize;

use super::measure::Method;
use super::measure::boxes::MOST_DIMENSIONS;

/// What is to be measured.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// For each range, the names of its low and its high field. Each range is a dimension.
    pub ranges: Vec<[String; 2]>,
    /// Whether the ranges are all the dimensions. With `ellipsoid` or `area_unit`, the first two are then x and y.
    pub no_geometry: bool,
    /// Whether each feature stands for the axis-aligned box around it.
    pub envelopes: bool,
    /// Whether to give the pairs of boxes that overlap.
    pub pairs: bool,
    /// What to do with invalid polygons. A missing or reversed range cannot be repaired, and is skipped or fails.
    pub invalid: Invalid,
    /// By default the fastest.
    pub method: Option<Method>,
    /// Present when x and y are longitude and latitude; areas are then in square metres.
    pub ellipsoid: Option<Ellipsoid>,
    /// What the report calls the unit of area of any other CRS.
    pub area_unit: Option<String>,
}

impl Settings {
    /// The number of the first range's axis.
    pub(super) fn first_range(&self) -> usize {
        if self.no_geometry { 0 } else { 2 }
    }

    pub(super) fn dimensions(&self) -> usize {
        self.first_range() + self.ranges.len()
    }

    /// Whether the first two axes are x and y.
    pub(super) fn has_ground(&self) -> bool {
        !self.no_geometry || self.ellipsoid.is_some() || self.area_unit.is_some()
    }

    pub(super) fn check(&self, resources: &Resources) -> Result<()> {
        let [range, envelopes, crs] = ["range", "envelopes", "crs"].map(|option| resources.name(option));
        Err(Error::Invalid(match self.dimensions() {
            0 => format!("with no geometry there is nothing to measure; name a low and a high field in {range}"),
            1 if self.has_ground() => {
                format!("with {crs} and no geometry, the first two ranges are x and y; give both, or leave out {crs}")
            }
            count if count > MOST_DIMENSIONS => {
                format!(
                    "there are {count} dimensions, and at most {MOST_DIMENSIONS} can be measured; give fewer in {range}"
                )
            }
            _ if self.no_geometry && self.envelopes => format!("there is no geometry; leave out {envelopes}"),
            _ => return Ok(()),
        }))
    }

    /// That of the measure. `are_dates` has an item for each axis.
    pub(super) fn unit(&self, are_dates: &[bool]) -> Result<String> {
        let ground = if self.has_ground() { 2 } else { 0 };
        if are_dates[..ground].contains(&true) {
            return Err(Error::Invalid("the first two ranges are x and y, but have dates; give those last".into()));
        }
        let area = match self.ellipsoid {
            Some(_) => "square metre on the ellipsoid",
            None => self.area_unit.as_deref().unwrap_or("square map unit"),
        };
        let of_range = |axis: usize| match are_dates[axis] {
            true => "day".into(),
            false => format!("unit of {}", self.ranges[axis - self.first_range()][0]),
        };
        let factors = self.has_ground().then(|| area.into()).into_iter().chain((ground..are_dates.len()).map(of_range));
        Ok(factors.collect::<Vec<String>>().join(" x "))
    }
}
