//! Bringing points into the turn of longitudes that a search's ranges use, where those are plain shapes on the map.

use quadrat_core::Turn;

use super::ranges::{Range, Ranges};
use crate::points::coordinates::Frame;
use crate::points::store::{Store, layer_name};

/// The least and the greatest x of the ranges, with so many radii around each centre. Open sides do not count.
fn extent(ranges: &Ranges, store: &Store, radii: f64) -> [f64; 2] {
    let count = ranges.lattice.map_or(ranges.count, |cells| cells.width);
    let sides = (0..count).filter_map(|at| match ranges.get(at, store)? {
        Range::Round { centre: [x, _], radius, .. } => Some([x - radii * radius, x + radii * radius]),
        Range::Rectangle([west, _, east, _]) => Some([west, east]),
        Range::HalfPlane(_) => None,
    });
    let finite = sides.flatten().filter(|x| x.is_finite());
    finite.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| [low.min(x), high.max(x)])
}

/// The points with the longitudes that the ranges give their places, unless they have those already.
pub fn wrapped(store: &Store, ranges: &mut Ranges) -> Option<Store> {
    let turn = Turn::of(&store.ellipsoid.filter(|_| ranges.frame == Frame::Map && store.aspect.is_none())?);
    let [west, _, east, _] = store.extent();
    let own = extent(ranges, store, 0.0);
    if [own, [west, east]].iter().all(|&range| turn.holds(-turn.0 / 2.0, range)) {
        return None;
    }
    let reached = Some(extent(ranges, store, 1.0)).filter(|&range| turn.holds(range[0], range)).unwrap_or(own);
    if !turn.meet_when_shifted(reached, [west, east]) {
        return None;
    }
    if !turn.holds(reached[0], reached) {
        ranges.warnings.push(format!(
            "{}: their longitudes span more than a full circle, so points are found only at their own longitude; \
             give them all longitudes from -180 to 180, or all from 0 to 360",
            layer_name(&store.resources, "b")
        ));
        return None;
    }
    let west = turn.west_for(reached);
    let wrap = |&[x, y]: &[f64; 2]| [if x.is_nan() || turn.holds(west, [x, x]) { x } else { turn.wrap(x, west) }, y];
    Some(store.with_positions(store.xy.iter().map(wrap).collect()))
}
