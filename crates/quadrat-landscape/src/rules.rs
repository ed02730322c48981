//! What every task of a job knows.

use crate::ground::Ground;
use crate::metrics::moments::Scale;
use crate::metrics::names::OfPatch;
use crate::options::Needs;

pub struct Rules {
    pub ground: Ground,
    pub needs: Needs,
    /// For each of the metrics in [`Needs::statistics`].
    pub scales: Vec<Scale>,
    pub cohesion_scale: Scale,
}

impl Rules {
    pub fn new(ground: Ground, needs: Needs) -> Self {
        let hectares = ground.cell[0] * ground.cell[1] / 1e4;
        let side = ground.cell[0].min(ground.cell[1]);
        let scale = |metric: &OfPatch| {
            Scale::for_values_of(match metric {
                OfPatch::Area | OfPatch::Core => hectares,
                OfPatch::Perim | OfPatch::Enn => 4.0 * side,
                OfPatch::Para => side / hectares / 16.0,
                OfPatch::Shape | OfPatch::Frac | OfPatch::Ncore | OfPatch::Cai => 4.0,
            })
        };
        let scales = needs.statistics.iter().map(scale).collect();
        Self { ground, needs, scales, cohesion_scale: Scale::for_values_of(1024.0) }
    }
}
