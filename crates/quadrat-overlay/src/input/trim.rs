//! Leaving out what a layer has far from a box, without moving any edge that matters.

use quadrat_core::Result;

use super::ingest::Input;
use crate::geometry::edge::{Bounds, Edge, Owner, Xy};
use crate::run::Stage;

/// A layer with no more edges than this is not worth trimming.
const FEW_EDGES: u64 = 4096;
/// Nor is one of whose box more than this part would be kept.
const MOST_KEPT: f64 = 0.5;

impl Input {
    /// May leave out what lies outside a box.
    pub fn trim(&mut self, within: Bounds, stage: &Stage<'_>) -> Result<()> {
        let within = within.grown(stage.grid.leeway());
        let shared = self.bounds.shared(within);
        if self.edge_count() <= FEW_EDGES || (!shared.is_empty() && shared.area() > MOST_KEPT * self.bounds.area()) {
            return Ok(());
        }
        let mut near = Self::new(self.layer, self.report.is_lines, stage.shares);
        self.read_features(stage.cancel, |edges| match Bounds::of_edges(edges).meets(within) {
            true => near.add_edges(&trimmed(edges, within)),
            false => Ok(()),
        })?;
        self.take_edges(near);
        Ok(())
    }
}

/// Fewer edges that are the same within a box. No edge that enters it is changed.
///
/// A stretch of a ring that stays beyond one side of the box becomes one edge, which does too. That of a line goes.
pub fn trimmed(edges: &[Edge], within: Bounds) -> Vec<Edge> {
    let beyond = |[x, y]: Xy| {
        let sides = [x < within.low[0], x > within.high[0], y < within.low[1], y > within.high[1]];
        sides.into_iter().fold(0u8, |bits, is_beyond| bits << 1 | u8::from(is_beyond))
    };
    let mut kept: Vec<Edge> = Vec::new();
    // The sides that all of the last stretch is beyond.
    let mut of_stretch = 0;
    for edge in edges {
        let sides = beyond(edge.from) & beyond(edge.to);
        match kept.last_mut() {
            _ if sides != 0 && Owner(edge.tag).is_line() => {}
            Some(last) if sides & of_stretch != 0 && last.to == edge.from && last.tag == edge.tag => {
                last.to = edge.to;
                of_stretch &= sides;
            }
            _ => {
                kept.push(*edge);
                of_stretch = sides;
            }
        }
    }
    kept.retain(|edge| edge.from != edge.to);
    kept
}
