//! A tabulation at work, whatever the kinds of its layers, and the table that it fills.

use std::borrow::Cow;
use std::collections::BTreeMap;

use quadrat_core::{Error, Resources, Result, Value};
use quadrat_focal::Rect;
use quadrat_overlay::{self as overlay, Layer, Row, Run};
use serde_json::{Value as Json, json};

use crate::matrix::Matrix;
use crate::strips::{self, Strips};
use crate::totals::Summed;
use crate::{CellClasses, Field, Kind, Records};

/// A spreadsheet holds no more.
const MOST_COLUMNS: usize = 16_383;
const ROWS_PER_STEP: usize = 1 << 14;

/// What a tabulation needs its host to do next.
#[derive(Debug)]
pub enum Step {
    /// Read this rectangle of that layer's raster and [`push`](Tabulation::push) it.
    Read(Layer, Rect),
    /// The next rows, in the order of their classes, which are ranks in the [`Table`].
    Rows(Vec<Row>),
    /// It is computing: show progress, look for a cancel, and ask again.
    Wait,
    /// All rows have been given. This is the report, with its `warnings`.
    Done(Json),
}

pub(crate) enum Work {
    Features(Run<Row>),
    Cells(Box<Strips>),
}

/// The zones in which two rasters are tabulated. A then has a rank for each of its classes in each zone.
pub(crate) struct ZoneColumn {
    /// The class of each rank of the zones. None where each feature's number is its class.
    pub classes: Option<Vec<Value>>,
    /// For each rank of A, that of its zone.
    pub of_ranks: Vec<u32>,
}

/// The classes of both layers, and perhaps their rows.
pub struct Table {
    /// Those given so far, if they are kept.
    pub rows: Vec<Row>,
    /// For each layer the class of each rank, and its first feature. None where each feature's number is its class.
    pub(crate) classes: [Option<Vec<Value>>; 2],
    pub(crate) firsts: [Option<Vec<u32>>; 2],
    pub(crate) features: [usize; 2],
    pub(crate) is_raster: [bool; 2],
    pub(crate) is_length: bool,
    /// The metres in the unit that is measured in, if that is known.
    pub(crate) metres_per_unit: Option<f64>,
    /// For each layer whose classes are bins, the value at which bin 0 starts, and the width of each.
    pub(crate) bins: [Option<[f64; 2]>; 2],
    /// Whether there is no layer B.
    pub(crate) is_alone: bool,
    pub(crate) is_interim: bool,
    pub(crate) zones: Option<ZoneColumn>,
    pub(crate) resources: Resources,
}

/// The areas of the class pairs of two layers. See the [crate's example](crate).
pub struct Tabulation {
    work: Work,
    /// Complete when the first rows are given, but for its rows.
    pub table: Table,
    keeps_rows: bool,
    /// Those about the classes of features, until they join the report's.
    warnings: Vec<String>,
    /// What the strips have summed and the host has yet to get.
    summed: Option<(std::vec::IntoIter<Row>, Json)>,
}

impl Tabulation {
    pub(crate) fn new(work: Work, table: Table, keeps_rows: bool, warnings: Vec<String>) -> Self {
        Self { work, table, keeps_rows, warnings, summed: None }
    }

    /// The share of the work that is done, from 0 to 1.
    pub fn progress(&self) -> f64 {
        match &self.work {
            Work::Features(run) => run.progress(),
            Work::Cells(strips) => strips.progress(),
        }
    }

    /// The next thing for the host to do, within a tenth of a second. A read repeats until it is answered.
    pub fn step(&mut self) -> Result<Step> {
        let mut step = match (&mut self.summed, &mut self.work) {
            (Some((rows, report)), _) if rows.len() == 0 => Step::Done(report.clone()),
            (Some((rows, _)), _) => Step::Rows(rows.take(ROWS_PER_STEP).collect()),
            (None, Work::Features(run)) => match run.step()? {
                overlay::Step::Batch(rows) => Step::Rows(rows),
                overlay::Step::Wait => Step::Wait,
                overlay::Step::Done(report) => Step::Done(report.document()),
            },
            (None, Work::Cells(strips)) => match strips.step()? {
                strips::Step::Read(layer, rect) => Step::Read(layer, rect),
                strips::Step::Wait => Step::Wait,
                strips::Step::Done(sums) => {
                    self.summed = Some(self.table.take(*sums));
                    Step::Wait
                }
            },
        };
        match &mut step {
            Step::Rows(rows) if self.keeps_rows => self.table.rows.extend_from_slice(rows),
            Step::Done(report) => {
                self.table.features = ["a", "b"].map(|key| report[key]["features"].as_u64().unwrap_or(0) as usize);
                if let Some(warnings) = report["warnings"].as_array_mut() {
                    warnings.extend(self.warnings.iter().cloned().map(Json::from));
                }
            }
            _ => {}
        }
        Ok(step)
    }

    /// Answers a [`Step::Read`] with its cells, row by row in native byte order, and perhaps a mask of one
    /// byte per cell that is 0 where the cell has no class.
    pub fn push(&mut self, cells: &[u8], mask: Option<&[u8]>) -> Result<()> {
        match &mut self.work {
            Work::Cells(strips) => strips.push(cells, mask),
            Work::Features(_) => Err(Error::Misuse("the job has no raster".into())),
        }
    }
}

impl Table {
    /// Takes the classes that the strips have found. Gives their rows, and the report.
    fn take(&mut self, sums: Summed) -> (std::vec::IntoIter<Row>, Json) {
        let area = sums.rows.iter().map(|row| row.area).sum::<f64>() + 0.0;
        let mut report = json!({"count": sums.rows.len(), "area": area, "warnings": sums.warnings});
        for ((key, found), classes) in ["a", "b"].into_iter().zip(sums.classes).zip(&mut self.classes) {
            match (found, &sums.polygons) {
                (Some(found), _) => *classes = Some(found),
                (None, Some(polygons)) => report[key] = json!(polygons),
                (None, None) => {}
            }
        }
        if let Some((zones, of_ranks)) = self.zones.as_mut().zip(sums.zones) {
            zones.of_ranks = of_ranks;
            report["zones"] = json!(sums.polygons);
        }
        if let Some((key, value)) = sums.for_others {
            report[key] = value;
            self.is_interim = true;
        }
        self.bins = sums.bins;
        CellClasses::describe_bins(self.bins, &self.resources, &mut report);
        (sums.rows.into_iter(), report)
    }

    /// Whether its job was only one of a [spread](crate::Spread) run, and not the last, so that it has no results.
    pub fn is_interim(&self) -> bool {
        self.is_interim
    }

    /// The class of a rank.
    pub fn class(&self, layer: Layer, rank: u32) -> Value {
        self.classes[layer as usize].as_ref().map_or(Value::Integer(rank.into()), |all| all[rank as usize].clone())
    }

    /// The zone of a rank of A, if two rasters are tabulated by zone.
    pub fn zone(&self, rank: u32) -> Option<Value> {
        let ZoneColumn { classes, of_ranks } = self.zones.as_ref()?;
        let zone = of_ranks[rank as usize];
        Some(classes.as_ref().map_or(Value::Integer(zone.into()), |all| all[zone as usize].clone()))
    }

    /// Whether two rasters are tabulated by zone.
    pub fn has_zones(&self) -> bool {
        self.zones.is_some()
    }

    /// The kept rows of all zones together. Their `percent` means nothing.
    pub(crate) fn without_zones(&self) -> Self {
        let mut of_a = self.classes(Layer::A).into_owned();
        of_a.sort_unstable();
        of_a.dedup();
        let mut areas = BTreeMap::new();
        for row in &self.rows {
            let class = self.class(Layer::A, row.a);
            *areas.entry((of_a.partition_point(|other| *other < class) as u32, row.b)).or_insert(0.0) += row.area;
        }
        Self {
            rows: areas.into_iter().map(|((a, b), area)| Row { a, b, area, percent: 0.0 }).collect(),
            classes: [Some(of_a), self.classes[1].clone()],
            firsts: [None, None],
            zones: None,
            resources: self.resources.clone(),
            ..*self
        }
    }

    /// The class of every rank, once the tabulation is done.
    pub fn classes(&self, layer: Layer) -> Cow<'_, [Value]> {
        let numbers = || (0..self.features[layer as usize] as i64).map(Value::Integer).collect();
        self.classes[layer as usize].as_deref().map_or_else(numbers, Cow::Borrowed)
    }

    /// The first feature that has a class. For a raster it is the rank.
    pub fn first(&self, layer: Layer, rank: u32) -> u32 {
        self.firsts[layer as usize].as_ref().map_or(rank, |firsts| firsts[rank as usize])
    }

    /// "area", or "length" if A is lines.
    pub fn quantity(&self) -> &'static str {
        if self.is_length { "length" } else { "area" }
    }

    fn kind(&self, layer: Layer) -> Kind {
        let classes = self.classes[layer as usize].as_deref().unwrap_or_default();
        // A raster's codes are doubles whatever its type.
        if self.is_raster[layer as usize] { Kind::of(classes) } else { Kind::of_field(classes) }
    }

    /// The fields that a rank of A stands for: perhaps its zone, and its class.
    fn leading_fields(&self) -> Vec<Field> {
        let zone =
            self.zones.as_ref().map(|zones| ("zone", Kind::of_field(zones.classes.as_deref().unwrap_or_default())));
        zone.into_iter().chain([("a", self.kind(Layer::A))]).map(Field::from).collect()
    }

    /// Their values, and those of `others`, each of the kind of its field.
    fn leading_values(&self, rank: u32, others: Option<Value>, fields: &[Field]) -> Vec<Value> {
        let values = self.zone(rank).into_iter().chain([self.class(Layer::A, rank)]).chain(others);
        values.zip(fields).map(|(value, field)| field.kind.cast(value)).collect()
    }

    /// The fields of a row.
    pub fn fields(&self) -> Vec<Field> {
        let others = [("b", self.kind(Layer::B)), (self.quantity(), Kind::Real), ("percent", Kind::Real)];
        self.leading_fields().into_iter().chain(others.map(Field::from)).collect()
    }

    /// A row's values, for those fields.
    pub fn record(&self, row: &Row, fields: &[Field]) -> Vec<Value> {
        let mut values = self.leading_values(row.a, Some(self.class(Layer::B, row.b)), fields);
        values.extend([Value::Real(row.area), Value::Real(row.percent)]);
        values
    }

    /// For [one layer](crate::Inputs::alone), each class with its area and its percentage of all classes.
    pub fn by_class(&self) -> Records {
        let kind = self.kind(Layer::A);
        let fields = [("class", kind), (self.quantity(), Kind::Real), ("percent", Kind::Real)].map(Field::from).into();
        let total: f64 = self.rows.iter().map(|row| row.area).sum();
        let record = |row: &Row| {
            vec![kind.cast(self.class(Layer::A, row.a)), Value::Real(row.area), Value::Real(100.0 * (row.area / total))]
        };
        let records: Vec<_> = self.rows.iter().map(record).collect();
        Records { fields, values: Box::new(records.into_iter()), warnings: Vec::new() }
    }

    /// The kept rows as a matrix, with a record for each class of A and a field for each class of B.
    pub fn wide(&self) -> Result<Records> {
        let matrix = Matrix::new(self.rows.clone());
        let [rows, columns] = &matrix.classes;
        if columns.len() > MOST_COLUMNS {
            return Err(Error::Invalid(format!(
                "{} has room for {MOST_COLUMNS} classes of B, not {}; leave it out",
                self.resources.name("wide"),
                columns.len()
            )));
        }
        let of_b = columns.iter().map(|&rank| Field { name: self.class(Layer::B, rank).text(), kind: Kind::Real });
        let fields: Vec<_> = self.leading_fields().into_iter().chain(of_b).collect();
        let classes: Vec<_> = rows.iter().map(|&rank| self.leading_values(rank, None, &fields)).collect();
        let record = move |(line, leading): (usize, Vec<Value>)| {
            leading.into_iter().chain(matrix.line(line).into_iter().map(Value::Real)).collect()
        };
        Ok(Records { fields, values: Box::new(classes.into_iter().enumerate().map(record)), warnings: Vec::new() })
    }
}
