//! What a layer that has been written gives back, since GDAL does not report every failed write.

use std::path::Path;

use anyhow::Result;
use gdal::Dataset;
use gdal::vector::LayerAccess;
use gdal::vector::sql::Dialect;

use super::ogr;
use crate::io::gdal_errors::strictly;

/// How many features a layer has.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Counts {
    pub with_geometry: u64,
    pub without_geometry: u64,
}

impl Counts {
    pub fn add(&mut self, has_geometry: bool) {
        self.with_geometry += u64::from(has_geometry);
        self.without_geometry += u64::from(!has_geometry);
    }

    pub fn total(self) -> u64 {
        self.with_geometry + self.without_geometry
    }
}

/// The rows in a GeoPackage's layer. SQLite stores a row whole or not at all, so none needs to be read.
pub fn count_rows(path: &Path) -> Result<u64> {
    strictly(|| {
        let dataset = Dataset::open(path)?;
        // GDAL's own count is a note that it keeps beside the table.
        let query = format!("SELECT count(*) FROM \"{}\"", dataset.layer(0)?.name().replace('"', "\"\""));
        let mut count = None;
        if let Some(mut answer) = dataset.execute_sql(query, None, Dialect::DEFAULT)?
            && let Some(row) = answer.features().next()
        {
            count = row.field_as_integer64(0)?;
        }
        Ok(count.unwrap_or_default().unsigned_abs())
    })
}

/// The features that can be read from a file of another format, which `has_fields` or was given none.
pub fn count_features(path: &Path, has_fields: bool) -> Result<Counts> {
    strictly(|| {
        let dataset = Dataset::open(path)?;
        let mut layer = dataset.layer(0)?;
        let mut counts = Counts::default();
        // A shapefile whose table was cut short opens without it.
        if !has_fields || layer.defn().fields().next().is_some() {
            layer.features().for_each(|feature| counts.add(ogr::has_geometry(&feature)));
        }
        Ok(counts)
    })
}
