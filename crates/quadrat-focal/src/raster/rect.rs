use std::ops::Range;

use serde::{Deserialize, Serialize};

/// A rectangle of cells, counted from the raster's first column and row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Rect {
    /// The first column.
    pub x: usize,
    /// The first row.
    pub y: usize,
    /// The number of columns.
    pub width: usize,
    /// The number of rows.
    pub height: usize,
}

impl Rect {
    pub(crate) fn new(columns: Range<usize>, rows: Range<usize>) -> Self {
        Self { x: columns.start, y: rows.start, width: columns.len(), height: rows.len() }
    }

    /// The columns covered.
    pub fn columns(self) -> Range<usize> {
        self.x..self.right()
    }

    /// The rows covered.
    pub fn rows(self) -> Range<usize> {
        self.y..self.bottom()
    }

    /// The number of cells.
    pub fn area(self) -> usize {
        self.width * self.height
    }

    /// Whether it has cells, and all are on a raster of this size. It may come from a host, and be of any size.
    pub fn fits(self, width: usize, height: usize) -> bool {
        let fits = |start: usize, length: usize, side: usize| start < side && (1..=side - start).contains(&length);
        fits(self.x, self.width, width) && fits(self.y, self.height, height)
    }

    pub(crate) fn right(self) -> usize {
        self.x + self.width
    }

    pub(crate) fn bottom(self) -> usize {
        self.y + self.height
    }

    /// This rectangle with a margin on every side, cut to `bounds`.
    pub(crate) fn grown(self, dx: usize, dy: usize, bounds: Rect) -> Self {
        Self::new(
            self.x.saturating_sub(dx).max(bounds.x)..(self.right() + dx).min(bounds.right()),
            self.y.saturating_sub(dy).max(bounds.y)..(self.bottom() + dy).min(bounds.bottom()),
        )
    }

    /// The fewest tiles of nearly equal size, none larger than `width` by `height`, row by row.
    pub(crate) fn tiles(self, width: usize, height: usize) -> impl Iterator<Item = Rect> {
        split(self.rows(), height)
            .flat_map(move |rows| split(self.columns(), width).map(move |columns| Rect::new(columns, rows.clone())))
    }
}

/// The fewest pieces of nearly equal length, none longer than `most`.
pub(crate) fn split(range: Range<usize>, most: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    let length = range.len().div_ceil(range.len().div_ceil(most).max(1)).max(1);
    range.clone().step_by(length).map(move |start| start..(start + length).min(range.end))
}
