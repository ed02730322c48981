//! One read of the raster, and what is cut out of it.

use std::ops::Range;

use quadrat_focal::Rect;
use quadrat_zonal::Stroke;
use serde::{Deserialize, Serialize};

use crate::ground::Ground;
use crate::patches::runs::Columns;

/// The number of the whole raster, where its patches are followed through the zones.
pub const WHOLE_RASTER: u32 = u32::MAX;

/// Which cells are in a landscape. A cell belongs by its centre.
#[derive(Clone, Deserialize, Serialize)]
pub enum Outline {
    Everything,
    Polygons(Vec<Stroke>),
    /// Around a column and a row, in metres.
    Circle {
        centre: [f64; 2],
        radius: f64,
    },
}

/// What a part has of one landscape.
#[derive(Clone, Deserialize, Serialize)]
pub struct Cutout {
    pub landscape: u32,
    /// Its rows in the strip, and the columns that it may have in those and in their margins.
    pub rect: Rect,
    /// Whether the landscape ends with these rows.
    pub is_last: bool,
    pub outline: Outline,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Part {
    /// The cells to read: those of all cutouts, and their margins.
    pub rect: Rect,
    pub cutouts: Vec<Cutout>,
}

/// The first cell whose centre is at or after a place.
fn first_cell(place: f64) -> usize {
    // The same as `(place - 0.5).ceil()`, which is a call on most processors.
    let cell = place as usize;
    cell + usize::from(place > cell as f64 + 0.5)
}

impl Cutout {
    /// Its cells in some rows.
    pub fn columns(&self, rows: Range<usize>, ground: &Ground) -> Columns {
        let own = self.rect.columns();
        let cut = |column: usize| column.clamp(own.start, own.end);
        let mut columns: Columns = match &self.outline {
            Outline::Everything => rows.map(|row| (row, own.clone())).collect(),
            Outline::Circle { centre, radius } => {
                let circle = ground.circle(*centre, *radius);
                let of_row = |Range { start, end }: Range<i64>| cut(start.max(0) as usize)..cut(end.max(0) as usize);
                rows.map(|row| (row, of_row(circle(row as i64)))).collect()
            }
            Outline::Polygons(strokes) => inside(crossings(strokes, rows, cut)),
        };
        columns.retain(|(_, columns)| !columns.is_empty());
        columns
    }
}

/// Where the strokes cross the centres of some rows, in order: each row, the first cell past the stroke, and its sign.
fn crossings(strokes: &[Stroke], rows: Range<usize>, cut: impl Fn(usize) -> usize) -> Vec<(usize, usize, i32)> {
    let mut crossings = Vec::new();
    for &Stroke { top, bottom, sign, .. } in strokes {
        for row in first_cell(top[1]).max(rows.start)..first_cell(bottom[1]).min(rows.end) {
            let column = top[0] + (row as f64 + 0.5 - top[1]) * (bottom[0] - top[0]) / (bottom[1] - top[1]);
            crossings.push((row, cut(first_cell(column)), sign));
        }
    }
    crossings.sort_unstable();
    crossings
}

/// The columns that some polygon covers.
fn inside(crossings: Vec<(usize, usize, i32)>) -> Columns {
    let mut columns = Columns::new();
    let mut depth = 0;
    let mut start = 0;
    for together in crossings.chunk_by(|one, other| (one.0, one.1) == (other.0, other.1)) {
        let (row, column, _) = together[0];
        let was_inside = depth != 0;
        depth += together.iter().map(|&(_, _, sign)| sign).sum::<i32>();
        match (was_inside, depth != 0) {
            (false, true) => start = column,
            (true, false) => columns.push((row, start..column)),
            _ => {}
        }
    }
    columns
}
