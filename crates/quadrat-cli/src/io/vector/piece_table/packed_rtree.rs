//! Filling an empty R-tree of SQLite with whole nodes, by sort-tile-recursive packing.
//!
//! The nodes go straight into the tree's three tables, whose layout is part of SQLite's file format.

use anyhow::Result;
use rusqlite::{Connection, params};

/// The least and the greatest x, and then those of y.
pub type Sides = [f64; 4];
pub const NOWHERE: Sides = [f64::INFINITY, f64::NEG_INFINITY, f64::INFINITY, f64::NEG_INFINITY];

/// Leaves are made of this many rows at a time, which bounds the memory.
const MOST_WAITING: usize = 1 << 19;
const ROOT: i64 = 1;
const HEADER_BYTES: usize = 4;
const CELL_BYTES: usize = 24;

#[inline]
pub fn joined(one: Sides, other: Sides) -> Sides {
    [one[0].min(other[0]), one[1].max(other[1]), one[2].min(other[2]), one[3].max(other[3])]
}

/// A name as SQL spells it.
pub fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// A row, or a node one level down.
#[derive(Clone, Copy)]
struct Cell {
    id: i64,
    sides: [f32; 4],
}

impl Cell {
    /// The box is rounded outwards.
    fn new(id: i64, sides: Sides) -> Self {
        let rounded = |side: usize| match sides[side] as f32 {
            near if side.is_multiple_of(2) && f64::from(near) > sides[side] => near.next_down(),
            near if !side.is_multiple_of(2) && f64::from(near) < sides[side] => near.next_up(),
            near => near,
        };
        Self { id, sides: [0, 1, 2, 3].map(rounded) }
    }
}

pub struct PackedRtree<'a> {
    database: &'a Connection,
    name: String,
    node_bytes: usize,
    last_node: i64,
    waiting: Vec<Cell>,
    leaves: Vec<Cell>,
}

impl<'a> PackedRtree<'a> {
    pub fn new(database: &'a Connection, name: String) -> Result<Self> {
        let query = format!("SELECT length(data) FROM {}", quoted(&format!("{name}_node")));
        let node_bytes = database.query_row(&query, [], |row| row.get::<_, u32>(0))? as usize;
        Ok(Self { database, name, node_bytes, last_node: ROOT, waiting: Vec::new(), leaves: Vec::new() })
    }

    fn cells_per_node(&self) -> usize {
        (self.node_bytes - HEADER_BYTES) / CELL_BYTES
    }

    pub fn add(&mut self, id: i64, sides: Sides) -> Result<()> {
        if self.waiting.len() == MOST_WAITING {
            let rows = std::mem::take(&mut self.waiting);
            let leaves = self.write_level(rows, 0, false)?;
            self.leaves.extend(leaves);
        }
        self.waiting.push(Cell::new(id, sides));
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        let mut cells = std::mem::take(&mut self.waiting);
        let mut others = std::mem::take(&mut self.leaves);
        for depth in 0.. {
            let is_root = others.is_empty() && cells.len() <= self.cells_per_node();
            cells = self.write_level(cells, depth, is_root)?;
            cells.append(&mut others);
            if is_root {
                break;
            }
        }
        Ok(())
    }

    /// Writes the nodes that hold these cells, `depth` levels above the leaves, and gives a cell for each.
    fn write_level(&mut self, mut cells: Vec<Cell>, depth: u16, is_root: bool) -> Result<Vec<Cell>> {
        let per_node = self.cells_per_node();
        let by_axis =
            |axis: usize| move |one: &Cell, other: &Cell| one.sides[2 * axis].total_cmp(&other.sides[2 * axis]);
        cells.sort_unstable_by(by_axis(0));
        let per_column = per_node * cells.len().div_ceil(per_node).isqrt().max(1);
        cells.chunks_mut(per_column).for_each(|column| column.sort_unstable_by(by_axis(1)));

        let insert = |table: &str| {
            let table = quoted(&format!("{}_{table}", self.name));
            self.database.prepare(&format!("INSERT OR REPLACE INTO {table} VALUES (?, ?)"))
        };
        let mut insert_node = insert("node")?;
        let mut insert_link = insert(if depth == 0 { "rowid" } else { "parent" })?;
        let mut nodes = Vec::new();
        let mut links = Vec::with_capacity(cells.len());
        for own in cells.chunks(per_node) {
            self.last_node += 1;
            let node = if is_root { ROOT } else { self.last_node };
            let mut bytes = [if is_root { depth } else { 0 }, own.len() as u16].map(u16::to_be_bytes).concat();
            for Cell { id, sides } in own {
                bytes.extend(id.to_be_bytes());
                bytes.extend(sides.map(f32::to_be_bytes).as_flattened());
                links.push([*id, node]);
            }
            bytes.resize(self.node_bytes, 0);
            insert_node.execute(params![node, bytes])?;
            nodes.push(Cell::new(node, own.iter().map(|cell| cell.sides.map(f64::from)).fold(NOWHERE, joined)));
        }
        links.sort_unstable_by_key(|&[id, _]| id);
        links.into_iter().try_for_each(|link| insert_link.execute(link).map(drop))?;
        Ok(nodes)
    }
}
