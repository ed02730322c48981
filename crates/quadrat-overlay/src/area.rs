//! Areas as sums over edges, in the plane or on an ellipsoid.

use serde::Deserialize;

use crate::edge::Xy;

/// The figure of the Earth behind longitude and latitude.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ellipsoid {
    /// The equatorial radius in metres.
    pub semi_major: f64,
    /// The polar radius in metres.
    pub semi_minor: f64,
    /// Radians per unit of the coordinates.
    pub radians_per_unit: f64,
}

/// The three-point Gauss-Legendre rule on `[0, 1]`, as places and weights.
const GAUSS: [(f64, f64); 3] =
    [(0.112_701_665_379_258_3, 5.0 / 18.0), (0.5, 8.0 / 18.0), (0.887_298_334_620_741_7, 5.0 / 18.0)];
/// Over this many radians of latitude, that rule is exact to rounding.
const LONGEST_STEP: f64 = 0.02;
/// Over this many, which most edges are within, so is the midpoint rule with its first correction.
const SHORT_STEP: f64 = 5e-4;

impl Ellipsoid {
    pub(crate) fn is_sound(&self) -> bool {
        (1e-3..=1e12).contains(&self.semi_major)
            && (0.1..=1.0).contains(&(self.semi_minor / self.semi_major))
            && (1e-12..=10.0).contains(&self.radians_per_unit)
    }
    /// The area between the equator and a latitude, per radian of longitude, and its second derivative.
    #[inline]
    fn zone(&self, latitude: f64) -> (f64, f64) {
        let (sine, squared) = (latitude.sin(), (1.0 - (self.semi_minor / self.semi_major).powi(2)).max(0.0));
        let (eccentricity, inverse) = (squared.sqrt(), 1.0 / (1.0 - squared * sine * sine));
        let stretched = if eccentricity > 0.0 { (eccentricity * sine).atanh() / eccentricity } else { sine };
        let bend = sine * inverse * inverse * (4.0 * squared * (1.0 - sine * sine) * inverse - 1.0);
        (self.semi_minor.powi(2) / 2.0 * (sine * inverse + stretched), self.semi_minor.powi(2) * bend)
    }

    /// The mean of [`Self::zone`] less `base`, over the latitudes from `start` to `start + rise`.
    #[inline]
    fn mean_zone(&self, start: f64, rise: f64, base: f64) -> f64 {
        if rise.abs() <= SHORT_STEP {
            let (middle, bend) = self.zone(start + rise / 2.0);
            return (middle - base) + bend * rise * rise / 24.0;
        }
        let steps = (rise.abs() / LONGEST_STEP).floor() + 1.0;
        let sample = |step: f64| {
            GAUSS.map(|(place, weight)| weight * (self.zone(start + rise * (step + place) / steps).0 - base))
        };
        (0..steps as u32).flat_map(|step| sample(step.into())).sum::<f64>() / steps
    }
}

/// How areas are measured.
#[derive(Clone, Copy)]
pub struct Measure(pub Option<Ellipsoid>);

impl Measure {
    /// The area between the level `base` and an edge, positive where the edge runs west above it.
    ///
    /// Edges are straight in their coordinates, as in the overlay itself, so splitting one keeps the sum.
    #[inline]
    pub fn under(self, from: Xy, to: Xy, base: f64) -> f64 {
        let Some(ellipsoid) = self.0 else { return (from[0] - to[0]) * ((from[1] - base) + (to[1] - base)) / 2.0 };
        let (start, rise) = (from[1] * ellipsoid.radians_per_unit, (to[1] - from[1]) * ellipsoid.radians_per_unit);
        (from[0] - to[0]) * ellipsoid.radians_per_unit * ellipsoid.mean_zone(start, rise, base)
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

    /// The most area that a square of this side can have, to within a percent.
    pub fn square(self, side: f64) -> f64 {
        self.0.map_or(side, |ellipsoid| side * ellipsoid.radians_per_unit * ellipsoid.semi_major).powi(2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_two_rules_agree_where_they_meet() {
        let earth = Ellipsoid { semi_major: 6_378_137.0, semi_minor: 6_356_752.3, radians_per_unit: 1.0 };
        for start in [-1.5, -0.4, 0.0, 0.8, 1.2] {
            let [short, long] = [SHORT_STEP, SHORT_STEP.next_up()].map(|rise| earth.mean_zone(start, rise, 0.0));
            assert!((short - long).abs() < 1e-15 * earth.semi_major.powi(2), "{start}: {short} {long}");
        }
    }
}
