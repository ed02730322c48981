//! The cells that a kernel reads and writes, addressed by raster coordinates.

use std::ops::Range;

use crate::Rect;
use crate::window::footprint::Window;

/// The class ids that a row block's windows cover.
pub struct Source<'a, I> {
    pub rows: Vec<&'a [I]>,
    /// Where the rows lie. No window leaves it except at the raster's edge.
    pub rect: Rect,
    /// The highest id.
    pub classes: usize,
}

impl<'a, I> Source<'a, I> {
    #[inline(always)]
    pub fn row(&self, y: usize, columns: Range<usize>) -> &'a [I] {
        &self.rows[y - self.rect.y][columns.start - self.rect.x..columns.end - self.rect.x]
    }

    /// The bounding box of the windows of `tile`.
    pub fn around(&self, tile: Rect, window: &Window) -> Rect {
        tile.grown(window.rx, window.ry, self.rect)
    }
}

/// One patch of the output.
pub struct Counts<'a, O> {
    pub rows: Vec<&'a mut [O]>,
    pub rect: Rect,
}

impl<O> Counts<'_, O> {
    #[inline(always)]
    pub fn row(&mut self, y: usize, columns: Range<usize>) -> &mut [O] {
        &mut self.rows[y - self.rect.y][columns.start - self.rect.x..columns.end - self.rect.x]
    }

    pub fn part(&mut self, rect: Rect) -> Counts<'_, O> {
        let (x, y) = (rect.x - self.rect.x, rect.y - self.rect.y);
        Counts { rows: self.rows[y..][..rect.height].iter_mut().map(|row| &mut row[x..][..rect.width]).collect(), rect }
    }
}
