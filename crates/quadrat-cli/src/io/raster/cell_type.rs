//! The type of a band's cells, on any version of GDAL.

#![expect(unsafe_code, reason = "the gdal crate knows only the types of the version that its bindings are for")]

use std::ffi::{CStr, c_void};
use std::ptr::from_mut;

use gdal::Metadata;
use gdal::raster::RasterBand;
use gdal::version::VersionInfo;
use gdal_sys::GDALDataType;

/// The first version with the type Int8.
const GDAL_3_7: u32 = 3_070_000;

pub struct StoredType {
    code: GDALDataType::Type,
    /// GDAL's name, such as UInt16.
    pub name: String,
    /// The size of a cell.
    pub bytes: u32,
    /// Before 3.7, GDAL calls signed bytes Byte and notes the sign aside.
    pub is_signed_byte: bool,
}

impl StoredType {
    pub fn of(band: &RasterBand<'_>) -> Self {
        // SAFETY: the handle is open while `band` is borrowed, and GDAL's name is null or a static C string.
        let (code, name, bytes) = unsafe {
            let code = gdal_sys::GDALGetRasterDataType(band.c_rasterband());
            let name = gdal_sys::GDALGetDataTypeName(code);
            let name = if name.is_null() { c"Unknown" } else { CStr::from_ptr(name) };
            (code, name, gdal_sys::GDALGetDataTypeSizeBytes(code))
        };
        // Later versions warn if they are asked.
        let is_signed_byte = VersionInfo::version_num().parse().is_ok_and(|version: u32| version < GDAL_3_7)
            && band.metadata_item("PIXELTYPE", "IMAGE_STRUCTURE").is_some_and(|kind| kind == "SIGNEDBYTE");
        Self { code, name: name.to_string_lossy().into(), bytes: bytes.unsigned_abs(), is_signed_byte }
    }

    /// A nodata value as a cell holds it. A file of half floats may declare -9999, which its cells round to -10000.
    pub fn round_nodata(&self, mut value: f64) -> f64 {
        if self.name == "Float16" {
            let mut half = 0_u16;
            let half = from_mut(&mut half).cast::<c_void>();
            let double = from_mut(&mut value).cast::<c_void>();
            // SAFETY: each call converts one number, between places of the sizes of its two types.
            unsafe {
                gdal_sys::GDALCopyWords(double, GDALDataType::GDT_Float64, 0, half, self.code, 0, 1);
                gdal_sys::GDALCopyWords(half, self.code, 0, double, GDALDataType::GDT_Float64, 0, 1);
            }
        }
        value
    }
}
