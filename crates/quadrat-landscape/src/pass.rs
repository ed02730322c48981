//! The pass over the raster that finds the patches, and fills the totals.

use std::sync::Arc;
use std::sync::mpsc::Receiver;

use quadrat_core::{PATIENCE, Pool, Result, Step};
use quadrat_focal::Rect;
use quadrat_overlay::Sorted;
use quadrat_zonal::CellClasses;

use crate::patches::block::Alias;
use crate::schedule::in_order::InOrder;
use crate::schedule::plan::Planner;
use crate::schedule::reading::{Reading, Task, receive};
use crate::schedule::spread::Findings;
use crate::totals::{Context, Counts, Found, Measured, Number, PatchRow, Totals};

/// The tasks that each thread may be ahead of the totals, if a block is only sums and seams.
const TASKS_AHEAD: usize = 32;
/// So many blocks that were measured elsewhere are added at a time.
const BLOCKS_AT_ONCE: usize = 256;

/// The totals at the end.
pub struct Ended {
    pub counts: Counts,
    pub numbers: Vec<Sorted<Number>>,
    pub patch_rows: Sorted<PatchRow>,
    pub aliases: Sorted<Alias>,
    /// Present in the job of a chunk.
    pub loose: Option<Vec<Measured>>,
}

pub struct Pass {
    pub context: Arc<Context>,
    pub reading: Reading<()>,
    /// What the jobs of chunks have found, in place of any reading.
    pub found_elsewhere: Vec<Findings>,
    totals: Arc<InOrder<Totals, Found>>,
    ending: Option<Receiver<Result<Ended>>>,
}

impl Pass {
    pub fn new(context: Context, planner: Planner, classes: CellClasses, is_of_a_chunk: bool) -> Result<Self> {
        let context = Arc::new(context);
        let threads = context.resources.thread_count()?;
        let most_tasks = if context.rules.needs.keeps_patches() { 2 * threads } else { TASKS_AHEAD * threads };
        let totals = Arc::new(InOrder::new(Totals::new(Arc::clone(&context), is_of_a_chunk)?));
        let work = {
            let context = Arc::clone(&context);
            let totals = Arc::clone(&totals);
            move |task: Task| totals.hand_in(task.turn, context.measure(&task)?, Totals::add)
        };
        let reading = Reading::new(planner, classes, most_tasks, Arc::new(work));
        Ok(Self { context, reading, found_elsewhere: Vec::new(), totals, ending: None })
    }

    /// Gives reads, and at last the totals.
    pub fn step(&mut self, pool: &Pool) -> Result<Step<Rect, Ended>> {
        if let Some(ending) = &self.ending {
            let ended = receive(ending, PATIENCE).map_err(|error| self.reading.classes.explain(error))?;
            return Ok(ended.map_or(Step::Wait, Step::Write));
        }
        match self.reading.step(pool)? {
            Step::Read(rect) => return Ok(Step::Read(rect)),
            Step::Done => {
                let totals = self.totals.take()?;
                let found = std::mem::take(&mut self.found_elsewhere);
                self.ending = Some(pool.spawn(move || end(totals, found)));
            }
            _ => {}
        }
        Ok(Step::Wait)
    }
}

fn end(mut totals: Totals, found_elsewhere: Vec<Findings>) -> Result<Ended> {
    let mut blocks = Vec::new();
    for findings in found_elsewhere {
        blocks.extend(findings.blocks()?);
        totals.add(Found { blocks: Vec::new(), ignored: findings.ignored })?;
    }
    blocks.sort_by_key(|own| std::cmp::Reverse(own.block.rows.start));
    while !blocks.is_empty() {
        let next = blocks.drain(blocks.len().saturating_sub(BLOCKS_AT_ONCE)..).rev().collect();
        totals.add(Found { blocks: next, ignored: Vec::new() })?;
    }
    totals.end()?;
    Ok(Ended {
        counts: totals.counts,
        numbers: totals.numbers.into_iter().map(|sorter| sorter.finish()).collect::<Result<_>>()?,
        patch_rows: totals.patch_rows.finish()?,
        aliases: totals.aliases.finish()?,
        loose: totals.loose,
    })
}
