//! The pairs of segments in one cell that may cross.

use quadrat_core::{Cancel, Result};

use crate::geometry::grid::Segment;

/// With no more segments than this, a sweep is fastest whatever their lengths.
const FEW: usize = 192;
/// The segments that are tried as a dividing line.
const TRIES: usize = 5;
/// A line divides well if each side has at least this part of the segments, and it cuts no more than that.
const PART: usize = 8;

/// Visits each pair of items whose segments cross away from their ends, and some others, once. The items are sorted by
/// their left end.
///
/// A sweep costs the square of the segments that lie side by side, as long parallel ones and those of a fan do. Those
/// are first divided by the line of one of them, since segments on opposite sides of a line do not cross.
pub fn visit_pairs<T: Copy>(
    items: &[T],
    segment: impl Fn(T) -> Segment + Copy,
    cancel: &Cancel,
    visit: &mut impl FnMut(T, T),
) -> Result<()> {
    let lines = (0..TRIES).filter(|_| items.len() > FEW).map(|at| items[items.len() * (2 * at + 1) / (2 * TRIES)]);
    let mut divisions = lines.map(|line| Division::of(items, segment, segment(line)));
    let is_even = |Division { left, right, cut, .. }: &Division<T>| {
        left.len().min(right.len()) >= items.len() / PART && cut.len() <= items.len() / PART
    };
    let Some(Division { left, right, along, cut }) = divisions.find(is_even) else {
        return sweep(items, segment, cancel, visit);
    };
    for &one in &cut {
        cancel.check()?;
        left.iter().chain(&right).chain(&along).for_each(|&other| visit(one, other));
    }
    [left, right, cut].iter().try_for_each(|part| visit_pairs(part, segment, cancel, visit))
}

/// Items by where their segments lie. Those on a side may touch the line.
struct Division<T> {
    left: Vec<T>,
    right: Vec<T>,
    along: Vec<T>,
    cut: Vec<T>,
}

impl<T: Copy> Division<T> {
    fn of(items: &[T], segment: impl Fn(T) -> Segment, line: Segment) -> Self {
        let mut division = Self { left: Vec::new(), right: Vec::new(), along: Vec::new(), cut: Vec::new() };
        for &item in items {
            let Segment { p, q } = segment(item);
            let part = match [p, q].map(|end| line.side(end).signum()) {
                [0, 0] => &mut division.along,
                [0 | 1, 0 | 1] => &mut division.left,
                [-1 | 0, -1 | 0] => &mut division.right,
                _ => &mut division.cut,
            };
            part.push(item);
        }
        division
    }
}

/// Each segment meets only those that start before it ends.
#[inline]
fn sweep<T: Copy>(
    items: &[T],
    segment: impl Fn(T) -> Segment,
    cancel: &Cancel,
    visit: &mut impl FnMut(T, T),
) -> Result<()> {
    for (at, &one) in items.iter().enumerate() {
        cancel.check()?;
        let own = segment(one);
        let (low, high) = (own.low_y(), own.high_y());
        for &other in items[at + 1..].iter().take_while(|&&other| segment(other).p.x < own.q.x) {
            if (segment(other).low_y() < high) & (low < segment(other).high_y()) {
                visit(one, other);
            }
        }
    }
    Ok(())
}
