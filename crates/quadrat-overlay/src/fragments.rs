//! From the two layers' edges to one quadtree of fragments that meet only at their ends.

use quadrat_core::Result;

use crate::edge::{Edge, Xy};
use crate::grid::{Grid, Point};
use crate::guards::Guards;
use crate::index::{Builder, Index};
use crate::intake::Input;
use crate::noding::{Node, find_nodes};
use crate::run::Stage;
use crate::spool::Spool;

/// Indexes each layer, nodes them against each other, and indexes the fragments with their owners.
pub fn planar_index([mut a, mut b]: [Input; 2], stage: &Stage<'_>) -> Result<Index> {
    let (grid, shares) = (stage.grid, stage.shares);
    let (first_of_b, indexing) = (a.edge_count(), stage.part(0.0, 0.3));
    let (of_a, of_b) = rayon::join(|| a.leaves(&indexing), || b.leaves(&indexing));
    let mut nodes = find_nodes([of_a?, of_b?], first_of_b, &stage.part(0.3, 0.7))?;

    // Crossings can make far more fragments than there were edges, so the fragments get guards of their own.
    let (mut fragments, mut guards) = (Spool::new(shares.fragments), Guards::new(2 * shares.guards));
    let (mut number, mut own, mut path) = (0, Vec::new(), Vec::new());
    for mut input in [a, b] {
        input.read(shares.batch, |edges| {
            for edge in edges {
                own.clear();
                nodes.take(number, &mut own)?;
                number += 1;
                route(&grid, edge, &own, &mut path);
                for ends in path.windows(2) {
                    let fragment = Edge { from: ends[0].1, to: ends[1].1, tag: edge.tag };
                    guards.offer(&fragment);
                    fragments.push(fragment)?;
                }
            }
            stage.cancel.check()
        })?;
    }
    drop(nodes);
    let (mut builder, total) = (Builder::new(grid, guards.leaves(&grid), shares.planar_index), fragments.len());
    fragments.read(shares.batch, |edges| builder.add(edges, total, &stage.part(0.75, 1.0)))?;
    builder.finish()
}

/// The positions that an edge goes through, each with its distance from the first in steps along the axes.
fn route(grid: &Grid, edge: &Edge, nodes: &[Node], path: &mut Vec<(i64, Xy)>) {
    path.clear();
    if nodes.is_empty() && !grid.snaps {
        return path.extend([(0, edge.from), (1, edge.to)]);
    }
    let (start, end) = (grid.pixel(edge.from), grid.pixel(edge.to));
    // The hot pixels of a segment rise or fall steadily in x and in y, so this orders them.
    let distance = |pixel: Point| (pixel.x - start.x).abs() + (pixel.y - start.y).abs();
    path.extend(nodes.iter().map(|node| (distance(grid.pixel(node.at)), node.at)));
    for (pixel, own) in [(start, edge.from), (end, edge.to)] {
        path.push((distance(pixel), if grid.snaps { grid.centre(pixel) } else { own }));
    }
    // The sort is stable, so a node at an end replaces that end.
    path.sort_by_key(|&(distance, _)| distance);
    path.dedup_by_key(|&mut (distance, _)| distance);
}
