//! The kD-tree and the compressed quadtree, which differ only in where they split.
//!
//! Each node has the box around its points and the set of their classes. A search takes a node whole once that box
//! is inside its range.

use std::ops::Range;

use quadrat_core::{Cancel, Result};

use super::class_set::ClassSet;
use super::regions::Region;
use crate::points::coordinates::{Coordinates, NO_CLASS};

const LEAF: usize = 24;
/// Splits on the lattice below this depth are at the median, so that no spread of points makes the tree deep.
const DEEPEST: usize = 96;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Split {
    /// At the median, on each axis in turn.
    Median,
    /// At the coarsest line of a lattice of powers of two that parts the points. Squares that would have one child
    /// are skipped so, and a square's split into four takes two levels.
    Lattice,
}

struct Node {
    points: Range<u32>,
    /// 0 in a leaf. The other child follows its parent.
    second: u32,
    words: Range<usize>,
}

pub struct Tree {
    /// In the order of the leaves. Classes are numbered anew in that order, so that neighbours share words.
    points: Coordinates,
    nodes: Vec<Node>,
    /// For each node, the lowest and then the highest of each coordinate.
    boxes: Vec<f64>,
    /// The class sets: the words that are not 0, each with its number.
    words: Vec<(u32, u64)>,
}

/// What a search finds: a whole node, or one point by its place.
enum Find {
    Node(usize),
    Point(usize),
}

impl Tree {
    pub fn new(points: &Coordinates, split: Split, cancel: &Cancel) -> Result<Self> {
        let mut order: Vec<_> = (0..points.len() as u32).collect();
        let mut tree =
            Self { points: points.reordered(&[], cancel)?, nodes: Vec::new(), boxes: Vec::new(), words: Vec::new() };
        tree.grow(points, &mut order, 0, 0, split, cancel)?;
        tree.points = points.reordered(&order, cancel)?;
        let mut numbers = vec![NO_CLASS; points.class_count];
        let mut next = 0..;
        for class in tree.points.classes.iter_mut().filter(|class| **class != NO_CLASS) {
            let number = &mut numbers[*class as usize];
            *number = if *number == NO_CLASS { next.next().unwrap_or(0) } else { *number };
            *class = *number;
        }
        let mut class_set = ClassSet::default();
        for node in (0..tree.nodes.len()).rev() {
            cancel.check()?;
            match tree.nodes[node].second as usize {
                0 => tree.places(node).for_each(|place| tree.class_set(&Find::Point(place), &mut class_set)),
                second => {
                    [node + 1, second].into_iter().for_each(|child| tree.class_set(&Find::Node(child), &mut class_set))
                }
            }
            let start = tree.words.len();
            tree.words.extend(class_set.drain());
            tree.nodes[node].words = start..tree.words.len();
        }
        tree.words.shrink_to_fit();
        Ok(tree)
    }

    fn grow(
        &mut self,
        points: &Coordinates,
        order: &mut [u32],
        start: u32,
        depth: usize,
        split: Split,
        cancel: &Cancel,
    ) -> Result<()> {
        cancel.check()?;
        let node = self.nodes.len();
        let axes = points.axes;
        self.nodes.push(Node { points: start..start + order.len() as u32, second: 0, words: 0..0 });
        self.boxes.extend([f64::INFINITY, f64::NEG_INFINITY].iter().flat_map(|&end| std::iter::repeat_n(end, axes)));
        let (low, high) = self.boxes[2 * axes * node..].split_at_mut(axes);
        for &point in &*order {
            for ((low, high), &value) in low.iter_mut().zip(&mut *high).zip(points.at(point as usize)) {
                (*low, *high) = (if value < *low { value } else { *low }, if value > *high { value } else { *high });
            }
        }
        let wide = (depth..depth + axes).map(|axis| axis % axes).find(|&axis| low[axis] < high[axis]);
        let Some(axis) = wide.filter(|_| order.len() > LEAF) else { return Ok(()) };
        let value = |point: &u32, axis: usize| points.at(*point as usize)[axis];
        let middle = match self.line(node).filter(|_| split == Split::Lattice && depth < DEEPEST) {
            Some((axis, is_below)) => {
                let mut below = 0;
                for at in 0..order.len() {
                    if is_below(value(&order[at], axis)) {
                        order.swap(at, below);
                        below += 1;
                    }
                }
                below
            }
            None => {
                order.select_nth_unstable_by(order.len() / 2, |a, b| value(a, axis).total_cmp(&value(b, axis)));
                order.len() / 2
            }
        };
        let (first, second) = order.split_at_mut(middle);
        self.grow(points, first, start, depth + 1, split, cancel)?;
        self.nodes[node].second = self.nodes.len() as u32;
        self.grow(points, second, start + middle as u32, depth + 1, split, cancel)
    }

    /// The axis of the coarsest line of the lattice through a node's box, and a test for the values below it.
    fn line(&self, node: usize) -> Option<(usize, impl Fn(f64) -> bool + use<>)> {
        let (origin, end) = self.bounds(0);
        let (low, high) = self.bounds(node);
        // Cells are square in space; time has a scale of its own.
        let in_space = (0..self.points.in_space).map(|axis| end[axis] - origin[axis]).fold(0.0, f64::max);
        let cell = |axis: usize| {
            let start = origin[axis];
            let side = if axis < self.points.in_space { in_space } else { end[axis] - origin[axis] };
            move |value: f64| ((value - start) / side * (1u64 << 52) as f64) as u64
        };
        let parting = |axis: usize| Some(((cell(axis)(low[axis]) ^ cell(axis)(high[axis])).checked_ilog2()?, axis));
        let (bit, axis) = (0..self.points.axes).filter_map(parting).max()?;
        let cell = cell(axis);
        Some((axis, move |value| cell(value) >> bit & 1 == 0))
    }

    #[inline]
    fn bounds(&self, node: usize) -> (&[f64], &[f64]) {
        self.boxes[2 * self.points.axes * node..][..2 * self.points.axes].split_at(self.points.axes)
    }

    fn places(&self, node: usize) -> Range<usize> {
        self.nodes[node].points.start as usize..self.nodes[node].points.end as usize
    }

    /// Finds every point of `inner` and none outside `outer`. Returns the steps taken.
    #[inline]
    fn search<R: Region>(&self, node: usize, [inner, outer]: [&R; 2], found: &mut impl FnMut(Find)) -> u64 {
        let (low, high) = self.bounds(node);
        if self.nodes[node].points.is_empty() || inner.misses(low, high) {
            return 4;
        }
        if outer.covers(low, high) {
            found(Find::Node(node));
            return 4 + self.nodes[node].words.len() as u64 / 2;
        }
        match self.nodes[node].second as usize {
            0 if low == high => {
                let first = self.places(node).start;
                inner.holds(low, self.points.numbers[first]).then(|| found(Find::Node(node)));
                4
            }
            0 => {
                let inside =
                    self.places(node).filter(|&place| inner.holds(self.points.at(place), self.points.numbers[place]));
                inside.for_each(|place| found(Find::Point(place)));
                self.places(node).len() as u64
            }
            second => 4 + self.search(node + 1, [inner, outer], found) + self.search(second, [inner, outer], found),
        }
    }

    #[inline]
    fn class_set(&self, find: &Find, class_set: &mut ClassSet) {
        match *find {
            Find::Node(node) => class_set.add_words(&self.words[self.nodes[node].words.clone()]),
            Find::Point(place) if self.points.classes[place] == NO_CLASS => {}
            Find::Point(place) => class_set.add_class(self.points.classes[place]),
        }
    }

    /// The points and the classes.
    pub fn count<R: Region>(&self, regions: [&R; 2], class_set: &mut ClassSet) -> [u32; 2] {
        let mut points = 0;
        let work = self.search(0, regions, &mut |find| {
            points += if let Find::Node(node) = find { self.places(node).len() } else { 1 };
            self.class_set(&find, class_set);
        });
        class_set.work += work;
        [points as u32, class_set.classes()]
    }

    /// Adds the points' numbers.
    pub fn list<R: Region>(&self, regions: [&R; 2], numbers: &mut Vec<u32>) {
        self.search(0, regions, &mut |find| match find {
            Find::Node(node) => numbers.extend(&self.points.numbers[self.places(node)]),
            Find::Point(place) => numbers.push(self.points.numbers[place]),
        });
    }

    pub fn bytes(&self) -> usize {
        self.points.bytes() + size_of_val(&self.nodes[..]) + size_of_val(&self.boxes[..]) + size_of_val(&self.words[..])
    }
}
