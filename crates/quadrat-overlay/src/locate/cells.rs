//! One layer's quadtree in the form that answers for points, exactly and on the layer's own coordinates.

use std::sync::Arc;

use quadrat_core::Result;

use crate::geometry::edge::{Edge, Owner, Xy};
use crate::geometry::grid::Grid;
use crate::labelling::covers::{Cover, Line, Sides, walk};
use crate::quadtree::entry::Entry;
use crate::quadtree::index::{Index, Leaves};
use crate::quadtree::zorder::Square;

/// A square within one leaf.
#[derive(Clone)]
pub struct Cell {
    pub square: Square,
    /// The position of its first grid point.
    pub corner: Xy,
    /// At that corner.
    pub cover: Cover,
    /// At least the edges that come near the square.
    pub entries: Arc<Vec<Entry>>,
}

impl Cell {
    /// The grid does not snap, so its points are exact positions.
    pub fn new(square: Square, cover: Cover, entries: Arc<Vec<Entry>>, grid: &Grid) -> Self {
        Self { square, corner: grid.centre(square.corners().0), cover, entries }
    }
}

#[inline]
pub fn line(edge: &Edge) -> Line<Xy> {
    if edge.from[0] <= edge.to[0] { Line(edge.from, edge.to) } else { Line(edge.to, edge.from) }
}

/// Shows every cell in z-order, with the share of the index that is done.
pub fn visit(index: Index, grid: &Grid, mut visit: impl FnMut(Cell, f64) -> Result<()>) -> Result<()> {
    walk(index, |square, cover, index| {
        let mut sides = Sides::default();
        let corners = square.walked_corners().map(|corner| grid.centre(corner));
        for Entry { edge, .. } in index.leaf().iter() {
            sides.cross(line(edge), Owner(edge.tag), corners);
        }
        visit(Cell::new(square, cover.clone(), Arc::clone(index.leaf()), grid), index.progress())?;
        Ok(sides)
    })
}

/// The features at a point.
#[derive(Clone, Copy)]
pub struct Hit {
    /// The first that holds the point, inside or on its border.
    pub feature: u32,
    /// Whether the point is well inside more than one.
    pub is_in_overlap: bool,
}

/// Answers for points, and keeps its buffers between them.
#[derive(Default)]
pub struct Finder {
    cover: Cover,
    bordering: Vec<Owner>,
}

impl Finder {
    #[inline]
    pub fn find(&mut self, cell: &Cell, point: Xy) -> Option<Hit> {
        let [x, y] = point;
        let corner = cell.corner;
        let bend = [corner[0], y];
        self.cover.0.clone_from(&cell.cover.0);
        self.bordering.clear();
        // North along the square's side, then east to the point.
        for Entry { edge, .. } in cell.entries.iter() {
            let (from, to) = (edge.from, edge.to);
            let is_aside = ((from[1] < y) & (to[1] < y)) | ((from[1] > y) & (to[1] > y));
            if is_aside & ((from[0] < corner[0]) == (to[0] < corner[0])) {
                continue;
            }
            let line = line(edge);
            if line.parts(corner, bend) != line.is_west_of(point) {
                self.cover.toggle(Owner(edge.tag));
            }
            if !is_aside && (line.0[0]..=line.1[0]).contains(&x) && line.eastward(point).is_eq() {
                self.bordering.push(Owner(edge.tag));
            }
        }
        let feature = self.cover.0.first().into_iter().chain(&self.bordering).min()?.feature();
        let mut inside = self.cover.0.iter().filter(|owner| !self.bordering.contains(owner));
        let is_in_overlap = inside.next().is_some_and(|first| inside.any(|other| other.feature() != first.feature()));
        Some(Hit { feature, is_in_overlap })
    }
}
