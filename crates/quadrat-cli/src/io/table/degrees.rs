//! What the names of a file's coordinate columns say about their degrees.

use anyhow::Result;

use super::Sheet;
use super::header::LARGEST;
use crate::console;

impl Sheet {
    /// Takes columns for degrees if their names and their values both say so, even under a projected CRS. One that is
    /// named as counting south or west is read so, unless its values have signs of their own.
    pub(super) fn settle_degrees(&mut self, is_geographic: Option<bool>) -> Result<()> {
        self.is_in_degrees |= self.has_angles && is_geographic.is_none();
        if self.is_in_degrees && self.header.has_doubtful_hemisphere() {
            console::warn(&format!(
                "'{}': the O in the column '{}' may mean east or west, and its positive values are taken as east; \
                 write E or W there",
                self.file.name, self.header.names[self.header.columns[0]]
            ));
        }
        let is_contradicted = !self.is_in_degrees && self.header.names_degrees();
        let backwards = [0, 1].map(|axis| self.header.counts_backwards(axis));
        let has_hemisphere = self.is_in_degrees && backwards.contains(&true);
        if !is_contradicted && !has_hemisphere {
            return Ok(());
        }
        let name = &self.file.name;
        let ranges = self.ranges()?;
        let column = |axis: usize| &self.header.names[self.header.columns[axis]];
        if is_contradicted {
            let fits = |axis: usize| ranges[axis].iter().all(|end| end.abs() <= LARGEST[axis]);
            if !(fits(0) && fits(1)) {
                return Ok(());
            }
            console::warn(&format!(
                "'{name}': the columns '{}' and '{}' are degrees by their names and values, so they are read as WGS 84 \
                 and not in the projected CRS that was given; if they are map coordinates, name them x and y",
                column(0),
                column(1)
            ));
            self.is_in_degrees = true;
        }
        for axis in (0..2).filter(|&axis| backwards[axis]) {
            let [least, greatest] = ranges[axis];
            self.is_backwards[axis] = least >= 0.0;
            if least < 0.0 && greatest > 0.0 {
                let direction = ["west", "south"][axis];
                console::warn(&format!(
                    "'{name}': the column '{}' is named as degrees {direction}, but has values of both signs; \
                     the negative ones are taken as {direction}, so change all signs if that is wrong",
                    column(axis)
                ));
            }
        }
        Ok(())
    }

    /// The least and the greatest value of x, and of y.
    fn ranges(&self) -> Result<[[f64; 2]; 2]> {
        let mut ranges = [[f64::INFINITY, f64::NEG_INFINITY]; 2];
        self.read(|row| {
            for ([least, greatest], &column) in ranges.iter_mut().zip(&self.header.columns) {
                if let Some(value) = self.mark.coordinate(row.rows.cell(column)) {
                    *least = least.min(value);
                    *greatest = greatest.max(value);
                }
            }
            Ok(())
        })?;
        Ok(ranges)
    }
}
