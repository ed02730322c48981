//! The few calls into OGR that the `gdal` crate lacks, or wraps with a loss.

#![expect(unsafe_code, reason = "these are foreign calls")]

use std::ffi::{CStr, CString, c_int};

use gdal::errors::{GdalError, Result};
use gdal::spatial_ref::CoordTransform;
use gdal::vector::{Feature, Layer, LayerAccess, OGRFieldType};
use gdal_sys::{OGRErr, OGRFieldSubType, OGRwkbByteOrder};
use quadrat_zonal::Kind;

/// A field's definition, without its constraints: a piece may repeat a value or lack it.
#[derive(Clone)]
pub struct Field {
    pub name: String,
    pub kind: OGRFieldType::Type,
    subtype: OGRFieldSubType::Type,
    width: c_int,
    precision: c_int,
}

impl Field {
    pub fn new(name: &str, kind: OGRFieldType::Type) -> Self {
        Self { name: name.into(), kind, subtype: OGRFieldSubType::OFSTNone, width: 0, precision: 0 }
    }
}

impl From<&quadrat_zonal::Field> for Field {
    fn from(field: &quadrat_zonal::Field) -> Self {
        let kind = match field.kind {
            Kind::Count => OGRFieldType::OFTInteger,
            Kind::Integer => OGRFieldType::OFTInteger64,
            Kind::Real => OGRFieldType::OFTReal,
            Kind::Text => OGRFieldType::OFTString,
        };
        Self::new(&field.name, kind)
    }
}

fn check(err: OGRErr::Type, method_name: &'static str) -> Result<()> {
    if err == OGRErr::OGRERR_NONE { Ok(()) } else { Err(GdalError::OgrError { err, method_name }) }
}

pub fn fields(layer: &Layer<'_>) -> Vec<Field> {
    let describe = |(field, number): (gdal::vector::Field<'_>, c_int)| Field {
        name: field.name(),
        kind: field.field_type(),
        // SAFETY: the definition lives as long as the layer, and has a field of this number.
        subtype: unsafe { gdal_sys::OGR_Fld_GetSubType(gdal_sys::OGR_FD_GetFieldDefn(layer.defn().c_defn(), number)) },
        width: field.width(),
        precision: field.precision(),
    };
    layer.defn().fields().zip(0..).map(describe).collect()
}

/// Adds a field like `field`, or the nearest that the format has.
pub fn add_field(layer: &Layer<'_>, name: &str, field: &Field) -> Result<()> {
    let name = CString::new(name)?;
    // SAFETY: the definition is made and destroyed here, the layer copies it, and the layer is open.
    unsafe {
        let definition = gdal_sys::OGR_Fld_Create(name.as_ptr(), field.kind);
        gdal_sys::OGR_Fld_SetSubType(definition, field.subtype);
        gdal_sys::OGR_Fld_SetWidth(definition, field.width);
        gdal_sys::OGR_Fld_SetPrecision(definition, field.precision);
        let outcome = gdal_sys::OGR_L_CreateField(layer.c_layer(), definition, 1);
        gdal_sys::OGR_Fld_Destroy(definition);
        check(outcome, "OGR_L_CreateField")
    }
}

/// The bytes of a binary field or the text of any other, undecoded; none if it is null or absent.
pub fn bytes(feature: &Feature<'_>, number: usize, field: &Field) -> Option<Vec<u8>> {
    let number = c_int::try_from(number).ok().filter(|_| number < feature.field_count())?;
    // SAFETY: the feature is alive and has this field. What OGR returns is copied before any other call.
    unsafe {
        let handle = feature.c_feature();
        (gdal_sys::OGR_F_IsFieldSetAndNotNull(handle, number) != 0).then(|| {
            if field.kind != OGRFieldType::OFTBinary {
                return CStr::from_ptr(gdal_sys::OGR_F_GetFieldAsString(handle, number)).to_bytes().to_vec();
            }
            let mut length = 0;
            let start = gdal_sys::OGR_F_GetFieldAsBinary(handle, number, &mut length);
            if start.is_null() { Vec::new() } else { std::slice::from_raw_parts(start, length as usize).to_vec() }
        })
    }
}

pub fn set_binary(feature: &mut Feature<'_>, number: usize, bytes: &[u8]) -> Result<()> {
    let number = number.try_into()?;
    let length = bytes.len().try_into()?;
    // SAFETY: the feature is alive, OGR checks the number, and it copies `length` bytes.
    unsafe { gdal_sys::OGR_F_SetFieldBinary(feature.c_feature(), number, length, bytes.as_ptr().cast()) };
    Ok(())
}

/// Whether a feature has a geometry that is not empty. The gdal crate gives a geometry for every feature.
pub fn has_geometry(feature: &Feature<'_>) -> bool {
    // SAFETY: the feature is alive and owns its geometry, which is only read.
    unsafe {
        let geometry = gdal_sys::OGR_F_GetGeometryRef(feature.c_feature());
        !geometry.is_null() && gdal_sys::OGR_G_IsEmpty(geometry) == 0
    }
}

/// 2 if a feature has a polygon, or else 1 if it has a line, or else 0.
pub fn dimension(feature: &Feature<'_>) -> c_int {
    // SAFETY: the feature is alive and owns its geometry, which is only read.
    let of_geometry = || unsafe { gdal_sys::OGR_G_GetDimension(gdal_sys::OGR_F_GetGeometryRef(feature.c_feature())) };
    if has_geometry(feature) { of_geometry() } else { 0 }
}

/// Puts a feature's geometry in `wkb`, with curves as lines and then reprojected. False if it has none.
pub fn export(feature: &Feature<'_>, transform: Option<&CoordTransform>, wkb: &mut Vec<u8>) -> Result<bool> {
    // SAFETY: the feature is alive and owns its geometry, of which no other reference exists. A
    // replacement is handed to the feature, and the buffer has the length that OGR asks for.
    unsafe {
        let mut geometry = gdal_sys::OGR_F_GetGeometryRef(feature.c_feature());
        if geometry.is_null() {
            return Ok(false);
        }
        if gdal_sys::OGR_G_HasCurveGeometry(geometry, 0) != 0 {
            geometry = gdal_sys::OGR_G_GetLinearGeometry(geometry, 0.0, std::ptr::null_mut());
            check(
                if geometry.is_null() { OGRErr::OGRERR_CORRUPT_DATA } else { OGRErr::OGRERR_NONE },
                "OGR_G_GetLinearGeometry",
            )?;
            check(gdal_sys::OGR_F_SetGeometryDirectly(feature.c_feature(), geometry), "OGR_F_SetGeometryDirectly")?;
        }
        if let Some(transform) = transform {
            check(gdal_sys::OGR_G_Transform(geometry, transform.to_c_hct()), "OGR_G_Transform")?;
        }
        wkb.resize(gdal_sys::OGR_G_WkbSizeEx(geometry), 0);
        check(
            gdal_sys::OGR_G_ExportToIsoWkb(geometry, OGRwkbByteOrder::wkbNDR, wkb.as_mut_ptr()),
            "OGR_G_ExportToIsoWkb",
        )?;
    }
    Ok(true)
}
