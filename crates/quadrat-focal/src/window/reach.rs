//! The window of one radius, which in metres on longitude and latitude differs from row to row.

use std::ops::Range;
use std::sync::Arc;

use super::footprint::Window;
use super::globe::{GeodesicWindows, Globe};
use super::padded_rows::Footprint;
use crate::Shape;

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

    /// `rows` are those of the raster that the windows may hold.
    pub fn footprints(&self, rows: Range<usize>) -> Footprints<'_> {
        match &self.globe {
            Some((globe, radius)) => Footprints::Geodesic(GeodesicWindows::new(globe, *radius, self.shape, rows)),
            None => Footprints::Planar(&self.window, rows),
        }
    }
}

/// Gives the window of any row of a patch, fastest from top to bottom.
pub enum Footprints<'a> {
    Planar(&'a Window, Range<usize>),
    Geodesic(GeodesicWindows<'a>),
}

impl Footprints<'_> {
    pub fn fill(&mut self, row: usize, footprint: &mut Footprint) {
        match self {
            Self::Geodesic(windows) => windows.fill(row, footprint),
            Self::Planar(window, rows) => {
                footprint.top = row.saturating_sub(window.ry);
                footprint.halves.clear();
                let rows = footprint.top..rows.end.min(row + window.ry + 1);
                footprint.halves.extend(rows.map(|other| window.half_width(other.abs_diff(row))));
            }
        }
    }
}
