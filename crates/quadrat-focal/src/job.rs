//! The conversation with a host.

use std::collections::VecDeque;

use quadrat_core::{Cancel, Error, Host, Notice, Pool, Result};

use crate::band::Summary;
use crate::classes::{Bins, Rule, ValueRange, Values};
use crate::panel::Panel;
use crate::plan::Plan;
use crate::{Kernel, Nodata, Options, Raster, Rect, Report, Tuning, Units};

/// What a job needs its host to do next.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    /// Read this rectangle of the input and [`push`](Job::push) it. A cell may be asked for again.
    Read(Rect),
    /// [`Pull`](Job::pull) this rectangle of the output and write it. Each cell comes once.
    Write(Rect),
    /// The job is computing: show progress, look for a cancel, and ask again.
    Wait,
    /// Log this.
    Notice(Notice),
    /// The whole output has been pulled.
    Done,
}

/// A moving window on its way over a raster. See the [crate's example](crate).
pub struct Job {
    plan: Plan,
    /// The next strip of the pass that finds the range for a number of bins.
    survey: Option<Rect>,
    panel: Option<Panel>,
    /// A read or write that the host has not answered yet.
    pending: Option<Step>,
    notices: VecDeque<Notice>,
    warnings: Vec<String>,
    warned_of_fractions: bool,
    /// The panels that have ended, and the cells they wrote.
    summary: Summary,
    written: usize,
    progress: f64,
    failure: Option<Error>,
    cancel: Cancel,
    pool: Pool,
}

impl Job {
    /// A job that counts the classes in the window of every cell.
    pub fn richness(raster: Raster, options: Options, host: Host) -> Result<Self> {
        Self::richness_tuned(raster, options, host, Tuning::default())
    }

    /// [`Self::richness`] down a chosen path.
    pub fn richness_tuned(raster: Raster, options: Options, host: Host, tuning: Tuning) -> Result<Self> {
        raster.check()?;
        options.check(&host)?;
        let by_count = options.bins.map(|count| Bins::Count { count: count as u32, range: ValueRange::EMPTY });
        let rule = Rule {
            cell_type: raster.cell_type,
            nodata: options.nodata.unwrap_or(raster.nodata),
            scale: raster.scale.unwrap_or(1.0),
            offset: raster.offset.unwrap_or(0.0),
            bins: by_count.or(options.bin_width.map(Bins::Width)),
        };
        let plan = Plan::new(raster, rule, &options, host, tuning)?;
        let mut job = Self {
            survey: by_count.map(|_| plan.planner().strip_of(plan.raster.extent())),
            panel: None,
            pending: None,
            notices: VecDeque::new(),
            warnings: Vec::new(),
            warned_of_fractions: false,
            summary: Summary::default(),
            written: 0,
            progress: 0.0,
            failure: None,
            cancel: Cancel::default(),
            pool: Pool::new(plan.threads)?,
            plan,
        };
        job.warn_of_options(&options);
        Ok(job)
    }

    /// The flag that stops this job, from any thread.
    pub fn canceller(&self) -> Cancel {
        self.cancel.clone()
    }

    /// The share of the work that is done, from 0 to 1. It never falls.
    pub fn progress(&self) -> f64 {
        self.progress
    }

    /// What the job will write, and what it has found so far.
    pub fn report(&self) -> Report {
        let Plan { raster, window, output, .. } = &self.plan;
        let range = self.panel.iter().fold(self.summary, |summary, panel| summary.merge(panel.summary)).range;
        Report {
            width: raster.width,
            height: raster.height,
            radius_cells: [window.rx, window.ry],
            output: output.clone(),
            minimum: range.map(|range| range.0),
            maximum: range.map(|range| range.1),
            warnings: self.warnings.clone(),
        }
    }

    /// The next thing for the host to do. It returns within a tenth of a second, repeats a read or
    /// write until that is answered, and repeats an error for good.
    pub fn step(&mut self) -> Result<Step> {
        if let Some(error) = &self.failure {
            return Err(error.clone());
        }
        let step = self.cancel.check().and_then(|()| self.advance());
        match &step {
            Ok(step @ (Step::Read(_) | Step::Write(_))) => self.pending = Some(step.clone()),
            Ok(_) => {}
            Err(error) => self.failure = Some(error.clone()),
        }
        self.progress = self.progress.max(self.measure_progress());
        step
    }

    /// Answers a [`Step::Read`] with its cells, row by row in native byte order, and perhaps a mask
    /// of one byte per cell that is 0 where the cell has no class.
    pub fn push(&mut self, cells: &[u8], mask: Option<&[u8]>) -> Result<()> {
        let Some(Step::Read(rect)) = self.pending else {
            return Err(Error::Misuse("cells were pushed, but the last step did not ask for a read".into()));
        };
        check_length("cells", cells.len(), rect, self.plan.raster.cell_type.bytes())?;
        mask.map_or(Ok(()), |mask| check_length("mask", mask.len(), rect, 1))?;
        self.pending = None;
        let values = Values { cells, mask };
        let Some(panel) = &mut self.panel else {
            self.survey_strip(rect, values);
            return Ok(());
        };
        panel.push(rect, values);
        if let Some(value) = panel.dictionary.fraction().filter(|_| !self.warned_of_fractions) {
            self.warned_of_fractions = true;
            let (bins, width) = (self.plan.host.name("bins"), self.plan.host.name("bin_width"));
            self.warn(format!(
                "the raster holds values that are not whole (such as {}), and each distinct value counts as a class; \
                 to group them, use {bins} or {width}",
                value as f32
            ));
        }
        Ok(())
    }

    /// Answers a [`Step::Write`]: fills `buffer` with its cells, row by row in native byte order.
    pub fn pull(&mut self, buffer: &mut [u8]) -> Result<()> {
        let (Some(&Step::Write(rect)), Some(panel)) = (self.pending.as_ref(), &mut self.panel) else {
            return Err(Error::Misuse("cells were pulled, but the last step did not offer a write".into()));
        };
        check_length("buffer", buffer.len(), rect, self.plan.output.cell_type.bytes())?;
        panel.pull(rect, buffer);
        self.pending = None;
        Ok(())
    }

    fn advance(&mut self) -> Result<Step> {
        loop {
            let waiting = self.pending.clone().or_else(|| self.notices.pop_front().map(Step::Notice));
            if let Some(step) = waiting.or(self.survey.map(Step::Read)) {
                return Ok(step);
            }
            if let Some(panel) = &mut self.panel {
                match panel.step(&self.pool)? {
                    Step::Done => self.end_panel()?,
                    step => return Ok(step),
                }
            } else if !self.start_panel()? {
                return Ok(Step::Done);
            }
        }
    }

    fn start_panel(&mut self) -> Result<bool> {
        self.panel = self.plan.next_panel(&self.cancel)?;
        if let Some(Panel { rect, layout, .. }) = &self.panel {
            self.notices.push_back(Notice::Detail(format!(
                "columns {:?} from row {}: strips of {} rows, bands of {}, {} in flight, room for {} classes, {} threads",
                rect.columns(),
                rect.y,
                layout.strip_rows,
                layout.band_rows,
                layout.bands_in_flight,
                layout.classes,
                self.plan.threads
            )));
        }
        Ok(self.panel.is_some())
    }

    fn end_panel(&mut self) -> Result<()> {
        let Some(panel) = self.panel.take() else { return Ok(()) };
        self.summary = self.summary.merge(panel.summary);
        self.written += panel.rect.area() - panel.remainder().area();
        if panel.remainder().height > 0 {
            return self.plan.retry(&panel);
        }
        if self.written == self.plan.raster.extent().area() {
            let shares = Kernel::ALL.map(|kernel| format!("{kernel:?} {}", self.summary.cells[kernel as usize]));
            self.notices.push_back(Notice::Detail(format!("cells per kernel: {}", shares.join(", "))));
            if self.summary.range.is_none_or(|(_, highest)| highest == 0) {
                self.warn(format!(
                    "every cell is nodata; check the band's nodata value ({}) and its mask",
                    self.plan.rule.nodata
                ));
            }
        }
        Ok(())
    }

    /// Widens the bins' range by a strip, and moves on to the strip beside or below it.
    fn survey_strip(&mut self, rect: Rect, values: Values<'_>) {
        let (rule, raster) = (self.plan.rule, self.plan.raster.extent());
        if let Some(Bins::Count { range, .. }) = &mut self.plan.rule.bins {
            range.include(&rule, values);
        }
        let planner = self.plan.planner();
        self.survey = if rect.right() < raster.right() {
            Some(Rect::new(rect.right()..raster.right().min(rect.right() + rect.width), rect.rows()))
        } else {
            (rect.bottom() < raster.bottom())
                .then(|| planner.strip_of(Rect::new(raster.columns(), rect.bottom()..raster.bottom())))
        };
    }

    fn measure_progress(&self) -> f64 {
        let raster = &self.plan.raster;
        let survey_share = if matches!(self.plan.rule.bins, Some(Bins::Count { .. })) { 0.25 } else { 0.0 };
        let surveyed = self.survey.map_or(1.0, |strip| strip.y as f64 / raster.height as f64);
        let current = self.panel.as_ref().map_or(0.0, |panel| panel.progress() * panel.rect.area() as f64);
        let computed = (self.written as f64 + current) / raster.extent().area() as f64;
        survey_share * surveyed + (1.0 - survey_share) * computed
    }

    fn warn_of_options(&mut self, options: &Options) {
        let Plan { raster, rule, window, host, .. } = &self.plan;
        let mut warnings = Vec::new();
        let is_number =
            !matches!(rule.nodata, Nodata::None) && !matches!(rule.nodata, Nodata::Float(value) if value.is_nan());
        if is_number && !rule.nodata_fits() {
            let cell_type = format!("{:?}", rule.cell_type).to_lowercase();
            warnings.push(format!("no {cell_type} cell can hold the nodata value {}, so it marks none", rule.nodata));
        }
        if options.units == Units::Map && raster.geographic {
            warnings.push("the raster is in longitude and latitude, so the radius is in degrees, not metres".into());
        }
        if options.units == Units::Map && options.radius > 0.0 && window.area() == 1 && raster.extent().area() > 1 {
            warnings.push(format!("{} is shorter than a cell, so each window is one cell", host.name("radius")));
        }
        warnings.into_iter().for_each(|text| self.warn(text));
    }

    fn warn(&mut self, text: String) {
        self.warnings.push(text.clone());
        self.notices.push_back(Notice::Warning(text));
    }
}

impl Drop for Job {
    /// Stops the workers, which the pool then waits for.
    fn drop(&mut self) {
        self.cancel.raise();
    }
}

fn check_length(name: &str, length: usize, rect: Rect, cell_bytes: usize) -> Result<()> {
    let (needed, Rect { width, height, .. }) = (rect.area() * cell_bytes, rect);
    if length != needed {
        return Err(Error::Misuse(format!(
            "{name}: {length} bytes were given, but {width} x {height} cells take {needed}"
        )));
    }
    Ok(())
}
