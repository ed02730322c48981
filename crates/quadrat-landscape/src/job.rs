//! The conversation with a host: first the reads, and then the rows of each table.

use std::collections::VecDeque;
use std::sync::Arc;

use quadrat_core::{Error, Result, Step, Workers};
use quadrat_focal::Rect;
use quadrat_overlay::Layer;
use quadrat_zonal::{CellClasses, Field};
use serde_json::{Value as Json, json};

use crate::inputs::features_name;
use crate::pass::{Ended, Pass};
use crate::schedule::landscapes::Shapes;
use crate::schedule::part::Part;
use crate::schedule::spread::{ChunkGrid, Findings, Role};
use crate::table::{Names, Outcome, Table};
use crate::{Level, Rows, Spread, warnings};

enum Phase {
    /// Planning the parts for the jobs of chunks.
    Dealing(ChunkGrid, Vec<Part>),
    Measuring(Names),
    /// The first table is the one in hand.
    Writing(VecDeque<Table>),
}

/// The metrics of some landscapes. See the [crate's example](crate).
pub struct Job {
    pass: Pass,
    phase: Phase,
    warnings: Vec<String>,
    report: Json,
    /// The rows of all tables, and those that have been given.
    rows: [u64; 2],
    workers: Workers,
}

impl Job {
    pub(crate) fn new(
        mut pass: Pass,
        workers: Workers,
        names: Names,
        spread: Option<Spread>,
        warnings: Vec<String>,
    ) -> Result<Self> {
        let raster = pass.context.rules.ground.extent();
        let mut phase = Phase::Measuring(names);
        let reading = &mut pass.reading;
        match spread.map(|spread| spread.0) {
            None => {}
            Some(Role::Chunk(chunk)) => {
                reading.planner.ready = chunk.parts(raster)?.into();
                reading.classes.include_ranges([chunk.range, None]);
                reading.classes.survey_only([chunk.parts.is_none().then_some(chunk.cells.0), None]);
            }
            Some(Role::Whole { chunks, found }) => {
                let mut rounds = found.into_iter();
                if reading.next_to_survey().is_some() {
                    rounds
                        .next()
                        .into_iter()
                        .flatten()
                        .for_each(|found| reading.classes.include_ranges([found.range, None]));
                }
                if let Some(round) = rounds.next() {
                    reading.planner.skip_to_the_end();
                    pass.found_elsewhere = round;
                } else {
                    let grid = ChunkGrid::new(&chunks.0, raster)?;
                    reading.planner.breaks = grid.row_ends();
                    phase = Phase::Dealing(grid, Vec::new());
                }
            }
        }
        Ok(Self { pass, phase, warnings, report: json!({"warnings": []}), rows: [0; 2], workers })
    }

    /// Answers a read with its cells, row by row in native byte order, and perhaps a mask of one byte per cell that is
    /// 0 where the cell has no class.
    pub fn push(&mut self, cells: &[u8], mask: Option<&[u8]>) -> Result<()> {
        self.pass.reading.push(cells, mask)
    }

    /// Those of the table that the last rows were of, or at the end of the last table.
    pub fn fields(&self) -> Result<&[Field]> {
        match &self.phase {
            Phase::Writing(tables) => Ok(tables.front().map_or(&[], |table| &table.fields)),
            _ => Err(Error::Misuse("the job has no results yet".into())),
        }
    }

    /// Ends a job that has no tables, since it only works for others.
    fn report_to_others(&mut self, key: &str, value: Json) {
        self.report[key] = value;
        self.phase = Phase::Writing(VecDeque::new());
    }

    fn end_pass(&mut self, ended: Ended, names: Names) -> Result<()> {
        let Ended { counts, numbers, patch_rows, loose, .. } = ended;
        if let Some(blocks) = loose {
            let findings = Findings::new(self.pass.reading.classes.ranges()[0], counts.ignored, &blocks)?;
            self.report_to_others("found", json!(findings));
            return Ok(());
        }
        let context = Arc::clone(&self.pass.context);
        let mut codes: Vec<_> = counts.classes.iter().map(|&class| f64::from_bits(class)).collect();
        codes.sort_unstable_by(f64::total_cmp);
        let landscapes = &mut self.pass.reading.planner.landscapes;
        let count = landscapes.extents.len() as u32;
        self.report = json!({"landscapes": count, "classes": codes.len(), "patches": counts.patches});
        if let Shapes::Zones(zones) = &mut landscapes.shapes {
            self.report["zones"] =
                json!(zones.borders.finish(&features_name("zones", &context.resources), &mut self.warnings));
        }
        self.warnings.extend(warnings::of_results(&mut self.pass, &counts, &codes));
        self.report["warnings"] = json!(self.warnings);
        CellClasses::describe_bins(self.pass.reading.classes.bins(), &context.resources, &mut self.report);

        let outcome = Arc::new(Outcome { context: Arc::clone(&context), names, counts, landscapes: count, codes });
        let mut patch_rows = Some(patch_rows);
        let mut tables = VecDeque::new();
        for (request, numbers) in context.requests.iter().zip(numbers) {
            let patches = patch_rows.take_if(|_| request.level == Level::Patch);
            tables.push_back(Table::new(Arc::clone(&outcome), request.clone(), numbers, patches)?);
        }
        let describe =
            |table: &Table| json!({"level": table.request.level, "count": table.count, "fields": table.fields});
        self.report["tables"] = tables.iter().map(describe).collect();
        self.rows[0] = tables.iter().map(|table| table.count).sum();
        self.report["count"] = self.rows[0].into();
        self.phase = Phase::Writing(tables);
        Ok(())
    }
}

impl quadrat_core::Job for Job {
    type Request = Rect;
    type Results = Rows;

    /// The method: find the range of any bins. Then go down the raster, have the threads find the pieces of patches in
    /// slices of rows, and join those in order. Last, give each table.
    fn step(&mut self) -> Result<Step<Rect, Rows>> {
        let reading = &mut self.pass.reading;
        match &mut self.phase {
            Phase::Dealing(grid, _) if reading.next_to_survey().is_some() => {
                let chunks = grid.surveys();
                self.report_to_others("chunks", json!(chunks));
            }
            Phase::Dealing(grid, parts) => match reading.planner.next()? {
                Step::Read(part) => parts.extend([part].into_iter().chain(reading.planner.ready.drain(..))),
                Step::Done => {
                    let chunks = grid.deal(std::mem::take(parts), reading.classes.ranges()[Layer::A as usize])?;
                    self.report_to_others("chunks", json!(chunks));
                }
                _ => {}
            },
            Phase::Measuring(names) => match self.pass.step(&self.workers.pool)? {
                Step::Read(rect) => return Ok(Step::Read(rect)),
                Step::Write(ended) => {
                    let names = std::mem::take(names);
                    self.end_pass(ended, names)?;
                }
                _ => {}
            },
            Phase::Writing(tables) => match tables.front_mut().map_or(Ok(None), Table::next_rows)? {
                Some(rows) if rows.records.is_empty() => {}
                Some(rows) => {
                    self.rows[1] += rows.records.len() as u64;
                    return Ok(Step::Write(rows));
                }
                None if tables.len() > 1 => _ = tables.pop_front(),
                None => return Ok(Step::Done),
            },
        }
        Ok(Step::Wait)
    }

    fn progress(&self) -> f64 {
        let [all, given] = self.rows;
        let reading = if self.pass.context.rules.needs.patch_rows { 0.5 } else { 0.95 };
        reading * self.pass.reading.planner.progress() + (1.0 - reading) * given as f64 / all.max(1) as f64
    }

    fn report(&self) -> Result<Json> {
        Ok(self.report.clone())
    }
}
