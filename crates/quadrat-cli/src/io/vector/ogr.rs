//! The few calls into OGR that the `gdal` crate lacks, or wraps with a loss.

#![expect(unsafe_code, reason = "these are foreign calls")]

use std::collections::HashMap;
use std::ffi::{CStr, CString, c_int};
use std::rc::Rc;

use encoding_rs::{Encoding, WINDOWS_1252};
use gdal::Dataset;
use gdal::errors::{GdalError, Result};
use gdal::spatial_ref::CoordTransform;
use gdal::vector::{Feature, Layer, LayerAccess};
use gdal_sys::{OGRErr, OGRwkbByteOrder};

use super::domains::Domain;
use super::field::{Field, Place};

fn check(err: OGRErr::Type, method_name: &'static str) -> Result<()> {
    if err == OGRErr::OGRERR_NONE { Ok(()) } else { Err(GdalError::OgrError { err, method_name }) }
}

/// `encoding` is that of any names and values that are not UTF-8.
pub fn fields(dataset: &Dataset, layer: &Layer<'_>, encoding: Option<&'static Encoding>) -> Vec<Field> {
    let decode = |text: &CStr| match text.to_str() {
        Ok(text) => text.to_owned(),
        Err(_) => encoding.unwrap_or(WINDOWS_1252).decode_without_bom_handling(text.to_bytes()).0.into(),
    };
    let mut domains = HashMap::new();
    let describe = |(number, field): (usize, gdal::vector::Field<'_>)| {
        // SAFETY: the definition and its texts live as long as the layer, and it has a field of this number.
        let (subtype, [name, alias, domain]) = unsafe {
            let definition = gdal_sys::OGR_FD_GetFieldDefn(layer.defn().c_defn(), number as c_int);
            let getters = [
                gdal_sys::OGR_Fld_GetNameRef,
                gdal_sys::OGR_Fld_GetAlternativeNameRef,
                gdal_sys::OGR_Fld_GetDomainName,
            ];
            (gdal_sys::OGR_Fld_GetSubType(definition), getters.map(|get| CStr::from_ptr(get(definition))))
        };
        let read_domain = || (!domain.is_empty()).then(|| Domain::read(dataset, domain)).flatten().map(Rc::new);
        Field {
            subtype,
            width: field.width(),
            precision: field.precision(),
            alias: decode(alias),
            domain: domains.entry(domain.to_owned()).or_insert_with(read_domain).clone(),
            place: Place::Column(number),
            encoding,
            ..Field::new(&decode(name), field.field_type())
        }
    };
    layer.defn().fields().enumerate().map(describe).collect()
}

/// The name of the layer's primary key, or "" if its features are only numbered.
pub fn id_column(layer: &Layer<'_>) -> String {
    // SAFETY: the layer is open, and owns the text.
    unsafe { CStr::from_ptr(gdal_sys::OGR_L_GetFIDColumn(layer.c_layer())) }.to_string_lossy().into()
}

/// Adds a field like `field`, or the nearest that the format has. `domain` is one that the layer's dataset has.
pub fn add_field(layer: &Layer<'_>, name: &str, field: &Field, domain: Option<&CStr>) -> Result<()> {
    let name = CString::new(name)?;
    let alias = CString::new(&*field.alias)?;
    // SAFETY: the definition is made and destroyed here, the layer copies it, and the layer is open.
    unsafe {
        let definition = gdal_sys::OGR_Fld_Create(name.as_ptr(), field.kind);
        gdal_sys::OGR_Fld_SetSubType(definition, field.subtype);
        gdal_sys::OGR_Fld_SetWidth(definition, field.width);
        gdal_sys::OGR_Fld_SetPrecision(definition, field.precision);
        gdal_sys::OGR_Fld_SetAlternativeName(definition, alias.as_ptr());
        gdal_sys::OGR_Fld_SetDomainName(definition, domain.unwrap_or_default().as_ptr());
        let outcome = gdal_sys::OGR_L_CreateField(layer.c_layer(), definition, 1);
        gdal_sys::OGR_Fld_Destroy(definition);
        check(outcome, "OGR_L_CreateField")
    }
}

/// False if a field is null or unset. The gdal crate reads an unset number as 0.
pub fn has_value(feature: &Feature<'_>, number: usize) -> bool {
    // SAFETY: the feature is alive, and has this field.
    number < feature.field_count()
        && unsafe { gdal_sys::OGR_F_IsFieldSetAndNotNull(feature.c_feature(), number as c_int) } != 0
}

/// The bytes of a binary field or the text of any other, undecoded; none if it has no value.
pub fn bytes(feature: &Feature<'_>, number: usize, is_binary: bool) -> Option<Vec<u8>> {
    // SAFETY: the feature is alive and has this field. What OGR returns is copied before any other call.
    has_value(feature, number).then(|| unsafe {
        let (handle, number) = (feature.c_feature(), number as c_int);
        if !is_binary {
            return CStr::from_ptr(gdal_sys::OGR_F_GetFieldAsString(handle, number)).to_bytes().to_vec();
        }
        let mut length = 0;
        let start = gdal_sys::OGR_F_GetFieldAsBinary(handle, number, &mut length);
        if start.is_null() { Vec::new() } else { std::slice::from_raw_parts(start, length as usize).to_vec() }
    })
}

/// The feature as its file has it, if the dataset was opened to keep that.
pub fn native_text(feature: &Feature<'_>) -> Option<Vec<u8>> {
    // SAFETY: the feature is alive, and owns the text, which is null or a C string.
    unsafe {
        let text = gdal_sys::OGR_F_GetNativeData(feature.c_feature());
        (!text.is_null()).then(|| CStr::from_ptr(text).to_bytes().to_vec())
    }
}

/// A format that cannot leave out geometry goes on reading it.
pub fn ignore_geometry(layer: &Layer<'_>) {
    let mut names = [c"OGR_GEOMETRY".as_ptr(), std::ptr::null()];
    // SAFETY: the layer is open, and only reads the list, which ends with null.
    unsafe { gdal_sys::OGR_L_SetIgnoredFields(layer.c_layer(), names.as_mut_ptr()) };
}

/// The features that pass the layer's filter. The gdal crate counts them first, after which a File Geodatabase that has
/// a filter gives none.
pub fn features<'a>(layer: &'a Layer<'_>) -> impl Iterator<Item = Feature<'a>> {
    // SAFETY: the layer is open.
    unsafe { gdal_sys::OGR_L_ResetReading(layer.c_layer()) };
    // SAFETY: the layer is open, and hands over a feature of its own definition, or null.
    std::iter::from_fn(|| unsafe {
        let feature = gdal_sys::OGR_L_GetNextFeature(layer.c_layer());
        (!feature.is_null()).then(|| Feature::from_c_feature(layer.defn(), feature))
    })
}

/// The gdal crate gives none for a negative id, which a GeoPackage may have.
pub fn id(feature: &Feature<'_>) -> Option<i64> {
    const NULL_ID: i64 = -1;
    // SAFETY: the feature is alive.
    Some(unsafe { gdal_sys::OGR_F_GetFID(feature.c_feature()) }).filter(|&id| id != NULL_ID)
}

pub fn set_id(feature: &mut Feature<'_>, id: i64) -> Result<()> {
    // SAFETY: the feature is alive.
    check(unsafe { gdal_sys::OGR_F_SetFID(feature.c_feature(), id) }, "OGR_F_SetFID")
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
