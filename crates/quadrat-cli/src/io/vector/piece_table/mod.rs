//! Filling the empty table that GDAL has made in a new GeoPackage, through SQLite alone.
//!
//! Through GDAL, each piece would be parsed and written out again, and before 3.8 added to the R-tree on its own.

mod inserter;
mod packed_rtree;

use anyhow::{Context, Result};
use bytemuck::pod_read_unaligned;
use gdal::vector::OGRFieldType as Type;
use rusqlite::types::Null;
use rusqlite::{Connection, params};

use super::field::Field;
use super::output::Body;
use super::record::Record;
use inserter::{Inserter, quoted};
use packed_rtree::{PackedRtree, Sides};

/// Rows wait for others until they take this many bytes.
const MOST_WAITING_BYTES: usize = 1 << 20;

pub struct PieceTable<'a> {
    database: &'a Connection,
    name: String,
    fields: [&'a [Field]; 2],
    system: i32,
    /// The statements that make the table's triggers again. Those would do the work of `commit` row by row.
    triggers: Vec<String>,
    rows: Inserter<'a>,
    waiting_bytes: usize,
    has_large_pages: bool,
    index: PackedRtree<'a>,
    extent: Sides,
    count: u64,
    blob: Vec<u8>,
}

impl<'a> PieceTable<'a> {
    /// Whether it knows how a GeoPackage spells this field's values.
    pub fn takes(field: &Field) -> bool {
        [Type::OFTInteger, Type::OFTInteger64, Type::OFTReal, Type::OFTString, Type::OFTBinary, Type::OFTDate]
            .contains(&field.kind)
    }

    /// The table's columns are its id, its geometry and these fields.
    pub fn begin(database: &'a Connection, fields: [&'a [Field]; 2]) -> Result<Self> {
        // After a failure the whole file is removed, so it needs no journal. The draft is flushed where that matters.
        database
            .execute_batch("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA temp_store = MEMORY; BEGIN")?;
        let (name, column, system): (String, String, i32) =
            database.query_row("SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns", [], |row| {
                row.try_into()
            })?;
        let mut listing =
            database.prepare("SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?")?;
        let listed: Vec<(String, String)> =
            listing.query_map([&name], |row| row.try_into())?.collect::<Result<_, _>>()?;
        for (trigger, _) in &listed {
            database.execute_batch(&format!("DROP TRIGGER {}", quoted(trigger)))?;
        }
        Ok(Self {
            database,
            fields,
            system,
            triggers: listed.into_iter().map(|(_, statement)| statement).collect(),
            rows: Inserter::new(database, &name, 2 + fields[0].len() + fields[1].len())?,
            waiting_bytes: 0,
            has_large_pages: false,
            index: PackedRtree::new(database, format!("rtree_{name}_{column}"))?,
            name,
            extent: packed_rtree::NOWHERE,
            count: 0,
            blob: Vec::new(),
        })
    }

    /// The geometry is a little-endian Point, MultiLineString or MultiPolygon in two dimensions, and is not empty.
    pub fn add(&mut self, records: [&Record; 2], Body { id, wkb }: Body<'_>) -> Result<()> {
        const IS_LITTLE_ENDIAN: u8 = 1;
        const HAS_BOX: u8 = 2;
        let wkb = wkb.context("a piece has no geometry")?;
        let sides = sides_of(wkb).context("a piece is malformed")?;
        let has_box = wkb[1] != POINT;
        self.blob.clear();
        self.blob.extend([b'G', b'P', 0, IS_LITTLE_ENDIAN | if has_box { HAS_BOX } else { 0 }]);
        self.blob.extend(self.system.to_le_bytes());
        if has_box {
            self.blob.extend(sides.map(f64::to_le_bytes).as_flattened());
        }
        self.blob.extend(wkb);

        self.count += 1;
        let id = id.unwrap_or(self.count as i64);
        self.rows.push_id(id)?;
        self.rows.push(&self.blob)?;
        for (fields, record) in self.fields.into_iter().zip(records) {
            fields.iter().zip(record.values()).try_for_each(|(field, value)| push(&mut self.rows, field, value))?;
        }
        self.waiting_bytes += wkb.len() + records[0].0.len() + records[1].0.len();
        if self.waiting_bytes > MOST_WAITING_BYTES {
            self.enlarge_pages()?;
            self.rows.flush()?;
            self.waiting_bytes = 0;
        }
        self.extent = packed_rtree::joined(self.extent, sides);
        self.index.add(id, sides)
    }

    /// Large pages are written a third faster, but would make a small file four times as large.
    fn enlarge_pages(&mut self) -> Result<()> {
        if !std::mem::replace(&mut self.has_large_pages, true) {
            self.database.execute_batch("COMMIT; PRAGMA page_size = 16384; VACUUM; BEGIN")?;
        }
        Ok(())
    }

    /// Gives the number of rows.
    pub fn commit(mut self) -> Result<u64> {
        self.rows.flush()?;
        let Self { database, name, extent: [west, east, south, north], count, .. } = self;
        self.index.finish()?;
        if count > 0 {
            let update = "UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ? WHERE table_name = ?";
            database.execute(update, params![west, south, east, north, name])?;
        }
        database.execute(
            "UPDATE gpkg_ogr_contents SET feature_count = ? WHERE table_name = ?",
            params![count as i64, name],
        )?;
        self.triggers.iter().try_for_each(|statement| database.execute_batch(statement))?;
        database.execute_batch("COMMIT")?;
        Ok(count)
    }
}

fn push(rows: &mut Inserter<'_>, field: &Field, value: Option<&[u8]>) -> Result<()> {
    let Some(bytes) = value else { return rows.push(Null) };
    let text = || std::str::from_utf8(bytes);
    match field.kind {
        Type::OFTInteger | Type::OFTInteger64 => rows.push(text()?.parse::<i64>()?),
        Type::OFTReal => rows.push(pod_read_unaligned::<f64>(bytes)),
        Type::OFTBinary => rows.push(bytes),
        Type::OFTDate => rows.push(text()?.replace('/', "-")),
        _ => rows.push(text()?),
    }
}

const POINT: u8 = 1;
const MULTIPOLYGON: u8 = 6;

fn sides_of(mut wkb: &[u8]) -> Option<Sides> {
    const HEADER: usize = 5;
    let count = |wkb: &mut &[u8]| Some(u32::from_le_bytes(*wkb.split_off(..4)?.first_chunk()?));
    let mut sides = packed_rtree::NOWHERE;
    let mut add = |points: &[u8]| {
        for [x, y] in
            points.as_chunks().0.as_chunks().0.iter().map(|point: &[[u8; 8]; 2]| point.map(f64::from_le_bytes))
        {
            sides = packed_rtree::joined(sides, [x, x, y, y]);
        }
    };
    let kind = wkb.split_off(..HEADER)?[1];
    if kind == POINT {
        add(wkb);
        return Some(sides);
    }
    for _ in 0..count(&mut wkb)? {
        wkb.split_off(..HEADER)?;
        for _ in 0..if kind == MULTIPOLYGON { count(&mut wkb)? } else { 1 } {
            let points = count(&mut wkb)? as usize;
            add(wkb.split_off(..16 * points)?);
        }
    }
    Some(sides)
}
