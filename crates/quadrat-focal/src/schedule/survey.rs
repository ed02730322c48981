//! A pass that only reads: for the range of bins, or for the number of classes.

use quadrat_core::{Error, Result};

use super::plan::Plan;
use super::recipe::{MOST_BAND_CLASSES, too_many_bands};
use crate::raster::classes::{Bins, Dictionary, Values};
use crate::report::Findings;
use crate::{Options, Rect};

const CELLS_AT_ONCE: usize = 1 << 14;

pub struct Survey {
    /// The next to read.
    pub strip: Rect,
    region: Rect,
    census: Option<Dictionary>,
}

impl Survey {
    /// With a number of bins, that is the number of classes, so no plan needs both.
    pub fn needed_for(plan: &Plan, options: &Options) -> Option<Self> {
        let census = plan
            .recipe
            .needs_census()
            .then(|| Dictionary::new(plan.rule.clone(), plan.planner().most_classes(), plan.recipe.needs_classes));
        let region = if options.survey_only { plan.region } else { plan.raster.extent() };
        (census.is_some() || (options.bins.is_some() && options.bin_range.is_none())).then(|| Self {
            strip: plan.planner().strip_of(region),
            region,
            census,
        })
    }

    /// Takes in the strip, and returns the survey if there is another beside or below it. The last fills `findings`.
    pub fn push(mut self, values: Values<'_>, plan: &mut Plan, findings: &mut Findings) -> Result<Option<Self>> {
        let rule = plan.rule.clone();
        let region = self.region;
        let rect = self.strip;
        if let Some(Bins::Count { range, .. }) = &mut plan.rule.bins {
            range.include(&rule, values);
            findings.range = (range.low <= range.high).then_some([range.low, range.high]);
        }
        if let Some(census) = &mut self.census {
            let size = rule.cell_type.bytes();
            let mut ids = vec![0u32; CELLS_AT_ONCE];
            for (number, cells) in values.cells.chunks(CELLS_AT_ONCE * size).enumerate() {
                let mask = values.mask.map(|mask| &mask[number * CELLS_AT_ONCE..][..cells.len() / size]);
                census.encode(Values { cells, mask }, &mut ids[..cells.len() / size]).map_err(|_| {
                    if plan.recipe.needs_classes {
                        return too_many_bands(&plan.resources);
                    }
                    let option = plan.resources.name("max_classes");
                    Error::Memory(format!(
                        "the raster has too many classes to count within the memory budget; give {option}"
                    ))
                })?;
            }
            if plan.recipe.needs_classes && census.len() > MOST_BAND_CLASSES {
                return Err(too_many_bands(&plan.resources));
            }
            plan.recipe.all_classes = census.len() as f64;
        }
        let next = if rect.right() < region.right() {
            Some(Rect::new(rect.right()..region.right().min(rect.right() + rect.width), rect.rows()))
        } else {
            (rect.bottom() < region.bottom())
                .then(|| plan.planner().strip_of(Rect::new(region.columns(), rect.bottom()..region.bottom())))
        };
        if next.is_none() {
            findings.classes = self.census.iter().flat_map(Dictionary::keys).collect();
            plan.found_codes =
                self.census.iter().flat_map(|census| census.legend.codes.iter().skip(1)).copied().collect();
            plan.found_codes.sort_unstable_by(f64::total_cmp);
        }
        Ok(next.map(|strip| Self { strip, ..self }))
    }
}
