//! A table with the classes of A down its side and those of B along its top.

use quadrat_overlay::Row;

/// The classes that share any area, and their rows.
pub struct Matrix<'a> {
    rows: &'a [Row],
    /// The ranks of A, and of B, in order.
    pub classes: [Vec<u32>; 2],
}

impl<'a> Matrix<'a> {
    /// The rows are in the order of their classes.
    pub fn new(rows: &'a [Row]) -> Self {
        let classes = [|row: &Row| row.a, |row: &Row| row.b].map(|class| {
            let mut classes: Vec<_> = rows.iter().map(class).collect();
            classes.sort_unstable();
            classes.dedup();
            classes
        });
        Self { rows, classes }
    }

    /// Each class of A, with its area in each class of B.
    pub fn lines(&self) -> impl Iterator<Item = (u32, Vec<f64>)> {
        self.rows.chunk_by(|one, other| one.a == other.a).map(|rows| {
            let mut areas = vec![0.0; self.classes[1].len()];
            rows.iter().for_each(|row| areas[self.classes[1].partition_point(|&class| class < row.b)] = row.area);
            (rows[0].a, areas)
        })
    }
}
