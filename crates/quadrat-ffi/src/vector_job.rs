//! The four jobs on vector layers behind one type, with their results as columns.

use std::path::PathBuf;

use quadrat_core::{Cancel, Error, Host, Result};
use quadrat_overlay::{
    Class, Classes, Layer, Layers, Operation, Options, Piece, Points, Report, Row, Run, Source, Step, StoredIndex,
};

use crate::vector::QUADRAT_NONE;

/// What a job makes, with what it collects besides polygons.
pub enum Goal {
    Overlay(Operation),
    Tabulate([Option<Classes>; 2]),
    Locate(Points),
    Index(PathBuf, Source),
}

enum Phase {
    Collecting(Layers, Goal),
    Pieces(Run<Piece>),
    /// With the first feature of each class, for the layers that have classes.
    Rows(Run<Row>, [Option<Vec<u32>>; 2]),
    /// With the number of the next point.
    Locations(Run<Option<u32>>, i64),
    Storing(Run<()>),
    Done(Report),
    Failed(Error),
}

/// One batch of results. A column that a job lacks stays empty.
#[derive(Default)]
pub struct Columns {
    pub a: Vec<i64>,
    pub b: Vec<i64>,
    pub area: Vec<f64>,
    pub percent: Vec<f64>,
    pub wkb_ends: Vec<usize>,
    pub wkb: Vec<u8>,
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

fn number(feature: Option<u32>) -> i64 {
    feature.map_or(QUADRAT_NONE, i64::from)
}

impl Job {
    pub fn new(goal: Goal, options: Options, host: Host) -> Result<Self> {
        let layers = Layers::new(options, host)?;
        let cancel = layers.canceller();
        Ok(Self { phase: Phase::Collecting(layers, goal), progress: 0.0, cancel })
    }

    fn heed_cancel(&mut self) {
        if !matches!(self.phase, Phase::Done(_) | Phase::Failed(_))
            && let Err(error) = self.cancel.check()
        {
            self.phase = Phase::Failed(error);
        }
    }

    /// Takes input. Any error but a misuse ends the job, so that no result lacks a feature.
    fn collect(&mut self, action: impl FnOnce(&mut Layers, &mut Goal) -> Result<()>) -> Result<()> {
        self.heed_cancel();
        let outcome = match &mut self.phase {
            Phase::Collecting(layers, goal) => action(layers, goal),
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
        self.collect(|layers, goal| match (goal, layer) {
            (Goal::Index(..), _) | (Goal::Locate(_), Layer::A) => misuse("this layer of this job cannot be an index"),
            _ => layers.use_index(layer, open()?, compare),
        })
    }

    pub fn push<'a>(
        &mut self,
        layer: Layer,
        mut features: impl Iterator<Item = (i64, Option<&'a [u8]>)>,
    ) -> Result<()> {
        self.collect(|layers, goal| match (goal, layer) {
            (Goal::Index(..), Layer::B) => misuse("an index is built of layer A alone"),
            (Goal::Locate(points), Layer::A) => features.try_for_each(|(id, wkb)| points.push(id, wkb)),
            _ => features.try_for_each(|(id, wkb)| layers.push(layer, id, wkb)),
        })
    }

    pub fn push_positions(&mut self, positions: &[[f64; 2]]) -> Result<()> {
        self.collect(|_, goal| match goal {
            Goal::Locate(points) => positions.iter().try_for_each(|&at| points.push_position(at)),
            _ => misuse("only a job that locates takes points"),
        })
    }

    pub fn push_classes(&mut self, layer: Layer, values: Result<Vec<Class>>) -> Result<()> {
        self.collect(|_, goal| {
            let Goal::Tabulate(classes) = goal else { return misuse("only a job that tabulates takes classes") };
            let classes = classes[layer as usize].get_or_insert_default();
            values?.into_iter().for_each(|class| classes.push(class));
            Ok(())
        })
    }

    /// The next results, which may be none. The first step ends the input, and a failure repeats.
    pub fn step(&mut self) -> Result<Columns> {
        self.heed_cancel();
        self.phase = match std::mem::replace(&mut self.phase, Phase::Failed(Error::Cancelled)) {
            Phase::Collecting(layers, goal) => start(layers, goal).unwrap_or_else(Phase::Failed),
            other => other,
        };
        let mut columns = Columns::default();
        let Columns { a, b, area, percent, wkb_ends, wkb } = &mut columns;
        let progress = &mut self.progress;
        let outcome = match &mut self.phase {
            Phase::Pieces(run) => advance(run, progress, |piece| {
                a.push(number(piece.a));
                b.push(number(piece.b));
                area.push(piece.area);
                wkb.extend(piece.wkb);
                wkb_ends.push(wkb.len());
            }),
            Phase::Rows(run, firsts) => advance(run, progress, |row| {
                let first = |layer: usize, class: u32| firsts[layer].as_ref().map_or(class, |all| all[class as usize]);
                a.push(first(0, row.a).into());
                b.push(first(1, row.b).into());
                area.push(row.area);
                percent.push(row.percent);
            }),
            Phase::Locations(run, next) => advance(run, progress, |feature| {
                a.push(*next);
                b.push(number(feature));
                *next += 1;
            }),
            Phase::Storing(run) => advance(run, progress, drop),
            Phase::Failed(error) => Err(error.clone()),
            Phase::Collecting(..) | Phase::Done(_) => Ok(None),
        };
        if let Some(report) = outcome.inspect_err(|error| self.phase = Phase::Failed(error.clone()))? {
            (self.phase, self.progress) = (Phase::Done(report), 1.0);
        }
        Ok(columns)
    }

    /// Present once every result has been given.
    pub fn report(&self) -> Option<&Report> {
        if let Phase::Done(report) = &self.phase { Some(report) } else { None }
    }
}

fn start(layers: Layers, goal: Goal) -> Result<Phase> {
    Ok(match goal {
        Goal::Overlay(operation) => Phase::Pieces(layers.overlay(operation)?),
        Goal::Tabulate(classes) => {
            let split = |(ranks, sorted): (_, Vec<(Class, u32)>)| (ranks, sorted.iter().map(|class| class.1).collect());
            let [(of_a, first_a), (of_b, first_b)] =
                classes.map(|classes| classes.map(Classes::sorted).map(split).unzip());
            Phase::Rows(layers.tabulate([of_a, of_b])?, [first_a, first_b])
        }
        Goal::Locate(points) => Phase::Locations(layers.locate(points)?, 0),
        Goal::Index(path, source) => Phase::Storing(layers.store(path, source)?),
    })
}

/// Takes one step of a run, and returns its report if that was the last.
fn advance<T: Send + 'static>(run: &mut Run<T>, progress: &mut f64, keep: impl FnMut(T)) -> Result<Option<Report>> {
    let step = run.step()?;
    *progress = run.progress();
    match step {
        Step::Batch(results) => results.into_iter().for_each(keep),
        Step::Wait => {}
        Step::Done(report) => return Ok(Some(*report)),
    }
    Ok(None)
}
