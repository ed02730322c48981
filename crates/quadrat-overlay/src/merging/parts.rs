//! Results taken apart into their polygons, as a layer for further work.

use quadrat_core::{Error, Result};

use crate::geometry::area::Measure;
use crate::geometry::edge::Owner;
use crate::geometry::grid::Grid;
use crate::geometry::rings::Polygon;
use crate::input::ingest::Input;
use crate::results::outlines::Outlines;
use crate::run::Stage;
use crate::{Layer, Options};

pub struct Parts<L> {
    /// Each polygon is a feature, and lies on the left of its edges.
    pub input: Input,
    /// For each polygon, its area, and the place of its result among the `labels`.
    pub areas: Vec<f64>,
    pub results: Vec<u32>,
    pub labels: Vec<L>,
}

impl<L> Parts<L> {
    pub fn of(outlines: impl Outlines<Label = L>, layer: Layer, options: &Options, stage: &Stage<'_>) -> Result<Self>
    where
        L: Send,
    {
        let input = Input::new(layer, false, stage.shares);
        let mut parts = Self { input, areas: Vec::new(), results: Vec::new(), labels: Vec::new() };
        let measure = |label, polygons: Vec<Polygon>| {
            let with_area = |rings: Polygon| (Measure(options.ellipsoid).polygon(&rings), rings);
            (label, polygons.into_iter().map(with_area).collect())
        };
        outlines.assemble(stage, measure, |batch| {
            batch.into_iter().try_for_each(|(label, polygons)| parts.add(label, polygons))
        })?;
        Ok(parts)
    }

    fn add(&mut self, label: L, polygons: Vec<(f64, Polygon)>) -> Result<()> {
        for (area, rings) in polygons {
            if self.input.report.features == Owner::MOST_FEATURES {
                let most = Owner::MOST_FEATURES;
                return Err(Error::Invalid(format!("the result has more than {most} polygons; split the input")));
            }
            let owner = Owner::new(self.input.layer, self.input.report.features as u32, 0);
            rings.iter().flat_map(|ring| ring.windows(2)).try_for_each(|ends| self.input.add_edge(ends, owner))?;
            self.input.report.features += 1;
            self.areas.push(area);
            self.results.push(self.labels.len() as u32);
        }
        self.labels.push(label);
        Ok(())
    }
}

/// The stage for work on some layers of which one is such parts. Those have been snapped, and snapping them again would
/// move their borders once more.
pub fn without_snapping<'a>(stage: &Stage<'a>, inputs: &[&Input]) -> Stage<'a> {
    let bounds = inputs.iter().map(|input| input.bounds).reduce(|one, other| one.join(other));
    Stage { grid: bounds.filter(|_| stage.grid.snaps).map_or(stage.grid, Grid::finest), ..stage.clone() }
}
