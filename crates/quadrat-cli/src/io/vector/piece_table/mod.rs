//! Filling the empty table that GDAL has made in a new GeoPackage, through SQLite alone.
//!
//! Through GDAL, each piece would be parsed and written out again, and before 3.8 added to the R-tree on its own.

mod inserter;
mod packed_rtree;
mod writer;

use std::str::from_utf8;

use anyhow::{Context, Result};
use bytemuck::pod_read_unaligned;
use gdal::vector::OGRFieldType as Type;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, params};

use super::field::Field;
use super::output::Body;
use super::record::Record;
use inserter::{Inserter, quoted};
use packed_rtree::{PackedRtree, Sides};
use writer::Writer;

/// A table with more bytes of geometry than this gets large pages.
const MOST_IN_SMALL_PAGES: usize = 1 << 20;

pub struct PieceTable<'a> {
    writer: Writer,
    name: String,
    fields: [&'a [Field]; 2],
    system: i32,
    /// The statements that make the table's triggers again. Those would do the work of `commit` row by row.
    triggers: Vec<String>,
    rows: Inserter,
    geometry_bytes: usize,
    index: PackedRtree,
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
    pub fn begin(database: Connection, fields: [&'a [Field]; 2]) -> Result<Self> {
        // After a failure the whole file is removed, so it needs no journal. The draft is flushed where that matters.
        database
            .execute_batch("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA temp_store = MEMORY; BEGIN")?;
        let (name, column, system): (String, String, i32) =
            database.query_row("SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns", [], |row| {
                row.try_into()
            })?;
        let listed: Vec<(String, String)> = database
            .prepare("SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?")?
            .query_map([&name], |row| row.try_into())?
            .collect::<Result<_, _>>()?;
        for (trigger, _) in &listed {
            database.execute_batch(&format!("DROP TRIGGER {}", quoted(trigger)))?;
        }
        Ok(Self {
            fields,
            system,
            triggers: listed.into_iter().map(|(_, statement)| statement).collect(),
            rows: Inserter::new(&name, 2 + fields[0].len() + fields[1].len()),
            geometry_bytes: 0,
            index: PackedRtree::new(&database, &format!("rtree_{name}_{column}"))?,
            writer: Writer::start(database)?,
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
        self.rows.push_id(id);
        self.rows.push(ValueRef::Blob(&self.blob));
        for (fields, record) in self.fields.into_iter().zip(records) {
            fields.iter().zip(record.values()).try_for_each(|(field, value)| push(&mut self.rows, field, value))?;
        }
        self.count_bytes(wkb.len())?;
        self.rows.end_row(&mut self.writer)?;
        self.extent = packed_rtree::joined(self.extent, sides);
        self.index.add(id, sides, &mut self.writer)
    }

    /// Large pages are written a third faster, but would make a small file four times as large.
    fn count_bytes(&mut self, more: usize) -> Result<()> {
        let was_small = self.geometry_bytes <= MOST_IN_SMALL_PAGES;
        self.geometry_bytes += more;
        if was_small && self.geometry_bytes > MOST_IN_SMALL_PAGES {
            self.writer.run(|database| database.execute_batch("COMMIT; PRAGMA page_size = 16384; VACUUM; BEGIN"))?;
        }
        Ok(())
    }

    /// Closes the database, and gives the number of rows.
    pub fn commit(mut self) -> Result<u64> {
        self.rows.flush(&mut self.writer)?;
        self.index.finish(&mut self.writer)?;
        let Self { name, triggers, extent: [west, east, south, north], count, .. } = self;
        self.writer.run(move |database| {
            if count > 0 {
                let update = "UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ? WHERE table_name = ?";
                database.execute(update, params![west, south, east, north, name])?;
            }
            let update = "UPDATE gpkg_ogr_contents SET feature_count = ? WHERE table_name = ?";
            database.execute(update, params![count as i64, name])?;
            triggers.iter().try_for_each(|statement| database.execute_batch(statement))?;
            database.execute_batch("COMMIT")
        })?;
        self.writer.finish().map(|()| count)
    }
}

fn push(rows: &mut Inserter, field: &Field, value: Option<&[u8]>) -> Result<()> {
    match (value, field.kind) {
        (None, _) => rows.push(ValueRef::Null),
        (Some(text), Type::OFTInteger | Type::OFTInteger64) => rows.push(ValueRef::Integer(from_utf8(text)?.parse()?)),
        (Some(bytes), Type::OFTReal) => rows.push(ValueRef::Real(pod_read_unaligned(bytes))),
        (Some(bytes), Type::OFTBinary) => rows.push(ValueRef::Blob(bytes)),
        (Some(text), Type::OFTDate) => rows.push(ValueRef::Text(from_utf8(text)?.replace('/', "-").as_bytes())),
        (Some(text), _) => rows.push(ValueRef::Text(text)),
    }
    Ok(())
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
