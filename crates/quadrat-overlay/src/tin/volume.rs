//! Cut and fill in one scan: the pages of two surfaces, and the cells of a layer of zones, side by side.
//!
//! Where two pages overlap, one holds the other. All is clipped to the smaller, so no pair of triangles counts twice
//! and nothing need be remembered. Sums are added in z-order, whatever the threads do.

use std::cmp::Ordering;
use std::sync::Arc;

use quadrat_core::{Cancel, Ellipsoid, Result};
use rayon::prelude::*;

use super::lattice::Tile;
use super::page::Page;
use super::pages::Pages;
use super::piece::{Facet, Ground, Piece, Sums};
use super::zones::Patch;
use crate::input::ingest::Input;
use crate::locate::cells::{self, Cell};
use crate::quadtree::index::Tree;
use crate::run::Stage;

/// A tile under more of the zones' edges than this is measured in several tasks.
const MOST_EDGES_PER_TASK: usize = 2048;

/// A page of each surface, and cells of the zones with the part of each that the smaller page has.
struct Task {
    pages: [Arc<Page>; 2],
    cells: Vec<(Cell, Tile)>,
    /// Whether no earlier task had these pages.
    is_first: bool,
}

impl Task {
    fn smaller(&self) -> usize {
        usize::from(self.pages[1].tile.side < self.pages[0].tile.side)
    }

    fn tile(&self) -> Tile {
        self.pages[self.smaller()].tile
    }

    /// The whole tile's sums, and those of zones.
    fn measure(&self, ellipsoid: Option<Ellipsoid>, cancel: &Cancel) -> Result<(Sums, Vec<(u32, Sums)>)> {
        let tile = self.tile();
        let smaller = self.smaller();
        let own = &self.pages[smaller];
        let other = &self.pages[1 - smaller];
        let ground = Ground::of(ellipsoid, tile);
        let patches = self.cells.iter().map(|(cell, part)| Patch::of(cell, *part, tile.low, cancel));
        let patches = patches.collect::<Result<Vec<_>>>()?;
        let mut in_patches: Vec<_> = patches.iter().map(|patch| vec![Sums::default(); 1 + patch.parts.len()]).collect();
        let mut total = Sums::default();
        let [mut piece, mut part, mut spare] = <[Piece; 3]>::default();
        // A large page may meet many small ones, and each of those only a few of its triangles.
        let mut places = vec![0u32; other.corners.len()];
        let mut facets = Vec::new();
        own.pair(other, cancel, |triangle, candidates| {
            let one = Facet::of(&own.triangle(triangle), tile);
            for &candidate in candidates {
                let place = &mut places[candidate as usize];
                if *place == 0 {
                    facets.push(Facet::of(&other.triangle(candidate), tile));
                    *place = facets.len() as u32;
                }
                let pair = [&one, &facets[*place as usize - 1]];
                if !piece.share(pair[smaller], pair[1 - smaller], tile.side) {
                    continue;
                }
                let whole = piece.measure(&ground, &mut spare);
                total += whole;
                let Some(bounds) = (!patches.is_empty()).then(|| piece.bounds()) else { continue };
                for (patch, sums) in patches.iter().zip(&mut in_patches).filter(|(patch, _)| patch.bounds.meets(bounds))
                {
                    if patch.bounds.holds(bounds.low) && patch.bounds.holds(bounds.high) {
                        sums[0] += whole;
                    } else if !patch.whole.is_empty() {
                        part.copy(&piece);
                        if part.clip_to(patch.bounds) {
                            sums[0] += part.measure(&ground, &mut spare);
                        }
                    }
                    for (trapezoid, sum) in
                        patch.parts.iter().zip(&mut sums[1..]).filter(|pair| pair.0.bounds.meets(bounds))
                    {
                        part.copy(&piece);
                        if trapezoid.clip(&mut part) {
                            *sum += part.measure(&ground, &mut spare);
                        }
                    }
                    cancel.check()?;
                }
            }
            Ok(())
        })?;
        let mut in_zones = Vec::new();
        for (patch, sums) in patches.iter().zip(&in_patches) {
            in_zones.extend(patch.whole.iter().map(|&zone| (zone, sums[0])));
            in_zones.extend(patch.parts.iter().map(|trapezoid| trapezoid.zone).zip(sums[1..].iter().copied()));
        }
        Ok((if self.is_first { total } else { Sums::default() }, in_zones))
    }
}

struct Scan<'a> {
    surfaces: &'a mut [Pages; 2],
    /// The page of each that the scan has come to.
    heads: [Option<Arc<Page>>; 2],
    /// The task at hand, and the zones' edges in it.
    task: Option<Task>,
    edges: usize,
    /// The tasks that wait, and the records in them.
    waiting: Vec<Task>,
    held: usize,
    ellipsoid: Option<Ellipsoid>,
    stage: &'a Stage<'a>,
    total: Sums,
    zones: Vec<Sums>,
}

impl Scan<'_> {
    /// Ends the task at hand, and moves to the next two pages that overlap.
    fn advance(&mut self) -> Result<()> {
        self.submit()?;
        while let [Some(a), Some(b)] = &self.heads
            && self.task.is_none()
        {
            let order = a.tile.order(b.tile);
            self.task =
                order.is_eq().then(|| Task { pages: [a, b].map(Arc::clone), cells: Vec::new(), is_first: true });
            let passed = self.task.as_ref().map_or(usize::from(order.is_gt()), Task::smaller);
            self.heads[passed] = self.surfaces[passed].next(self.stage.cancel)?;
        }
        Ok(())
    }

    fn submit(&mut self) -> Result<()> {
        let Some(task) = self.task.take() else { return Ok(()) };
        self.held += task.pages.iter().map(|page| page.corners.len()).sum::<usize>() + std::mem::take(&mut self.edges);
        self.waiting.push(task);
        if self.held >= self.stage.shares.batch { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        let ellipsoid = self.ellipsoid;
        let cancel = self.stage.cancel;
        let found: Result<Vec<_>> = self.waiting.par_drain(..).map(|task| task.measure(ellipsoid, cancel)).collect();
        for (total, in_zones) in found? {
            self.total += total;
            in_zones.into_iter().for_each(|(zone, sums)| self.zones[zone as usize] += sums);
        }
        self.held = 0;
        self.stage.advance(self.surfaces[0].progress().max(self.surfaces[1].progress()))
    }

    /// Takes the zones' next square, which is in `cell`.
    fn lay(&mut self, cell: &Cell, square: Tile) -> Result<()> {
        while let Some(task) = &mut self.task {
            let tile = task.tile();
            let order = task.tile().order(square);
            if order.is_eq() {
                task.cells.push((cell.clone(), if tile.side < square.side { tile } else { square }));
                self.edges += cell.entries.len() + cell.cover.0.len();
            }
            if order.then(if tile.side > square.side { Ordering::Greater } else { Ordering::Less }).is_lt() {
                self.advance()?;
                continue;
            }
            if self.edges > MOST_EDGES_PER_TASK {
                let next = Task { pages: task.pages.clone(), cells: Vec::new(), is_first: false };
                self.submit()?;
                self.task = Some(next);
            }
            break;
        }
        Ok(())
    }
}

/// The sums over all that the surfaces share, and over each zone.
pub fn measure(
    surfaces: &mut [Pages; 2],
    zones: Option<Input>,
    ellipsoid: Option<Ellipsoid>,
    stage: &Stage<'_>,
) -> Result<(Sums, Vec<Sums>)> {
    let heads = [surfaces[0].next(stage.cancel)?, surfaces[1].next(stage.cancel)?];
    let sums = vec![Sums::default(); zones.as_ref().map_or(0, |zones| zones.report.features as usize)];
    let scanning = stage.part(0.1, 1.0);
    let total = Sums::default();
    let waiting = Vec::new();
    let mut scan = Scan {
        surfaces,
        heads,
        task: None,
        edges: 0,
        waiting,
        held: 0,
        ellipsoid,
        stage: &scanning,
        total,
        zones: sums,
    };
    scan.advance()?;
    let mut visit = |cell: Cell| {
        let mut squares = cell.square.below_root().filter(|_| !(cell.entries.is_empty() && cell.cover.0.is_empty()));
        stage
            .cancel
            .check()
            .and_then(|()| squares.try_for_each(|square| scan.lay(&cell, Tile::of(square, stage.grid.step()))))
    };
    if let Some(mut zones) = zones {
        match zones.stored.take() {
            Some(stored) => stored.visit_cells(visit)?,
            None => {
                cells::visit(zones.index(Tree::for_cells, &stage.part(0.0, 0.1))?, &stage.grid, |cell, _| visit(cell))?
            }
        }
    }
    while scan.task.is_some() {
        scan.advance()?;
    }
    scan.flush().map(|()| (scan.total, scan.zones))
}
