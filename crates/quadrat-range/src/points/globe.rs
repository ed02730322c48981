//! Disks and squares in metres on longitude and latitude. They wrap at 180°, and disks reach over the poles.

use geographiclib_rs::{DirectGeodesic, Geodesic, InverseGeodesic};
use quadrat_core::Ellipsoid;

use crate::structures::regions::{Around, Region, furthest, nearest};

pub struct Globe {
    figure: Ellipsoid,
    geodesic: Geodesic,
}

impl Globe {
    pub fn new(figure: Ellipsoid) -> Self {
        Self { figure, geodesic: Geodesic::new(figure.semi_major, 1.0 - figure.semi_minor / figure.semi_major) }
    }

    /// In degrees, with the longitude from -180 to 180. None beyond a pole.
    pub fn degrees(&self, at: [f64; 2]) -> Option<[f64; 2]> {
        let factor = Some(self.figure.radians_per_unit.to_degrees()).filter(|factor| (factor - 1.0).abs() > 1e-12);
        let [longitude, latitude] = at.map(|angle| angle * factor.unwrap_or(1.0));
        let longitude =
            if longitude.abs() <= 180.0 { longitude } else { (longitude + 180.0).rem_euclid(360.0) - 180.0 };
        (latitude.abs() <= 90.0 + 1e-9).then(|| [longitude, latitude.clamp(-90.0, 90.0)])
    }

    /// From degrees to metres from the Earth's centre.
    pub fn in_space(&self, [longitude, latitude]: [f64; 2]) -> [f64; 3] {
        let (out, up) = self.figure.parallel(latitude.to_radians());
        let (sine, cosine) = longitude.to_radians().sin_cos();
        [out * cosine, out * sine, up]
    }

    fn distance(&self, from: [f64; 2], to: [f64; 2]) -> f64 {
        self.geodesic.inverse(from[1], from[0], to[1], to[0])
    }

    /// For a tree of points [in space](Self::in_space). `positions` has their longitudes and latitudes by number.
    pub fn disk<'a>(&'a self, centre: [f64; 2], radius: f64, positions: &'a [[f64; 2]]) -> Cap<'a> {
        let [surely, perhaps] = self.figure.chords(radius);
        let at = self.in_space(centre);
        let inner = (surely > 0.0).then(|| Around::new(at, surely));
        Cap { globe: self, centre, radius, inner, outer: Around::new(at, perhaps), positions }
    }

    /// For a tree of points [in degrees](Self::degrees): the latitudes within the radius along the meridian, and the
    /// longitudes within it along the centre's parallel.
    pub fn square(&self, centre @ [longitude, latitude]: [f64; 2], radius: f64) -> Belt {
        let [south, north] = [(-90.0, 180.0), (90.0, 0.0)].map(|(pole, azimuth)| {
            let reach: (f64, f64) = self.geodesic.direct(latitude, longitude, azimuth, radius);
            if self.distance(centre, [longitude, pole]) <= radius { pole } else { reach.0 }
        });
        let across = (radius / self.figure.parallel(latitude.to_radians()).0).to_degrees();
        Belt { longitude, across, south: south.min(latitude), north: north.max(latitude) }
    }
}

/// Only a point between two balls needs its geodesic.
pub struct Cap<'a> {
    globe: &'a Globe,
    centre: [f64; 2],
    radius: f64,
    inner: Option<Around<3, true>>,
    outer: Around<3, true>,
    positions: &'a [[f64; 2]],
}

impl Region for Cap<'_> {
    #[inline]
    fn holds(&self, at: &[f64], number: u32) -> bool {
        let is_near = |position| self.globe.distance(self.centre, position) <= self.radius;
        self.outer.holds(at, number)
            && (self.covers(at, at) || self.globe.degrees(self.positions[number as usize]).is_some_and(is_near))
    }

    #[inline]
    fn misses(&self, low: &[f64], high: &[f64]) -> bool {
        self.outer.misses(low, high)
    }

    #[inline]
    fn covers(&self, low: &[f64], high: &[f64]) -> bool {
        self.inner.as_ref().is_some_and(|inner| inner.covers(low, high))
    }

    #[inline]
    fn reach(&self) -> Option<(&[f64], f64)> {
        self.outer.reach()
    }
}

pub struct Belt {
    longitude: f64,
    across: f64,
    south: f64,
    north: f64,
}

impl Belt {
    /// Whether longitudes this far from the centre, going one way round or the other, are within it.
    #[inline]
    fn spans(&self, direct: f64, round_about: f64) -> bool {
        direct <= self.across || 360.0 - round_about <= self.across
    }
}

impl Region for Belt {
    #[inline]
    fn holds(&self, at: &[f64], _: u32) -> bool {
        self.covers(at, at)
    }

    #[inline]
    fn misses(&self, low: &[f64], high: &[f64]) -> bool {
        let [least, most] = [nearest, furthest].map(|distance| distance(self.longitude, low[0], high[0]));
        high[1] < self.south || self.north < low[1] || !self.spans(least, most)
    }

    #[inline]
    fn covers(&self, low: &[f64], high: &[f64]) -> bool {
        let [least, most] = [nearest, furthest].map(|distance| distance(self.longitude, low[0], high[0]));
        self.south <= low[1] && high[1] <= self.north && (self.across >= 180.0 || self.spans(most, least))
    }
}
