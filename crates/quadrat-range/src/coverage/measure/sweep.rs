//! A plane moves along the last axis, and the measure of the boxes that it cuts is summed over its way.

use quadrat_core::{Cancel, Result};

use super::rectangle_tree::RectangleTree;
use super::segment_tree::SegmentTree;
use super::{Boxes, Span, Total, Watch};
use crate::structures::sorting::sort_by;

/// A box's two stops, and its share of the ranks and the segment tree while they are built.
const BYTES_PER_BOX: usize = 200;
const STOPS_PER_REPORT: usize = 64;

/// The boxes that the plane cuts, known by their places among the members.
pub trait Section {
    fn change(&mut self, place: u32, enters: bool) -> Result<()>;
    fn measure(&mut self) -> Result<f64>;
}

pub fn union(boxes: Boxes<'_>, share: f64, watch: &Watch<'_>) -> Result<f64> {
    let count = boxes.members.len();
    let _held = watch.hold(count * if boxes.axes.len() == 1 { size_of::<Span>() } else { BYTES_PER_BOX })?;
    match boxes.axes.len() {
        _ if count < 2 => watch.advance(share).map(|()| boxes.sum()),
        1 => {
            let apart = merged(boxes.spans(0).collect(), watch.cancel)?;
            watch.advance(share).map(|()| length(&apart))
        }
        2 => sweep(boxes, SegmentTree::new(boxes, watch.cancel)?, share, watch),
        3 => sweep(boxes, RectangleTree::new(boxes, watch)?, share, watch),
        _ => sweep(boxes, Afresh { boxes, cut: Vec::new(), watch }, share, watch),
    }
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
    let (mut ends, mut ranks) = (Vec::new(), vec![[0; 2]; boxes.members.len()]);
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

fn sweep(boxes: Boxes<'_>, mut section: impl Section, share: f64, watch: &Watch<'_>) -> Result<f64> {
    let stops = stops(boxes, boxes.axes.len() - 1, watch.cancel)?;
    let (mut total, mut last) = (Total::default(), stops[0].0);
    for some in stops.chunks(STOPS_PER_REPORT) {
        for &(position, enters, place) in some {
            if position > last {
                total = total.plus(section.measure()? * (position - last));
                last = position;
            }
            section.change(place, enters)?;
        }
        watch.advance(share * some.len() as f64 / stops.len() as f64)?;
    }
    Ok(total.value())
}

/// In four dimensions and more, each section is measured anew.
struct Afresh<'a> {
    boxes: Boxes<'a>,
    cut: Vec<u32>,
    watch: &'a Watch<'a>,
}

impl Section for Afresh<'_> {
    fn change(&mut self, place: u32, _enters: bool) -> Result<()> {
        let member = self.boxes.members[place as usize];
        match self.cut.binary_search(&member) {
            Ok(at) => _ = self.cut.remove(at),
            Err(at) => self.cut.insert(at, member),
        }
        Ok(())
    }

    fn measure(&mut self) -> Result<f64> {
        union(Boxes { axes: &self.boxes.axes[..self.boxes.axes.len() - 1], members: &self.cut }, 0.0, self.watch)
    }
}
