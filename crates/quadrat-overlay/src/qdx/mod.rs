//! The `.qdx` file: one layer's quadtree on disk. `docs/internals/qdx.md` specifies it.
//!
//! The reader trusts nothing in a file, even with right checksums: each count is compared with the
//! words that are left, and each number with what it refers to, before it is used.

mod blocks;
mod chains;
mod header;
mod scan;
mod tree;
mod writing;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use quadrat_core::{Cancel, Error, Resources, Result};

pub use header::{Source, is_index};
pub use writing::write;

use crate::geometry::edge::{Bounds, Edge};
use crate::geometry::grid::Grid;
use crate::geometry::wkb;
use crate::locate::cells::{Cell, Finder};
use crate::quadtree::zorder::{Square, key};
use crate::{Invalid, Layer, LayerReport};
use blocks::{BLOCK_BYTES, Blocks, Reader, WORDS};
use header::{Description, Header, MAGIC, Repair, VERSION};
use scan::{Cells, StoredLeaves};

/// An open `.qdx` file, as [`Layers::store`](crate::Layers::store) writes it. Clones share it.
#[derive(Clone)]
pub struct StoredIndex {
    blocks: Arc<Blocks>,
    header: Header,
    description: Arc<Description>,
}

impl StoredIndex {
    /// Reads the header. Other blocks are checked as they are read, and all of them before a job.
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display();
        let unreadable = |cause| Error::Invalid(format!("cannot open the index '{name}' ({cause}); check the path"));
        // Opening a pipe could wait for ever.
        let length = path.metadata().map_err(unreadable)?;
        let length =
            length.is_file().then_some(length.len()).ok_or_else(|| unreadable(std::io::Error::other("not a file")))?;
        let mut file = File::open(path).map_err(unreadable)?;
        let mut lead = [[0; 8]; 2];
        let [magic, version] =
            file.read_exact(lead.as_flattened_mut()).map_or([0; 2], |()| lead.map(u64::from_le_bytes));
        let blocks = Arc::new(Blocks::new(file, path));
        if magic != MAGIC {
            return Err(blocks.refuse("is damaged, or is not a Quadrat index;"));
        }
        if version > VERSION {
            return Err(Error::Invalid(format!(
                "the index '{name}' is damaged or newer than this Quadrat (format {version}, not {VERSION}); upgrade Quadrat, or build the index again"
            )));
        }
        let header: Header = bytemuck::cast(Reader::probing(&blocks, 0..WORDS as u64).words::<{ Header::WORDS }>()?);
        if header.blocks.checked_mul(BLOCK_BYTES) != Some(length) {
            return Err(blocks.damaged(format!("it has {length} bytes, not {} blocks of {BLOCK_BYTES}", header.blocks)));
        }
        if version != VERSION || !header.is_sound() {
            return Err(blocks.damaged("its header contradicts itself"));
        }
        let mut reader = Reader::probing(&blocks, Header::DESCRIPTION_AT..header.ids_at());
        let mut text = Vec::new();
        while !reader.unread.is_empty() {
            text.extend(reader.word()?.to_le_bytes());
        }
        let description = serde_json::from_slice(&text[..header.description_bytes as usize]);
        Ok(Self { description: Arc::new(description.map_err(|cause| blocks.damaged(cause))?), blocks, header })
    }

    /// Where the layer was when it was indexed.
    pub fn source(&self) -> &Source {
        &self.description.source
    }

    /// The layer's file: in the same place as seen from the index, or else where it was.
    pub fn find_source(&self) -> Result<PathBuf> {
        self.source().find(&self.blocks.path).ok_or_else(|| match &self.source().path {
            Some(path) => self.blocks.refuse(&format!(
                "is stale: its layer '{}', which has the attributes, is gone; put that back, or",
                path.display()
            )),
            None => self
                .blocks
                .refuse("does not name a file that has its layer's attributes; save the layer as a file, and"),
        })
    }

    /// The number of features, with or without polygons.
    pub fn features(&self) -> u64 {
        self.header.features
    }

    /// The blocks read since the file was opened.
    pub fn blocks_read(&self) -> u64 {
        self.blocks.reads.load(Ordering::Relaxed)
    }

    /// The number and the id of the first feature that holds a point, inside or on its border.
    pub fn locate(&self, at: [f64; 2]) -> Result<Option<(u32, i64)>> {
        let header = &self.header;
        let bounds = self.bounds();
        let position = wkb::position(at).map_err(|cause| Error::Invalid(format!("the point {cause}")))?;
        let Some(at) = position.filter(|&at| bounds.holds(at)) else { return Ok(None) };
        let key = key(Grid::finest(bounds).point(at));
        let start = tree::find(&self.blocks, header.blocks, header.tree_height, key)?;
        let cell = Cells::new(Reader::probing(&self.blocks, start..header.cells_end), *header).next(key)?;
        let Some(hit) = Finder::default().find(&cell, at) else { return Ok(None) };
        Ok(Some((hit.feature, self.id(hit.feature)?)))
    }

    pub(crate) fn id(&self, feature: u32) -> Result<i64> {
        let mut reader = Reader::probing(&self.blocks, self.header.ids_at() + u64::from(feature)..self.header.edges_at);
        reader.word().map(|id| id as i64)
    }

    pub(crate) fn bounds(&self) -> Bounds {
        self.header.bounds()
    }

    pub(crate) fn edge_count(&self) -> u64 {
        self.header.edges
    }

    /// Refuses a layer that is not the one indexed.
    pub(crate) fn compare(&self, features: u64, fingerprint: u64) -> Result<()> {
        let change = match self.header.features {
            indexed if indexed != features => format!("has {features} features, not {indexed}"),
            _ if self.header.fingerprint != fingerprint => "has other polygons than when it was indexed".into(),
            _ => return Ok(()),
        };
        Err(self.blocks.refuse(&format!("is stale: its layer {change};")))
    }

    /// What pushing the layer would have reported, if the index was built as a job with `policy` needs it.
    pub(crate) fn report(&self, layer: Layer, policy: Invalid, resources: &Resources) -> Result<LayerReport> {
        let Description { policy: used, invalid, without_polygons, with_points_or_lines, with_z_or_m, .. } =
            *self.description;
        let invalid_ids = self.description.invalid_ids.clone();
        let first_flaw = self.description.first_flaw.clone();
        match invalid_ids.first() {
            Some(&id) if policy == Invalid::Fail => return Err(Invalid::refuse(id, layer, &first_flaw, resources)),
            Some(_) if policy != used => {
                let verb = used.participle();
                let option = resources.name("invalid");
                return Err(self
                    .blocks
                    .refuse(&format!("has its invalid features {verb}; set {option} as it was then, or")));
            }
            _ => {}
        }
        let features = self.header.features;
        let Repair { vanished, vanished_ids } = self.description.repair.clone().unwrap_or_default();
        Ok(LayerReport {
            features,
            empty: without_polygons,
            invalid,
            invalid_ids,
            first_flaw,
            mixed: with_points_or_lines,
            with_z_or_m,
            vanished,
            vanished_ids,
            ..LayerReport::default()
        })
    }

    /// Whether an earlier release may have repaired the feature of this id by the even-odd rule alone.
    pub(crate) fn may_have_cancelled_rings(&self, id: i64) -> bool {
        let Description { policy, invalid, invalid_ids, repair, .. } = &*self.description;
        let may_be_invalid = || *invalid > invalid_ids.len() as u64 || invalid_ids.contains(&id);
        repair.is_none() && *policy == Invalid::Repair && may_be_invalid()
    }

    /// Tests every checksum.
    pub(crate) fn check(&self, cancel: &Cancel) -> Result<()> {
        let mut reader = Reader::scanning(&self.blocks, 0..self.header.blocks * WORDS as u64);
        while !reader.unread.is_empty() {
            reader.word().and_then(|_| reader.skip(WORDS as u64 - 1)).and_then(|()| cancel.check())?;
        }
        Ok(())
    }

    /// Shows the edges as those of `layer`, in the order of their numbers and about `most` at a time.
    pub(crate) fn visit_edges(
        &self,
        layer: Layer,
        most: usize,
        mut visit: impl FnMut(&[Edge]) -> Result<()>,
    ) -> Result<()> {
        let mut reader = Reader::scanning(&self.blocks, self.header.edges_at..self.header.cells_at);
        let mut count = 0;
        let mut entries = Vec::new();
        let mut edges = Vec::new();
        while count < self.header.edges {
            chains::decode(&mut reader, &self.header, &mut entries)?;
            if entries.first().is_none_or(|first| first.number() != count) {
                return Err(self.blocks.damaged("its edges are out of order"));
            }
            count += entries.len() as u64;
            edges.extend(
                entries.drain(..).map(|entry| Edge { tag: entry.edge.tag | (layer as u64) << 63, ..entry.edge }),
            );
            if edges.len() >= most || count == self.header.edges {
                visit(&edges)?;
                edges.clear();
            }
        }
        Ok(())
    }

    fn cells(&self) -> Cells {
        Cells::new(Reader::scanning(&self.blocks, self.header.cells_at..self.header.cells_end), self.header)
    }

    /// Shows every cell in z-order.
    pub(crate) fn visit_cells(&self, mut visit: impl FnMut(Cell) -> Result<()>) -> Result<()> {
        let mut cells = self.cells();
        let mut key = Square::ROOT.start;
        while key < Square::ROOT.end() {
            let cell = cells.next(key)?;
            key = cell.square.end();
            visit(cell)?;
        }
        Ok(())
    }

    /// The quadtree as it is, for an overlay on `grid`; none if it does not fit that grid.
    pub(crate) fn leaves(&self, grid: Grid) -> Option<StoredLeaves> {
        StoredLeaves::new(self.cells(), grid)
    }
}
