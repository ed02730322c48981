//! A priority search tree with wide nodes, whose updates wait in buffers.
//!
//! It is a B-tree on x and a heap on y. Each node keeps the lowest points of its subtree, up to a limit. An update at
//! or below that limit is settled in the node, and any other waits in its buffer until that is full or a search must
//! go deeper. So a node's lowest point is always known, whatever waits below it.

use std::ops::{Range, RangeInclusive};

/// The most points in a leaf, and in any other node.
const LEAF: usize = 64;
const TOP: usize = 32;
/// The most children.
const FAN: usize = 32;
/// Nodes are at least a quarter full, so the deletions that wait are far fewer than the points in the leaves.
const BUFFER: usize = 64;

/// A point of a [`PriorityTree`]. Two are the same if all three fields are equal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LivePoint {
    /// Ranges may be closed on both sides of this axis. It is not NaN.
    pub x: f64,
    /// Ranges are open towards the least y. It is not NaN.
    pub y: f64,
    /// The caller's name for it.
    pub id: u64,
}

/// Turns a double's bits into a whole number of the same order, and back.
#[inline]
fn flipped(bits: i64) -> i64 {
    bits ^ (bits >> 63 & i64::MAX)
}

/// The sum makes -0 into 0.
#[inline]
fn rank(value: f64) -> i64 {
    flipped((value + 0.0).to_bits() as i64)
}

/// A point, in the order of the heap.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    y: i64,
    x: i64,
    id: u64,
}

/// The order of the B-tree, in which no two points tie either.
type Key = (i64, u64, i64);

impl Entry {
    const BELOW_ALL: Self = Self { y: i64::MIN, x: i64::MIN, id: 0 };
    const ABOVE_ALL: Self = Self::above(i64::MAX);

    /// Above every point whose y is at most this, and below the others.
    const fn above(y: i64) -> Self {
        Self { y, x: i64::MAX, id: u64::MAX }
    }

    #[inline]
    fn new(LivePoint { x, y, id }: LivePoint) -> Self {
        Self { y: rank(y), x: rank(x), id }
    }

    #[inline]
    fn point(self) -> LivePoint {
        let [x, y] = [self.x, self.y].map(|rank| f64::from_bits(flipped(rank) as u64));
        LivePoint { x, y, id: self.id }
    }

    #[inline]
    fn key(&self) -> Key {
        (self.x, self.id, self.y)
    }

    #[inline]
    fn is_within(&self, [left, right]: [i64; 2]) -> bool {
        (left <= self.x) & (self.x <= right)
    }
}

#[derive(Clone, Copy)]
enum Update {
    Insert,
    Remove,
}

struct Node {
    /// Every point of the subtree up to `limit`, the lowest last. Once settled, it is empty only if the subtree is.
    top: Vec<Entry>,
    limit: Entry,
    /// Updates above the limit, the oldest first. Those in the children are older still.
    buffer: Vec<(Entry, Update)>,
    children: Vec<Node>,
    /// The least key of each child but the first.
    fences: Vec<Key>,
    /// The lowest point of each child.
    lows: Vec<Entry>,
}

impl Default for Node {
    fn default() -> Self {
        let (top, buffer, children, fences, lows) = Default::default();
        Self { top, limit: Entry::ABOVE_ALL, buffer, children, fences, lows }
    }
}

impl Node {
    #[inline]
    fn low(&self) -> Entry {
        self.top.last().copied().unwrap_or(Entry::ABOVE_ALL)
    }

    /// Its points if it is a leaf, or else its children; and the number at which it splits.
    #[inline]
    fn load(&self) -> (usize, usize) {
        if self.children.is_empty() { (self.top.len(), LEAF) } else { (self.children.len(), FAN) }
    }

    #[inline]
    fn is_full(&self) -> bool {
        self.load().0 >= self.load().1
    }

    #[inline]
    fn is_sparse(&self) -> bool {
        4 * self.load().0 < self.load().1
    }

    #[inline]
    fn apply(&mut self, entry: Entry, update: Update) {
        if entry > self.limit {
            return self.buffer.push((entry, update));
        }
        // A scan lets the processor fetch ahead, where a binary search would wait for each line in turn.
        let mut at = self.top.iter().rposition(|own| own.y > entry.y).map_or(0, |higher| higher + 1);
        at += self.top[at..].iter().take_while(|own| **own > entry).count();
        match (update, self.top.get(at) == Some(&entry)) {
            (Update::Insert, false) => self.top.insert(at, entry),
            (Update::Remove, true) => _ = self.top.remove(at),
            _ => {}
        }
        if !self.children.is_empty() && self.top.len() >= TOP {
            self.lower_limit(self.top[1]);
        }
    }

    /// Sends the points above a new limit on their way down.
    fn lower_limit(&mut self, limit: Entry) {
        let above = self.top.partition_point(|own| *own > limit);
        self.buffer.extend(self.top.drain(..above).map(|entry| (entry, Update::Insert)));
        self.limit = limit;
    }

    #[inline]
    fn settle(&mut self) {
        if self.buffer.len() >= BUFFER {
            self.flush();
        }
        if self.top.is_empty() && self.limit != Entry::ABOVE_ALL {
            self.refill();
        }
    }

    fn flush(&mut self) {
        for at in 0..self.buffer.len() {
            let (entry, update) = self.buffer[at];
            let mut child = self.fences.partition_point(|fence| fence.0 < entry.x);
            child += self.fences[child..].iter().take_while(|fence| **fence <= entry.key()).count();
            self.children[child].apply(entry, update);
            self.mend(child);
        }
        self.buffer.clear();
    }

    /// Raises the limit, and takes the points up to it from the children.
    fn refill(&mut self) {
        self.flush();
        while self.top.len() < TOP / 2 {
            let child = (0..self.lows.len()).min_by_key(|&child| &self.lows[child]).unwrap_or(0);
            self.limit = self.lows[child];
            let Some(lowest) = self.children[child].top.pop() else { break };
            self.top.push(lowest);
            self.mend(child);
        }
        self.top.reverse();
    }

    /// Puts a child in order after a change to it.
    #[inline]
    fn mend(&mut self, child: usize) {
        let own = &mut self.children[child];
        own.settle();
        self.lows[child] = own.low();
        if own.is_full() || own.is_sparse() {
            self.balance(child);
        }
    }

    #[cold]
    fn balance(&mut self, mut child: usize) {
        if self.children[child].is_sparse() && self.children.len() > 1 {
            child = child.min(self.children.len() - 2);
            let right = self.children.remove(child + 1);
            self.lows.remove(child + 1);
            self.children[child].absorb(self.fences.remove(child), right);
        }
        if self.children[child].is_full() {
            let (fence, mut right) = self.children[child].split();
            right.settle();
            self.fences.insert(child, fence);
            self.lows.insert(child + 1, right.low());
            self.children.insert(child + 1, right);
        }
        self.children[child].settle();
        self.lows[child] = self.children[child].low();
    }

    fn absorb(&mut self, fence: Key, right: Self) {
        self.top.extend(right.top);
        self.top.sort_by(|a, b| b.cmp(a));
        if !self.children.is_empty() {
            self.buffer.extend(right.buffer);
            self.children.extend(right.children);
            self.fences.extend([fence].into_iter().chain(right.fences));
            self.lows.extend(right.lows);
            let fitting = self.top.len().checked_sub(TOP - 1).map_or(Entry::ABOVE_ALL, |at| self.top[at]);
            self.lower_limit(self.limit.min(right.limit).min(fitting));
        }
    }

    /// Gives up its right half, with the least key of that.
    fn split(&mut self) -> (Key, Self) {
        let mut right = Self { limit: self.limit, ..Self::default() };
        let half = self.load().0 / 2;
        let fence = if self.children.is_empty() {
            right.top.reserve_exact(LEAF);
            *self.top.iter().map(Entry::key).collect::<Vec<_>>().select_nth_unstable(half).1
        } else {
            (right.children, right.lows) = (self.children.split_off(half), self.lows.split_off(half));
            right.fences = self.fences.split_off(half);
            self.fences.remove(half - 1)
        };
        right.top.extend(self.top.extract_if(.., |entry| entry.key() >= fence));
        right.buffer.extend(self.buffer.extract_if(.., |(entry, _)| entry.key() >= fence));
        self.top.shrink_to(LEAF);
        (fence, right)
    }

    /// The children that may have points between two x, brought up to date.
    #[inline]
    fn open(&mut self, [left, right]: [i64; 2]) -> Range<usize> {
        self.flush();
        self.fences.partition_point(|fence| fence.0 < left)..self.fences.partition_point(|fence| fence.0 <= right) + 1
    }

    fn report(&mut self, xs: [i64; 2], y: i64, found: &mut impl FnMut(LivePoint)) {
        let low_enough = self.top.iter().rev().take_while(|entry| entry.y <= y);
        low_enough.filter(|entry| entry.is_within(xs)).for_each(|entry| found(entry.point()));
        if self.limit.y <= y {
            for child in self.open(xs) {
                if self.lows[child].y <= y {
                    self.children[child].report(xs, y, found);
                }
            }
        }
    }

    /// The lowest point between two x, if it is below `best`; or else that.
    fn lowest(&mut self, xs: [i64; 2], best: Entry) -> Entry {
        if let Some(own) = self.top.iter().rev().find(|entry| entry.is_within(xs) || entry.y > best.y) {
            return best.min(*own);
        }
        if self.limit >= best {
            return best;
        }
        // Only the first and the last child can have their lowest point outside the range.
        let children = self.open(xs);
        let within = self.lows[children.clone()].iter().filter(|low| low.is_within(xs));
        let mut best = *within.fold(&best, Ord::min);
        for child in [children.start, children.end - 1].into_iter().take(children.len()) {
            if self.lows[child] < best {
                best = self.children[child].lowest(xs, best);
            }
        }
        best
    }

    fn bytes(&self) -> usize {
        size_of::<Entry>() * (self.top.capacity() + self.lows.capacity())
            + size_of::<(Entry, Update)>() * self.buffer.capacity()
            + size_of::<Key>() * self.fences.capacity()
            + size_of::<Self>() * self.children.capacity()
            + self.children.iter().map(Self::bytes).sum::<usize>()
    }
}

/// A set of points that is searched between two x and up to one y, in linear space. Borders are included.
///
/// An update takes O(log n) and a search O(log n + k) for k results, both amortised. Searches move waiting updates
/// down, so they too need `&mut`. An infinite x gives a two-sided range; to open a range upwards, negate y.
///
/// ```
/// use quadrat_range::{LivePoint, PriorityTree};
///
/// // The intervals that meet [4, 6] start at 6 or before, and end at 4 or after.
/// let interval = |start: f64, end: f64, id| LivePoint { x: start, y: -end, id };
/// let (mut tree, mut ids) = (PriorityTree::default(), Vec::new());
/// for point in [interval(0.0, 3.0, 0), interval(2.0, 4.0, 1), interval(5.0, 9.0, 2)] {
///     tree.insert(point);
/// }
/// tree.remove(interval(5.0, 9.0, 2));
/// tree.report(f64::NEG_INFINITY..=6.0, -4.0, |point| ids.push(point.id));
/// assert_eq!(ids, [1]);
/// assert!(!tree.any(3.0..=9.0, 0.0));
/// assert_eq!(tree.lowest(0.0..=1.0), Some(interval(0.0, 3.0, 0)));
/// ```
#[derive(Default)]
pub struct PriorityTree {
    root: Node,
}

/// None if there is nothing between them.
#[inline]
fn ranks(xs: RangeInclusive<f64>) -> Option<[i64; 2]> {
    (!xs.is_empty()).then(|| [rank(*xs.start()), rank(*xs.end())])
}

impl PriorityTree {
    /// Adds a point, unless it is there.
    pub fn insert(&mut self, point: LivePoint) {
        self.update(point, Update::Insert);
    }

    /// Takes a point away, if it is there.
    pub fn remove(&mut self, point: LivePoint) {
        self.update(point, Update::Remove);
    }

    #[inline]
    fn update(&mut self, point: LivePoint, update: Update) {
        let root = &mut self.root;
        root.apply(Entry::new(point), update);
        root.settle();
        if root.is_full() {
            let lows = vec![root.low()];
            let children = vec![std::mem::take(root)];
            *root = Node { limit: Entry::BELOW_ALL, children, lows, ..Node::default() };
            root.balance(0);
            root.settle();
        } else if root.children.len() == 1 {
            root.lower_limit(Entry::BELOW_ALL);
            root.flush();
            if root.children.len() == 1 {
                *root = root.children.remove(0);
            }
            root.settle();
        }
    }

    /// Shows each point with its x in `xs` and its y at most `y` to `found`, in no useful order.
    pub fn report(&mut self, xs: RangeInclusive<f64>, y: f64, mut found: impl FnMut(LivePoint)) {
        if let Some(xs) = ranks(xs).filter(|_| !y.is_nan()) {
            self.root.report(xs, rank(y), &mut found);
        }
    }

    /// Whether there is such a point.
    pub fn any(&mut self, xs: RangeInclusive<f64>, y: f64) -> bool {
        !y.is_nan() && self.lowest_up_to(xs, y).is_some()
    }

    /// The point of least y with its x in `xs`. Of several, it is that of least x, and then of least id.
    pub fn lowest(&mut self, xs: RangeInclusive<f64>) -> Option<LivePoint> {
        self.lowest_up_to(xs, f64::INFINITY)
    }

    fn lowest_up_to(&mut self, xs: RangeInclusive<f64>, y: f64) -> Option<LivePoint> {
        let none = Entry::above(rank(y));
        Some(self.root.lowest(ranks(xs)?, none)).filter(|best| *best != none).map(Entry::point)
    }

    /// The memory that it holds. This visits every node.
    pub fn bytes(&self) -> usize {
        self.root.bytes()
    }
}
