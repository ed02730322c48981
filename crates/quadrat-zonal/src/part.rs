//! Summing the areas in one part of a strip, whose cells have been read.

use std::sync::Arc;

use quadrat_core::{Cancel, Result};
use quadrat_focal::{Classified, Classifier, Nodata, Rect};
use quadrat_overlay::Layer;

use crate::crossing::{Alignment, RUN, is_even};
use crate::fractions::{self, Stroke};
use crate::frame::Frame;
use crate::totals::{Key, NO_ZONE, Sums, WHOLE};
use crate::zones::EVERYWHERE;

/// The sums of a part, and the ignored values in its first raster and in its second.
pub type Found = (Sums, [Vec<Nodata>; 2]);

/// Cells as the host pushed them.
pub struct Pushed {
    pub classifier: Arc<Classifier>,
    pub cells: Vec<u8>,
    pub mask: Option<Vec<u8>>,
}

/// The borders of the polygons that reach into a part.
pub struct ZoneStrokes {
    pub strokes: Vec<Stroke>,
    /// Which layer the polygons are.
    pub layer: Layer,
    /// The rank of each, unless each is a class.
    pub classes: Option<Arc<[u32]>>,
}

pub struct Part {
    /// What was read of the first raster, and of the second.
    pub rects: [Rect; 2],
    /// How the first finds its cells in the second, if there are two.
    pub alignment: Option<Alignment>,
    /// The second is missing where it does not reach.
    pub pushed: Vec<Pushed>,
    pub zones: Option<ZoneStrokes>,
    /// That of the first raster.
    pub frame: Frame,
}

impl Part {
    pub fn sum(self, cancel: &Cancel) -> Result<Found> {
        let nothing = || Ok(Classified { ids: Vec::new(), codes: vec![f64::NAN], ignored: Vec::new() });
        let mut rasters = self.pushed.into_iter().map(|own| own.classifier.classify(&own.cells, own.mask.as_deref()));
        let first = rasters.next().unwrap_or_else(nothing)?;
        let second = rasters.next().unwrap_or_else(nothing)?;
        let sums = match (self.zones, self.alignment) {
            (None, None) => sum_alone(&first, &self.frame, self.rects[0]),
            (None, Some(alignment)) => alignment.cross(self.rects, &first, &second),
            (Some(zones), None) => {
                let layer = zones.layer;
                zones.sum((&self.frame, self.rects[0]), (&first.ids, first.codes.len()), cancel, |zone, id| {
                    let code = first.codes[id].to_bits();
                    if layer == Layer::A { [NO_ZONE, zone, code] } else { [NO_ZONE, code, zone] }
                })?
            }
            (Some(zones), Some(alignment)) => {
                let pairs = alignment.pair(self.rects, &first, &second);
                zones.sum((&self.frame, self.rects[0]), (&pairs.ids, pairs.codes.len()), cancel, |zone, id| {
                    let [a, b] = pairs.codes[id];
                    [zone, a, b]
                })?
            }
        };
        Ok((sums, [first.ignored, second.ignored]))
    }
}

/// The area of each class of a raster that meets no other layer.
fn sum_alone(cells: &Classified, frame: &Frame, rect: Rect) -> Sums {
    let mut areas = vec![0; cells.codes.len()];
    for (row, ids) in rect.rows().zip(cells.ids.chunks(rect.width)) {
        let weight = frame.weight(row);
        for run in ids.chunks(RUN) {
            match is_even(run) {
                true => areas[usize::from(run[0])] += weight * run.len() as i64,
                false => run.iter().for_each(|&id| areas[usize::from(id)] += weight),
            }
        }
    }
    cells.codes.iter().zip(areas).skip(1).map(|(code, units)| ([NO_ZONE, code.to_bits(), 0], units.into())).collect()
}

impl ZoneStrokes {
    /// The area of each id in each zone. `cells` has the ids and their number, and `keys` names a zone's sum for an id.
    fn sum<I: Copy + PartialEq + Into<u32>>(
        mut self,
        place: (&Frame, Rect),
        cells: (&[I], usize),
        cancel: &Cancel,
        keys: impl Fn(Key, usize) -> [Key; 3],
    ) -> Result<Sums> {
        self.strokes.sort_unstable_by_key(|stroke| stroke.zone);
        let mut sums = Sums::new();
        fractions::sum(&self.strokes, place, cells, cancel, |zone, id, units| {
            if id > 0 {
                sums.push((keys(key(zone, self.classes.as_deref()), id), units.into()));
            }
        })?;
        Ok(sums)
    }
}

/// A feature beyond the classes fails the job at its end.
pub fn key(zone: u32, classes: Option<&[u32]>) -> Key {
    if zone == EVERYWHERE {
        WHOLE
    } else {
        classes.map_or(zone, |classes| classes.get(zone as usize).copied().unwrap_or(0)).into()
    }
}
