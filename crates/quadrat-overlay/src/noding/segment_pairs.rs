//! The pairs of segments in one cell that may cross.

use quadrat_core::{Cancel, Result};

use crate::geometry::box_table::BoxTable;
use crate::geometry::grid::{Point, Segment};

/// While a segment's box meets no more boxes than this, trying them all is fastest.
const FEW: usize = 48;
/// The segments whose boxes are counted.
const SAMPLES: usize = 4;
/// The segments that are tried as a dividing line.
const TRIES: usize = 5;
/// A line divides well if each side has at least this part of the segments, and it cuts no more than that.
const PART: usize = 8;

/// Visits each pair of items whose segments cross away from their ends, and some others, once. The work is least for
/// segments that lie between the `corners`.
///
/// Trying the pairs whose boxes meet costs the square of the segments that lie side by side, as long parallel ones and
/// those of a fan do. Those are first divided by the line of one of them, since segments on opposite sides of a line do
/// not cross.
pub fn visit_pairs<T: Copy>(
    items: &[T],
    segment: impl Fn(T) -> Segment + Copy,
    (boxes, corners): (&mut BoxTable, (Point, Point)),
    cancel: &Cancel,
    visit: &mut impl FnMut(T, T),
) -> Result<()> {
    boxes.fill(corners, items.iter().map(|&item| segment(item)));
    let spread = |count: usize| (0..count).map(move |at| items[items.len() * (2 * at + 1) / (2 * count)]);
    let are_side_by_side = items.len() > FEW
        && spread(SAMPLES).map(|item| boxes.count(segment(item).corners())).sum::<usize>() > SAMPLES * FEW;
    let lines = spread(TRIES).take(if are_side_by_side { TRIES } else { 0 });
    let mut divisions = lines.map(|line| Division::of(items, segment, segment(line)));
    let is_even = |Division { left, right, cut, .. }: &Division<T>| {
        left.len().min(right.len()) >= items.len() / PART && cut.len() <= items.len() / PART
    };
    let Some(Division { left, right, along, cut }) = divisions.find(is_even) else {
        for (at, &one) in items.iter().enumerate() {
            cancel.check()?;
            boxes.visit_before(at, segment(one).corners(), |other| visit(one, items[other]));
        }
        return Ok(());
    };
    for &one in &cut {
        cancel.check()?;
        left.iter().chain(&right).chain(&along).for_each(|&other| visit(one, other));
    }
    [left, right, cut].iter().try_for_each(|part| visit_pairs(part, segment, (boxes, corners), cancel, visit))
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
