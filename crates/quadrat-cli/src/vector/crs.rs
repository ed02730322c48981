//! Bringing one layer into the CRS of another.

use anyhow::{Result, anyhow};
use gdal::spatial_ref::{CoordTransform, SpatialRef};

use crate::console;
use crate::gdal_errors::leniently;

/// A layer's name and its CRS.
pub type Placed<'a> = (&'a str, Option<&'a SpatialRef>);

/// None if the coordinates can be taken as they are.
pub fn transform((name, from): Placed<'_>, (other, to): Placed<'_>) -> Result<Option<CoordTransform>> {
    match (from, to) {
        (Some(from), Some(to)) if from != to => {
            leniently(|| CoordTransform::new(from, to)).map(Some).map_err(|cause| {
                anyhow!("cannot reproject '{name}' to the CRS of '{other}' ({cause}); give both the same CRS")
            })
        }
        (Some(_), None) | (None, Some(_)) => {
            let (without, with) = if from.is_none() { (name, other) } else { (other, name) };
            console::warn(&format!("'{without}' has no CRS, and is taken to have that of '{with}'"));
            Ok(None)
        }
        _ => Ok(None),
    }
}
