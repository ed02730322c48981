//! The order of a job's column blocks, and what to change when one meets more classes than it planned for.
//!
//! A job starts with one byte per cell. When the dictionary fills up, the rest of the column block is read
//! again: with room for more classes while the budget has it, then with an emptied dictionary, and
//! at last in smaller row blocks.

use std::sync::Arc;

use quadrat_core::{Cancel, Error, MEGABYTE, Resources, Result};

use super::column_block::ColumnBlock;
use super::layout::{Demand, Planner, affordable_threads};
use super::recipe::{Recipe, too_little_memory};
use super::row_block::BlockContext;
use crate::raster::classes::{Dictionary, Rule};
use crate::raster::word::bytes_for;
use crate::richness::Scratch;
use crate::richness::context::Context;
use crate::window::reach::Reach;
use crate::{Options, Raster, Rect, Tuning};

pub struct Plan {
    pub raster: Raster,
    /// The output to compute.
    pub region: Rect,
    pub rule: Rule,
    pub recipe: Recipe,
    /// For `shares`, the code of each class that the survey has met, in order.
    pub found_codes: Vec<f64>,
    pub resources: Resources,
    pub threads: usize,
    asked_threads: usize,
    budget: u64,
    tuning: Tuning,
    demand: Demand,
    /// The output that no column block has taken yet; the last comes first.
    regions: Vec<Rect>,
}

impl Plan {
    /// `codes` are the classes that an earlier job has found for `shares`.
    pub fn new(
        raster: Raster,
        options: &Options,
        codes: Option<&[f64]>,
        resources: Resources,
        tuning: Tuning,
    ) -> Result<Self> {
        let asked_threads = resources.thread_count()?;
        let budget = resources.budget()?;
        let rule = Rule::new(&raster, options, &resources)?;
        let region = options.region.unwrap_or(raster.extent());
        if !region.fits(raster.width, raster.height) {
            return Err(resources.refuse("region", "some cells within the raster", format!("{region:?}")));
        }
        let recipe = Recipe::new(&raster, &rule, options, codes, &resources)?;
        let mut plan = Self {
            region,
            regions: Vec::from_iter((!options.survey_only && !recipe.needs_classes).then_some(region)),
            recipe,
            found_codes: Vec::new(),
            threads: affordable_threads(asked_threads, budget),
            demand: Demand { classes: 0, row_block_cells: u64::MAX },
            raster,
            rule,
            resources,
            asked_threads,
            budget,
            tuning,
        };
        plan.demand.classes = plan.planner().most_classes().min(u8::MAX.into());
        if plan.planner().plan(plan.raster.extent(), plan.demand).is_none() {
            return Err(plan.no_layout());
        }
        Ok(plan)
    }

    pub fn planner(&self) -> Planner<'_> {
        Planner {
            raster: &self.raster,
            rule: &self.rule,
            window: &self.recipe.widest,
            tuning: &self.tuning,
            recipe: &self.recipe,
            threads: self.threads,
            budget: self.budget,
        }
    }

    pub fn next_column_block(&mut self, cancel: &Cancel) -> Result<Option<ColumnBlock>> {
        let Some(region) = self.regions.pop() else { return Ok(None) };
        let layout = self.planner().plan(region, self.demand).ok_or_else(|| self.no_layout())?;
        let rect = Rect { width: layout.column_block_width, ..region };
        if rect.width < region.width {
            self.regions.push(Rect::new(rect.right()..region.right(), region.rows()));
        }
        let kernel_bytes = self.planner().kernel_bytes(&layout);
        let context = |reach: &Reach| Context {
            window: Arc::clone(&reach.window),
            simd: self.tuning.simd,
            cancel: cancel.clone(),
            forced: self.tuning.kernel,
            kernel_bytes,
            events: (kernel_bytes / Scratch::BYTES_PER_EVENT).min(self.tuning.events),
        };
        let block_context = BlockContext {
            recipe: self.recipe.clone(),
            contexts: self.recipe.reaches.iter().map(context).collect(),
            forced: self.tuning.tally,
            id_bytes: bytes_for(layout.classes as u64),
            idle: Default::default(),
            spare_strips: Default::default(),
            spare_outputs: Default::default(),
        };
        let dictionary = Dictionary::new(self.rule.clone(), layout.classes, self.recipe.tallies());
        Ok(Some(ColumnBlock::new(rect, self.raster.extent(), layout, dictionary, block_context)))
    }

    /// Queues again what a column block left undone when its dictionary filled up.
    pub fn retry(&mut self, column_block: &ColumnBlock) -> Result<()> {
        let planner = self.planner();
        let rest = column_block.remainder();
        let mut demand = self.demand;
        let most = planner.most_classes();
        // Reading the margin again is cheap after many times its rows, and keeps the tables small.
        let lasted =
            rest.y - column_block.rect.y >= 8 * (column_block.layout.row_block_height + 2 * self.recipe.widest.ry);
        let wanted = if demand.classes <= u8::MAX.into() { u16::MAX.into() } else { 4 * demand.classes };
        let more = std::iter::successors(Some(wanted.min(most)), |classes| Some(classes / 2))
            .take_while(|&classes| classes > demand.classes)
            .find(|&classes| planner.plan(self.raster.extent(), Demand { classes, ..demand }).is_some());
        if let Some(classes) = more.filter(|_| !lasted || demand.classes <= u8::MAX.into()) {
            demand.classes = classes;
        } else if rest == column_block.rect {
            let now = planner.row_block_cells(&column_block.layout);
            let least = planner.row_block_cells(&planner.smallest(self.raster.extent(), demand.classes));
            if now <= least && column_block.layout.row_blocks_in_flight == 1 {
                let cause = format!(" among more than {} classes", demand.classes);
                let fix = format!(
                    "more, or make fewer classes with {} or {}",
                    self.resources.name("bins"),
                    self.resources.name("bin_width")
                );
                return Err(too_little_memory(&self.resources, &cause, &fix));
            }
            demand.row_block_cells = (now / 2).max(least);
        }
        self.demand = demand;
        self.regions.push(rest);
        Ok(())
    }

    /// The error for a window that no layout holds, with a budget that would do.
    fn no_layout(&self) -> Error {
        let enough = |megabytes: &u64| {
            let budget = megabytes.saturating_mul(MEGABYTE);
            let planner = Planner { budget, threads: affordable_threads(self.asked_threads, budget), ..self.planner() };
            planner.plan(self.raster.extent(), self.demand).is_some()
        };
        let budgets =
            std::iter::successors(Some(self.budget / MEGABYTE), |megabytes| Some(megabytes + 1 + megabytes / 8));
        let fix = budgets.take(200).find(enough).map_or("more".into(), |megabytes| format!("{megabytes} or more"));
        too_little_memory(&self.resources, "", &fix)
    }
}
