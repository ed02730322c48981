//! What GDAL does not tell of a GeoJSON file: why it is unrecognised, and whether its features have ids.

use std::collections::HashSet;
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};

use anyhow::{Result, bail, ensure};
use encoding_rs::{Encoding, UTF_8};
use encoding_rs_io::DecodeReaderBytesBuilder;
use serde::de::{DeserializeSeed, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::Value as Json;

use crate::common::has_extension;
use crate::io::virtual_file;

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

#[derive(Deserialize)]
struct Identified {
    #[serde(default)]
    id: Json,
    properties: Option<Properties>,
}

#[derive(Deserialize)]
struct Properties {
    id: Option<Json>,
}

/// The `id` of the feature in this text, as text.
pub fn id_in(text: &[u8]) -> Option<String> {
    match serde_json::from_slice::<Identified>(text).ok()?.id {
        Json::Null => None,
        Json::String(id) => Some(id),
        id => Some(id.to_string()),
    }
}

/// What a file's features have as their `id`. GDAL makes a field of one that is text, unless a property has that name.
#[derive(Default)]
pub struct Ids {
    seen: HashSet<i64>,
    /// Whether GDAL's ids may be others: since some repeat, are missing or negative, or a property is called `id` too.
    pub are_irregular: bool,
    /// Whether a feature has a property `id` that differs from its own.
    pub clash: bool,
    /// Whether any is not a whole number.
    pub has_text: bool,
}

impl Ids {
    /// None unless the file is a collection whose first feature has an id of which GDAL makes no field. It is read no further if not.
    pub fn of(path: &str) -> Option<Self> {
        let text =
            DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(virtual_file::open(path).ok()?);
        let mut ids = Self::default();
        let outcome = serde_json::Deserializer::from_reader(BufReader::new(text)).deserialize_map(&mut ids);
        ids.are_irregular |= outcome.is_err();
        ids.are_wanted().then_some(ids)
    }

    fn are_wanted(&self) -> bool {
        self.clash || !self.seen.is_empty()
    }
}

/// It takes the collection as a map, and then its features as a sequence.
impl<'de> Visitor<'de> for &mut Ids {
    type Value = ();

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a collection of features")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<(), A::Error> {
        while let Some(key) = members.next_key::<String>()? {
            match &*key {
                "features" => members.next_value_seed(&mut *self)?,
                _ => _ = members.next_value::<IgnoredAny>()?,
            }
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut features: A) -> Result<(), A::Error> {
        while let Some(Identified { id, properties }) = features.next_element()? {
            let property = properties.and_then(|properties| properties.id);
            self.clash |= property.is_some_and(|property| property != id && !id.is_null());
            self.has_text |= !id.is_null() && !id.is_i64();
            self.are_irregular |= !id.as_i64().is_some_and(|id| self.seen.insert(id) && id >= 0) || self.clash;
            if !self.are_wanted() {
                return Err(A::Error::custom("the features have no ids"));
            }
        }
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for &mut Ids {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_seq(self)
    }
}
