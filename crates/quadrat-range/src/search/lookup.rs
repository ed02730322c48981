//! The work of a search in many ranges.

use std::sync::Arc;

use quadrat_core::{Cancel, Pool, Result};
use rayon::prelude::*;

use super::job::{Part, RESULTS, Task, Watch};
use super::ranges::Ranges;
use super::structure::{BuiltStructure, Cached, Design, StructureCache};
use super::{choice, longitudes};
use crate::structures::class_set::ClassSet;
use crate::{Batch, Lattice, NO_ANSWER, Query, Report, Search};

struct Lookup {
    cache: Arc<StructureCache>,
    ranges: Ranges,
    /// From the start, if the user asked for it.
    design: Option<Design>,
    /// Once the first batch has been answered.
    cached: Option<Cached>,
    next: usize,
}

pub fn start(cache: &Arc<StructureCache>, pool: &Arc<Pool>, query: Query, numbers: Vec<f64>) -> Result<Search> {
    let mut ranges = Ranges::new(&cache.store, query, numbers)?;
    let cache = match longitudes::wrapped(&cache.store, &mut ranges) {
        Some(store) => Arc::new(StructureCache::new(Arc::new(store))),
        None => Arc::clone(cache),
    };
    let report = Report { raster: ranges.lattice, ..Report::new(&cache.store, ranges.count, &ranges.warnings) };
    let design = choice::asked(&cache.store, &ranges)?;
    Ok(Search::new(pool, report, Lookup { cache, ranges, design, cached: None, next: 0 }.task()))
}

impl Lookup {
    fn task(self) -> Task {
        Box::new(|watch| self.advance(watch))
    }

    /// Chooses a structure and builds it, unless that has been done, and answers the next batch of ranges with it.
    fn advance(mut self, watch: &Watch) -> Result<Part> {
        let cancel = &watch.cancel;
        let design = self.design.map_or_else(|| choice::fastest(&self.cache, &self.ranges, cancel), Ok)?;
        let cached = self.cached.take().map_or_else(|| self.cache.fetch(design, cancel), Ok)?;
        let first = self.next;
        let batch = match &*cached.structure {
            BuiltStructure::Timeline(timeline) => return timeline.follow(&self.ranges, &self.cache.store, watch),
            structure if self.ranges.query.list => self.list_points(structure, cancel)?,
            structure => self.count_points(structure, cancel)?,
        };
        watch.add(self.next - first);
        let bytes = cached.bytes;
        let is_last = self.next == self.ranges.count;
        let rest = (!is_last).then(|| Self { design: Some(design), cached: Some(cached), ..self }.task());
        Ok(Part { batches: vec![batch], structure: design.structure(), bytes, rest })
    }

    fn count_points(&mut self, structure: &BuiltStructure, cancel: &Cancel) -> Result<Batch> {
        let store = &*self.cache.store;
        let ranges = &self.ranges;
        // A raster's batch is a row of its tiles, if that is not too large.
        let cells = |cells: Lattice| cells.width * (32 * RESULTS / cells.width).clamp(1, 256);
        let end = ranges.count.min(self.next + ranges.lattice.map_or(RESULTS, cells));
        let count = |class_set: &mut ClassSet, at| {
            cancel.check()?;
            let found = ranges.get(at, store).map(|range| structure.count(&range, ranges, store, class_set));
            Ok(found.map_or([NO_ANSWER; 2], |counts| counts.map(i64::from)))
        };
        let found: Vec<_> = (self.next..end)
            .into_par_iter()
            .with_min_len(16)
            .map_init(ClassSet::default, count)
            .collect::<Result<_>>()?;
        self.next = end;
        let (counts, richness) = found.into_iter().map(|[points, classes]| (points, classes)).unzip();
        Ok(Batch { counts, richness, ..Batch::default() })
    }

    fn list_points(&mut self, structure: &BuiltStructure, cancel: &Cancel) -> Result<Batch> {
        let store = &*self.cache.store;
        let ranges = &self.ranges;
        let list = |at| {
            cancel.check()?;
            Ok(ranges.get(at, store).map_or_else(Vec::new, |range| structure.list(&range, ranges, store)))
        };
        // Any range may hold every point.
        let at_once = (store.resources.budget()? as usize / 128 / store.kept.max(1)).clamp(1, 1024);
        let mut batch = Batch::default();
        while self.next < ranges.count && batch.points.len() < RESULTS {
            let numbers = self.next..ranges.count.min(self.next + at_once);
            let found = numbers.clone().into_par_iter().map(list).collect::<Result<Vec<_>>>()?;
            self.next = numbers.end;
            for (at, points) in numbers.zip(found) {
                batch.ranges.extend(std::iter::repeat_n(at as i64, points.len()));
                batch.points.extend(points.into_iter().map(i64::from));
            }
        }
        Ok(batch)
    }
}
