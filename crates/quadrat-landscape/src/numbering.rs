//! The raster of patch numbers, in two passes.
//!
//! A patch's number is known only when the last row has shown which pieces are one. So the first pass notes, for each
//! piece that joins an earlier one, which that is. The second finds the same pieces again, and gives each a new number
//! or that of its earlier piece.

use std::collections::VecDeque;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use quadrat_core::{Cancel, Error, Notice, Resources, Result, Step, Workers};
use quadrat_focal::{CellType, ClassOptions, Nodata, Output, Raster, Rect};
use quadrat_overlay::{Layer, Sorted};
use serde_json::{Value as Json, json};

use crate::ground::Ground;
use crate::inputs::classes_of;
use crate::options::{Needs, joins_corners};
use crate::pass::{Ended, Pass};
use crate::patches::block::Alias;
use crate::patches::labels::Labels;
use crate::patches::spans::Span;
use crate::rules::Rules;
use crate::schedule::landscapes::Landscapes;
use crate::schedule::plan::{Planner, STRIP_ROWS};
use crate::schedule::reading::{Reading, Task};
use crate::totals::Context;
use crate::{Sizes, warnings};

/// The pieces of a slice.
struct Pieces {
    /// The runs of each row that have a class, labelled with their pieces.
    rows: Vec<Vec<Span>>,
    /// The first cell of each piece, or none if it is outside the landscape.
    firsts: Vec<Option<u64>>,
}

/// Gives pieces their numbers, from the top down.
struct Numbers {
    aliases: Sorted<Alias>,
    count: u32,
    /// For each piece that a later one may join, its number, and the row at which it joins an earlier one itself.
    known: HashMap<u64, (u32, u64)>,
}

impl Numbers {
    /// Labels the runs of a slice with their numbers. `end` is the row after the slice.
    fn label(&mut self, Pieces { rows, firsts }: &mut Pieces, end: usize) -> Result<()> {
        let mut is_on_last_row = vec![false; firsts.len()];
        rows.last().into_iter().flatten().for_each(|span| is_on_last_row[span.label as usize] = true);
        let mut numbers = vec![0; firsts.len()];
        let mut going_on = HashSet::default();
        let mut alias = Vec::new();
        for (piece, first) in firsts.iter().enumerate().filter_map(|(piece, first)| Some((piece, (*first)?))) {
            alias.clear();
            if self.aliases.next_key() == Some(first) {
                self.aliases.take(first, &mut alias)?;
            }
            numbers[piece] = match alias.first() {
                Some(alias) => self.known.get(&alias.earlier).ok_or_else(changed)?.0,
                None => {
                    self.count += 1;
                    self.count
                }
            };
            if is_on_last_row[piece] {
                going_on.insert(numbers[piece]);
                self.known.insert(first, (numbers[piece], alias.first().map_or(u64::MAX, |alias| alias.row)));
            }
        }
        self.known.retain(|_, (number, joins)| *joins > end as u64 && going_on.contains(number));
        rows.iter_mut().flatten().for_each(|span| span.label = numbers[span.label as usize]);
        Ok(())
    }
}

fn changed() -> Error {
    Error::Invalid("the raster changed while it was read; run again".into())
}

/// A job that writes the number of its patch, FRAGSTATS' PID, in each cell. It is driven like a moving window.
pub struct Numbering {
    first_pass: Pass,
    second_pass: Option<(Reading<Vec<Pieces>>, Numbers)>,
    /// The runs of the rows that wait to be written, labelled with their numbers, and the first of those rows.
    rows: Vec<Vec<Span>>,
    first_row: usize,
    /// What those may take, with the host's copies of their cells.
    most_bytes: usize,
    warnings: Vec<String>,
    notices: VecDeque<String>,
    patches: u64,
    workers: Workers,
}

impl Numbering {
    /// `neighbours` is 8 by default, or 4.
    pub fn new(raster: Raster, neighbours: Option<i64>, classes: ClassOptions, resources: Resources) -> Result<Self> {
        let sizes = Sizes::new(&raster, &resources)?;
        let most_bytes = resources.budget()? as usize / 3;
        let classes = classes_of(&raster, classes, &resources)?;
        let needs = Needs { corners: joins_corners(neighbours, &resources)?, aliases: true, ..Needs::default() };
        // No length or area is measured, so any grid will do.
        let plain = Raster::new(raster.width, raster.height, raster.cell_type);
        let rules = Arc::new(Rules::new(Ground::new(&plain, &Layer::A.name(&resources))?, needs));
        let workers = Workers::new(resources.thread_count()?)?;
        let planner = Planner::new(Landscapes::whole(&rules.ground), Arc::clone(&rules), false, sizes);
        let cancel = workers.cancel.clone();
        let context = Context { rules, whole_raster: None, requests: Vec::new(), sites: None, resources, cancel };
        Ok(Self {
            first_pass: Pass::new(context, planner, classes, false)?,
            second_pass: None,
            rows: Vec::new(),
            first_row: 0,
            most_bytes,
            warnings: Vec::new(),
            notices: VecDeque::new(),
            patches: 0,
            workers,
        })
    }

    /// How much is read and measured at a time. Tests lower these before the first step.
    pub fn sizes(&mut self) -> &mut Sizes {
        &mut self.first_pass.reading.planner.sizes
    }

    /// The flag that stops this job, from any thread.
    pub fn canceller(&self) -> Cancel {
        self.workers.cancel.clone()
    }

    /// The raster to create.
    pub fn output() -> Output {
        let mut output = Output::new(CellType::Uint32, Some(Nodata::Integer(0)), vec!["PID".into()]);
        // DEFLATE's usual level takes several times as long as all else.
        output.geotiff_options.push("ZLEVEL=2".into());
        output
    }

    /// Answers a read, as for a moving window.
    pub fn push(&mut self, cells: &[u8], mask: Option<&[u8]>) -> Result<()> {
        match &mut self.second_pass {
            Some((reading, _)) => reading.push(cells, mask),
            None => self.first_pass.reading.push(cells, mask),
        }
    }

    /// Answers a write: fills `buffer` with its cells, row by row in native byte order.
    pub fn pull(&mut self, buffer: &mut [u8]) -> Result<()> {
        let rect = self.to_write().filter(|rect| buffer.len() == rect.area() * size_of::<u32>());
        let rect = rect.ok_or_else(|| Error::Misuse("these are not the cells that the last step offered".into()))?;
        for (spans, line) in self.rows.drain(..rect.height).zip(buffer.as_chunks_mut().0.chunks_mut(rect.width)) {
            line.fill([0; 4]);
            spans.iter().for_each(|span| line[span.start as usize..span.end as usize].fill(span.label.to_ne_bytes()));
        }
        self.first_row += rect.height;
        Ok(())
    }

    /// Rows wait for the end of the file's blocks while they fit, since a block that is written in parts is compressed,
    /// and stored, several times.
    fn to_write(&self) -> Option<Rect> {
        let raster = self.first_pass.context.rules.ground.extent();
        let of_block = (self.first_row + 1).next_multiple_of(STRIP_ROWS).min(raster.height) - self.first_row;
        let bytes = |spans: &Vec<Span>| size_of_val(&spans[..]) + 2 * raster.width * size_of::<u32>();
        let is_due = self.rows.len() >= of_block || self.rows.iter().map(bytes).sum::<usize>() > self.most_bytes;
        let rect = Rect { y: self.first_row, height: of_block.min(self.rows.len()), ..raster };
        (is_due && rect.height > 0).then_some(rect)
    }

    fn begin_second_pass(&mut self, Ended { counts, aliases, .. }: Ended) -> Result<()> {
        // GRASS has no unsigned cells.
        if counts.patches > i32::MAX as u64 {
            return Err(Error::Invalid(format!(
                "{} patches are too many to number in 32 bits; split the raster",
                counts.patches
            )));
        }
        let codes: Vec<_> = counts.classes.iter().map(|&class| f64::from_bits(class)).collect();
        self.warnings = warnings::of_results(&mut self.first_pass, &counts, &codes);
        self.notices = self.warnings.clone().into();
        self.patches = counts.patches;
        let context = Arc::clone(&self.first_pass.context);
        let first = &self.first_pass.reading;
        let planner = Planner::new(
            Landscapes::whole(&context.rules.ground),
            Arc::clone(&context.rules),
            false,
            first.planner.sizes,
        );
        let most_tasks = 4 * context.resources.thread_count()?;
        let reading = Reading::new(
            planner,
            first.classes.clone(),
            most_tasks,
            Arc::new(move |task| find_pieces(&task, &context)),
        );
        self.second_pass = Some((reading, Numbers { aliases, count: 0, known: HashMap::default() }));
        Ok(())
    }
}

fn find_pieces(task: &Task, Context { rules, cancel, .. }: &Context) -> Result<Vec<Pieces>> {
    let of_slice = |(number, rows): &(usize, std::ops::Range<usize>)| {
        cancel.check()?;
        let cutout = &task.part.cutouts[*number];
        let labels =
            Labels::new(task.runs(cutout, rows, rules)?, rows.clone(), rules.needs.corners, &rules.ground, None);
        let pieces = labels.measure(cutout.rect.width);
        let firsts = pieces.iter().map(|piece| (piece.size.cells > 0).then_some(piece.first)).collect();
        Ok(Pieces { rows: rows.clone().map(|row| labels.spans(row).collect()).collect(), firsts })
    };
    task.slices.iter().map(of_slice).collect()
}

impl quadrat_core::Job for Numbering {
    type Request = Rect;
    /// The cells to [`pull`](Numbering::pull).
    type Results = Rect;

    fn step(&mut self) -> Result<Step<Rect, Rect>> {
        self.workers.cancel.check()?;
        if let Some(text) = self.notices.pop_front() {
            return Ok(Step::Notice(Notice::Warning(text)));
        }
        if let Some(rect) = self.to_write() {
            return Ok(Step::Write(rect));
        }
        match &mut self.second_pass {
            None => match self.first_pass.step(&self.workers.pool)? {
                Step::Read(rect) => return Ok(Step::Read(rect)),
                Step::Write(ended) => self.begin_second_pass(ended)?,
                _ => {}
            },
            Some((reading, numbers)) => match reading.step(&self.workers.pool)? {
                Step::Read(rect) => return Ok(Step::Read(rect)),
                Step::Write(slices) => {
                    for mut pieces in slices {
                        let end = self.first_row + self.rows.len() + pieces.rows.len();
                        numbers.label(&mut pieces, end)?;
                        self.rows.extend(pieces.rows);
                    }
                }
                Step::Done if u64::from(numbers.count) == self.patches => return Ok(Step::Done),
                Step::Done => return Err(changed()),
                _ => {}
            },
        }
        Ok(Step::Wait)
    }

    fn progress(&self) -> f64 {
        let second = self.second_pass.as_ref().map_or(0.0, |(reading, _)| reading.planner.progress());
        0.3 * self.first_pass.reading.planner.progress() + 0.7 * second
    }

    fn report(&self) -> Result<Json> {
        let Rect { width, height, .. } = self.first_pass.context.rules.ground.extent();
        let range = (self.patches > 0).then_some([1, self.patches]);
        Ok(json!({
            "width": width,
            "height": height,
            "output": Self::output(),
            "ranges": [range],
            "patches": self.patches,
            "warnings": self.warnings,
        }))
    }
}
