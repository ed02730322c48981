//! The rows of one level, in the order of the landscapes and then of the classes or the patches.

use std::sync::Arc;

use quadrat_core::{Error, Result, Value};
use quadrat_overlay::Sorted;
use quadrat_zonal::{Field, Kind};

use crate::Level;
use crate::metrics::formulas::Landscape;
use crate::metrics::names::{Metric, OfClasses};
use crate::metrics::sums::Sums;
use crate::options::Request;
use crate::totals::{Context, Counts, Number, PatchRow};

/// A spreadsheet holds no more.
const MOST_COLUMNS: usize = 16_000;
/// A batch has about this many values.
const VALUES_PER_BATCH: usize = 1 << 16;
const CROSS_BOUNDARY_MESH: Metric = Metric::Classes(OfClasses::CrossBoundaryMesh);

/// Some rows of a table.
#[derive(Debug, Default)]
pub struct Rows {
    /// For each, the number of its zone or its site, unless zones are named by a field or there are neither.
    pub features: Vec<u32>,
    /// For each, a value for each field.
    pub records: Vec<Vec<Value>>,
}

/// What tells the landscapes apart in a table.
#[derive(Default)]
pub struct Names {
    /// The field for them, if there is more than the whole raster.
    pub field: Option<Field>,
    /// That of each zone or site.
    pub values: Vec<Value>,
    /// Whether each of those is a feature.
    pub are_features: bool,
}

impl Names {
    pub fn of_features(field: &str, ids: Vec<Value>) -> Self {
        Self { field: Some((field, Kind::Integer).into()), values: ids, are_features: true }
    }

    /// Those of zones that a field names.
    pub fn of_groups(names: Vec<Value>) -> Self {
        let kind = Kind::of_field(&names);
        let values = names.into_iter().map(|name| kind.cast(name)).collect();
        Self { field: Some(("zone", kind).into()), values, are_features: false }
    }
}

/// What all tables of a job share.
pub struct Outcome {
    pub context: Arc<Context>,
    pub names: Names,
    pub counts: Counts,
    pub landscapes: u32,
    /// The classes of all landscapes, in order.
    pub codes: Vec<f64>,
}

pub struct Table {
    outcome: Arc<Outcome>,
    pub request: Request,
    pub fields: Vec<Field>,
    /// The number of its rows.
    pub count: u64,
    numbers: Sorted<Number>,
    /// Present at the patch level.
    patches: Option<Sorted<PatchRow>>,
    /// The landscape in hand.
    landscape: u32,
    /// At the patch level, its data share and the number of its patches so far, once it has begun.
    begun: Option<(f64, u64)>,
}

/// A class may be infinite, but a metric is then undefined.
fn value(number: f64, field: &Field) -> Value {
    match field.kind {
        _ if !number.is_finite() && field.name != "class" => Value::Null,
        Kind::Real => Value::Real(number + 0.0),
        _ => Value::Integer(number as i64),
    }
}

impl Table {
    pub fn new(
        outcome: Arc<Outcome>,
        request: Request,
        numbers: Sorted<Number>,
        patches: Option<Sorted<PatchRow>>,
    ) -> Result<Self> {
        let Outcome { context, names, counts, codes, .. } = &*outcome;
        let classes: Vec<_> = codes.iter().map(|&code| Value::Real(code)).collect();
        let mut fields = Vec::from_iter(names.field.clone());
        fields
            .extend(context.sites.iter().flat_map(|_| ["radius", "data_share"]).map(|name| (name, Kind::Real).into()));
        let field = |metric: &Metric, suffix: &str| Field {
            name: format!("{metric}{suffix}"),
            kind: if metric.is_count() { Kind::Integer } else { Kind::Real },
        };
        if request.is_wide {
            let columns = classes.len() * request.metrics.len();
            if columns > MOST_COLUMNS {
                let layout = context.resources.name("layout");
                return Err(Error::Invalid(format!(
                    "a wide table has room for {MOST_COLUMNS} columns, and these metrics of {} classes need {columns}; \
                     choose fewer metrics, or set {layout} to long",
                    classes.len()
                )));
            }
            for metric in &request.metrics {
                fields.extend(classes.iter().map(|class| field(metric, &format!("_{}", class.text()))));
            }
        } else {
            fields.extend((request.level == Level::Patch).then(|| ("PID", Kind::Integer).into()));
            fields.extend((request.level != Level::Landscape).then(|| ("class", Kind::of(&classes)).into()));
            fields.extend(request.metrics.iter().map(|metric| field(metric, "")));
        }
        let count = match request.level {
            Level::Patch => counts.patches,
            Level::Class if !request.is_wide => counts.class_rows,
            _ => outcome.landscapes.into(),
        };
        Ok(Self { outcome, request, fields, count, numbers, patches, landscape: 0, begun: None })
    }

    /// None at the end.
    pub fn next_rows(&mut self) -> Result<Option<Rows>> {
        let most = VALUES_PER_BATCH.div_ceil(self.fields.len().max(1));
        let mut rows = Rows::default();
        let has_more = self.landscape < self.outcome.landscapes;
        let last = self.landscape.saturating_add(most as u32).min(self.outcome.landscapes);
        while self.landscape < last && rows.records.len() < most {
            if self.request.level == Level::Patch {
                self.add_patches(&mut rows, most)
            } else {
                self.add_summary(&mut rows)
            }?;
        }
        Ok(has_more.then_some(rows))
    }

    /// The numbers of the landscape in hand. One that has no cells was never measured.
    fn take_numbers(&mut self) -> Result<Vec<f64>> {
        let mut numbers = Vec::new();
        self.numbers.take(self.landscape.into(), &mut numbers)?;
        let context = &self.outcome.context;
        Ok(match numbers.is_empty() {
            true => context.numbers(&self.request, &Landscape::new(Sums::default(), &context.rules), 0.0),
            false => numbers.into_iter().map(|number| number.value).collect(),
        })
    }

    /// Adds a row of the landscape in hand, with these numbers after its name.
    fn push(&self, rows: &mut Rows, data_share: f64, numbers: impl Iterator<Item = f64>) {
        let Outcome { context, names, .. } = &*self.outcome;
        let radii = context.sites.as_ref().map_or(1, |sites| sites.radii.len() as u32);
        let feature = self.landscape / radii;
        let mut record = Vec::with_capacity(self.fields.len());
        record.extend(names.values.get(feature as usize).cloned());
        if let Some(sites) = &context.sites {
            record.extend([sites.circle(self.landscape).1, data_share].map(Value::Real));
        }
        record.extend(numbers.zip(&self.fields[record.len()..]).map(|(number, field)| value(number, field)));
        rows.features.extend(names.are_features.then_some(feature));
        rows.records.push(record);
    }

    fn add_summary(&mut self, rows: &mut Rows) -> Result<()> {
        let mut numbers = self.take_numbers()?;
        let data_share = numbers.remove(0);
        let metrics = &self.request.metrics;
        if let Some(at) = metrics.iter().position(|&metric| metric == CROSS_BOUNDARY_MESH) {
            for (place, row) in numbers.chunks_mut(1 + metrics.len()).enumerate() {
                let classes =
                    if self.request.level == Level::Landscape { &self.outcome.codes } else { &row[..place.min(1)] };
                row[1 + at] = self.cross_boundary_mesh(classes, row[1 + at]);
            }
        }
        let mut groups = numbers.chunks(1 + metrics.len());
        let first = groups.next().unwrap_or_default();
        if self.request.is_wide {
            let mut groups = groups.peekable();
            let own = |&code: &f64| groups.next_if(|row| row[0] == code).unwrap_or(first);
            let of_classes: Vec<_> = self.outcome.codes.iter().map(own).collect();
            self.push(rows, data_share, (1..=metrics.len()).flat_map(|at| of_classes.iter().map(move |row| row[at])));
        } else if self.request.level == Level::Class {
            groups.for_each(|row| self.push(rows, data_share, row.iter().copied()));
        } else {
            self.push(rows, data_share, first[1..].iter().copied());
        }
        self.landscape += 1;
        Ok(())
    }

    /// That of some classes in the zone in hand, whose area in units is given.
    fn cross_boundary_mesh(&self, classes: &[f64], area: f64) -> f64 {
        let sums =
            classes.iter().filter_map(|code| self.outcome.counts.cross_boundary.get(&(self.landscape, code.to_bits())));
        sums.sum::<u128>() as f64 / area * self.outcome.context.rules.ground.hectares(1)
    }

    fn add_patches(&mut self, rows: &mut Rows, most: usize) -> Result<()> {
        let (data_share, before) = match self.begun.take() {
            Some(begun) => begun,
            None => (self.take_numbers()?[0], 0),
        };
        let ground = &self.outcome.context.rules.ground;
        let last_key = (u64::from(self.landscape) + 1) * ground.extent().area() as u64 - 1;
        let mut patches = Vec::new();
        if let Some(sorted) = &mut self.patches {
            while let Some(key) = sorted.next_key().filter(|&key| key <= last_key && patches.len() < most) {
                sorted.take(key, &mut patches)?;
            }
        }
        for (number, PatchRow { patch, nearest, .. }) in (before + 1..).zip(&patches) {
            let of_patch = |metric: &Metric| {
                if let Metric::Patch(own) = metric { own.of(patch, *nearest, ground) } else { f64::NAN }
            };
            let keys = [number as f64, f64::from_bits(patch.class)];
            self.push(rows, data_share, keys.into_iter().chain(self.request.metrics.iter().map(of_patch)));
        }
        match patches.len() == most {
            true => self.begun = Some((data_share, before + most as u64)),
            false => self.landscape += 1,
        }
        Ok(())
    }
}
