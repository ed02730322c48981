//! Bringing a layer's edges into the CRS of the job.
//!
//! Each polygon is traced onto the globe, laid flat there, clipped to the [`Window`] that the target can hold near the
//! region, and traced onto the target's map. `docs/guide/crs.md` has the reasons.

use foldhash::HashMap;
use quadrat_core::{Cancel, Error, Result, SourceUnit, System, Turn};

use super::cut::{self, Kind, Segment};
use super::globe::{is_finite, lattice};
use super::maps::{Maps, ToGlobe, ToTarget};
use super::rewrite::Rewritten;
use super::state::GroundArea;
use super::trace::trace;
use super::window::{LeftOut, Window};
use crate::geometry::edge::Bounds;

/// The region is taken back to the globe at this many points along each side.
const REGION_PROBES: usize = 33;
/// A batch is traced at this many vertices, counting one more for each kilometre of its edges.
const VERTICES_PER_BATCH: f64 = 30_000.0;
/// A polygon that is only measured is traced to this many times the tolerance.
const COARSENESS: f64 = 100.0;
/// In tiles. Nothing on any map is further from its origin, not even the poles of Web Mercator.
const FURTHEST_TILE: f64 = 50.0;
/// An edge that winds around the Earth more often has longitudes that are noise, and would cross itself without end.
const MOST_TURNS_PER_EDGE: f64 = 8.0;

/// What a job needs of the parts of features that are far from the region.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FarParts {
    Dropped,
    /// Only their area on the ground.
    Measured,
    Kept,
}

/// A polygon, or the lines of a feature, within one tile of the source's map.
struct Shape {
    feature: u32,
    edges: Vec<Segment>,
    is_near: bool,
}

/// What a reprojection found.
#[derive(Default)]
pub struct Findings {
    /// The features that cannot be reprojected from where they are said to be, in order.
    pub misplaced: Vec<u32>,
    /// Those that reach where the target holds nothing.
    pub not_held: Vec<u32>,
    /// By feature, if far parts are measured.
    pub areas: Vec<GroundArea>,
    /// Whether the region itself reaches where the target holds nothing.
    pub region_is_cut: bool,
}

pub struct Reprojection<'a> {
    maps: Maps<'a>,
    window: Window,
    /// The box on the globe outside which nothing is needed, unless everything is.
    needed: Option<Bounds>,
    far_parts: FarParts,
    kind: Kind,
    /// The side of a tile of the source's map, a quarter of a turn. No polygon in one can overlap itself on the globe,
    /// or hold both poles.
    tile: f64,
    source_unit: SourceUnit,
    /// Whether a square of the source's map is near the region, by the bits of its side and of its corner.
    near_squares: HashMap<[u64; 3], bool>,
    batch: Vec<Shape>,
    batch_vertices: f64,
    findings: Findings,
    cancel: Cancel,
}

impl<'a> Reprojection<'a> {
    /// `region` is the extent of the other layer, named `other`, in the target.
    pub fn new(
        mut maps: Maps<'a>,
        source_unit: SourceUnit,
        (region, other): (Bounds, &str),
        far_parts: FarParts,
        kind: Kind,
        cancel: &Cancel,
    ) -> Result<Self> {
        let globe = maps.globe;
        let region = if region.is_empty() { Bounds::of(&[[0.0; 2]]) } else { region };
        let mut findings = Findings::default();
        let (window, needed) = if maps.metres_per_unit.is_none() {
            let window = Window::whole(globe.turn.west_for(region.along(0)));
            (window, (far_parts == FarParts::Dropped).then_some(region))
        } else {
            maps.follow_region(region)?;
            maps.find_mirroring(region)?;
            let places = maps.unproject(System::Target, &lattice(region, REGION_PROBES))?;
            let near = globe.cover(&places, REGION_PROBES).ok_or_else(|| {
                Error::Invalid(format!(
                    "the coordinates of {other} are not places on Earth in its CRS; give it its true CRS"
                ))
            })?;
            maps.match_direct(near)?;
            let needed = (far_parts != FarParts::Kept).then_some(near);
            let window = Window::find(&mut maps, needed.unwrap_or(globe.whole()), region, cancel)?;
            let mut large = window.lost().iter().filter(|&&lost| globe.size(lost)[1] > 1000.0);
            findings.region_is_cut = needed.is_some()
                && large.any(|&lost| places.iter().any(|&place| globe.meet(lost, Bounds::of_two(place, place))));
            (window, needed)
        };
        let tile = match source_unit {
            SourceUnit::Metres(metres) => globe.pole * globe.metres / metres,
            SourceUnit::Radians(radians) => Turn::of_unit(radians).0 / 4.0,
        };
        Ok(Self {
            maps,
            window,
            needed,
            far_parts,
            kind,
            tile,
            source_unit,
            near_squares: HashMap::default(),
            batch: Vec::new(),
            batch_vertices: 0.0,
            findings,
            cancel: cancel.clone(),
        })
    }

    /// Takes a polygon, or the lines of a feature. Features come in order.
    pub fn add(&mut self, feature: u32, mut edges: Vec<Segment>, output: &mut Rewritten) -> Result<()> {
        let bounds = cut::bounds(&edges);
        let highest = if matches!(self.source_unit, SourceUnit::Radians(_)) { 1.001 } else { FURTHEST_TILE };
        if bounds.reach(0) > FURTHEST_TILE * self.tile || bounds.reach(1) > highest * self.tile {
            note(&mut self.findings.misplaced, feature);
            return Ok(());
        }
        let is_near = self.is_near(bounds)?;
        if self.far_parts == FarParts::Measured {
            cut::orient(&mut edges);
        } else if !is_near {
            return Ok(());
        }
        let length: f64 = edges.iter().map(|[from, to]| (to[0] - from[0]).abs() + (to[1] - from[1]).abs()).sum();
        self.batch_vertices += edges.len() as f64 + length * self.maps.source_metres / 1000.0;
        // Small polygons are cut at the tiles' sides too, so that they still share their edges with large ones.
        for (_, column) in cut::strips(edges, 0, -self.tile / 2.0, self.tile, self.kind) {
            let tiles = cut::strips(column, 1, -self.tile / 2.0, self.tile, self.kind);
            self.batch.extend(tiles.into_iter().map(|(_, edges)| Shape { feature, edges, is_near }));
        }
        if self.batch_vertices >= VERTICES_PER_BATCH { self.flush(output) } else { Ok(()) }
    }

    pub fn finish(mut self, output: &mut Rewritten) -> Result<Findings> {
        self.flush(output)?;
        for features in [&mut self.findings.misplaced, &mut self.findings.not_held] {
            features.sort_unstable();
            features.dedup();
        }
        Ok(self.findings)
    }

    /// False only if nothing in a box of the source's map is needed. Boxes near each other share one answer.
    fn is_near(&mut self, bounds: Bounds) -> Result<bool> {
        let size = (bounds.high[0] - bounds.low[0]).max(bounds.high[1] - bounds.low[1]);
        let half_side = self.tile * (size / self.tile).max(1.0 / 256.0).log2().ceil().exp2();
        let Some(needed) = self.needed.filter(|_| half_side < self.tile / 2.0) else { return Ok(true) };
        let low = bounds.low.map(|value| (value / half_side).floor() * half_side);
        let key = [half_side, low[0], low[1]].map(f64::to_bits);
        if let Some(&is_near) = self.near_squares.get(&key) {
            return Ok(is_near);
        }
        let mut square = Bounds { low, high: low.map(|value| value + 2.0 * half_side) };
        if matches!(self.source_unit, SourceUnit::Radians(_)) {
            [square.low[1], square.high[1]] = square.along(1).map(|latitude| latitude.clamp(-self.tile, self.tile));
        }
        let places = self.maps.transformed(System::Source, System::Geographic, &lattice(square, 5))?;
        let globe = self.maps.globe;
        let is_near =
            !places.iter().all(is_finite) || globe.cover(&places, 5).is_none_or(|own| globe.meet(own, needed));
        self.near_squares.insert(key, is_near);
        Ok(is_near)
    }

    fn flush(&mut self, output: &mut Rewritten) -> Result<()> {
        self.batch_vertices = 0.0;
        let (near, far): (Vec<_>, Vec<_>) =
            std::mem::take(&mut self.batch).into_iter().partition(|shape| shape.is_near);
        for (shape, edges) in far.iter().zip(self.onto_globe(&far, COARSENESS)?) {
            self.note_area(shape.feature, 0.0, edges.map_or(0.0, |edges| self.maps.globe.area(&edges)));
        }
        let mut clipped = Vec::new();
        for (Shape { feature, .. }, edges) in near.iter().zip(self.onto_globe(&near, 1.0)?) {
            match edges {
                Some(edges) => clipped.push((*feature, self.clip(*feature, edges))),
                None => note(&mut self.findings.misplaced, *feature),
            }
        }
        if self.maps.metres_per_unit.is_none() {
            return clipped.iter().try_for_each(|(feature, edges)| output.add(*feature, edges));
        }
        let shapes: Vec<_> = clipped.iter().map(|(_, edges)| &edges[..]).collect();
        for ((feature, _), edges) in clipped.iter().zip(trace(&shapes, &mut ToTarget(&mut self.maps), &self.cancel)?) {
            match edges {
                Some(edges) => output.add(*feature, &edges)?,
                None => note(&mut self.findings.not_held, *feature),
            }
        }
        Ok(())
    }

    /// The edges of each shape on the window's flat map, unless it has no place on the globe.
    fn onto_globe(&mut self, shapes: &[Shape], coarseness: f64) -> Result<Vec<Option<Vec<Segment>>>> {
        let shapes: Vec<_> = shapes.iter().map(|shape| &shape.edges[..]).collect();
        let traced = trace(&shapes, &mut ToGlobe { maps: &mut self.maps, coarseness, kind: self.kind }, &self.cancel)?;
        let globe = self.maps.globe;
        let flatten = |(shape, edges): (&&[Segment], Option<Vec<Segment>>)| {
            let edges = edges.filter(|edges| globe.turns_along(edges) <= MOST_TURNS_PER_EDGE * shape.len() as f64)?;
            Some(globe.flatten(edges, self.window.west, self.kind))
        };
        Ok(shapes.iter().zip(traced).map(flatten).collect())
    }

    fn clip(&mut self, feature: u32, edges: Vec<Segment>) -> Vec<Segment> {
        let globe = self.maps.globe;
        let whole = (self.far_parts == FarParts::Measured).then(|| globe.area(&edges));
        let mut left_out = LeftOut::default();
        let edges = self.window.clip(edges, self.kind, &mut left_out);
        if let Some(whole) = whole {
            let kept = if left_out.anything { globe.area(&edges).min(whole) } else { whole };
            self.note_area(feature, kept, whole - kept);
        }
        if left_out.is_lost && self.far_parts == FarParts::Kept {
            note(&mut self.findings.not_held, feature);
        }
        edges
    }

    fn note_area(&mut self, feature: u32, kept: f64, left_out: f64) {
        let areas = &mut self.findings.areas;
        areas.resize(areas.len().max(feature as usize + 1), GroundArea::default());
        areas[feature as usize].kept += kept;
        areas[feature as usize].left_out += left_out;
    }
}

fn note(features: &mut Vec<u32>, feature: u32) {
    if features.last() != Some(&feature) {
        features.push(feature);
    }
}
