//! Halving a set of boxes.

use super::edge::Bounds;

/// Splits items by that side of their boxes which varies most, so that each part is alike in place and in size.
/// `describe` gives an item's box, and a number that breaks ties.
pub fn split_alike<T>(items: &mut [T], at: usize, describe: impl Fn(&T) -> (Bounds, u32)) -> (&mut [T], &mut [T]) {
    const SAMPLES: usize = 64;
    let sample = || items.iter().step_by(items.len().div_ceil(SAMPLES)).map(|item| describe(item).0.sides());
    let spreads = [0, 1, 2, 3].map(|side| {
        let values = || sample().map(|sides| sides[side]);
        values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
    });
    let side = (0..4).max_by(|&one, &other| spreads[one].total_cmp(&spreads[other])).unwrap_or(0);
    items.select_nth_unstable_by(at, |one, other| {
        let [(one, first), (other, second)] = [one, other].map(&describe);
        one.sides()[side].total_cmp(&other.sides()[side]).then(first.cmp(&second))
    });
    items.split_at_mut(at)
}
