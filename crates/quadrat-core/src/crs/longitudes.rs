//! Longitudes that differ by a whole turn name the same place, such as 190° and -170°.

use std::f64::consts::TAU;

use crate::Ellipsoid;

/// Whether the units of a grid's axes, as the CF conventions spell them, are degrees east and degrees north.
///
/// ```
/// assert!(quadrat_core::are_degrees(["days since 2000-01-01", "degree_N", "degrees_east"].into_iter()));
/// assert!(!quadrat_core::are_degrees(["degrees", "m"].into_iter()));
/// ```
pub fn are_degrees<'a>(units: impl Iterator<Item = &'a str>) -> bool {
    let direction = |unit: &str| {
        let unit = unit.trim().to_lowercase();
        Some(unit.strip_prefix("degree")?.trim_start_matches('s').trim_start_matches(['_', ' ']).to_owned())
    };
    let directions: Vec<_> = units.filter_map(direction).collect();
    [["east", "e"], ["north", "n"]].iter().all(|names| directions.iter().any(|direction| names.contains(&&**direction)))
}

/// A full circle of longitude in the unit of a geographic CRS: 360 for degrees.
///
/// ```
/// let turn = quadrat_core::Turn::of(&quadrat_core::Ellipsoid::WGS84);
/// assert!(turn.meet_when_shifted([-5.0, 5.0], [0.0, 360.0]));
/// assert!(!turn.meet_when_shifted([-180.0, 180.0], [-180.0, 180.0]));
/// assert_eq!(turn.wrap(350.0, turn.west_for([-5.0, 5.0])), -10.0);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Turn(pub f64);

impl Turn {
    /// That of an ellipsoid's coordinates.
    pub fn of(ellipsoid: &Ellipsoid) -> Self {
        Self::of_unit(ellipsoid.radians_per_unit)
    }

    /// That of a unit of this many radians. WKT gives the degree to 15 digits, which would make a turn
    /// 359.99999999999994.
    pub fn of_unit(radians_per_unit: f64) -> Self {
        let units = TAU / radians_per_unit;
        Self(if (units - units.round()).abs() < 1e-9 * units { units.round() } else { units })
    }

    /// World layers overshoot 180° by their rounding. This much, a tenth of a metre, is not past it.
    pub fn slack(self) -> f64 {
        self.0 / 360e6
    }

    /// Whether a range of longitudes lies within the turn that starts at `west`.
    pub fn holds(self, west: f64, [low, high]: [f64; 2]) -> bool {
        west - self.slack() <= low && high <= west + self.0 + self.slack()
    }

    /// Whether two ranges of longitudes share places that they give different longitudes.
    pub fn meet_when_shifted(self, [low, high]: [f64; 2], [other_low, other_high]: [f64; 2]) -> bool {
        let fewest_turns = ((low + self.slack() - other_high) / self.0).ceil();
        let most_turns = ((high - self.slack() - other_low) / self.0).floor();
        fewest_turns <= most_turns && (fewest_turns != 0.0 || most_turns != 0.0)
    }

    /// Where the turn starts into which other layers are brought, to meet a layer with this range of longitudes.
    pub fn west_for(self, range @ [low, high]: [f64; 2]) -> f64 {
        let usual = [-self.0 / 2.0, 0.0];
        if let Some(west) = usual.into_iter().find(|&west| self.holds(west, range)) {
            return west;
        }
        if self.holds(low, range) {
            return low.midpoint(high) - self.0 / 2.0;
        }
        usual.into_iter().find(|&west| low <= west && west + self.0 <= high).unwrap_or(low)
    }

    /// The same longitude in the turn that starts at `west`. One that is there already keeps every bit.
    #[inline]
    pub fn wrap(self, longitude: f64, west: f64) -> f64 {
        if west <= longitude && longitude < west + self.0 {
            return longitude;
        }
        let shifted = longitude - ((longitude - west) / self.0).floor() * self.0;
        // Rounding may leave it a hair outside, at either end.
        if shifted < west || shifted >= west + self.0 { west } else { shifted }
    }

    /// A difference of longitudes, the short way round.
    #[inline]
    pub fn shortest(self, difference: f64) -> f64 {
        if difference.abs() <= self.0 / 2.0 { difference } else { self.wrap(difference, -self.0 / 2.0) }
    }
}
