//! A surface's pages in z-order, whether they are stored or made on the way.

use std::sync::Arc;

use quadrat_core::{Cancel, Result};

use super::build::Fresh;
use super::lattice::Lattice;
use super::page::{Counts, Page};
use super::store::Stored;
use crate::geometry::edge::Bounds;

enum Origin {
    Fresh(Box<Fresh>),
    Stored(Box<Stored>),
}

pub struct Pages {
    origin: Origin,
    pub lattice: Lattice,
    /// A box that holds the surface.
    pub bounds: Bounds,
    triangles: f64,
    /// Those of the pages given so far, the last of which ends at `end`.
    counts: Counts,
    end: u64,
}

impl Pages {
    pub fn fresh(fresh: Fresh, triangles: u64, bounds: Bounds) -> Self {
        let lattice = fresh.lattice;
        let origin = Origin::Fresh(fresh.into());
        Self { origin, lattice, bounds, triangles: triangles as f64, counts: Counts::default(), end: 0 }
    }

    pub fn stored(stored: Box<Stored>) -> Self {
        let lattice = stored.lattice();
        let bounds = stored.bounds();
        let triangles = stored.counts().triangles as f64;
        Self { origin: Origin::Stored(stored), lattice, bounds, triangles, counts: Counts::default(), end: 0 }
    }

    pub fn next(&mut self, cancel: &Cancel) -> Result<Option<Arc<Page>>> {
        self.seek(0, cancel)
    }

    /// The next page that ends after `key`. Stored pages before it are not read.
    pub fn seek(&mut self, key: u64, cancel: &Cancel) -> Result<Option<Arc<Page>>> {
        loop {
            cancel.check()?;
            let next = match &mut self.origin {
                Origin::Fresh(fresh) => fresh.next(cancel)?,
                Origin::Stored(stored) => stored.page_after(key.max(self.end))?,
            };
            let Some(page) = next else { return Ok(None) };
            self.counts += page.counts();
            self.end = page.square.end();
            if self.end > key {
                return Ok(Some(page.into()));
            }
        }
    }

    /// The share of a scan that is done.
    pub fn progress(&self) -> f64 {
        (self.counts.triangles as f64 / self.triangles).clamp(0.0, 1.0)
    }

    /// What the whole surface holds. Pages that were not wanted are still made, so that no flaw goes unseen.
    pub fn finish(mut self, cancel: &Cancel) -> Result<Counts> {
        if let Origin::Stored(stored) = &self.origin {
            return Ok(stored.counts());
        }
        self.seek(u64::MAX, cancel).map(|_| self.counts)
    }
}
