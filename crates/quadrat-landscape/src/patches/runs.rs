//! Rows of cells as runs of one class.
//!
//! Runs are found among the values as they were read, so that only one value of each run is classified.

use std::ops::Range;

use bytemuck::Pod;
use quadrat_core::Result;
use quadrat_focal::{Classifier, Nodata, Rect, flags_as_bits};

/// Cells as the host pushed them.
pub struct Cells {
    pub rect: Rect,
    cell_bytes: usize,
    /// Aligned for every type.
    storage: Vec<u64>,
    mask: Option<Vec<u8>>,
}

impl Cells {
    pub fn new(rect: Rect, bytes: &[u8], mask: Option<&[u8]>) -> Self {
        let mask = mask.filter(|mask| mask.contains(&0)).map(Vec::from);
        Self { rect, cell_bytes: bytes.len() / rect.area(), storage: bytemuck::pod_collect_to_vec(bytes), mask }
    }
}

/// The cells of a row from the end of the run before, or from column 0, up to `end`.
#[derive(Clone, Copy, Default)]
pub struct Run {
    pub end: u32,
    /// The id of its class, or 0 outside the landscape.
    pub id: u32,
}

/// Every row ends with a run outside the landscape that goes on to this column.
pub const ROW_END: u32 = u32::MAX;

/// Some rows of one landscape.
pub struct Runs {
    pub all: Vec<Run>,
    pub rows: Range<usize>,
    /// Where each row starts among the runs, and where the last one ends.
    starts: Vec<usize>,
    /// The code of each id.
    pub codes: Vec<f64>,
    /// The values to ignore that were met.
    pub ignored: Vec<Nodata>,
}

/// For each row in turn, the columns that are in a landscape.
pub type Columns = Vec<(usize, Range<usize>)>;

impl Runs {
    /// `columns` are in order and apart, and lie within both the `rows` and the cells.
    pub fn of(cells: &Cells, rows: Range<usize>, columns: &Columns, classifier: &Classifier) -> Result<Self> {
        match cells.cell_bytes {
            1 => Stored::<u8>::of(cells, rows, columns).classified(classifier),
            2 => Stored::<u16>::of(cells, rows, columns).classified(classifier),
            4 => Stored::<u32>::of(cells, rows, columns).classified(classifier),
            _ => Stored::<u64>::of(cells, rows, columns).classified(classifier),
        }
    }

    /// Where the runs of a row are among all.
    #[inline]
    pub fn places(&self, row: usize) -> Range<usize> {
        self.starts[row - self.rows.start]..self.starts[row - self.rows.start + 1]
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[Run] {
        &self.all[self.places(row)]
    }

    /// The runs of a row that have a class, each with its place among all and its first column.
    #[inline]
    pub fn with_class(&self, row: usize) -> impl Iterator<Item = (usize, u32, Run)> {
        let mut end = 0;
        let placed = self.places(row).zip(self.row(row));
        placed.map(move |(place, &run)| (place, std::mem::replace(&mut end, run.end), run)).filter(|own| own.2.id != 0)
    }
}

/// Room is made for runs of so many cells, since growing by steps is much of the work in a small landscape.
const USUAL_RUN: usize = 4;

/// Runs of one stored value.
struct Stored<T> {
    ends: Vec<u32>,
    values: Vec<T>,
    /// 0 for a run that is masked, or outside the landscape.
    mask: Vec<u8>,
    rows: Range<usize>,
}

/// A bit for each of up to 64 cells that differs from the next.
#[inline(always)]
fn changes<T: PartialEq>(cells: &[T]) -> u64 {
    let mut flags = [0u8; 64];
    let mut compare = |cells: &[T]| {
        for ((flag, cell), next) in flags.iter_mut().zip(cells).zip(&cells[1..]) {
            *flag = (cell != next).into();
        }
    };
    // A known length makes it a few vector instructions.
    match cells.first_chunk::<65>() {
        Some(whole) => compare(whole),
        None => compare(cells),
    }
    flags_as_bits(&flags)
}

impl<T: Pod + PartialEq> Stored<T> {
    fn of(cells: &Cells, rows: Range<usize>, columns: &Columns) -> Self {
        let values: &[T] = bytemuck::cast_slice(&cells.storage);
        let room = columns.iter().map(|(_, own)| own.len() / USUAL_RUN + 2).sum();
        let mut runs = Self {
            ends: Vec::with_capacity(room),
            values: Vec::with_capacity(room),
            mask: Vec::with_capacity(room),
            rows: rows.clone(),
        };
        let mut rest = columns.iter().peekable();
        for row in rows {
            while let Some((_, own)) = rest.next_if(|own| own.0 == row) {
                let start = (row - cells.rect.y) * cells.rect.width + own.start - cells.rect.x;
                let mask = cells.mask.as_ref().map(|mask| &mask[start..]);
                runs.push_outside(own.start as u32);
                runs.push_cells(own, &values[start..], mask);
            }
            runs.push_outside(ROW_END);
        }
        runs
    }

    fn push_outside(&mut self, end: u32) {
        if end > 0 {
            self.ends.push(end);
            self.values.push(T::zeroed());
            self.mask.push(0);
        }
    }

    /// The cells and the mask start at the first of the columns. They go on past the last, so that a short row is
    /// compared in whole vectors too.
    #[inline]
    fn push_cells(&mut self, columns: &Range<usize>, cells: &[T], mask: Option<&[u8]>) {
        let column = columns.start;
        let pairs = columns.len() - 1;
        let before = self.ends.len();
        for first in (0..pairs).step_by(64) {
            let mut bits = changes(&cells[first..]) | mask.map_or(0, |mask| changes(&mask[first..]));
            bits &= u64::MAX >> (first + 64).saturating_sub(pairs);
            self.ends.extend((0..bits.count_ones()).map(|_| {
                let end = (column + first + 1) as u32 + bits.trailing_zeros();
                bits &= bits - 1;
                end
            }));
        }
        self.ends.push(columns.end as u32);
        let lasts = self.ends[before..].iter().map(|&end| end as usize - 1 - column);
        self.values.extend(lasts.clone().map(|last| cells[last]));
        match mask {
            Some(mask) => self.mask.extend(lasts.map(|last| mask[last])),
            None => self.mask.resize(self.ends.len(), 1),
        }
    }

    /// Neighbours of one class, such as values of one bin, become one run.
    fn classified(self, classifier: &Classifier) -> Result<Runs> {
        let found = classifier.classify(bytemuck::cast_slice(&self.values), Some(&self.mask))?;
        let mut all = vec![Run::default(); self.ends.len()];
        let mut starts = Vec::with_capacity(self.rows.len() + 1);
        starts.push(0);
        let mut count = 0;
        let mut last_id = None;
        for (&end, &id) in self.ends.iter().zip(&found.ids) {
            count += usize::from(last_id != Some(id));
            all[count - 1] = Run { end, id: id.into() };
            last_id = Some(id);
            if end == ROW_END {
                starts.push(count);
                last_id = None;
            }
        }
        all.truncate(count);
        Ok(Runs { all, rows: self.rows, starts, codes: found.codes, ignored: found.ignored })
    }
}
