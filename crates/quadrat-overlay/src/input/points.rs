//! Taking in points.

use bytemuck::{Pod, Zeroable};
use quadrat_core::{Ellipsoid, Error, Resources, Result, Turn};

use crate::Layer;
use crate::external::spool::Spool;
use crate::geometry::edge::{Bounds, Owner, Xy};
use crate::geometry::wkb;
use crate::run::Shares;

/// One position of the feature with this number.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Site {
    pub at: Xy,
    pub number: u64,
}

/// The points for [`Layers::locate`](crate::Layers::locate), which are numbered from 0 in the order pushed.
pub struct Points {
    pub(crate) sites: Spool<Site>,
    /// The id of the first feature that has several points.
    first_of_several: Option<i64>,
    pub(crate) count: u64,
    pub(crate) without_position: u64,
    pub(crate) bounds: Bounds,
    /// The step in x at which the map repeats.
    pub(crate) period: Option<f64>,
    name: String,
}

impl Points {
    /// No points yet. Messages call them what the host calls layer A.
    pub fn new(resources: &Resources) -> Result<Self> {
        let sites = Spool::new(Shares::of(resources.budget()? as usize).edges);
        Ok(Self {
            sites,
            count: 0,
            without_position: 0,
            first_of_several: None,
            bounds: Bounds::EMPTY,
            period: None,
            name: Layer::A.name(resources),
        })
    }

    /// Says that the points are longitudes and latitudes, so that 190° meets -170°.
    pub fn set_ellipsoid(&mut self, ellipsoid: &Ellipsoid) -> Result<()> {
        ellipsoid.check().map(|()| self.period = Some(Turn::of(ellipsoid).0))
    }

    /// Adds a Point or a MultiPoint, with the id by which messages should name it.
    pub fn push(&mut self, id: i64, wkb: Option<&[u8]>) -> Result<()> {
        let positions = wkb.map_or(Ok(Vec::new()), wkb::read_points).map_err(|cause| self.refuse(id, &cause))?;
        if positions.len() > 1 {
            self.first_of_several.get_or_insert(id);
        }
        self.add(&positions)
    }

    /// Adds a point by its coordinates, which are both NaN if it has none. Messages name it by its number.
    #[inline]
    pub fn push_position(&mut self, at: [f64; 2]) -> Result<()> {
        let position = wkb::position(at).map_err(|cause| self.refuse(self.count as i64, &cause))?;
        self.add(position.as_slice())
    }

    /// How many have been pushed.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The position of each, which is NaN if it has none. A feature of several points is refused.
    pub fn positions(&mut self) -> Result<Vec<[f64; 2]>> {
        if let Some(id) = self.first_of_several {
            return Err(self.refuse(id, "it has several points; split it into single points"));
        }
        let mut positions = vec![[f64::NAN; 2]; self.count as usize];
        self.sites.read(1 << 12, |sites| {
            sites.iter().for_each(|site| positions[site.number as usize] = site.at);
            Ok(())
        })?;
        Ok(positions)
    }

    fn refuse(&self, id: i64, cause: &str) -> Error {
        wkb::refuse(id, &self.name, cause)
    }

    #[inline]
    fn add(&mut self, positions: &[Xy]) -> Result<()> {
        if self.count == Owner::MOST_FEATURES {
            return Err(Error::Invalid(format!("{} has more than {} features; split it", self.name, self.count)));
        }
        positions.iter().try_for_each(|&at| self.sites.push(Site { at, number: self.count }))?;
        self.bounds = self.bounds.join(Bounds::of(positions));
        self.count += 1;
        self.without_position += u64::from(positions.is_empty());
        Ok(())
    }
}
