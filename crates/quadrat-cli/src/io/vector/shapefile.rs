//! What GDAL does not check in a shapefile's table: a row for each shape, the encoding, and very long integers. Also the
//! direction of rings.

use std::path::Path;

use anyhow::{Result, ensure};
use bytemuck::{cast_slice_mut, pod_read_unaligned};
use encoding_rs::{Encoding, UTF_8};
use gdal::Dataset;
use gdal::config::{clear_thread_local_config_option, set_thread_local_config_option};
use gdal::vector::{Layer, LayerAccess, OGRFieldType};

use crate::common::has_extension;
use crate::console;
use crate::io::gdal_errors::silently;
use crate::io::{encodings, files, virtual_file};

pub const DRIVER: &str = "ESRI Shapefile";
const INDEX_HEADER_BYTES: u64 = 100;
const INDEX_ENTRY_BYTES: u64 = 8;

/// The bytes of an x and a y.
type Position = [u8; 16];

/// Runs `create`, whose shapefiles then take rings in the direction given. Before 3.7, GDAL otherwise finds the holes by
/// testing each ring against every other.
pub fn trusting_rings<T>(create: impl FnOnce() -> Result<T>) -> Result<T> {
    const SETTING: &str = "SHAPE_REWIND_ON_WRITE";
    set_thread_local_config_option(SETTING, "NO")?;
    let created = create();
    clear_thread_local_config_option(SETTING)?;
    created
}

/// An engine's multipolygon, which is little-endian and has its inside on the left, with its rings as a shapefile has them.
pub fn clockwise(wkb: &[u8]) -> Vec<u8> {
    /// The byte order and the type, before a multipolygon and before each polygon.
    const HEADER: usize = 5;
    let count = |at: &mut usize| {
        *at += 4;
        u32::from_le_bytes(pod_read_unaligned(&wkb[*at - 4..*at])) as usize
    };
    let mut turned = wkb.to_vec();
    let mut at = HEADER;
    for _polygon in 0..count(&mut at) {
        at += HEADER;
        for _ring in 0..count(&mut at) {
            let length = count(&mut at) * size_of::<Position>();
            cast_slice_mut::<_, Position>(&mut turned[at..at + length]).reverse();
            at += length;
        }
    }
    turned
}

/// The files of one layer.
pub struct Shapefile(Vec<String>);

impl Shapefile {
    /// None if the dataset is of another format.
    pub fn of(dataset: &Dataset, layer: &str) -> Option<Self> {
        let is_own = |file: &&std::path::PathBuf| file.file_stem().is_some_and(|stem| stem == layer);
        let own = || files::listed_by(dataset).iter().filter(is_own).map(|file| file.display().to_string()).collect();
        (dataset.driver().short_name() == DRIVER).then(|| Self(own()))
    }

    fn start_of(&self, extension: &str, most: usize) -> Option<Vec<u8>> {
        virtual_file::start_of(self.0.iter().find(|file| has_extension(Path::new(file), &[extension]))?, most)
    }

    /// The four bytes at a place in one of the files.
    fn word(&self, extension: &str, at: usize) -> Option<[u8; 4]> {
        self.start_of(extension, at + 4)?.get(at..)?.try_into().ok()
    }

    /// GDAL stops at the table's last row, without a word.
    pub fn check_rows(&self, name: &str) -> Result<()> {
        let Some((length, rows)) = self.word("shx", 24).zip(self.word("dbf", 4)) else { return Ok(()) };
        // The length is in pairs of bytes.
        let shapes = (2 * u64::from(u32::from_be_bytes(length))).saturating_sub(INDEX_HEADER_BYTES) / INDEX_ENTRY_BYTES;
        let rows = u64::from(u32::from_le_bytes(rows));
        ensure!(
            rows >= shapes,
            "'{name}' has {shapes} shapes, but its .dbf has only {rows} rows, so it is truncated or was edited apart \
             from them; restore it"
        );
        Ok(())
    }

    fn stated_encoding(&self) -> Option<&'static Encoding> {
        encodings::named(String::from_utf8_lossy(&self.start_of("cpg", 64)?).trim())
    }

    /// The encoding of text that is not UTF-8, and whether GDAL must be kept from taking it for another.
    pub fn encoding(&self, name: &str) -> (Option<&'static Encoding>, bool) {
        match (self.stated_encoding(), encodings::given()) {
            (Some(stated), Some(given)) if stated != UTF_8 && stated != given => {
                console::warn(&format!(
                    "'{name}' is read as {}, as its .cpg file says; for --encoding to hold, remove that file",
                    stated.name()
                ));
                (Some(stated), false)
            }
            (_, Some(given)) => (Some(given), true),
            (stated, None) => (stated, stated.is_some()),
        }
    }
}

/// GDAL takes a field of over 18 digits for a double, which is exact only up to 2^53.
pub fn has_rounded_integers(layer: &mut Layer<'_>) -> bool {
    const EXACT: i64 = 1 << 53;
    let wide =
        layer.defn().fields().filter(|field| field.field_type() == OGRFieldType::OFTReal && field.precision() == 0);
    let quoted = wide.map(|field| format!("\"{}\"", field.name().replace('"', "\"\"")));
    let tests: Vec<_> = quoted.map(|name| format!("{name} >= {EXACT} OR {name} <= -{EXACT}")).collect();
    if tests.is_empty() {
        return false;
    }
    let is_found = silently(|| layer.set_attribute_filter(&tests.join(" OR "))).is_ok() && layer.feature_count() > 0;
    layer.clear_attribute_filter();
    is_found
}
