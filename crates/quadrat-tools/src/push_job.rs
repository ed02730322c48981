//! The life cycle of a job whose input is pushed before its first step.

use quadrat_core::{Cancel, Error, Job, Result, Step};
use serde_json::Value as Json;

use crate::misuse;

/// What a [`PushJob`] collects, and then starts its work on.
pub trait Inputs: Send {
    /// The job once it runs.
    type Work: Job;

    /// Whether a cancel of running work is left to that work, which alone knows whether it has changed a file.
    const WORK_ANSWERS_CANCEL: bool = false;

    /// The flag that stops both the pushing and the work.
    fn canceller(&mut self) -> Cancel;

    /// Refuses to start while some input is missing. The host may then push the rest.
    fn check_whole(&self) -> Result<()> {
        Ok(())
    }

    /// Ends the input.
    fn start(self) -> Result<Self::Work>;
}

enum Phase<I: Inputs> {
    Collecting(I),
    Running(I::Work),
    Done(I::Work),
    Failed(Error),
}

/// A job that collects input until its first step, and then runs. After a failure, every call repeats the error.
pub struct PushJob<I: Inputs> {
    phase: Phase<I>,
    cancel: Cancel,
}

impl<I: Inputs> PushJob<I> {
    pub(crate) fn collecting(mut inputs: I) -> Self {
        Self { cancel: inputs.canceller(), phase: Phase::Collecting(inputs) }
    }

    /// A flag with which another thread can stop the job.
    pub fn canceller(&self) -> Cancel {
        self.cancel.clone()
    }

    /// What takes the input, for a host that drops the job on any error.
    pub fn inputs(&mut self) -> Result<&mut I> {
        self.heed_cancel();
        match &mut self.phase {
            Phase::Collecting(inputs) => Ok(inputs),
            Phase::Failed(error) => Err(error.clone()),
            Phase::Running(_) | Phase::Done(_) => misuse("the job has begun, and takes no more input"),
        }
    }

    /// Lets `push` add input. Any error but a misuse ends the job, so that no result can lack a feature.
    pub fn collect<T>(&mut self, push: impl FnOnce(&mut I) -> Result<T>) -> Result<T> {
        self.inputs().and_then(push).inspect_err(|error| {
            if !matches!(error, Error::Misuse(_)) {
                self.phase = Phase::Failed(error.clone());
            }
        })
    }

    /// The work, from the first step on.
    pub fn work(&mut self) -> Result<&mut I::Work> {
        match &mut self.phase {
            Phase::Running(work) | Phase::Done(work) => Ok(work),
            Phase::Failed(error) => Err(error.clone()),
            Phase::Collecting(_) => misuse("the job has not begun"),
        }
    }

    fn heed_cancel(&mut self) {
        let can_stop = match self.phase {
            Phase::Collecting(_) => true,
            Phase::Running(_) => !I::WORK_ANSWERS_CANCEL,
            Phase::Done(_) | Phase::Failed(_) => false,
        };
        if can_stop && let Err(error) = self.cancel.check() {
            self.phase = Phase::Failed(error);
        }
    }
}

impl<I: Inputs> Job for PushJob<I> {
    type Request = <I::Work as Job>::Request;
    type Results = <I::Work as Job>::Results;

    /// The first step ends the input, and waits for its check.
    fn step(&mut self) -> Result<Step<Self::Request, Self::Results>> {
        self.heed_cancel();
        if let Phase::Collecting(inputs) = &self.phase {
            inputs.check_whole()?;
        }
        let work = match std::mem::replace(&mut self.phase, Phase::Failed(Error::Cancelled)) {
            Phase::Collecting(inputs) => inputs.start(),
            Phase::Running(work) => Ok(work),
            Phase::Failed(error) => Err(error),
            Phase::Done(work) => {
                self.phase = Phase::Done(work);
                return Ok(Step::Done);
            }
        };
        let stepped = work.and_then(|mut work| Ok((work.step()?, work)));
        let (step, work) = stepped.inspect_err(|error| self.phase = Phase::Failed(error.clone()))?;
        self.phase = if matches!(step, Step::Done) { Phase::Done(work) } else { Phase::Running(work) };
        Ok(step)
    }

    fn progress(&self) -> f64 {
        match &self.phase {
            Phase::Collecting(_) | Phase::Failed(_) => 0.0,
            Phase::Running(work) => work.progress(),
            Phase::Done(_) => 1.0,
        }
    }

    fn report(&self) -> Result<Json> {
        if let Phase::Done(work) = &self.phase { work.report() } else { misuse("the job is not done") }
    }
}
