//! Giving each small polygon of a result to a neighbour.
//!
//! The results are taken apart into a layer of polygons. One pass over that layer measures the borders that the small
//! ones share, and another dissolves it by the result that each polygon then belongs to.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::{HashMap, HashSet};
use quadrat_core::{Error, Resources, Result};

use super::outlines::{Outlines, Tagged};
use super::pairs::Wanted;
use super::table::QUANTUM;
use crate::crowds::Passes;
use crate::geometry::area::Measure;
use crate::geometry::edge::Xy;
use crate::geometry::rings::Polygon;
use crate::input::ingest::Input;
use crate::labelling::covers::Cover;
use crate::labelling::sides::Collector;
use crate::merging::classes::outlines_of_classes;
use crate::merging::parts::{Parts, without_snapping};
use crate::run::Stage;
use crate::{Layer, Options, Report, SliverReport};

/// The area below which a polygon joins a neighbour. At 0, none does.
#[derive(Clone, Copy, Default)]
pub struct Slivers(f64);

impl Slivers {
    pub fn new(area: f64, options: &Options, resources: &Resources) -> Result<Self> {
        if !(area.is_finite() && area >= 0.0) {
            return Err(resources.refuse("sliver_area", "a finite number, 0 or more", format!("{area:?}")));
        }
        if options.lines {
            let [layer, option] = [Layer::A.name(resources), resources.name("sliver_area")];
            return Err(Error::Invalid(format!("{layer} is lines, which have no area; leave out {option}")));
        }
        Ok(Self(area))
    }

    /// The parts of a stage for finding the results' borders, for [`Self::join`], and for sending the results.
    pub fn stages<'a>(self, stage: &Stage<'a>) -> [Stage<'a>; 3] {
        let [cut, joined] = if self.0 > 0.0 { [0.3, 0.85] } else { [0.7, 0.7] };
        [stage.part(0.0, cut), stage.part(cut, joined), stage.part(joined, 1.0)]
    }

    /// The same results, once their slivers have changed hands. One that was all slivers is gone.
    pub fn join<O: Outlines>(
        self,
        outlines: O,
        options: &Options,
        stage: &Stage<'_>,
        report: &mut Report,
    ) -> Result<Joined<O>> {
        if self.0 == 0.0 {
            return Ok(Joined::Unchanged(outlines));
        }
        let Parts { mut input, areas, results, labels } =
            Parts::of(outlines, Layer::A, options, &stage.part(0.0, 0.1))?;
        let stage = without_snapping(stage, &[&input]);
        let borders = self.shared_borders(input.copy(&stage)?, &areas, options, &stage.part(0.1, 0.55))?;
        let overlapped = borders.overlapped.len();
        let receivers = self.receivers(borders, areas.clone(), &stage)?;

        let mut found = SliverReport::default();
        for ((polygon, &receiver), &area) in (0..).zip(&receivers).zip(&areas).filter(|&(_, &area)| area < self.0) {
            found.count += 1;
            found.joined += u64::from(receiver != polygon);
            found.joined_area += if receiver == polygon { 0.0 } else { area };
        }
        report.warnings.extend((overlapped > 0).then(|| {
            let cause = "since other pieces overlap them; first flatten a layer whose features overlap";
            format!("{overlapped} of {} slivers stay, {cause}", found.count)
        }));
        report.slivers = Some(found);
        let classes: Vec<_> = receivers.into_iter().map(|polygon| results[polygon as usize]).collect();
        Ok(Joined::Dissolved(outlines_of_classes(input, &classes, &stage.part(0.55, 1.0))?.into(), labels))
    }

    fn shared_borders(self, input: Input, areas: &[f64], options: &Options, stage: &Stage<'_>) -> Result<Neighbours> {
        let measure = Measure(options.ellipsoid);
        let quantum = QUANTUM * measure.span(stage.grid.step());
        let is_sliver = |polygon: u32| areas[polygon as usize] < self.0;
        let new =
            |_| SharedBorders { is_sliver, measure, quantum, lengths: HashMap::default(), overlapped: Vec::new() };
        let mut all = Neighbours::default();
        Passes::new(new).run(input.alone(stage), Wanted::UNION_OF_A, stage, |found| {
            all.overlapped.extend(found.overlapped);
            for ([sliver, neighbour], length) in found.lengths {
                all.borders.entry(sliver).or_default().push((neighbour, length));
            }
            Ok(())
        })?;
        all.borders.retain(|sliver, _| !all.overlapped.contains(sliver));
        Ok(all)
    }

    /// For each polygon, the one that it ends up in, which may be itself.
    ///
    /// The smallest sliver goes first. If it joins another and the two are still too small, they move on as one.
    fn receivers(
        self,
        Neighbours { mut borders, .. }: Neighbours,
        mut areas: Vec<f64>,
        stage: &Stage<'_>,
    ) -> Result<Vec<u32>> {
        let mut receivers: Vec<_> = (0..areas.len() as u32).collect();
        // The bits of numbers from 0 up are ordered as the numbers are.
        let turn = |sliver: u32, areas: &[f64]| Reverse((areas[sliver as usize].to_bits(), sliver));
        let mut waiting: BinaryHeap<_> = borders.keys().map(|&sliver| turn(sliver, &areas)).collect();
        while let Some(next @ Reverse((_, sliver))) = waiting.pop() {
            stage.cancel.check()?;
            let has_grown = next != turn(sliver, &areas);
            let Some(own) = (!has_grown).then(|| borders.remove(&sliver)).flatten() else { continue };
            let own = by_receiver(own, sliver, &mut receivers);
            let Some(&(receiver, _)) = own.iter().min_by_key(|&&(_, length)| Reverse(length)) else { continue };
            receivers[sliver as usize] = receiver;
            areas[receiver as usize] += areas[sliver as usize];
            match borders.get_mut(&receiver).filter(|_| areas[receiver as usize] < self.0) {
                Some(of_receiver) => {
                    of_receiver.extend(own);
                    waiting.push(turn(receiver, &areas));
                }
                None => _ = borders.remove(&receiver),
            }
        }
        Ok((0..areas.len() as u32).map(|polygon| last_receiver(polygon, &mut receivers)).collect())
    }
}

/// Follows a chain of receivers to its end, and shortens it on the way.
fn last_receiver(mut polygon: u32, receivers: &mut [u32]) -> u32 {
    while receivers[polygon as usize] != polygon {
        receivers[polygon as usize] = receivers[receivers[polygon as usize] as usize];
        polygon = receivers[polygon as usize];
    }
    polygon
}

/// A sliver's borders, summed by the polygon that each neighbour is part of by now, and in the order of those.
fn by_receiver(mut borders: Vec<(u32, u128)>, sliver: u32, receivers: &mut [u32]) -> Vec<(u32, u128)> {
    borders.iter_mut().for_each(|(neighbour, _)| *neighbour = last_receiver(*neighbour, receivers));
    borders.retain(|&(neighbour, _)| neighbour != sliver);
    borders.sort_unstable();
    let total = |own: &[(u32, u128)]| (own[0].0, own.iter().map(|(_, length)| length).sum());
    borders.chunk_by(|one, other| one.0 == other.0).map(total).collect()
}

#[derive(Default)]
struct Neighbours {
    /// For each sliver, its neighbours, each perhaps several times, with the lengths of their shared borders.
    borders: HashMap<u32, Vec<(u32, u128)>>,
    /// The slivers that another polygon overlaps. Giving one away could lose its area.
    overlapped: HashSet<u32>,
}

struct SharedBorders<F> {
    is_sliver: F,
    measure: Measure,
    /// Lengths are whole multiples of this, which add up to the same in any order.
    quantum: f64,
    /// By the sliver and its neighbour.
    lengths: HashMap<[u32; 2], u128>,
    overlapped: Vec<u32>,
}

impl<F: Fn(u32) -> bool + Send> Collector for SharedBorders<F> {
    fn fragment(&mut self, from: Xy, to: Xy, left: &Cover, right: &Cover) {
        for (here, there) in [(left, right), (right, left)] {
            for sliver in here.0.iter().map(|owner| owner.feature()).filter(|&polygon| (self.is_sliver)(polygon)) {
                if here.0.len() > 1 {
                    self.overlapped.push(sliver);
                    continue;
                }
                let length = (self.measure.length(from, to) / self.quantum) as u128;
                there.0.iter().for_each(|other| *self.lengths.entry([sliver, other.feature()]).or_default() += length);
            }
        }
    }
}

/// Results that have no slivers left to give away.
pub enum Joined<O: Outlines> {
    Unchanged(O),
    /// With the label of each tag.
    Dissolved(Box<Tagged>, Vec<O::Label>),
}

impl<O: Outlines> Outlines for Joined<O> {
    type Label = O::Label;

    fn assemble<T: Send>(
        self,
        stage: &Stage<'_>,
        make: impl Fn(O::Label, Vec<Polygon>) -> T + Sync,
        keep: impl FnMut(Vec<T>) -> Result<()>,
    ) -> Result<()> {
        match self {
            Self::Unchanged(outlines) => outlines.assemble(stage, make, keep),
            Self::Dissolved(outlines, labels) => {
                outlines.assemble(stage, |tag, polygons| make(labels[tag as usize].clone(), polygons), keep)
            }
        }
    }
}
