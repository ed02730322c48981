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
    ByRow { plane: Ids<'a, u8>, unit: f64, top: usize, weights: Vec<i64>, coverage: Coverage },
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
            let rows = task.around(plane.0).0.rows();
            let unit = recipe.edge_lengths[at] / UNITS;
            let weights = rows.clone().map(|y| (globe.edge_lengths(y)[at] / unit).round() as i64).collect();
            Ok(Sides::ByRow { plane, unit, top: rows.start, weights, coverage: Coverage::default() })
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
                Sides::ByRow { plane, unit, top, weights, coverage } => {
                    let mut fitted = footprints.map(Footprint::clone);
                    fitted.iter_mut().for_each(|footprint| plane.0.fit(footprint));
                    coverage.row(*plane, task, fitted.each_ref(), |y| weights[y - *top])?;
                    self.lengths.iter_mut().zip(&coverage.sums).for_each(|(sum, &units)| *sum += *unit * units as f64);
                }
            }
        }
        Ok(())
    }
}
