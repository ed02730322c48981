use serde::Deserialize;

use crate::{Error, Result};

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

    /// The area between the equator and a latitude in radians, per radian of longitude, and its second derivative.
    ///
    /// ```
    /// let earth = 4.0 * std::f64::consts::PI * quadrat_core::Ellipsoid::WGS84.zone(90f64.to_radians()).0;
    /// assert_eq!((earth / 1e6).round(), 510_065_622.0);
    /// ```
    #[inline]
    pub fn zone(&self, latitude: f64) -> (f64, f64) {
        let (sine, squared) = (latitude.sin(), self.squared_eccentricity());
        let (eccentricity, inverse) = (squared.sqrt(), 1.0 / (1.0 - squared * sine * sine));
        let stretched = if eccentricity > 0.0 { (eccentricity * sine).atanh() / eccentricity } else { sine };
        let bend = sine * inverse * inverse * (4.0 * squared * (1.0 - sine * sine) * inverse - 1.0);
        (self.semi_minor.powi(2) / 2.0 * (sine * inverse + stretched), self.semi_minor.powi(2) * bend)
    }
}
