//! The work of a search in many ranges.

use std::sync::Arc;

use quadrat_core::{Pool, Result};
use rayon::prelude::*;

use super::choice;
use super::job::{Part, RESULTS, Task, Watch};
use super::longitudes;
use super::ranges::Ranges;
use super::structure::{Design, Finder, fetch};
use crate::points::store::Store;
use crate::structures::class_set::Tally;
use crate::{Batch, Lattice, NO_ANSWER, Query, Report, Search};

struct Lookup {
    store: Arc<Store>,
    ranges: Ranges,
    /// From the start, if the user asked for it.
    design: Option<Design>,
    /// With its size.
    finder: Option<(Arc<Finder>, u64)>,
    next: usize,
}

pub fn start(store: &Arc<Store>, pool: &Arc<Pool>, query: Query, numbers: Vec<f64>) -> Result<Search> {
    let mut ranges = Ranges::new(store, query, numbers)?;
    let store = &longitudes::wrapped(store, &mut ranges).map_or_else(|| Arc::clone(store), Arc::new);
    let report = Report { raster: ranges.lattice, ..Report::new(store, ranges.count, &ranges.warnings) };
    let design = choice::asked(store, &ranges)?;
    Ok(Search::new(pool, report, Lookup { store: Arc::clone(store), ranges, design, finder: None, next: 0 }.task()))
}

impl Lookup {
    fn task(self) -> Task {
        Box::new(|watch| self.advance(watch))
    }

    fn advance(mut self, watch: &Watch) -> Result<Part> {
        let (store, ranges, cancel) = (&*self.store, &self.ranges, &watch.cancel);
        let design = self.design.map_or_else(|| choice::fastest(store, ranges, cancel), Ok)?;
        let (finder, bytes) = self.finder.take().map_or_else(|| fetch(store, design, cancel), Ok)?;
        if let Finder::Timeline(timeline) = &*finder {
            return timeline.follow(ranges, store, watch);
        }
        let first = self.next;
        let (mut batch, range) = (Batch::default(), |at: usize| cancel.check().map(|()| ranges.get(at, store)));
        if !ranges.query.list {
            // A raster's batch is a row of its tiles, if that is not too large.
            let cells = |cells: Lattice| cells.width * (32 * RESULTS / cells.width).clamp(1, 256);
            let end = ranges.count.min(self.next + ranges.lattice.map_or(RESULTS, cells));
            let count = |tally: &mut Tally, at| {
                Ok(range(at)?.map_or([NO_ANSWER; 2], |own| finder.count(&own, ranges, store, tally).map(i64::from)))
            };
            let found: Vec<_> = (self.next..end)
                .into_par_iter()
                .with_min_len(16)
                .map_init(Tally::default, count)
                .collect::<Result<_>>()?;
            (batch.counts, batch.richness) = found.into_iter().map(|[points, classes]| (points, classes)).unzip();
            self.next = end;
        }
        // Any range may hold every point.
        let at_once = (store.host.budget()? as usize / 128 / store.kept.max(1)).clamp(1, 1024);
        while ranges.query.list && self.next < ranges.count && batch.points.len() < RESULTS {
            let some = self.next..ranges.count.min(self.next + at_once);
            let list = |at| Ok(range(at)?.map_or_else(Vec::new, |own| finder.list(&own, ranges, store)));
            for (numbers, at) in
                some.clone().into_par_iter().map(list).collect::<Result<Vec<_>>>()?.into_iter().zip(some.clone())
            {
                batch.ranges.extend(std::iter::repeat_n(at as i64, numbers.len()));
                batch.points.extend(numbers.into_iter().map(i64::from));
            }
            self.next = some.end;
        }
        watch.add(self.next - first);
        let is_last = self.next == ranges.count;
        let rest = (!is_last).then(|| Self { design: Some(design), finder: Some((finder, bytes)), ..self }.task());
        Ok(Part { batches: vec![batch], structure: design.structure(), bytes, rest })
    }
}
