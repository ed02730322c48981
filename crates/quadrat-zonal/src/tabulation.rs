//! A tabulation at work, whatever the kinds of its layers, and the table that it fills.

use std::borrow::Cow;

use quadrat_core::{Error, Host, Result};
use quadrat_focal::Rect;
use quadrat_overlay::{self as overlay, Class, Layer, Row, Run};
use serde_json::{Value, json};

use crate::matrix::Matrix;
use crate::strips::{self, Strips};
use crate::{Field, Kind, Records};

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
    Done(Value),
}

pub(crate) enum Work {
    Features(Run<Row>),
    Cells(Box<Strips>),
}

/// The classes of both layers, and perhaps their rows.
pub struct Table {
    /// Those given so far, if they are kept.
    pub rows: Vec<Row>,
    /// For each layer the class of each rank, and its first feature. None where each feature's number is its class.
    pub(crate) classes: [Option<Vec<Class>>; 2],
    pub(crate) firsts: [Option<Vec<u32>>; 2],
    pub(crate) features: [usize; 2],
    pub(crate) is_raster: [bool; 2],
    pub(crate) is_length: bool,
    /// The metres in the unit that is measured in, if that is known.
    pub(crate) metres_per_unit: Option<f64>,
    pub(crate) host: Host,
}

/// The areas of the class pairs of two layers. See the [crate's example](crate).
pub struct Tabulation {
    work: Work,
    /// Complete when the first rows are given, but for its rows.
    pub table: Table,
    keeps_rows: bool,
    /// What the strips have summed and the host has yet to get.
    summed: Option<(std::vec::IntoIter<Row>, Value)>,
}

impl Tabulation {
    pub(crate) fn new(work: Work, table: Table, keeps_rows: bool) -> Self {
        Self { work, table, keeps_rows, summed: None }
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
        let step = match (&mut self.summed, &mut self.work) {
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
                    let area = sums.rows.iter().map(|row| row.area).sum::<f64>() + 0.0;
                    let mut report = json!({"count": sums.rows.len(), "area": area, "warnings": sums.warnings});
                    for ((key, found), classes) in ["a", "b"].into_iter().zip(sums.classes).zip(&mut self.table.classes)
                    {
                        match found {
                            Some(_) => *classes = found,
                            None => report[key] = json!(sums.polygons),
                        }
                    }
                    self.summed = Some((sums.rows.into_iter(), report));
                    Step::Wait
                }
            },
        };
        match &step {
            Step::Rows(rows) if self.keeps_rows => self.table.rows.extend_from_slice(rows),
            Step::Done(report) => {
                self.table.features = ["a", "b"].map(|key| report[key]["features"].as_u64().unwrap_or(0) as usize);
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
    /// The class of a rank.
    pub fn class(&self, layer: Layer, rank: u32) -> Class {
        self.classes[layer as usize].as_ref().map_or(Class::Integer(rank.into()), |all| all[rank as usize].clone())
    }

    /// The class of every rank, once the tabulation is done.
    pub fn classes(&self, layer: Layer) -> Cow<'_, [Class]> {
        let numbers = || (0..self.features[layer as usize] as i64).map(Class::Integer).collect();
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
        // A raster's codes are doubles whatever its type, but a field of reals stays one.
        let has_reals = !self.is_raster[layer as usize] && classes.iter().any(|class| matches!(class, Class::Real(_)));
        match Kind::of(classes) {
            Kind::Integer if has_reals => Kind::Real,
            kind => kind,
        }
    }

    /// The fields of a row.
    pub fn fields(&self) -> Vec<Field> {
        let [a, b] = [Layer::A, Layer::B].map(|layer| self.kind(layer));
        [("a", a), ("b", b), (self.quantity(), Kind::Real), ("percent", Kind::Real)].map(Field::from).into()
    }

    /// A row's values, for those fields.
    pub fn record(&self, row: &Row, fields: &[Field]) -> Vec<Class> {
        let [a, b] = [(Layer::A, row.a), (Layer::B, row.b)]
            .map(|(layer, rank)| fields[layer as usize].kind.cast(self.class(layer, rank)));
        vec![a, b, Class::Real(row.area), Class::Real(row.percent)]
    }

    /// The kept rows as a matrix, with a record for each class of A and a field for each class of B.
    pub fn wide(&self) -> Result<Records> {
        let (matrix, kind) = (Matrix::new(self.rows.clone()), self.kind(Layer::A));
        let [rows, columns] = &matrix.classes;
        if columns.len() > MOST_COLUMNS {
            return Err(Error::Invalid(format!(
                "{} has room for {MOST_COLUMNS} classes of B, not {}; leave it out",
                self.host.name("wide"),
                columns.len()
            )));
        }
        let of_b = columns.iter().map(|&rank| Field { name: self.class(Layer::B, rank).text(), kind: Kind::Real });
        let fields = [Field::from(("a", kind))].into_iter().chain(of_b).collect();
        let classes: Vec<_> = rows.iter().map(|&rank| kind.cast(self.class(Layer::A, rank))).collect();
        let record =
            move |(line, class)| [class].into_iter().chain(matrix.line(line).into_iter().map(Class::Real)).collect();
        Ok(Records { fields, values: Box::new(classes.into_iter().enumerate().map(record)), warnings: Vec::new() })
    }
}
