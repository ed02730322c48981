//! Two rasters, cell by cell on the grid of the first.

use std::ops::Range;

use foldhash::HashMap;
use quadrat_core::Turn;
use quadrat_focal::{Classified, Rect};

use crate::frame::{Frame, extent_of};
use crate::totals::{Key, NO_ZONE, Sums, WHOLE};

/// Cells that are compared at once, in the hope that all are alike.
pub const RUN: usize = 32;
/// With more possible pairs than this, a strip's sums are hashed.
const LARGEST_TABLE: usize = 1 << 18;

/// How the cells of A find theirs in B.
#[derive(Clone, Copy)]
pub struct Alignment {
    pub frames: [Frame; 2],
    /// If the cells of the two grids coincide, the column and row in B of A's first.
    pub shift: Option<[isize; 2]>,
}

/// Columns of A that find their cells in B alike. Rasters in longitude and latitude have several such stretches if B
/// gives some places another longitude than A does.
pub struct Stretch {
    pub columns: Range<usize>,
    pub alignment: Alignment,
}

impl Stretch {
    /// All the stretches of A, in order.
    pub fn all([a, b]: [Frame; 2]) -> Vec<Self> {
        let Some(turn) = a.ellipsoid.as_ref().map(Turn::of) else {
            return vec![Self { columns: 0..a.width, alignment: Alignment::new([a, b]) }];
        };
        let [west, _, east, _] = b.extent();
        // How far east B must move to be under a column, which is not at all if it is there already or never will be.
        let shift_for = |column: usize| {
            let [x, _] = a.place([column as f64 + 0.5, 0.0]);
            let in_b = turn.wrap(x, west);
            if (west..east).contains(&x) || in_b >= east { None } else { Some(((x - in_b) / turn.0).round() * turn.0) }
        };
        let mut stretches: Vec<(Range<usize>, Option<f64>)> = Vec::new();
        for (column, shift) in (0..a.width).map(|column| (column, shift_for(column))) {
            match stretches.last_mut().filter(|(_, last)| *last == shift) {
                Some((columns, _)) => columns.end += 1,
                None => stretches.push((column..column + 1, shift)),
            }
        }
        let stretch = |(columns, shift): (_, Option<f64>)| Self {
            columns,
            alignment: Alignment::new([a, b.shifted(shift.unwrap_or(0.0))]),
        };
        stretches.into_iter().map(stretch).collect()
    }

    /// The part of a rectangle of A that is in this stretch.
    pub fn part(&self, rect: Rect) -> Option<Rect> {
        let x = rect.x.max(self.columns.start);
        let end = rect.columns().end.min(self.columns.end);
        (x < end).then(|| Rect { x, width: end - x, ..rect })
    }

    /// The least column and row of A that B reaches here, and the greatest.
    pub fn shared_corners(&self) -> Option<[[f64; 2]; 2]> {
        let [a, b] = self.alignment.frames;
        let [left, top, right, bottom] = extent_of(b.corners().map(|corner| a.cell(b.place(corner))));
        let low = [left.max(self.columns.start as f64), top.max(0.0)];
        let high = [right.min(self.columns.end as f64), bottom.min(a.height as f64)];
        (low[0] < high[0] && low[1] < high[1]).then_some([low, high])
    }
}

/// The pair of classes in each cell of a part of A, as ids with 0 for a cell that lacks either class.
pub struct Pairs {
    pub ids: Vec<u32>,
    /// The codes of A and of B for each id.
    pub codes: Vec<[Key; 2]>,
}

impl Alignment {
    pub fn new(frames @ [a, b]: [Frame; 2]) -> Self {
        let shift = b.cell(a.place([0.0; 2])).map(f64::round);
        // Within this, the nearest neighbour is that cell anyway.
        let coincides = |corner: [f64; 2]| {
            let other = b.cell(a.place(corner));
            (0..2).all(|axis| (other[axis] - corner[axis] - shift[axis]).abs() < 1e-3 && shift[axis].abs() < 1e12)
        };
        let is_shifted = a.corners().into_iter().all(coincides);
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
                let low = values().fold(f64::MAX, f64::min) - slack;
                let high = values().fold(f64::MIN, f64::max) + 1.0 + slack;
                let [low, high] = [low, high].map(|end| (end as usize).min(length));
                (low, high.saturating_sub(low))
            });
        Rect { x, y, width, height }
    }

    /// The ids of B under one row of a part of A. `sampled` is room for them.
    #[inline]
    fn row_of_b<'a>(
        &self,
        y: usize,
        [rect, other]: [Rect; 2],
        b: &'a Classified,
        sampled: &'a mut Vec<u16>,
    ) -> &'a [u16] {
        if self.shift.is_some() && (other.width, other.height) == (rect.width, rect.height) {
            return &b.ids[(y - rect.y) * rect.width..][..rect.width];
        }
        sampled.clear();
        sampled.extend(rect.columns().map(|x| {
            let [column, row] = self.under(x, y);
            let (column, row) = (column - other.x as f64, row - other.y as f64);
            let is_inside = (0.0..other.width as f64).contains(&column) && (0.0..other.height as f64).contains(&row);
            if is_inside { b.ids[row as usize * other.width + column as usize] } else { 0 }
        }));
        sampled
    }

    /// Pairs a part of A with the part of B that it needs.
    pub fn pair(&self, rects @ [rect, _]: [Rect; 2], a: &Classified, b: &Classified) -> Pairs {
        let columns = b.codes.len() as u32;
        let mut ids = Vec::with_capacity(rect.area());
        let mut sampled = Vec::new();
        for (y, of_a) in rect.rows().zip(a.ids.chunks(rect.width)) {
            let pair = |(&a, &b): (&u16, &u16)| if a > 0 && b > 0 { u32::from(a) * columns + u32::from(b) } else { 0 };
            ids.extend(of_a.iter().zip(self.row_of_b(y, rects, b, &mut sampled)).map(pair));
        }
        let mut pairs = vec![0];
        if a.codes.len() * b.codes.len() <= LARGEST_TABLE {
            pairs.extend(1..a.codes.len() as u32 * columns);
        } else {
            let mut numbers = HashMap::from_iter([(0, 0)]);
            for id in &mut ids {
                *id = *numbers.entry(*id).or_insert_with(|| {
                    pairs.push(*id);
                    pairs.len() as u32 - 1
                });
            }
        }
        let codes =
            |pair: u32| [a.codes[(pair / columns) as usize], b.codes[(pair % columns) as usize]].map(f64::to_bits);
        Pairs { ids, codes: pairs.into_iter().map(codes).collect() }
    }

    /// Sums a part of A against the part of B that it needs.
    pub fn cross(&self, [rect, other]: [Rect; 2], a: &Classified, b: &Classified) -> Sums {
        let columns = b.codes.len();
        let is_small = a.codes.len() * columns <= LARGEST_TABLE;
        let mut table = vec![0i64; if is_small { a.codes.len() * columns } else { 0 }];
        let mut hashed = HashMap::default();
        let mut add = |a: u16, b: u16, units: i64| {
            let pair = usize::from(a) * columns + usize::from(b);
            *(if is_small { &mut table[pair] } else { hashed.entry(pair).or_insert(0) }) += units;
        };
        let mut sampled = Vec::new();
        for (y, of_a) in rect.rows().zip(a.ids.chunks(rect.width)) {
            let of_b = self.row_of_b(y, [rect, other], b, &mut sampled);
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
            let a = a.codes[pair / columns].to_bits();
            let b = (pair % columns > 0).then(|| b.codes[pair % columns].to_bits());
            b.into_iter().chain([WHOLE]).map(move |b| ([NO_ZONE, a, b], units.into()))
        };
        found.flat_map(entries).collect()
    }
}

#[inline]
pub fn is_even<Id: Copy + PartialEq>(ids: &[Id]) -> bool {
    ids.iter().fold(true, |all, &id| all & (id == ids[0]))
}
