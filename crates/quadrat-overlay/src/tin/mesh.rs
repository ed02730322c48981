//! A stored surface while it is edited: triangles are found, added and removed in the pages that they meet.
//!
//! The B-tree always has the right squares. The triangles of a page that has changed stay in memory until it is
//! settled, and only then are its cells made again. In the end the pages are those of a fresh build.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use quadrat_core::{Cancel, Result};

use super::page::{MOST_CENTRES, Page, centres, divide};
use super::store::Writing;
use super::triangle::{Triangle, Xyz, plan};
use crate::geometry::edge::{Bounds, Xy};
use crate::quadtree::zorder::Square;

struct Open {
    square: Square,
    triangles: Vec<Triangle>,
    is_changed: bool,
    /// It is settled, and so split, when it has more triangles than this.
    limit: usize,
}

pub struct Mesh<'a, 'b> {
    pub tree: &'a mut Writing<'b>,
    cancel: &'a Cancel,
    /// By their starts.
    open: BTreeMap<u64, Open>,
    /// The triangles read into those, and the most that may be.
    held: usize,
    capacity: usize,
    /// The ends and starts of the pages that have been rewritten.
    rewritten: BTreeSet<(u64, u64)>,
}

impl<'a, 'b> Mesh<'a, 'b> {
    pub fn new(tree: &'a mut Writing<'b>, bytes: usize, cancel: &'a Cancel) -> Self {
        let capacity = bytes / (2 * size_of::<Triangle>());
        Self { tree, cancel, open: BTreeMap::new(), held: 0, capacity, rewritten: BTreeSet::new() }
    }

    /// The first page that has a key of this square. It holds the square, or lies within it.
    fn first_in(&self, square: Square) -> Result<Option<Square>> {
        self.cancel.check()?;
        match self.open.range(..=square.start).next_back().filter(|(_, open)| square.start < open.square.end()) {
            Some((_, open)) => Ok(Some(open.square)),
            None => self.tree.first_in(square.keys()),
        }
    }

    fn page(&mut self, square: Square) -> Result<&mut Open> {
        Ok(match self.open.entry(square.start) {
            Entry::Occupied(open) => open.into_mut(),
            Entry::Vacant(place) => {
                let triangles: Vec<_> = self.tree.page_after(square.start)?.iter().flat_map(Page::triangles).collect();
                self.held += triangles.len() + 1;
                place.insert(Open { square, limit: 2 * (triangles.len() + MOST_CENTRES), triangles, is_changed: false })
            }
        })
    }

    /// Lists the pages in `square` that a triangle meets, and the squares with no page that it meets.
    fn reach(&self, triangle: &Triangle, square: Square, found: &mut [Vec<Square>; 2]) -> Result<()> {
        match self.first_in(square)? {
            Some(page) if page.holds(square) => found[0].push(page),
            Some(_) => {
                let parts = square
                    .quadrants()
                    .into_iter()
                    .filter(|&part| triangle.meets(self.tree.lattice.tile(part).bounds()));
                parts.into_iter().try_for_each(|part| self.reach(triangle, part, found))?;
            }
            None => found[1].push(square),
        }
        Ok(())
    }

    fn reached(&self, triangle: &Triangle) -> Result<[Vec<Square>; 2]> {
        let mut found = Default::default();
        self.reach(triangle, self.tree.lattice.square(triangle.bounds()), &mut found).map(|()| found)
    }

    /// The triangles that hold a position, inside or on their borders.
    pub fn at(&mut self, at: Xy) -> Result<Vec<Triangle>> {
        let Some(page) = self.first_in(self.tree.lattice.square(Bounds::of(&[at])))? else { return Ok(Vec::new()) };
        let holds = |triangle: &&Triangle| triangle.bounds().holds(at) && triangle.height(at).is_some();
        Ok(self.page(page)?.triangles.iter().filter(holds).copied().collect())
    }

    /// The triangles around a vertex, each from that vertex.
    pub fn star(&mut self, at: Xy) -> Result<Vec<[Xyz; 3]>> {
        let Some(page) = self.first_in(self.tree.lattice.square(Bounds::of(&[at])))? else { return Ok(Vec::new()) };
        let own =
            self.page(page)?.triangles.iter().filter(|triangle| triangle.0.iter().any(|&corner| plan(corner) == at));
        Ok(own.flat_map(Triangle::rotations).filter(|corners| plan(corners[0]) == at).collect())
    }

    /// The third corner of the triangle on the left of an edge.
    pub fn left_of(&mut self, from: Xyz, to: Xyz) -> Result<Option<Xyz>> {
        Ok(self.star(plan(from))?.into_iter().find(|corners| corners[1] == to).map(|corners| corners[2]))
    }

    /// The corners, from one of them, of the triangle for which `distance` is least. That is no less than the distance
    /// from `at` to some point of the triangle, and it is told the least so far.
    pub fn nearest(
        &mut self,
        at: Xy,
        distance: &mut impl FnMut(&mut Self, [Xyz; 3], f64) -> Result<f64>,
    ) -> Result<Option<([Xyz; 3], f64)>> {
        let mut best = None::<([Xyz; 3], f64)>;
        let mut waiting = vec![Square::ROOT];
        let lattice = self.tree.lattice;
        let gap = |square: &Square| {
            let Bounds { low, high } = lattice.tile(*square).bounds();
            (at[0] - at[0].clamp(low[0], high[0])).hypot(at[1] - at[1].clamp(low[1], high[1]))
        };
        while let Some(square) = waiting.pop() {
            if best.is_some_and(|best| gap(&square) > best.1) {
                continue;
            }
            match self.first_in(square)? {
                Some(page) if page.holds(square) => {
                    for corners in self.page(page)?.triangles.clone().iter().flat_map(Triangle::rotations) {
                        let least = best.map_or(f64::INFINITY, |best| best.1);
                        best =
                            Some((corners, distance(self, corners, least)?)).filter(|found| found.1 < least).or(best);
                    }
                }
                Some(_) => {
                    let mut parts = square.quadrants();
                    parts.sort_by(|a, b| gap(b).total_cmp(&gap(a)));
                    waiting.extend(parts);
                }
                None => {}
            }
        }
        Ok(best)
    }

    pub fn overlaps(&mut self, triangle: &Triangle) -> Result<bool> {
        let [pages, _] = self.reached(triangle)?;
        let bounds = triangle.bounds();
        for page in pages {
            if self.page(page)?.triangles.iter().any(|other| other.bounds().meets(bounds) && other.overlaps(triangle)) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn add(&mut self, triangle: Triangle) -> Result<()> {
        let [mut pages, empty] = self.reached(&triangle)?;
        for mut square in empty {
            while let Some(parent) = square.parent()
                && self.first_in(parent)?.is_none()
            {
                square = parent;
            }
            // With no page at all, the search has stopped at the root.
            for square in square.below_root() {
                if triangle.meets(self.tree.lattice.tile(square).bounds()) {
                    self.tree.put(&Page::new(&self.tree.lattice, square, &[]))?;
                    pages.push(square);
                }
            }
        }
        let Bounds { low, high } = Bounds::of(&self.tree.header.extent).join(triangle.bounds());
        self.tree.header.extent = [low, high];
        for page in pages {
            let open = self.page(page)?;
            open.triangles.push(triangle);
            open.is_changed = true;
            if open.triangles.len() > open.limit {
                self.settle(page.start)?;
            }
        }
        Ok(())
    }

    pub fn remove(&mut self, triangle: &Triangle) -> Result<()> {
        let [pages, _] = self.reached(triangle)?;
        for page in pages {
            let open = self.page(page)?;
            open.triangles.retain(|other| other != triangle);
            open.is_changed = true;
        }
        Ok(())
    }

    /// Call this between edits.
    pub fn make_room(&mut self) -> Result<()> {
        if self.held > self.capacity { self.settle_all() } else { Ok(()) }
    }

    fn settle_all(&mut self) -> Result<()> {
        while let Some((&start, _)) = self.open.first_key_value() {
            self.settle(start)?;
        }
        self.held = 0;
        Ok(())
    }

    /// Writes an open page, as several if it has grown and as none if it is empty.
    fn settle(&mut self, start: u64) -> Result<()> {
        let Some(Open { square, triangles, is_changed: true, .. }) = self.open.remove(&start) else { return Ok(()) };
        self.tree.remove(square)?;
        self.rewritten.insert((square.end(), square.start));
        self.write(square, triangles)
    }

    fn write(&mut self, square: Square, mut triangles: Vec<Triangle>) -> Result<()> {
        let lattice = self.tree.lattice;
        triangles.sort_unstable_by(Triangle::order);
        triangles.dedup();
        divide(&lattice, square, triangles, &mut |square, own| {
            self.cancel.check().and_then(|()| self.tree.put(&Page::new(&lattice, square, &own)))
        })
    }

    /// Settles every page, and joins those that have become too small.
    pub fn finish(mut self) -> Result<()> {
        self.settle_all()?;
        while let Some((end, start)) = self.rewritten.pop_first() {
            let parent = Square::of(start..end).and_then(Square::parent);
            if let Some(parent) = parent
                && self.join(parent)?
            {
                self.rewritten.insert((parent.end(), parent.start));
            }
        }
        Ok(())
    }

    /// Makes one page of a square's quadrants, unless a fresh build would split it.
    fn join(&mut self, square: Square) -> Result<bool> {
        let mut pages = Vec::new();
        let mut triangles = Vec::new();
        let mut count = 0;
        for quadrant in square.quadrants() {
            let Some(found) = self.first_in(quadrant)? else { continue };
            let page = if found.keys() == quadrant.keys() { self.tree.page_after(found.start)? } else { None };
            let Some(page) = page else { return Ok(false) };
            let first = triangles.len();
            triangles.extend(page.triangles());
            count += centres(page.tile, &triangles[first..]);
            if count > MOST_CENTRES {
                return Ok(false);
            }
            pages.push(found);
        }
        pages.into_iter().try_for_each(|page| self.tree.remove(page))?;
        self.write(square, triangles).map(|()| true)
    }
}
