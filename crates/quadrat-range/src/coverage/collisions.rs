//! The pairs of boxes that overlap.
//!
//! A plane sweeps one axis. Each box that it cuts is the point (low, -high) of a second axis in a live index, so those
//! that meet a new box along both axes are the points in a range with two sides. Other axes are tested pair by pair.

use quadrat_core::{Error, Result};
use quadrat_overlay::PairSorter;

use super::measure::boxes::{Boxes, meet, volume};
use super::measure::{Watch, stops};
use crate::live::{LivePoint, PriorityTree};

/// More would be tens of gigabytes as a table, and are surely not what was meant.
const MOST_PAIRS: u64 = 200_000_000;
/// A box's two stops, and its point in the index.
const BYTES_PER_BOX: usize = 96;
const MOST_SAMPLED: usize = 2048;

/// Two boxes that share some measure, and not just a side.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Collision {
    /// The earlier feature, counted from 0 in the order pushed.
    pub a: u32,
    /// The later one.
    pub b: u32,
    /// The measure of what they share.
    pub overlap: f64,
}

/// The two axes along which the fewest pairs meet, by a sample. With one axis, it is both.
fn sparsest(boxes: Boxes<'_>) -> [usize; 2] {
    let crowding = |&axis: &usize| {
        let sample = || boxes.spans(axis).step_by(boxes.members.len().div_ceil(MOST_SAMPLED));
        let mut lows: Vec<_> = sample().map(|[low, _]| low).collect();
        lows.sort_unstable_by(f64::total_cmp);
        // A pair that is apart counts once here, and one that meets counts twice.
        sample().map(|[_, high]| lows.partition_point(|&low| low < high)).sum::<usize>()
    };
    let mut axes: Vec<_> = (0..boxes.axes.len()).collect();
    axes.sort_by_cached_key(crowding);
    [axes[0], axes[1 % axes.len()]]
}

fn find(boxes: Boxes<'_>, share: f64, watch: &Watch<'_>, mut found: impl FnMut([u32; 2]) -> Result<()>) -> Result<()> {
    let _held = watch.hold(boxes.members.len() * BYTES_PER_BOX)?;
    let [swept, indexed] = sparsest(boxes);
    let others: Vec<_> = (0..boxes.axes.len()).filter(|axis| ![swept, indexed].contains(axis)).collect();
    let stops = stops(boxes, swept, watch.cancel)?;
    let mut cut = PriorityTree::default();
    let mut near = Vec::new();
    for (_, enters, place) in stops {
        let member = boxes.members[place as usize];
        let [low, high] = boxes.axes[indexed][member as usize];
        let point = LivePoint { x: low, y: -high, id: member.into() };
        if !enters {
            cut.remove(point);
            continue;
        }
        // The index's ranges are closed, and boxes that only touch do not overlap.
        cut.report(f64::NEG_INFINITY..=high.next_down(), (-low).next_down(), |point| near.push(point.id as u32));
        cut.insert(point);
        for other in near.drain(..) {
            let shared = |&axis: &usize| meet(boxes.axes[axis][member as usize], boxes.axes[axis][other as usize]);
            if others.iter().map(shared).all(|[low, high]| low < high) {
                found([member.min(other), member.max(other)])?;
            }
        }
        watch.advance(share / boxes.members.len() as f64)?;
    }
    Ok(())
}

/// Sends the pairs within each part of `all`, in the order of their features, and returns their number.
pub fn send(
    all: Boxes<'_>,
    parts: &[Boxes<'_>],
    divisor: f64,
    share: f64,
    watch: &Watch<'_>,
    send: &dyn Fn(Vec<Collision>) -> Result<()>,
) -> Result<u64> {
    let _held = watch.hold(watch.budget / 4)?;
    let gather = |most_kept: u64, share: f64| {
        let mut sorter = PairSorter::new(watch.budget / 4);
        let mut count = 0;
        for &part in parts {
            find(part, share * part.members.len() as f64 / all.members.len() as f64, watch, |pair| {
                count += 1;
                if count > MOST_PAIRS {
                    return Err(Error::Invalid(format!(
                        "more than {MOST_PAIRS} pairs overlap; list them for fewer features, or within groups"
                    )));
                }
                if count > most_kept { Ok(()) } else { watch.cancel.check().and_then(|()| sorter.push(pair)) }
            })?;
        }
        Ok((sorter, count))
    };
    // Counting is far quicker than sorting on disk. So a long list is only counted at first, and refused in good time.
    let few = watch.budget as u64 / 64;
    let (mut sorter, count) = gather(few, share / 2.0)?;
    if count > few {
        drop(sorter);
        sorter = gather(count, 0.0)?.0;
    }
    let collision = |&[a, b]: &[u32; 2]| {
        let shared = all.axes.iter().map(|spans| meet(spans[a as usize], spans[b as usize]));
        Collision { a, b, overlap: volume(shared) / divisor }
    };
    sorter.drain(|pairs| {
        send(pairs.iter().map(collision).collect())?;
        watch.advance(share / 2.0 * pairs.len() as f64 / count as f64)
    })?;
    Ok(count)
}
