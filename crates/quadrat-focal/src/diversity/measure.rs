//! From the sums of a patch's windows to its output cells.

use quadrat_core::Result;

use super::metric::{Metric, Setting, Sums};
use super::pattern::planes::Planes;
use super::pattern::{PatternGroups, PatternRows};
use super::tally::task::{Tally, Task};
use super::tally::{Coverage, sizes};
use crate::raster::word::Word;
use crate::richness::{Counts, Scratch};
use crate::schedule::recipe::{CellArea, Recipe};
use crate::window::padded_rows::{Changes, Footprint, PaddedRows};

/// The type of an output.
pub trait Cell: bytemuck::Pod + PartialEq + Send + Into<f64> {
    const NODATA: Self;

    fn of(value: f64) -> Self;
}

macro_rules! cells {
    ($($cell:ty: $nodata:expr),*) => {$(
        impl Cell for $cell {
            const NODATA: Self = $nodata;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }
        }
    )*};
}
cells!(u8: 0, u16: 0, u32: 0, f32: f32::NAN, f64: f64::NAN);

/// One patch of the output of each metric.
pub type Patch<'a, O> = [Counts<'a, O>];

pub struct Measuring<'a, I> {
    pub recipe: &'a Recipe,
    pub padded: PaddedRows<'a, I>,
    pub changes: &'a Changes,
    pub borders: &'a Changes,
    pub planes: Planes<'a>,
}

impl<I: Word> Measuring<'_, I> {
    /// Whether enough of a window has a class. The quotient is rounded as the user's decimal was.
    #[inline(always)]
    fn is_enough(&self, valid: i64, size: i64) -> bool {
        valid as f64 / size as f64 >= self.recipe.min_valid
    }

    /// Makes the cells nodata whose windows have too few cells with a class.
    pub fn drop_sparse<O: Cell>(&self, task: &Task<'_>, counts: &mut Counts<'_, O>) -> Result<()> {
        if self.recipe.min_valid == 0.0 {
            return Ok(());
        }
        let mut valid = Coverage::default();
        let mut all = Vec::new();
        task.rows(self.padded, |y, footprints| {
            valid.row((self.padded, self.borders), task, footprints, |_| 1)?;
            sizes(self.padded, task, footprints[1], &mut all);
            for ((count, &valid), &size) in counts.rows[y - task.patch.y].iter_mut().zip(&valid.sums).zip(&all) {
                *count = if self.is_enough(valid, size) { *count } else { O::NODATA };
            }
            Ok(())
        })
    }

    /// Fills each metric's patch, and returns the range of each.
    pub fn measure<O: Cell>(
        &self,
        task: &Task<'_>,
        outputs: &mut Patch<'_, O>,
        scratch: &mut Scratch,
    ) -> Result<(Tally, Vec<[f64; 2]>)> {
        let Self { recipe, padded, .. } = self;
        let patch = task.patch;
        let mut ranges = vec![[f64::INFINITY, f64::NEG_INFINITY]; outputs.len()];
        let mut values = vec![0.0; patch.width];
        let mut is_kept = Vec::new();
        let mut all = Vec::new();
        let mut areas = Areas::new(recipe, padded.source.around(patch, &task.reach.window).rows());
        let keeps_empty = recipe.output.nodata.is_none();
        let groups = PatternGroups::new(recipe, *padded, &self.planes, task);
        let mut pattern = PatternRows::new(recipe, (*padded, self.changes), &self.planes, &groups, task)?;
        let tally = task.count((*padded, self.changes), scratch, &mut |y, footprints, windows| {
            let centres = padded.source.row(y, patch.columns()).iter().zip(windows);
            is_kept.clear();
            is_kept.extend(
                centres.map(|(&id, sums)| (recipe.fill_nodata | (id != I::ZERO)) & (keeps_empty | (sums.cells > 0))),
            );
            if recipe.min_valid > 0.0 {
                sizes(*padded, task, footprints[1], &mut all);
                (is_kept.iter_mut().zip(windows).zip(&all))
                    .for_each(|((kept, sums), &size)| *kept &= self.is_enough(sums.cells.into(), size));
            }
            areas.row(self, task, footprints, windows)?;
            pattern.next(footprints)?;
            let mut band_classes = recipe.band_classes.iter();
            for ((&metric, output), [low, high]) in recipe.metrics.iter().zip(&mut *outputs).zip(&mut ranges) {
                match metric {
                    Metric::Aggregation | Metric::Contagion => pattern.evaluate(metric, &mut values),
                    Metric::Shares => {
                        let counts = band_classes.next().and_then(|&code| pattern.cells_of(code)).unwrap_or_default();
                        values.fill(0.0);
                        for ((value, &count), sums) in values.iter_mut().zip(counts).zip(windows) {
                            *value = f64::from(count) / f64::from(sums.cells);
                        }
                    }
                    _ => {
                        let Recipe { all_classes, .. } = **recipe;
                        let edges = pattern.edge_lengths();
                        let setting = Setting { codes: &task.legend.codes, all_classes, areas: &areas.values, edges };
                        metric.evaluate(windows, &setting, &mut values);
                    }
                }
                let row = &mut *output.rows[y - patch.y];
                for ((cell, &value), &kept) in row.iter_mut().zip(&values).zip(&is_kept) {
                    *cell = if kept { O::of(value) } else { O::NODATA };
                }
                // A new extreme is rare, so this branch is cheaper than a running minimum.
                for (&cell, &kept) in row.iter().zip(&is_kept) {
                    if kept & ((cell.into() < *low) | (cell.into() > *high)) {
                        (*low, *high) = (low.min(cell.into()), high.max(cell.into()));
                    }
                }
            }
            Ok(())
        })?;
        Ok((tally, ranges))
    }
}

/// The area of the cells with a class in each window of a row, if a metric needs it.
#[derive(Default)]
struct Areas {
    values: Vec<f64>,
    coverage: Coverage,
    /// On longitude and latitude: the first row, and from there each row's cell in units of [`CellArea::ByRow`].
    top: usize,
    weights: Vec<i64>,
}

impl Areas {
    fn new(recipe: &Recipe, rows: std::ops::Range<usize>) -> Self {
        let Some(CellArea::ByRow { globe, unit }) = &recipe.cell_area else { return Self::default() };
        Self {
            top: rows.start,
            weights: rows.map(|y| (globe.cell_area(y) / unit).ceil() as i64).collect(),
            ..Self::default()
        }
    }

    fn row<I: Word>(
        &mut self,
        input: &Measuring<'_, I>,
        task: &Task<'_>,
        footprints: [&Footprint; 2],
        windows: &[Sums],
    ) -> Result<()> {
        self.values.clear();
        match &input.recipe.cell_area {
            None => {}
            Some(CellArea::Even(area)) => self.values.extend(windows.iter().map(|sums| area * f64::from(sums.cells))),
            Some(CellArea::ByRow { unit, .. }) => {
                self.coverage.row((input.padded, input.borders), task, footprints, |y| self.weights[y - self.top])?;
                self.values.extend(self.coverage.sums.iter().map(|&sum| unit * sum as f64));
            }
        }
        Ok(())
    }
}
