//! The skip quadtree: compressed quadtrees of ever smaller samples, through which a search finds its place.
//!
//! Squares have sides that are powers of two and lie on multiples of those, which doubles hold exactly. So no extent
//! is needed in advance, and the tree and its answers depend on the points alone, not on how they came.
//!
//! An update only marks the squares above it as stale, and stops at one that is. A count brings up to date what it
//! takes whole, so the squares that are larger than every range cost updates nothing.

use smallvec::SmallVec;

use crate::points::coordinates::{NO_CLASS, flushed};
use crate::search::ranges::Searcher;
use crate::structures::class_set::ClassSet;
use crate::structures::regions::Region;
use crate::structures::wavelet::width;

/// Each level has one in 2⁴ of the positions of the level below.
const SAMPLING: u32 = 4;
const LEVELS: usize = 7;
/// The root reaches 2 to this power from the origin, which is beyond any stretched point.
const REACH: i32 = 370;

/// A child is nothing, the place of a square, or that of a spot with this bit.
const SPOT: u32 = 1 << 31;
const NOTHING: u32 = u32::MAX;
const STALE: u32 = u32::MAX;

fn power(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

/// The exponent of the side of the least square that has two different values, of one sign.
fn parting(a: f64, b: f64) -> i32 {
    // A negative border belongs to the square nearer to 0.
    let [a, b] = [a, b].map(|value| value.abs().to_bits() - u64::from(value < 0.0));
    (a.max(b) >> 52) as i32 - 1074 + (a ^ b).ilog2().min(52) as i32
}

/// From `low` up to `high`, without that. It has `Q` quadrants in `D` dimensions.
#[derive(Clone, Copy)]
struct Square<const D: usize, const Q: usize> {
    low: [f64; D],
    high: [f64; D],
    exponent: i32,
    children: [u32; Q],
    parent: u32,
    /// The same square on the level below.
    below: u32,
    /// On the lowest level, its points. If it is stale, so is its parent.
    count: u32,
}

impl<const D: usize, const Q: usize> Square<D, Q> {
    fn around(at: &[f64; D], exponent: i32) -> Self {
        let side = power(exponent);
        let inverse = power(-exponent);
        let low = at.map(|value| (value * inverse).floor() * side);
        // A side may be shorter than a last digit, along an axis where the points do not differ.
        let high = low.map(|low| (low + side).max(low.next_up()));
        Self { low, high, exponent, children: [NOTHING; Q], parent: NOTHING, below: NOTHING, count: STALE }
    }

    #[inline]
    fn holds(&self, at: &[f64; D]) -> bool {
        (0..D).fold(true, |holds, axis| holds & (self.low[axis] <= at[axis]) & (at[axis] < self.high[axis]))
    }

    #[inline]
    fn quadrant(&self, at: &[f64; D]) -> usize {
        (0..D).map(|axis| usize::from(2.0 * at[axis] >= self.low[axis] + self.high[axis]) << axis).sum()
    }
}

/// The points at one position.
struct Spot<const D: usize> {
    at: [f64; D],
    /// That of one that is or was here.
    number: u32,
    count: u32,
    /// In order, each with its number of points.
    classes: SmallVec<[(u32, u32); 1]>,
}

/// A list whose places are used again.
struct Arena<T> {
    items: Vec<T>,
    free: Vec<u32>,
}

impl<T> Arena<T> {
    fn add(&mut self, item: T) -> u32 {
        let Some(place) = self.free.pop() else {
            self.items.push(item);
            return self.items.len() as u32 - 1;
        };
        self.items[place as usize] = item;
        place
    }

    /// The first items must be in use.
    fn truncate(&mut self, length: usize) {
        self.items.truncate(length);
        self.free.clear();
    }
}

/// Points with classes, which may share positions. Coordinates are at most 1e110.
pub struct SkipQuadtree<const D: usize, const Q: usize> {
    /// The first are the roots of the levels.
    squares: Arena<Square<D, Q>>,
    spots: Arena<Spot<D>>,
    /// The classes of the squares that are not stale, as a [`ClassSet`] has them. It ends with the last that has any.
    sets: Vec<SmallVec<[(u32, u64); 1]>>,
    /// For the classes of one count, and of one square.
    tallies: [ClassSet; 2],
}

pub type InPlane = SkipQuadtree<2, 4>;

/// About the most memory that a point takes, with the room that lists keep for growing.
pub fn bytes_per_point(axes: usize, classes: usize) -> u64 {
    let sets = if classes == 0 { 0 } else { 64 + 24 * width(classes / 64) as usize };
    (120 * axes + sets) as u64
}

impl<const D: usize, const Q: usize> Default for SkipQuadtree<D, Q> {
    fn default() -> Self {
        let root = Square { low: [-power(REACH); D], exponent: REACH + 1, ..Square::around(&[0.0; D], REACH) };
        let roots = (0..LEVELS as u32).map(|level| Square { below: level.wrapping_sub(1), ..root });
        Self {
            squares: Arena { items: roots.collect(), free: Vec::new() },
            spots: Arena { items: Vec::new(), free: Vec::new() },
            sets: Vec::new(),
            tallies: Default::default(),
        }
    }
}

impl<const D: usize, const Q: usize> SkipQuadtree<D, Q> {
    #[inline]
    fn square(&self, place: u32) -> &Square<D, Q> {
        &self.squares.items[place as usize]
    }

    #[inline]
    fn square_mut(&mut self, place: u32) -> &mut Square<D, Q> {
        &mut self.squares.items[place as usize]
    }

    /// The position of a spot, or the low corner of a square.
    #[inline]
    fn corner(&self, child: u32) -> &[f64; D] {
        if child < SPOT { &self.square(child).low } else { &self.spots.items[(child - SPOT) as usize].at }
    }

    #[inline]
    fn child(&self, parent: u32, at: &[f64; D]) -> u32 {
        self.square(parent).children[self.square(parent).quadrant(at)]
    }

    #[inline]
    fn set_child(&mut self, parent: u32, at: &[f64; D], child: u32) {
        let square = self.square_mut(parent);
        square.children[square.quadrant(at)] = child;
        if child < SPOT {
            self.square_mut(child).parent = parent;
        }
    }

    /// The levels that a position is on. A hash stands for the coin, so that every run is the same.
    fn height(at: &[f64; D]) -> usize {
        let mix = |hash: u64| (hash ^ hash >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let hash = at.iter().fold(1, |hash, value| mix(mix(hash ^ value.to_bits())));
        LEVELS.min(1 + (hash.leading_zeros() / SAMPLING) as usize)
    }

    /// On each level, the least square around a position whose exponent is above `floor`.
    #[inline]
    fn path(&self, at: &[f64; D], floor: i32) -> [u32; LEVELS] {
        let mut path = [0; LEVELS];
        let mut place = LEVELS as u32 - 1;
        for least in path.iter_mut().rev() {
            loop {
                let child = self.child(place, at);
                if child >= SPOT || !(self.square(child).holds(at) & (self.square(child).exponent > floor)) {
                    break;
                }
                place = child;
            }
            (*least, place) = (place, self.square(place).below);
        }
        path
    }

    fn make_stale(&mut self, mut place: u32) {
        while place != NOTHING && std::mem::replace(&mut self.square_mut(place).count, STALE) != STALE {
            place = self.square(place).parent;
        }
    }

    /// Adds a point. A [`Region`] is given the `number` of one of the points at its position.
    pub fn insert(&mut self, at: [f64; D], class: u32, number: u32) {
        let at = at.map(flushed);
        let path = self.path(&at, i32::MIN);
        self.make_stale(path[0]);
        let mut child = self.child(path[0], &at);
        if child < SPOT || child == NOTHING || *self.corner(child) != at {
            child = SPOT + self.spots.add(Spot { at, number, count: 0, classes: SmallVec::new() });
            path[..Self::height(&at)].iter().fold(NOTHING, |lower, &least| self.link(child, least, lower));
        }
        let spot = &mut self.spots.items[(child - SPOT) as usize];
        spot.count += 1;
        match spot.classes.binary_search_by_key(&class, |own| own.0) {
            _ if class == NO_CLASS => {}
            Ok(place) => spot.classes[place].1 += 1,
            Err(place) => spot.classes.insert(place, (class, 1)),
        }
    }

    /// Puts a new spot in the least square around it. Gives its parent, which is `lower` for the next level.
    fn link(&mut self, spot: u32, least: u32, mut lower: u32) -> u32 {
        let at = *self.corner(spot);
        let other = self.child(least, &at);
        let mut parent = least;
        if other != NOTHING {
            let corner = *self.corner(other);
            let apart = (0..D).filter(|&axis| at[axis] != corner[axis]).map(|axis| parting(at[axis], corner[axis]));
            let exponent = apart.fold(i32::MIN, i32::max);
            while lower != NOTHING && self.square(lower).exponent < exponent {
                lower = self.square(lower).parent;
            }
            parent = self.squares.add(Square { below: lower, ..Square::around(&at, exponent) });
            self.set_child(least, &at, parent);
            self.set_child(parent, &corner, other);
        }
        self.set_child(parent, &at, spot);
        parent
    }

    /// Takes away a point that is there.
    pub fn remove(&mut self, at: [f64; D], class: u32) {
        let at = at.map(flushed);
        let path = self.path(&at, i32::MIN);
        self.make_stale(path[0]);
        let place = self.child(path[0], &at) - SPOT;
        let spot = &mut self.spots.items[place as usize];
        spot.count -= 1;
        match spot.classes.binary_search_by_key(&class, |own| own.0) {
            Ok(place) if spot.classes[place].1 == 1 => _ = spot.classes.remove(place),
            Ok(place) => spot.classes[place].1 -= 1,
            Err(_) => {}
        }
        if spot.count > 0 {
            return;
        }
        self.spots.free.push(place);
        for &least in &path[..Self::height(&at)] {
            self.set_child(least, &at, NOTHING);
            let Square { children, parent, .. } = *self.square(least);
            let mut left = children.into_iter().filter(|&child| child != NOTHING);
            if let (Some(only), None, true) = (left.next(), left.next(), parent != NOTHING) {
                self.set_child(parent, &at, only);
                self.squares.free.push(least);
            }
        }
    }

    /// The largest nodes in the cells around a region, which are a few times its size. The others are nothing.
    #[inline]
    fn starts(&self, region: &impl Region) -> [u32; Q] {
        let mut starts = [NOTHING; Q];
        let Some((centre, radius)) = region.reach().filter(|(_, radius)| *radius < 1e100) else {
            starts[0] = 0;
            return starts;
        };
        // The margin is for rounding, in the region's test and here.
        let margin = 1.001 * radius + 1e-15 * centre.iter().fold(1e-90, |most, value| value.abs().max(most));
        let exponent = (margin.to_bits() >> 52) as i32 - 1023 + 4;
        let first = Square::<D, Q>::around(&std::array::from_fn(|axis| centre[axis] - margin), exponent);
        let crossed: usize = (0..D).map(|axis| usize::from(centre[axis] + margin >= first.high[axis]) << axis).sum();
        for (sides, start) in starts.iter_mut().enumerate().filter(|(sides, _)| sides & !crossed == 0) {
            let low = std::array::from_fn(|axis| [first.low, first.high][sides >> axis & 1][axis]);
            let child = self.child(self.path(&low, exponent)[0], &low);
            if child != NOTHING && Square::<D, Q>::around(&low, exponent).holds(self.corner(child)) {
                *start = child;
            }
        }
        starts
    }

    /// Whether a point is in a region.
    pub fn any(&self, region: &impl Region) -> bool {
        self.starts(region).into_iter().any(|start| self.has(start, region))
    }

    fn has(&self, child: u32, region: &impl Region) -> bool {
        if child >= SPOT {
            return child != NOTHING && self.is_in(child, region);
        }
        let Square { low, high, children, .. } = self.square(child);
        !region.misses(low, high) && children.iter().any(|&child| self.has(child, region))
    }

    #[inline]
    fn is_in(&self, spot: u32, region: &impl Region) -> bool {
        let spot = &self.spots.items[(spot - SPOT) as usize];
        region.holds(&spot.at, spot.number)
    }

    #[inline]
    fn gather<R: Region>(&mut self, child: u32, inner: &R, outer: &R) -> u32 {
        if child >= SPOT {
            return if child != NOTHING && self.is_in(child, inner) { self.take(child, 0) } else { 0 };
        }
        let Square { low, high, .. } = self.square(child);
        if inner.misses(low, high) {
            0
        } else if outer.covers(low, high) {
            self.refresh(child);
            self.take(child, 0)
        } else {
            self.gather_children(child, inner, outer)
        }
    }

    fn gather_children<R: Region>(&mut self, parent: u32, inner: &R, outer: &R) -> u32 {
        self.square(parent).children.into_iter().map(|child| self.gather(child, inner, outer)).sum()
    }

    /// Adds the classes of a spot or of a fresh square to one of the tallies, and gives its number of points.
    #[inline]
    fn take(&mut self, child: u32, class_set: usize) -> u32 {
        let class_set = &mut self.tallies[class_set];
        if child >= SPOT {
            let spot = &self.spots.items[(child - SPOT) as usize];
            spot.classes.iter().for_each(|&(class, _)| class_set.add_class(class));
            return spot.count;
        }
        self.sets.get(child as usize).into_iter().for_each(|words| class_set.add_words(words));
        self.square(child).count
    }

    fn refresh(&mut self, place: u32) {
        let Square { children, count: STALE, .. } = *self.square(place) else { return };
        children.into_iter().filter(|&child| child < SPOT).for_each(|child| self.refresh(child));
        let present = children.into_iter().filter(|&child| child != NOTHING);
        self.square_mut(place).count = present.map(|child| self.take(child, 1)).sum();
        let words = self.tallies[1].drain();
        if words.len() > 0 && self.sets.len() <= place as usize {
            self.sets.resize(place as usize + 1, SmallVec::new());
        }
        if let Some(set) = self.sets.get_mut(place as usize) {
            // A set must not keep the room of a far larger one that had its place.
            set.clear();
            if !(words.len()..=2 * words.len() + 1).contains(&set.capacity()) {
                *set = SmallVec::with_capacity(words.len());
            }
            set.extend(words);
        }
    }

    /// Takes away every point.
    pub fn clear(&mut self) {
        self.squares.truncate(LEVELS);
        self.spots.truncate(0);
        self.squares.items.iter_mut().for_each(|root| (root.children, root.count) = ([NOTHING; Q], STALE));
    }

    pub fn bytes(&self) -> usize {
        let words = self.sets.iter().filter(|set| set.spilled()).map(|set| size_of_val(&set[..])).sum::<usize>();
        size_of_val(&self.squares.items[..]) + size_of_val(&self.spots.items[..]) + size_of_val(&self.sets[..]) + words
    }
}

impl<const D: usize, const Q: usize> Searcher for &mut SkipQuadtree<D, Q> {
    fn search<R: Region>(self, [inner, outer]: [&R; 2]) -> [u32; 2] {
        let points = self.starts(inner).into_iter().map(|start| self.gather(start, inner, outer)).sum();
        [points, self.tallies[0].classes()]
    }
}
