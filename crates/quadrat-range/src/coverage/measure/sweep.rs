//! A plane moves along the last axis, and the measure of the boxes that it cuts is summed over its way.

use quadrat_core::Result;

use super::Watch;
use super::boxes::{Boxes, Span, Total};
use super::rectangle_tree::RectangleTree;
use super::section::{Section, length, merged, stops};
use super::segment_tree::SegmentTree;

/// A box's two stops, and its share of the ranks and the segment tree while they are built.
const BYTES_PER_BOX: usize = 200;
const STOPS_PER_REPORT: usize = 64;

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

fn sweep(boxes: Boxes<'_>, mut section: impl Section, share: f64, watch: &Watch<'_>) -> Result<f64> {
    let stops = stops(boxes, boxes.axes.len() - 1, watch.cancel)?;
    let mut total = Total::default();
    let mut last = stops[0].0;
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
