//! A coverage at work, on either engine.

use quadrat_core::{Error, Result, Workers};
use quadrat_overlay::{Dissolved, Invalid, Run, Step};

use super::solids::Solids;
use super::{Collision, Report, Settings, Totals};

/// Dropping it stops the work. See the [module's example](super).
pub struct Coverage {
    work: Work,
    /// Those known before the work began.
    warnings: Vec<String>,
}

enum Work {
    Boxes(Run<Collision, Report>),
    Polygons { run: Run<Dissolved>, report: Box<Report>, layer: String, invalid: Invalid },
}

impl Coverage {
    pub(super) fn of_boxes(workers: Workers, solids: Solids, report: Report) -> Self {
        let run = Run::spawn(workers, |cancel, progress, sender| {
            solids.measure(report, cancel, progress, &|batch| sender.send(batch).map_err(|_| Error::Cancelled))
        });
        Self { work: Work::Boxes(run), warnings: Vec::new() }
    }

    pub(super) fn of_polygons(run: Run<Dissolved>, report: Report, layer: String, settings: &Settings) -> Self {
        let work = Work::Polygons { run, report: report.into(), layer, invalid: settings.invalid };
        Self { work, warnings: Vec::new() }
    }

    pub(super) fn with_warnings(self, warnings: Vec<String>) -> Self {
        Self { warnings, ..self }
    }

    /// The share of the work that is done, from 0 to 1.
    pub fn progress(&self) -> f64 {
        match &self.work {
            Work::Boxes(run) => run.progress(),
            Work::Polygons { run, .. } => run.progress(),
        }
    }

    /// The next step, within a tenth of a second. Only a job that was asked for pairs has batches.
    pub fn step(&mut self) -> Result<Step<Collision, Report>> {
        let mut step = self.advance()?;
        if let Step::Done(report) = &mut step {
            report.warnings.append(&mut self.warnings);
        }
        Ok(step)
    }

    fn advance(&mut self) -> Result<Step<Collision, Report>> {
        let (run, report, layer, invalid) = match &mut self.work {
            Work::Boxes(run) => return run.step(),
            Work::Polygons { run, report, layer, invalid } => (run, report, layer, *invalid),
        };
        match run.step()? {
            Step::Batch(areas) => {
                let places = report.groups.iter_mut().map(|group| &mut group.totals).chain([&mut report.totals]);
                places.zip(areas).for_each(|(place, Dissolved { union, sum })| *place = Totals::new(union, sum));
            }
            Step::Wait => {}
            Step::Done(of_overlay) => {
                // The rectangles that came before the first other polygon were handed over without their Z and M.
                let with_z_or_m = report.a.with_z_or_m;
                report.a = of_overlay.a;
                report.a.with_z_or_m += with_z_or_m;
                report.warnings = report.a.warnings(layer, invalid);
                return Ok(Step::Done(std::mem::take(report)));
            }
        }
        Ok(Step::Wait)
    }
}
