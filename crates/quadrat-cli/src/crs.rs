//! What the engines need to know of a CRS, and bringing one layer into that of another.

use anyhow::{Result, anyhow};
use gdal::spatial_ref::{CoordTransform, SpatialRef};
use quadrat_core::Ellipsoid;

use crate::console;
use crate::gdal_errors::leniently;

/// GeoPackage has two stand-ins for a missing CRS.
pub fn is_defined(crs: &SpatialRef) -> bool {
    !crs.name().is_some_and(|name| name.starts_with("Undefined "))
}

/// That of a geographic CRS.
pub fn ellipsoid(crs: Option<&SpatialRef>) -> gdal::errors::Result<Option<Ellipsoid>> {
    let Some(crs) = crs.filter(|crs| crs.is_geographic()) else { return Ok(None) };
    Ok(Some(Ellipsoid {
        semi_major: crs.semi_major()?,
        semi_minor: crs.semi_minor()?,
        radians_per_unit: crs.angular_units(),
    }))
}

/// The length of the unit of any other.
pub fn metres_per_unit(crs: Option<&SpatialRef>) -> Option<f64> {
    crs.filter(|crs| !crs.is_geographic()).map(SpatialRef::linear_units)
}

/// What the `quantity`, which is "area" or "length", is measured in.
pub fn unit(crs: Option<&SpatialRef>, quantity: &str) -> String {
    let length = match crs {
        Some(crs) if crs.is_geographic() => "metre on the ellipsoid".into(),
        crs => crs.and_then(SpatialRef::linear_units_name).unwrap_or("map unit".into()),
    };
    if quantity == "area" { format!("square {length}") } else { length }
}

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
