//! What the zones cover of one tile, as trapezoids that need no noding.
//!
//! Between the levels at which a zone's edges end, cross each other or leave the tile, they keep their order. Going
//! east along such a strip, the polygons over the way change at each edge, as they do for point location. So invalid
//! polygons get the same repair as everywhere else: even-odd within a polygon, and the union of a feature's polygons.

use quadrat_core::{Cancel, Result};

use super::lattice::Tile;
use super::piece::{Piece, left_of};
use crate::geometry::edge::{Bounds, Owner, Xy, doubled_area};
use crate::labelling::covers::{Cover, Line};
use crate::locate::cells::{Cell, line};

/// Level at its south and north sides.
pub struct Trapezoid {
    pub zone: u32,
    pub bounds: Bounds,
    /// The x of each side at the south and at the north.
    west: [f64; 2],
    east: [f64; 2],
}

impl Trapezoid {
    /// False if nothing of the piece is left.
    pub fn clip(&self, piece: &mut Piece) -> bool {
        let (south, north) = (self.bounds.low[1], self.bounds.high[1]);
        piece.clip(|at| at[1] - south)
            && piece.clip(|at| north - at[1])
            && piece.clip(|at| left_of([self.west[1], north], [self.west[0], south], at))
            && piece.clip(|at| left_of([self.east[0], south], [self.east[1], north], at))
    }
}

/// The zones in one square. Coordinates count from the `origin` that it was made with.
pub struct Patch {
    pub bounds: Bounds,
    /// The zones that cover all of it.
    pub whole: Vec<u32>,
    pub parts: Vec<Trapezoid>,
}

impl Patch {
    /// `tile` is within the cell.
    pub fn of(cell: &Cell, tile: Tile, origin: Xy, cancel: &Cancel) -> Result<Self> {
        let local = |at: Xy| [at[0] - origin[0], at[1] - origin[1]];
        let Bounds { low, high } = tile.bounds();
        let mut patch =
            Self { bounds: Bounds { low: local(low), high: local(high) }, whole: Vec::new(), parts: Vec::new() };
        // No way from the cell's corner into the tile crosses an edge that is wholly north or east of it.
        let edges = cell.entries.iter().map(|entry| (Owner(entry.edge.tag), line(&entry.edge)));
        let mut edges: Vec<_> = edges.filter(|(_, Line(p, q))| p[0] <= high[0] && p[1].min(q[1]) <= high[1]).collect();
        edges.sort_unstable_by_key(|edge| edge.0);
        let mut zones: Vec<_> =
            edges.iter().map(|edge| &edge.0).chain(&cell.cover.0).map(|owner| owner.feature()).collect();
        zones.sort_unstable();
        zones.dedup();
        let mut edges = &edges[..];
        let mut covers = &cell.cover.0[..];
        for zone in zones {
            let edges = edges.split_off(..edges.partition_point(|edge| edge.0.feature() <= zone)).unwrap_or_default();
            let cover = covers.split_off(..covers.partition_point(|owner| owner.feature() <= zone)).unwrap_or_default();
            let first = patch.parts.len();
            let outline = Outline { edges, cover, corner: cell.corner, bounds: tile.bounds() };
            outline.strips(cancel, |[south, north], west, east| {
                let [west, east] = [west, east].map(|side| side.map(|x| x - origin[0]));
                let bounds = Bounds {
                    low: [west[0].min(west[1]), south - origin[1]],
                    high: [east[0].max(east[1]), north - origin[1]],
                };
                patch.parts.push(Trapezoid { zone, bounds, west, east });
            })?;
            let Bounds { low, high } = patch.bounds;
            if let [only] = &patch.parts[first..]
                && (only.west, only.east, only.bounds.low[1], only.bounds.high[1])
                    == ([low[0]; 2], [high[0]; 2], low[1], high[1])
            {
                patch.parts.pop();
                patch.whole.push(zone);
            }
        }
        Ok(patch)
    }
}

/// One zone in one cell.
struct Outline<'a> {
    edges: &'a [(Owner, Line<Xy>)],
    /// Its polygons over the cell's corner.
    cover: &'a [Owner],
    corner: Xy,
    bounds: Bounds,
}

impl Outline<'_> {
    /// Where a strip must end.
    fn levels(&self, cancel: &Cancel) -> Result<Vec<f64>> {
        let Bounds { low, high } = self.bounds;
        let all = self.edges.iter().map(|edge| edge.1);
        let near: Vec<_> = all.filter(|&Line(p, q)| Bounds::of_two(p, q).meets(self.bounds)).collect();
        let mut levels = vec![low[1], high[1]];
        for (at, &Line(p, q)) in near.iter().enumerate() {
            let sides =
                [low[0], high[0]].into_iter().filter(|&x| p[0] < x && x < q[0]).map(|x| (x - p[0]) / (q[0] - p[0]));
            let crossings =
                near[..at].iter().filter(|other| other.0[0] <= q[0] && p[0] <= other.1[0]).filter_map(|&Line(r, s)| {
                    let before = doubled_area(r, s, p);
                    let after = doubled_area(r, s, q);
                    let crosses = before * after < 0.0 && doubled_area(p, q, r) * doubled_area(p, q, s) < 0.0;
                    crosses.then(|| before / (before - after))
                });
            let all = sides.chain(crossings).map(|share| p[1] + share * (q[1] - p[1])).chain([p[1], q[1]]);
            levels.extend(all.filter(|&y| low[1] < y && y < high[1]));
            cancel.check()?;
        }
        levels.sort_unstable_by(f64::total_cmp);
        levels.dedup();
        Ok(levels)
    }

    /// Gives the levels, and the x of the west and the east side at each, of every trapezoid inside the zone.
    fn strips(&self, cancel: &Cancel, mut keep: impl FnMut([f64; 2], [f64; 2], [f64; 2])) -> Result<()> {
        let Bounds { low, high } = self.bounds;
        let mut sides = Vec::new();
        for pair in self.levels(cancel)?.windows(2) {
            let levels = [pair[0], pair[1]];
            let mut cover = Cover(self.cover.into());
            // The way runs just north of a level, so it is in the strip even if that is one rounding high.
            let bend = [self.corner[0], Some(pair[0].midpoint(pair[1])).filter(|&y| y < pair[1]).unwrap_or(pair[0])];
            sides.clear();
            for &(owner, line @ Line(p, q)) in self.edges {
                if line.is_south_of(self.corner) != line.is_south_of(bend) {
                    cover.toggle(owner);
                }
                if line.is_level_with(bend) && !line.is_west_of(bend) {
                    // An edge beside the tile may end within the strip.
                    let share = |y: f64| ((y - p[1]) / (q[1] - p[1])).clamp(0.0, 1.0);
                    let x = |y: f64| (p[0] + share(y) * (q[0] - p[0])).clamp(low[0], high[0]);
                    sides.push((levels.map(x), Some(owner)));
                }
            }
            sides.sort_unstable_by(|a, b| (a.0[0] + a.0[1]).total_cmp(&(b.0[0] + b.0[1])));
            let mut west = [low[0]; 2];
            for &(east, owner) in sides.iter().chain([&([high[0]; 2], None)]) {
                if !cover.0.is_empty() && west != east {
                    keep(levels, west, east);
                }
                owner.into_iter().for_each(|owner| cover.toggle(owner));
                west = east;
            }
            cancel.check()?;
        }
        Ok(())
    }
}
