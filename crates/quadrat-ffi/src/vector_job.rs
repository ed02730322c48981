//! The jobs on layers behind one type, with their results as columns.

use std::path::PathBuf;

use quadrat_core::{Cancel, Error, Result, Systems, Transformer, Value};
use quadrat_overlay::{Layer, Layers, Operation, Piece, Points, Purpose, Run, Source, Step, StoredIndex};
use quadrat_range::coverage::{Coverage, Footprints};
use quadrat_zonal::Inputs;
use serde_json::{Value as Json, json};

use crate::columns::{Columns, number};
use crate::layer_numbers::{QUADRAT_LAYER_ZONES, layer_of};
use crate::table_job::{Product, TableJob};

/// What a job makes, with what it collects.
pub enum Goal {
    Overlay(Layers, Operation),
    Crossings(Layers),
    /// With whether a page may be asked for.
    Table(Box<Inputs>, Product, bool),
    Locate(Layers, Box<Points>),
    Index(Layers, PathBuf, Source),
    Coverage(Box<Footprints>),
}

impl Goal {
    fn layers(&mut self) -> &mut Layers {
        match self {
            Self::Overlay(layers, _) | Self::Crossings(layers) | Self::Locate(layers, _) | Self::Index(layers, ..) => {
                layers
            }
            Self::Table(inputs, ..) => (**inputs).as_mut(),
            Self::Coverage(footprints) => footprints.layers(),
        }
    }

    /// What the job's two layers are for.
    fn purpose(&self) -> Result<Purpose> {
        match self {
            Self::Overlay(_, operation) => Ok(Purpose::Overlay(*operation)),
            Self::Crossings(_) => Ok(Purpose::Crossings),
            Self::Locate(..) => Ok(Purpose::Locate),
            Self::Table(_, Product::Apportion(_), _) => Ok(Purpose::Shares),
            Self::Table(inputs, ..) => Ok(inputs.purpose()),
            Self::Index(..) | Self::Coverage(_) => misuse("this job has only one layer"),
        }
    }
}

enum Phase {
    Collecting(Goal),
    Pieces(Run<Piece>),
    Table(Box<TableJob>),
    /// With the number of the next point.
    Locations(Run<Option<u32>>, i64),
    Storing(Run<()>),
    Coverage(Coverage),
    /// With the report, and the table if there is one.
    Done(Json, Option<Box<TableJob>>),
    Failed(Error),
}

pub struct Job {
    phase: Phase,
    pub progress: f64,
    /// The engine raises it too, when its work ends.
    pub cancel: Cancel,
}

fn misuse<T>(text: &str) -> Result<T> {
    Err(Error::Misuse(text.into()))
}

impl Job {
    pub fn new(mut goal: Goal) -> Self {
        Self { cancel: goal.layers().canceller(), phase: Phase::Collecting(goal), progress: 0.0 }
    }

    fn heed_cancel(&mut self) {
        if !matches!(self.phase, Phase::Done(..) | Phase::Failed(_))
            && let Err(error) = self.cancel.check()
        {
            self.phase = Phase::Failed(error);
        }
    }

    /// The layer of features that a host means by a number. The zones of two rasters take the place of A.
    pub fn layer(&self, number: i32) -> Result<Layer> {
        let Phase::Collecting(Goal::Table(inputs, ..)) = &self.phase else { return layer_of(number) };
        if number == QUADRAT_LAYER_ZONES && inputs.has_zones() {
            return Ok(Layer::A);
        }
        layer_of(number)
            .and_then(|layer| if inputs.is_raster(layer) { misuse("that layer is a raster") } else { Ok(layer) })
    }

    /// Takes input. Any error but a misuse ends the job, so that no result lacks a feature.
    fn collect<T>(&mut self, action: impl FnOnce(&mut Goal) -> Result<T>) -> Result<T> {
        self.heed_cancel();
        let outcome = match &mut self.phase {
            Phase::Collecting(goal) => action(goal),
            Phase::Failed(error) => Err(error.clone()),
            _ => misuse("the job has begun, and takes no more input"),
        };
        outcome.inspect_err(|error| {
            if !matches!(error, Error::Misuse(_)) {
                self.phase = Phase::Failed(error.clone());
            }
        })
    }

    pub fn use_index(&mut self, layer: Layer, open: impl FnOnce() -> Result<StoredIndex>, compare: bool) -> Result<()> {
        self.collect(|goal| match (goal, layer) {
            (Goal::Index(..) | Goal::Coverage(_), _) | (Goal::Locate(..), Layer::A) => {
                misuse("this layer of this job cannot be an index")
            }
            (goal, _) => goal.layers().use_index(layer, open()?, compare),
        })
    }

    pub fn push<'a>(
        &mut self,
        layer: Layer,
        mut features: impl Iterator<Item = (i64, Option<&'a [u8]>)>,
    ) -> Result<()> {
        self.collect(|goal| match (goal, layer) {
            (Goal::Index(..), Layer::B) => misuse("an index is built of layer A alone"),
            (Goal::Coverage(_), Layer::B) => misuse("a coverage has layer A alone"),
            (Goal::Coverage(footprints), _) => features.try_for_each(|(id, wkb)| footprints.push(id, wkb)),
            (Goal::Locate(_, points), Layer::A) => features.try_for_each(|(id, wkb)| points.push(id, wkb)),
            (goal, _) => features.try_for_each(|(id, wkb)| goal.layers().push(layer, id, wkb)),
        })
    }

    pub fn push_positions(&mut self, positions: &[[f64; 2]]) -> Result<()> {
        self.collect(|goal| match goal {
            Goal::Locate(_, points) => positions.iter().try_for_each(|&at| points.push_position(at)),
            _ => misuse("only a job that locates takes points"),
        })
    }

    pub fn push_classes(&mut self, layer: Layer, values: Result<Vec<Value>>) -> Result<()> {
        self.collect(|goal| match (goal, layer) {
            (Goal::Table(inputs, Product::Long | Product::Wide, _), _)
            | (Goal::Table(inputs, Product::Zonal(_), _), Layer::B) => {
                values.map(|values| inputs.push_classes(layer, values))
            }
            (Goal::Coverage(footprints), Layer::A) => {
                values.map(|values| values.into_iter().for_each(|group| footprints.push_group(group)))
            }
            _ => misuse("only a job that tabulates takes classes, and the cover of a zonal one, and A of a coverage"),
        })
    }

    pub fn push_values(&mut self, records: Result<Vec<Vec<Value>>>) -> Result<()> {
        self.collect(|goal| match goal {
            Goal::Table(_, Product::Apportion(apportion), _) => {
                records?.into_iter().try_for_each(|values| apportion.push(values))
            }
            _ => misuse("only a job that apportions takes values"),
        })
    }

    pub fn push_range(&mut self, range: usize, spans: &[[f64; 2]], are_dates: bool) -> Result<()> {
        self.collect(|goal| match goal {
            Goal::Coverage(footprints) => footprints.push_range(range, spans, are_dates),
            _ => misuse("only a coverage takes ranges"),
        })
    }

    /// `options` has the systems, and whether to check the projection's scale.
    pub fn align(&mut self, options: Result<(Systems, bool)>, transformer: &mut dyn Transformer) -> Result<()> {
        self.collect(|goal| {
            let (systems, checks_scale) = options?;
            if let Goal::Coverage(footprints) = goal {
                return if checks_scale { footprints.check_scale(&systems, transformer) } else { Ok(()) };
            }
            let purpose = goal.purpose()?;
            goal.layers().align(purpose, &systems, transformer, checks_scale)
        })
    }

    pub fn set_extent(&mut self, layer: Layer, extent: [f64; 4]) -> Result<()> {
        self.collect(|goal| goal.purpose().and_then(|_| goal.layers().set_extent(layer, extent)))
    }

    pub fn feature_extents(&mut self, layer: Layer) -> Result<Vec<[f64; 4]>> {
        self.collect(|goal| goal.purpose().and_then(|purpose| goal.layers().feature_extents(purpose, layer)))
    }

    /// The job as one that makes a table, once it has begun.
    pub fn table(&mut self) -> Result<&mut TableJob> {
        match &mut self.phase {
            Phase::Table(table) | Phase::Done(_, Some(table)) => Ok(table),
            Phase::Failed(error) => Err(error.clone()),
            _ => misuse("the job makes no table, or has not begun"),
        }
    }

    /// The next results, which may be none. The first step ends the input, and a failure repeats.
    pub fn step(&mut self) -> Result<Columns> {
        self.heed_cancel();
        self.phase = match std::mem::replace(&mut self.phase, Phase::Failed(Error::Cancelled)) {
            Phase::Collecting(goal) => start(goal).unwrap_or_else(Phase::Failed),
            other => other,
        };
        let mut columns = Columns::default();
        let progress = &mut self.progress;
        let outcome = match &mut self.phase {
            Phase::Pieces(run) => advance(run, progress, |piece| {
                columns.a.push(number(piece.a));
                columns.b.push(number(piece.b));
                columns.area.push(piece.area);
                columns.wkb.extend(piece.wkb);
                columns.wkb_ends.push(columns.wkb.len());
            }),
            Phase::Table(table) => table.step(&mut columns).inspect(|_| *progress = table.progress()),
            Phase::Locations(run, next) => advance(run, progress, |feature| {
                columns.a.push(*next);
                columns.b.push(number(feature));
                *next += 1;
            }),
            Phase::Storing(run) => advance(run, progress, drop),
            Phase::Coverage(coverage) => coverage.step().map(|step| {
                *progress = coverage.progress();
                let report = take(step, |collision| {
                    columns.a.push(collision.a.into());
                    columns.b.push(collision.b.into());
                    columns.area.push(collision.overlap);
                });
                report.map(|report| json!(report))
            }),
            Phase::Failed(error) => Err(error.clone()),
            Phase::Collecting(..) | Phase::Done(..) => Ok(None),
        };
        if let Some(report) = outcome.inspect_err(|error| self.phase = Phase::Failed(error.clone()))? {
            let table = match std::mem::replace(&mut self.phase, Phase::Failed(Error::Cancelled)) {
                Phase::Table(table) => Some(table),
                _ => None,
            };
            (self.phase, self.progress) = (Phase::Done(report, table), 1.0);
        }
        Ok(Columns { count: columns.count.max(columns.a.len()), ..columns })
    }

    /// Present once every result has been given.
    pub fn report(&self) -> Option<&Json> {
        if let Phase::Done(report, _) = &self.phase { Some(report) } else { None }
    }
}

fn start(goal: Goal) -> Result<Phase> {
    Ok(match goal {
        Goal::Overlay(layers, operation) => Phase::Pieces(layers.overlay(operation)?),
        Goal::Crossings(layers) => Phase::Pieces(layers.crossings()?),
        Goal::Table(inputs, product, has_page) => {
            Phase::Table(TableJob::new(inputs.start()?, product, has_page).into())
        }
        Goal::Locate(layers, points) => Phase::Locations(layers.locate(*points)?, 0),
        Goal::Index(layers, path, source) => Phase::Storing(layers.store(path, source)?),
        Goal::Coverage(footprints) => Phase::Coverage(footprints.start()?),
    })
}

/// Takes one step of a run, and returns its report if that was the last.
fn advance<T: Send + 'static>(run: &mut Run<T>, progress: &mut f64, keep: impl FnMut(T)) -> Result<Option<Json>> {
    let step = run.step()?;
    *progress = run.progress();
    Ok(take(step, keep).map(|report| report.document()))
}

fn take<T, R>(step: Step<T, R>, keep: impl FnMut(T)) -> Option<Box<R>> {
    match step {
        Step::Batch(results) => results.into_iter().for_each(keep),
        Step::Wait => {}
        Step::Done(report) => return Some(report),
    }
    None
}
