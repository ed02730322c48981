//! For each feature of A, the feature of B that covers most of it.

use quadrat_core::Result;

use super::table::{Row, Sums, sum_class_pairs};
use crate::Options;
use crate::geometry::area::Measure;
use crate::input::ingest::Input;
use crate::run::{Outlet, Stage};

/// The largest overlap of one feature of A.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Overlap {
    /// The feature of B, or the first of several that tie. None if no feature overlaps it.
    pub b: Option<u32>,
    /// The area that the two share, or the length if A is lines.
    pub area: f64,
    /// That as a percentage of the feature of A.
    pub percent: f64,
}

/// `rows` are those of one feature of A, in the order of B. `rounding` gives the error that an overlap may have, and
/// those that differ by no more are a tie.
fn largest(rows: &[Row], rounding: impl Fn(f64) -> f64) -> Overlap {
    let most = rows.iter().map(|row| row.area).fold(0.0, f64::max);
    let first = rows.iter().find(|row| row.area > 0.0 && row.area >= most - rounding(most));
    first.map_or_else(Overlap::default, |row| Overlap {
        b: Some(row.b),
        area: row.area,
        percent: row.percent.min(100.0),
    })
}

/// Sends one for each feature of A, in their order.
pub fn find_largest_overlaps(
    inputs: [Input; 2],
    options: &Options,
    stage: &Stage<'_>,
    outlet: &mut Outlet<Overlap>,
) -> Result<()> {
    let features = inputs[0].report.features;
    // A border may move by a step of the grid, and an area has at least four times its root of border.
    let step = Measure(options.ellipsoid).span(stage.grid.step());
    let rounding = |overlap: f64| 4.0 * step * if options.lines { 1.0 } else { overlap.sqrt() };
    let mut of_feature = Vec::new();
    let mut batch = Vec::new();
    let mut next = 0;
    let mut joined = 0;
    let mut finish_before = |end: u64, of_feature: &mut Vec<Row>| {
        while next < end {
            let overlap = largest(of_feature, rounding);
            joined += u64::from(overlap.b.is_some());
            batch.push(overlap);
            of_feature.clear();
            next += 1;
            if batch.len() >= stage.shares.batch || next == features {
                outlet.send(std::mem::take(&mut batch), |overlap| overlap.area)?;
            }
        }
        Ok(())
    };
    sum_class_pairs(inputs, &[None, None], Sums::OfPairs, options, stage, |rows| {
        for row in rows {
            finish_before(row.a.into(), &mut of_feature)?;
            of_feature.push(row);
        }
        Ok(())
    })?;
    finish_before(features, &mut of_feature)?;
    outlet.report.joined = Some(joined);
    Ok(())
}
