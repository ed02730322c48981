//! Chan's divide and conquer: simplify a cell, cut it in two, and measure each half.
//!
//! A box that spans its cell along all axes but one is a *slab*. Slabs are measured as intervals and squeezed out, so
//! each box that is left has an edge in the cell: a face of two dimensions fewer. Cuts go around the axes, each at the
//! weighted median of those edges, which takes O(n^(d/2)) steps and no structure but lists of boxes. For speed, the
//! median is that of a sample, and a cut that few boxes cross may go out of turn.

use quadrat_core::{Cancel, Result};

use super::Watch;
use super::boxes::{Boxes, MOST_DIMENSIONS, Span, meet, volume};
use super::slabs::Squeeze;

/// So many boxes are measured against each other, with no more cuts.
const FEW: usize = 16;
/// A cut is chosen from at most so many boxes.
const MOST_SAMPLED: usize = 128;
/// A cut out of turn may go through this share of the boxes. Cuts that all did would take O(n^1.48) steps.
const MOST_CUT: f64 = 0.25;
/// Fewer boxes are not worth another thread.
const LEAST_SHARED: usize = 128;
/// Progress is told in steps of about this share of the job.
const LEAST_SHARE: f64 = 1e-3;

type Block<const D: usize> = [Span; D];

pub fn union(boxes: Boxes<'_>, share: f64, watch: &Watch<'_>) -> Result<f64> {
    let by_dimensions: [_; MOST_DIMENSIONS] =
        [start::<1>, start::<2>, start::<3>, start::<4>, start::<5>, start::<6>, start::<7>, start::<8>];
    by_dimensions[boxes.axes.len() - 1](boxes, share, watch)
}

fn start<const D: usize>(boxes: Boxes<'_>, share: f64, watch: &Watch<'_>) -> Result<f64> {
    let _held = watch.hold(boxes.members.len() * size_of::<Block<D>>())?;
    let block = |&member: &u32| std::array::from_fn(|axis| boxes.axes[axis][member as usize]);
    let weights = std::array::from_fn(|turn| (turn as f64 / D as f64).exp2());
    Divider::<D> { watch, weights }.measure(boxes.members.iter().map(block).collect(), 0, share)
}

struct Divider<'a, const D: usize> {
    watch: &'a Watch<'a>,
    /// That of an edge across the axis to cut and the axis that is cut so many turns later.
    weights: [f64; D],
}

impl<const D: usize> Divider<'_, D> {
    /// `turn` is the last axis that was cut in its turn.
    fn measure(&self, mut blocks: Vec<Block<D>>, mut turn: usize, share: f64) -> Result<f64> {
        if share > 0.0 && share < LEAST_SHARE {
            return self.measure(blocks, turn, 0.0).and_then(|found| self.watch.advance(share).map(|()| found));
        }
        let mut covered = 0.0;
        let (axis, position) = loop {
            if blocks.len() <= FEW {
                return self.watch.advance(share).map(|()| covered + of_few(&blocks));
            }
            self.watch.cancel.check()?;
            let mut cell = hull(&blocks);
            covered += simplify(&mut blocks, &mut cell, self.watch.cancel)?;
            if blocks.len() > FEW {
                if let Some(cut) = self.clean_cut(&blocks, &cell) {
                    break cut;
                }
                turn = (turn + 1) % D;
                if let Some(position) = self.median(&blocks, &cell, turn) {
                    break (turn, position);
                }
            }
        };
        let count = blocks.iter().filter(|block| block[axis][1] > position).count();
        let _held = self.watch.hold(count * size_of::<Block<D>>())?;
        let upper = split(&mut blocks, axis, position, count);
        let both = blocks.len() + count;
        let half = |blocks: Vec<_>| {
            let own = share * blocks.len() as f64 / both as f64;
            move || self.measure(blocks, turn, own)
        };
        let lower = half(blocks);
        let upper = half(upper);
        let (lower, upper) = if both >= LEAST_SHARED && self.watch.has_room() {
            rayon::join(lower, upper)
        } else {
            (Ok(lower()?), upper())
        };
        Ok(covered + (lower? + upper?))
    }

    /// A cut out of turn, across the axis along which the boxes are shortest, if it goes through few of them.
    /// Taking turns would cut a scene that is wide and brief many times before it is parted from those of other days.
    fn clean_cut(&self, blocks: &[Block<D>], cell: &Block<D>) -> Option<(usize, f64)> {
        let add = |sums: [f64; D], block: &Block<D>| std::array::from_fn(|axis| sums[axis] + volume([block[axis]]));
        let lengths = sample(blocks).fold([0.0; D], add);
        let shares = (0..D).map(|axis| (axis, lengths[axis] / volume([cell[axis]])));
        let (axis, share) = shares.min_by(|a, b| a.1.total_cmp(&b.1))?;
        let most = MOST_CUT * sample(blocks).len() as f64;
        let position = (share <= most).then(|| self.median(blocks, cell, axis))??;
        let cut = sample(blocks).filter(|block| block[axis][0] < position && position < block[axis][1]);
        (cut.count() as f64 <= most).then_some((axis, position))
    }

    /// The weighted median of the edges across an axis, among some of the boxes. It is strictly inside the cell.
    fn median(&self, blocks: &[Block<D>], cell: &Block<D>, axis: usize) -> Option<f64> {
        let inside = |block: &Block<D>, axis: usize| [block[axis][0] > cell[axis][0], block[axis][1] < cell[axis][1]];
        let mut sides = Vec::with_capacity(2 * sample(blocks).len());
        for block in sample(blocks) {
            let edges = |turn: usize| inside(block, (axis + turn) % D).map(u8::from).iter().sum::<u8>();
            let weight: f64 = (1..D).map(|turn| self.weights[turn] * f64::from(edges(turn))).sum();
            let own = block[axis].into_iter().zip(inside(block, axis));
            sides.extend(own.filter(|&(_, is_inside)| is_inside).map(|(position, _)| (position, weight)));
        }
        sides.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut rest = sides.iter().map(|side| side.1).sum::<f64>() / 2.0;
        let passes_half = |side: &&(f64, f64)| {
            rest -= side.1;
            rest <= 0.0
        };
        sides.iter().find(passes_half).map(|side| side.0)
    }
}

/// Steps by the golden ratio fall in with no period of the boxes' order.
#[inline]
fn sample<T>(blocks: &[T]) -> impl ExactSizeIterator<Item = &T> {
    (0..(FEW / 2 + blocks.len() / 32).min(MOST_SAMPLED) as u32).map(|number| {
        let fraction = u64::from(number.wrapping_mul(0x9e37_79b9));
        &blocks[((fraction * blocks.len() as u64) >> 32) as usize]
    })
}

fn hull<const D: usize>(blocks: &[Block<D>]) -> Block<D> {
    let join = |[low, high]: Span, other: Span| {
        [if other[0] < low { other[0] } else { low }, if other[1] > high { other[1] } else { high }]
    };
    blocks.iter().fold(blocks[0], |hull, block| std::array::from_fn(|axis| join(hull[axis], block[axis])))
}

#[inline]
fn is_solid<const D: usize>(block: &Block<D>) -> bool {
    block.iter().fold(true, |is_solid, [low, high]| is_solid & (low < high))
}

/// A bit for each axis along which a box in a cell does not span it.
#[inline]
fn shortfall<const D: usize>(block: &Block<D>, cell: &Block<D>) -> u32 {
    let is_short = |axis: usize| (block[axis][0] > cell[axis][0]) | (block[axis][1] < cell[axis][1]);
    (0..D).fold(0, |bits, axis| bits | u32::from(is_short(axis)) << axis)
}

/// Takes the slabs out of the boxes and out of the cell, and returns their measure.
fn simplify<const D: usize>(blocks: &mut Vec<Block<D>>, cell: &mut Block<D>, cancel: &Cancel) -> Result<f64> {
    let mut slabs = [const { Vec::new() }; D];
    let mut is_full = false;
    blocks.retain(|block| {
        let short = shortfall(block, cell);
        is_full |= short == 0;
        if short.is_power_of_two() {
            slabs[short.ilog2() as usize].push(block[short.ilog2() as usize]);
        }
        !short.is_power_of_two()
    });
    if is_full {
        blocks.clear();
        return Ok(volume(*cell));
    }
    let mut covered = 0.0;
    for (axis, slabs) in slabs.into_iter().enumerate().filter(|(_, slabs)| !slabs.is_empty()) {
        let squeeze = Squeeze::new(slabs, cell[axis], cancel)?;
        let mut taken = *cell;
        taken[axis] = [0.0, squeeze.covered];
        covered += volume(taken);
        cell[axis] = squeeze.apply(cell[axis]);
        blocks.retain_mut(|block| {
            block[axis] = squeeze.apply(block[axis]);
            block[axis][0] < block[axis][1]
        });
    }
    Ok(covered)
}

/// Keeps the parts below a position, and returns the `count` parts above it.
fn split<const D: usize>(blocks: &mut Vec<Block<D>>, axis: usize, position: f64, count: usize) -> Vec<Block<D>> {
    // Each box is written to both sides and counted only where it belongs, since a branch here is a coin toss.
    let mut upper = vec![[[0.0; 2]; D]; count + 1];
    let mut below = 0;
    let mut above = 0;
    for at in 0..blocks.len() {
        let block = blocks[at];
        (blocks[below], upper[above]) = (block, block);
        blocks[below][axis] = meet(block[axis], [f64::NEG_INFINITY, position]);
        upper[above][axis] = meet(block[axis], [position, f64::INFINITY]);
        below += usize::from(block[axis][0] < position);
        above += usize::from(block[axis][1] > position);
    }
    blocks.truncate(below);
    upper.truncate(count);
    upper
}

/// Each box adds its own measure, less that of what the boxes before it share with it.
fn of_few<const D: usize>(blocks: &[Block<D>]) -> f64 {
    let mut total = 0.0;
    let mut shared = [[[0.0; 2]; D]; FEW];
    'blocks: for (at, block) in blocks.iter().enumerate() {
        let mut count = 0;
        for other in &blocks[..at] {
            let part = std::array::from_fn(|axis| meet(block[axis], other[axis]));
            if shortfall(&part, block) == 0 {
                continue 'blocks;
            }
            shared[count] = part;
            count += usize::from(is_solid(&part));
        }
        let again = match &mut shared[..count] {
            [] => 0.0,
            [only] => volume(*only),
            parts => {
                // With the largest first, those inside another are passed over. Nested boxes would take 2^n steps.
                parts.sort_unstable_by(|a, b| volume(*b).total_cmp(&volume(*a)));
                of_few(parts)
            }
        };
        total += volume(*block) - again;
    }
    total
}
