//! One square of a surface's quadtree, with its triangles and its cells: what a scan reads and an edit rewrites.

use std::ops::AddAssign;

use foldhash::HashMap;
use quadrat_core::{Cancel, Result};
use serde::{Deserialize, Serialize};

use super::cells::{Cells, LEVELS};
use super::lattice::{Lattice, Tile};
use super::triangle::{Triangle, Xyz, plan};
use crate::geometry::edge::Xy;
use crate::quadtree::zorder::Square;

/// A square is split while more triangles than this have their centres in it. To count every triangle that touches it
/// would never end around the apex of a fan, and would cut a bundle of slivers into its square of pages.
pub const MOST_CENTRES: usize = 128;

pub struct Page {
    pub square: Square,
    pub tile: Tile,
    pub vertices: Vec<Xyz>,
    /// The vertices of every triangle that meets the square, in the triangles' order.
    pub corners: Vec<[u32; 3]>,
    pub cells: Cells,
}

/// What some pages hold. Each vertex and triangle counts in one page only.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Counts {
    pub vertices: i64,
    pub triangles: i64,
    pub cells: i64,
    pub pages: i64,
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        *self = self.plus(1, other);
    }
}

impl Counts {
    pub fn plus(self, times: i64, other: Self) -> Self {
        let sum = |own: i64, other: i64| own.saturating_add(times * other);
        Self {
            vertices: sum(self.vertices, other.vertices),
            triangles: sum(self.triangles, other.triangles),
            cells: sum(self.cells, other.cells),
            pages: sum(self.pages, other.pages),
        }
    }
}

pub fn centres<'a>(tile: Tile, triangles: impl IntoIterator<Item = &'a Triangle>) -> usize {
    triangles.into_iter().filter(|triangle| tile.holds(triangle.centre())).count()
}

/// Gives the pages of a square in z-order, each with those of the square's `items` whose triangles meet it.
pub fn divide<T: Copy + AsRef<Triangle>>(
    lattice: &Lattice,
    square: Square,
    items: Vec<T>,
    keep: &mut impl FnMut(Square, Vec<T>) -> Result<()>,
) -> Result<()> {
    if items.is_empty() {
        return Ok(());
    }
    if square.is_smallest() || centres(lattice.tile(square), items.iter().map(T::as_ref)) <= MOST_CENTRES {
        return keep(square, items);
    }
    square.quadrants().into_iter().try_for_each(|quadrant| {
        let bounds = lattice.tile(quadrant).bounds();
        divide(lattice, quadrant, items.iter().filter(|item| item.as_ref().meets(bounds)).copied().collect(), keep)
    })
}

impl AsRef<Self> for Triangle {
    fn as_ref(&self) -> &Self {
        self
    }
}

impl Page {
    /// The triangles are sorted.
    pub fn new(lattice: &Lattice, square: Square, triangles: &[Triangle]) -> Self {
        let mut vertices = Vec::new();
        let mut numbers = HashMap::default();
        numbers.reserve(triangles.len());
        let mut number = |vertex: Xyz| {
            *numbers.entry(vertex.map(f64::to_bits)).or_insert_with(|| {
                vertices.push(vertex);
                vertices.len() as u32 - 1
            })
        };
        let (corners, tile): (Vec<_>, _) =
            (triangles.iter().map(|triangle| triangle.0.map(&mut number)).collect(), lattice.tile(square));
        Self { square, tile, cells: Cells::split(tile, triangles, &corners), vertices, corners }
    }

    #[inline]
    pub fn triangle(&self, number: u32) -> Triangle {
        Triangle(self.corners[number as usize].map(|vertex| self.vertices[vertex as usize]))
    }

    pub fn triangles(&self) -> impl Iterator<Item = Triangle> {
        (0..self.corners.len() as u32).map(|number| self.triangle(number))
    }

    /// The triangles whose first corner is here.
    pub fn own(&self) -> impl Iterator<Item = Triangle> {
        self.triangles().filter(|triangle| self.tile.holds(plan(triangle.0[0])))
    }

    pub fn counts(&self) -> Counts {
        let vertices = self.vertices.iter().filter(|&&vertex| self.tile.holds(plan(vertex))).count() as i64;
        Counts { vertices, triangles: self.own().count() as i64, cells: self.cells.starts.len() as i64, pages: 1 }
    }

    /// The height at a point of the square, by the first triangle that holds it.
    #[inline]
    pub fn height(&self, at: Xy) -> Option<f64> {
        let cell = self.cells.find(self.tile.part(at, LEVELS));
        self.cells.members(cell..cell + 1).iter().find_map(|&number| self.triangle(number).height(at))
    }

    /// Shows each triangle of this page, with those of `other` that share a cell with it. `other` holds this page.
    pub fn pair(&self, other: &Self, cancel: &Cancel, mut visit: impl FnMut(u32, &[u32]) -> Result<()>) -> Result<()> {
        let own = &self.cells;
        let count = self.cells.starts.len();
        let shift = (2 * ((other.tile.side / self.tile.side) as u64).ilog2()).min(2 * LEVELS);
        let base = other.tile.part(self.tile.low, LEVELS);
        // The merge of the two lists of cells: for each of ours, the stretch of theirs beside it.
        let mut at = other.cells.find(base);
        let mut beside = Vec::with_capacity(count);
        let mut seek = |key: u32| {
            while other.cells.starts.get(at + 1).is_some_and(|&next| u32::from(next) <= base + (key >> shift)) {
                at += 1;
            }
            at
        };
        for cell in 0..count {
            let last = own.starts.get(cell + 1).map_or(u16::MAX, |next| next - 1);
            beside.push(other.cells.members(seek(own.starts[cell].into())..seek(last.into()) + 1));
        }

        // A counting sort gives each of our triangles its cells.
        let mut ends = vec![0u32; self.corners.len() + 1];
        own.members.iter().for_each(|&triangle| ends[triangle as usize + 1] += 1);
        (1..ends.len()).for_each(|triangle| ends[triangle] += ends[triangle - 1]);
        let mut cells = vec![0u16; own.members.len()];
        for cell in 0..count {
            for &triangle in own.members(cell..cell + 1) {
                cells[ends[triangle as usize] as usize] = cell as u16;
                ends[triangle as usize] += 1;
            }
        }

        let mut last_met = vec![0u32; other.corners.len()];
        let mut found = vec![0; other.corners.len() + 1];
        let mut start = 0;
        for (triangle, &end) in (0..).zip(&ends[..self.corners.len()]) {
            let mut length = 0;
            for &cell in &cells[std::mem::replace(&mut start, end) as usize..end as usize] {
                for &candidate in beside[usize::from(cell)] {
                    found[length] = candidate;
                    let met = std::mem::replace(&mut last_met[candidate as usize], triangle + 1);
                    length += usize::from(met != triangle + 1);
                }
            }
            cancel.check().and_then(|()| visit(triangle, &found[..length]))?;
        }
        Ok(())
    }
}
