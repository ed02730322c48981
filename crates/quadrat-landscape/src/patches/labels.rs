//! The pieces of patches in a slice of rows: runs of one class that touch are joined by union-find.

use std::ops::Range;

use super::edges::Edges;
use super::runs::{ROW_END, Run, Runs};
use super::spans::{Sets, Span};
use crate::ground::{CellSize, Ground};
use crate::metrics::sums::{Patch, Sides, Size};

/// Two runs of one class in neighbouring rows, by their places in those, and the number of sides that they share.
#[derive(Clone, Copy, Default)]
struct Link {
    upper: u32,
    lower: u32,
    sides: u32,
}

/// The runs of a slice, each with the number of its piece. Those follow the order of the pieces' first cells.
///
/// What is outside the landscape has numbers too, which are not used.
pub struct Labels {
    pub runs: Runs,
    /// The slice's own rows. The runs may have a margin beyond them.
    pub rows: Range<usize>,
    pub count: usize,
    /// For each run of the own rows, from the run at `offset` on: its piece, and its sides that face the same class
    /// in the row before.
    pieces: Vec<u32>,
    shared: Vec<u32>,
    offset: usize,
    /// For each own row.
    cell_sizes: Vec<CellSize>,
}

/// Goes along two rows at once. Writes their links, and gives the number of those. `between` is shown the ids
/// of each stretch, and its length.
///
/// Where the next run starts, and whether it is linked by a side, is too irregular for a branch.
#[inline(never)]
fn link_rows(
    above: &[Run],
    below: &[Run],
    corners: bool,
    links: &mut [Link],
    mut between: impl FnMut(u32, u32, u32),
) -> usize {
    let mut count = 0;
    let mut column = 0;
    let [mut upper, mut lower] = [0, 0];
    // The ids of the stretch before, if both its runs ended there. A run's id is never this.
    let mut before = [u32::MAX; 2];
    loop {
        let [one, other] = [above[upper as usize], below[lower as usize]];
        let end = one.end.min(other.end);
        if end == ROW_END {
            return count;
        }
        links[count] = Link { upper, lower, sides: end - column };
        count += usize::from(one.id == other.id);
        between(one.id, other.id, end - column);
        if corners {
            // Few runs meet at a corner only.
            if (before[0] == other.id) | (before[1] == one.id) {
                links[count] = Link { upper: upper - 1, lower, sides: 0 };
                count += usize::from(before[0] == other.id);
                links[count] = Link { upper, lower: lower - 1, sides: 0 };
                count += usize::from(before[1] == one.id);
            }
            let unless_both_end = u32::from(one.end == other.end).wrapping_sub(1);
            before = [one.id | unless_both_end, other.id | unless_both_end];
        }
        column = end;
        upper += u32::from(one.end == end);
        lower += u32::from(other.end == end);
    }
}

impl Labels {
    /// Also counts the sides between the rows in `edges`, and those within each row.
    pub fn new(runs: Runs, rows: Range<usize>, corners: bool, ground: &Ground, mut edges: Option<&mut Edges>) -> Self {
        let offset = runs.places(rows.start).start;
        let count = runs.places(rows.end - 1).end - offset;
        let cell_sizes: Vec<_> = rows.clone().map(|row| ground.cell_size(row)).collect();
        let mut sets = Sets::of(count);
        let mut shared = vec![0; count];
        let longest = rows.clone().map(|row| runs.places(row).len()).max().unwrap_or(0);
        let mut links = vec![Link::default(); 4 * longest];
        for (row, size) in rows.clone().zip(&cell_sizes) {
            let below = runs.row(row);
            if let Some(edges) = &mut edges {
                for pair in below.windows(2) {
                    *edges.between(pair[0].id, pair[1].id) += Sides { count: 1, across: 0, down: size.height };
                }
            }
            if row == rows.start {
                continue;
            }
            let above = runs.row(row - 1);
            let add = |sides: &mut Sides, length: u32| {
                sides.count += u64::from(length);
                sides.across += u64::from(length) * size.top;
            };
            let found = match &mut edges {
                None => link_rows(above, below, corners, &mut links, |_, _, _| {}),
                Some(edges) => match edges.matrix() {
                    Some((matrix, ids)) => link_rows(above, below, corners, &mut links, |one, other, length| {
                        add(&mut matrix[one as usize * ids + other as usize], length);
                    }),
                    None => link_rows(above, below, corners, &mut links, |one, other, length| {
                        add(edges.between(one, other), length);
                    }),
                },
            };
            let [first_above, first_below] = [row - 1, row].map(|own| (runs.places(own).start - offset) as u32);
            for link in &links[..found] {
                shared[(first_below + link.lower) as usize] += link.sides;
            }
            sets.join_new(links[..found].iter().map(|link| [first_above + link.upper, first_below + link.lower]));
        }
        let (pieces, count) = sets.numbered();
        Self { runs, rows, count, pieces, shared, offset, cell_sizes }
    }

    /// That of the run at a place among all.
    #[inline]
    pub fn piece(&self, place: usize) -> u32 {
        self.pieces[place - self.offset]
    }

    #[inline]
    pub fn cell_size(&self, row: usize) -> CellSize {
        self.cell_sizes[row - self.rows.start]
    }

    /// The runs of an own row that have a class, labelled with their pieces.
    #[inline]
    pub fn spans(&self, row: usize) -> impl Iterator<Item = Span> {
        self.runs.with_class(row).map(|(place, start, run)| Span { start, end: run.end, label: self.piece(place) })
    }

    /// Each piece, with the id of its class in place of its code. One outside the landscape has no cells.
    /// `width` is that of the raster.
    pub fn measure(&self, width: usize) -> Vec<Patch> {
        let mut pieces = vec![Patch::default(); self.count];
        // Backwards, so that the run which is seen last has the first cell.
        for row in self.rows.clone().rev() {
            let cell = self.cell_size(row);
            let runs = self.runs.row(row);
            let own = self.runs.places(row).start - self.offset..self.runs.places(row).end - self.offset;
            let labels = self.pieces[own.clone()].iter().zip(&self.shared[own]);
            for (at, (run, (&piece, &shared))) in runs.iter().zip(labels).enumerate().rev() {
                if run.id == 0 {
                    continue;
                }
                let start = if at > 0 { runs[at - 1].end } else { 0 };
                let cells = u64::from(run.end - start);
                let shared = u64::from(shared);
                let piece = &mut pieces[piece as usize];
                piece.first = (row * width) as u64 + u64::from(start);
                piece.class = run.id.into();
                let Size { perimeter, .. } = &mut piece.size;
                // A shared side is also taken off for the run above, whose turn is still to come. So a sum may wrap.
                perimeter.count += 2 + 2 * (cells - shared);
                perimeter.across =
                    perimeter.across.wrapping_add(cells * (cell.top + cell.bottom)).wrapping_sub(2 * shared * cell.top);
                perimeter.down += 2 * cell.height;
                piece.size.cells += cells;
                piece.size.area += cells * cell.area;
                piece.size.heights += cells * cell.height;
            }
        }
        pieces
    }
}
