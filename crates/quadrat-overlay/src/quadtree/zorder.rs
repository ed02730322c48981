//! The z-order curve over the grid, and its canonical squares.

use std::ops::Range;

use crate::geometry::grid::{Point, REACH_BITS};

/// The depth of the quadtree. Its bound is what keeps shared vertices and fans from splitting for ever.
const LEVELS: u32 = 31;
/// The root reaches twice as far as any coordinate, which leaves room for margins.
const ORIGIN: i64 = -(2 << REACH_BITS);
/// The smallest square has this many bits of grid steps along each side.
const FINEST_BITS: u32 = REACH_BITS + 2 - LEVELS;

const MASKS: [u64; 6] = [
    0x5555_5555_5555_5555,
    0x3333_3333_3333_3333,
    0x0f0f_0f0f_0f0f_0f0f,
    0x00ff_00ff_00ff_00ff,
    0x0000_ffff_0000_ffff,
    0xffff_ffff,
];

/// The position on the curve of the smallest square that holds `point`.
#[inline]
pub fn key(point: Point) -> u64 {
    let spread = |value: i64| {
        (0..5).rfold((value - ORIGIN) as u64 >> FINEST_BITS, |bits, step| (bits | bits << (1 << step)) & MASKS[step])
    };
    spread(point.x) | spread(point.y) << 1
}

/// A box of grid points, with the keys of its first and last corner. Those of all its points lie between them.
#[derive(Clone, Copy)]
pub struct KeyedBox {
    pub low: Point,
    pub high: Point,
    pub first: u64,
    pub last: u64,
}

impl KeyedBox {
    #[inline]
    pub fn new((low, high): (Point, Point)) -> Self {
        Self { low, high, first: key(low), last: key(high) }
    }

    /// Cuts it along the highest line of the quadtree that runs through it. The curve passes all of the first part
    /// before the second. The box has more than one key.
    #[inline]
    pub fn halves(self) -> [Self; 2] {
        let bit = (self.first ^ self.last).ilog2();
        let is_y = bit % 2 == 1;
        let lower_bits = MASKS[0] << (bit % 2) & ((1 << bit) - 1);
        let line = |high: i64| high & (-1 << (bit / 2 + FINEST_BITS));
        let (end, start) = match is_y {
            false => (Point { x: line(self.high.x) - 1, ..self.high }, Point { x: line(self.high.x), ..self.low }),
            true => (Point { y: line(self.high.y) - 1, ..self.high }, Point { y: line(self.high.y), ..self.low }),
        };
        [
            Self { high: end, last: (self.last ^ 1 << bit) | lower_bits, ..self },
            Self { low: start, first: (self.first ^ 1 << bit) & !lower_bits, ..self },
        ]
    }
}

/// A square of the quadtree, which is an interval of the curve.
#[derive(Clone, Copy)]
pub struct Square {
    pub start: u64,
    /// 0 for the smallest squares.
    level: u32,
}

impl Square {
    pub const ROOT: Self = Self { start: 0, level: LEVELS };
    /// In grid steps.
    pub const SMALLEST_SIDE: u64 = 1 << FINEST_BITS;

    /// The smallest square that holds two keys.
    #[inline]
    pub fn around(a: u64, b: u64) -> Self {
        let level = (u64::BITS - (a ^ b).leading_zeros()).div_ceil(2);
        Self { start: a >> (2 * level) << (2 * level), level }
    }

    /// The square that these keys are, if they are one.
    pub fn of(keys: Range<u64>) -> Option<Self> {
        let is_in_root = keys.start < keys.end && keys.end <= Self::ROOT.end();
        is_in_root.then(|| Self::around(keys.start, keys.end - 1)).filter(|square| square.keys() == keys)
    }

    /// The least square that holds this one on a grid whose steps are `shift` bits longer.
    pub fn coarsened(self, shift: u32) -> Self {
        let (low, high) = self.corners();
        let [first, last] = [low, high].map(|Point { x, y }| key(Point { x: x >> shift, y: y >> shift }));
        Self::around(first, last)
    }

    #[inline]
    pub fn end(self) -> u64 {
        self.start + (1 << (2 * self.level))
    }

    pub fn keys(self) -> Range<u64> {
        self.start..self.end()
    }

    #[inline]
    pub fn holds(self, other: Self) -> bool {
        self.start <= other.start && other.end() <= self.end()
    }

    pub fn is_smallest(self) -> bool {
        self.level == 0
    }

    /// The root straddles the axes, and so is no square of any other grid. Its quadrants stand for it.
    pub fn below_root(self) -> impl Iterator<Item = Self> {
        let (squares, count) = if self.level == LEVELS { (self.quadrants(), 4) } else { ([self; 4], 1) };
        squares.into_iter().take(count)
    }

    /// The square that this is a quadrant of, unless that is the root.
    pub fn parent(self) -> Option<Self> {
        (self.level + 1 < LEVELS).then(|| Self::around(self.start, self.start ^ 1 << (2 * self.level)))
    }

    /// South-west, south-east, north-west and north-east. The square is not one of the smallest.
    #[inline]
    pub fn quadrants(self) -> [Self; 4] {
        let level = self.level - 1;
        [0, 1, 2, 3].map(|quadrant| Self { start: self.start + (quadrant << (2 * level)), level })
    }

    /// The first grid point, and those of the squares of this size to the east and to the north.
    #[inline]
    pub fn walked_corners(self) -> [Point; 3] {
        let (low, high) = self.corners();
        [low, Point { x: high.x + 1, ..low }, Point { y: high.y + 1, ..low }]
    }

    /// The first and the last grid point.
    #[inline]
    pub fn corners(self) -> (Point, Point) {
        let gather =
            |bits: u64| (0..5).fold(bits & MASKS[0], |bits, step| (bits | bits >> (1 << step)) & MASKS[step + 1]);
        let [x, y] = [self.start, self.start >> 1].map(|bits| ORIGIN + (gather(bits) << FINEST_BITS) as i64);
        let last = (1 << (self.level + FINEST_BITS)) - 1;
        (Point { x, y }, Point { x: x + last, y: y + last })
    }
}
