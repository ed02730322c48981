//! Having the host read each part, and the threads work on its slices.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use quadrat_core::{Error, PATIENCE, Pool, Result, Step};
use quadrat_focal::{Classifier, Rect};
use quadrat_overlay::Layer;
use quadrat_zonal::CellClasses;

use super::part::{Cutout, Part};
use super::plan::{PARTS_IN_FLIGHT, Planner};
use crate::patches::runs::{Cells, Runs};
use crate::rules::Rules;

/// A slice costs as much as so many more cells, whatever its size.
const CELLS_PER_SLICE: usize = 1 << 10;
/// Small reads go on until the tasks have this many cells in hand, if there is room.
const CELLS_IN_FLIGHT: usize = 1 << 21;

/// Some slices of one part.
pub struct Task {
    /// Counted from 0 over the whole job.
    pub turn: usize,
    pub part: Arc<Part>,
    /// Each is the number of a cutout, and some of its rows.
    pub slices: Vec<(usize, Range<usize>)>,
    cells: Arc<Cells>,
    classifier: Arc<Classifier>,
}

impl Task {
    /// Those of a slice and its margins.
    pub fn runs(&self, cutout: &Cutout, rows: &Range<usize>, rules: &Rules) -> Result<Runs> {
        let margin = rules.margin();
        let rows = rows.start.saturating_sub(margin)..(rows.end + margin).min(rules.ground.frame.height);
        Runs::of(&self.cells, rows.clone(), &cutout.columns(rows, &rules.ground), &self.classifier)
    }
}

pub type Work<T> = Arc<dyn Fn(Task) -> Result<T> + Send + Sync>;

/// What a task has given, if it ends within a time.
pub fn receive<T>(task: &Receiver<Result<T>>, patience: Duration) -> Result<Option<T>> {
    match task.recv_timeout(patience) {
        Err(RecvTimeoutError::Timeout) => Ok(None),
        outcome => outcome.map_err(|_| Error::Misuse("the job has failed before".into()))?.map(Some),
    }
}

/// A part whose cells are in memory.
struct HeldPart {
    cells: usize,
    /// Those that have not ended.
    tasks: usize,
}

/// One pass over the raster, which is layer A.
pub struct Reading<T> {
    pub planner: Planner,
    pub classes: CellClasses,
    work: Work<T>,
    most_tasks: usize,
    wanted: Option<Part>,
    queued: VecDeque<Task>,
    computing: VecDeque<Receiver<Result<T>>>,
    held: VecDeque<HeldPart>,
    turns: usize,
}

impl<T: Send + 'static> Reading<T> {
    /// The results of up to `most_tasks` may wait for their turn.
    pub fn new(planner: Planner, classes: CellClasses, most_tasks: usize, work: Work<T>) -> Self {
        Self {
            planner,
            classes,
            work,
            most_tasks,
            wanted: None,
            queued: VecDeque::new(),
            computing: VecDeque::new(),
            held: VecDeque::new(),
            turns: 0,
        }
    }

    /// The next cells to read for the range of a number of bins.
    pub fn next_to_survey(&self) -> Option<Rect> {
        self.classes.next_to_survey(self.planner.sizes.read_cells).map(|(_, rect)| rect)
    }

    /// Gives a read, or the result of the next task. A read repeats until it is answered.
    pub fn step(&mut self, pool: &Pool) -> Result<Step<Rect, T>> {
        if let Some(rect) = self.next_to_survey().or(self.wanted.as_ref().map(|part| part.rect)) {
            return Ok(Step::Read(rect));
        }
        while self.computing.len() < self.most_tasks
            && let Some(task) = self.queued.pop_front()
        {
            let work = Arc::clone(&self.work);
            self.computing.push_back(pool.spawn(move || work(task)));
        }
        if let Some(result) = self.oldest(Duration::ZERO)? {
            return Ok(Step::Write(result));
        }
        let has_room = self.held.len() < PARTS_IN_FLIGHT
            || self.held.iter().map(|part| part.cells).sum::<usize>()
                < CELLS_IN_FLIGHT.min(self.planner.sizes.read_cells);
        if has_room && self.queued.len() < self.most_tasks {
            match self.planner.next()? {
                Step::Read(part) => return Ok(Step::Read(self.wanted.insert(part).rect)),
                Step::Done if self.computing.is_empty() => return Ok(Step::Done),
                Step::Done => {}
                _ => return Ok(Step::Wait),
            }
        }
        Ok(self.oldest(PATIENCE)?.map_or(Step::Wait, Step::Write))
    }

    fn oldest(&mut self, patience: Duration) -> Result<Option<T>> {
        let Some(task) = self.computing.front() else { return Ok(None) };
        let result = receive(task, patience).map_err(|error| self.classes.explain(error))?;
        if let Some(part) = self.held.front_mut().filter(|_| result.is_some()) {
            self.computing.pop_front();
            part.tasks -= 1;
            if part.tasks == 0 {
                self.held.pop_front();
            }
        }
        Ok(result)
    }

    /// Answers a read.
    pub fn push(&mut self, cells: &[u8], mask: Option<&[u8]>) -> Result<()> {
        let misuse = || Error::Misuse("these are not the cells that the last step asked for".into());
        let surveyed = self.next_to_survey();
        let rect = surveyed.or(self.wanted.as_ref().map(|part| part.rect)).ok_or_else(misuse)?;
        if cells.len() != rect.area() * self.planner.sizes.cell_bytes
            || mask.is_some_and(|mask| mask.len() != rect.area())
        {
            return Err(misuse());
        }
        match (self.wanted.take(), self.classes.classifier(Layer::A)) {
            (Some(part), Some(classifier)) => self.queue(part, Cells::new(rect, cells, mask), Arc::clone(classifier)),
            _ => self.classes.survey((Layer::A, rect), cells, mask),
        }
        Ok(())
    }

    /// Cuts each cutout into slices, and packs those into tasks of about one size.
    fn queue(&mut self, part: Part, cells: Cells, classifier: Arc<Classifier>) {
        let most = self.planner.sizes.task_cells;
        let mut packs = vec![Vec::new()];
        let mut cost = 0;
        for (number, Cutout { rect, .. }) in part.cutouts.iter().enumerate() {
            let height = rect.height.div_ceil(rect.height.div_ceil((most / rect.width).max(1)));
            for start in rect.rows().step_by(height) {
                let own = height * rect.width + CELLS_PER_SLICE;
                if cost > 0 && cost + own > most {
                    packs.push(Vec::new());
                    cost = 0;
                }
                cost += own;
                let rows = start..rect.rows().end.min(start + height);
                packs.last_mut().into_iter().for_each(|pack| pack.push((number, rows.clone())));
            }
        }
        self.held.push_back(HeldPart { cells: part.rect.area(), tasks: packs.len() });
        let part = Arc::new(part);
        let cells = Arc::new(cells);
        for slices in packs {
            let classifier = Arc::clone(&classifier);
            let task =
                Task { turn: self.turns, part: Arc::clone(&part), slices, cells: Arc::clone(&cells), classifier };
            self.queued.push_back(task);
            self.turns += 1;
        }
    }
}
