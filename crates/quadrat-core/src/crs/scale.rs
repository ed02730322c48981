//! How far a projection's areas and lengths are from those on the ground.

use serde::Deserialize;

use super::{System, Systems, Transformer};
use crate::{Ellipsoid, Result};

/// A result that is further off than this share gets a warning.
const ALLOWED: f64 = 0.02;
/// The scale is measured over steps of this many metres.
const STEP: f64 = 10.0;
const MOST_POSITIONS: usize = 256;
/// Web Mercator has this scale of areas 6 km from a pole.
const LARGEST_FACTOR: f64 = 1e6;

/// What a job measures in the plane of its CRS.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Quantity {
    /// Areas.
    Area,
    /// Lengths and distances.
    Length,
    /// Shares of areas, which only a scale that varies can skew.
    Share,
}

/// Positions spread evenly over an extent, which is the least x and y and then the greatest.
pub fn grid_over([west, south, east, north]: [f64; 4]) -> Vec<[f64; 2]> {
    let shares = || (0..8).map(|step| (f64::from(step) + 0.5) / 8.0);
    shares()
        .flat_map(|up| shares().map(move |across| [west + across * (east - west), south + up * (north - south)]))
        .collect()
}

/// A warning if the target's projection makes the `quantity` more than 2% off the ground at the data's `positions`.
/// `layer` names the layer that has that CRS.
pub fn scale_warning(
    systems: &Systems,
    transformer: &mut dyn Transformer,
    positions: &[[f64; 2]],
    quantity: Quantity,
    layer: &str,
) -> Result<Option<String>> {
    systems.check()?;
    let Some(metres_per_unit) = systems.metres_per_unit else { return Ok(None) };
    let step = STEP / metres_per_unit;
    let sample = positions.iter().step_by(positions.len().div_ceil(MOST_POSITIONS).max(1));
    let mut corners: Vec<_> = sample
        .filter(|at| at.iter().all(|value| value.is_finite()))
        .flat_map(|&[x, y]| [[x, y], [x + step, y], [x, y + step]])
        .collect();
    transformer.transform(System::Target, System::Geographic, &mut corners)?;

    let mut factors = Vec::new();
    for corners in corners.as_chunks::<3>().0 {
        let [least, greatest] = scale_factors(&systems.ellipsoid, corners);
        if quantity == Quantity::Length { factors.extend([least, greatest]) } else { factors.push(least * greatest) }
    }
    // A position that is no place on the map, such as a stray point, has no scale.
    factors.retain(|factor| (1.0 / LARGEST_FACTOR..LARGEST_FACTOR).contains(factor));
    let least = factors.iter().copied().fold(f64::INFINITY, f64::min);
    let greatest = factors.iter().copied().fold(0.0, f64::max);
    let is_off = match quantity {
        Quantity::Share => greatest > (1.0 + ALLOWED) * least,
        _ => least < 1.0 - ALLOWED || greatest > 1.0 + ALLOWED,
    };
    Ok(is_off.then(|| describe(layer, quantity, [least, greatest])))
}

fn describe(layer: &str, quantity: Quantity, factors: [f64; 2]) -> String {
    let [least, greatest] = factors.map(|factor| format!("{factor:.2}"));
    let factor = if least == greatest { least } else { format!("{least} to {greatest}") };
    let (measured, effect, fitting) = match quantity {
        Quantity::Area => ("areas", "", "an equal-area CRS"),
        Quantity::Share => ("areas", ", which skews the shares", "an equal-area CRS"),
        Quantity::Length => ("distances", "", "a local CRS such as its UTM zone"),
    };
    format!(
        "{layer}: its projection makes {measured} here {factor} times those on the ground{effect}; \
         for true {measured}, reproject it to {fitting}, or to longitude and latitude"
    )
}

/// The least and the greatest map length per ground length, from where a point and its steps along x and y lie.
fn scale_factors(ellipsoid: &Ellipsoid, corners: &[[f64; 2]; 3]) -> [f64; 2] {
    let [start, ends @ ..] = corners.map(|at| {
        let [longitude, latitude] = at.map(|angle| angle * ellipsoid.radians_per_unit);
        let (from_axis, height) = ellipsoid.parallel(latitude);
        [from_axis * longitude.cos(), from_axis * longitude.sin(), height]
    });
    let dot = |one: usize, other: usize| {
        (0..3).map(|axis| (ends[one][axis] - start[axis]) * (ends[other][axis] - start[axis])).sum::<f64>()
    };
    // The eigenvalues of the metric tensor are the squares of the longest and the shortest step on the ground.
    let mean = dot(0, 0).midpoint(dot(1, 1));
    let spread = ((dot(0, 0) - dot(1, 1)) / 2.0).hypot(dot(0, 1));
    [mean + spread, mean - spread].map(|squared| STEP / squared.sqrt())
}
