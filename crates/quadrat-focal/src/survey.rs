//! A pass that only reads: for the range of bins, or for the number of classes.

use quadrat_core::{Error, Result};

use crate::Rect;
use crate::classes::{Bins, Dictionary, Values};
use crate::plan::Plan;

const CELLS_AT_ONCE: usize = 1 << 14;

pub struct Survey {
    /// The next to read.
    pub strip: Rect,
    census: Option<Dictionary>,
}

impl Survey {
    /// With a number of bins, that is the number of classes, so no plan needs both.
    pub fn needed_for(plan: &Plan) -> Option<Self> {
        let census = plan
            .recipe
            .needs_census()
            .then(|| Dictionary::new(plan.rule.clone(), plan.planner().most_classes(), false));
        (census.is_some() || matches!(plan.rule.bins, Some(Bins::Count { .. })))
            .then(|| Self { strip: plan.planner().strip_of(plan.raster.extent()), census })
    }

    /// Takes in the strip, and returns the survey if there is another beside or below it.
    pub fn push(mut self, values: Values<'_>, plan: &mut Plan) -> Result<Option<Self>> {
        let (rule, raster, rect) = (plan.rule.clone(), plan.raster.extent(), self.strip);
        if let Some(Bins::Count { range, .. }) = &mut plan.rule.bins {
            range.include(&rule, values);
        }
        if let Some(census) = &mut self.census {
            let (size, mut ids) = (rule.cell_type.bytes(), vec![0u32; CELLS_AT_ONCE]);
            for (number, cells) in values.cells.chunks(CELLS_AT_ONCE * size).enumerate() {
                let mask = values.mask.map(|mask| &mask[number * CELLS_AT_ONCE..][..cells.len() / size]);
                census.encode(Values { cells, mask }, &mut ids[..cells.len() / size]).map_err(|_| {
                    let option = plan.host.name("max_classes");
                    Error::Memory(format!("the raster has too many classes to count within the budget; give {option}"))
                })?;
            }
            plan.recipe.all_classes = census.len() as f64;
        }
        let next = if rect.right() < raster.right() {
            Some(Rect::new(rect.right()..raster.right().min(rect.right() + rect.width), rect.rows()))
        } else {
            (rect.bottom() < raster.bottom())
                .then(|| plan.planner().strip_of(Rect::new(raster.columns(), rect.bottom()..raster.bottom())))
        };
        Ok(next.map(|strip| Self { strip, ..self }))
    }
}
