//! Concurrent search: where a value falls among the keys of each of several classes.
//!
//! One binary search among all keys is shared by the classes, and so are the steps down a wavelet matrix of the keys'
//! classes for as long as those start with the same bits. For r of t classes that is O(log n + r log(t/r)).

use std::ops::Range;

use quadrat_core::{Cancel, Result};

use super::sorting::sort_by;
use super::wavelet::Wavelet;

pub struct Catalog {
    keys: Vec<f64>,
    classes: Wavelet,
}

impl Catalog {
    pub fn new(mut entries: Vec<(f64, u32)>, cancel: &Cancel) -> Result<Self> {
        sort_by(&mut entries, cancel, |a, b| a.0.total_cmp(&b.0))?;
        let (keys, classes) = entries.into_iter().unzip();
        Ok(Self { keys, classes: Wavelet::new(classes, cancel)? })
    }

    /// For each of some classes in order, the places among its own keys of those from `low` to `high`.
    pub fn between(&self, classes: &[u32], low: f64, high: f64) -> impl Iterator<Item = Range<usize>> + use<> {
        let places = [self.keys.partition_point(|&key| key < low), self.keys.partition_point(|&key| key <= high)];
        let mut found = Vec::with_capacity(classes.len());
        self.classes.ranks(classes, places, &mut found);
        found.into_iter().map(|[start, end]| start..end.max(start))
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.keys[..]) + self.classes.bytes()
    }
}
