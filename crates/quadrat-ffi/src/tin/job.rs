//! A job on surfaces, from its input to its report.

use quadrat_core::{Cancel, Error, Resources, Result};
use quadrat_focal::Classifier;
use quadrat_overlay::tin::{Inputs, Options, Task};
use quadrat_overlay::{Run, Step};
use serde_json::Value;

pub struct Collecting {
    pub inputs: Inputs,
    /// Per surface: the points or triangles pushed as numbers, and what reads its cells if it is a raster.
    pub counts: [i64; 2],
    pub rasters: [Option<Classifier>; 2],
}

enum Phase {
    Collecting(Box<Collecting>),
    Running(Run<f64, Value>),
    Done(Value),
    Failed(Error),
}

pub struct Job {
    phase: Phase,
    pub width: usize,
    pub progress: f64,
    pub cancel: Cancel,
}

impl Job {
    pub fn new(task: Task, options: Options, host: Resources) -> Result<Self> {
        let width = task.width();
        let inputs = Inputs::new(task, options, host)?;
        let cancel = inputs.canceller();
        let collecting = Collecting { inputs, counts: [0; 2], rasters: [None, None] };
        Ok(Self { phase: Phase::Collecting(collecting.into()), width, progress: 0.0, cancel })
    }

    /// Takes input. Any error but a misuse ends the job, so that no surface lacks a point.
    pub fn collect(&mut self, action: impl FnOnce(&mut Collecting) -> Result<()>) -> Result<()> {
        match &mut self.phase {
            Phase::Collecting(collecting) => self.cancel.check().and_then(|()| action(collecting)),
            Phase::Failed(error) => Err(error.clone()),
            _ => Err(Error::Misuse("the job has begun, and takes no more input".into())),
        }
        .inspect_err(|error| {
            if !matches!(error, Error::Misuse(_)) {
                self.phase = Phase::Failed(error.clone());
            }
        })
    }

    /// The next results, which may be none. A cancel is left to the work itself, which alone knows whether a file
    /// has been changed.
    pub fn step(&mut self) -> Result<Vec<f64>> {
        if let Phase::Collecting(collecting) = &self.phase {
            collecting.inputs.check_whole()?;
        }
        let mut numbers = Vec::new();
        self.phase = match std::mem::replace(&mut self.phase, Phase::Failed(Error::Cancelled)) {
            Phase::Collecting(collecting) => collecting.inputs.start().map_or_else(Phase::Failed, Phase::Running),
            Phase::Running(mut run) => match run.step() {
                Ok(Step::Done(report)) => Phase::Done(*report),
                Ok(step) => {
                    if let Step::Batch(batch) = step {
                        numbers = batch;
                    }
                    Phase::Running(run)
                }
                Err(error) => Phase::Failed(error),
            },
            ended => ended,
        };
        self.progress = match &self.phase {
            Phase::Running(run) => run.progress(),
            Phase::Failed(error) => return Err(error.clone()),
            _ => 1.0,
        };
        Ok(numbers)
    }

    /// Present once every result has been given.
    pub fn report(&self) -> Option<&Value> {
        if let Phase::Done(report) = &self.phase { Some(report) } else { None }
    }
}
