//! Where a host must look for the features of a large layer, once it has pushed a small one.

use quadrat_core::{Result, SourceUnit, System, Systems, Transformer, Turn};
use serde::Serialize;

use super::ingest::Ingest;
use super::points::Points;
use crate::Layer;
use crate::geometry::box_split::split_alike;
use crate::geometry::edge::{Bounds, Owner, Xy};
use crate::quadtree::index::EDGES_PER_TASK;

/// Each box costs the host a query.
const MOST_BOXES: usize = 256;
const MOST_WAITING: usize = 1 << 16;
/// A line gets a box for this many edges, so that a long road does not ask for all of its extent.
const EDGES_PER_BOX: usize = 32;
/// If the boxes take more than this part of a layer's extent, reading all of it is as fast.
const MOST_WANTED: f64 = 0.25;
/// A box is reprojected by a lattice with this many steps along each side.
const STEPS: usize = 8;
/// Far more than any rounding of coordinates, as a part of their size.
const SLACK: f64 = 1e-9;

/// The layer that a host has yet to push.
pub struct Unread<'a> {
    /// Which of the job's layers it is.
    pub layer: Layer,
    /// The least x and y of its features and the greatest, in its own CRS.
    pub extent: [f64; 4],
    /// What the job will be [aligned](crate::Layers::align) with, if it will.
    pub projections: Option<(&'a Systems, &'a mut dyn Transformer)>,
}

/// Where a job needs the features of a layer. Each box is its least x and y and its greatest, in the layer's own CRS.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Region {
    /// A feature is needed if its own box meets one of these.
    pub boxes: Vec<[f64; 4]>,
    /// Thin boxes that lead from outside the layer to each of those.
    ///
    /// They are for a host whose spatial filter tests the geometry itself, as OGR's does. That may not find a box to be
    /// inside an invalid polygon, though it is once the polygon is repaired. It does find the border that these cross.
    pub approaches: Vec<[f64; 4]>,
}

/// A way from west of the extent to a corner of each box in turn.
fn approaches(boxes: &[Bounds], extent: Bounds) -> Vec<[f64; 4]> {
    let corners = boxes.iter().filter(|bounds| bounds.meets(extent)).map(|bounds| bounds.shared(extent).low);
    let mut last = None;
    let steps = corners.flat_map(|corner| {
        let from = last.replace(corner).unwrap_or([extent.low[0], corner[1]]);
        let bend = [corner[0], from[1]];
        [Bounds::of_two(from, bend), Bounds::of_two(bend, corner)]
    });
    steps.map(|step| step.grown(SLACK * extent.magnitude()).sides()).collect()
}

/// Some boxes that together hold all that are added.
#[derive(Default)]
struct Boxes(Vec<Bounds>);

impl Boxes {
    fn add(&mut self, bounds: Bounds) {
        self.0.push(bounds);
        if self.0.len() == MOST_WAITING {
            self.0 = std::mem::take(self).few();
        }
    }

    fn few(mut self) -> Vec<Bounds> {
        let mut joined = Vec::new();
        join(&mut self.0, MOST_BOXES, &mut joined);
        joined
    }
}

/// Joins boxes that are alike, until `most` are left.
fn join(boxes: &mut [Bounds], most: usize, joined: &mut Vec<Bounds>) {
    let all = boxes.iter().copied().fold(Bounds::EMPTY, Bounds::join);
    let fill_their_box = boxes.iter().map(|own| own.area()).sum::<f64>() >= all.area() / 2.0;
    if boxes.len() > 1 && most > 1 && !fill_their_box {
        let (first, second) = split_alike(boxes, boxes.len() / 2, |&own| (own, 0));
        join(first, most / 2, joined);
        join(second, most / 2, joined);
    } else if !boxes.is_empty() {
        joined.push(all);
    }
}

impl Ingest {
    /// See [`Layers::region`](crate::Layers::region).
    pub fn region(&mut self, unread: Unread<'_>, points: Option<&mut Points>) -> Result<Option<Region>> {
        let Unread { layer, extent, projections } = unread;
        let extent = Bounds::of_sides(extent);
        if self.inputs[layer as usize].stored.is_some() || !extent.area().is_finite() {
            return Ok(None);
        }
        let has_points = points.is_some();
        let mut boxes = self.boxes_of(layer.other(), points)?;
        let mut turn = self.options.ellipsoid.as_ref().map(Turn::of);
        if let Some((systems, transformer)) = projections {
            systems.check()?;
            let [own, other] = match layer == Layer::B && systems.source_unit.is_some() {
                true => [System::Source, System::Target],
                false => [System::Target, System::Source],
            };
            turn = match systems.source_unit.filter(|_| own == System::Source) {
                Some(SourceUnit::Radians(radians)) => Some(Turn::of_unit(radians)),
                Some(SourceUnit::Metres(_)) => None,
                None => systems.metres_per_unit.is_none().then(|| Turn::of(&systems.ellipsoid)),
            };
            // Features beyond the outline of their map stand for places within it.
            let may_wrap = turn.is_none() && (has_points || systems.source_unit.is_some());
            if may_wrap && reprojected(extent, [own, System::Geographic], transformer)?.is_none() {
                return Ok(None);
            }
            if systems.source_unit.is_some() {
                let moved = boxes.iter().map(|&bounds| reprojected(bounds, [other, own], transformer));
                match moved.collect::<Result<Option<_>>>()?.filter(|_| self.options.grid_size.is_none()) {
                    Some(moved) => boxes = moved,
                    None => return Ok(None),
                }
            }
        }
        let margin = 4.0 * self.options.grid_size.unwrap_or(0.0) + SLACK * extent.magnitude();
        let grown = boxes.into_iter().map(|bounds| bounds.grown(margin + SLACK * bounds.magnitude()));
        let boxes: Vec<_> = grown.flat_map(|bounds| around_the_earth(bounds, turn, extent)).collect();
        let shared = boxes.iter().map(|bounds| bounds.shared(extent)).filter(|shared| !shared.is_empty());
        let is_worth_it = shared.map(Bounds::area).sum::<f64>() < MOST_WANTED * extent.area();
        let report = &mut self.inputs[layer as usize].report;
        report.is_partial = is_worth_it;
        let approaches = if report.is_lines { Vec::new() } else { approaches(&boxes, extent) };
        Ok(is_worth_it.then(|| Region { boxes: boxes.into_iter().map(Bounds::sides).collect(), approaches }))
    }

    fn boxes_of(&mut self, layer: Layer, points: Option<&mut Points>) -> Result<Vec<Bounds>> {
        let mut boxes = Boxes::default();
        if let Some(points) = points {
            points.sites.read(EDGES_PER_TASK, |sites| {
                sites.iter().for_each(|site| boxes.add(Bounds::of_two(site.at, site.at)));
                self.cancel.check()
            })?;
        } else {
            self.inputs[layer as usize].read_features(&self.cancel, |edges| {
                if Owner(edges[0].tag).is_line() {
                    edges.chunks(EDGES_PER_BOX).for_each(|part| boxes.add(Bounds::of_edges(part)));
                } else {
                    edges
                        .chunk_by(|one, other| one.tag == other.tag)
                        .for_each(|part| boxes.add(Bounds::of_edges(part)));
                }
                Ok(())
            })?;
        }
        Ok(boxes.few())
    }
}

/// A box that holds all of this one in another CRS. None if a part of it does not come back to its place from there.
fn reprojected(bounds: Bounds, [from, to]: [System; 2], transformer: &mut dyn Transformer) -> Result<Option<Bounds>> {
    let at = |axis: usize, step: usize| {
        bounds.low[axis] + (bounds.high[axis] - bounds.low[axis]) * (step as f64 / STEPS as f64)
    };
    let lattice: Vec<Xy> =
        (0..=STEPS).flat_map(|row| (0..=STEPS).map(move |column| [at(0, column), at(1, row)])).collect();
    let mut moved = lattice.clone();
    transformer.transform(from, to, &mut moved)?;
    if !moved.as_flattened().iter().all(|value| value.is_finite()) {
        return Ok(None);
    }
    let mut back = moved.clone();
    transformer.transform(to, from, &mut back)?;
    let size = (bounds.high[0] - bounds.low[0]).max(bounds.high[1] - bounds.low[1]);
    let is_near = |(one, other): (&f64, &f64)| (one - other).abs() <= size / (4 * STEPS) as f64;
    if !lattice.as_flattened().iter().zip(back.as_flattened()).all(is_near) {
        return Ok(None);
    }
    // What lies between the points is no further from them than they are from each other. At the antimeridian or
    // around a pole, that takes in every longitude.
    let neighbours = (0..moved.len()).flat_map(|place| [(place, place + STEPS + 1), (place, place + 1)]);
    let neighbours =
        neighbours.filter(|&(one, other)| other < moved.len() && (other > one + 1 || other % (STEPS + 1) > 0));
    let margin = [0, 1].map(|axis| {
        2.0 * neighbours.clone().map(|(one, other)| (moved[one][axis] - moved[other][axis]).abs()).fold(0.0, f64::max)
    });
    let Bounds { low, high } = Bounds::of(&moved);
    Ok(Some(Bounds {
        low: [0, 1].map(|axis| low[axis] - margin[axis]),
        high: [0, 1].map(|axis| high[axis] + margin[axis]),
    }))
}

/// The box, and if it is in longitude and latitude, the same places under the other longitudes that a layer may have.
fn around_the_earth(bounds: Bounds, turn: Option<Turn>, extent: Bounds) -> Vec<Bounds> {
    const MOST_TURNS: i32 = 6;
    let Some(Turn(turn)) = turn else { return vec![bounds] };
    let shifted = |turns| {
        let shift = |[x, y]: Xy| [x + f64::from(turns) * turn, y];
        Bounds { low: shift(bounds.low), high: shift(bounds.high) }
    };
    // A file's note of its extent may be out of date.
    let [west, east] = [extent.low[0].min(-turn / 2.0), extent.high[0].max(turn)];
    (-MOST_TURNS..=MOST_TURNS).map(shifted).filter(|own| own.low[0] <= east && west <= own.high[0]).collect()
}
