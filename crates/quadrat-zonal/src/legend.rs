//! The names and colours of a layer's classes.

use std::collections::BTreeMap;

use quadrat_core::{Value, brief};

/// How a layer's classes are shown.
#[derive(Clone, Debug, Default)]
pub struct Legend {
    /// The layer's name.
    pub title: String,
    /// Whether the classes of features are the values of a field, and not their ids.
    pub has_field: bool,
    /// What the layer calls its classes.
    pub names: BTreeMap<Value, String>,
    /// Their colours as red, green and blue.
    pub colours: BTreeMap<Value, [u8; 3]>,
}

// GDAL's usages of the columns of an attribute table.
const NAME: u32 = 2;
const MIN: u32 = 3;
const MAX: u32 = 4;
const MIN_MAX: u32 = 5;
const RED_GREEN_BLUE: [u32; 3] = [6, 7, 8];

/// A raster's attribute table, as text.
#[derive(Clone, Debug, Default)]
pub struct AttributeTable {
    /// The name of each column.
    pub header: Vec<String>,
    /// GDAL's usage of each column, if they are known.
    pub usages: Vec<u32>,
    /// The cells.
    pub rows: Vec<Vec<String>>,
    /// If the rows are equal intervals, the lowest value of the first and the width of each.
    pub binning: Option<[f64; 2]>,
}

impl AttributeTable {
    fn cell(&self, row: usize, column: Option<usize>) -> Option<&str> {
        Some(self.rows[row].get(column?)?.trim()).filter(|text| !text.is_empty())
    }

    fn number(&self, row: usize, column: Option<usize>) -> Option<f64> {
        self.cell(row, column)?.parse().ok()
    }

    fn column_for(&self, usage: u32) -> Option<usize> {
        self.usages.iter().position(|&own| own == usage)
    }

    fn column_called(&self, names: &[&str]) -> Option<usize> {
        let is_called = |own: &String, name| own.replace([' ', '_'], "").eq_ignore_ascii_case(name);
        names.iter().find_map(|name| self.header.iter().position(|own| is_called(own, name)))
    }

    /// Tables seldom mark their column of names, so failing a usual heading it is the first that has no numbers.
    fn column_of_names(&self) -> Option<usize> {
        let is_text = |&column: &usize| {
            (0..self.rows.len())
                .any(|row| self.cell(row, Some(column)).is_some_and(|text| text.parse::<f64>().is_err()))
        };
        let marked =
            [self.column_for(NAME), self.column_called(&["classname", "classnames", "name", "label", "class"])];
        marked.into_iter().flatten().chain(0..self.header.len()).find(is_text)
    }

    /// Each row with a class that it describes. A row for an interval describes the `classes` in that.
    fn rows_of(&self, classes: &[Value]) -> Vec<(usize, Value)> {
        let rows = 0..self.rows.len();
        let numbers = || classes.iter().filter_map(|class| Some((class.number().ok()?, class.clone())));
        let ends = [self.column_for(MIN), self.column_for(MAX)];
        let value = self.column_for(MIN_MAX).or(self.column_called(&["value", "code", "gridcode", "pixelvalue"]));
        match (value, self.binning) {
            (None, None) if ends != [None; 2] => {
                let intervals: Vec<_> = rows.map(|row| ends.map(|column| self.number(row, column))).collect();
                // Where two intervals meet, the value is the first of the upper one.
                let row_of = |number: f64| {
                    let holds = |[low, high]: &[Option<f64>; 2]| {
                        low.is_none_or(|low| low <= number) && high.is_none_or(|high| number <= high)
                    };
                    let starting = intervals.iter().position(|[low, _]| *low == Some(number));
                    starting.or_else(|| intervals.iter().position(holds))
                };
                numbers().filter_map(|(number, class)| Some((row_of(number)?, class))).collect()
            }
            (None, Some([start, width])) => {
                let row_of =
                    |number: f64| Some((number - start) / width).filter(|&row| row >= 0.0).map(|row| row as usize);
                numbers()
                    .filter_map(|(number, class)| Some((row_of(number).filter(|row| rows.contains(row))?, class)))
                    .collect()
            }
            (None, None) => rows.map(|row| (row, Value::Integer(row as i64))).collect(),
            (Some(_), _) => rows.filter_map(|row| Some((row, Value::Real(self.number(row, value)?)))).collect(),
        }
    }

    /// The colour of each row. Some tables have channels from 0 to 1.
    fn colours(&self) -> Vec<Option<[u8; 3]>> {
        let names = [["red", "r"], ["green", "g"], ["blue", "b"]];
        let columns = [0, 1, 2].map(|at| self.column_for(RED_GREEN_BLUE[at]).or(self.column_called(&names[at])));
        let colour = |row| match columns.map(|column| self.number(row, column)) {
            [Some(red), Some(green), Some(blue)] => Some([red, green, blue]),
            _ => None,
        };
        let colours: Vec<_> = (0..self.rows.len()).map(colour).collect();
        let scale = if colours.iter().flatten().flatten().all(|&channel| channel <= 1.0) { 255.0 } else { 1.0 };
        colours.into_iter().map(|colour| Some(colour?.map(|channel| (channel * scale).round() as u8))).collect()
    }
}

impl Legend {
    /// Takes the names and colours that it lacks from a raster's attribute table.
    ///
    /// ```
    /// let mut legend = quadrat_zonal::Legend::default();
    /// let [header, row] = [["Value", "Cover"], ["41", "Forest"]].map(|cells| cells.map(String::from).to_vec());
    /// legend.read_table(&header, &[row]);
    /// assert_eq!(legend.names[&quadrat_core::Value::Integer(41)], "Forest");
    /// ```
    pub fn read_table(&mut self, header: &[String], rows: &[Vec<String>]) {
        self.read_attributes(&AttributeTable { header: header.into(), rows: rows.into(), ..Default::default() }, &[]);
    }

    /// The same for a table whose rows may be intervals, in which the raster's `classes` are then looked up.
    pub fn read_attributes(&mut self, table: &AttributeTable, classes: &[Value]) {
        let names = table.column_of_names();
        let colours = table.colours();
        for (row, class) in table.rows_of(classes) {
            if let Some(name) = table.cell(row, names) {
                self.names.entry(class.clone()).or_insert_with(|| name.into());
            }
            if let Some(colour) = colours[row] {
                self.colours.entry(class).or_insert(colour);
            }
        }
    }

    /// Takes the names that it lacks from the attributes `flag_values` and `flag_meanings` of the CF conventions.
    ///
    /// ```
    /// let mut legend = quadrat_zonal::Legend::default();
    /// legend.read_flags("{1,5}", "water built_up");
    /// assert_eq!(legend.names[&quadrat_core::Value::Integer(5)], "built up");
    /// ```
    pub fn read_flags(&mut self, values: &str, meanings: &str) {
        let words = values.split(['{', '}', '[', ']', ',', ' ']).filter(|word| !word.is_empty());
        let Ok(codes) = words.map(str::parse).collect::<Result<Vec<f64>, _>>() else { return };
        let names: Vec<_> = meanings.split_whitespace().collect();
        // With a space inside a name, every later one would go to the wrong class.
        if codes.len() == names.len() {
            for (code, name) in codes.into_iter().zip(names) {
                self.names.entry(Value::Real(code)).or_insert_with(|| name.trim_matches(',').replace('_', " "));
            }
        }
    }

    /// Names each class as the bin that it is. Bin 0 starts at `start`.
    pub(crate) fn of_bins(&self, [start, width]: [f64; 2], classes: &[Value]) -> Self {
        let name = |class: &Value| {
            let low = start + width * class.number().unwrap_or(f64::NAN);
            (class.clone(), format!("({} to {})", brief(low), brief(low + width)))
        };
        Self { names: classes.iter().map(name).collect(), colours: BTreeMap::new(), ..self.clone() }
    }
}
