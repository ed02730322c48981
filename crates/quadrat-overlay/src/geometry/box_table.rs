//! Finding, among the segments in one leaf, those whose boxes may meet another box.
//!
//! Each axis is cut into slabs. A slab has a bit for each segment that starts in it or before, and one for each that
//! ends in it or after. So four words answer a query for 64 segments, and nothing is sorted.

use super::grid::{Point, Segment};

const SLABS: usize = 32;
const SEGMENTS_PER_BLOCK: usize = u64::BITS as usize;

/// For each axis and each slab, a bit for each of 64 segments.
#[derive(Clone)]
struct Block {
    have_started: [[u64; SLABS]; 2],
    have_not_ended: [[u64; SLABS]; 2],
}

/// How an axis is cut. The first and the last slab have no outer end.
#[derive(Clone, Copy, Default)]
struct Axis {
    origin: i64,
    shift: u32,
}

impl Axis {
    fn between(low: i64, high: i64) -> Self {
        let bits = i64::BITS - (high - low).max(0).leading_zeros();
        Self { origin: low, shift: bits.saturating_sub(SLABS.ilog2()) }
    }

    #[inline]
    fn slab(self, coordinate: i64) -> usize {
        ((coordinate - self.origin) >> self.shift).clamp(0, SLABS as i64 - 1) as usize
    }
}

#[derive(Default)]
pub struct BoxTable {
    axes: [Axis; 2],
    blocks: Vec<Block>,
}

impl BoxTable {
    /// Replaces its segments. Queries are sharp between the two corners, and find needless segments outside them.
    #[inline]
    pub fn fill(&mut self, (low, high): (Point, Point), segments: impl ExactSizeIterator<Item = Segment>) {
        let [x, y] = [Axis::between(low.x, high.x), Axis::between(low.y, high.y)];
        let empty = Block { have_started: [[0; SLABS]; 2], have_not_ended: [[0; SLABS]; 2] };
        self.axes = [x, y];
        self.blocks.clear();
        self.blocks.resize(segments.len().div_ceil(SEGMENTS_PER_BLOCK), empty);
        for (number, segment) in segments.enumerate() {
            let block = &mut self.blocks[number / SEGMENTS_PER_BLOCK];
            let bit = 1 << (number % SEGMENTS_PER_BLOCK);
            block.have_started[0][x.slab(segment.p.x)] |= bit;
            block.have_started[1][y.slab(segment.low_y())] |= bit;
            block.have_not_ended[0][x.slab(segment.q.x)] |= bit;
            block.have_not_ended[1][y.slab(segment.high_y())] |= bit;
        }
        for Block { have_started, have_not_ended } in &mut self.blocks {
            for slab in 1..SLABS {
                for axis in 0..2 {
                    have_started[axis][slab] |= have_started[axis][slab - 1];
                    have_not_ended[axis][SLABS - 1 - slab] |= have_not_ended[axis][SLABS - slab];
                }
            }
        }
    }

    #[inline]
    fn words(&self, (low, high): (Point, Point)) -> impl Iterator<Item = u64> {
        let [x, y] = self.axes;
        let [west, south, east, north] = [x.slab(low.x), y.slab(low.y), x.slab(high.x), y.slab(high.y)];
        self.blocks.iter().map(move |Block { have_started, have_not_ended }| {
            have_started[0][east] & have_started[1][north] & have_not_ended[0][west] & have_not_ended[1][south]
        })
    }

    /// How many segments [`Self::visit`] would show.
    pub fn count(&self, corners: (Point, Point)) -> usize {
        self.words(corners).map(|word| word.count_ones() as usize).sum()
    }

    /// Shows the number of each segment whose box meets the one between two corners, and of a few others.
    #[inline]
    pub fn visit(&self, corners: (Point, Point), visit: impl FnMut(usize)) {
        self.visit_before(usize::MAX, corners, visit);
    }

    /// The same for the segments whose numbers are below `end`.
    #[inline]
    pub fn visit_before(&self, end: usize, corners: (Point, Point), mut visit: impl FnMut(usize)) {
        for (first, mut word) in (0..end).step_by(SEGMENTS_PER_BLOCK).zip(self.words(corners)) {
            word &= u64::MAX >> SEGMENTS_PER_BLOCK.saturating_sub(end - first);
            while word != 0 {
                visit(first + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_box_that_meets_the_query_is_missed() {
        let mut rng = fastrand::Rng::with_seed(0);
        let mut table = BoxTable::default();
        for reach in [3, 100, 1 << 39] {
            let mut segment = || {
                let [a, b] = [(); 2].map(|()| Point { x: rng.i64(-reach..reach), y: rng.i64(-reach..reach) });
                Segment { p: a.min(b), q: a.max(b) }
            };
            for count in [0, 1, 64, 65, 200] {
                let segments: Vec<_> = (0..count).map(|_| segment()).collect();
                table.fill(segment().corners(), segments.iter().copied());
                for end in 0..=count {
                    let query = segment();
                    let mut found = Vec::new();
                    table.visit_before(end, query.corners(), |number| found.push(number));
                    assert!(found.is_sorted_by(|a, b| a < b) && found.iter().all(|&number| number < end));
                    let meeting = (0..end).filter(|&number| segments[number].box_meets(query.corners()));
                    assert!(meeting.into_iter().all(|number| found.contains(&number)));
                }
            }
        }
    }
}
