//! GeoJSON files that GDAL would only call unrecognised.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};

use anyhow::{Result, bail, ensure};
use encoding_rs::{Encoding, UTF_8};

use crate::common::has_extension;

/// Of a file in UTF-16, which is converted in memory.
const MOST_BYTES: u64 = 1 << 30;

static COPIES: AtomicU32 = AtomicU32::new(0);

/// The name by which GDAL can read a file: its own, or that of a copy in UTF-8.
pub fn readable(name: &str) -> Result<String> {
    let path = Path::new(name);
    let mut bytes = Vec::new();
    if !has_extension(path, &["geojson", "json"])
        || !path.is_file()
        || File::open(path).and_then(|file| file.take(256).read_to_end(&mut bytes)).is_err()
    {
        return Ok(name.into());
    }
    let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or((UTF_8, 0));
    if encoding == UTF_8 {
        if bytes[mark..].trim_ascii_start().first().is_some_and(|first| b"/#`".contains(first)) {
            bail!("'{name}' has a comment or other text before its first brace, which JSON forbids; remove that");
        }
        return Ok(name.into());
    }
    ensure!(path.metadata()?.len() <= MOST_BYTES, "'{name}' is in UTF-16 and over 1 GB; save it as UTF-8");
    let bytes = std::fs::read(path)?;
    let (text, _, is_broken) = encoding.decode(&bytes);
    ensure!(!is_broken, "'{name}' starts as UTF-16 but is not that throughout; save it again as UTF-8");
    // A layer is named after its file.
    let copy = format!(
        "/vsimem/{}/{}",
        COPIES.fetch_add(1, Ordering::Relaxed),
        path.file_name().unwrap_or_default().display()
    );
    gdal::vsi::create_mem_file(&copy, text.into_owned().into_bytes())?;
    Ok(copy)
}
