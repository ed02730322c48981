//! Joining each landscape's blocks from the top down, and turning a finished one into its rows.

use std::collections::BTreeSet;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;
use quadrat_core::{Cancel, Error, MEGABYTE, Resources, Result};
use quadrat_focal::{Classifier, Nodata};
use quadrat_overlay::{Keyed, Sorter};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::Level;
use crate::metrics::formulas::{Group, Landscape};
use crate::metrics::sums::{Class, Patch};
use crate::options::Request;
use crate::patches::block::{Alias, Block, Closed};
use crate::patches::nearest::{self, KeptRuns};
use crate::patches::slice;
use crate::rules::Rules;
use crate::schedule::landscapes::Sites;
use crate::schedule::part::WHOLE_RASTER;
use crate::schedule::reading::Task;

/// The block of some rows of a landscape.
#[derive(Deserialize, Serialize)]
pub struct Measured {
    pub landscape: u32,
    /// Whether the landscape ends with it.
    pub is_last: bool,
    pub block: Block,
}

/// What a task has found.
#[derive(Default)]
pub struct Found {
    pub blocks: Vec<Measured>,
    /// The values to ignore that it met.
    pub ignored: Vec<Nodata>,
}

/// A patch on its way to its row.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct PatchRow {
    /// Its landscape times the raster's cells, plus its first cell.
    pub key: u64,
    pub patch: Patch,
    pub nearest: f64,
}

impl Keyed for PatchRow {
    const IS_SCATTERED: bool = true;

    fn key(&self) -> u64 {
        self.key
    }
}

/// One of the numbers that [`Context::numbers`] gives for a landscape.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Number {
    landscape: u64,
    pub value: f64,
}

impl Keyed for Number {
    fn key(&self) -> u64 {
        self.landscape
    }
}

impl Keyed for Alias {
    const IS_SCATTERED: bool = true;

    fn key(&self) -> u64 {
        self.later
    }
}

/// What does not change while a job runs.
pub struct Context {
    pub rules: Arc<Rules>,
    /// Those of the whole raster, if its patches are followed through the zones.
    pub whole_raster: Option<Rules>,
    pub requests: Vec<Request>,
    pub sites: Option<Arc<Sites>>,
    pub resources: Resources,
    pub cancel: Cancel,
}

impl Context {
    fn rules_of(&self, landscape: u32) -> &Rules {
        self.whole_raster.as_ref().filter(|_| landscape == WHOLE_RASTER).unwrap_or(&self.rules)
    }

    /// Does a task.
    pub fn measure(&self, task: &Task) -> Result<Found> {
        let mut found = Found::default();
        for (number, rows) in &task.slices {
            self.cancel.check()?;
            let cutout = &task.part.cutouts[*number];
            let rules = self.rules_of(cutout.landscape);
            let mut runs = task.runs(cutout, rows, rules)?;
            found.ignored.append(&mut runs.ignored);
            let zones = if cutout.landscape == WHOLE_RASTER { &task.part.cutouts[..] } else { &[] };
            let zones = zones.iter().filter(|zone| zone.landscape != WHOLE_RASTER).filter_map(|zone| {
                let shared = rows.start.max(zone.rect.y)..rows.end.min(zone.rect.rows().end);
                (!shared.is_empty()).then(|| (zone.landscape, zone.columns(shared, &rules.ground)))
            });
            let block = slice::measure(runs, rows.clone(), zones, rules, &self.cancel)?;
            let is_last = cutout.is_last && rows.end == cutout.rect.rows().end;
            found.blocks.push(Measured { landscape: cutout.landscape, is_last, block });
        }
        Ok(found)
    }

    /// What a table needs of one landscape: the share of its circle that has data, and then some rows, each a class and
    /// the metrics. The first row is that of the whole, or at the class level that of a class which is absent.
    pub fn numbers(&self, request: &Request, landscape: &Landscape<'_>, data_share: f64) -> Vec<f64> {
        let absent = Group::default();
        let (first, others) = match request.level {
            Level::Class => (&absent, &landscape.classes[..]),
            _ => (&landscape.whole, &[][..]),
        };
        let mut numbers = vec![data_share];
        for group in [first].into_iter().chain(others) {
            numbers.push(group.code);
            numbers.extend(request.metrics.iter().map(|&metric| landscape.value(metric, group)));
        }
        numbers
    }

    fn finish(&self, number: u32, block: Block) -> Result<Finished> {
        self.cancel.check()?;
        let rules = self.rules_of(number);
        let mut closed = block.close(rules);
        let mut rows = Vec::new();
        if rules.needs.nearest {
            let mut patches = std::mem::take(&mut closed.patches).concat();
            patches.par_sort_unstable_by_key(|patch| patch.first);
            let aliases = std::mem::take(&mut closed.aliases);
            let distances =
                nearest::distances(&patches, aliases, std::mem::take(&mut closed.runs), rules, &self.cancel)?;
            for (patch, &distance) in patches.iter().zip(&distances) {
                closed.sums.classes.entry(patch.class).or_default().add_nearest(patch, distance, rules);
            }
            let wanted = patches.iter().zip(distances).filter(|_| rules.needs.patch_rows);
            rows = wanted.map(|(patch, distance)| self.patch_row(number, patch, distance)).collect();
        }
        let landscape = Landscape::new(std::mem::take(&mut closed.sums), rules);
        let data_share = self.sites.as_ref().map_or(1.0, |sites| match landscape.cells() {
            0 => 0.0,
            cells => cells as f64 / sites.cells_in(number, &rules.ground) as f64,
        });
        let numbers = |request| {
            let numbers = self.numbers(request, &landscape, data_share).into_iter();
            numbers.map(|value| Number { landscape: number.into(), value }).collect()
        };
        let requests = self.requests.iter().filter(|_| number != WHOLE_RASTER);
        let numbers = requests.map(numbers).collect();
        let classes = landscape.classes.iter().map(|class| class.code.to_bits()).collect();
        Ok(Finished { number, closed, rows, numbers, classes, patches: landscape.patches(), data_share })
    }

    fn patch_row(&self, landscape: u32, patch: &Patch, nearest: f64) -> PatchRow {
        PatchRow {
            key: u64::from(landscape) * self.rules.ground.extent().area() as u64 + patch.first,
            patch: *patch,
            nearest,
        }
    }
}

struct Finished {
    number: u32,
    /// What is left of it.
    closed: Closed,
    rows: Vec<PatchRow>,
    /// For each table.
    numbers: Vec<Vec<Number>>,
    classes: Vec<Class>,
    patches: u64,
    data_share: f64,
}

/// What has been met in the landscapes that are finished.
#[derive(Default)]
pub struct Counts {
    pub classes: BTreeSet<Class>,
    pub ignored: Vec<Nodata>,
    pub patches: u64,
    /// The landscapes that have a cell with a class, and the sum of their numbers of classes.
    pub with_data: u64,
    pub class_rows: u64,
    /// The circles that have data, but not everywhere.
    pub partly_with_data: u64,
    /// See [`Closed::cross_boundary`].
    pub cross_boundary: HashMap<(u32, Class), u128>,
}

/// Of the budget, a quarter is for what is sorted, and what ENN keeps may take three quarters.
pub struct Totals {
    context: Arc<Context>,
    live: HashMap<u32, Block>,
    /// For the job of a chunk, which finishes no landscape: the blocks that it cannot join.
    pub loose: Option<Vec<Measured>>,
    /// What the live blocks keep for ENN.
    kept_bytes: HashMap<u32, usize>,
    all_kept_bytes: usize,
    pub counts: Counts,
    /// For each table.
    pub numbers: Vec<Sorter<Number>>,
    pub patch_rows: Sorter<PatchRow>,
    pub aliases: Sorter<Alias>,
}

impl Totals {
    pub fn new(context: Arc<Context>, is_of_a_chunk: bool) -> Result<Self> {
        let quarter = context.resources.budget()? as usize / 4;
        Ok(Self {
            live: HashMap::default(),
            loose: is_of_a_chunk.then(Vec::new),
            kept_bytes: HashMap::default(),
            all_kept_bytes: 0,
            counts: Counts::default(),
            numbers: context.requests.iter().map(|_| Sorter::new(quarter / 8)).collect(),
            patch_rows: Sorter::new(quarter / 2),
            aliases: Sorter::new(quarter / 2),
            context,
        })
    }

    /// Each landscape's blocks must come from the top down.
    pub fn add(&mut self, Found { blocks, ignored }: Found) -> Result<()> {
        let context = Arc::clone(&self.context);
        for code in ignored {
            if !self.counts.ignored.contains(&code) {
                self.counts.ignored.push(code);
            }
        }
        let mut ended = Vec::new();
        for Measured { landscape, is_last, block: below } in blocks {
            self.count_kept(landscape, &below)?;
            let mut block = match (self.live.remove(&landscape), &mut self.loose) {
                (None, _) => below,
                (Some(above), Some(loose)) if above.rows.end != below.rows.start => {
                    loose.push(Measured { landscape, is_last: false, block: above });
                    below
                }
                (Some(mut above), _) => {
                    above.append(below, context.rules_of(landscape));
                    above
                }
            };
            if block.closed.sums.classes.len() > u16::MAX.into() {
                return Err(Classifier::too_many());
            }
            match &mut self.loose {
                Some(loose) if is_last => loose.push(Measured { landscape, is_last, block }),
                None if is_last => ended.push((landscape, block)),
                _ => {
                    self.spill(landscape, &mut block.closed)?;
                    self.live.insert(landscape, block);
                }
            }
        }
        self.finish(ended)
    }

    /// Refuses ENN past the budget.
    fn count_kept(&mut self, landscape: u32, block: &Block) -> Result<()> {
        let Context { resources, rules, .. } = &*self.context;
        if !rules.needs.nearest {
            return Ok(());
        }
        let bytes: usize = block.closed.runs.iter().map(KeptRuns::bytes).sum();
        *self.kept_bytes.entry(landscape).or_default() += bytes;
        self.all_kept_bytes += bytes;
        let needed = self.all_kept_bytes as u64 / 3 * 4;
        if needed <= resources.budget()? {
            return Ok(());
        }
        // The rest of the raster is taken to be like the rows so far.
        let megabytes = needed / MEGABYTE * rules.ground.frame.height as u64 / block.rows.end as u64;
        let [metrics, memory] = ["metrics", "memory"].map(|option| resources.name(option));
        Err(Error::Memory(format!(
            "ENN needs all patches of a landscape in memory, and they do not fit in {} MB; list the metrics without \
             ENN in {metrics}, or raise {memory}, perhaps to {}",
            resources.memory,
            (megabytes + megabytes / 4 + 2).next_multiple_of(if megabytes > 100 { 100 } else { 1 })
        )))
    }

    /// Moves what a block need not hold to where it may go to the disk.
    fn spill(&mut self, landscape: u32, closed: &mut Closed) -> Result<()> {
        if self.context.rules.needs.nearest || self.loose.is_some() {
            return Ok(());
        }
        for patches in closed.patches.drain(..) {
            self.patch_rows
                .add(patches.iter().map(|patch| self.context.patch_row(landscape, patch, f64::NAN)).collect())?;
        }
        self.aliases.add(std::mem::take(&mut closed.aliases))
    }

    fn finish(&mut self, ended: Vec<(u32, Block)>) -> Result<()> {
        let finished = ended.into_par_iter().map(|(number, block)| self.context.finish(number, block));
        for mut own in finished.collect::<Result<Vec<_>>>()? {
            if own.number == WHOLE_RASTER {
                self.counts.cross_boundary = own.closed.cross_boundary;
                continue;
            }
            self.all_kept_bytes -= self.kept_bytes.remove(&own.number).unwrap_or(0);
            self.spill(own.number, &mut own.closed)?;
            self.patch_rows.add(own.rows)?;
            self.numbers.iter_mut().zip(own.numbers).try_for_each(|(sorter, numbers)| sorter.add(numbers))?;
            let counts = &mut self.counts;
            counts.patches += own.patches;
            counts.with_data += u64::from(own.patches > 0);
            counts.partly_with_data += u64::from(0.0 < own.data_share && own.data_share < 1.0);
            counts.class_rows += own.classes.len() as u64;
            counts.classes.extend(own.classes);
        }
        if self.counts.classes.len() > u16::MAX.into() {
            return Err(Classifier::too_many());
        }
        Ok(())
    }

    /// Ends the landscapes that have no cell in the last rows of their extents.
    pub fn end(&mut self) -> Result<()> {
        let live: Vec<_> = self.live.drain().collect();
        let Some(loose) = &mut self.loose else { return self.finish(live) };
        loose.extend(live.into_iter().map(|(landscape, block)| Measured { landscape, is_last: false, block }));
        Ok(())
    }
}
