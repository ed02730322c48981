//! Distances, boxes and polygons in longitude and latitude.

use quadrat_core::{Ellipsoid, Turn};

use super::cut::{Kind, Line, Segment};
use super::trace::distance_from_origin;
use crate::geometry::area::Measure;
use crate::geometry::edge::{Bounds, Xy};

/// Distances here are those of a sphere, which is near enough for tolerances and margins.
#[derive(Clone, Copy)]
pub struct Globe {
    ellipsoid: Ellipsoid,
    pub turn: Turn,
    /// The latitude of the North Pole.
    pub pole: f64,
    /// The metres in a unit of latitude.
    pub metres: f64,
}

/// Points in `count` rows of `count` over a box, from its low corner to its high one.
pub fn lattice(Bounds { low, high }: Bounds, count: usize) -> Vec<Xy> {
    let place = move |axis: usize, step: usize| match step == count - 1 {
        true => high[axis],
        false => low[axis] + (high[axis] - low[axis]) * step as f64 / (count - 1) as f64,
    };
    (0..count).flat_map(|row| (0..count).map(move |column| [place(0, column), place(1, row)])).collect()
}

/// The corners of each cell of such points, in order around it.
pub fn lattice_cells(points: &[Xy], count: usize) -> impl Iterator<Item = [Xy; 4]> {
    let firsts = (0..count - 1).flat_map(move |row| (0..count - 1).map(move |column| row * count + column));
    firsts.map(move |first| [0, 1, count + 1, count].map(|offset| points[first + offset]))
}

/// Twice the area within four corners, which is negative if they run clockwise.
pub fn turning([a, b, c, d]: [Xy; 4]) -> f64 {
    (c[0] - a[0]) * (d[1] - b[1]) - (c[1] - a[1]) * (d[0] - b[0])
}

pub fn is_finite(point: &Xy) -> bool {
    point[0].is_finite() && point[1].is_finite()
}

impl Globe {
    pub fn new(ellipsoid: Ellipsoid) -> Self {
        let turn = Turn::of(&ellipsoid);
        Self { ellipsoid, turn, pole: turn.0 / 4.0, metres: ellipsoid.semi_major * ellipsoid.radians_per_unit }
    }

    pub fn whole(&self) -> Bounds {
        Bounds { low: [-self.turn.0 / 2.0, -self.pole], high: [self.turn.0 / 2.0, self.pole] }
    }

    /// The metres in a unit of longitude at a latitude.
    pub fn metres_along(&self, latitude: f64) -> f64 {
        self.metres * (latitude * self.ellipsoid.radians_per_unit).cos().abs()
    }

    pub fn metres_from_pole(&self, point: Xy) -> f64 {
        (self.pole - point[1].abs()) * self.metres
    }

    /// The width and the height of a box in metres, where it is widest.
    pub fn size(&self, Bounds { low, high }: Bounds) -> Xy {
        [(high[0] - low[0]) * self.metres_along(low[1].max(high[1].min(0.0))), (high[1] - low[1]) * self.metres]
    }

    /// At least the metres between two points.
    pub fn length(&self, [from, to]: Segment) -> f64 {
        let [width, height] = self.size(Bounds::of_two([0.0, from[1]], [self.turn.shortest(to[0] - from[0]), to[1]]));
        (width * width + height * height).sqrt()
    }

    /// How far some edges go east and west in all, in turns.
    pub fn turns_along(&self, edges: &[Segment]) -> f64 {
        edges.iter().map(|[from, to]| self.turn.shortest(to[0] - from[0]).abs()).sum::<f64>() / self.turn.0
    }

    /// The metres from a point to a nearby edge, which goes the short way round.
    pub fn distance(&self, point: Xy, [from, to]: Segment) -> f64 {
        let start = self.turn.shortest(from[0] - point[0]);
        let end = start + self.turn.shortest(to[0] - from[0]);
        let along = self.metres_along(point[1]);
        distance_from_origin(
            [(start, from), (end, to)].map(|(east, at)| [east * along, (at[1] - point[1]) * self.metres]),
        )
    }

    /// The square metres in a polygon whose rings have been [oriented](super::cut::orient).
    pub fn area(&self, edges: &[Segment]) -> f64 {
        let measure = Measure(Some(self.ellipsoid));
        let base = edges.first().map_or(0.0, |edge| measure.base(edge[0][1]));
        edges.iter().map(|&[from, to]| measure.under(from, to, base)).sum::<f64>().abs()
    }

    /// A box that holds all of a map's [`lattice`], from where its points lie. It may reach past 180°.
    /// None if no point lies anywhere.
    pub fn cover(&self, points: &[Xy], count: usize) -> Option<Bounds> {
        let mut cells: Vec<_> = lattice_cells(points, count).filter_map(|corners| self.cover_cell(corners)).collect();
        let mut all = cells.iter().copied().reduce(Bounds::join)?;
        // The box leaves out the widest stretch of longitudes that no cell has.
        cells.sort_unstable_by(|one, other| one.low[0].total_cmp(&other.low[0]));
        let mut reached = all.high[0] - self.turn.0;
        let mut widest = 0.0;
        [all.low[0], all.high[0]] = [-self.turn.0 / 2.0, self.turn.0 / 2.0];
        for cell in cells {
            if cell.low[0] - reached > widest {
                widest = cell.low[0] - reached;
                [all.low[0], all.high[0]] = [cell.low[0], reached + self.turn.0];
            }
            reached = reached.max(cell.high[0]);
        }
        Some(all)
    }

    /// Whether a map is a mirror image of the globe, from where the points of its [`lattice`] lie.
    pub fn is_mirrored(&self, places: &[Xy], count: usize) -> bool {
        let unwrapped = |corners: [Xy; 4]| corners.map(|[x, y]| [self.turn.shortest(x - corners[0][0]), y]);
        let turnings = lattice_cells(places, count).map(|corners| turning(unwrapped(corners)));
        turnings.filter(|turning| turning.is_normal()).map(f64::signum).sum::<f64>() < 0.0
    }

    /// The box around a cell's corners, grown on each side by its own size and a kilometre, since its sides may bend.
    fn cover_cell(&self, corners: [Xy; 4]) -> Option<Bounds> {
        let first = corners.into_iter().find(is_finite)?;
        let unwrapped = corners.into_iter().filter(is_finite).map(|[x, y]| [self.turn.shortest(x - first[0]), y]);
        let Bounds { low, high } = unwrapped.map(|at| Bounds::of_two(at, at)).reduce(Bounds::join)?;
        let [width, height] = [0, 1].map(|axis| high[axis] - low[axis] + 1000.0 / self.metres);
        let mut latitudes = [low[1] - height, high[1] + height];
        // A cell that spans so many longitudes is beside a pole, or around it.
        let is_polar = width >= self.pole;
        if is_polar {
            latitudes = if first[1] > 0.0 { [latitudes[0], self.pole] } else { [-self.pole, latitudes[1]] };
        }
        let west = self.turn.wrap(first[0] + low[0] - width, -self.turn.0 / 2.0);
        let east = west + if is_polar { self.turn.0 } else { 3.0 * width };
        Some(Bounds { low: [west, latitudes[0].max(-self.pole)], high: [east, latitudes[1].min(self.pole)] })
    }

    /// Whether two boxes share any place.
    pub fn meet(&self, one: Bounds, other: Bounds) -> bool {
        let holds_west = |one: Bounds, other: Bounds| self.turn.wrap(other.low[0], one.low[0]) <= one.high[0];
        one.low[1] <= other.high[1] && other.low[1] <= one.high[1] && (holds_west(one, other) || holds_west(other, one))
    }

    /// Lays edges that each go the short way round on the flat map that starts at the longitude `west`. They are cut
    /// at its sides, and a polygon is closed along them. One that goes around a pole is closed along that too.
    pub fn flatten(&self, edges: Vec<Segment>, west: f64, kind: Kind) -> Vec<Segment> {
        let sides @ [west_side, east_side] = [west, west + self.turn.0].map(|at| Line { axis: 0, at });
        let mut flat = Vec::with_capacity(edges.len());
        let mut eastward_crossings = 0i64;
        for edge in edges {
            let [from, to] = edge.map(|[x, y]| [self.turn.wrap(x, west), y.clamp(-self.pole, self.pole)]);
            if (to[0] - from[0]).abs() <= self.turn.0 / 2.0 {
                flat.push([from, to]);
                continue;
            }
            let is_eastward = to[0] < from[0];
            let (before, beyond) = if is_eastward { (from, to) } else { (to, from) };
            let latitude = match beyond[0] == west {
                true => beyond[1],
                false => east_side.crossing(before, [beyond[0] + self.turn.0, beyond[1]])[1],
            };
            let [exit, entry] = if is_eastward { [east_side.at, west] } else { [west, east_side.at] };
            flat.extend([[from, [exit, latitude]], [[entry, latitude], to]]);
            eastward_crossings += if is_eastward { 1 } else { -1 };
        }
        flat.retain(|[from, to]| from != to);
        if kind == Kind::Lines {
            return flat;
        }
        if eastward_crossings % 2 != 0 {
            // The polygon is at most a quarter of a turn across, so most of its border is on its own pole's side.
            let mean_latitude: f64 = flat.iter().map(|[from, to]| (to[0] - from[0]).abs() * (from[1] + to[1])).sum();
            let [start, end] = sides.map(|side| [side.at, self.pole.copysign(mean_latitude)]);
            flat.push(if eastward_crossings > 0 { [end, start] } else { [start, end] });
        }
        let on_side: Vec<_> = flat.extract_if(.., |edge| west_side.holds(*edge)).collect();
        sides.iter().for_each(|side| side.close(&mut flat, on_side.as_flattened()));
        flat
    }
}
