//! Reading and writing rasters, layers and tables, through GDAL.

pub mod archives;
pub mod crs;
pub mod datasets;
pub mod encodings;
pub mod files;
pub mod footprints;
pub mod full_disk;
pub mod gdal_errors;
pub mod geopackage;
pub mod jobs;
pub mod projections;
pub mod raster;
pub mod staging;
pub mod table;
pub mod vector;
pub mod virtual_file;
