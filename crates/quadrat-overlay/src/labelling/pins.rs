//! The vertices that cannot keep their place within their pixel.

use crate::geometry::edge::{Edge, Xy, turn};
use crate::geometry::grid::{Grid, Point, Segment};

/// The three pixels concerned, if a vertex and a fragment could change sides when any of their
/// positions is used in place of its pixel's centre.
///
/// The turn is linear in each of the three positions, so if its sign holds for the eight choices it
/// holds for all between them. What is more than a pixel apart cannot meet.
#[inline]
pub fn must_pin(grid: &Grid, (pixel, at): (Point, Xy), (segment, edge): (Segment, &Edge)) -> Option<[Point; 3]> {
    let side = segment.side(pixel);
    if side.abs() > segment.steps() {
        return None;
    }
    let pixels = [segment.p, segment.q, pixel];
    let positions = [edge.from, edge.to, at];
    let keeps_side = |choice: usize| {
        let [a, b, c] =
            [0, 1, 2].map(|which| if choice >> which & 1 == 0 { grid.centre(pixels[which]) } else { positions[which] });
        i128::from(turn(a, b, c)) == side.signum()
    };
    (!(1..8).all(keeps_side)).then_some(pixels)
}
