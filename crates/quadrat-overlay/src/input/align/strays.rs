//! Telling a stray vertex, such as a float's nodata value of -3.4e38, from the data.
//!
//! A job's grid has 2^39 steps up to its largest coordinate, so a stray one would round everything else away.

use quadrat_core::Result;

use crate::geometry::edge::{Bounds, Xy};
use crate::geometry::grid::REACH_BITS;
use crate::input::ingest::Input;
use crate::quadtree::index::EDGES_PER_TASK;

/// A coordinate up to this many times a layer's typical one is never stray.
const SPREAD: f64 = 64.0;
/// Nor is one that leaves this many grid steps both in a map unit and in a typical edge, or is no larger than this.
const LEAST_STEPS: f64 = 1024.0;

fn magnitude([x, y]: Xy) -> f64 {
    x.abs().max(y.abs())
}

/// Counts positive numbers by their binary exponent.
struct Histogram(Vec<u64>);

impl Histogram {
    fn new() -> Self {
        Self(vec![0; 1 << 11])
    }

    fn add(&mut self, value: f64) {
        self.0[(value.to_bits() >> 52) as usize] += 1;
    }

    /// The power of two above the lower median.
    fn median(&self) -> f64 {
        let mut left = self.0.iter().sum::<u64>().div_ceil(2);
        let reaches_half = |&count: &u64| {
            left = left.saturating_sub(count);
            left == 0
        };
        f64::from_bits((self.0.iter().position(reaches_half).unwrap_or(0) as u64 + 1) << 52)
    }
}

fn limit_for(typical_coordinate: f64, typical_edge: f64) -> f64 {
    let harmless = typical_edge.min(1.0) * (1u64 << REACH_BITS) as f64 / LEAST_STEPS;
    (SPREAD * typical_coordinate).max(harmless).max(LEAST_STEPS)
}

/// The largest coordinate that is not stray beside a layer, in a job whose largest is `reach`.
/// A layer that has no edges here, such as a raster, is judged by its extent.
pub fn limit(input: &mut Input, extent: Bounds, reach: f64) -> Result<f64> {
    if extent.is_empty() {
        return Ok(f64::INFINITY);
    }
    if input.edge_count() == 0 {
        return Ok(limit_for(extent.magnitude(), 1.0));
    }
    let nearest_to_origin = magnitude([0, 1].map(|axis| 0f64.clamp(extent.low[axis], extent.high[axis])));
    if reach <= limit_for(nearest_to_origin, 0.0) {
        return Ok(f64::INFINITY);
    }
    let mut coordinates = Histogram::new();
    let mut lengths = Histogram::new();
    input.read(EDGES_PER_TASK, |edges| {
        for edge in edges {
            coordinates.add(magnitude(edge.from).min(magnitude(edge.to)));
            lengths.add(magnitude([edge.to[0] - edge.from[0], edge.to[1] - edge.from[1]]));
        }
        Ok(())
    })?;
    Ok(limit_for(coordinates.median(), lengths.median()))
}
