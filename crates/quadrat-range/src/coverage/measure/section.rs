//! The cross-section of the boxes at one stop of a sweep.

use quadrat_core::{Cancel, Result};

use super::boxes::{Boxes, Span, Total};
use crate::structures::sorting::sort_by;

/// The boxes that the plane cuts, known by their places among the members.
pub trait Section {
    fn change(&mut self, place: u32, enters: bool) -> Result<()>;
    fn measure(&mut self) -> Result<f64>;
}

/// The union of intervals, as intervals that are apart and in order.
pub fn merged(mut spans: Vec<Span>, cancel: &Cancel) -> Result<Vec<Span>> {
    sort_by(&mut spans, cancel, |a, b| a[0].total_cmp(&b[0]))?;
    spans.dedup_by(|next, last| {
        let joins = next[0] <= last[1];
        if joins {
            last[1] = last[1].max(next[1]);
        }
        joins
    });
    Ok(spans)
}

pub fn length(spans: &[Span]) -> f64 {
    spans.iter().map(|[low, high]| high - low).fold(Total::default(), Total::plus).value()
}

/// The distinct ends along an axis, and the ranks of each member's two.
pub fn ranked(boxes: Boxes<'_>, axis: usize, cancel: &Cancel) -> Result<(Vec<f64>, Vec<[u32; 2]>)> {
    let mut ends = Vec::new();
    let mut ranks = vec![[0; 2]; boxes.members.len()];
    for (position, enters, place) in stops(boxes, axis, cancel)? {
        ends.extend((ends.last() != Some(&position)).then_some(position));
        ranks[place as usize][usize::from(!enters)] = ends.len() as u32 - 1;
    }
    Ok((ends, ranks))
}

/// Where each member leaves and enters along an axis, in order: the position, whether it enters, and its place.
pub fn stops(boxes: Boxes<'_>, axis: usize, cancel: &Cancel) -> Result<Vec<(f64, bool, u32)>> {
    let mut stops = Vec::with_capacity(2 * boxes.members.len());
    // Adding zero turns -0 into 0, which would sort apart.
    let both = |([low, high], place): (Span, u32)| [(low + 0.0, true, place), (high + 0.0, false, place)];
    stops.extend(boxes.spans(axis).zip(0..).flat_map(both));
    sort_by(&mut stops, cancel, |a, b| a.0.total_cmp(&b.0).then_with(|| (a.1, a.2).cmp(&(b.1, b.2))))?;
    Ok(stops)
}
