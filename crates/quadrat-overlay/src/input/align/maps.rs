//! The two steps of a reprojection, from the source to the globe and from the globe to the target, made of the host's
//! transformations.

use quadrat_core::{Result, SourceUnit, System, Systems, Transformer};

use super::cut::{Kind, Segment};
use super::globe::{Globe, is_finite, lattice};
use super::trace::{Course, TOLERANCE, Verdict, distance_from_origin};
use crate::geometry::edge::{Bounds, Xy};

/// In metres. A piece of this length is not divided any further.
const SHORTEST: f64 = 1e-3;
/// In metres on the target's map. A shortest piece that becomes as long as this has crossed a seam.
const TEAR: f64 = 1e5;
/// In metres. No two choices of a datum shift differ by more.
const LARGEST_SHIFT: f64 = 2000.0;

/// In metres. A point that comes back from the globe further away than this is not on its map.
const LARGEST_RETURN: f64 = 1e4;

/// What becomes of points past the east or west side of a map.
pub enum Overrun {
    /// There are none.
    None,
    /// The map is cylindrical, and repeats at this width.
    Repeats(f64),
    /// They have no places, or some get places that the map shows elsewhere, as beside the outline of a sinusoidal one.
    Spurious,
}

pub struct Maps<'a> {
    transformer: &'a mut dyn Transformer,
    pub globe: Globe,
    /// None if the target is geographic.
    pub metres_per_unit: Option<f64>,
    /// About the metres in a unit of the source.
    pub source_metres: f64,
    /// Whether the target's axes make it a mirror image of the globe.
    pub is_mirrored: bool,
    /// Whether places of the source may be [spurious](Overrun::Spurious).
    checks_outline: bool,
    /// Whether the host shifts the datum in another way from the source to the target than to the globe.
    prefers_direct: bool,
    /// The least x, and the width, of a cylindrical map whose region runs past its east or west side.
    sheet: Option<[f64; 2]>,
}

impl<'a> Maps<'a> {
    pub fn new(systems: &Systems, transformer: &'a mut dyn Transformer) -> Self {
        let globe = Globe::new(systems.ellipsoid);
        let source_metres = match systems.source_unit {
            Some(SourceUnit::Metres(metres)) => metres,
            Some(SourceUnit::Radians(radians)) => radians * systems.ellipsoid.semi_major,
            None => 1.0,
        };
        let metres_per_unit = systems.metres_per_unit;
        Self {
            transformer,
            globe,
            metres_per_unit,
            source_metres,
            is_mirrored: false,
            checks_outline: false,
            prefers_direct: false,
            sheet: None,
        }
    }

    /// A transformed copy, in which a point that has no place is NaN.
    pub fn transformed(&mut self, from: System, to: System, points: &[Xy]) -> Result<Vec<Xy>> {
        let mut moved: Vec<_> = points.iter().copied().filter(is_finite).collect();
        if !moved.is_empty() {
            self.transformer.transform(from, to, &mut moved)?;
        }
        let highest = if to == System::Geographic { 1.001 * self.globe.pole } else { f64::INFINITY };
        let mut moved = moved.into_iter().map(|point| Some(point).filter(|at| is_finite(at) && at[1].abs() <= highest));
        Ok(points
            .iter()
            .map(|point| is_finite(point).then(|| moved.next()?).flatten().unwrap_or([f64::NAN; 2]))
            .collect())
    }

    /// The longitude and latitude of points on a map.
    ///
    /// A point beyond the map's outline is drawn towards the origin until it is on the map. World layers have vertices
    /// there by rounding, and grids have whole cells there, of which only the part on the map is a place.
    pub fn unproject(&mut self, from: System, points: &[Xy]) -> Result<Vec<Xy>> {
        let mut places = self.places_on_map(from, points)?;
        let outside: Vec<_> = (0..points.len()).filter(|&at| !is_finite(&places[at])).collect();
        if outside.is_empty() || !is_finite(&self.transformed(from, System::Geographic, &[[0.0; 2]])?[0]) {
            return Ok(places);
        }
        let drawn = |shares: &[f64], further: f64| -> Vec<Xy> {
            outside.iter().zip(shares).map(|(&at, share)| points[at].map(|value| value * (share + further))).collect()
        };
        let mut shares = vec![0.0; outside.len()];
        for step in (1..=48).map(|power| 0.5f64.powi(power)) {
            let tried = self.places_on_map(from, &drawn(&shares, step))?;
            shares.iter_mut().zip(&tried).filter(|(_, place)| is_finite(place)).for_each(|(share, _)| *share += step);
        }
        // On the very outline of an azimuthal map, rounding would move a place by metres.
        shares.iter_mut().for_each(|share| *share *= 1.0 - 1e-9);
        let inside = self.transformed(from, System::Geographic, &drawn(&shares, 0.0))?;
        for (&at, place @ [longitude, latitude]) in outside.iter().zip(inside) {
            // Where an equal-area map shows a pole as a line, the places along that line are kilometres of noise.
            let is_at_pole = self.globe.metres_from_pole(place) < LARGEST_RETURN;
            places[at] = if is_at_pole { [longitude, self.globe.pole.copysign(latitude)] } else { place };
        }
        Ok(places)
    }

    fn places_on_map(&mut self, from: System, points: &[Xy]) -> Result<Vec<Xy>> {
        let mut places = self.transformed(from, System::Geographic, points)?;
        if from == System::Source && self.checks_outline {
            let shifts = self.return_shifts(from, points, &places)?;
            places
                .iter_mut()
                .zip(shifts)
                .filter(|(_, shift)| shift.is_some())
                .for_each(|(place, _)| *place = [f64::NAN; 2]);
        }
        Ok(places)
    }

    /// Where places lie on the target's map. Both sides of the antimeridian get the very same points.
    pub fn project(&mut self, places: &[Xy]) -> Result<Vec<Xy>> {
        let turn = self.globe.turn;
        let wrapped: Vec<_> = places.iter().map(|&[x, y]| [turn.wrap(x, -turn.0 / 2.0), y]).collect();
        let mut points = self.transformed(System::Geographic, System::Target, &wrapped)?;
        if let Some([left, width]) = self.sheet {
            points.iter_mut().for_each(|[x, _]| *x -= ((*x - left) / width).floor() * width);
        }
        Ok(points)
    }

    /// The metres between two points on the target's map.
    pub fn map_length(&self, [from, to]: Segment) -> f64 {
        (to[0] - from[0]).hypot(to[1] - from[1]) * self.metres_per_unit.unwrap_or(self.globe.metres)
    }

    /// Whether the source and the target differ only in name within some boxes, so that coordinates can keep every bit.
    pub fn is_identity(&mut self, extents: &[Bounds]) -> Result<bool> {
        let mut extents = extents.iter().filter(|extent| !extent.is_empty()).peekable();
        let has_extent = extents.peek().is_some();
        // Most pairs of systems differ at the first look.
        for (&extent, count) in extents.flat_map(|extent| [(extent, 2), (extent, 33)]) {
            let points = lattice(extent, count);
            let moved = self.transformed(System::Source, System::Target, &points)?;
            if !points.into_iter().zip(moved).all(|(point, moved)| self.map_length([point, moved]) < 1e-6) {
                return Ok(false);
            }
        }
        Ok(has_extent)
    }

    /// What the host makes of the parts of a box that lie past the east or west side of a map.
    pub fn overrun(&mut self, system: System, extent: Bounds) -> Result<Overrun> {
        let points = lattice(extent, 9);
        let places = self.transformed(system, System::Geographic, &points)?;
        let shifts = self.return_shifts(system, &points, &places)?;
        let Some(width) = shifts.into_iter().flatten().reduce(f64::min) else {
            return Ok(if places.iter().all(is_finite) { Overrun::None } else { Overrun::Spurious });
        };
        Ok(if self.is_cylindrical(system)? { Overrun::Repeats(width) } else { Overrun::Spurious })
    }

    /// Whether a map's x depends on the longitude alone.
    fn is_cylindrical(&mut self, system: System) -> Result<bool> {
        let meridians = [[0.1, 0.1], [0.1, 0.7], [1.1, 0.1], [1.1, 0.7]].map(|at| at.map(|at| at * self.globe.pole));
        let points = self.transformed(System::Geographic, system, &meridians)?;
        let metres = self.metres_in_unit(system);
        Ok(points.as_chunks::<2>().0.iter().all(|[south, north]| (south[0] - north[0]).abs() * metres < LARGEST_RETURN))
    }

    fn metres_in_unit(&self, system: System) -> f64 {
        if system == System::Source { self.source_metres } else { self.metres_per_unit.unwrap_or(1.0) }
    }

    /// For each point whose place is drawn elsewhere on the map, how far east or west of it that is.
    fn return_shifts(&mut self, system: System, points: &[Xy], places: &[Xy]) -> Result<Vec<Option<f64>>> {
        let metres = self.metres_in_unit(system);
        let back = self.transformed(System::Geographic, system, places)?;
        let shift_of = |((point, back), &place): ((&Xy, Xy), &Xy)| {
            let shift = (point[0] - back[0]).abs();
            // A map that comes to a point at the pole is narrow near it.
            let from_pole = self.globe.metres_from_pole(place);
            let is_beside = shift * metres > from_pole.clamp(TOLERANCE, LARGEST_RETURN);
            // A point in the gap of a conic map may come back straight above or below. At a pole, y says little.
            let is_above_or_below = (point[1] - back[1]).abs() * metres > LARGEST_RETURN && from_pole > LARGEST_RETURN;
            (is_beside || is_above_or_below).then_some(shift)
        };
        Ok(points.iter().zip(back).zip(places).map(shift_of).collect())
    }

    /// Has a cylindrical map go on past its side, if the region does.
    pub fn follow_region(&mut self, region: Bounds) -> Result<()> {
        if let Overrun::Repeats(width) = self.overrun(System::Target, region)?
            && region.high[0] - region.low[0] <= width
        {
            self.sheet = Some([region.low[0].midpoint(region.high[0]) - width / 2.0, width]);
        }
        Ok(())
    }

    /// Learns whether the target is a mirror image of the globe, around the region.
    pub fn find_mirroring(&mut self, region: Bounds) -> Result<()> {
        const PROBES: usize = 17;
        let around = region.grown(1000.0 / self.metres_in_unit(System::Target));
        let places = self.transformed(System::Target, System::Geographic, &lattice(around, PROBES))?;
        self.is_mirrored = self.globe.is_mirrored(&places, PROBES);
        Ok(())
    }

    /// Has the places of a projected source checked, if the host gives any to points off its map within this extent.
    pub fn mind_outline(&mut self, extent: Bounds) -> Result<()> {
        self.checks_outline = matches!(self.overrun(System::Source, extent)?, Overrun::Spurious);
        Ok(())
    }

    /// Makes the two steps agree, within a box on the globe, with the host's own way from the source to the target.
    /// A user may have chosen its datum shift.
    pub fn match_direct(&mut self, within: Bounds) -> Result<()> {
        let points = self.transformed(System::Geographic, System::Source, &lattice(within, 9))?;
        let places = self.transformed(System::Source, System::Geographic, &points)?;
        let in_two_steps = self.transformed(System::Geographic, System::Target, &places)?;
        let direct = self.transformed(System::Source, System::Target, &points)?;
        let mut differences = direct.into_iter().zip(in_two_steps).map(|(one, other)| self.map_length([one, other]));
        self.prefers_direct = differences.any(|metres| (SHORTEST..LARGEST_SHIFT).contains(&metres));
        Ok(())
    }

    fn places_of_source(&mut self, points: &[Xy]) -> Result<Vec<Xy>> {
        let mut places = self.unproject(System::Source, points)?;
        if self.prefers_direct {
            let direct = self.transformed(System::Source, System::Target, points)?;
            for (place, direct) in
                places.iter_mut().zip(self.transformed(System::Target, System::Geographic, &direct)?)
            {
                if self.globe.length([*place, direct]) < LARGEST_SHIFT {
                    *place = direct;
                }
            }
        }
        Ok(places)
    }

    /// Whether a piece of this many metres between two places is too short to bend by the tolerance. Lines bend most
    /// near a pole, with about the distance from it as their radius.
    fn is_short(&self, metres: f64, [from, to]: Segment) -> bool {
        let radius = self.globe.metres_from_pole(from).min(self.globe.metres_from_pole(to));
        metres <= TOLERANCE || metres * metres <= 2.0 * TOLERANCE * radius
    }
}

/// The first step.
pub struct ToGlobe<'a, 'b> {
    pub maps: &'a mut Maps<'b>,
    /// How many times the tolerance is good enough.
    pub coarseness: f64,
    pub kind: Kind,
}

impl Course for ToGlobe<'_, '_> {
    fn transform(&mut self, points: &mut [Xy]) -> Result<()> {
        self.maps.places_of_source(points).map(|places| points.copy_from_slice(&places))
    }

    fn judge(&self, [from, to]: Segment, places: Segment) -> Verdict {
        // A datum shift jumps by metres at the border of its area of use, which is no tear.
        let is_shortest = (to[0] - from[0]).abs().max((to[1] - from[1]).abs()) * self.maps.source_metres < SHORTEST;
        let globe = self.maps.globe;
        if is_shortest && self.kind == Kind::Polygon && globe.length(places) > LARGEST_SHIFT {
            // Only a border that was drawn onto the outline jumps so far: from one lobe of an interrupted map to
            // another, or across the gap of a conic one. Between them the outline runs along meridians and a pole.
            let pole = globe.pole.copysign(places[0][1] + places[1][1]);
            return Verdict::Detour(places.map(|[longitude, _]| [longitude, pole]));
        }
        let is_short = self.maps.is_short(globe.length(places) / self.coarseness.sqrt(), places);
        if is_shortest || is_short { Verdict::Straight } else { Verdict::Unknown }
    }

    fn distance(&self, place: Xy, chord: Segment) -> f64 {
        self.maps.globe.distance(place, chord) / self.coarseness
    }
}

/// The second step.
pub struct ToTarget<'a, 'b>(pub &'a mut Maps<'b>);

impl Course for ToTarget<'_, '_> {
    fn transform(&mut self, places: &mut [Xy]) -> Result<()> {
        self.0.project(places).map(|points| places.copy_from_slice(&points))
    }

    fn judge(&self, places @ [from, to]: Segment, points: Segment) -> Verdict {
        // Not the length on the ground, since a map may show a pole as a line.
        let span = (to[0] - from[0]).abs().max((to[1] - from[1]).abs()) * self.0.globe.metres;
        let on_map = self.0.map_length(points);
        match span < SHORTEST {
            true if on_map > TEAR => Verdict::Torn,
            true => Verdict::Straight,
            false if self.0.is_short(span.max(on_map), places) => Verdict::Straight,
            false => Verdict::Unknown,
        }
    }

    fn distance(&self, point: Xy, chord: Segment) -> f64 {
        let units = distance_from_origin(chord.map(|end| [end[0] - point[0], end[1] - point[1]]));
        units * self.0.metres_per_unit.unwrap_or(1.0)
    }
}
