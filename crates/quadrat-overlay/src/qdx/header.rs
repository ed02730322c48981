//! What a file says of itself.

use std::path::{Path, PathBuf};

use bytemuck::{Pod, Zeroable};
use quadrat_core::{Error, Result};
use serde::{Deserialize, Serialize};

use super::blocks::WORDS;
use super::tree::HIGHEST;
use crate::Invalid;
use crate::geometry::edge::{Bounds, Owner};
use crate::geometry::wkb;
use crate::quadtree::entry::Entry;

/// The first word. Its line endings and high bit show a transfer as text.
pub const MAGIC: u64 = u64::from_le_bytes(*b"\x89QDX\r\n\x1a\n");
pub const VERSION: u64 = 1;
pub const LONGEST_DESCRIPTION: u64 = 1 << 20;

/// The first words of the first block.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Header {
    pub magic: u64,
    pub version: u64,
    pub blocks: u64,
    pub features: u64,
    pub edges: u64,
    pub fingerprint: u64,
    pub low: [f64; 2],
    pub high: [f64; 2],
    pub description_bytes: u64,
    /// Where the edges start, where the cells start, and where they end.
    pub edges_at: u64,
    pub cells_at: u64,
    pub cells_end: u64,
    pub tree_height: u64,
}

impl Header {
    pub const WORDS: usize = size_of::<Self>() / 8;
    pub const DESCRIPTION_AT: u64 = WORDS as u64;

    pub fn bounds(&self) -> Bounds {
        if self.edges == 0 { Bounds::EMPTY } else { Bounds { low: self.low, high: self.high } }
    }

    pub fn ids_at(&self) -> u64 {
        Self::DESCRIPTION_AT + self.description_bytes.div_ceil(8)
    }

    /// Whether the counts and positions agree with each other, and so with the size of the file.
    pub fn is_sound(&self) -> bool {
        let is_box = |axis: usize| {
            -wkb::LARGEST <= self.low[axis] && self.low[axis] <= self.high[axis] && self.high[axis] <= wkb::LARGEST
        };
        self.features <= Owner::MOST_FEATURES
            && self.description_bytes <= LONGEST_DESCRIPTION
            && self.ids_at() + self.features == self.edges_at
            && [self.edges_at, self.cells_at, self.cells_end, self.blocks.saturating_sub(1) * WORDS as u64].is_sorted()
            && self.edges <= Entry::MOST_EDGES.min((self.cells_at - self.edges_at) / 2)
            && (1..=HIGHEST).contains(&self.tree_height)
            && (self.edges == 0 || (is_box(0) && is_box(1)))
    }
}

/// Where an index's layer is. Attributes stay there.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Source {
    /// The layer's file, if it has one.
    pub path: Option<PathBuf>,
    /// The same file as seen from the index's folder, with `/` between names.
    pub relative_path: Option<String>,
    /// The layer's name in that file.
    pub layer: Option<String>,
    /// Its CRS as WKT.
    pub crs: Option<String>,
}

/// Whether a file is named as an index.
pub fn is_index(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("qdx"))
}

/// The folder of a file, with links resolved.
fn folder_of(file: &Path) -> Option<PathBuf> {
    // The standard library would give Windows a `\\?\` prefix, which GDAL and users do not expect.
    dunce::canonicalize(std::path::absolute(file).ok()?.parent()?).ok()
}

impl Source {
    /// The source for an index that will be at `index`.
    pub fn new(index: &Path, file: Option<&Path>, layer: Option<String>, crs: Option<String>) -> Result<Self> {
        if !is_index(index) {
            return Err(Error::Invalid(format!(
                "an index is known by its extension; end the name '{}' in .qdx",
                index.display()
            )));
        }
        // A file that is a link stays one: the index follows wherever that comes to point.
        let path = file.and_then(|file| Some(folder_of(file)?.join(std::path::absolute(file).ok()?.file_name()?)));
        let relative = path.as_ref().and_then(|path| pathdiff::diff_paths(path, folder_of(index)?));
        let relative_path = relative
            .filter(|path| path.is_relative())
            .and_then(|path| Some(path.iter().map(|name| name.to_str()).collect::<Option<Vec<_>>>()?.join("/")));
        Ok(Self { path: path.filter(|path| path.to_str().is_some()), relative_path, layer, crs })
    }

    /// The layer's file for an index that is now at `index`: moved along with it, or else where it was.
    pub(super) fn find(&self, index: &Path) -> Option<PathBuf> {
        let moved = self
            .relative_path
            .as_ref()
            .and_then(|relative| Some(folder_of(&index.canonicalize().ok()?)?.join(relative)));
        moved.into_iter().chain(self.path.clone()).find(|path| path.is_file() || path.is_dir())
    }
}

/// The JSON document after the header.
#[derive(Serialize, Deserialize)]
pub struct Description {
    pub source: Source,
    /// What was done with invalid features.
    pub policy: Invalid,
    pub invalid: u64,
    pub invalid_ids: Vec<i64>,
    pub first_flaw: String,
    pub without_polygons: u64,
    pub with_points_or_lines: u64,
    pub with_z_or_m: u64,
    /// Absent from the files of releases in which two equal rings cancelled each other.
    #[serde(default)]
    pub repair: Option<Repair>,
}

/// The features of which repair left no area.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Repair {
    pub vanished: u64,
    pub vanished_ids: Vec<i64>,
}
