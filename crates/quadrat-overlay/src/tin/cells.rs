//! The cells of one page: split until all edges in a cell share a vertex, and merge what adds nothing.
//!
//! A cell is finished when it lies in the star of one vertex. That test needs only the stars that reach the page, so
//! each page is split on its own, when it is built and again when it is edited.

use std::ops::Range;

use super::lattice::Tile;
use super::triangle::Triangle;

/// No cell is more than this many levels below its page, so a key has 16 bits.
pub const LEVELS: u32 = 8;
const SIDE: f64 = (1 << LEVELS) as f64;
/// Slivers never come to share a vertex. So no cell is smaller than the mean length of the page's triangles over
/// this, which keeps the cells in proportion to the triangles and still leaves even, fat ones as the rule has them.
const MOST_ACROSS: f64 = 8.0;
/// What single precision can be out by, in the smallest cells. A triangle that near to a cell is listed in it.
const SLACK: f32 = 1e-3;

/// Stretches of the page's curve, each with the triangles that may touch it, in rising order.
#[derive(Default)]
pub struct Cells {
    /// The first is 0.
    pub starts: Vec<u16>,
    /// Where each cell's triangles start in `members`, and where the last one's end.
    pub bounds: Vec<u32>,
    pub members: Vec<u32>,
}

impl Cells {
    /// `corners` has the numbers of each triangle's vertices.
    pub fn split(tile: Tile, triangles: &[Triangle], corners: &[[u32; 3]]) -> Self {
        let outlines: Vec<_> = triangles.iter().map(|triangle| Outline::of(triangle, tile)).collect();
        let mean = outlines.iter().map(|outline| f64::from(outline.length())).sum::<f64>() / outlines.len() as f64;
        let floor = (0..LEVELS).find(|level| f64::from(1 << level) * MOST_ACROSS >= mean).unwrap_or(LEVELS);
        let cells = Self { bounds: vec![0], ..Self::default() };
        let lists = (0..triangles.len() as u32).map(|triangle| (triangle, 0)).collect();
        let mut splitter = Splitter { outlines, corners, floor, lists, cells };
        splitter.split(0..triangles.len(), 0, LEVELS, [SIDE as f32 / 2.0; 2]);
        splitter.cells
    }

    /// The cell that holds a key.
    #[inline]
    pub fn find(&self, key: u32) -> usize {
        self.starts.partition_point(|&start| u32::from(start) <= key) - 1
    }

    /// The triangles of some cells, each as often as it is listed.
    #[inline]
    pub fn members(&self, cells: Range<usize>) -> &[u32] {
        &self.members[self.bounds[cells.start] as usize..self.bounds[cells.end] as usize]
    }

    /// A cell with no edge of its own lies in a triangle that a neighbour on the curve has too, or in none. It joins
    /// that neighbour, as does any other whose triangles are all there.
    #[inline]
    fn add(&mut self, start: u16, list: &[(u32, u8)]) {
        if let Some(last) = self.starts.len().checked_sub(1) {
            let before = self.members(last..last + 1);
            let mut rest = list;
            let mut shared = 0;
            for &member in before {
                while rest.first().is_some_and(|first| first.0 < member) {
                    rest = &rest[1..];
                }
                shared += usize::from(rest.first().is_some_and(|first| first.0 == member));
            }
            if shared == list.len() {
                return;
            }
            if shared == before.len() {
                self.members.truncate(self.bounds[last] as usize);
                self.members.extend(list.iter().map(|entry| entry.0));
                self.bounds[last + 1] = self.members.len() as u32;
                return;
            }
        }
        self.starts.push(start);
        self.members.extend(list.iter().map(|entry| entry.0));
        self.bounds.push(self.members.len() as u32);
    }
}

/// A triangle in units of the page's smallest cells.
struct Outline {
    /// Per edge, `a x + b y + c` is the distance to its inner side in the maximum norm.
    edges: [[f32; 3]; 3],
    low: [f32; 2],
    high: [f32; 2],
}

impl Outline {
    fn of(triangle: &Triangle, tile: Tile) -> Self {
        let scale = SIDE / tile.side;
        let local = |at: [f64; 2]| [0, 1].map(|axis| (at[axis] - tile.low[axis]) * scale);
        let edges = triangle.edges().map(|[from, to]| {
            let a = from[1] - to[1];
            let b = to[0] - from[0];
            let [x, y] = local(from);
            let (a, b) = (a / (a.abs() + b.abs()), b / (a.abs() + b.abs()));
            [a as f32, b as f32, (-a * x - b * y).clamp(-4.0 * SIDE, 4.0 * SIDE) as f32]
        });
        let bounds = triangle.bounds();
        let within = |value: f64| value.clamp(0.0, SIDE) as f32;
        Self { edges, low: local(bounds.low).map(within), high: local(bounds.high).map(within) }
    }

    fn length(&self) -> f32 {
        (self.high[0] - self.low[0]).max(self.high[1] - self.low[1])
    }

    /// A bit for each quadrant of a square that the triangle may touch. They are `2 * half` wide.
    #[inline]
    fn quadrants(&self, [x, y]: [f32; 2], half: f32) -> u8 {
        const EAST: [f32; 4] = [-1.0, 1.0, -1.0, 1.0];
        const NORTH: [f32; 4] = [-1.0, -1.0, 1.0, 1.0];
        let mut is_near = [true; 4];
        for [a, b, c] in self.edges {
            let at_centre = a * x + b * y + c + half + SLACK;
            for quadrant in 0..4 {
                is_near[quadrant] &= at_centre + (a * EAST[quadrant] + b * NORTH[quadrant]) * half >= 0.0;
            }
        }
        let sides = |axis: usize, middle: f32, before: u8| {
            (u8::from(self.low[axis] <= middle + SLACK) * before)
                | (u8::from(self.high[axis] >= middle - SLACK) * !before)
        };
        let near = (0..4).fold(0, |bits, quadrant| bits | u8::from(is_near[quadrant]) << quadrant);
        near & sides(0, x, 0b0101) & sides(1, y, 0b0011)
    }
}

struct Splitter<'a> {
    outlines: Vec<Outline>,
    corners: &'a [[u32; 3]],
    /// The level of the smallest cells.
    floor: u32,
    /// The triangles of each square from the page down to the one at hand, and their quadrants in it.
    lists: Vec<(u32, u8)>,
    cells: Cells,
}

impl Splitter<'_> {
    #[inline]
    fn is_in_one_star(&self, list: &[(u32, u8)]) -> bool {
        let Some((first, rest)) = list.split_first() else { return true };
        let own = self.corners[first.0 as usize];
        let shared = rest.iter().fold([true; 3], |shared, other| {
            let [a, b, c] = self.corners[other.0 as usize];
            [0, 1, 2].map(|at| shared[at] & ((own[at] == a) | (own[at] == b) | (own[at] == c)))
        });
        shared != [false; 3]
    }

    fn split(&mut self, list: Range<usize>, start: u16, level: u32, centre: [f32; 2]) {
        if level == self.floor || self.is_in_one_star(&self.lists[list.clone()]) {
            return self.cells.add(start, &self.lists[list]);
        }
        let half = (1 << level) as f32 / 4.0;
        for (triangle, quadrants) in &mut self.lists[list.clone()] {
            *quadrants = self.outlines[*triangle as usize].quadrants(centre, half);
        }
        if self.lists.len() < list.end + list.len() {
            self.lists.resize(list.end + list.len(), (0, 0));
        }
        for quadrant in 0..4 {
            let (above, below) = self.lists.split_at_mut(list.end);
            let mut count = 0;
            for &entry in &above[list.start..] {
                below[count] = entry;
                count += usize::from(entry.1 >> quadrant & 1);
            }
            let centre = [0, 1].map(|axis| centre[axis] + if quadrant >> axis & 1 == 0 { -half } else { half });
            self.split(list.end..list.end + count, start + (quadrant << (2 * level - 2)), level - 1, centre);
        }
    }
}
