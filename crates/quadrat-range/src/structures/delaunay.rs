//! The Delaunay triangulation for squares, by a sweep from left to right.
//!
//! Its vertices, edges and triangles within any square are connected and have no hole. So vertices less edges
//! plus triangles is 1 if the square holds a point, and 0 if not.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use quadrat_core::{Cancel, Result};

use super::axis::Axis;

/// The least and the greatest rank on each axis.
pub type Bounds = [[u32; 2]; 2];

/// A difference as its rounded value and what rounding lost. Such pairs compare as the exact differences do.
fn difference(a: f64, b: f64) -> (f64, f64) {
    let rounded = a - b;
    let taken = a - rounded;
    (rounded, (a - (rounded + taken)) + (taken - b))
}

/// The points that an empty square can still touch with its right side on the sweep line, from the bottom up.
struct Front<'a> {
    points: &'a [[u32; 2]],
    axes: &'a [Axis; 2],
    /// Each point's rank in y and its number, which is its order in x and also breaks ties in y.
    order: BTreeSet<(u32, u32)>,
    /// The point before which one is shut off, that one, and the two that do it.
    closings: BinaryHeap<Reverse<(u32, u32, [u32; 2])>>,
}

impl Front<'_> {
    fn key(&self, point: u32) -> (u32, u32) {
        (self.points[point as usize][1], point)
    }

    fn beside(&self, point: u32) -> [Option<u32>; 2] {
        let (y, _) = self.key(point);
        [self.order.range(..(y, point)).next_back(), self.order.range((y, point + 1)..).next()].map(|key| Some(key?.1))
    }

    /// A point between two that are further right is shut off once a square from it would be as high as their gap.
    fn schedule(&mut self, point: u32) {
        let [Some(below), Some(above)] = self.beside(point).map(|other| other.filter(|&other| other > point)) else {
            return;
        };
        let [xs, ys] = self.axes.each_ref().map(|axis| &axis.0);
        let gap = difference(ys[self.key(above).0 as usize], ys[self.key(below).0 as usize]);
        let left = xs[self.points[point as usize][0] as usize];
        let due = self.points.partition_point(|&[x, _]| difference(xs[x as usize], left) < gap);
        self.closings.push(Reverse((due as u32, point, [below, above])));
    }
}

/// Shows the bounds of each vertex and triangle with 1, and of each edge with -1. The points are sorted and distinct.
pub fn triangulate(
    points: &[[u32; 2]],
    axes: &[Axis; 2],
    cancel: &Cancel,
    mut found: impl FnMut(Bounds, i32),
) -> Result<()> {
    let mut show = |corners: &[u32]| {
        let along = |axis: usize| {
            let ranks = corners.iter().map(|&point| points[point as usize][axis]);
            ranks.fold([u32::MAX, 0], |[low, high], rank| [low.min(rank), high.max(rank)])
        };
        found([along(0), along(1)], if corners.len() == 2 { -1 } else { 1 });
    };
    let mut front = Front { points, axes, order: BTreeSet::new(), closings: BinaryHeap::new() };
    for next in 0..=points.len() as u32 {
        cancel.check()?;
        while let Some(&Reverse((_, point, [below, above]))) =
            front.closings.peek().filter(|closing| closing.0.0 <= next)
        {
            front.closings.pop();
            if front.beside(point) == [Some(below), Some(above)] && front.order.remove(&front.key(point)) {
                show(&[below, above]);
                show(&[point, below, above]);
                [below, above].into_iter().for_each(|other| front.schedule(other));
            }
        }
        if (next as usize) < points.len() {
            let beside = front.beside(next);
            front.order.insert(front.key(next));
            show(&[next]);
            for other in beside.into_iter().flatten() {
                show(&[next, other]);
                front.schedule(other);
            }
            if let [Some(below), Some(above)] = beside {
                show(&[next, below, above]);
            }
        }
    }
    Ok(())
}
