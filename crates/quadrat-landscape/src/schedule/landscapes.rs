//! The landscapes of a job, and where each lies on the raster.

use std::ops::Range;
use std::sync::Arc;

use quadrat_core::{Error, Resources, Result};
use quadrat_focal::Rect;
use quadrat_overlay::{Layer, Layers, Purpose};
use quadrat_zonal::{Stroke, Zones, extent_of};

use super::part::Outline;
use crate::ground::Ground;

/// The cells of a circle are counted row by row, also off the raster.
const MOST_ROWS_IN_A_RADIUS: f64 = 1e6;

/// Circles around points. They are numbered by site, and then by radius.
pub struct Sites {
    /// In columns and rows, and NaN for a site without a position.
    centres: Vec<[f64; 2]>,
    pub radii: Vec<f64>,
}

impl Sites {
    pub fn new(positions: Vec<[f64; 2]>, radii: Vec<f64>, ground: &Ground, resources: &Resources) -> Result<Self> {
        let most = MOST_ROWS_IN_A_RADIUS * ground.least_row_step();
        if let Some(radius) = radii.iter().find(|&&radius| radius > most) {
            return Err(resources.refuse(
                "radius",
                &format!("at most {MOST_ROWS_IN_A_RADIUS} cells"),
                format!("{radius} m"),
            ));
        }
        let middle = ground.frame.width as f64 / 2.0;
        let centre = |position| {
            let [column, row] = ground.frame.cell(position);
            let turns = ground.columns_per_turn().map_or(0.0, |turn| ((column - middle) / turn).round() * turn);
            [column - turns, row]
        };
        Ok(Self { centres: positions.into_iter().map(centre).collect(), radii })
    }

    pub fn circles(&self) -> usize {
        self.centres.len() * self.radii.len()
    }

    pub fn circle(&self, landscape: u32) -> ([f64; 2], f64) {
        let count = self.radii.len();
        (self.centres[landscape as usize / count], self.radii[landscape as usize % count])
    }

    /// The cells that a circle would hold on a raster without sides.
    pub fn cells_in(&self, landscape: u32, ground: &Ground) -> u64 {
        let (centre, radius) = self.circle(landscape);
        let [_, top, _, bottom] = ground.around_circle(centre, radius);
        let columns = ground.circle(centre, radius);
        let most = ground.columns_per_turn().map_or(i64::MAX, |turn| turn.round() as i64);
        let count = |row| Some(columns(row)).map_or(0, |own| (own.end - own.start).clamp(0, most) as u64);
        (top.floor() as i64..bottom.ceil() as i64).map(count).sum()
    }
}

/// Polygons on their way down the raster.
pub struct ZoneBorders {
    pub borders: Zones,
    /// The zone of each feature, unless each is its own.
    groups: Option<Vec<u32>>,
    /// Those that reach the strip in hand, in the order of their zones.
    strokes: Vec<Stroke>,
}

pub enum Shapes {
    Whole,
    Zones(Box<ZoneBorders>),
    Sites(Arc<Sites>),
}

pub struct Landscapes {
    pub shapes: Shapes,
    /// For each, the cells that it may have.
    pub extents: Vec<Rect>,
}

/// The cells of the raster whose centres may lie within some columns and rows. None do if those are NaN.
pub fn cells_within([left, top, right, bottom]: [f64; 4], ground: &Ground) -> Rect {
    let range = |low: f64, high: f64, side: usize| (low as usize).min(side)..(high.ceil() as usize).min(side);
    let columns = range(left, right, ground.frame.width);
    let rows = range(top, bottom, ground.frame.height);
    Rect { x: columns.start, y: rows.start, width: columns.len(), height: rows.len() }
}

impl Landscapes {
    pub fn none() -> Self {
        Self { shapes: Shapes::Whole, extents: Vec::new() }
    }

    pub fn whole(ground: &Ground) -> Self {
        Self { shapes: Shapes::Whole, extents: vec![ground.extent()] }
    }

    pub fn around(sites: Sites, ground: &Ground) -> Result<Self> {
        let count = u32::try_from(sites.circles()).ok().filter(|&count| count < u32::MAX);
        let count = count.ok_or_else(|| Error::Invalid("there are over 4 billion circles; split the sites".into()))?;
        let extent = |(centre, radius)| cells_within(ground.around_circle(centre, radius), ground);
        let extents = (0..count).map(|landscape| extent(sites.circle(landscape))).collect();
        Ok(Self { shapes: Shapes::Sites(Arc::new(sites)), extents })
    }

    /// The polygons are layer A. `groups` has the zone of each feature, and the number of zones.
    pub fn of_zones(mut layers: Layers, groups: Option<(Vec<u32>, usize)>, ground: &Ground) -> Result<Self> {
        let frame = ground.frame;
        let of_features = layers.feature_extents(Purpose::Cells(Layer::A), Layer::A)?;
        let (groups, count) = groups.unzip();
        if groups.as_ref().is_some_and(|groups| groups.len() != of_features.len()) {
            return Err(Error::Invalid("each feature needs one class".into()));
        }
        let mut extents = vec![extent_of([]); count.unwrap_or(of_features.len())];
        for (feature, [west, south, east, north]) in
            of_features.into_iter().enumerate().filter(|own| !own.1[0].is_nan())
        {
            let extent = &mut extents[groups.as_ref().map_or(feature, |groups| groups[feature] as usize)];
            let corners = [[west, south], [west, north], [east, south], [east, north]].map(|corner| frame.cell(corner));
            let own = extent_of(corners);
            *extent = [extent[0].min(own[0]), extent[1].min(own[1]), extent[2].max(own[2]), extent[3].max(own[3])];
        }
        let borders = Zones::new(layers, Layer::A, frame, extent_of(frame.corners()))?;
        Ok(Self {
            shapes: Shapes::Zones(Box::new(ZoneBorders { borders, groups, strokes: Vec::new() })),
            extents: extents.into_iter().map(|extent| cells_within(extent, ground)).collect(),
        })
    }

    /// Makes the outlines in some rows ready. False if the borders are not there yet.
    pub fn advance(&mut self, rows: Range<usize>) -> Result<bool> {
        let Shapes::Zones(zones) = &mut self.shapes else { return Ok(true) };
        let ZoneBorders { borders, groups, strokes } = &mut **zones;
        if !borders.advance(rows.end)? {
            return Ok(false);
        }
        let zone = |feature: u32| groups.as_ref().map_or(feature, |groups| groups[feature as usize]);
        strokes.extend(borders.take_strokes().into_iter().map(|own| Stroke { zone: zone(own.zone), ..own }));
        strokes.retain(|stroke| stroke.bottom[1] > rows.start as f64);
        strokes.sort_by_key(|stroke| stroke.zone);
        Ok(true)
    }

    /// That of one landscape in the rows that are ready.
    pub fn outline(&self, landscape: u32) -> Outline {
        match &self.shapes {
            Shapes::Whole => Outline::Everything,
            Shapes::Sites(sites) => {
                let (centre, radius) = sites.circle(landscape);
                Outline::Circle { centre, radius }
            }
            Shapes::Zones(zones) => {
                let rest = &zones.strokes[zones.strokes.partition_point(|stroke| stroke.zone < landscape)..];
                Outline::Polygons(rest.iter().take_while(|stroke| stroke.zone == landscape).copied().collect())
            }
        }
    }
}
