use quadrat_core::{Ellipsoid, Error, Resources, Result};
use serde::{Deserialize, Serialize};

use crate::geometry::wkb::LARGEST;
use crate::input::layer::Layer;

/// Which pieces an overlay keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Operation {
    /// One piece for each pair of features that share area.
    Intersection,
    /// The intersection and both differences.
    Union,
    /// The intersection and the difference.
    Identity,
    /// Each feature of A without all of B.
    Difference,
    /// Both differences.
    Symdiff,
    /// Each feature of A within all of B.
    Clip,
}

impl Operation {
    /// Whether each piece is all that is left of one feature of A, and has nothing of B.
    pub fn keeps_features_of_a(self) -> bool {
        matches!(self, Self::Difference | Self::Clip)
    }

    /// Refuses an operation that would mix the lines of A with the polygons of B.
    pub fn check(self, options: &Options, resources: &Resources) -> Result<()> {
        if options.lines && matches!(self, Self::Union | Self::Symdiff) {
            return Err(Error::Invalid(format!(
                "{} is lines, and the result would mix them with polygons; choose intersection, difference, identity or clip",
                Layer::A.name(resources)
            )));
        }
        Ok(())
    }
}

/// What to do with a feature that is not a valid polygon.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Invalid {
    /// Take each polygon by the even-odd rule with a repeated ring counted once, and the union of a feature's polygons.
    #[default]
    Repair,
    /// Leave it out.
    Skip,
    /// Stop with an error.
    Fail,
}

impl Invalid {
    pub(crate) fn participle(self) -> &'static str {
        if self == Self::Skip { "skipped" } else { "repaired" }
    }

    /// The error of [`Self::Fail`].
    pub(crate) fn refuse(id: i64, layer: Layer, flaw: &str, resources: &Resources) -> Error {
        let layer = layer.name(resources);
        let option = resources.name("invalid");
        Error::Invalid(format!("feature {id} in {layer} has {flaw}; correct it, or set {option} to repair or skip"))
    }
}

quadrat_core::parse_by_name!(Operation, Invalid);

/// How an overlay treats its input.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Whether A is lines.
    pub lines: bool,
    /// What to do with invalid features.
    pub invalid: Invalid,
    /// Snaps every vertex to a multiple of this.
    pub grid_size: Option<f64>,
    /// Drops the polygons of a piece that have less area than this.
    pub min_area: Option<f64>,
    /// The least and greatest x and y of the whole of which the layers are a part, so that all parts have one grid.
    pub extent: Option<[f64; 4]>,
    /// Present when coordinates are longitude and latitude; areas are then in square metres.
    pub ellipsoid: Option<Ellipsoid>,
}

impl Options {
    pub(crate) fn check(&self, resources: &Resources) -> Result<()> {
        if let Some(size) = self.grid_size.filter(|size| !(1e-100..=1e100).contains(size)) {
            return Err(resources.refuse("grid_size", "a number from 1e-100 to 1e100", format!("{size:?}")));
        }
        if let Some(area) = self.min_area.filter(|area| !(area.is_finite() && *area >= 0.0)) {
            return Err(resources.refuse("min_area", "a finite number, 0 or more", format!("{area:?}")));
        }
        if let Some(extent) = self.extent.filter(|extent| !extent.iter().all(|value| value.abs() <= LARGEST)) {
            return Err(resources.refuse("extent", "four coordinates", format!("{extent:?}")));
        }
        if self.lines && self.min_area.is_some() {
            return Err(Error::Invalid(format!(
                "{} is lines, which have no area; leave out {}",
                Layer::A.name(resources),
                resources.name("min_area")
            )));
        }
        self.ellipsoid.iter().try_for_each(Ellipsoid::check)
    }
}
