//! The conversation with a host.

use std::collections::VecDeque;

use quadrat_core::{Cancel, Error, Notice, Resources, Result, Workers};
use serde_json::json;

use crate::raster::classes::{Sightings, Values};
use crate::report::Findings;
use crate::schedule::column_block::ColumnBlock;
use crate::schedule::plan::Plan;
use crate::schedule::row_block::Summary;
use crate::schedule::step::Step;
use crate::schedule::survey::Survey;
use crate::{
    CellType, Classifier, Kernel, Metric, Options, Output, Raster, Rect, Report, Tuning, WindowSize, warnings,
};

/// A moving window on its way over a raster. See the [crate's example](crate).
pub struct Job {
    plan: Plan,
    window_size: WindowSize,
    survey: Option<Survey>,
    /// The part of the progress that it takes.
    survey_share: f64,
    /// Present if the job only surveys, and has something to find.
    findings: Option<Findings>,
    /// What the column blocks that have ended met. The current one holds it meanwhile.
    seen: Sightings,
    column_block: Option<ColumnBlock>,
    /// A read or write that the host has not answered yet.
    pending: Option<Step>,
    notices: VecDeque<Notice>,
    warnings: Vec<String>,
    warned_of_fractions: bool,
    /// The column blocks that have ended, and the cells they wrote.
    summary: Summary,
    written: usize,
    progress: f64,
    failure: Option<Error>,
    workers: Workers,
}

impl Job {
    /// A job that counts the classes in the window of every cell.
    pub fn richness(raster: Raster, options: Options, resources: Resources) -> Result<Self> {
        if let Some(metric) = options.metrics.0.first() {
            return Err(Error::Invalid(format!("richness has no metrics; for {metric}, use diversity")));
        }
        Self::tuned(raster, options, resources, Tuning::default())
    }

    /// A job that measures the window of every cell by the metrics of `options`.
    pub fn diversity(raster: Raster, options: Options, resources: Resources) -> Result<Self> {
        if options.metrics.0.is_empty() {
            return Err(Error::Invalid(format!("{} must name a metric, such as shannon", resources.name("metrics"))));
        }
        Self::tuned(raster, options, resources, Tuning::default())
    }

    /// The same for `shares`, with a band for each of the [`found_classes`](Self::found_classes) of an earlier job.
    pub fn shares(raster: Raster, options: Options, classes: &[f64], resources: Resources) -> Result<Self> {
        if classes.is_empty() {
            let text = "every cell is nodata, so shares has no class; check the band's nodata value";
            return Err(Error::Invalid(text.into()));
        }
        Self::new(raster, options, Some(classes), resources, Tuning::default())
    }

    /// Either job, by whether `options` has metrics, down a chosen path.
    pub fn tuned(raster: Raster, options: Options, resources: Resources, tuning: Tuning) -> Result<Self> {
        Self::new(raster, options, None, resources, tuning)
    }

    fn new(
        raster: Raster,
        options: Options,
        classes: Option<&[f64]>,
        resources: Resources,
        tuning: Tuning,
    ) -> Result<Self> {
        raster.check()?;
        options.check(&resources)?;
        let plan = Plan::new(raster, &options, classes, resources, tuning)?;
        let survey = Survey::needed_for(&plan, &options);
        let mut job = Self {
            window_size: WindowSize::of(&plan.raster, &options),
            survey_share: if survey.is_some() { 0.25 } else { 0.0 },
            findings: ((options.survey_only || plan.recipe.needs_classes) && survey.is_some()).then(Findings::default),
            survey,
            seen: Sightings::default(),
            column_block: None,
            pending: None,
            notices: VecDeque::new(),
            warnings: Vec::new(),
            warned_of_fractions: false,
            summary: Summary::default(),
            written: 0,
            progress: 0.0,
            failure: None,
            workers: Workers::new(plan.threads)?,
            plan,
        };
        warnings::of_options(&job.plan, &options).into_iter().for_each(|text| job.warn(text));
        Ok(job)
    }

    /// The flag that stops this job, from any thread.
    pub fn canceller(&self) -> Cancel {
        self.workers.cancel.clone()
    }

    /// The share of the work that is done, from 0 to 1. It never falls.
    pub fn progress(&self) -> f64 {
        self.progress
    }

    /// What the job will write, and what it has found so far.
    pub fn report(&self) -> Report {
        let Plan { raster, recipe, .. } = &self.plan;
        let mut ranges = self
            .column_block
            .iter()
            .fold(self.summary.clone(), |summary, column_block| summary.merge(&column_block.summary))
            .ranges;
        ranges.resize(recipe.output.bands.len(), None);
        let is_richness = !matches!(recipe.output.cell_type, CellType::Float32 | CellType::Float64);
        let counts = || ranges.iter().flatten().flatten().filter(|_| is_richness).map(|&count| count as u32);
        Report {
            width: raster.width,
            height: raster.height,
            radius_cells: [recipe.widest.rx, recipe.widest.ry],
            output: recipe.output.clone(),
            minimum: counts().min(),
            maximum: counts().max(),
            ranges,
            warnings: self.warnings.clone(),
            survey: self.findings.clone(),
        }
    }

    /// Whether `shares` was given no classes. The job then only finds them, and the host starts another with
    /// [`shares`](Self::shares).
    pub fn needs_classes(&self) -> bool {
        self.plan.recipe.needs_classes
    }

    /// The code of each class, in order, once such a job is done.
    pub fn found_classes(&self) -> &[f64] {
        &self.plan.found_codes
    }

    /// The size of the largest window.
    pub fn window_size(&self) -> WindowSize {
        self.window_size
    }

    /// For majority alone, a raster of whole numbers that a host may create in place of the report's, and give the
    /// input's colours. The results still come as floats, and NaN is to be written as its nodata value.
    pub fn class_output(&self, input_has_mask: bool) -> Option<Output> {
        self.plan.recipe.class_output(&self.plan.rule, input_has_mask)
    }

    /// The next thing for the host to do. It returns within a tenth of a second, repeats a read or
    /// write until that is answered, and repeats an error for good.
    pub fn step(&mut self) -> Result<Step> {
        if let Some(error) = &self.failure {
            return Err(error.clone());
        }
        let step = self.workers.cancel.check().and_then(|()| self.advance());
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
        let Some(column_block) = &mut self.column_block else {
            let outcome = self.survey.take().map_or(Ok(None), |survey| {
                survey.push(values, &mut self.plan, self.findings.as_mut().unwrap_or(&mut Findings::default()))
            });
            self.survey = outcome.inspect_err(|error| self.failure = Some(error.clone()))?;
            return Ok(());
        };
        column_block.push(rect, values);
        let Sightings { fraction, long_code, .. } = column_block.dictionary.seen;
        if let Some(metric) =
            [Metric::Majority, Metric::Shares].iter().find(|own| long_code && self.plan.recipe.metrics.contains(own))
        {
            let text =
                format!("a class has more digits than the 15 that {metric} can write; give the classes shorter codes");
            return Err(self.failure.insert(Error::Invalid(text)).clone());
        }
        if let Some(value) = fraction.filter(|_| !self.warned_of_fractions) {
            self.warned_of_fractions = true;
            self.warn(Classifier::fraction_warning("the raster", value, &self.plan.resources));
        }
        Ok(())
    }

    /// Answers a [`Step::Write`]: fills `buffer` with its cells, band by band and row by row in native byte order.
    pub fn pull(&mut self, buffer: &mut [u8]) -> Result<()> {
        let (Some(&Step::Write(rect)), Some(column_block)) = (self.pending.as_ref(), &mut self.column_block) else {
            return Err(Error::Misuse("cells were pulled, but the last step did not offer a write".into()));
        };
        let output = &self.plan.recipe.output;
        check_length("buffer", buffer.len(), rect, output.bands.len() * output.cell_type.bytes())?;
        column_block.pull(rect, buffer);
        self.pending = None;
        Ok(())
    }

    /// The method: survey the raster if the options need that, and then compute one block of columns after another.
    /// Each of those reads its strips, computes its blocks of rows in the background, and offers them to be written.
    fn advance(&mut self) -> Result<Step> {
        loop {
            let waiting = self.pending.clone().or_else(|| self.notices.pop_front().map(Step::Notice));
            if let Some(step) = waiting.or(self.survey.as_ref().map(|survey| Step::Read(survey.strip))) {
                return Ok(step);
            }
            if let Some(column_block) = &mut self.column_block {
                match column_block.step(&self.workers.pool)? {
                    Step::Done => self.end_column_block()?,
                    step => return Ok(step),
                }
            } else if !self.start_column_block()? {
                return Ok(Step::Done);
            }
        }
    }

    fn start_column_block(&mut self) -> Result<bool> {
        self.column_block = self.plan.next_column_block(&self.workers.cancel)?;
        if let Some(ColumnBlock { rect, layout, dictionary, .. }) = &mut self.column_block {
            dictionary.seen = std::mem::take(&mut self.seen);
            self.notices.push_back(Notice::Detail(format!(
                "columns {:?} from row {}: strips of {} rows, blocks of {}, {} in flight, room for {} classes, {} threads",
                rect.columns(),
                rect.y,
                layout.strip_rows,
                layout.row_block_height,
                layout.row_blocks_in_flight,
                layout.classes,
                self.plan.threads
            )));
        }
        Ok(self.column_block.is_some())
    }

    fn end_column_block(&mut self) -> Result<()> {
        let Some(mut column_block) = self.column_block.take() else { return Ok(()) };
        self.seen = std::mem::take(&mut column_block.dictionary.seen);
        self.summary = std::mem::take(&mut self.summary).merge(&column_block.summary);
        self.written += column_block.rect.area() - column_block.remainder().area();
        if column_block.remainder().height > 0 {
            return self.plan.retry(&column_block);
        }
        if self.written == self.plan.raster.extent().area() {
            let names =
                Kernel::ALL.map(|kernel| format!("{kernel:?}")).into_iter().chain(["Dense".into(), "Sliding".into()]);
            let shares: Vec<_> = names.zip(self.summary.cells).map(|(name, cells)| format!("{name} {cells}")).collect();
            self.notices.push_back(Notice::Detail(format!("cells per kernel: {}", shares.join(", "))));
            warnings::of_results(&self.plan, &self.summary, &self.seen).into_iter().for_each(|text| self.warn(text));
        }
        Ok(())
    }

    fn measure_progress(&self) -> f64 {
        let raster = &self.plan.raster;
        let survey_share = self.survey_share;
        let surveyed = self.survey.as_ref().map_or(1.0, |survey| survey.strip.y as f64 / raster.height as f64);
        let current = self
            .column_block
            .as_ref()
            .map_or(0.0, |column_block| column_block.progress() * column_block.rect.area() as f64);
        let computed = (self.written as f64 + current) / self.plan.region.area() as f64;
        survey_share * surveyed + (1.0 - survey_share) * computed
    }

    fn warn(&mut self, text: String) {
        self.warnings.push(text.clone());
        self.notices.push_back(Notice::Warning(text));
    }
}

fn check_length(name: &str, length: usize, rect: Rect, cell_bytes: usize) -> Result<()> {
    let needed = rect.area() * cell_bytes;
    let Rect { width, height, .. } = rect;
    if length != needed {
        return Err(Error::Misuse(format!(
            "{name}: {length} bytes were given, but {width} x {height} cells take {needed}"
        )));
    }
    Ok(())
}

impl quadrat_core::Job for Job {
    type Request = Rect;
    /// The cells to [`pull`](Job::pull).
    type Results = Rect;

    fn step(&mut self) -> Result<quadrat_core::Step<Rect, Rect>> {
        Ok(match self.step()? {
            Step::Read(rect) => quadrat_core::Step::Read(rect),
            Step::Write(rect) => quadrat_core::Step::Write(rect),
            Step::Wait => quadrat_core::Step::Wait,
            Step::Notice(notice) => quadrat_core::Step::Notice(notice),
            Step::Done => quadrat_core::Step::Done,
        })
    }

    fn progress(&self) -> f64 {
        self.progress()
    }

    fn report(&self) -> Result<serde_json::Value> {
        let mut report = quadrat_core::report_as_json(&self.report())?;
        report["window"] = json!(self.window_size);
        report["window"]["text"] = self.window_size.to_string().into();
        if self.needs_classes() {
            report["needs_classes"] = true.into();
            // JSON has no infinite numbers.
            let written = |code: &f64| if code.is_finite() { json!(code) } else { json!(code.to_string()) };
            report["band_classes"] = self.found_classes().iter().map(written).collect();
        }
        for (key, has_mask) in [("class_output", false), ("masked_class_output", true)] {
            if let Some(output) = self.class_output(has_mask) {
                report[key] = json!(output);
            }
        }
        Ok(report)
    }
}
