//! Bringing a layer's longitudes into one turn, such as those from 0° to 360° into -180° to 180°.

use quadrat_core::{Result, Turn};

use super::cut::{self, Kind, Segment};
use super::rewrite::Rewritten;

/// Adds a polygon, or the lines of a feature, within the turn that starts at `west`.
pub fn add(feature: u32, edges: Vec<Segment>, kind: Kind, turn: Turn, west: f64, output: &mut Rewritten) -> Result<()> {
    if turn.holds(west, cut::bounds(&edges).along(0)) {
        return output.add(feature, &edges);
    }
    let shifted_strips = |edges: Vec<Segment>| {
        let mut strips = cut::strips(edges, 0, west, turn.0, kind);
        for (number, edges) in &mut strips {
            edges.as_flattened_mut().iter_mut().for_each(|[x, _]| *x -= *number * turn.0);
        }
        strips
    };
    if kind == Kind::Polygon {
        // Each strip is a polygon of its own, since one that is wider than a turn overlaps itself.
        return shifted_strips(edges).iter().try_for_each(|(_, edges)| output.add(feature, edges));
    }
    // Edge by edge, since the pieces of a line must stay in their order.
    for edge @ [from, to] in edges {
        let mut pieces = shifted_strips(vec![edge]);
        if to[0] < from[0] {
            pieces.reverse();
        }
        pieces.iter().try_for_each(|(_, edges)| output.add(feature, edges))?;
    }
    Ok(())
}
