//! Formats that people bring and that Quadrat does not read, with the way to convert each.

/// How much of a file's start [`foreign_format`] needs.
pub const SIGNATURE_BYTES: usize = 2048;

/// If a file that starts with these bytes is of such a format, a clause that names it and says what to do.
///
/// ```
/// assert!(quadrat_core::foreign_format(b"LASF\0\0").is_some_and(|clause| clause.contains("pdal translate")));
/// assert_eq!(quadrat_core::foreign_format(b"x,y,z"), None);
/// ```
pub fn foreign_format(start: &[u8]) -> Option<&'static str> {
    // Without its zeros, the ASCII in UTF-16 reads as it does in UTF-8.
    let text: Vec<_> = start.iter().copied().filter(|&byte| byte != 0).collect();
    Some(match start {
        [b'L', b'A', b'S', b'F', ..] => {
            "is a LAS or LAZ point cloud, which Quadrat does not read; write its ground points to CSV, as with \
             pdal translate cloud.las points.csv range --filters.range.limits=\"Classification[2:2]\""
        }
        _ if String::from_utf8_lossy(&text).contains("<LandXML") => {
            "is LandXML, which Quadrat does not read; from the program that made it, export the surface as 3D faces in \
             DXF, or its points as CSV"
        }
        [b'A', b'C', b'1', b'0', ..] => "is a DWG drawing that this GDAL cannot read; save it as DXF",
        [b'7', b'z', 0xbc, 0xaf, ..] | [b'R', b'a', b'r', b'!', ..] => {
            "is a 7z or RAR archive, which Quadrat does not read; unpack it first"
        }
        _ => return None,
    })
}
