//! Halving a set of boxes.

use super::edge::Bounds;

/// Splits items by that side of their boxes which varies most, so that each part is alike in place and in size.
/// `describe` gives an item's box, and a number that breaks ties.
pub fn split_alike<T>(items: &mut [T], at: usize, describe: impl Fn(&T) -> (Bounds, u32)) -> (&mut [T], &mut [T]) {
    const SAMPLES: usize = 64;
    let mut least = [f64::MAX; 4];
    let mut greatest = [f64::MIN; 4];
    for item in items.iter().step_by(items.len().div_ceil(SAMPLES)) {
        for (side, value) in describe(item).0.sides().into_iter().enumerate() {
            least[side] = if value < least[side] { value } else { least[side] };
            greatest[side] = if value > greatest[side] { value } else { greatest[side] };
        }
    }
    let spread = |side: usize| greatest[side] - least[side];
    let side = (0..4).max_by(|&one, &other| spread(one).total_cmp(&spread(other))).unwrap_or(0);
    items.select_nth_unstable_by(at, |one, other| {
        let [(one, first), (other, second)] = [one, other].map(&describe);
        one.sides()[side].total_cmp(&other.sides()[side]).then(first.cmp(&second))
    });
    items.split_at_mut(at)
}
