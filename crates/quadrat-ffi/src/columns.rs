//! A batch of results, as the columns that a host reads.

use crate::layer_numbers::QUADRAT_NONE;

/// One batch of results. A column that a job lacks stays empty.
#[derive(Default)]
pub struct Columns {
    pub count: usize,
    pub a: Vec<i64>,
    pub b: Vec<i64>,
    pub area: Vec<f64>,
    pub percent: Vec<f64>,
    pub wkb_ends: Vec<usize>,
    pub wkb: Vec<u8>,
}

pub fn number(feature: Option<u32>) -> i64 {
    feature.map_or(QUADRAT_NONE, i64::from)
}
