//! Areas and lengths as sums over edges, in the plane or on an ellipsoid.

use quadrat_core::{Ellipsoid, Error, Result};

use super::edge::Xy;

/// The three-point Gauss-Legendre rule on `[0, 1]`, as places and weights.
const GAUSS: [(f64, f64); 3] =
    [(0.112_701_665_379_258_3, 5.0 / 18.0), (0.5, 8.0 / 18.0), (0.887_298_334_620_741_7, 5.0 / 18.0)];
/// Over this many radians of latitude, that rule is exact to rounding.
const LONGEST_STEP: f64 = 0.02;
/// Over this many, which most edges are within, so is the midpoint rule with its first correction.
const SHORT_STEP: f64 = 5e-4;

/// Enough such steps for an edge around the Earth.
const MOST_STEPS: f64 = 320.0;

/// The mean of [`Ellipsoid::zone`] less `base`, over the latitudes from `start` to `start + rise`.
#[inline]
fn mean_zone(ellipsoid: &Ellipsoid, start: f64, rise: f64, base: f64) -> f64 {
    if rise.abs() <= SHORT_STEP {
        let (middle, bend) = ellipsoid.zone(start + rise / 2.0);
        return (middle - base) + bend * rise * rise / 24.0;
    }
    let steps = (rise.abs() / LONGEST_STEP).floor() + 1.0;
    let sample = |step: f64| {
        GAUSS.map(|(place, weight)| weight * (ellipsoid.zone(start + rise * (step + place) / steps).0 - base))
    };
    (0..steps as u32).flat_map(|step| sample(step.into())).sum::<f64>() / steps
}

/// Refuses a y that is past a pole by more than rounding.
pub fn check_latitude(ellipsoid: &Ellipsoid, y: f64) -> Result<()> {
    if y.abs() * ellipsoid.radians_per_unit > 1.001 * std::f64::consts::FRAC_PI_2 {
        return Err(Error::Invalid(format!(
            "the CRS is in longitude and latitude, but a latitude is {y}; give the layer the CRS that its coordinates are in"
        )));
    }
    Ok(())
}

/// How areas and lengths are measured.
#[derive(Clone, Copy)]
pub struct Measure(pub Option<Ellipsoid>);

impl Measure {
    /// The area between the level `base` and an edge, positive where the edge runs west above it.
    ///
    /// Edges are straight in their coordinates, as in the overlay itself, so splitting one keeps the sum.
    #[inline]
    pub fn under(self, from: Xy, to: Xy, base: f64) -> f64 {
        let Some(ellipsoid) = self.0 else { return (from[0] - to[0]) * ((from[1] - base) + (to[1] - base)) / 2.0 };
        let start = from[1] * ellipsoid.radians_per_unit;
        let rise = (to[1] - from[1]) * ellipsoid.radians_per_unit;
        (from[0] - to[0]) * ellipsoid.radians_per_unit * mean_zone(&ellipsoid, start, rise, base)
    }

    /// The base at a given y. One near the edges saves digits; 0 is that of y = 0.
    pub fn base(self, y: f64) -> f64 {
        self.0.map_or(y, |ellipsoid| ellipsoid.zone(y * ellipsoid.radians_per_unit).0)
    }

    /// The area of a closed ring, negative if it runs clockwise.
    pub fn ring(self, points: &[Xy]) -> f64 {
        let base = self.base(points[0][1]);
        points.windows(2).map(|ends| self.under(ends[0], ends[1], base)).sum()
    }

    /// The area of a shell that runs anticlockwise, less its holes, which run clockwise.
    pub fn polygon(self, rings: &[Vec<Xy>]) -> f64 {
        rings.iter().map(|ring| self.ring(ring)).sum::<f64>().max(0.0)
    }

    /// The length of an edge. It is straight in its coordinates here too, and so no geodesic.
    pub fn length(self, from: Xy, to: Xy) -> f64 {
        let Some(ellipsoid) = self.0 else { return (to[0] - from[0]).hypot(to[1] - from[1]) };
        let [run, start, rise] =
            [to[0] - from[0], from[1], to[1] - from[1]].map(|angle| angle * ellipsoid.radians_per_unit);
        let squared = ellipsoid.squared_eccentricity();
        let speed = |share: f64| {
            let (sine, cosine) = (start + share * rise).sin_cos();
            let inverse = 1.0 / (1.0 - squared * sine * sine);
            inverse.sqrt() * (cosine * run).hypot((1.0 - squared) * inverse * rise)
        };
        let steps = (run.abs().max(rise.abs()) / LONGEST_STEP).floor().min(MOST_STEPS) + 1.0;
        let sample = |step: f64| GAUSS.map(|(place, weight)| weight * speed((step + place) / steps));
        ellipsoid.semi_major * (0..steps as u32).flat_map(|step| sample(step.into())).sum::<f64>() / steps
    }

    /// The most length that a step along an axis can have, to within a percent.
    pub fn span(self, step: f64) -> f64 {
        self.0.map_or(step, |ellipsoid| step * ellipsoid.radians_per_unit * ellipsoid.semi_major)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_two_rules_agree_where_they_meet() {
        let earth = Ellipsoid::WGS84;
        for start in [-1.5, -0.4, 0.0, 0.8, 1.2] {
            let [short, long] = [SHORT_STEP, SHORT_STEP.next_up()].map(|rise| mean_zone(&earth, start, rise, 0.0));
            assert!((short - long).abs() < 1e-15 * earth.semi_major.powi(2), "{start}: {short} {long}");
        }
    }
}
