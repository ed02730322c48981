/// GDAL's creation options for every GeoTIFF that a host writes, unless the user sets them.
pub const GEOTIFF_OPTIONS: [&str; 3] = ["TILED=YES", "COMPRESS=DEFLATE", "BIGTIFF=IF_SAFER"];
