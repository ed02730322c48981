//! Van Leeuwen and Wood's quadtree: the area of a changing union of rectangles, in O(n) for each change.
//!
//! Theirs has a leaf for each of the n^2 cells between the rectangles' sides. Here a node has children only while the
//! borders of two rectangles or more run through it, so the tree has the size of what the plane cuts at the moment.

use quadrat_core::Result;

use super::Watch;
use super::boxes::{Boxes, volume};
use super::section::{Section, ranked};
use super::watch::Held;

/// Ranks of x and of y.
type Cell = [[u32; 2]; 2];

#[derive(Clone, Copy, Default)]
struct Node {
    /// The rectangles that hold this node's cell and not its parent's.
    full: u32,
    /// Those that hold a part of the cell.
    partial: u32,
    /// The exclusive or of their places, which is the place itself when there is one.
    places: u32,
    /// The family of its children, or 0 for none.
    children: u32,
    covered: f64,
}

pub struct RectangleTree<'a> {
    ends: [Vec<f64>; 2],
    ranks: [Vec<[u32; 2]>; 2],
    /// The root is alone in the first.
    families: Vec<[Node; 4]>,
    /// The first family that is not in use. Its first node has the next as its children.
    spare: u32,
    watch: &'a Watch<'a>,
    held: Vec<Held<'a>>,
}

fn quadrant(cell: Cell, number: usize) -> Cell {
    [0, 1].map(|axis| {
        let [low, high] = cell[axis];
        if number >> axis & 1 == 0 { [low, low.midpoint(high)] } else { [low.midpoint(high), high] }
    })
}

impl<'a> RectangleTree<'a> {
    /// On the first two axes.
    pub fn new(boxes: Boxes<'_>, watch: &'a Watch<'a>) -> Result<Self> {
        let (x, of_x) = ranked(boxes, 0, watch.cancel)?;
        let (y, of_y) = ranked(boxes, 1, watch.cancel)?;
        let families = vec![Default::default()];
        Ok(Self { ends: [x, y], ranks: [of_x, of_y], families, spare: 0, watch, held: Vec::new() })
    }

    fn area(&self, cell: Cell) -> f64 {
        volume([0, 1].map(|axis| cell[axis].map(|rank| self.ends[axis][rank as usize])))
    }

    /// The part of a rectangle that is in a cell.
    fn clip(&self, place: u32, cell: Cell) -> Cell {
        [0, 1].map(|axis| self.ranks[axis][place as usize].map(|rank| rank.clamp(cell[axis][0], cell[axis][1])))
    }

    fn new_family(&mut self) -> Result<u32> {
        if self.spare != 0 {
            let family = self.spare;
            self.spare = std::mem::take(&mut self.families[family as usize])[0].children;
            return Ok(family);
        }
        if self.families.len() == self.families.capacity() {
            let more = self.families.len() / 4 + 16;
            self.held.push(self.watch.hold(more * size_of::<[Node; 4]>())?);
            self.families.reserve_exact(more);
        }
        self.families.push(Default::default());
        Ok(self.families.len() as u32 - 1)
    }

    /// Inserts or deletes a rectangle at each child that it reaches.
    fn descend(&mut self, family: u32, cell: Cell, place: u32, enters: bool) -> Result<()> {
        (0..4).try_for_each(|number| self.update((family as usize, number), quadrant(cell, number), place, enters))
    }

    fn update(&mut self, (family, number): (usize, usize), cell: Cell, place: u32, enters: bool) -> Result<()> {
        let part = self.clip(place, cell);
        if part.iter().any(|[low, high]| low == high) {
            return Ok(());
        }
        let mut node = self.families[family][number];
        let step = if enters { 1 } else { -1 };
        if part == cell {
            node.full = node.full.wrapping_add_signed(step);
        } else {
            if enters && node.partial == 1 {
                node.children = self.new_family()?;
                self.descend(node.children, cell, node.places, true)?;
            }
            if node.children != 0 {
                self.descend(node.children, cell, place, enters)?;
            }
            (node.partial, node.places) = (node.partial.wrapping_add_signed(step), node.places ^ place);
            if !enters && node.partial == 1 {
                // The children have at most that one rectangle now, and so no children of their own.
                self.families[node.children as usize][0].children = self.spare;
                self.spare = std::mem::take(&mut node.children);
            }
        }
        node.covered = match node {
            Node { full: 1.., .. } => self.area(cell),
            Node { partial: 0, .. } => 0.0,
            Node { partial: 1, places, .. } => self.area(self.clip(places, cell)),
            Node { children, .. } => self.families[children as usize].iter().map(|child| child.covered).sum(),
        };
        self.families[family][number] = node;
        Ok(())
    }
}

impl Section for RectangleTree<'_> {
    fn change(&mut self, place: u32, enters: bool) -> Result<()> {
        self.watch.cancel.check()?;
        self.update((0, 0), self.ends.each_ref().map(|ends| [0, ends.len() as u32 - 1]), place, enters)
    }

    fn measure(&mut self) -> Result<f64> {
        Ok(self.families[0][0].covered)
    }
}
