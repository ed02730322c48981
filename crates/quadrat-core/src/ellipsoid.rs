use std::f64::consts::{FRAC_PI_2, PI};

use serde::Deserialize;

use crate::{Error, Result};

/// Refuses a length that the unit of no CRS has.
pub fn check_unit(metres_per_unit: Option<f64>) -> Result<()> {
    metres_per_unit.filter(|unit| !(1e-12..1e12).contains(unit)).map_or(Ok(()), |unit| {
        Err(Error::Invalid(format!("the unit of the CRS cannot be {unit:?} metres; give the layer its true CRS")))
    })
}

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

impl Ellipsoid {
    /// WGS 84, in degrees.
    pub const WGS84: Self =
        Self { semi_major: 6_378_137.0, semi_minor: 6_356_752.314_245_179, radians_per_unit: 1f64.to_radians() };

    /// Refuses figures that no body has.
    pub fn check(&self) -> Result<()> {
        let is_sound = (1e-3..=1e12).contains(&self.semi_major)
            && (0.1..=1.0).contains(&(self.semi_minor / self.semi_major))
            && (1e-12..=10.0).contains(&self.radians_per_unit);
        is_sound.then_some(()).ok_or_else(|| {
            Error::Invalid(format!(
                "the CRS has no possible ellipsoid and angular unit ({self:?}); give the layer its true CRS"
            ))
        })
    }

    /// The square of the first eccentricity.
    #[inline]
    pub fn squared_eccentricity(&self) -> f64 {
        (1.0 - (self.semi_minor / self.semi_major).powi(2)).max(0.0)
    }

    /// The distance from the axis, and from the equator's plane, at a latitude in radians.
    #[inline]
    pub fn parallel(&self, latitude: f64) -> (f64, f64) {
        let (sine, cosine) = latitude.sin_cos();
        let squared = self.squared_eccentricity();
        let normal = self.semi_major / (1.0 - squared * sine * sine).sqrt();
        (normal * cosine, normal * (1.0 - squared) * sine)
    }

    /// The length of a meridian between two latitudes in radians.
    pub fn meridian_arc(&self, from: f64, to: f64) -> f64 {
        let squared = self.squared_eccentricity();
        let radius =
            |latitude: f64| self.semi_major * (1.0 - squared) / (1.0 - squared * latitude.sin().powi(2)).powf(1.5);
        // Simpson's rule has eleven digits on pieces of a degree.
        let pieces = (to - from).abs().to_degrees().ceil().max(1.0);
        let step = (to - from) / pieces;
        let piece = |start: f64| radius(start) + 4.0 * radius(start + step / 2.0) + radius(start + step);
        step.abs() / 6.0 * (0..pieces as u32).map(|number| piece(from + f64::from(number) * step)).sum::<f64>()
    }

    /// Two straight distances: places within the first are surely within `length` along the surface, and places
    /// beyond the second are surely not. The first is negative if `length` is next to nothing.
    ///
    /// ```
    /// let [surely, perhaps] = quadrat_core::Ellipsoid::WGS84.chords(10_000.0);
    /// assert!(9_999.99 < surely && surely < perhaps && perhaps < 10_000.0);
    /// ```
    #[inline]
    pub fn chords(&self, length: f64) -> [f64; 2] {
        let Self { semi_major, semi_minor, .. } = *self;
        // A geodesic bends no more than the tightest circle on the ellipsoid, so its chord is no shorter than that
        // circle's. While it is short, it also bends no less than the flattest, and its chord is no longer.
        let tightest = 0.9999 * semi_minor.powi(2) / semi_major;
        let flattest = 1.01 * semi_major.powi(2) / semi_minor;
        let chord = |bend: f64| 2.0 * bend * (length / (2.0 * bend)).min(FRAC_PI_2).sin();
        let slack = 1e-14 * semi_major;
        [
            if length >= PI * semi_major { 3.0 * semi_major } else { chord(tightest) - slack },
            if length < tightest / 2.0 { chord(flattest) } else { length } + slack,
        ]
    }

    /// The area between the equator and a latitude in radians, per radian of longitude, and its second derivative.
    ///
    /// ```
    /// let earth = 4.0 * std::f64::consts::PI * quadrat_core::Ellipsoid::WGS84.zone(90f64.to_radians()).0;
    /// assert_eq!((earth / 1e6).round(), 510_065_622.0);
    /// ```
    #[inline]
    pub fn zone(&self, latitude: f64) -> (f64, f64) {
        let sine = latitude.sin();
        let squared = self.squared_eccentricity();
        let eccentricity = squared.sqrt();
        let inverse = 1.0 / (1.0 - squared * sine * sine);
        let stretched = if eccentricity > 0.0 { (eccentricity * sine).atanh() / eccentricity } else { sine };
        let bend = sine * inverse * inverse * (4.0 * squared * (1.0 - sine * sine) * inverse - 1.0);
        (self.semi_minor.powi(2) / 2.0 * (sine * inverse + stretched), self.semi_minor.powi(2) * bend)
    }
}
