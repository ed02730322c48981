//! The window of one radius, which in metres on longitude and latitude differs from row to row.

use std::sync::Arc;

use super::footprint::Window;
use super::globe::Globe;
use crate::Shape;
use crate::diversity::tally::Footprint;

#[derive(Clone)]
pub struct Reach {
    /// The window, or a rectangle around that of every row.
    pub window: Arc<Window>,
    pub shape: Shape,
    /// With the radius in metres.
    pub globe: Option<(Arc<Globe>, f64)>,
}

impl Reach {
    pub fn is_rectangle(&self) -> bool {
        if self.globe.is_some() { self.shape == Shape::Square } else { self.window.disk.is_none() }
    }

    pub fn wraps(&self) -> bool {
        self.globe.as_ref().is_some_and(|(globe, _)| globe.wraps())
    }

    /// The window of the cells in `row`, on a raster whose rows end at `bottom` or beyond its reach.
    pub fn footprint(&self, row: usize, bottom: usize, footprint: &mut Footprint) {
        if let Some((globe, radius)) = &self.globe {
            return globe.footprint(row, *radius, self.shape, footprint);
        }
        footprint.top = row.saturating_sub(self.window.ry);
        footprint.halves.clear();
        let rows = footprint.top..bottom.min(row + self.window.ry + 1);
        footprint.halves.extend(rows.map(|other| self.window.half_width(other.abs_diff(row))));
    }
}
