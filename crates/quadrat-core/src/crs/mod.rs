//! The rules about coordinate systems that every tool and every host shares.
//!
//! The library links no PROJ. A host describes a job's [`Systems`] and lends it a [`Transformer`], which moves arrays
//! of points between them and decides nothing.

mod longitudes;
mod scale;

use serde::Deserialize;

pub use longitudes::{Turn, are_degrees};
pub use scale::{Quantity, grid_over, scale_warning};

use crate::{Ellipsoid, Error, Result, check_unit};

/// One of the coordinate systems of a job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    /// The CRS of the layer that is reprojected.
    Source,
    /// The CRS that the job works in.
    Target,
    /// The longitude and latitude that the target is a projection of. It is the target itself if that is geographic.
    Geographic,
}

/// A host's coordinate transformations.
pub trait Transformer {
    /// Transforms points in place, each as x or longitude and then y or latitude.
    ///
    /// A point that cannot be transformed becomes NaN or infinite, which is no error.
    fn transform(&mut self, from: System, to: System, points: &mut [[f64; 2]]) -> Result<()>;
}

/// The unit of the coordinates of the layer that is reprojected.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SourceUnit {
    /// The CRS is projected, and its unit is this many metres.
    Metres(f64),
    /// The CRS is geographic, and its unit is this many radians.
    Radians(f64),
}

/// What the library must know of the systems between which a [`Transformer`] works.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Systems {
    /// The ellipsoid and the angular unit of [`System::Geographic`].
    pub ellipsoid: Ellipsoid,
    /// The length of the target's unit, unless the target is geographic.
    pub metres_per_unit: Option<f64>,
    /// Present if a layer is in another CRS than the target.
    pub source_unit: Option<SourceUnit>,
}

impl Systems {
    /// Refuses units and figures that no CRS has.
    pub fn check(&self) -> Result<()> {
        self.ellipsoid.check()?;
        check_unit(self.metres_per_unit)?;
        match self.source_unit {
            Some(SourceUnit::Metres(metres)) => check_unit(Some(metres)),
            Some(SourceUnit::Radians(radians)) if !(1e-12..=10.0).contains(&radians) => Err(Error::Invalid(format!(
                "the unit of the CRS cannot be {radians:?} radians; give the layer its true CRS"
            ))),
            _ => Ok(()),
        }
    }
}
