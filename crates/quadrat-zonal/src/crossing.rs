//! Two rasters, cell by cell on the grid of the first.

use foldhash::HashMap;
use quadrat_focal::{Classified, Rect};

use crate::frame::Frame;
use crate::totals::{Sums, WHOLE};

/// Cells that are compared at once, in the hope that all are alike.
const RUN: usize = 32;
/// With more possible pairs than this, a strip's sums are hashed.
const LARGEST_TABLE: usize = 1 << 18;

/// How the cells of A find theirs in B.
#[derive(Clone, Copy)]
pub struct Alignment {
    pub frames: [Frame; 2],
    /// If the cells of the two grids coincide, the column and row in B of A's first.
    pub shift: Option<[isize; 2]>,
}

impl Alignment {
    pub fn new(frames @ [a, b]: [Frame; 2]) -> Self {
        let shift = b.cell(a.place([0.0; 2])).map(f64::round);
        // Within this, the nearest neighbour is that cell anyway.
        let coincides = |corner: [f64; 2]| {
            let other = b.cell(a.place(corner));
            (0..2).all(|axis| (other[axis] - corner[axis] - shift[axis]).abs() < 1e-3 && shift[axis].abs() < 1e12)
        };
        let (width, height) = (a.width as f64, a.height as f64);
        let is_shifted = [[0.0, 0.0], [width, 0.0], [0.0, height], [width, height]].into_iter().all(coincides);
        Self { frames, shift: is_shifted.then(|| shift.map(|cells| cells as isize)) }
    }

    /// The cell of B under a centre of A. It may be outside B.
    #[inline]
    fn under(&self, x: usize, y: usize) -> [f64; 2] {
        match self.shift {
            Some([dx, dy]) => [(x as isize + dx) as f64, (y as isize + dy) as f64],
            None => self.frames[1].cell(self.frames[0].place([x as f64 + 0.5, y as f64 + 0.5])).map(f64::floor),
        }
    }

    /// The part of B that a part of A needs, which may be empty.
    pub fn needed(&self, rect: Rect) -> Rect {
        let corners =
            [rect.x, rect.x + rect.width - 1].map(|x| [rect.y, rect.y + rect.height - 1].map(|y| self.under(x, y)));
        // Rounding may put a centre between the corners one cell further out.
        let slack = f64::from(self.shift.is_none());
        let [(x, width), (y, height)] =
            [(0, self.frames[1].width), (1, self.frames[1].height)].map(|(axis, length)| {
                let values = || corners.as_flattened().iter().map(|corner| corner[axis]);
                let (low, high) =
                    (values().fold(f64::MAX, f64::min) - slack, values().fold(f64::MIN, f64::max) + 1.0 + slack);
                let [low, high] = [low, high].map(|end| (end as usize).min(length));
                (low, high.saturating_sub(low))
            });
        Rect { x, y, width, height }
    }

    /// Sums a part of A against the part of B that it needs.
    pub fn cross(&self, [rect, other]: [Rect; 2], a: &Classified, b: &Classified) -> Sums {
        let columns = b.codes.len();
        let is_small = a.codes.len() * columns <= LARGEST_TABLE;
        let (mut table, mut hashed) =
            (vec![0i64; if is_small { a.codes.len() * columns } else { 0 }], HashMap::default());
        let mut add = |a: u16, b: u16, units: i64| {
            let pair = usize::from(a) * columns + usize::from(b);
            *(if is_small { &mut table[pair] } else { hashed.entry(pair).or_insert(0) }) += units;
        };
        let mut sampled = Vec::new();
        for (y, of_a) in rect.rows().zip(a.ids.chunks(rect.width)) {
            let of_b = if self.shift.is_some() && (other.width, other.height) == (rect.width, rect.height) {
                &b.ids[(y - rect.y) * rect.width..][..rect.width]
            } else {
                sampled.clear();
                sampled.extend(rect.columns().map(|x| {
                    let [column, row] = self.under(x, y);
                    let (column, row) = (column - other.x as f64, row - other.y as f64);
                    let is_inside =
                        (0.0..other.width as f64).contains(&column) && (0.0..other.height as f64).contains(&row);
                    if is_inside { b.ids[row as usize * other.width + column as usize] } else { 0 }
                }));
                &sampled
            };
            let weight = self.frames[0].weight(y);
            for (of_a, of_b) in of_a.chunks(RUN).zip(of_b.chunks(RUN)) {
                if is_even(of_a) & is_even(of_b) {
                    add(of_a[0], of_b[0], weight * of_a.len() as i64);
                } else {
                    of_a.iter().zip(of_b).for_each(|(&a, &b)| add(a, b, weight));
                }
            }
        }
        let found = table.into_iter().enumerate().chain(hashed).filter(|&(pair, units)| units > 0 && pair >= columns);
        let entries = |(pair, units): (usize, i64)| {
            let (a, b) =
                (a.codes[pair / columns].to_bits(), (pair % columns > 0).then(|| b.codes[pair % columns].to_bits()));
            b.into_iter().chain([WHOLE]).map(move |b| ([a, b], units.into()))
        };
        found.flat_map(entries).collect()
    }
}

#[inline]
pub fn is_even(ids: &[u16]) -> bool {
    ids.iter().fold(0, |any, id| any | (id ^ ids[0])) == 0
}
