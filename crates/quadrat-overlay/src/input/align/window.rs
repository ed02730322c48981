//! The part of the globe that is projected: where the target's projection is defined, one to one and without a tear.
//!
//! The host tells nothing of the projection, so it is probed. Its seams are found by bisection along parallels. The
//! boxes between them are halved until the projection is sound in each, or too little of them is left to matter.

use quadrat_core::{Cancel, Result, System};

use super::cut::{Kind, Line, Segment};
use super::globe::{is_finite, lattice, lattice_cells, turning};
use super::maps::Maps;
use crate::geometry::edge::{Bounds, Xy};

/// A box is probed at this many points along each side.
const PROBES: usize = 5;
/// In metres. A larger box is halved unseen, since the probes could miss its flaws.
const LARGEST_BOX: f64 = 5.1e6;
/// In metres. Leaving out a smaller box, such as the point opposite an azimuthal map's centre, loses nothing.
const SMALLEST_BOX: f64 = 10.0;
/// A flaw along a curve doubles the boxes at each halving, which ends at this many.
const MOST_BOXES: usize = 256;
/// In metres, twice around the Earth. A point further from the region would coarsen the job's grid.
const FURTHEST: f64 = 8e7;
/// In metres. So much is left out on each side of a seam, so that rounding puts no point on the wrong side.
const SEAM_GAP: f64 = 1e-4;

#[derive(Clone, Copy)]
enum Node {
    Projected,
    /// It is far from the region, or next to nothing.
    Unneeded,
    /// The target cannot hold it.
    Lost,
    /// With the first of the two nodes for its sides.
    Split(Line, usize),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Finding {
    Sound,
    Flawed,
    /// Some of it lands too far away.
    Distant,
    /// None of it lands anywhere.
    Void,
}

pub struct Window {
    /// The root comes first.
    nodes: Vec<Node>,
    /// The longitude at which the flat map starts that [`clip`](Self::clip) works on.
    pub west: f64,
    lost: Vec<Bounds>,
}

/// What [`Window::clip`] left out.
#[derive(Default)]
pub struct LeftOut {
    pub anything: bool,
    /// Something that the target cannot hold.
    pub is_lost: bool,
}

impl Window {
    /// The whole flat map that starts at `west`, for a geographic target.
    pub fn whole(west: f64) -> Self {
        Self { nodes: vec![Node::Projected], west, lost: Vec::new() }
    }

    /// What a projected target can hold of a box on the globe. `region` is where the job's data is on its map.
    pub fn find(maps: &mut Maps<'_>, mut within: Bounds, region: Bounds, cancel: &Cancel) -> Result<Self> {
        let globe = maps.globe;
        let gap = SEAM_GAP / globe.metres;
        let mut seams = find_seams(maps, within)?;
        let mut west = within.low[0].midpoint(within.high[0]) - globe.turn.0 / 2.0;
        if within.high[0] - within.low[0] >= globe.turn.0 && !seams.is_empty() {
            west = seams.remove(0);
            [within.low[0], within.high[0]] = [west + gap, west + globe.turn.0 - gap];
        }
        let mut window = Self { nodes: vec![Node::Unneeded], west, lost: Vec::new() };
        let mut node = 0;
        for axis in [1, 0] {
            node = window.split(node, Line { axis, at: within.low[axis] }) + 1;
            node = window.split(node, Line { axis, at: within.high[axis] });
        }
        let mut boxes = Vec::new();
        for seam in seams {
            if within.low[0] < seam - gap && seam + gap < within.high[0] {
                let before = window.split(node, Line { axis: 0, at: seam - gap });
                boxes.push((before, Bounds { high: [seam - gap, within.high[1]], ..within }));
                node = window.split(before + 1, Line { axis: 0, at: seam + gap }) + 1;
                within.low[0] = seam + gap;
            }
        }
        boxes.push((node, within));
        while !boxes.is_empty() {
            cancel.check()?;
            boxes = window.refine(maps, &boxes, region)?;
        }
        window.merge();
        Ok(window)
    }

    /// Gives the node of the low side. That of the high side follows it.
    fn split(&mut self, node: usize, line: Line) -> usize {
        self.nodes[node] = Node::Split(line, self.nodes.len());
        self.nodes.extend([Node::Unneeded; 2]);
        self.nodes.len() - 2
    }

    /// Settles the nodes of some boxes, and gives the halves of those that it cannot settle yet.
    fn refine(
        &mut self,
        maps: &mut Maps<'_>,
        boxes: &[(usize, Bounds)],
        region: Bounds,
    ) -> Result<Vec<(usize, Bounds)>> {
        let places: Vec<_> = boxes.iter().flat_map(|&(_, bounds)| lattice(bounds, PROBES)).collect();
        let points = maps.project(&places)?;
        let returned = maps.transformed(System::Target, System::Geographic, &points)?;
        let mut halves = Vec::new();
        for (number, &(node, bounds)) in boxes.iter().enumerate() {
            let own = number * PROBES * PROBES..(number + 1) * PROBES * PROBES;
            let [width, height] = maps.globe.size(bounds);
            let size = width.max(height);
            let finding = match size > LARGEST_BOX {
                true => Finding::Flawed,
                false => examine(maps, [&places, &points, &returned].map(|all| &all[own.clone()]), size, region),
            };
            if finding == Finding::Sound {
                self.nodes[node] = Node::Projected;
            } else if size < SMALLEST_BOX && finding != Finding::Distant {
                self.nodes[node] = Node::Unneeded;
            } else if size < SMALLEST_BOX || finding == Finding::Void || boxes.len() > MOST_BOXES {
                self.nodes[node] = Node::Lost;
                self.lost.push(bounds);
            } else {
                let axis = usize::from(height > width);
                let at = bounds.low[axis].midpoint(bounds.high[axis]);
                let [mut low, mut high] = [bounds; 2];
                [low.high[axis], high.low[axis]] = [at; 2];
                let first = self.split(node, Line { axis, at });
                halves.extend([(first, low), (first + 1, high)]);
            }
        }
        Ok(halves)
    }

    /// Joins the halves that are both projected, so that edges get no needless vertices.
    fn merge(&mut self) {
        for node in (0..self.nodes.len()).rev() {
            if let Node::Split(_, first) = self.nodes[node]
                && matches!(self.nodes[first..first + 2], [Node::Projected, Node::Projected])
            {
                self.nodes[node] = Node::Projected;
            }
        }
    }

    /// The boxes that the target cannot hold.
    pub fn lost(&self) -> &[Bounds] {
        &self.lost
    }

    /// The part of some flattened edges that is projected.
    pub fn clip(&self, edges: Vec<Segment>, kind: Kind, left_out: &mut LeftOut) -> Vec<Segment> {
        self.clip_to(0, edges, kind, left_out)
    }

    fn clip_to(&self, node: usize, edges: Vec<Segment>, kind: Kind, left_out: &mut LeftOut) -> Vec<Segment> {
        match self.nodes[node] {
            _ if edges.is_empty() => edges,
            Node::Projected => edges,
            Node::Split(line, first) => {
                let [low, high] = line.split(edges, kind);
                line.join(
                    [self.clip_to(first, low, kind, left_out), self.clip_to(first + 1, high, kind, left_out)],
                    kind,
                )
            }
            other => {
                left_out.anything = true;
                left_out.is_lost |= matches!(other, Node::Lost);
                Vec::new()
            }
        }
    }
}

/// Judges a box of this size by its probes: their places, their points on the map, and the places of those points.
fn examine(maps: &Maps<'_>, [places, points, returned]: [&[Xy]; 3], size: f64, region: Bounds) -> Finding {
    let is_distant = |point: &Xy| {
        let nearest = [0, 1].map(|axis| point[axis].clamp(region.low[axis], region.high[axis]));
        maps.map_length([*point, nearest]) > FURTHEST
    };
    if !points.iter().any(is_finite) {
        return Finding::Void;
    }
    if points.iter().any(is_distant) {
        return Finding::Distant;
    }
    // A cell around a point that the map turns inside out, or across a tear, runs the other way round.
    let sense = if maps.is_mirrored { -1.0 } else { 1.0 };
    let keeps_its_sense = lattice_cells(points, PROBES).all(|cell| sense * turning(cell) > 0.0);
    // The probes on the box's sides may be on the map's outline, from where they need not come back.
    let mut inner = (1..PROBES - 1).flat_map(|row| (1..PROBES - 1).map(move |column| row * PROBES + column));
    let is_one_to_one = inner.all(|at| maps.globe.length([places[at], returned[at]]) < (size / 50.0).max(100.0));
    if keeps_its_sense && is_one_to_one { Finding::Sound } else { Finding::Flawed }
}

/// The longitudes in a box, in rising order, at which the map is torn along a meridian.
fn find_seams(maps: &mut Maps<'_>, Bounds { low, high }: Bounds) -> Result<Vec<f64>> {
    const STRETCHES: u32 = 37;
    let globe = maps.globe;
    // A little past both ends, since a seam is often at one. An interrupted map has other seams in the north and the
    // south.
    let step = 1.001 * (high[0] - low[0]) / f64::from(STRETCHES);
    let start = low[0] - (high[0] - low[0]) / 2000.0;
    let parallels = [0.02, 0.37, 0.63, 0.98].map(|share| low[1] + share * (high[1] - low[1]));
    let along =
        |y: f64| (0..STRETCHES).map(move |number| [number, number + 1].map(|end| [start + f64::from(end) * step, y]));
    let mut stretches: Vec<Segment> = parallels.into_iter().flat_map(along).collect();
    let mut ends = maps.project(stretches.as_flattened())?.as_chunks::<2>().0.to_vec();
    // Each stretch keeps the half that is longer on the map. One with no seam in it soon shrinks to nothing there.
    while !stretches.is_empty() && (stretches[0][1][0] - stretches[0][0][0]) * globe.metres > SEAM_GAP / 10.0 {
        let middles: Vec<_> = stretches.iter().map(|[from, to]| [from[0].midpoint(to[0]), from[1]]).collect();
        for (at, point) in maps.project(&middles)?.into_iter().enumerate() {
            let moved = usize::from(maps.map_length([ends[at][0], point]) > maps.map_length([point, ends[at][1]]));
            stretches[at][moved] = middles[at];
            ends[at][moved] = point;
        }
        (stretches, ends) = stretches.into_iter().zip(ends).filter(|&(_, ends)| maps.map_length(ends) > 1.0).unzip();
    }
    let mut seams: Vec<_> = stretches.iter().map(|[_, to]| to[0]).collect();
    seams.sort_unstable_by(f64::total_cmp);
    seams.dedup_by(|one, other| (*one - *other) * globe.metres < SEAM_GAP);
    Ok(seams)
}
