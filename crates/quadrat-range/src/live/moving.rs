//! Counting around sites in the order of their times, in a skip quadtree of the points in each one's window.

use std::ops::Range as Places;

use quadrat_core::{Cancel, Result};
use rayon::prelude::*;

use super::skip::{SkipQuadtree, bytes_per_point};
use crate::points::coordinates::Coordinates;
use crate::points::store::Store;
use crate::search::job::{Part, RESULTS, Watch};
use crate::search::ranges::{Range, Ranges};
use crate::structures::axis;
use crate::structures::sorting::sort_by;
use crate::{Batch, NO_ANSWER, Structure};

/// The tree of a fuller window leaves the processor's cache, and one that is built once is then as fast.
const FULLEST: usize = 20_000;

/// A site's time, its number, and then the points and the classes near it.
type Site = (f64, usize, [u32; 2]);

/// The points in the order of their times.
pub struct Timeline {
    points: Coordinates,
    times: Vec<f64>,
}

impl Timeline {
    /// The points' last coordinate is time.
    pub fn new(points: &Coordinates, cancel: &Cancel) -> Result<Self> {
        let mut order: Vec<_> = points.along(points.in_space).zip(0u32..).collect();
        sort_by(&mut order, cancel, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)))?;
        let (times, order): (_, Vec<_>) = order.into_iter().unzip();
        Ok(Self { points: points.reordered(&order, cancel)?, times })
    }

    pub fn bytes(&self) -> usize {
        self.points.bytes() + size_of_val(&self.times[..])
    }

    /// The most points that one window can hold.
    fn fullest(&self, ranges: &Ranges) -> usize {
        let length = 2.0 * ranges.time_window.unwrap_or(0.0);
        let mut first = 0;
        let held = |(last, time): (usize, &f64)| {
            first += self.times[first..].iter().take_while(|&earlier| time - earlier > length).count();
            last + 1 - first
        };
        self.times.iter().enumerate().map(held).max().unwrap_or(0)
    }

    /// The bytes of a tree of so many points, and those of the budget that one such tree leaves.
    fn room(&self, points: usize, store: &Store) -> Result<[u64; 2]> {
        let of_tree = 1 + points as u64 * bytes_per_point(self.points.in_space, store.labels.len());
        Ok([of_tree, store.room(Structure::SkipQuadtree, (self.bytes() + store.bytes()) as u64 + of_tree)?])
    }

    /// Whether the window is small enough to be worth moving.
    pub fn suits(&self, ranges: &Ranges, store: &Store) -> bool {
        let fullest = self.fullest(ranges);
        fullest <= FULLEST && self.room(fullest, store).is_ok()
    }

    /// Answers every range. Each thread that the budget has room for takes a stretch of time, with its own tree.
    pub fn follow(&self, ranges: &Ranges, store: &Store, watch: &Watch) -> Result<Part> {
        let [of_tree, room] = self.room(self.fullest(ranges), store)?;
        let trees = rayon::current_num_threads().min(1 + (room / of_tree) as usize);
        let site = |at| match ranges.get(at, store)? {
            Range::Round { time, .. } => Some((time?[0], at, [0; 2])),
            _ => None,
        };
        let mut sites: Vec<Site> = (0..ranges.count).filter_map(site).collect();
        sort_by(&mut sites, &watch.cancel, |a, b| a.0.total_cmp(&b.0))?;
        let follow = if self.points.in_space == 2 { Self::stretch::<2, 4> } else { Self::stretch::<3, 8> };
        let length = sites.len().div_ceil(trees).max(1);
        let bytes: usize =
            sites.par_chunks_mut(length).map(|sites| follow(self, sites, ranges, store, watch)).sum::<Result<_>>()?;

        let blank = |first| {
            let none = vec![NO_ANSWER; RESULTS.min(ranges.count - first)];
            Batch { counts: none.clone(), richness: none, ..Batch::default() }
        };
        let mut batches: Vec<_> = (0..ranges.count).step_by(RESULTS).map(blank).collect();
        for (_, at, found) in sites {
            let Batch { counts, richness, .. } = &mut batches[at / RESULTS];
            [counts[at % RESULTS], richness[at % RESULTS]] = found.map(i64::from);
        }
        Ok(Part { batches, structure: Structure::SkipQuadtree, bytes: (self.bytes() + bytes) as u64, rest: None })
    }

    /// Fills in the counts of some sites in order, and gives the size of its tree.
    fn stretch<const D: usize, const Q: usize>(
        &self,
        sites: &mut [Site],
        ranges: &Ranges,
        store: &Store,
        watch: &Watch,
    ) -> Result<usize> {
        let mut tree = SkipQuadtree::<D, Q>::default();
        let mut held = Places::default();
        let points = &self.points;
        for (_, at, found) in sites {
            let Some(Range::Round { centre, radius, time: Some([time, window]) }) = ranges.get(*at, store) else {
                continue;
            };
            let [first, end] = axis::window(&self.times, time, window).map(|place| place as usize);
            if first >= held.end {
                tree.clear();
                held = first..first;
            }
            for place in held.start..first {
                watch.cancel.check()?;
                tree.remove(points.position(place), points.classes[place]);
            }
            for place in held.end..end {
                watch.cancel.check()?;
                tree.insert(points.position(place), points.classes[place], points.numbers[place]);
            }
            held = first..end;
            watch.cancel.check()?;
            *found = ranges.search(&Range::Round { centre, radius, time: None }, store, &mut tree);
            watch.add(1);
        }
        Ok(tree.bytes())
    }
}
