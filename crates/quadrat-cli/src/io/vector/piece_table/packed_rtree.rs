//! Filling an empty R-tree of SQLite with whole nodes, by sort-tile-recursive packing.
//!
//! The nodes go straight into the tree's three tables, whose layout is part of SQLite's file format.

use std::hint::select_unpredictable;

use anyhow::Result;
use rusqlite::Connection;
use rusqlite::types::ValueRef;

use super::inserter::{Inserter, quoted};
use super::writer::Writer;

/// The least and the greatest x, and then those of y.
pub type Sides = [f64; 4];
pub const NOWHERE: Sides = [f64::INFINITY, f64::NEG_INFINITY, f64::INFINITY, f64::NEG_INFINITY];

/// Leaves are made of this many rows at a time, which bounds the memory.
const MOST_WAITING: usize = 1 << 18;
const ROOT: i64 = 1;
const HEADER_BYTES: usize = 4;
const CELL_BYTES: usize = 24;

/// No side is NaN, so plain comparisons do, and are faster than `f64::min`.
#[inline]
pub fn joined(one: Sides, other: Sides) -> Sides {
    let least = |side: usize| if one[side] < other[side] { one[side] } else { other[side] };
    let greatest = |side: usize| if one[side] > other[side] { one[side] } else { other[side] };
    [least(0), greatest(1), least(2), greatest(3)]
}

/// A row, or a node one level down.
#[derive(Clone, Copy)]
struct Cell {
    id: i64,
    sides: [f32; 4],
}

impl Cell {
    /// The box is rounded outwards.
    fn new(id: i64, [west, east, south, north]: Sides) -> Self {
        let down =
            |side: f64| select_unpredictable(f64::from(side as f32) > side, (side as f32).next_down(), side as f32);
        Self { id, sides: [down(west), -down(-east), down(south), -down(-north)] }
    }

    /// A word that sorts by the cell's low side along an axis, and has its place in the lower half.
    fn rank(&self, axis: usize, place: u32) -> u64 {
        let bits = self.sides[2 * axis].to_bits();
        u64::from(if bits >> 31 == 1 { !bits } else { bits | 1 << 31 }) << 32 | u64::from(place)
    }
}

pub struct PackedRtree {
    node_bytes: usize,
    last_node: i64,
    waiting: Vec<Cell>,
    leaves: Vec<Cell>,
    /// The name of the table that has each node's cells, and what fills it.
    nodes_table: String,
    nodes: Inserter,
    /// The tables that have the node of each row, and the parent of each node.
    links: [Inserter; 2],
}

impl PackedRtree {
    pub fn new(database: &Connection, name: &str) -> Result<Self> {
        let nodes_table = format!("{name}_node");
        let query = format!("SELECT length(data) FROM {}", quoted(&nodes_table));
        Ok(Self {
            node_bytes: database.query_row(&query, [], |row| row.get::<_, u32>(0))? as usize,
            last_node: ROOT,
            waiting: Vec::new(),
            leaves: Vec::new(),
            nodes: Inserter::new(&nodes_table, 2),
            nodes_table,
            links: ["rowid", "parent"].map(|table| Inserter::new(&format!("{name}_{table}"), 2)),
        })
    }

    fn cells_per_node(&self) -> usize {
        (self.node_bytes - HEADER_BYTES) / CELL_BYTES
    }

    pub fn add(&mut self, id: i64, sides: Sides, writer: &mut Writer) -> Result<()> {
        if self.waiting.len() == MOST_WAITING {
            let rows = std::mem::take(&mut self.waiting);
            let leaves = self.write_level(rows, 0, false, writer)?;
            self.leaves.extend(leaves);
        }
        self.waiting.push(Cell::new(id, sides));
        Ok(())
    }

    pub fn finish(&mut self, writer: &mut Writer) -> Result<()> {
        let mut cells = std::mem::take(&mut self.waiting);
        let mut others = std::mem::take(&mut self.leaves);
        for depth in 0.. {
            let is_root = others.is_empty() && cells.len() <= self.cells_per_node();
            cells = self.write_level(cells, depth, is_root, writer)?;
            cells.append(&mut others);
            if is_root {
                break;
            }
        }
        self.links.iter_mut().chain([&mut self.nodes]).try_for_each(|table| table.flush(writer))
    }

    /// Writes the nodes that hold these cells, `depth` levels above the leaves, and gives a cell for each.
    fn write_level(&mut self, cells: Vec<Cell>, depth: u16, is_root: bool, writer: &mut Writer) -> Result<Vec<Cell>> {
        let per_node = self.cells_per_node();
        if is_root && !cells.is_empty() {
            let remove_empty_root = format!("DELETE FROM {} WHERE nodeno = {ROOT}", quoted(&self.nodes_table));
            writer.run(move |database| database.execute_batch(&remove_empty_root))?;
        }
        let mut nodes = Vec::new();
        let mut homes = vec![0; cells.len()];
        for places in tiled(&cells, per_node).chunks(per_node) {
            self.last_node += 1;
            let node = if is_root { ROOT } else { self.last_node };
            let mut bytes = Vec::with_capacity(self.node_bytes);
            bytes.extend([if is_root { depth } else { 0 }, places.len() as u16].map(u16::to_be_bytes).as_flattened());
            let mut of_node = NOWHERE;
            for &place in places {
                let Cell { id, sides } = cells[place];
                bytes.extend(id.to_be_bytes());
                bytes.extend(sides.map(f32::to_be_bytes).as_flattened());
                of_node = joined(of_node, sides.map(f64::from));
                homes[place] = node;
            }
            bytes.resize(self.node_bytes, 0);
            self.nodes.push_id(node);
            self.nodes.push(ValueRef::Blob(&bytes));
            self.nodes.end_row(writer)?;
            nodes.push(Cell::new(node, of_node));
        }
        let links = &mut self.links[usize::from(depth > 0)];
        for (cell, home) in cells.iter().zip(homes) {
            links.push_id(cell.id);
            links.push(ValueRef::Integer(home));
            links.end_row(writer)?;
        }
        Ok(nodes)
    }
}

/// The places of the cells, in columns from west to east, and in each from south to north.
fn tiled(cells: &[Cell], per_node: usize) -> Vec<usize> {
    let place_in = |rank: u64| rank as u32;
    let mut ranks: Vec<_> = cells.iter().zip(0..).map(|(cell, place)| cell.rank(0, place)).collect();
    ranks.sort_unstable();
    for column in ranks.chunks_mut(per_node * cells.len().div_ceil(per_node).isqrt().max(1)) {
        column.iter_mut().for_each(|rank| *rank = cells[place_in(*rank) as usize].rank(1, place_in(*rank)));
        column.sort_unstable();
    }
    ranks.into_iter().map(|rank| place_in(rank) as usize).collect()
}
