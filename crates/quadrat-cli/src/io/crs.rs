//! What the engines need to know of a CRS, and bringing one layer into that of another.

use anyhow::{Result, anyhow};
use gdal::spatial_ref::{AxisMappingStrategy, CoordTransform, SpatialRef};
use quadrat_core::Ellipsoid;

use super::gdal_errors::{leniently, silently};
use crate::console;

/// GeoPackage has two stand-ins for a missing CRS.
pub fn is_defined(crs: &SpatialRef) -> bool {
    !crs.name().is_some_and(|name| name.starts_with("Undefined "))
}

/// Whether it is WGS 84 in degrees, under any name and in either order of axes.
pub fn is_wgs84(crs: &SpatialRef) -> bool {
    silently(|| without_heights(crs).to_proj4()).is_ok_and(|text| text.trim() == "+proj=longlat +datum=WGS84 +no_defs")
}

/// With x before y, as everywhere here.
pub fn from_wkt(text: &str) -> gdal::errors::Result<SpatialRef> {
    let mut crs = silently(|| SpatialRef::from_wkt(text))?;
    crs.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
    Ok(crs)
}

/// In WKT 2, since the older kind has no room for some systems.
#[expect(unsafe_code, reason = "the gdal crate does not wrap OSRExportToWktEx")]
pub fn to_wkt(crs: &SpatialRef) -> Result<String> {
    let mut text = std::ptr::null_mut();
    let options = [c"FORMAT=WKT2_2019".as_ptr(), std::ptr::null()];
    // SAFETY: the handle lives while `crs` is borrowed, and the list ends in null. GDAL gives null or a C string
    // that the caller owns, which is copied before it is freed.
    let wkt = unsafe {
        gdal_sys::OSRExportToWktEx(crs.to_c_hsrs(), &mut text, options.as_ptr());
        let wkt = (!text.is_null()).then(|| std::ffi::CStr::from_ptr(text).to_string_lossy().into_owned());
        gdal_sys::VSIFree(text.cast());
        wkt
    };
    wkt.filter(|wkt| !wkt.is_empty()).ok_or_else(|| anyhow!("the CRS cannot be written as WKT; give it as a code"))
}

/// The horizontal part, by which a transformation leaves Z as it is.
#[expect(unsafe_code, reason = "the gdal crate does not wrap OSRDemoteTo2D")]
pub fn without_heights(crs: &SpatialRef) -> SpatialRef {
    let plan = crs.clone();
    // SAFETY: the handle is that of a copy which nothing else uses, and the name may be null.
    unsafe { gdal_sys::OSRDemoteTo2D(plan.to_c_hsrs(), std::ptr::null()) };
    plan
}

/// The longitude and latitude that a CRS is a projection of, or that it is itself.
#[expect(unsafe_code, reason = "the gdal crate does not wrap OSRSetCoordinateEpoch")]
pub fn geographic_base(crs: &SpatialRef) -> Option<SpatialRef> {
    if !crs.is_projected() {
        return crs.is_geographic().then(|| crs.clone());
    }
    let mut base = silently(|| crs.geog_cs()).ok()?;
    base.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
    // SAFETY: the handle is that of a copy which nothing else uses.
    unsafe { gdal_sys::OSRSetCoordinateEpoch(base.to_c_hsrs(), epoch(crs).unwrap_or(0.0)) };
    Some(base)
}

/// Transforms points in place. One that fails becomes NaN.
#[expect(unsafe_code, reason = "the gdal crate does not tell which points have failed")]
pub fn transform_points(transform: &CoordTransform, points: &mut [[f64; 2]]) {
    for points in points.chunks_mut(1 << 12) {
        let (mut x, mut y): (Vec<_>, Vec<_>) = points.iter().map(|&[x, y]| (x, y)).unzip();
        let mut succeeded = vec![0; points.len()];
        // SAFETY: the handle lives while `transform` is borrowed, each array has the count, and z may be null.
        let _ = silently(|| unsafe {
            let count = points.len() as std::ffi::c_int;
            let no_z = std::ptr::null_mut();
            Ok(gdal_sys::OCTTransformEx(
                transform.to_c_hct(),
                count,
                x.as_mut_ptr(),
                y.as_mut_ptr(),
                no_z,
                succeeded.as_mut_ptr(),
            ))
        });
        for (at, point) in points.iter_mut().enumerate() {
            let is_placed = succeeded[at] != 0 && x[at].is_finite() && y[at].is_finite();
            *point = if is_placed { [x[at], y[at]] } else { [f64::NAN; 2] };
        }
    }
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

/// The date at which coordinates in a dynamic CRS hold, as a decimal year. WKT does not carry it.
#[expect(unsafe_code, reason = "the gdal crate does not wrap OSRGetCoordinateEpoch")]
pub fn epoch(crs: &SpatialRef) -> Option<f64> {
    // SAFETY: the handle lives while `crs` is borrowed.
    let year = unsafe { gdal_sys::OSRGetCoordinateEpoch(crs.to_c_hsrs()) };
    (year != 0.0).then_some(year)
}
