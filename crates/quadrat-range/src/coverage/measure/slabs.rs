//! Squeezing out of an axis the stretches that are covered all across a cell.

use quadrat_core::{Cancel, Result};

use super::boxes::Span;
use super::section::{length, merged};

/// A stretch that stays.
struct Gap {
    span: Span,
    /// One of its ends, and where that goes.
    pivot: f64,
    image: f64,
}

/// Where each position along an axis goes when the slabs are taken out and the gaps between them close up.
pub struct Squeeze {
    gaps: Vec<Gap>,
    /// The length that is taken out.
    pub covered: f64,
}

impl Squeeze {
    /// Gaps move towards the cell's position that is nearest to zero, which goes to zero. So no coordinate grows, and
    /// none is rounded by more than its own last digit, however far the cell reaches.
    pub fn new(mut slabs: Vec<Span>, [low, high]: Span, cancel: &Cancel) -> Result<Self> {
        let anchor = 0f64.clamp(low, high);
        slabs.push([anchor; 2]);
        let slabs = merged(slabs, cancel)?;
        let starts = slabs.iter().map(|slab| slab[1]);
        let ends = slabs.iter().map(|slab| slab[0]);
        let gap = |(start, end)| Gap { span: [start, end], pivot: 0.0, image: 0.0 };
        let mut gaps: Vec<_> = [low].into_iter().chain(starts).zip(ends.chain([high])).map(gap).collect();
        let (below, above) = gaps.split_at_mut(slabs.partition_point(|slab| slab[0] <= anchor));
        let close_up = |near: usize| {
            move |image: f64, gap: &mut Gap| {
                (gap.pivot, gap.image) = (gap.span[near], image);
                image + (gap.span[1 - near] - gap.pivot)
            }
        };
        below.iter_mut().rev().fold(0.0, close_up(1));
        above.iter_mut().fold(0.0, close_up(0));
        Ok(Self { gaps, covered: length(&slabs) })
    }

    /// For a span within the cell.
    #[inline]
    pub fn apply(&self, span: Span) -> Span {
        span.map(|position| {
            let gap = &self.gaps[self.gaps.partition_point(|gap| gap.span[1] < position)];
            gap.image + (position.max(gap.span[0]) - gap.pivot)
        })
    }
}
