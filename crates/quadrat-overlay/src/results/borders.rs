//! The borders of one layer's features, for work on a raster.

use quadrat_core::Result;

use super::pairs::{Pairs, Wanted, pack};
use crate::Options;
use crate::crowds::Passes;
use crate::external::sort::{Part, Sorter};
use crate::geometry::area::Measure;
use crate::geometry::edge::{Edge, Xy};
use crate::input::ingest::Input;
use crate::labelling::covers::Cover;
use crate::labelling::sides::Collector;
use crate::run::{Outlet, Stage};

/// A straight piece of a feature's border, with the feature on its left. Repairs have been made.
#[derive(Clone, Copy, Debug)]
pub struct Border {
    /// Where it starts.
    pub from: [f64; 2],
    /// Where it ends.
    pub to: [f64; 2],
    /// Counted from 0 in the order pushed.
    pub feature: u32,
    /// What the borders are sorted by.
    pub rank: u32,
    /// Those of a feature add up to its area.
    pub area: f64,
}

struct Ranked<'a, R> {
    pairs: Pairs,
    rank: &'a R,
    edges: Vec<Edge>,
    /// The same, once they are all there.
    grouped: Part<Edge>,
}

impl<R: Fn(Xy, Xy) -> u32 + Sync> Collector for Ranked<'_, R> {
    fn fragment(&mut self, from: Xy, to: Xy, left: &Cover, right: &Cover) {
        self.pairs.bounded(left, right, |a, b, is_on_left| {
            let (from, to) = if is_on_left { (from, to) } else { (to, from) };
            self.edges.push(Edge { from, to, tag: pack((self.rank)(from, to), a.min(b)) });
        });
    }

    fn close(&mut self) {
        self.grouped = Part::grouped(&std::mem::take(&mut self.edges));
    }
}

/// Sends the borders of the only layer that has any, in the order of their ranks.
pub fn list_borders(
    inputs: [Input; 2],
    rank: impl Fn(Xy, Xy) -> u32 + Sync,
    options: &Options,
    stage: &Stage<'_>,
    outlet: &mut Outlet<Border>,
) -> Result<()> {
    // Valid features are not noded, which leaves the fragments' memory free.
    let needs_noding = stage.grid.snaps || inputs.iter().any(|input| !input.is_valid && input.edge_count() > 0);
    let mut sorter = Sorter::new(stage.shares.results + if needs_noding { 0 } else { stage.shares.fragment_index });
    let new = |wanted| Ranked { pairs: Pairs::new(wanted), rank: &rank, edges: Vec::new(), grouped: Part::default() };
    let wanted = Wanted { alone: [true; 2], ..Wanted::default() };
    Passes::new(new).run_for_sums(inputs, wanted, stage, |found| sorter.add_part(found.grouped))?;
    let mut sorted = sorter.finish()?;
    let measure = Measure(options.ellipsoid);
    let mut edges = Vec::new();
    let base = measure.base(stage.middle_y);
    let border = |Edge { from, to, tag }| Border {
        from,
        to,
        feature: tag as u32,
        rank: (tag >> 32) as u32,
        area: measure.under(from, to, base),
    };
    while let Some(key) = sorted.next_key() {
        sorted.take(key, &mut edges)?;
        if edges.len() >= stage.shares.batch / 4 || sorted.next_key().is_none() {
            outlet.send(edges.drain(..).map(border).collect(), |_| 0.0)?;
        }
    }
    Ok(())
}
