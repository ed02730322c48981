//! From a heap of triangles to their pages, in z-order and in bounded memory.
//!
//! A sample of the triangles' centres cuts the plane into regions of some thousand triangles. The triangles are sorted
//! by the regions that they meet, and each region is then divided on its own. The pages do not depend on the sample.

use bytemuck::{Pod, Zeroable};
use quadrat_core::{Cancel, Error, Result};
use rayon::prelude::*;

use super::lattice::Lattice;
use super::page::{MOST_CENTRES, Page, divide};
use super::triangle::{Triangle, place, plan};
use crate::external::sort::{Keyed, Sorted, Sorter};
use crate::external::spool::Spool;
use crate::geometry::edge::{Bounds, Xy};
use crate::quadtree::zorder::Square;

const SAMPLE_EVERY: u64 = 64;

/// A triangle, with the id by which messages name it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    region: u64,
    id: i64,
    triangle: Triangle,
}

impl Keyed for Entry {
    fn key(&self) -> u64 {
        self.region
    }
}

impl AsRef<Triangle> for Entry {
    fn as_ref(&self) -> &Triangle {
        &self.triangle
    }
}

/// How messages speak of triangles that a user gave. Those made here need no check.
#[derive(Clone)]
pub struct Blame {
    pub layer: String,
    /// What the ids count.
    pub noun: &'static str,
}

pub struct Heap {
    entries: Spool<Entry>,
    centres: Vec<Xy>,
    pub bounds: Bounds,
}

impl Heap {
    pub fn new(bytes: usize) -> Self {
        Self { entries: Spool::new(bytes), centres: Vec::new(), bounds: Bounds::EMPTY }
    }

    pub fn len(&self) -> u64 {
        self.entries.len()
    }

    #[inline]
    pub fn push(&mut self, id: i64, triangle: Triangle) -> Result<()> {
        if self.len().is_multiple_of(SAMPLE_EVERY) {
            self.centres.push(triangle.centre());
        }
        self.bounds = self.bounds.join(triangle.bounds());
        self.entries.push(Entry { region: 0, id, triangle })
    }

    /// Sorts the triangles within `bytes` of memory. Pages are then made from about `batch` of them at a time.
    pub fn sort(mut self, bytes: usize, batch: usize, blame: Option<Blame>, cancel: &Cancel) -> Result<Fresh> {
        let lattice = Lattice::around(self.bounds);
        let mut keys: Vec<_> = self.centres.into_iter().map(|centre| lattice.key(centre)).collect();
        keys.sort_unstable();
        let mut regions = Vec::new();
        let mut sorter = Sorter::new(bytes);
        cut(Square::ROOT, &keys, &mut regions);
        self.entries.read(batch.min(1 << 14), |entries| {
            let mut part = Vec::with_capacity(entries.len() * 9 / 8);
            let mut last = 0;
            for &entry in entries {
                let mut add = |region: usize| part.push(Entry { region: region as u64, ..entry });
                distribute(
                    &lattice,
                    &regions,
                    &entry.triangle,
                    lattice.square(entry.triangle.bounds()),
                    &mut last,
                    &mut add,
                );
            }
            part.sort_unstable_by_key(Entry::key);
            cancel.check().and_then(|()| sorter.add(part))
        })?;
        drop(self.entries);
        Ok(Fresh { lattice, regions, sorted: sorter.finish()?, batch, blame, ready: Vec::new().into_iter() })
    }
}

/// A square with that many of the sample in it would be split in any case. So is the root, which nests in nothing.
fn cut(square: Square, mut keys: &[u64], regions: &mut Vec<Square>) {
    for quadrant in square.quadrants() {
        let own = keys.split_off(..keys.partition_point(|&key| key < quadrant.end())).unwrap_or_default();
        if own.len() > MOST_CENTRES && !quadrant.is_smallest() {
            cut(quadrant, own, regions)
        } else {
            regions.push(quadrant)
        }
    }
}

/// Reports the regions in a square that a triangle meets. `last` is a guess, since neighbours mostly come together.
fn distribute(
    lattice: &Lattice,
    regions: &[Square],
    triangle: &Triangle,
    square: Square,
    last: &mut usize,
    add: &mut impl FnMut(usize),
) {
    if !regions[*last].keys().contains(&square.start) {
        *last = regions.partition_point(|region| region.start <= square.start) - 1;
    }
    if square.end() <= regions[*last].end() {
        return add(*last);
    }
    for quadrant in square.quadrants().into_iter().filter(|&part| triangle.meets(lattice.tile(part).bounds())) {
        distribute(lattice, regions, triangle, quadrant, last, add);
    }
}

/// Pages that are made as they are read.
pub struct Fresh {
    pub lattice: Lattice,
    regions: Vec<Square>,
    sorted: Sorted<Entry>,
    batch: usize,
    blame: Option<Blame>,
    ready: std::vec::IntoIter<Page>,
}

impl Fresh {
    pub fn next(&mut self, cancel: &Cancel) -> Result<Option<Page>> {
        while self.ready.len() == 0 && self.sorted.next_key().is_some() {
            let mut groups = Vec::new();
            let mut held = 0;
            while let Some(region) = self.sorted.next_key().filter(|_| held < self.batch) {
                let mut entries = Vec::new();
                self.sorted.take(region, &mut entries)?;
                held += entries.len();
                groups.push((self.regions[region as usize], entries));
            }
            let lattice = &self.lattice;
            let blame = self.blame.as_ref();
            let made: Vec<_> = groups.into_par_iter().map(|region| pages(lattice, region, blame, cancel)).collect();
            // In order, so that the first flaw is the one reported whatever the threads do.
            self.ready =
                made.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect::<Vec<_>>().into_iter();
        }
        Ok(self.ready.next())
    }
}

fn pages(lattice: &Lattice, region: (Square, Vec<Entry>), blame: Option<&Blame>, cancel: &Cancel) -> Result<Vec<Page>> {
    let mut pages = Vec::new();
    divide(lattice, region.0, region.1, &mut |square, mut entries| {
        entries.sort_unstable_by(|a, b| a.triangle.order(&b.triangle).then(a.id.cmp(&b.id)));
        let page = Page::new(lattice, square, &entries.iter().map(|entry| entry.triangle).collect::<Vec<_>>());
        blame.map_or_else(|| cancel.check(), |blame| blame.check(&page, &entries, cancel))?;
        pages.push(page);
        Ok(())
    })?;
    Ok(pages)
}

impl Blame {
    /// A surface has one height at each place.
    fn check(&self, page: &Page, entries: &[Entry], cancel: &Cancel) -> Result<()> {
        let Self { layer, noun } = self;
        page.pair(page, cancel, |number, others| {
            let own = &entries[number as usize];
            let mut later = others.iter().filter(|&&other| other > number).map(|&other| &entries[other as usize]);
            later.find(|other| own.triangle.overlaps(&other.triangle)).map_or(Ok(()), |other| {
                Err(Error::Invalid(format!(
                    "{noun} {} overlaps {noun} {} in {layer}, near {}; a surface has one height at each place, so remove or correct one of them",
                    own.id.min(other.id),
                    own.id.max(other.id),
                    place(plan(own.triangle.0[0]))
                )))
            })
        })?;
        let mut vertices = page.vertices.clone();
        vertices.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])).then(a[2].total_cmp(&b[2])));
        vertices.windows(2).find(|pair| plan(pair[0]) == plan(pair[1])).map_or(Ok(()), |pair| {
            let [low, high] = [pair[0], pair[1]].map(|vertex| {
                let id = entries.iter().find(|entry| entry.triangle.0.contains(&vertex)).map_or(0, |entry| entry.id);
                format!("{} in {noun} {id}", vertex[2])
            });
            Err(Error::Invalid(format!(
                "the vertex at {} in {layer} has two heights, {low} and {high}; a surface cannot have a vertical step, so give it one height or move one corner",
                place(plan(pair[0]))
            )))
        })
    }
}
