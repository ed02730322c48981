//! The names and colours of a layer's classes.

use std::collections::BTreeMap;

use quadrat_core::Value;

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
        fn cell(row: &[String], at: Option<usize>) -> Option<&str> {
            Some(row.get(at?)?.trim()).filter(|text| !text.is_empty())
        }
        let column = |names: &[&str]| {
            let is_called = |own: &String, name| own.replace([' ', '_'], "").eq_ignore_ascii_case(name);
            names.iter().find_map(|name| header.iter().position(|own| is_called(own, name)))
        };
        let value = column(&["value", "code"]);
        let channels = [["red", "r"], ["green", "g"], ["blue", "b"]].map(|names| column(&names));
        // Tables seldom mark their column of names, so failing a usual heading it is the first that has no numbers.
        let is_text =
            |&at: &usize| rows.iter().filter_map(|row| cell(row, Some(at))).any(|text| text.parse::<f64>().is_err());
        let name = column(&["classname", "classnames", "name", "label", "class"])
            .filter(is_text)
            .or_else(|| (0..header.len()).find(is_text));
        for (place, row) in rows.iter().enumerate() {
            let code =
                if value.is_some() { cell(row, value).and_then(|text| text.parse().ok()) } else { Some(place as f64) };
            let Some(class) = code.map(Value::Real) else { continue };
            if let Some(name) = cell(row, name) {
                self.names.entry(class.clone()).or_insert_with(|| name.into());
            }
            if let [Some(red), Some(green), Some(blue)] = channels.map(|at| cell(row, at)?.parse().ok()) {
                self.colours.entry(class).or_insert([red, green, blue]);
            }
        }
    }
}
