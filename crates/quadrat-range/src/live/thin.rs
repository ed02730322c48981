//! Thinning: a point is kept unless an earlier one of its class has been kept at less than a distance from it.

use std::sync::Arc;

use quadrat_core::{Pool, Resources, Result};
use rayon::prelude::*;
use serde::Deserialize;

use super::skip::{SkipQuadtree, bytes_per_point};
use crate::points::coordinates::{Coordinates, Frame, NO_CLASS};
use crate::points::store::{Store, too_large};
use crate::search::job::{Part, RESULTS, Watch};
use crate::structures::regions::{Disk, Region};
use crate::{Batch, Report, Search, Structure, Units};

/// The options of thinning.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Spacing {
    /// The least distance between two points of one class that are kept.
    pub distance: f64,
    /// What that is in.
    pub units: Units,
}

impl Spacing {
    /// Refuses a distance that cannot be used.
    pub fn check(&self, resources: &Resources) -> Result<()> {
        let is_sound = (1e-100..=1e100).contains(&self.distance);
        is_sound
            .then_some(())
            .ok_or_else(|| resources.refuse("distance", "a number from 1e-100 to 1e100", self.distance))
    }
}

pub fn start(store: &Arc<Store>, pool: &Arc<Pool>, spacing: Spacing) -> Result<Search> {
    spacing.check(&store.resources)?;
    store.check_aspect(false)?;
    let frame = if spacing.units == Units::Metres && store.globe.is_some() { Frame::Geocentric } else { Frame::Map };
    let distance = spacing.distance / store.unit(spacing.units, frame)?;
    let report = Report::new(store, store.kept, store.in_degrees("distance", frame).as_slice());
    let store = store.clone();
    Ok(Search::new(pool, report, Box::new(move |watch| thin(&store, frame, distance, watch))))
}

fn thin(store: &Store, frame: Frame, distance: f64, watch: &Watch) -> Result<Part> {
    let points = store.coordinates(frame, false, &watch.cancel)?;
    let members = points.members();
    // Classes are thinned side by side only if the largest could keep all their points. So whether the budget is
    // enough does not depend on the threads.
    let mut sizes: Vec<_> = members.iter().map(Vec::len).collect();
    sizes.sort_unstable_by(|a, b| b.cmp(a));
    let beside = (store.bytes() + points.bytes() + 16 * points.len() + 100 * members.len()) as u64;
    let each = bytes_per_point(points.axes, 0);
    let most = (store.resources.budget()?.saturating_sub(beside) / each) as usize;
    let has_room = sizes.iter().take(rayon::current_num_threads()).sum::<usize>() <= most;
    let check = |done: usize, kept: usize| {
        watch.add(done);
        if kept > most {
            return Err(too_large(
                Structure::SkipQuadtree,
                store.kept,
                beside + each * sizes[0] as u64,
                &store.resources,
            ));
        }
        watch.cancel.check()
    };

    let of_class = |places: &Vec<u32>| match store.globe.as_ref().filter(|_| frame != Frame::Map) {
        None => keep::<2, 4, _>(&points, places, check, |place| Disk::new(points.position(place), distance).open()),
        Some(globe) => keep::<3, 8, _>(&points, places, check, |place| {
            // The store has refused any point beyond a pole.
            let centre = globe.degrees(store.xy[points.numbers[place] as usize]).unwrap_or_default();
            globe.disk(centre, distance.next_down(), &store.xy)
        }),
    };
    let classes = members.par_iter().with_min_len(if has_room { 1 } else { members.len() });
    let mut is_kept = vec![false; store.xy.len()];
    let mut bytes = 0;
    for (numbers, own) in classes.map(of_class).collect::<Result<Vec<_>>>()? {
        numbers.into_iter().for_each(|number| is_kept[number as usize] = true);
        bytes = bytes.max(own as u64);
    }
    let batch = |(some, first): (&[bool], i64)| {
        let points = some.iter().zip(first..).filter(|point| *point.0).map(|point| point.1).collect();
        Batch { points, ..Batch::default() }
    };
    let batches = is_kept.chunks(RESULTS).zip((0..).step_by(RESULTS)).map(batch).collect();
    Ok(Part { batches, structure: Structure::SkipQuadtree, bytes, rest: None })
}

/// The numbers of the points of one class that are kept, and the size of their tree. `check` is told how many more
/// are done, and how many are kept so far.
fn keep<const D: usize, const Q: usize, R: Region>(
    points: &Coordinates,
    places: &[u32],
    check: impl Fn(usize, usize) -> Result<()>,
    too_near: impl Fn(usize) -> R,
) -> Result<(Vec<u32>, usize)> {
    let mut tree = SkipQuadtree::<D, Q>::default();
    let mut numbers = Vec::new();
    for some in places.chunks(256) {
        for place in some.iter().map(|&place| place as usize) {
            if !tree.any(&too_near(place)) {
                tree.insert(points.position(place), NO_CLASS, points.numbers[place]);
                numbers.push(points.numbers[place]);
            }
        }
        check(some.len(), numbers.len())?;
    }
    Ok((numbers, tree.bytes()))
}
