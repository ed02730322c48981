//! Sorting that can be cancelled.

use std::cmp::Ordering;

use quadrat_core::{Cancel, Result};
use rayon::prelude::*;

/// So many are sorted within a tenth of a second.
const AT_ONCE: usize = 1 << 20;

/// Splits at medians until the parts are that short. Equal items may change places.
pub fn sort_by<T: Send>(
    items: &mut [T],
    cancel: &Cancel,
    order: impl Fn(&T, &T) -> Ordering + Copy + Send + Sync,
) -> Result<()> {
    cancel.check()?;
    if items.len() <= AT_ONCE {
        items.par_sort_unstable_by(order);
        return Ok(());
    }
    let (lower, _, higher) = items.select_nth_unstable_by(items.len() / 2, order);
    let (lower, higher) = rayon::join(|| sort_by(lower, cancel, order), || sort_by(higher, cancel, order));
    lower.and(higher)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::*;

    #[test]
    fn a_long_sort_is_right_and_stops_early() {
        let mut rng = fastrand::Rng::with_seed(0);
        let mut items: Vec<_> = (0..2 * AT_ONCE + 9).map(|_| rng.u32(..)).collect();
        let cancel = Cancel::default();
        let steps = AtomicUsize::new(0);
        let mut expected = items.clone();
        let cancelling = |a: &u32, b: &u32| {
            cancel.raise();
            steps.fetch_add(1, Relaxed);
            a.cmp(b)
        };
        assert!(sort_by(&mut items, &cancel, cancelling).is_err());
        assert!(steps.into_inner() < 6 * items.len());
        sort_by(&mut items, &Cancel::default(), Ord::cmp).unwrap();
        expected.sort_unstable();
        assert!(items == expected);
    }
}
