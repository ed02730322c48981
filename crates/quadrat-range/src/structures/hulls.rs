//! Listing the points of chosen classes in a half-plane.
//!
//! Each class has a tree over its points in the order of x, with the convex hull of each node. A node has a point in
//! the half-plane just if the vertex does that is found by the slope of its border. At the roots, the classes share
//! that search.

use std::ops::Range;

use quadrat_core::{Cancel, Result};
use rayon::prelude::*;

use super::catalog::Catalog;
use super::sorting::sort_by;
use crate::points::coordinates::Coordinates;

const LEAF: usize = 32;

/// A hull from below, as places, each with the slope that leads to it.
type Chain = Vec<(u32, f64)>;

struct Own {
    points: Vec<([f64; 2], u32)>,
    /// Node n has the children 2n and 2n + 1. Each has its lower hull, and that of its points upside down.
    chains: Vec<[Chain; 2]>,
}

impl Own {
    fn new(mut points: Vec<([f64; 2], u32)>, cancel: &Cancel) -> Result<Self> {
        sort_by(&mut points, cancel, |a, b| a.0[0].total_cmp(&b.0[0]))?;
        let mut own =
            Self { chains: vec![Default::default(); 2 * points.len().div_ceil(LEAF).next_power_of_two()], points };
        own.build(1, 0..own.points.len(), cancel)?;
        Ok(own)
    }

    fn halves(places: &Range<usize>) -> Option<[Range<usize>; 2]> {
        let middle = places.start + places.len() / 2;
        (places.len() > LEAF).then_some([places.start..middle, middle..places.end])
    }

    fn build(&mut self, node: usize, places: Range<usize>, cancel: &Cancel) -> Result<()> {
        cancel.check()?;
        let halves = Self::halves(&places);
        halves
            .iter()
            .flatten()
            .zip(2 * node..)
            .try_for_each(|(half, child)| self.build(child, half.clone(), cancel))?;
        self.chains[node] = [0, 1].map(|side| match halves {
            Some(_) => {
                self.chain(side, self.chains[2 * node..][..2].iter().flat_map(|child| &child[side]).map(|link| link.0))
            }
            None => self.chain(side, places.clone().map(|place| place as u32)),
        });
        Ok(())
    }

    /// Slopes rise along it as they are computed, so it is convex but for their rounding.
    fn chain(&self, side: usize, places: impl Iterator<Item = u32>) -> Chain {
        let mut chain = Chain::new();
        let flip = [1.0, -1.0][side];
        for place in places {
            let [x, y] = self.points[place as usize].0;
            let slope = loop {
                let Some(&(last, before)) = chain.last() else { break f64::NEG_INFINITY };
                let [last_x, last_y] = self.points[last as usize].0;
                let slope = flip * (y - last_y) / (x - last_x).abs();
                if slope > before || slope.is_nan() {
                    break slope;
                }
                chain.pop();
            };
            // A point straight above the last, or on it, adds nothing.
            chain.extend((slope < f64::INFINITY).then_some((place, slope)));
        }
        chain.shrink_to_fit();
        chain
    }

    /// `vertex` is the place in the node's chain that is furthest into the half-plane.
    fn list(&self, node: usize, places: Range<usize>, vertex: usize, border: &Border, numbers: &mut Vec<u32>) {
        if border.excess(self.points[self.chains[node][border.side][vertex].0 as usize].0) > border.slack {
            return;
        }
        let Some(halves) = Self::halves(&places) else {
            return numbers
                .extend(self.points[places].iter().filter(|point| border.excess(point.0) <= 0.0).map(|point| point.1));
        };
        for (half, child) in halves.into_iter().zip(2 * node..) {
            let vertex = self.chains[child][border.side][1..].partition_point(|link| link.1 < border.slope);
            self.list(child, half, vertex, border, numbers);
        }
    }
}

/// Of the half-plane `a x + b y <= c`.
struct Border {
    terms: [f64; 3],
    side: usize,
    slope: f64,
    /// More than rounding can move a hull or a sum.
    slack: f64,
}

impl Border {
    #[inline]
    fn excess(&self, [x, y]: [f64; 2]) -> f64 {
        self.terms[0] * x + self.terms[1] * y - self.terms[2]
    }
}

pub struct Hulls {
    classes: Vec<Own>,
    /// The slopes of the roots' chains.
    slopes: [Catalog; 2],
    /// The largest magnitude on each axis.
    reach: [f64; 2],
}

impl Hulls {
    pub fn new(points: &Coordinates, cancel: &Cancel) -> Result<Self> {
        let point = |place: u32| (points.position(place as usize), points.numbers[place as usize]);
        let own = |places: Vec<u32>| Own::new(places.into_iter().map(point).collect(), cancel);
        let classes: Vec<_> = points.members().into_par_iter().map(own).collect::<Result<_>>()?;
        let [lower, upper] = [0, 1].map(|side| {
            let of_classes = classes.iter().zip(0..);
            Catalog::new(
                of_classes
                    .flat_map(|(own, class)| own.chains[1][side].iter().skip(1).map(move |link| (link.1, class)))
                    .collect(),
                cancel,
            )
        });
        Ok(Self {
            classes,
            slopes: [lower?, upper?],
            reach: [0, 1].map(|axis| points.along(axis).fold(0.0, |most, value| value.abs().max(most))),
        })
    }

    /// Adds the points' numbers. The classes are in order.
    pub fn list(&self, terms @ [a, b, _]: [f64; 3], classes: &[u32], numbers: &mut Vec<u32>) {
        let slack = 1e-12 * (a.abs() * self.reach[0] + b.abs() * self.reach[1]);
        let border = Border { terms, side: usize::from(b < 0.0), slope: -a / b.abs(), slack };
        for (&class, vertex) in
            classes.iter().zip(self.slopes[border.side].between(classes, border.slope, border.slope))
        {
            let own = &self.classes[class as usize];
            if !own.points.is_empty() {
                own.list(1, 0..own.points.len(), vertex.start, &border, numbers);
            }
        }
    }

    pub fn bytes(&self) -> usize {
        let links = |own: &Own| {
            own.chains.iter().flatten().map(|chain| size_of::<Chain>() + size_of_val(&chain[..])).sum::<usize>()
        };
        let classes = self.classes.iter().map(|own| size_of::<Own>() + size_of_val(&own.points[..]) + links(own));
        classes.sum::<usize>() + self.slopes.iter().map(Catalog::bytes).sum::<usize>()
    }
}
