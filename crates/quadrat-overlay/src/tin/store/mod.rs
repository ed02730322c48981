//! The `.qtin` file: a surface's pages in a B-tree, which `docs/internals/qtin.md` specifies.

mod blocks;
mod record;

use std::fmt::Display;
use std::fs::{File, TryLockError};
use std::io::{self, Read, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use quadrat_core::output::is_out_of_room;
use quadrat_core::{Error, Result};
use redb::{Database, ReadOnlyTable, ReadableDatabase, ReadableTable, Table, TableDefinition};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::lattice::Lattice;
use super::page::{Counts, Page};
use super::triangle::number;
use crate::geometry::edge::{Bounds, Xy};
use crate::quadtree::zorder::Square;
use blocks::Blocks;

/// Its line endings and high bit show a transfer as text.
const MAGIC: [u8; 8] = *b"\x89QTN\r\n\x1a\n";
const VERSION: u64 = 1;
/// By where each page ends on the curve, and where it starts.
const PAGES: TableDefinition<'_, Key, &[u8]> = TableDefinition::new("pages");
const HEADER: TableDefinition<'_, (), &[u8]> = TableDefinition::new("header");
/// redb's cache. It keeps the inner nodes of any surface, and is small beside any budget.
const CACHE_BYTES: usize = 4 << 20;

type Key = (u64, u64);

/// Whether a file is named as a stored surface.
pub fn is_stored(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("qtin"))
}

/// What a file says of itself.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Header {
    pub crs: Option<String>,
    pub delaunay: bool,
    pub reach: f64,
    /// The corners of a box that has held every vertex so far.
    pub extent: [Xy; 2],
    pub counts: Counts,
}

/// A file's name, for its errors.
#[derive(Clone)]
struct Name(PathBuf);

impl Name {
    fn refuse(&self, clause: &str) -> Error {
        Error::Invalid(format!("the TIN '{}' {clause}", self.0.display()))
    }

    fn damaged(&self, cause: impl Display) -> Error {
        self.refuse(&format!("is damaged ({cause}); restore it from a copy, or build it again"))
    }

    fn explain(&self, cause: impl Into<redb::Error>) -> Error {
        match cause.into() {
            redb::Error::Io(cause)
                if !matches!(cause.kind(), io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof) =>
            {
                let fix = match is_out_of_room(&cause) {
                    true => "the disk is full, so free some space",
                    false => "check the path and its permissions",
                };
                self.refuse(&format!("cannot be used ({}); {fix}", cause.kind()))
            }
            other => self.damaged(other),
        }
    }
}

/// The pages of a file, for reading or within a transaction.
pub(super) struct Tree<T> {
    table: T,
    name: Name,
    pub header: Header,
    pub lattice: Lattice,
}

impl<T: ReadableTable<Key, &'static [u8]>> Tree<T> {
    fn new(table: T, name: &Name, header: Header) -> Self {
        Self { table, name: name.clone(), lattice: Lattice::new(header.reach), header }
    }

    /// The first page that ends after `key`, if `read` wants it.
    fn find<R>(&self, key: u64, read: impl FnOnce(Square, &[u8]) -> Option<R>) -> Result<Option<R>> {
        let mut later = self.table.range((key.saturating_add(1), 0)..).map_err(|cause| self.name.explain(cause))?;
        let Some((found, record)) = later.next().transpose().map_err(|cause| self.name.explain(cause))? else {
            return Ok(None);
        };
        let (end, start) = found.value();
        let square = Square::of(start..end).filter(|square| square.keys() != Square::ROOT.keys());
        square
            .and_then(|square| read(square, record.value()))
            .map(Some)
            .ok_or_else(|| self.name.damaged("a page is malformed"))
    }

    pub fn page_after(&self, key: u64) -> Result<Option<Page>> {
        self.find(key, |square, record| record::decode(&self.lattice, square, record))
    }

    /// The square of the first page that has any of these keys.
    pub fn first_in(&self, keys: Range<u64>) -> Result<Option<Square>> {
        Ok(self.find(keys.start, |square, _| Some(square))?.filter(|square| square.start < keys.end))
    }
}

pub(super) type Writing<'a> = Tree<Table<'a, Key, &'static [u8]>>;

impl Writing<'_> {
    /// Adds a page where there is none.
    pub fn put(&mut self, page: &Page) -> Result<()> {
        self.header.counts += page.counts();
        let added = self.table.insert((page.square.end(), page.square.start), &*record::encode(page));
        added.map(drop).map_err(|cause| self.name.explain(cause))
    }

    pub fn remove(&mut self, square: Square) -> Result<()> {
        let record = self.table.remove((square.end(), square.start)).map_err(|cause| self.name.explain(cause))?;
        let page = record.and_then(|record| record::decode(&self.lattice, square, record.value()));
        self.header.counts =
            self.header.counts.plus(-1, page.ok_or_else(|| self.name.damaged("a page is lost"))?.counts());
        Ok(())
    }
}

/// An open and locked file.
pub(super) struct Store {
    database: Database,
    blocks: Blocks,
    name: Name,
}

impl Store {
    fn new(file: File, name: Name, is_writable: bool, is_new: bool) -> Result<Self> {
        match if is_writable { file.try_lock() } else { file.try_lock_shared() } {
            Err(TryLockError::WouldBlock) => {
                return Err(name.refuse("is in use; wait for the other program or job to finish with it"));
            }
            // Some network drives have no locks.
            Ok(()) | Err(TryLockError::Error(_)) => {}
        }
        let blocks = Blocks::new(file, is_writable).map_err(|cause| name.explain(cause))?;
        if !(is_new || blocks.is_whole().map_err(|cause| name.explain(cause))?) {
            return Err(name.damaged("it is cut short"));
        }
        let opened = Database::builder().set_cache_size(CACHE_BYTES).create_with_backend(blocks.clone());
        let database = opened.map_err(|cause| name.explain(cause))?;
        Ok(Self { database, blocks, name })
    }

    /// Starts a file that will be named `path`.
    pub fn create(mut file: File, path: &Path) -> Result<Self> {
        let name = Name(path.file_name().unwrap_or_default().into());
        file.write_all([MAGIC, VERSION.to_le_bytes()].as_flattened()).map_err(|cause| name.explain(cause))?;
        Self::new(file, name, true, true)
    }

    pub fn open(path: &Path, is_writable: bool) -> Result<Self> {
        let name = Name(path.into());
        // Opening a pipe could wait for ever.
        if !path.metadata().map_err(|cause| name.explain(cause))?.is_file() {
            return Err(name.refuse("is not a file; check the path"));
        }
        let mut file = File::options().read(true).write(is_writable).open(path).map_err(|cause| name.explain(cause))?;
        let mut lead = [[0; 8]; 2];
        if file.read_exact(lead.as_flattened_mut()).is_err() || lead[0] != MAGIC {
            return Err(name.refuse(
                "is damaged, or is not a TIN that Quadrat has stored; build one from its points or triangles",
            ));
        }
        match u64::from_le_bytes(lead[1]) {
            VERSION => Self::new(file, name, is_writable, false),
            other => Err(name.refuse(&format!(
                "is damaged or newer than this Quadrat (format {other}, not {VERSION}); upgrade Quadrat"
            ))),
        }
    }

    pub fn read(&self) -> Result<Tree<ReadOnlyTable<Key, &'static [u8]>>> {
        let read = || -> std::result::Result<_, redb::Error> {
            let transaction = self.database.begin_read()?;
            let header =
                transaction.open_table(HEADER)?.get(())?.and_then(|text| serde_json::from_slice(text.value()).ok());
            Ok((transaction.open_table(PAGES)?, header))
        };
        let (table, header): (_, Option<Header>) = read().map_err(|cause| self.name.explain(cause))?;
        let is_sound = |header: &Header| {
            let is_within = |&value: &f64| value.abs() <= header.reach;
            number(header.reach / 1e3).is_ok() && header.extent.as_flattened().iter().all(is_within)
        };
        Ok(Tree::new(
            table,
            &self.name,
            header.filter(is_sound).ok_or_else(|| self.name.damaged("its header is malformed"))?,
        ))
    }

    /// Makes all of `change` last, or none of it. Returns the new counts, with the blocks read and written.
    pub fn write(self, header: Header, change: impl FnOnce(&mut Writing<'_>) -> Result<()>) -> Result<Value> {
        let Self { database, blocks, name } = self;
        let mut transaction = database.begin_write().map_err(|cause| name.explain(cause))?;
        // The commit then has two phases, and recovery after a kill needs no scan of the file.
        transaction.set_quick_repair(true);
        let mut tree = Tree::new(transaction.open_table(PAGES).map_err(|cause| name.explain(cause))?, &name, header);
        change(&mut tree)?;
        let header = tree.header.clone();
        drop(tree);
        let commit = || -> std::result::Result<_, redb::Error> {
            transaction.open_table(HEADER)?.insert((), json!(header).to_string().as_bytes())?;
            blocks.release()?;
            Ok(transaction.commit()?)
        };
        commit().map_err(|cause| name.explain(cause))?;
        drop(database);
        let mut report = json!(header.counts);
        [report["blocks_read"], report["blocks_written"]] = blocks.traffic().map(Value::from);
        Ok(report)
    }
}

/// A `.qtin` file that is open for reading. It cannot be edited meanwhile.
pub struct Stored {
    // Fields drop in order.
    tree: Tree<ReadOnlyTable<Key, &'static [u8]>>,
    _store: Store,
}

impl Stored {
    /// Reads the header. Other blocks are checked as they are read.
    pub fn open(path: &Path) -> Result<Self> {
        let store = Store::open(path, false)?;
        Ok(Self { tree: store.read()?, _store: store })
    }

    /// The CRS as WKT.
    pub fn crs(&self) -> Option<&str> {
        self.tree.header.crs.as_deref()
    }

    /// Its counts and its `crs`.
    pub fn describe(&self) -> Value {
        let mut description = json!(self.counts());
        description["crs"] = self.crs().into();
        description
    }

    /// The height at a position, from one search of the B-tree. None off the surface.
    pub fn height(&self, at: [f64; 2]) -> Result<Option<f64>> {
        if !self.bounds().holds(at) {
            return Ok(None);
        }
        let at = at.map(|value| number(value).unwrap_or(value));
        Ok(self.page_after(self.lattice().key(at))?.filter(|page| page.tile.holds(at)).and_then(|page| page.height(at)))
    }

    pub(super) fn page_after(&self, key: u64) -> Result<Option<Page>> {
        self.tree.page_after(key)
    }

    pub(super) fn lattice(&self) -> Lattice {
        self.tree.lattice
    }

    pub(super) fn bounds(&self) -> Bounds {
        Bounds::of(&self.tree.header.extent)
    }

    pub(super) fn counts(&self) -> Counts {
        self.tree.header.counts
    }

    pub(super) fn is_delaunay(&self) -> bool {
        self.tree.header.delaunay
    }
}
