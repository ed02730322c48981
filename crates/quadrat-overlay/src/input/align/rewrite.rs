//! Reading a layer's edges shape by shape, and writing those that take their place.

use quadrat_core::{Cancel, Error, Result};

use super::cut::Segment;
use crate::geometry::edge::{Bounds, Owner, Xy};
use crate::geometry::wkb::flushed;
use crate::input::ingest::Input;
use crate::quadtree::index::EDGES_PER_TASK;
use crate::run::Shares;

/// The new edges of a layer, while they are written.
pub struct Rewritten {
    input: Input,
    /// The last feature, and its polygons or edges of lines so far.
    feature: u32,
    parts: u32,
}

impl Rewritten {
    /// Adds a polygon, or more lines, to a feature. Features come in order.
    pub fn add(&mut self, feature: u32, edges: &[Segment]) -> Result<()> {
        if std::mem::replace(&mut self.feature, feature) != feature {
            self.parts = 0;
        }
        if self.parts as usize + edges.len() >= Owner::MOST_PARTS {
            return Err(Error::Invalid(format!("a feature would have over {} edges; split it", Owner::MOST_PARTS)));
        }
        let layer = self.input.layer;
        let ends = edges.iter().map(|edge| edge.map(|point| point.map(flushed))).filter(|[from, to]| from != to);
        if self.input.report.is_lines {
            for ends in ends {
                self.input.add_edge(&ends, Owner::of_line(layer, feature, self.parts))?;
                self.parts += 1;
            }
        } else {
            ends.into_iter().try_for_each(|ends| self.input.add_edge(&ends, Owner::new(layer, feature, self.parts)))?;
            self.parts += 1;
        }
        Ok(())
    }
}

impl Input {
    pub fn rewritten(&self, shares: Shares) -> Rewritten {
        Rewritten { input: Self::new(self.layer, self.report.is_lines, shares), feature: 0, parts: 0 }
    }

    pub fn replace_edges(&mut self, rewritten: Rewritten) {
        self.take_edges(rewritten.input);
    }

    /// Shows each polygon, or all lines of each feature, with the feature's number.
    pub fn read_shapes(
        &mut self,
        cancel: &Cancel,
        mut visit: impl FnMut(u32, Vec<Segment>) -> Result<()>,
    ) -> Result<()> {
        let mut shape = Vec::new();
        let mut last = Owner(0);
        self.read(EDGES_PER_TASK, |edges| {
            for edge in edges {
                let owner = Owner(edge.tag);
                let goes_on = owner == last || (owner.is_line() && owner.feature() == last.feature());
                if !goes_on && !shape.is_empty() {
                    visit(last.feature(), std::mem::take(&mut shape))?;
                }
                shape.push([edge.from, edge.to]);
                last = owner;
            }
            cancel.check()
        })?;
        if shape.is_empty() { Ok(()) } else { visit(last.feature(), shape) }
    }

    /// Of the vertices that are `chosen` by their feature and their position, the one furthest from the origin.
    pub fn furthest_vertex(&mut self, chosen: impl Fn(u32, Xy) -> bool) -> Result<Option<(u32, Xy)>> {
        let distance = |at: Xy| Bounds::of_two(at, at).magnitude();
        let mut furthest: Option<(u32, Xy)> = None;
        self.read(EDGES_PER_TASK, |edges| {
            for (feature, at) in
                edges.iter().flat_map(|edge| [edge.from, edge.to].map(|at| (Owner(edge.tag).feature(), at)))
            {
                if chosen(feature, at) && furthest.is_none_or(|(_, other)| distance(at) > distance(other)) {
                    furthest = Some((feature, at));
                }
            }
            Ok(())
        })?;
        Ok(furthest)
    }

    /// The host's ids of some features, which are in order.
    pub fn ids_of(&mut self, features: &[u32]) -> Result<Vec<i64>> {
        if let Some(stored) = &self.stored {
            return features.iter().map(|&feature| stored.id(feature)).collect();
        }
        let mut found = Vec::new();
        let mut numbers = 0..;
        self.ids.read(EDGES_PER_TASK, |ids| {
            let chosen = ids.iter().zip(&mut numbers).filter(|(_, number)| features.binary_search(number).is_ok());
            found.extend(chosen.map(|(&id, _)| id));
            Ok(())
        })?;
        Ok(found)
    }
}
