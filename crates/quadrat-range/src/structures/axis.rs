//! One coordinate of all points as ranks, so that the structures compare whole numbers.
//!
//! A value is in a window if its rounded difference from the centre is at most the radius. That is an exact window
//! whose radius is larger by half a unit in the last place. So two values fit in one window just if their rounded
//! difference is at most twice the radius, and nothing here depends on how a sum rounds.

use quadrat_core::{Cancel, Result};

use super::sorting::sort_by;

/// Among values in order, the place of the first in a window, and of the first beyond it.
#[inline]
pub fn window(values: &[f64], centre: f64, radius: f64) -> [u32; 2] {
    [values.partition_point(|&own| centre - own > radius), values.partition_point(|&own| own - centre <= radius)]
        .map(|place| place as u32)
}

/// The distinct values in order.
pub struct Axis(pub Vec<f64>);

impl Axis {
    /// With the rank of each value.
    pub fn new(values: impl Iterator<Item = f64>, cancel: &Cancel) -> Result<(Self, Vec<u32>)> {
        let mut sorted: Vec<_> = values.zip(0u32..).collect();
        sort_by(&mut sorted, cancel, |a, b| a.0.total_cmp(&b.0))?;
        let mut distinct = Vec::new();
        let mut ranks = vec![0; sorted.len()];
        for (value, at) in sorted {
            distinct.extend((distinct.last() != Some(&value)).then_some(value));
            ranks[at as usize] = distinct.len() as u32 - 1;
        }
        distinct.shrink_to_fit();
        Ok((Self(distinct), ranks))
    }

    /// The first rank in a window, and the first beyond it.
    #[inline]
    pub fn window(&self, centre: f64, radius: f64) -> [u32; 2] {
        window(&self.0, centre, radius)
    }

    /// As a window of one radius slides up, values come and go; the ends of its [`Self::window`] sum to the number of
    /// those events so far. This has, for each rank, the events before it comes and before it goes.
    pub fn stays(&self, radius: f64) -> Vec<[u32; 2]> {
        let mut stays = vec![[0; 2]; self.0.len()];
        let mut come = 0;
        let mut gone = 0;
        for event in 0..2 * self.0.len() as u32 {
            if come < self.0.len() && self.0[come] - self.0[gone] <= 2.0 * radius {
                (stays[come][0], come) = (event, come + 1);
            } else {
                (stays[gone][1], gone) = (event, gone + 1);
            }
        }
        stays
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }
}
