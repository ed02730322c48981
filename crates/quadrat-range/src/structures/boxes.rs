//! Counting the classes in boxes of one size, in space and time.
//!
//! A class is in the box around any centre in the union of the boxes around its points. That union has O(n) corners,
//! and the signed sum of those below a centre is 1 inside it and 0 outside. A sweep through time finds them: where a
//! point's square comes or goes, the union changes by the part of it that no other square covers.

use std::ops::Range;

use quadrat_core::{Cancel, Result};
use rayon::prelude::*;

use super::axis::Axis;
use super::dominance::{Corners, Dominance, Signed, Space, signed_ends};
use crate::points::coordinates::{Coordinates, by_class};

const LEAF: usize = 8;

/// The events between which a centre is covered, on each axis.
type Square = [[u32; 2]; 2];

fn meet(a: &Square, b: &Square) -> bool {
    (0..2).all(|axis| a[axis][0] < b[axis][1] && b[axis][0] < a[axis][1])
}

/// One class's squares in a kD-tree, whose node n has the children 2n and 2n + 1.
struct Present {
    /// Each with its place in time.
    squares: Vec<(Square, u32)>,
    is_present: Vec<bool>,
    /// The box around a node's squares, and how many of them are present.
    nodes: Vec<(Square, u32)>,
}

impl Present {
    fn new(squares: Vec<(Square, u32)>, cancel: &Cancel) -> Result<Self> {
        let count = squares.len();
        let nodes = 2 * squares.len().div_ceil(LEAF).next_power_of_two();
        let mut tree = Self { squares, is_present: vec![false; count], nodes: vec![Default::default(); nodes] };
        tree.arrange(1, 0..count, cancel)?;
        Ok(tree)
    }

    fn arrange(&mut self, node: usize, places: Range<usize>, cancel: &Cancel) -> Result<()> {
        cancel.check()?;
        let own = &mut self.squares[places.clone()];
        let ends = |axis: usize| {
            own.iter()
                .fold([u32::MAX, 0], |[low, high], (square, _)| [low.min(square[axis][0]), high.max(square[axis][1])])
        };
        self.nodes[node].0 = [ends(0), ends(1)];
        if let Some(middle) = Self::middle(&places) {
            own.select_nth_unstable_by_key(middle - places.start, |(square, _)| square[node.ilog2() as usize % 2]);
            self.arrange(2 * node, places.start..middle, cancel)?;
            self.arrange(2 * node + 1, middle..places.end, cancel)?;
        }
        Ok(())
    }

    fn middle(places: &Range<usize>) -> Option<usize> {
        (places.len() > LEAF).then(|| places.start + places.len() / 2)
    }

    fn set(&mut self, place: usize, is_present: bool) {
        self.is_present[place] = is_present;
        let mut node = 1;
        let mut places = 0..self.squares.len();
        loop {
            self.nodes[node].1 = self.nodes[node].1.wrapping_add_signed(if is_present { 1 } else { -1 });
            let Some(middle) = Self::middle(&places) else { return };
            (node, places) =
                if place < middle { (2 * node, places.start..middle) } else { (2 * node + 1, middle..places.end) };
        }
    }

    /// Takes the squares that are present away from `bare`, which is what is left of the one at `own`, in vertical
    /// strips.
    fn cover(&self, node: usize, places: Range<usize>, own: usize, bare: &mut Vec<Square>) {
        if self.nodes[node].1 == 0 || !bare.iter().any(|strip| meet(strip, &self.nodes[node].0)) {
            return;
        }
        let Some(middle) = Self::middle(&places) else {
            return places
                .filter(|&place| self.is_present[place])
                .for_each(|place| subtract(&self.squares[place].0, bare));
        };
        // The nearer squares cover more, and so spare visits to the others.
        let axis = node.ilog2() as usize % 2;
        let mut children = [(2 * node, places.start..middle), (2 * node + 1, middle..places.end)];
        if self.squares[own].0[axis][0] >= self.nodes[2 * node + 1].0[axis][0] {
            children.reverse();
        }
        children.into_iter().for_each(|(child, places)| self.cover(child, places, own, bare));
    }
}

/// All squares have one size, so this one covers the top or the bottom of any strip that it meets.
fn subtract(square: &Square, bare: &mut Vec<Square>) {
    let [[left, right], [bottom, top]] = *square;
    for at in (0..bare.len()).rev() {
        if meet(&bare[at], square) {
            let [[x0, x1], [y0, y1]] = bare.swap_remove(at);
            let rest = if bottom <= y0 { [top, y1] } else { [y0, bottom] };
            let parts = [[[x0, left], [y0, y1]], [[right, x1], [y0, y1]], [[x0.max(left), x1.min(right)], rest]];
            bare.extend(parts.into_iter().filter(|part| part.iter().all(|[low, high]| low < high)));
        }
    }
}

type Corner = (u32, [u32; 2]);

/// Adds the corners of one class's union. Its points are sorted, by time first.
fn sweep(
    points: &[[u32; 3]],
    stays: &[Vec<[u32; 2]>; 3],
    cancel: &Cancel,
    corners: &mut Corners<Corner>,
) -> Result<()> {
    let stay = |point: usize, axis: usize| stays[axis][points[point][axis] as usize];
    let mut tree = Present::new(
        (0..points.len()).map(|point| ([stay(point, 1), stay(point, 2)], point as u32)).collect(),
        cancel,
    )?;
    let mut places = vec![0; points.len()];
    tree.squares.iter().enumerate().for_each(|(place, &(_, point))| places[point as usize] = place);
    let mut come = 0;
    let mut gone = 0;
    let mut bare = Vec::new();
    while gone < points.len() {
        cancel.check()?;
        let comes = come < points.len() && stay(come, 0)[0] < stay(gone, 0)[1];
        let point = if comes { &mut come } else { &mut gone };
        let place = places[*point];
        let event = stay(*point, 0)[usize::from(!comes)];
        *point += 1;
        if !comes {
            tree.set(place, false);
        }
        bare.clear();
        bare.push(tree.squares[place].0);
        tree.cover(1, 0..points.len(), place, &mut bare);
        for (strip, ([x, y], sign)) in bare.iter().flat_map(|strip| signed_ends().map(move |ends| (strip, ends))) {
            corners.add((event, [strip[0][x], strip[1][y]]), if comes { sign } else { -sign }, cancel);
        }
        if comes {
            tree.set(place, true);
        }
    }
    Ok(())
}

pub struct Boxes {
    /// Time, x and y, with the radius along each.
    axes: [(Axis, f64); 3],
    points: Space<u32>,
    corners: Signed<Space<u32>>,
}

impl Boxes {
    /// The points' third coordinate is time.
    pub fn new(points: &Coordinates, radius: f64, time_window: f64, cancel: &Cancel) -> Result<Self> {
        let [t, x, y] = [2, 0, 1].map(|axis| Axis::new(points.along(axis), cancel));
        let [(t, ts), (x, xs), (y, ys)] = [t?, x?, y?];
        let axes = [(t, time_window), (x, radius), (y, radius)];
        let places: Vec<_> = (0..ts.len()).map(|at| [ts[at], xs[at], ys[at]]).collect();
        let stays = axes.each_ref().map(|(axis, radius)| axis.stays(*radius));
        let gather = |mut all, points: Vec<_>| sweep(&points, &stays, cancel, &mut all).map(|()| all);
        let classes = by_class(&points.classes, &places, cancel)?.into_par_iter().try_fold(Corners::default, gather);
        let corners = Signed::new(classes.try_reduce(Corners::default, |one, other| Ok(one.join(other)))?, cancel)?;
        Ok(Self {
            axes,
            points: Space::new(places.into_iter().map(|[t, x, y]| (t, [x, y])).collect(), cancel)?,
            corners,
        })
    }

    /// The points and the classes.
    pub fn count(&self, [x, y]: [f64; 2], time: f64) -> [u32; 2] {
        let window = [0, 1, 2].map(|axis| self.axes[axis].0.window([time, x, y][axis], self.axes[axis].1));
        let below = |([t, x, y], sign): ([usize; 3], i32)| {
            i64::from(sign) * self.points.below((window[0][t], [window[1][x], window[2][y]])) as i64
        };
        let [t, x, y] = window.map(|[first, end]| first + end);
        [signed_ends().map(below).sum::<i64>() as u32, self.corners.below((t, [x, y])) as u32]
    }

    pub fn bytes(&self) -> usize {
        self.axes.iter().map(|(axis, _)| axis.bytes()).sum::<usize>() + self.points.bytes() + self.corners.bytes()
    }
}
