//! A table as one web page that needs no other file.

use std::collections::BTreeMap;

use quadrat_core::{Error, Result, Value};
use quadrat_overlay::{Layer, Row};

use crate::matrix::Matrix;
use crate::{Legend, Table};

/// Beyond this many cells or columns, a browser is slow and a reader is lost.
const MOST_CELLS: usize = 200_000;
const MOST_COLUMNS: usize = 500;

/// The report of a tabulation.
pub struct Page<'a> {
    /// It has kept its rows.
    pub table: &'a Table,
    /// For A and for B.
    pub legends: [Legend; 2],
    /// The unit of the areas or lengths, such as "square metre". Large ones are shown in a larger unit.
    pub unit: &'a str,
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

impl Legend {
    /// With the name and the colour that `other` has for the class, where this layer has none.
    fn label(&self, class: &Value, other: Option<&Self>) -> String {
        let legends = || [self].into_iter().chain(other);
        let swatch = |[red, green, blue]: &[u8; 3]| {
            format!(r#"<span class="swatch" style="background:#{red:02x}{green:02x}{blue:02x}"></span>"#)
        };
        let code = match class {
            Value::Text(text) if !text.is_empty() => escaped(text),
            _ if *class == Value::Null => "(no value)".into(),
            number => number.to_string(),
        };
        let name = legends().find_map(|legend| legend.names.get(class)).map(|name| format!(" {}", escaped(name)));
        let colour = legends().find_map(|legend| legend.colours.get(class)).map(swatch);
        format!("{}{code}{}", colour.unwrap_or_default(), name.unwrap_or_default())
    }
}

/// Writes areas in one unit, with one number of decimals.
struct Scale {
    unit: String,
    factor: f64,
    decimals: usize,
}

impl Scale {
    fn text(&self, area: f64) -> String {
        let digits = format!("{:.*}", self.decimals, area.abs() * self.factor);
        if area != 0.0 && digits.bytes().all(|digit| matches!(digit, b'0' | b'.')) {
            return format!("&lt;{:.*}", self.decimals, 0.1f64.powi(self.decimals as i32));
        }
        let whole = digits.find('.').unwrap_or(digits.len());
        let spaced = |(at, digit): (usize, char)| {
            (at > 0 && at < whole && (whole - at).is_multiple_of(3)).then_some('\u{202f}').into_iter().chain([digit])
        };
        digits.chars().enumerate().flat_map(spaced).collect()
    }
}

impl Page<'_> {
    /// The page. All text from the layers is escaped, and it has no script.
    pub fn html(&self) -> Result<String> {
        let merged = self.table.has_zones().then(|| self.table.without_zones());
        let table = merged.as_ref().unwrap_or(self.table);
        let legends = [Layer::A, Layer::B].map(|layer| {
            let own = &self.legends[layer as usize];
            table.bins[layer as usize].map_or_else(|| own.clone(), |bins| own.of_bins(bins, &table.classes(layer)))
        });
        Page { table, legends, unit: self.unit }.without_zones()
    }

    fn without_zones(&self) -> Result<String> {
        let table = self.table;
        let matrix = Matrix::new(self.table.rows.clone());
        let [rows, columns] = matrix.classes.each_ref().map(Vec::len);
        if columns > MOST_COLUMNS || rows * columns > MOST_CELLS {
            return Err(Error::Invalid(format!(
                "a report shows up to {MOST_COLUMNS} classes of B and {MOST_CELLS} cells, not {rows} by {columns}; choose class fields, or leave the report out"
            )));
        }
        let lines: Vec<_> = (0..rows).map(|place| matrix.line(place)).collect();
        let total = lines.iter().flatten().sum::<f64>() + 0.0;
        let (unit, factor) = match (table.is_length, table.metres_per_unit) {
            (true, Some(metres)) if total * metres >= 1e4 => ("kilometre", metres / 1e3),
            (false, Some(metres)) if total * metres * metres >= 1e9 => ("square kilometre", metres * metres / 1e6),
            (false, Some(metres)) if total * metres * metres >= 1e6 => ("hectare", metres * metres / 1e4),
            _ => (self.unit, 1.0),
        };
        let decimals = if total > 0.0 { (5.0 - (total * factor).log10().floor()).clamp(0.0, 15.0) as usize } else { 0 };
        let scale = Scale { unit: escaped(unit), factor, decimals };
        let [a, b] = self.legends.each_ref().map(|legend| escaped(&legend.title));
        let heading = if table.is_length { "Length" } else { "Area" };
        if table.is_alone {
            let subject = format!("{heading} of each class");
            return Ok(document(&a, &subject, &scale, &self.by_class(heading, total, &scale)));
        }
        let [of_a, of_b] = [Layer::A, Layer::B].map(|layer| {
            matrix.classes[layer as usize].iter().map(|&rank| table.class(layer, rank)).collect::<Vec<_>>()
        });
        // A class that both layers have is taken for the same thing at two dates only if they are of one kind.
        let is_alike = table.is_raster == [true; 2]
            || (table.is_raster == [false; 2]
                && !table.is_length
                && self.legends.iter().all(|legend| legend.has_field));
        let is_change = is_alike && of_a.iter().any(|class| of_b.binary_search(class).is_ok());
        let shared = Shared { page: self, lines: &lines, classes: [&of_a, &of_b], scale: &scale, heading, is_change };
        let body = if lines.is_empty() {
            format!("<p>The layers share no {}.</p>\n", table.quantity())
        } else {
            shared.heat_map(total) + &shared.changes()
        };
        let subject = format!("{heading}s where both layers have a class");
        Ok(document(&format!("{a} and {b}"), &subject, &scale, &body))
    }

    /// The table of one layer, with a bar for each class.
    fn by_class(&self, heading: &str, total: f64, scale: &Scale) -> String {
        let largest = self.table.rows.iter().map(|row| row.area).fold(f64::MIN_POSITIVE, f64::max);
        let line = |row: &Row| {
            format!(
                "<tr><th scope=\"row\">{}</th><td>{}</td><td>{:.2}</td><td class=\"bars\">\
                 <span class=\"gain\" style=\"width:{:.2}%\"></span></td></tr>\n",
                self.legends[0].label(&self.table.class(Layer::A, row.a), None),
                scale.text(row.area),
                100.0 * row.area / total,
                100.0 * row.area / largest
            )
        };
        let head = ["Class", heading, "Percent", ""].map(|name| format!("<th scope=\"col\">{name}</th>"));
        let sum = format!("<tr><th scope=\"row\">Total</th><td class=\"total\">{}</td></tr>\n", scale.text(total));
        table(&head.concat(), &self.table.rows.iter().map(line).chain([sum]).collect::<String>())
    }
}

fn document(title: &str, subject: &str, scale: &Scale, body: &str) -> String {
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n<title>{title}</title>\n\
         <style>\n{}</style>\n</head>\n<body>\n<h1>{title}</h1>\n<p>{subject}. Unit: {}.</p>\n{body}</body>\n</html>\n",
        include_str!("report.css"),
        scale.unit
    )
}

/// What the page's two tables share.
struct Shared<'a> {
    page: &'a Page<'a>,
    lines: &'a [Vec<f64>],
    classes: [&'a [Value]; 2],
    scale: &'a Scale,
    /// Area or Length.
    heading: &'a str,
    is_change: bool,
}

fn table(head: &str, body: &str) -> String {
    format!("<div class=\"scroll\"><table>\n<thead><tr>{head}</tr></thead>\n<tbody>\n{body}</tbody>\n</table></div>\n")
}

impl Shared<'_> {
    fn label(&self, layer: usize, class: &Value) -> String {
        self.page.legends[layer].label(class, self.is_change.then_some(&self.page.legends[1 - layer]))
    }

    /// Each pair of classes with its area, and whether that is area that stayed in its class.
    fn cells(&self) -> impl Iterator<Item = ([&Value; 2], f64, bool)> {
        self.classes[0].iter().zip(self.lines).flat_map(move |(a, areas)| {
            self.classes[1].iter().zip(areas).map(move |(b, &area)| ([a, b], area, self.is_change && a == b))
        })
    }

    fn heat_map(&self, total: f64) -> String {
        // What stayed would outshine every change.
        let largest = self.cells().filter(|&(_, _, is_kept)| !is_kept).map(|(_, area, _)| area).fold(0.0, f64::max);
        let cell = |(_, area, is_kept): (_, f64, bool)| {
            let depth = (area / largest).sqrt();
            let [red, green, blue] = [33.0, 112.0, 140.0].map(|dark| (255.0 + (dark - 255.0) * depth) as u8);
            match (area > 0.0, is_kept) {
                (false, _) => "<td></td>".into(),
                (true, true) => format!("<td class=\"kept\">{}</td>", self.scale.text(area)),
                (true, false) => {
                    let ink = if depth > 0.75 { ";color:#fff" } else { "" };
                    format!(
                        "<td style=\"background:#{red:02x}{green:02x}{blue:02x}{ink}\">{}</td>",
                        self.scale.text(area)
                    )
                }
            }
        };
        let sum = |area: f64| format!("<td class=\"total\">{}</td>", self.scale.text(area));
        let mut cells = self.cells().map(cell);
        let columns = self.classes[1].len();
        let mut body = String::new();
        for (class, areas) in self.classes[0].iter().zip(self.lines) {
            let own: String = cells.by_ref().take(columns).collect();
            body +=
                &format!("<tr><th scope=\"row\">{}</th>{own}{}</tr>\n", self.label(0, class), sum(areas.iter().sum()));
        }
        let sums: String = (0..columns).map(|column| sum(self.lines.iter().map(|areas| areas[column]).sum())).collect();
        body += &format!("<tr><th scope=\"row\">Total</th>{sums}{}</tr>\n", sum(total));
        let head: String =
            self.classes[1].iter().map(|class| format!("<th scope=\"col\">{}</th>", self.label(1, class))).collect();
        let [a, b] = self.page.legends.each_ref().map(|legend| escaped(&legend.title));
        let note = if self.is_change {
            " Grey cells stayed in their class; darker blue is a larger change."
        } else {
            " Darker is larger."
        };
        format!(
            "<h2>{} by class pair</h2>\n<p>Rows are the classes of {a}, and columns those of {b}.{note}</p>\n",
            self.heading
        ) + &table(&format!("<th></th>{head}<th scope=\"col\">Total</th>"), &body)
    }

    fn changes(&self) -> String {
        if !self.is_change {
            return String::new();
        }
        // What each class kept, lost and gained.
        let mut flows = BTreeMap::<&Value, [f64; 3]>::new();
        for ([a, b], area, is_kept) in self.cells() {
            flows.entry(a).or_default()[usize::from(!is_kept)] += area;
            flows.entry(b).or_default()[2] += if is_kept { 0.0 } else { area };
        }
        let largest = flows.values().map(|&[_, lost, gained]| lost.max(gained)).fold(f64::MIN_POSITIVE, f64::max);
        let line = |(class, [kept, lost, gained]): (&Value, [f64; 3])| {
            let cells: String = [kept + lost, lost, gained, kept + gained]
                .map(|area| format!("<td>{}</td>", self.scale.text(area)))
                .concat();
            let net = gained - lost;
            let [left, right] = [lost, gained].map(|area| 50.0 * area / largest);
            let sign = if net > 0.0 {
                "+"
            } else if net < 0.0 {
                "\u{2212}"
            } else {
                ""
            };
            format!(
                "<tr><th scope=\"row\">{}</th>{cells}<td class=\"total\">{sign}{}</td><td class=\"bars\">\
                 <span class=\"loss\" style=\"margin-left:{:.2}%;width:{left:.2}%\"></span><span class=\"gain\" style=\"width:{:.2}%\"></span></td></tr>\n",
                self.label(0, class),
                self.scale.text(net),
                50.0 - left,
                0.999 * right
            )
        };
        let head = ["Class", "Before", "Lost", "Gained", "After", "Net", "Lost and gained"]
            .map(|name| format!("<th scope=\"col\">{name}</th>"));
        "<h2>Gains and losses</h2>\n".to_owned()
            + &table(&head.concat(), &flows.into_iter().map(line).collect::<String>())
    }
}
