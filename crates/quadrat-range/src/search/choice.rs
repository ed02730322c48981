//! Which structure answers a query.

use quadrat_core::{Cancel, Error, Result};

use super::ranges::Ranges;
use super::structure::{BuiltStructure, Design, StructureCache};
use crate::Shape;
use crate::points::coordinates::Frame;
use crate::points::store::Store;
use crate::structures::class_set::ClassSet;
use crate::structures::tree::Split;

/// The ranges that the kD-tree is tried on.
const TRIALS: usize = 128;
/// Nanoseconds for a step of a tree. These figures are from `make bench`; only their ratios matter.
const STEP: f64 = 5.0;

/// Nanoseconds to build a structure, per point, and to answer a range with it.
fn costs(design: Design) -> (f64, f64) {
    match design {
        Design::FixedSquares(_) => (2300.0, 4000.0),
        _ => (9000.0, 70_000.0),
    }
}

/// Those that can answer, the usual one first and then the others by their speed.
fn candidates(ranges: &Ranges) -> Vec<Design> {
    let query = &ranges.query;
    let is_timed = ranges.time_window.is_some();
    let tree = |split| Design::Tree(split, ranges.frame, is_timed);
    let mut designs = match query.shape {
        Shape::HalfPlane => return vec![Design::Hulls],
        Shape::Rectangle if query.classes.is_some() => return vec![Design::Rectangles],
        Shape::Rectangle if query.list => vec![tree(Split::Median), Design::Rectangles],
        _ if query.tolerance.is_some() && ranges.have_times() && !query.list => {
            return vec![Design::Timeline(ranges.frame), tree(Split::Lattice)];
        }
        _ if query.tolerance.is_some() => return vec![tree(Split::Lattice)],
        _ => vec![tree(Split::Median)],
    };
    if query.shape == Shape::Square && ranges.frame == Frame::Map && !query.list {
        let radius = query.radius.map(|radius| ranges.scaled(radius));
        match ranges.time_window {
            Some(window) => designs.extend(radius.map(|radius| Design::Boxes(radius, window))),
            None => designs.extend(radius.map(Design::FixedSquares).into_iter().chain([Design::Squares])),
        }
    }
    designs
}

/// The structure that the user asked for, or None if the choice is open.
pub fn asked(store: &Store, ranges: &Ranges) -> Result<Option<Design>> {
    let (designs, Some(wanted)) = (candidates(ranges), ranges.query.structure) else { return Ok(None) };
    designs.iter().copied().find(|design| design.structure() == wanted).map(Some).ok_or_else(|| {
        let names: Vec<_> = designs.iter().map(|design| design.structure().to_string()).collect();
        store.resources.refuse("structure", &format!("{} for such a search", names.join(" or ")), wanted)
    })
}

/// The kD-tree counts its steps on some of the ranges. Another structure wins if it fits the budget, and would be built
/// and done sooner. No clock is read, so the choice is the same every time.
pub fn fastest(cache: &StructureCache, ranges: &Ranges, cancel: &Cancel) -> Result<Design> {
    let store = &cache.store;
    let designs = candidates(ranges);
    if let Design::Timeline(_) = designs[0] {
        let timeline = cache.fetch(designs[0], cancel)?.structure;
        let is_apt = matches!(&*timeline, BuiltStructure::Timeline(own) if own.suits(ranges, store));
        return Ok(designs[usize::from(!is_apt)]);
    }
    let budget = store.resources.budget()?;
    let fits = |&design: &Design| !ranges.query.list && design.peak_bytes(store) <= budget;
    let others: Vec<_> = designs[1..].iter().copied().filter(fits).collect();
    if others.is_empty() {
        return Ok(designs[0]);
    }
    let tree = cache.fetch(designs[0], cancel)?.structure;
    let mut class_set = ClassSet::default();
    let trials = TRIALS.min(ranges.count);
    for trial in 0..trials {
        // By the golden ratio, so that the trials do not fall in step with a raster's rows.
        let at = ((trial as f64 * 0.618_033_988_749_895).fract() * ranges.count as f64) as usize;
        cancel.check()?;
        ranges.get(at, store).map(|range| tree.count(&range, ranges, store, &mut class_set));
    }
    let time = |design: Design| {
        let (building, answering) = costs(design);
        answering * ranges.count as f64 + if cache.has(design) { 0.0 } else { building * store.kept as f64 }
    };
    let of_tree = STEP * class_set.work as f64 * ranges.count as f64 / trials.max(1) as f64;
    let times = [(designs[0], of_tree)].into_iter().chain(others.into_iter().map(|design| (design, time(design))));
    times
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .map(|best| best.0)
        .ok_or_else(|| Error::Internal("there is no structure".into()))
}
