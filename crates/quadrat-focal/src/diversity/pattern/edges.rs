//! The length of the edges in each window.

use quadrat_core::Result;

use super::{GroupCounts, Ids};
use crate::diversity::tally::Coverage;
use crate::diversity::tally::lines::Groups;
use crate::diversity::tally::task::Task;
use crate::schedule::recipe::{CellArea, Recipe};
use crate::window::padded_rows::Footprint;

/// On longitude and latitude, lengths are summed as whole numbers, of which the longest side has this many.
const UNITS: f64 = (1u64 << 30) as f64;

/// The edges between the pairs of one plane.
enum Sides<'a> {
    /// All have this length.
    Even(f64, GroupCounts<'a, u8>),
    /// Those of each row from `top` on have their own number of `unit`.
    ByRow { plane: Ids<'a, u8>, unit: f64, top: usize, weights: Vec<i64>, sums: WeightedSums },
}

/// For each window, the sum of a weight for each row over the edges in it.
enum WeightedSums {
    /// With the same sum for each column that the patch's windows cover.
    InRectangles {
        columns: Vec<i64>,
        sums: Vec<i64>,
    },
    InDisks(Coverage),
}

impl WeightedSums {
    /// Moves to the next row, and gives its sums.
    fn row(
        &mut self,
        plane: Ids<'_, u8>,
        task: &Task<'_>,
        [old, new]: [&Footprint; 2],
        weight: impl Fn(usize) -> i64,
    ) -> Result<&[i64]> {
        let (columns, sums) = match self {
            Self::InRectangles { columns, sums } => (columns, sums),
            Self::InDisks(coverage) => {
                return coverage.row(plane, task, [old, new], weight).map(|()| &coverage.sums[..]);
            }
        };
        let padded = plane.0;
        let (around, _) = task.around(padded);
        for (y, sign) in old.rows_changed_in(new) {
            task.cancel.check()?;
            let weight = i64::from(sign) * weight(y);
            columns
                .iter_mut()
                .zip(padded.source.row(y, around.columns()))
                .for_each(|(sum, &id)| *sum += weight * i64::from(id));
        }
        let mut running = 0;
        let mut before = vec![0; columns.len() + 1];
        for (before, sum) in before[1..].iter_mut().zip(&*columns) {
            running += sum;
            *before = running;
        }
        let half = new.halves.first().copied().unwrap_or(0);
        let first = around.x - padded.source.rect.x;
        let of_window = |x| {
            padded
                .covered(padded.span(x, half))
                .map(|(_, own)| before[own.end - first] - before[own.start - first])
                .sum::<i64>()
        };
        sums.clear();
        sums.extend(task.patch.columns().map(of_window));
        Ok(sums)
    }
}

pub struct EdgeRows<'a> {
    sides: Vec<Sides<'a>>,
    /// In metres.
    pub lengths: Vec<f64>,
}

impl<'a> EdgeRows<'a> {
    pub fn new(recipe: &Recipe, planes: [Ids<'a, u8>; 2], groups: &'a Groups, task: &Task<'a>) -> Result<Self> {
        let sides = |(at, plane): (usize, Ids<'a, u8>)| {
            let Some(CellArea::ByRow { globe, .. }) = &recipe.cell_area else {
                return Ok(Sides::Even(recipe.edge_lengths[at], GroupCounts::new(groups, &[plane], task)?));
            };
            let (around, _) = task.around(plane.0);
            let rows = around.rows();
            let unit = recipe.edge_lengths[at] / UNITS;
            let weights = rows.clone().map(|y| (globe.edge_lengths(y)[at] / unit).round() as i64).collect();
            let sums = match task.reach.is_rectangle() {
                true => WeightedSums::InRectangles { columns: vec![0; around.width], sums: Vec::new() },
                false => WeightedSums::InDisks(Coverage::default()),
            };
            Ok(Sides::ByRow { plane, unit, top: rows.start, weights, sums })
        };
        let sides = planes.into_iter().enumerate().map(sides).collect::<Result<_>>()?;
        Ok(Self { sides, lengths: vec![0.0; task.patch.width] })
    }

    /// Moves to the next row. The footprints are those of its cells.
    pub fn next(&mut self, task: &Task<'_>, footprints: [&Footprint; 2]) -> Result<()> {
        self.lengths.fill(0.0);
        for sides in &mut self.sides {
            match sides {
                Sides::Even(length, counts) => {
                    counts.next_row()?;
                    let counts = counts.of(1).unwrap_or_default();
                    self.lengths
                        .iter_mut()
                        .zip(counts)
                        .for_each(|(sum, &count)| *sum += *length * f64::from(count as i32));
                }
                Sides::ByRow { plane, unit, top, weights, sums } => {
                    let mut fitted = footprints.map(Footprint::clone);
                    fitted.iter_mut().for_each(|footprint| plane.0.fit(footprint));
                    let sums = sums.row(*plane, task, fitted.each_ref(), |y| weights[y - *top])?;
                    self.lengths.iter_mut().zip(sums).for_each(|(sum, &units)| *sum += *unit * units as f64);
                }
            }
        }
        Ok(())
    }
}
