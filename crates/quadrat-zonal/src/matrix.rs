//! A table with the classes of A down its side and those of B along its top.

use quadrat_overlay::Row;

/// The classes that share any area, and their rows.
pub struct Matrix {
    rows: Vec<Row>,
    /// The ranks of A, and of B, in order.
    pub classes: [Vec<u32>; 2],
}

impl Matrix {
    /// The rows are in the order of their classes.
    pub fn new(rows: Vec<Row>) -> Self {
        let classes = [|row: &Row| row.a, |row: &Row| row.b].map(|class| {
            let mut classes: Vec<_> = rows.iter().map(class).collect();
            classes.sort_unstable();
            classes.dedup();
            classes
        });
        Self { rows, classes }
    }

    /// The area in each class of B of the class of A that is in this place.
    pub fn line(&self, place: usize) -> Vec<f64> {
        let a = self.classes[0][place];
        let mut areas = vec![0.0; self.classes[1].len()];
        for row in self.rows[self.rows.partition_point(|row| row.a < a)..].iter().take_while(|row| row.a == a) {
            areas[self.classes[1].partition_point(|&class| class < row.b)] = row.area;
        }
        areas
    }
}
